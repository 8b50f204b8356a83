import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from reference import DATA, analyse, answers

import localassoc as la

ADMISSIONS = DATA / "admissions.csv"


@pytest.fixture(scope="module")
def patients():
    rng = np.random.default_rng(1)
    age, dose = rng.uniform(20, 80, 600), rng.uniform(0, 1, 600)
    better = np.where((age > 50) & (rng.random(600) < 0.8), dose > 0.5, rng.random(600) < 0.5)
    frame = pd.DataFrame({"dose": dose, "better": np.where(better, "yes", "no"), "age": age})
    frame.loc[::7, "dose"] = np.nan
    frame.loc[::11, "age"] = np.nan
    frame.loc[::13, "better"] = None
    return frame.assign(site=rng.choice(["north", "south"], 600))


def test_the_trial_of_zebus_vignette():
    data = la.datasets.trial()
    bins = {"postbiom": [0, 0.7, 1]}
    first = la.associate(data, ["drug", "postbiom"], measure="z_original", bins=bins).test(rng=1)
    result = first.subgroups(data, "resistance", thresholds=(-0.1, 0.01), alpha=0.01)
    assert result.levels[0] == ("Independent", "Positive")
    assert result.global_value == pytest.approx(0.509652139144342)
    assert result.interaction.df == 0
    assert "cannot tell" in str(result)


def test_labels_stay_aligned_when_rows_are_missing(patients):
    first = la.associate(patients, ["dose", "better"], bins={"dose": [0, 0.5, 1]})
    agree = (patients.dose > 0.5) == (patients.better == "yes")
    known = patients.dose.notna() & patients.better.notna()
    expected = np.where(known, np.where(agree, "Positive", "Negative"), None).tolist()
    assert first.subgroup_labels(patients) == expected
    result = first.subgroups(patients, "age", bins={"age": 3})
    by_hand = la.associate(patients.assign(subgroup=expected), ["subgroup", "age"], bins={"age": 3})
    assert result.table == by_hand.table
    assert_allclose(result.local, by_hand.local)
    assert result.interaction.pvalue < 0.001
    assert isinstance(result.test(rng=1).to_frame(), pd.DataFrame)


def test_the_first_bins_are_kept_on_other_rows(patients):
    first = la.associate(patients, ["dose", "better"], bins={"dose": 2})
    high = patients[patients.dose > 0.6]
    result = first.subgroups(high, "site")
    assert result.count.sum(axis=1).tolist() == [(high.better == x).sum() for x in ("no", "yes")]


def test_several_by_columns_are_taken_together(patients):
    first = la.associate(patients, ["dose", "better"], bins={"dose": 2})
    result = first.subgroups(patients, ["age", "site"], bins={"age": 2})
    assert "subgroup and (age, site) are independent" in str(result)
    assert (result.df, result.interaction.df) == (3, 3)


def test_the_interaction_matches_loglin():
    result = analyse("admissions", ["Admit", "Gender"]).subgroups(ADMISSIONS, "Dept")
    expected, found = answers("admissions")["models"][2], result.interaction
    assert (found.pearson, found.g2, found.df) == pytest.approx(
        (expected["pearson"], expected["g2"], expected["df"])
    )
    assert result.n == 4526


def test_a_reversal_is_confirmed_beside_an_irrelevant_column():
    by_d = np.array([[[180, 20], [20, 180]], [[10, 90], [90, 10]]]).transpose(1, 2, 0)
    table = la.Table.from_counts(np.stack([by_d, by_d], axis=2))
    assert la.associate(table, ["A", "B", "C"]).subgroups(table, "D").interaction.pvalue < 1e-50


def test_lift_is_labelled_around_one():
    by_lift, by_z = (
        analyse("admissions", ["Admit", "Gender"], measure=measure).subgroup_labels(ADMISSIONS)
        for measure in ("lift", "z")
    )
    assert by_lift == by_z


def test_levels_that_the_first_analysis_lacks_are_counted_out():
    rows = pl.read_csv(ADMISSIONS)
    first = la.associate(rows.filter(pl.col("Dept") != "F"), ["Admit", "Dept"], weights="count")
    result = first.subgroups(rows, "Gender")
    assert result.n_dropped == 714
    assert "no cell for 714" in str(result)


def test_levels_are_matched_across_spellings_or_refused():
    first = la.associate({"a": ["TRUE", "TRUE", "FALSE"], "b": ["1", "1", "2"]})
    assert first.subgroup_labels({"a": [True, False], "b": [1, 1]}) == ["Positive", "Negative"]
    with pytest.raises(la.InputError, match="spell its levels alike"):
        first.subgroup_labels({"a": ["yes", "no"], "b": [1, 1]})


def test_pooled_levels_keep_their_cases():
    first = analyse("admissions", ["Admit", "Dept"], pool_below=600)
    assert first.subgroups(ADMISSIONS, "Gender").n == 4526


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        ("Dept", {"thresholds": (0.2, -0.2)}, "one on each side"),
        ("Dept", {"alpha": 0.05}, "test\\(\\)"),
        ("Gender", {}, "part of the first analysis"),
    ],
)
def test_bad_requests_are_refused(by, options, message):
    with pytest.raises(la.InputError, match=message):
        analyse("admissions", ["Admit", "Gender"]).subgroups(ADMISSIONS, by, **options)
