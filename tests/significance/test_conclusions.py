"""What is said beside right figures, so that their reader does not conclude something false."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from outputs import one_line, printed, report_of
from reference import CLIFF, DATA, analyse, of_counts
from scipy import stats

import localassoc as la
from localassoc._analyses.adjustments import ADJUSTMENTS

OPPOSED = np.stack([[[30, 10], [10, 30]], [[10, 30], [30, 10]]], axis=2)
PAIRS = [[0, 1], [0, 2], [1, 2]]


def caption(result, *arguments):
    return " ".join(" ".join(t.get_text() for t in result.plot(*arguments).axes[0].texts).split())


# From R 4.2.2's fisher.test: exactly, or for the last two from 200,000 tables.
@pytest.mark.parametrize(
    ("counts", "pvalue", "tolerance"),
    [
        ([[1, 3, 10, 6], [2, 3, 10, 7], [1, 6, 14, 12], [0, 1, 9, 11]], 0.782684939, 1e-9),
        ([[29, 7, 7], [13, 7, 21]], 0.001393195342, 1e-12),
        (CLIFF, 0.377, 0.02),
        (np.where(CLIFF == 32, 30, CLIFF), 0.478, 0.02),
    ],
)
@pytest.mark.parametrize("measure", ["z", "d", "npmi"])
def test_the_default_global_test_is_fishers(counts, pvalue, tolerance, measure):
    result = of_counts(counts, measure).test(rng=1)
    assert result.global_pvalue == pytest.approx(pvalue, abs=tolerance)
    assert "generalised Fisher" in report_of(result).methods


def test_it_finds_what_cancels_in_the_global_z():
    result = analyse("restaurant", ["Starter", "Dessert"])
    assert result.test(rng=1).global_pvalue < 0.001
    own = result.test("permutation", rng=1)
    assert own.global_pvalue > 0.1
    assert "(asymptotic p = 6.6e-08)" in one_line(own)
    assert "cancel in the global Z" in one_line(own)


def test_exact_and_minp_give_the_exact_global_pvalue():
    result = of_counts([[29, 7, 7], [13, 7, 21]])
    for tested in (result.test("exact"), result.test(adjust="minP", n_resamples=99, rng=1)):
        assert tested.global_pvalue == pytest.approx(0.001393195342)


@pytest.mark.parametrize("measure", ["z", "chisq"])
def test_the_table_gets_one_pvalue(measure):
    opening = str(of_counts([[12, 5], [5, 14]], measure).test(rng=1)).partition("\n\n")[0]
    assert opening.count("p = ") == 1


def test_a_tail_that_was_fitted_is_named_and_repeats():
    counts = np.random.default_rng(1).poisson(2, (110, 100))
    result = of_counts(counts).test(rng=1)
    assert "approximated by a gamma tail" in one_line(result)
    assert "n_resamples=9999" in report_of(result).repeat.text


def test_identical_tests_count_once():
    fisher = stats.fisher_exact([[12, 5], [5, 14]]).pvalue
    for adjust in set(ADJUSTMENTS) - {"minP"}:
        result = of_counts([[12, 5], [5, 14]]).test(adjust=adjust)
        assert_allclose(result.pvalue_adjusted, fisher)
    result = analyse("arthritis").test(adjust="bonferroni")
    assert_allclose(result.pvalue_adjusted, np.minimum(3 * result.pvalue, 1))
    assert "the 3 distinct tests among 6 cells" in report_of(result).methods


def test_discrete_finds_more_and_needs_exact_pvalues():
    result = of_counts([[4, 0, 0, 0], [1, 2, 1, 1], [0, 1, 3, 1], [1, 2, 1, 3]])
    plain, discrete = (result.test(adjust=name).pvalue_adjusted for name in ("BH", "discrete"))
    assert discrete[0, 0] <= 0.01 < plain[0, 0]
    for method in ("permutation", "asymptotic"):
        with pytest.raises(la.InputError, match="needs exact p-values"):
            result.test(method, adjust="discrete")


def test_discrete_serves_a_sparse_table():
    words = np.random.default_rng(1).zipf(1.3, (2, 6000)) % 5000
    result = la.associate({"a": np.r_[words[0], [7] * 9], "b": np.r_[words[1], [4999] * 9]})
    plain, discrete = (result.test(adjust=name).to_frame() for name in ("BH", "discrete"))
    assert result.table.sparse
    assert (discrete["pvalue_adjusted"] <= plain["pvalue_adjusted"] * 1.001).all()
    assert discrete["pvalue_adjusted"].min() < plain["pvalue_adjusted"].min() / 10


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
def test_pooling_gives_no_limits_for_weights_or_learned_bins():
    data = {**la.datasets.trial().to_dict(as_series=False), "w": [1.5] * 100}
    weighted = la.associate(
        data, ["drug", "resistance"], given="prebiom", weights="w", bins={"prebiom": 2}
    )
    learned = la.associate(data, [1, 3], given="drug", bins={"postbiom": "mdl"})
    for result in (weighted.pooled(), learned.pooled()):
        assert result.to_frame()["odds_ratio_low"].is_nan().all()
        assert "have no limits" in one_line(result)
        assert "95%" not in one_line(result) + report_of(result).methods


def test_pooled_with_no_test_has_no_pvalue():
    flags = ["--weights", "count", "--given", "Dept", "--pooled", "--test", "none"]
    saved = json.loads(printed("analyze", DATA / "admissions.csv", *flags, "--format", "json"))
    assert (saved["test"], saved["pooled"]["homogeneity"]) == (None, None)
    assert {cell["pvalue"] for cell in saved["cells"]} == {None}


def test_pooling_opposite_strata_warns_in_every_output():
    with pytest.warns(la.LocalassocWarning, match="odds ratios differ"):
        result = of_counts(OPPOSED, given="C").pooled()
    assert result.odds_ratio[0, 0] == pytest.approx(1)
    for text in (str(result).splitlines()[1], result._repr_html_(), caption(result.test(rng=1))):
        assert "odds ratios differ between strata" in text
    with pytest.warns(la.LocalassocWarning):
        saved = analyse("admissions", given="Dept").pooled().to_dict()["pooled"]["homogeneity"]
    # From statsmodels' test_equal_odds(adjust=True).
    assert saved.pop("f_df") is None
    assert saved == pytest.approx(
        {"statistic": 18.825501, "df": 5, "pvalue": 0.00207140, "n_tests": 1}, rel=1e-5
    )


def test_pooling_says_whether_like_strata_could_be_compared():
    alike = of_counts(OPPOSED[..., [0, 0]], given="C").pooled()
    assert "do not differ significantly" in one_line(alike)
    pairs = np.stack([np.eye(2), np.eye(2)[::-1], np.eye(2)] * 4, axis=2)
    assert "too small to test" in one_line(of_counts(pairs, given="C").pooled())


@pytest.mark.parametrize("model", [{"given": "age"}, {"margins": [["x", "age"], ["y", "age"]]}])
def test_binned_strata_are_named_and_warned_of(model):
    rng = np.random.default_rng(1)
    age = rng.uniform(20, 80, 500)
    data = {"x": rng.uniform(20, 80, 500) < age, "y": rng.uniform(20, 80, 500) < age, "age": age}
    with pytest.warns(la.LocalassocWarning, match="'age' is allowed for only as 2 bins"):
        result = la.associate(data, bins={"age": [20, 50, 80]}, **model)
    assert "given age, with age in 2 bins: 20 to 50 and >50 to 80" in one_line(result)
    assert "age in 2 bins" in report_of(result).methods


def test_merged_strata_are_warned_of():
    data = {"x": [0, 1] * 10, "y": [0, 0, 1, 1] * 5, "site": list("aaaaaaaabbbbbbbbcdef")}
    with pytest.warns(la.LocalassocWarning, match="'site' is allowed for with its rare levels"):
        la.associate(data, given="site", pool_below=5)


def test_subgroups_lead_with_the_test_of_interaction():
    data = la.datasets.admissions()
    result = la.associate(data, ["Admit", "Gender"]).subgroups(data, "Dept").test(rng=1)
    firsts = (str(result).splitlines()[1], report_of(result).findings[0].lines[0], caption(result))
    assert all("Test of interaction: p = 0.0021" in text for text in firsts)


def test_mutual_independence_says_what_it_does_not_ask():
    result = analyse("restaurant")
    text = one_line(result.test(adjust="minP", n_resamples=99, rng=1))
    assert "rejected by any one pair" in text
    assert "margins=[['Starter', 'Main'], ['Dessert']]" in text
    assert "minP hold their level only under the null of the whole table" in text
    assert "any one pair" not in one_line(result.test(groups=[[0, 1]], n_resamples=99, rng=1))


def test_min_count_says_that_it_selects_after_adjusting():
    result = analyse("hair_eye", min_count=20)
    assert "among the 8 listed the false discovery rate can pass 5%" in one_line(
        result.test("exact")
    )
    assert "false discovery" not in one_line(result.test("exact", adjust="holm"))
    assert "The 8 cells with at least 20 cases." in caption(result.test("exact"), "cells")


def test_intervals_of_rare_cells_are_marked():
    rare = of_counts([[2, 0], [0, 2]]).intervals(rng=1)
    assert rare.low[0, 0] > 0
    assert rare.to_frame()["rare"].all()
    assert all(
        "~0.03 to" in text and "rare cell" in text for text in (str(rare), rare._repr_html_())
    )
    common = of_counts([[150, 50], [50, 99_000]]).intervals(rng=1)
    assert "~" not in str(common)


def test_an_estimate_is_called_shrunken_only_if_it_is():
    result = analyse("hair_eye")
    assert "shrunken" not in str(result.intervals(rng=1))
    assert "shrunken" in str(result.intervals(prior=500, rng=1))


def test_z_is_credited_to_its_authors():
    for measure in ("z", "z_original"):
        assert "(Ducher et al., 1994" in report_of(analyse("hair_eye", measure=measure)).methods


def test_matched_pairs_show_no_interaction():
    # Given the margins, X² is the same in every table, so the exact conditional p-value is 1.
    pairs = np.stack([np.eye(2), np.eye(2)[::-1]] * 10, axis=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.LocalassocWarning)
        assert of_counts(pairs, margins=PAIRS).test(n_resamples=199, rng=1).global_pvalue > 0.5


def test_draws_that_the_model_fits_exactly_do_not_make_a_table_look_extreme():
    # Seven pairs disagree one way and one the other, so many draws have an infinite odds ratio.
    # Given the margins X² cannot vary, and the exact p-value is 1.
    pairs = np.stack([np.eye(2)] * 7 + [np.eye(2)[::-1]], axis=2)
    result = of_counts(pairs, margins=PAIRS).test(n_resamples=999, rng=1)
    assert result.global_pvalue > 0.9


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "llr", "logdice"])
def test_the_ratio_of_a_two_by_two_table_has_one_p_value(measure):
    # Permuting G² gives 0.04 here, on the other side of 0.05 from the cells.
    counts = np.array([[0, 8], [8, 11]])
    result = la.associate(la.Table.from_counts(counts), measure=measure).test(rng=1)
    assert_allclose([result.global_pvalue, *result.pvalue.flat], stats.fisher_exact(counts).pvalue)


def test_a_pooled_odds_ratio_has_one_p_value():
    pooled = la.associate(la.datasets.admissions(), given="Dept", measure="odds_ratio")
    with pytest.warns(la.LocalassocWarning, match="differ between strata"):
        pooled = pooled.pooled().test(rng=1)
    assert pooled.global_pvalue == pytest.approx(pooled.pvalue[0, 0])


def test_a_table_whose_bins_were_learned_from_it_is_tested_by_no_analysis():
    y = np.repeat([0, 1], 100)
    data = {"x": np.random.default_rng(1).normal(size=200) + 2 * y, "y": y}
    table = la.tabulate(data, bins={"x": "mdl"})
    for function, arguments in ((la.screen, ()), (la.compare, ("y", "x")), (la.discover, ["y=1"])):
        with pytest.raises(la.InputError, match="Give 'x' unsupervised"):
            function(table, *arguments)
