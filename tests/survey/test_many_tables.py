import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import printed, report_of

import localassoc as la

OUTCOME = "high_cholesterol"
FLAGS = ["--survey-weights", "weight", "--strata", "stratum", "--clusters", "psu"]


@pytest.mark.parametrize(
    ("name", "parts", "where"),
    [("full", 3, None), ("weights_only", 1, None), ("sex_is_2", 3, "sex = 2")],
)
def test_shares_and_their_errors_match_r(nhanes, full, r, name, parts, where):
    design = full if parts == 3 else la.Design(weights="weight")
    result = la.compare(nhanes, OUTCOME, "race", design=design, where=where)
    frame = result.to_frame().sort("group", "level")
    assert_allclose(frame["share"], r[name]["share"]["value"], 1e-8)
    assert_allclose(frame["share_se"], r[name]["share"]["se"], 1e-8)
    assert_allclose(result.tests["pvalue"], r[name]["pvalue"], 1e-8)
    assert result.tests.select("n", "design_df").row(0) == (r[name]["rows"], r[name]["design_df"])


def test_limits_of_shares_and_ratios_match_r(path, full, r):
    frame = la.compare(path, OUTCOME, "sex", event=1, design=full).to_frame().filter(level="1")
    assert_allclose(frame.select("share_low", "share_high"), r["share_limits"], 1e-6)
    for name in ("risk_ratio", "odds_ratio", "risk_difference"):
        assert_allclose(frame.select(name, f"{name}_low", f"{name}_high").row(1), r[name], 1e-6)


@pytest.mark.filterwarnings("ignore:The odds ratios differ")
def test_adjusted_figures_are_those_of_the_pooled_table(nhanes, full):
    result = la.compare(nhanes, OUTCOME, "sex", event=1, given="age", design=full)
    pooled = la.associate(nhanes, [OUTCOME, "sex"], given="age", design=full).pooled()
    names = ["odds_ratio", "odds_ratio_low", "odds_ratio_high", "pvalue"]
    assert_allclose(result.to_frame()[names].row(3), pooled.to_frame()[names].row(3))
    homogeneity = pooled.to_dict()["pooled"]["homogeneity"]["pvalue"]
    tests = result.tests.select("pvalue", "homogeneity_pvalue").row(0)
    assert_allclose(tests, [pooled.global_pvalue, homogeneity])


def test_equal_weights_give_nearly_the_usual_figures(nhanes):
    rows, options = nhanes.with_columns(w=0.5), {"event": 1, "given": "sex", "adjust": "BH"}
    options["levels"] = {"race": [1, 2, 3, 4]}
    plain = la.compare(rows, OUTCOME, "race", interval="wald", **options)
    weighted = la.compare(rows, OUTCOME, "race", design=la.Design(weights="w"), **options)
    names = [
        name for name in plain.to_frame().columns if name.startswith(("risk", "odds", "share"))
    ]
    assert_allclose(weighted.to_frame()[names], plain.to_frame()[names], 0.02, 3e-4)
    assert weighted.to_frame()["letters"].equals(plain.to_frame()["letters"])
    assert_allclose(weighted.tests["trend_pvalue"], plain.tests["trend_pvalue"], 0.2)


def test_a_pair_of_groups_is_tested_as_its_domain(nhanes, full):
    frame = la.compare(nhanes, OUTCOME, "race", event=1, reference=3, design=full).to_frame()
    pair = la.associate(nhanes, [OUTCOME, "race"], where="race in 2,3", design=full).test()
    row = frame.filter(level="1", group="2")
    assert_allclose(row["reference_pvalue"], pair.pvalue[0, 0])
    assert row["letters"].item() == "C"


def test_tiny_weights_pool_without_overflow():
    rows = {"a": [0, 0, 1, 1] * 5, "b": [0, 1] * 10, "z": [0] * 8 + [1] * 12, "w": [1e-9] * 20}
    result = la.associate(rows, given="z", design=la.Design(weights="w")).pooled()
    assert 0.1 < result.to_frame()["odds_ratio_low"][0] < 1


def test_the_total_is_weighted(nhanes, full):
    known = nhanes.drop_nulls(OUTCOME)
    share = np.average(known[OUTCOME], weights=known["weight"])
    assert f"787 ({share:.1%})" in repr(la.compare(nhanes, OUTCOME, "race", event=1, design=full))


