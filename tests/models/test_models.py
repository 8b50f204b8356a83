import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from reference import HAUSER, MEASURES, NAMES, analyse, answers, in_file_order, of_counts

import localassoc as la
from localassoc._stats.models import iterative
from localassoc._stats.models.fit import fit_table
from localassoc._stats.models.model import Model

PAIRS = [["A", "B"], ["A", "C"], ["B", "C"]]


@pytest.mark.parametrize(
    ("name", "model"), [(name, model) for name in NAMES for model in answers(name)["models"]]
)
def test_fits_match_loglin(name, model):
    result = analyse(name, margins=model["margins"])
    assert_allclose(in_file_order(name, result, result.expected_count), model["expected_count"])
    assert (result.pearson, result.g2) == pytest.approx((model["pearson"], model["g2"]), rel=1e-9)
    assert result.df == model["df"]


# R 4.2.2: rstandard(glm(Freq ~ ..., poisson), type = "pearson") on UCBAdmissions, first six cells.
@pytest.mark.parametrize(
    ("margins", "residuals"),
    [
        (None, [24.88031337, -1.971170985, -5.520971596, -17.40332481, 22.41617394, -0.5380975926]),
        (
            [["Admit", "Dept"], ["Gender", "Dept"]],
            [-4.153072771, 4.153072771, 4.153072771, -4.153072771, -0.5037077441, 0.5037077441],
        ),
        (
            [["Admit", "Dept"], ["Gender", "Dept"], ["Admit", "Gender"]],
            [-4.027287954, 4.027287954, 4.027287954, -4.027287954, -0.2797222022, 0.2797222022],
        ),
    ],
)
def test_adjusted_residuals_match_glm(margins, residuals):
    result = analyse("admissions", margins=margins, measure="adjusted")
    assert_allclose(in_file_order("admissions", result, result.local)[:6], residuals, rtol=1e-8)


@pytest.mark.parametrize("zeros", ["diagonal", np.eye(5, dtype=bool), [(i, i) for i in range(5)]])
def test_hausers_table_without_its_diagonal(zeros):
    # Each G² is the deviance of R's glm.
    assert (of_counts(HAUSER).g2, of_counts(HAUSER).df) == (pytest.approx(6170.1, abs=0.05), 16)
    with pytest.warns(la.LocalassocWarning, match="hold 7,951 of the cases"):
        result = of_counts(HAUSER, "adjusted", structural_zeros=zeros).test()
    assert (result.g2, result.df) == (pytest.approx(683.34179, abs=5e-6), 11)
    assert result.n_dropped == 7951
    # R 4.2.2: rstandard(glm(...), type = "pearson") on the cells off the diagonal.
    assert_allclose(result.local[0, 1:], [11.85933159, 1.194730816, -9.706556455, -3.44073878])
    for array in (result.local, result.pvalue, result.pvalue_adjusted):
        assert (np.isnan(array) == np.eye(5)).all()
    assert "apart from 5 structural zeros" in str(result)


@pytest.mark.parametrize("measure", ["z", "adjusted", "pmi", "lift"])
def test_given_measures_each_stratum_by_itself(measure):
    result = analyse("admissions", ["Admit", "Gender"], given=["Dept"], measure=measure)
    assert result.columns == ("Admit", "Gender", "Dept")
    for stratum in range(6):
        alone = of_counts(result.count[..., stratum], measure)
        assert_allclose(result.local[..., stratum], alone.local, rtol=1e-12)


def test_admissions_differ_by_gender_in_department_a_alone():
    result = analyse("admissions", given="Dept").test(rng=1)
    assert (result.pvalue_adjusted <= 0.05).sum(axis=(0, 1)).tolist() == [4, 0, 0, 0, 0, 0]
    assert "Admit and Gender are independent given Dept" in str(result)


def test_starter_and_dessert_are_independent_given_main():
    assert analyse("restaurant", ["Starter", "Dessert"]).test(rng=1).pvalue_adjusted.min() < 0.001
    result = analyse("restaurant", ["Starter", "Dessert"], given="Main").test(rng=1)
    assert result.global_pvalue > 0.05
    assert result.pvalue_adjusted.min() > 0.05


