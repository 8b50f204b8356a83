from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import report_of
from scipy import stats

import localassoc as la
from localassoc._stats.measures import MEASURES

PAIR = ["race", "high_cholesterol"]
FULL = la.Design(weights="weight", strata="stratum", clusters="psu")
CASES = {
    "full": (PAIR, FULL, None),
    "full_age": (["age", "race"], FULL, None),
    "weights_only": (PAIR, la.Design(weights="weight"), None),
    "sex_is_2": (PAIR, FULL, "sex = 2"),
    "clusters_only": (PAIR, la.Design(clusters="site"), None),
    "no_clusters": (PAIR, la.Design(weights="weight", strata="stratum"), None),
    "sparse": (["age", "race"], FULL, ["high_cholesterol = 1", "sex = 2", "stratum < 84"]),
}


def check(result, answer):
    saved, frame = result.to_dict()["design"], result.to_frame()
    assert (saved["size"]["rows"], saved["size"]["df"]) == (answer["rows"], answer["design_df"])
    assert_allclose([saved["f"], *saved["f_df"]], [answer["F"], *answer["df"]], 1e-8)
    assert_allclose(result.global_pvalue, answer["pvalue"], 1e-8)
    assert_allclose(frame["local"], answer["d"]["value"], 1e-8)
    assert_allclose(frame["d_se"], answer["d"]["se"], 1e-8)


@pytest.mark.parametrize("name", CASES)
def test_two_way_tables_match_r(nhanes, r, name):
    columns, design, where = CASES[name]
    check(la.associate(nhanes, columns, design=design, where=where, measure="d").test(), r[name])


@pytest.mark.parametrize("remedy", ["centered", "scaled", "certainty"])
def test_remedies_for_a_single_cluster_match_r(nhanes, r, remedy):
    rows = nhanes.filter(~pl.col("site").is_in([752, 802]))
    design = replace(FULL, single_cluster=remedy)
    result = la.associate(rows, PAIR, design=design, measure="d").test()
    check(result, r[remedy])
    assert "(2 in all)" in report_of(result).methods


@pytest.mark.parametrize(("name", "given"), [("given_sex", "sex"), ("mutual", None)])
def test_three_way_errors_match_r(nhanes, r, name, given):
    frame = la.associate(nhanes, [*PAIR, "sex"], given=given, design=FULL, measure="d").to_frame()
    assert_allclose(frame["local"], r[name]["value"], 1e-8)
    assert_allclose(frame["d_se"], r[name]["se"], 1e-8)


def test_two_columns_held_together_are_tested_as_one(nhanes):
    margins = [["race", "sex"], ["age"]]
    three = la.associate(nhanes, ["race", "sex", "age"], margins=margins, design=FULL).test()
    joined = nhanes.with_columns(both=pl.col("race") * 10 + pl.col("sex"))
    two = la.associate(joined, ["both", "age"], design=FULL).test()
    assert_allclose(three.global_pvalue, two.global_pvalue)
    assert_allclose(three.pvalue.ravel(), two.pvalue.ravel())
    grouped = la.associate(nhanes, ["race", "sex", "age"], design=FULL).test(groups=margins[:1])
    assert_allclose(grouped.pvalue, three.pvalue)


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
def test_a_stratum_of_given_is_tested_as_its_domain(nhanes):
    given = la.associate(nhanes, PAIR, given="sex", design=FULL).test()
    domain = la.associate(nhanes, PAIR, where="sex = 2", design=FULL).test()
    assert_allclose(given.pvalue[..., 1], domain.pvalue, 0.25)
    rows = nhanes.with_columns(few=pl.col("stratum") < 77)
    design = la.Design(weights="weight", clusters="site")
    given = la.associate(rows, ["age", "race"], given="few", design=design).test()
    domain = la.associate(rows, ["age", "race"], where="stratum < 77", design=design).test()
    assert_allclose(given.pvalue[..., 1], domain.pvalue, 0.1)


@pytest.mark.filterwarnings("ignore:The odds ratios differ")
@pytest.mark.parametrize("measure", MEASURES)
def test_the_scale_of_the_weights_changes_nothing(nhanes, measure):
    def figures(scale):
        rows = nhanes.with_columns(pl.col("weight") * scale)
        result = la.associate(rows, PAIR, given="sex", design=FULL, measure=measure)
        for one in [result] if measure in ("llr", "logdice") else [result, result.pooled()]:
            one = one.test().intervals()
            yield from (one.local, one.pvalue, one.low, one.high, one.global_pvalue, one.global_low)

    for small, large in zip(figures(1e-9), figures(100), strict=True):
        assert_allclose(small, large, 1e-6, 1e-12)


@pytest.mark.parametrize("margins", [None, [["a", "b"], ["a", "c"], ["b", "c"]]])
def test_equal_weights_give_the_usual_tests(margins):
    rng = np.random.default_rng(1)
    rows = {name: rng.integers(0, 3, 20_000) for name in "abc"} | {"w": np.full(20_000, 2.5)}
    plain = la.associate(rows, list("abc"), margins=margins).test("asymptotic")
    weighted = la.associate(rows, margins=margins, design=la.Design(weights="w")).test()
    assert_allclose(weighted.global_pvalue, plain.global_pvalue, 2e-3)
    assert_allclose(weighted.pvalue, plain.pvalue, atol=0.02)


