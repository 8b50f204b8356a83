import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import NAMES, analyse, answers, in_file_order, of_counts
from scipy.stats import chi2, chi2_contingency, fisher_exact, norm

import localassoc as la
from localassoc._stats.asymptotic import chi_squared_pvalue

METHODS = ["auto", "exact", "permutation", "asymptotic"]
PAIRS = [["Admit", "Dept"], ["Gender", "Dept"], ["Admit", "Gender"]]


@pytest.mark.parametrize("name", [name for name in NAMES if "exact_pvalue" in answers(name)])
def test_pvalues_match_r(name):
    result, expected = analyse(name), answers(name)
    for method in ("auto", "exact"):
        pvalue = in_file_order(name, result, result.test(method, rng=1).pvalue)
        assert_allclose(pvalue, expected["exact_pvalue"], rtol=1e-9)
    for method, adjusted in expected["adjusted_pvalue"].items():
        if 2 in result.local.shape and method not in ("BH", "fdr"):
            # R was given each test twice, which changes every adjustment but BH.
            continue
        tested = result.test(adjust=method.swapcase(), rng=1)
        assert_allclose(in_file_order(name, result, tested.pvalue_adjusted), adjusted, rtol=1e-9)
    overall = result.test("asymptotic").global_pvalue
    assert overall == pytest.approx(expected["chisq_pvalue"], rel=1e-9, abs=0)


# R 4.2.2: chisq.test(correct = FALSE) and fisher.test.
@pytest.mark.parametrize(
    ("counts", "method", "pvalue"),
    [
        ([[40, 1], [1, 40]], "asymptotic", 7.076e-18),
        ([[61, 17493], [95, 84145]], "asymptotic", 4.747e-13),
        ([[20, 10], [10, 20]], "asymptotic", 0.009823),
        ([[5829225, 5692693], [5760959, 5760959]], "exact", 6.126e-178),
        ([[39, 7], [54, 0]], "exact", 0.00334371),
    ],
)
def test_two_by_two_tables_match_r(counts, method, pvalue):
    result = of_counts(counts).test(method)
    assert_allclose([*result.pvalue.flat, result.global_pvalue], pvalue, rtol=2e-4)


def test_the_global_permutation_test_matches_full_enumeration():
    result = of_counts([[19, 7, 6], [6, 5, 16]], "chisq").test(n_resamples=200_000, rng=1)
    assert result.global_value == pytest.approx(11.296, abs=5e-4)
    assert result.global_pvalue == pytest.approx(0.003442176, abs=4 * (0.00344 / 200_000) ** 0.5)


def test_the_restaurant_has_21_significant_cells_and_a_significant_global_z():
    result = analyse("restaurant").test(rng=1)
    assert (result.pvalue_adjusted <= 0.05).sum() == 21
    assert result.pvalue[result.count == 101].item() == pytest.approx(2.1e-22, rel=0.03, abs=0)
    assert result.global_pvalue < 0.05


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_one_sided_tests(alternative):
    counts = [[12, 6], [7, 13]]
    fisher = fisher_exact(counts, alternative).pvalue
    cell = {
        m: of_counts(counts).test(m, alternative=alternative, rng=1).pvalue[0, 0] for m in METHODS
    }
    assert cell["auto"] == cell["exact"] == pytest.approx(fisher)
    assert cell["permutation"] == pytest.approx(fisher, abs=0.01)
    residual = of_counts(counts, "adjusted").local[0, 0]
    assert cell["asymptotic"] == pytest.approx(norm.sf(residual * (-1) ** (alternative == "less")))


@pytest.mark.parametrize("method", METHODS)
def test_one_possible_arrangement_gives_one(method):
    with pytest.warns(la.LocalassocWarning, match="Only one level of 'A' occurs"):
        result = of_counts([[0, 0], [200, 300]]).test(method, rng=1)
    assert (result.pvalue.tolist(), result.global_pvalue) == ([[1, 1]], 1)


@pytest.mark.parametrize("method", ["auto", "exact", "asymptotic"])
def test_groups_change_the_test_and_not_the_measure(method):
    result = analyse("restaurant")
    grouped = result.test(method, groups=[["Main", "Dessert"]], rng=1)
    flattened = of_counts(result.count.reshape(3, 9)).test(method)
    assert_allclose(grouped.pvalue.reshape(3, 9), flattened.pvalue)
    assert_array_equal(grouped.local, result.local)
    assert "Starter and (Main, Dessert) are independent" in str(grouped)


def test_a_recorded_seed_repeats_the_test_with_any_workers():
    result = analyse("arthritis")
    first = result.test("permutation", adjust="minP", workers=1).to_dict()
    again = result.test("permutation", adjust="minP", workers=3, rng=first["test"]["seed"])
    assert again.to_dict() == first
    pvalues = [result.test("permutation", rng=np.random.default_rng(s)).pvalue for s in (1, 1, 2)]
    assert (pvalues[0] == pvalues[1]).all()
    assert (pvalues[0] != pvalues[2]).any()


def test_minp_lies_between_no_adjustment_and_holm():
    minp, holm = (analyse("hair_eye").test(adjust=how, rng=1) for how in ("minP", "holm"))
    assert (minp.pvalue_adjusted >= minp.pvalue).all()
    assert (minp.pvalue_adjusted <= holm.pvalue_adjusted + 0.005).all()
    # The four cells of a 2x2 table are one test, which minP must see.
    square = of_counts([[12, 6], [7, 13]]).test(adjust="minP", rng=1)
    assert_allclose(square.pvalue_adjusted, square.pvalue, atol=0.012)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_minp_on_large_counts_is_as_on_the_exact_scale(alternative, monkeypatch):
    result = of_counts(np.random.default_rng(3).poisson(np.outer([1, 2, 3], [400, 500, 900])))
    normal = result.test(adjust="minP", alternative=alternative, rng=1).pvalue_adjusted
    monkeypatch.setattr("localassoc._analyses.associate.tests.permutation._LARGE_DEVIATION", np.inf)
    exact = result.test(adjust="minP", alternative=alternative, rng=1).pvalue_adjusted
    assert exact.min() < 0.9
    assert_allclose(normal, exact, atol=0.03)


