"""The values in zebu's vignettes, and those that zebu 0.2.2 gives for the reference tables."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import answers, in_file_order

import localassoc as la
from localassoc import datasets, zebu

RECOVERY = {"continuous": "postbiom", "breaks": [0, 0.7, 1]}


def test_drug_by_recovery(recovery):
    assert recovery.levels == (("drug", "placebo"), ("[0,0.7]", "(0.7,1]"))
    assert recovery.global_value == pytest.approx(0.575539971949509, abs=1e-12)
    assert_allclose(recovery.local, [[-0.08835905, 1], [1, -1]], atol=5e-9)


def test_its_permutation_test(recovery):
    tested = zebu.permtest(recovery, nb=100_000, rng=1)
    assert tested.local_p[0, 0] == pytest.approx(0.28976, abs=0.005)
    assert (tested.local_p.ravel()[1:] < 0.001).all()
    assert tested.global_p < 0.001


def test_drug_by_recovery_with_the_current_z(trial):
    las = zebu.lassie(trial, ["drug", "postbiom"], measure="z", **RECOVERY)
    assert las.global_value == pytest.approx(0.22)
    assert las.local.tolist() == [[-1, 1], [1, -1]]
    assert_allclose(las.association.test("exact").pvalue, 0.00334371, atol=5e-9)


def test_subgroups_by_resistance(trial, recovery):
    tested = zebu.permtest(recovery, rng=1)
    groups = zebu.subgroups(
        tested, trial, "resistance", thresholds=(-0.01, 0.01), significance=True, alpha=0.01
    )
    assert groups.levels == (("Independent", "Positive"), ("resistant", "sensitive"))
    assert groups.global_value == pytest.approx(0.509652139144342, abs=1e-12)
    assert_allclose(groups.local, [[1, -1], [-0.1403439, 1]], atol=5e-8)


def test_all_three_trial_variables(trial):
    las = zebu.lassie(trial, ["drug", "resistance", "postbiom"], measure="z_original", **RECOVERY)
    assert las.global_value == pytest.approx(0.295109223099549, abs=1e-12)
    expected = [[[0.3589978, -1], [-1, 1]], [[0.1419389, -1], [0.2187849, -1]]]
    assert_allclose(las.local, expected, atol=5e-8)
    tested = zebu.permtest(las, 50_000, ["drug", ["resistance", "postbiom"]], rng=1)
    assert tested.global_p == pytest.approx(0.019, abs=0.003)


def test_the_restaurant():
    meals = datasets.restaurant()
    pair = zebu.lassie(meals, ["Main", "Dessert"], measure="z")
    assert pair.global_value == pytest.approx(0.0912667026105455, abs=1e-12)
    tested = zebu.permtest(zebu.lassie(meals, measure="z"), nb=5000, rng=1)
    assert tested.global_value == pytest.approx(-0.00796166078557106, abs=1e-12)
    assert tested.global_p == pytest.approx(1, abs=0.002)
    assert (tested.local_p <= 0.05).sum() == 13
    assert (tested.association.test("exact").pvalue_adjusted <= 0.05).sum() == 21


def test_xor():
    assert zebu.lassie(datasets.xor(), [1, 3]).global_value == 0
    triple = zebu.permtest(zebu.lassie(datasets.xor()), rng=1)
    assert (triple.global_value, triple.global_p) == (pytest.approx(1000), 0)


@pytest.mark.parametrize("measure", ["d", "z", "pmi", "npmi", "npmi2", "chisq"])
@pytest.mark.parametrize("name", ["hair_eye", "admissions", "restaurant"])
def test_every_measure(name, measure):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "With more than two variables", la.LocalassocWarning)
        las = zebu.lassie(getattr(datasets, name)(), measure=measure)
    assert_allclose(
        in_file_order(name, las, las.local),
        np.array(answers(name)["local"][measure], float),
        atol=1e-9,
    )
    assert las.global_value == pytest.approx(answers(name)["global"][measure], abs=1e-9)
