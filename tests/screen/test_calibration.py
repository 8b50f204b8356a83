"""A small seeded run of the study in benchmarks/."""

import pytest
import screen_calibration as study
from study import limit, shares


@pytest.mark.parametrize(
    ("trial", "design"), [(study.pure_noise, ("rare", 100)), (study.seen_once, ("even", 300))]
)
def test_a_screen_holds_its_level(trial, design):
    figures = shares(trial, 50, *design)
    assert figures["False discovery rate"] <= limit(50, 10)
    # In pure noise there is no true pair, and the share is NaN.
    assert not figures["True pairs found"] < 0.8


def test_the_tail_of_a_pair_of_items_is_neither_bold_nor_timid():
    hits = study.tail("even", 500, 50_000)
    assert hits[:2] == pytest.approx([500, 50], abs=20, rel=0.15)