def test_exact_pvalues_are_the_same_beside_the_sampler():
    result = of_counts(np.random.default_rng(1).poisson(5, (8, 8, 8)))
    assert_array_equal(result.test(n_resamples=99).pvalue, result.test("exact").pvalue)


def test_a_model_with_no_shuffle_says_which_test_it_used():
    result = analyse("admissions", margins=PAIRS, measure="chisq")
    large = result.test(rng=1)
    assert "Cell p-values are asymptotic" in str(large)
    drawn = result.test("bootstrap", adjust="minP", rng=1)
    assert "Cell p-values are by parametric bootstrap" in str(drawn)
    assert_allclose(drawn.pvalue, large.pvalue, atol=0.025)
    assert drawn.global_pvalue == pytest.approx(large.global_pvalue, abs=0.002)
    assert (drawn.pvalue_adjusted <= 0.05).sum(axis=(0, 1)).tolist() == [4, 0, 0, 0, 0, 0]
    small = of_counts([[0, 3, 1], [2, 0, 5], [4, 1, 0]], structural_zeros="diagonal").test(rng=1)
    assert small.to_dict()["test"]["cell_method"] == "bootstrap"


def test_a_global_z_that_misses_what_x2_finds_is_pointed_out():
    result = analyse("restaurant", ["Starter", "Dessert"]).test("permutation", rng=1)
    pvalue = chi2_contingency(result.count).pvalue
    assert result.global_pvalue > 0.05 > pvalue
    assert result.to_dict()["test"]["pearson_pvalue"] == pytest.approx(pvalue, rel=1e-9, abs=0)
    assert "cancel" in result.notes[0]
    assert of_counts([[3, 1], [1, 3]]).test().to_dict()["test"]["pearson_pvalue"] is None


@pytest.mark.parametrize("measure", ["z", "d", "npmi"])
def test_a_table_that_fits_unusually_well_is_no_evidence_of_association(measure):
    for counts in (np.full((4, 4), 25), np.outer([10, 11, 12], [9, 10, 11]) + np.eye(3)):
        for method in ("auto", "permutation"):
            assert of_counts(counts, measure).test(method, rng=1).global_pvalue > 0.9


@pytest.mark.parametrize("counts", [[[60, 40], [45, 55]], [[8, 2], [2, 8]]])
def test_the_default_global_test_of_a_2x2_table_agrees_with_fishers(counts):
    result = of_counts(counts).test(rng=1)
    assert result.global_pvalue == pytest.approx(fisher_exact(counts).pvalue, rel=1e-9)
    assert "(Fisher's exact test)" in str(result)


def test_with_groups_the_direction_is_that_of_the_tested_null():
    result = of_counts([[[30, 5], [5, 60]], [[70, 5], [5, 40]]])
    tested = result.test(groups=[["B", "C"]], alternative="less", rng=1)
    assert result.local[0, 0, 0] > 0
    assert tested.to_frame()["tested_count"][0] == pytest.approx(100 * 100 / 220)
    assert "Less often than expected" in str(tested)
    assert "More often than expected" not in str(tested)


@pytest.mark.parametrize("df", [1, 2, 3, 8, 9, 399, 400, 401, 10**9])
def test_the_chi_squared_tail_matches_scipy(df):
    statistics = [0, 1e-9, 0.5, df / 2, df, df + 3 * df**0.5, df + 1200]
    assert_allclose([chi_squared_pvalue(x, df) for x in statistics], chi2.sf(statistics, df), 1e-11)


def test_warnings():
    with pytest.warns(la.LocalassocWarning, match="4 of the 4 cells .* fewer than 5"):
        of_counts([[3, 1], [1, 3]]).test("asymptotic")
    with pytest.warns(la.LocalassocWarning, match="Raise `n_resamples`"):
        analyse("hair_eye").test("permutation", n_resamples=99, adjust="holm", rng=1)


@pytest.mark.parametrize("method", METHODS)
def test_fractional_weights_are_not_tested(method):
    with pytest.raises(la.InputError, match="weights are fractional"):
        of_counts([[1.5, 2], [3, 4]]).test(method)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (None, {"method": "fisher"}, "Unknown test method"),
        (None, {"adjust": "bonferoni"}, "Did you mean 'bonferroni'"),
        (None, {"alternative": "two.sided"}, "Did you mean 'two-sided'"),
        (None, {"n_resamples": 0}, "at least 1"),
        (None, {"workers": 1.5}, "whole number"),
        (None, {"rng": -1}, "rng"),
        (None, {"method": "asymptotic", "adjust": "minP"}, "needs resamples"),
        (None, {"method": "bootstrap"}, "can be shuffled"),
        (None, {"groups": [["Admit", "Gender", "Dept"]]}, "all the columns"),
        (None, {"groups": [["Admit", "Gender"], ["Admit"]]}, "two groups"),
        (PAIRS, {"method": "exact"}, "no exact test"),
        (PAIRS[:2], {"groups": [["Admit", "Gender"]]}, "decomposable"),
    ],
)
def test_bad_options_are_refused(model, options, message):
    with pytest.raises(la.InputError, match=message):
        analyse("admissions", margins=model).test(**options)
