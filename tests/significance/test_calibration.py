"""A small seeded run of the studies in benchmarks/."""

import calibration
import interval_coverage
import pytest
from study import limit, shares


@pytest.mark.parametrize(
    ("trial", "tables", "design"),
    [
        (calibration.false_cells, 200, ("4x4", "skewed", 100)),
        (calibration.false_cells, 100, ("3x3x3", "even", 1000)),
        (calibration.false_global, 150, ("3x3x3", "skewed", 100)),
        (calibration.false_stratified, 100, ("2x2", 40, 10)),
        (calibration.false_iterative, 60, ("2x2x3", 150)),
        (calibration.false_iterative, 60, ("2x2x40", 300)),
    ],
)
def test_our_tests_hold_their_level(trial, tables, design):
    levels = shares(trial, tables, *design)
    ours = [share for name, share in levels.items() if name not in calibration.PEERS]
    assert max(ours) <= limit(tables, 30)


def test_the_study_can_tell_a_rule_that_does_not():
    assert shares(calibration.false_cells, 40, "4x4", "skewed", 100)["zebu, z"] > 0.9


def test_a_planted_cell_is_found():
    power = shares(calibration.planted_cell, 60, "4x4", "even", 1000)
    assert min(power["default"], power["minP"]) > 0.3


def test_the_interaction_test_stays_quiet_where_subgroups_raise_an_alarm():
    levels = shares(calibration.false_subgroups, 150, "2x2x2", 2000)
    assert levels["subgroups alone"] > 0.5
    assert levels["test of interaction"] <= limit(150, 30)


def test_default_intervals_cover_common_and_rare_cells():
    coverage = shares(interval_coverage.covered, 600, "4x4 skewed", "moderate", 100)
    assert 0.93 <= coverage["common"] <= 0.97
    assert coverage["rare"] >= 0.93