@pytest.mark.parametrize("method", ["auto", "exact", "permutation", "asymptotic"])
@pytest.mark.parametrize("measure", MEASURES)
def test_empty_and_fixed_strata_are_normal(method, measure):
    counts = np.zeros((2, 2, 2, 2), int)
    counts[..., 0, 0] = [[30, 10], [10, 30]]
    counts[..., 0, 1] = [[0, 0], [200, 300]]
    counts[..., 1, 0] = [[1, 0], [0, 0]]
    result = of_counts(counts, measure, given=["C", "D"]).test(method, n_resamples=999, rng=1)
    fixed = np.ones(counts.shape, bool)
    fixed[..., 0, 0] = False
    assert (result.df, result.pearson) == (1, pytest.approx(20))
    assert (result.pvalue[fixed] == 1).all()
    assert (result.local[fixed] == (measure == "lift")).all()
    assert (result.pvalue[~fixed] <= 0.002).all()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays(np.int64, (2, 3, 2, 3), elements=st.sampled_from([0, 0, 1, 7])),
    st.sampled_from(
        [
            ((0,), (1,), (2,), (3,)),
            ((0, 1), (1, 2), (2, 3)),
            ((0, 3), (1, 3), (2, 3)),
            ((0, 1, 2), (2, 3)),
            ((0, 2), (1, 2), (3,)),
        ]
    ),
)
def test_closed_forms_agree_with_iteration_and_linear_algebra(counts, margins):
    counts[0, 0, 0, 0] += 1
    model = Model(margins)
    fit = fit_table(la.Table.from_counts(counts), model, variance=True)
    expected = iterative.fit_observed(counts, model)
    assert_allclose(fit.null.expected, expected.ravel(), rtol=1e-9)
    assert fit.df == iterative.degrees_of_freedom(expected, model)
    variance = iterative.residual_variance(expected[None], model)
    assert_allclose(fit.null.variance, variance.ravel(), atol=1e-8)


def test_cramers_v_counts_the_combinations_that_occur():
    counts = np.zeros((2, 2, 2, 2))
    counts[0, 0, 0, 0] = counts[1, 1, 1, 1] = 50
    assert of_counts(counts, margins=[["A", "B"], ["C", "D"]]).cramers_v == pytest.approx(1)


def test_a_fit_on_the_boundary_is_found():
    # Haberman's example: with opposite corners empty, the margins allow no other table.
    counts = [[[0, 5], [6, 7]], [[8, 9], [4, 0]]]
    result = of_counts(counts, margins=PAIRS).test(rng=1, n_resamples=99)
    assert result.expected_count.tolist() == counts
    assert (result.df, result.global_pvalue) == (0, 1)
    assert (result.pvalue == 1).all()


def test_a_fit_near_the_boundary_converges():
    counts = np.array([[[1, 5e6], [6e6, 7e6]], [[8e6, 9e6], [4e6, 2]]])
    fitted = of_counts(counts, margins=PAIRS).expected_count
    odds = fitted[0, 0] * fitted[1, 1] / (fitted[0, 1] * fitted[1, 0])
    assert odds[0] == pytest.approx(odds[1], rel=1e-6, abs=0)
    assert_allclose(fitted.sum(axis=0), counts.sum(axis=0), rtol=1e-9)


def test_a_fit_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(iterative, "_CYCLES", 1)
    monkeypatch.setattr(iterative, "_NEWTON_STEPS", 1)
    with pytest.raises(la.InputError, match="did not converge"):
        of_counts([[[1, 50], [60, 7]], [[8, 90], [40, 2]]], margins=PAIRS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "A, B and C are mutually independent"),
        ({"margins": [["A", "B"], "C"]}, "(A, B) and C are independent"),
        ({"margins": [["A", "B"], ["B", "C"]]}, "A and C are independent given B"),
        ({"margins": PAIRS}, "the only associations are those within (A, B), (A, C) and (B, C)"),
    ],
)
def test_the_null_is_stated_in_words(options, words):
    assert f"Null hypothesis: {words}." in str(of_counts(np.ones((2, 2, 2)), **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given": ["B", "C"]}, "two columns besides"),
        ({"given": "Z"}, "Unknown column"),
        ({"margins": [["A", "B"]]}, "'C' is in none"),
        ({"margins": [["A", "B", "C"]]}, "fixes every count"),
        ({"margins": ["A", "B"]}, "list of lists"),
        ({"structural_zeros": [(0, 0)]}, "one level of each"),
        ({"structural_zeros": [(0, 0, 7)]}, "Unknown level"),
        ({"structural_zeros": np.eye(2, dtype=bool)}, "shape"),
        ({"structural_zeros": "diagonal"}, "needs two columns"),
    ],
)
def test_bad_models_are_refused(options, message):
    with pytest.raises(la.InputError, match=message):
        of_counts(np.ones((2, 2, 2)), **options)