def test_repeating_each_row_in_its_cluster_adds_no_evidence(nhanes):
    once = nhanes.head(600).with_row_index("id")
    design = la.Design(weights="weight", clusters="id")
    results = [
        la.associate(rows, ["age", "sex"], design=own).test().intervals()
        for rows, own in ((once, replace(design, clusters=None)), (pl.concat([once] * 5), design))
    ]
    assert_allclose(results[1].global_pvalue, results[0].global_pvalue)
    assert_allclose(results[1].pvalue, results[0].pvalue, 0.01)
    assert_allclose(results[1].low, results[0].low, atol=0.002)


def rows_of(counts):
    a, b = np.indices(np.shape(counts)).reshape(2, -1).repeat(np.ravel(counts), axis=1)
    return {"a": a, "b": b, "w": np.ones(len(a))}


@pytest.mark.parametrize("seen", [0, 7])
def test_a_rare_cell_gets_the_mid_p_of_its_exact_distribution(seen):
    rows = rows_of([[seen, 50 - seen], [100 - seen, 2350 + seen]])
    result = la.associate(rows, design=la.Design(weights="w")).test()
    null = stats.hypergeom(2500, 50, 100)
    mid = 2 * (min(null.cdf(seen), null.sf(seen - 1)) - null.pmf(seen) / 2)
    assert_allclose(result.pvalue, mid, 0.1)


def test_a_level_that_fills_one_cluster_proves_nothing():
    # The cell's own variance cannot see that the clusters differ; the margins' can.
    rng = np.random.default_rng(0)
    risk = np.r_[0.8, rng.uniform(0.1, 0.9, 39)]
    clinic = np.arange(40).repeat(200)
    rows = {"c": clinic, "a": clinic == 0, "b": rng.random(8000) < risk[clinic]}
    result = la.associate(rows, design=la.Design(clusters="c"), measure="d")
    assert result.local[1, 1] / result.to_frame()["d_se"][3] < 2
    with pytest.warns(la.LocalassocWarning, match="Rao-Scott p-value is often too small"):
        tested = result.test()
    assert tested.global_pvalue < 1e-4
    assert tested.pvalue.min() > 0.05


def test_an_association_that_varies_between_clusters_is_not_taken_for_a_steady_one():
    # Every cluster has the same margins, so only the cell's own variance sees this.
    parts = [rows_of([[40, 10], [10, 40]][:: 1 if at < 12 else -1]) for at in range(20)]
    rows = {name: np.concatenate([part[name] for part in parts]) for name in "ab"}
    result = la.associate(rows | {"c": np.arange(20).repeat(100)}, design=la.Design(clusters="c"))
    usual = stats.ttest_1samp([1] * 12 + [-1] * 8, 0).pvalue
    assert_allclose(result.test().pvalue, usual, 0.25)


@pytest.mark.parametrize("seed", range(13))
def test_tests_and_intervals_agree_on_random_designs(seed):
    rng = np.random.default_rng(seed)
    cluster = rng.integers(0, 24, 300)
    a = rng.choice(3, 300, p=[0.7, 0.27, 0.03])
    rows = {"a": a, "b": (a * rng.integers(0, 2, 300) + cluster // 9) % 3}
    rows |= {"w": rng.lognormal(size=300), "c": cluster, "s": cluster % 3}
    design = la.Design(weights="w", strata="s", clusters="c" if seed % 2 else None)
    measure = list(MEASURES.values())[seed]
    result = la.associate(rows, ["a", "b"], design=design, measure=measure.name).intervals()
    result, greater, less = (result.test(alternative=x) for x in ("two-sided", "greater", "less"))
    assert_allclose(result.pvalue, np.minimum(1, 2 * np.minimum(greater.pvalue, less.pvalue)))
    assert ((result.low <= result.local + 1e-9) & (result.local <= result.high + 1e-9)).all()
    excludes = (result.low > measure.neutral) | (result.high < measure.neutral)
    assert (result.pvalue[excludes] <= 0.05).all()
    assert excludes[result.pvalue < 1e-4].all()


def test_large_sample_intervals_are_the_linearised_ones(nhanes):
    design = la.Design(weights="weight")
    result = la.associate(nhanes, ["age", "sex"], design=design, measure="d").intervals()
    half = (result.high - result.low).ravel() / 2
    assert_allclose(half, 1.96 * result.to_frame()["d_se"], 0.03)


def test_one_pooled_stratum_gives_the_odds_ratio_of_r(nhanes, r):
    rows = nhanes.with_columns(one=1)
    result = la.associate(rows, ["sex", "high_cholesterol"], given="one", design=FULL).pooled()
    frame = result.to_frame().select("odds_ratio", "odds_ratio_low", "odds_ratio_high")
    assert_allclose(frame.row(0), r["odds_ratio"], 1e-6)


def test_pooling_with_equal_weights_is_mantel_and_haenszels():
    counts = pl.DataFrame(la.associate(la.datasets.admissions()).to_frame())
    rows = counts[np.arange(24).repeat(counts["count"])].with_columns(w=3)
    with pytest.warns(la.LocalassocWarning, match="differ between strata"):
        result = la.associate(
            rows, rows.columns[:3], given="Dept", design=la.Design(weights="w")
        ).pooled()
    # R's mantelhaen.test without its correction, and loglin's X² of no three-way interaction.
    assert_allclose(result.odds_ratio[0, 1], 0.9046968, 1e-6)
    assert_allclose(result.global_pvalue, stats.chi2.sf(1.5246067, 1), 0.1)
    homogeneity = result.to_dict()["pooled"]["homogeneity"]
    assert_allclose(homogeneity["statistic"] * 5, 18.824, 2e-3)