@pytest.mark.filterwarnings("ignore:.*often too small")
def test_an_empty_cell_and_a_lone_cluster_get_honest_limits(nhanes, full):
    group = pl.when(site=751).then(2).when(pl.col("weight") < 7000, high_cholesterol=0).then(1)
    rows = nhanes.with_columns(group=group.otherwise(0))
    frame = la.compare(rows, OUTCOME, "group", event=1, design=full).to_frame().filter(level="1")
    empty, lone = frame.row(1, named=True), frame.row(2, named=True)
    assert empty["share"] == empty["share_low"] == empty["risk_ratio"] == 0
    assert 3 / empty["total"] < empty["share_high"] < 12 / empty["total"]
    assert 0 < empty["risk_ratio_high"] < np.inf
    assert np.isnan(np.array([lone["share_high"], lone["risk_ratio_high"]], dtype=float)).all()


def test_a_screen_tests_each_pair_as_r_does(path, full, r):
    found = la.screen(path, design=full)
    assert found._findings.columns == (OUTCOME, "race", "age", "sex")
    pvalues = {frozenset(one.columns): one.pvalue for one in found._findings.combinations}
    assert_allclose(pvalues[frozenset([OUTCOME, "race"])], r["full"]["pvalue"], 1e-8)
    assert_allclose(pvalues[frozenset(["age", "race"])], r["full_age"]["pvalue"], 1e-8)
    detail = found.detail(1).test()
    assert_allclose(detail.pvalue, la.associate(path, detail.columns, design=full).test().pvalue)


def test_a_screen_of_triples_tests_the_model_of_pairs(nhanes, full):
    names = ["race", "age", "sex"]
    (one,) = la.screen(nhanes, names, order=3, design=full)._findings.combinations
    margins = [names[:2], names[1:], names[::2]]
    assert_allclose(
        one.pvalue, la.associate(nhanes, names, margins=margins, design=full).test().global_pvalue
    )


def test_a_screen_does_not_trust_the_f_in_a_sparse_table():
    rng = np.random.default_rng(0)
    clinic, risk = np.arange(40).repeat(200), np.r_[0.8, rng.uniform(0.1, 0.9, 39)]
    rows = {"c": clinic, "a": clinic == 0, "b": rng.random(8000) < risk[clinic]}
    design = la.Design(clusters="c")
    assert la.screen(rows, design=design).to_frame()["pvalue"].item() > 0.05
    with pytest.warns(la.LocalassocWarning, match="b by a.*often too small"):
        assert la.compare(rows, "b", "a", design=design).tests["pvalue"].item() < 1e-4


def test_many_tables_come_alike_from_any_form_and_scale(nhanes, full):
    names = ["age", "race", "sex"]

    def pvalues(data, **options):
        compared = la.compare(data, "age", names[1:], **options).to_frame()["pvalue"]
        return [*compared, *la.screen(data, names, **options).to_frame()["pvalue"]]

    expected = pvalues(nhanes, design=full)
    assert_allclose(pvalues(la.tabulate(nhanes, names, design=full)), expected)
    assert_allclose(
        pvalues(nhanes.lazy().with_columns(pl.col("weight") / 1e9), design=full), expected
    )


@pytest.mark.parametrize("kind", ["compare", "screen"])
def test_they_are_saved_shown_and_drawn(nhanes, full, tmp_path, kind):
    if kind == "compare":
        result = la.compare(nhanes, OUTCOME, ["race", "age"], event=1, given="sex", design=full)
    else:
        result = la.screen(nhanes.drop("site"), design=full)
    result.save(tmp_path / "saved.json")
    loaded = la.load(tmp_path / "saved.json")
    assert (repr(loaded), loaded.to_dict()) == (repr(result), result.to_dict())
    assert result.to_dict()["format_version"] == 2
    assert "Taylor linearisation" in report_of(loaded).methods
    if kind == "screen":
        assert_allclose(loaded.detail(2).test().pvalue, result.detail(2).test().pvalue)


def test_a_report_describes_the_design(path, tmp_path):
    page = tmp_path / "page.html"
    printed("report", path, *FLAGS, "--where", "sex = 2", "--exclude", "age", "--output", page)
    assert "31 clusters (psu) in 15 strata" in page.read_text()
    assert "Fisher" not in page.read_text()


def test_searches_that_assume_independent_cases_refuse(nhanes, full):
    table = la.tabulate(nhanes, [OUTCOME, "race"], design=full)
    for data, options in ((nhanes, {"design": full}), (table, {})):
        with pytest.raises(la.InputError, match="independent cases"):
            la.discover(data, (OUTCOME, 1), **options)
        with pytest.raises(la.InputError, match=r"design|Table"):
            la.cooccur(data, [OUTCOME, "race"], **options)
