"""Testing, ranking, showing and saving pairs."""

import json
import shlex
import warnings

import numpy as np
import openpyxl
import polars as pl
import pytest
from cooccur_calibration import simulate
from items.reports import long, reports
from numpy.testing import assert_allclose
from outputs import printed, repeat_arguments
from scipy import stats

import localassoc as la
from localassoc._analyses.associate.sentences import verdict
from localassoc._analyses.cooccur.pairs import fit_pairs
from localassoc._stats.exact import pooled_pvalues

DATA = reports()
BOTH = ["drug", "event"]
uneven = pytest.mark.filterwarnings("ignore:.*times as often as expected overall")


def layers(first, second):
    """The pair's 2x2 table in each sex."""
    has = pl.DataFrame(DATA).select(
        "sex", a=pl.col("drug").list.contains(first), b=pl.col("event").list.contains(second)
    )
    return [
        [[len(has.filter(sex=s, a=a, b=b)) for b in (True, False)] for a in (True, False)]
        for s in "fm"
    ]


def test_pvalues_are_fishers_and_the_adjustment_counts_every_pair():
    frame = la.cooccur(DATA, BOTH).test().to_frame()
    for row in frame.head(12).iter_rows(named=True):
        table = np.sum(layers(row["drug"], row["event"]), axis=0)
        assert row["pvalue"] == pytest.approx(stats.fisher_exact(table).pvalue)
    assert len(frame) < 12 * 15
    every = np.r_[frame["pvalue"], np.ones(12 * 15 - len(frame))]
    assert_allclose(frame["pvalue_adjusted"], stats.false_discovery_control(every)[: len(frame)])


@uneven
def test_one_column_has_each_pair_once():
    baskets = [["a", "b"]] * 9 + [["c", "d"]] * 9 + [["e"]]
    frame = la.cooccur(baskets).test(adjust="bonferroni").to_frame()
    assert_allclose(frame["pvalue_adjusted"], 10 * frame["pvalue"])
    assert len(frame) == 2
    every = la.cooccur(baskets, min_count=0).test().to_frame().filter(item_1="a", item_2="c")
    assert every["pvalue"].item() == pytest.approx(stats.fisher_exact([[0, 9], [9, 1]]).pvalue)


@pytest.mark.parametrize("min_count", [0, 1])
def test_strata_sum_their_expected_counts_and_convolve_their_tests(min_count):
    result = la.cooccur(DATA, BOTH, given="sex", min_count=min_count).test(alternative="greater")
    for row in result.to_frame()[::13].iter_rows(named=True):
        tables = np.array(layers(row["drug"], row["event"]))
        laws = [stats.hypergeom(t.sum(), t[0].sum(), t[:, 0].sum()) for t in tables]
        pmf = np.convolve(*(law.pmf(np.arange(301)) for law in laws))
        assert row["count"] == tables[:, 0, 0].sum()
        assert row["expected_count"] == pytest.approx(sum(law.mean() for law in laws))
        assert row["pvalue"] == pytest.approx(pmf[row["count"] :].sum())
        top, bottom = (sum(t[0, i] * t[1, 1 - i] / t.sum() for t in tables) for i in (0, 1))
        assert row["ror"] == pytest.approx(top / bottom if bottom else np.inf)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_pairs_that_are_tested_together_get_the_pvalues_that_they_get_alone(alternative):
    # Small strata, items that fill a stratum, far tails on both sides, and very common pairs.
    rng = np.random.default_rng(4)
    stratum = rng.choice(6, 1500, p=[0.002, 0.008, 0.04, 0.15, 0.3, 0.5])
    has = rng.random((1500, 36)) < rng.beta(0.35, 1.2, (6, 36))[stratum]
    has[:, 1], has[:, 3], has[:, 4] = has[:, 0], ~has[:, 2], has[:, 5] | (stratum == 2)
    data = {"item": [np.flatnonzero(row).tolist() for row in has], "stratum": stratum}
    with warnings.catch_warnings(action="ignore"):
        result = la.cooccur(data, "item", given="stratum", min_count=0)
    findings = result.test(alternative=alternative)._findings
    chain = fit_pairs(findings.pairs, np.arange(len(findings.count))).chain
    assert_allclose(findings.test.pvalue, pooled_pvalues(chain, findings.count, alternative), 1e-9)


@pytest.mark.parametrize("given", [None, "sex"])
def test_the_discrete_adjustment_is_less_strict(given):
    result = la.cooccur(simulate(np.random.default_rng(1), 1500, signals=12)[0], BOTH, given=given)
    plain, discrete = (
        result.test(adjust=x).to_frame()["pvalue_adjusted"] for x in ("BH", "discrete")
    )
    assert (discrete[:3] < plain[:3] / 2).all()
    assert 3 <= (discrete <= 0.05).sum() <= 14


@pytest.mark.parametrize("columns", [BOTH, ["event"]])
def test_uneven_lengths_are_warned_of_and_can_be_allowed_for(columns):
    data, _ = simulate(np.random.default_rng(2), 3000, spread=1.0)
    with pytest.warns(la.LocalassocWarning, match="by_length=True"):
        plain = la.cooccur(data, columns).test()
    assert (plain.to_frame()["pvalue_adjusted"] <= 0.05).sum() > 20
    assert "lengths of the cases" in str(plain)
    fair = la.cooccur(data, columns, by_length=True).test()
    assert fair.to_frame()["pvalue_adjusted"].min() > 0.05


@pytest.mark.parametrize(
    ("n", "ratio", "warns"),
    [(10**6, 1.01, False), (10**6, 1.03, True), (4000, 1.03, False), (4000, 1.2, True)],
)
def test_uneven_lengths_are_warned_of_only_where_they_matter(n, ratio, warns):
    # Cases list one or three of each, and the correlation of those lengths makes the ratio.
    correlation = 4 * (ratio - 1)
    rng, sizes = np.random.default_rng(0), np.tile([[1, 1], [3, 3], [1, 3], [3, 1]], (500, 1))
    data = {
        name: [rng.choice(60, size, replace=False).tolist() for size in side]
        for name, side in zip(BOTH, sizes.T, strict=True)
    }
    data["n"] = rng.poisson(n / 2000 * (1 + correlation * np.tile([1, 1, -1, -1], 500)))
    with warnings.catch_warnings(action="ignore"):
        result = la.cooccur(data, BOTH, weights="n")
    assert ("lengths of the cases" in str(result)) == warns


def test_the_lower_limit_ranks_planted_signals_above_raw_pmi():
    data, planted = simulate(np.random.default_rng(3), 3000, signals=15)

    def hits(result):
        return len(planted & set(result.to_frame().head(15).select(BOTH).rows()))

    result = la.cooccur(data, BOTH)
    raw = hits(la.cooccur(data, BOTH, measure="pmi"))
    assert min(hits(result), hits(result.intervals("empirical"))) >= raw + 6


@pytest.mark.parametrize(
    ("sort", "column", "falls"),
    [
        (None, "low", True),
        ("value", "local", True),
        ("count", "count", True),
        ("pvalue", "pvalue", False),
    ],
)
def test_sorting(sort, column, falls):
    for result in (
        la.cooccur(DATA, BOTH, sort=sort),
        la.associate(long(DATA), BOTH, measure="ic", sort=sort or "low"),
    ):
        frame = result.test("exact").to_frame()
        assert frame[column].round(9).is_sorted(descending=falls)


def test_ties_go_by_count():
    # Each pair is always together, so that every Z is 1 but for rounding.
    counts = [3, 49, 7, 1, 23, 11, 5, 97, 13, 2, 31, 17, 19]
    table = la.Table.from_counts(np.diag(counts))
    for measure in ("z", "npmi"):
        lines = [
            line.split()
            for line in str(la.associate(table, measure=measure)).split("\n\n")[1].split("\n")
        ]
        assert [int(line[2]) for line in lines[1:14]] == sorted(counts, reverse=True)


def test_keyness_has_a_row_for_each_word():
    counts = np.random.default_rng(0).poisson([20, 40], (30, 2))
    counts[:2] = [[90, 10], [0, 120]]
    table = la.Table.from_counts(
        counts, {"word": [f"w{i}" for i in range(30)], "corpus": ["old", "new"]}
    )
    for columns in (["word", "corpus"], ["corpus", "word"]):
        result = la.associate(table, columns, measure="llr").test(n_resamples=99, rng=1)
        frame = result.to_frame()
        assert frame["word"].n_unique() == len(frame) == 30
        assert frame.select("word", "corpus", "count_old", "count_new").rows()[:2] == [
            ("w0", "old", 90, 10),
            ("w1", "new", 0, 120),
        ]
        g2 = stats.chi2_contingency([counts[0], counts[1:].sum(axis=0)], False, "log-likelihood")
        assert frame["local"][0] == pytest.approx(g2.statistic)
        assert frame["per_million_old"][0] == pytest.approx(9e7 / counts[:, 0].sum())
        assert str(result).split("\n\n")[1].count("w0") == 1
        assert result.local.size == 60
        hits = (frame["pvalue_adjusted"] <= 0.05).sum()
        assert f", {hits} combinations of" in verdict(result._findings)
        with pytest.raises(la.InputError, match="Use 'greater'"):
            result.test(alternative="less")


def test_a_list_that_single_cases_lead_says_so():
    rare = {name: DATA[name] + [[f"{name} {at}"] for at in range(8)] for name in BOTH}
    assert "single case" in str(la.cooccur(rare, measure="odds_ratio"))
    assert "single case" not in str(la.cooccur(rare))


def test_pairs_make_no_one_table():
    result = la.cooccur(DATA, BOTH).test()
    assert {result.global_value, result.global_pvalue, result.pearson, result.cramers_v} == {None}
    assert "X²" not in str(result)
    for step, message in (
        (lambda: result.test("permutation"), "no one table"),
        (lambda: result.test(adjust="minP"), "no one table"),
        (lambda: result.test(groups=[BOTH]), "no one table"),
        (lambda: result.subgroups(DATA, "sex"), "many pairs"),
        (result.pooled, "already summed"),
        (lambda: result.local, "to_frame"),
        (lambda: result.plot("mosaic"), "no one table"),
        (lambda: result.intervals(prior=result.table), "earlier counts"),
        (lambda: la.cooccur(DATA, BOTH, given="sex", measure="z").intervals(), "'empirical'"),
    ):
        with pytest.raises(la.InputError, match=message):
            step()


def test_any_measure_has_drawn_intervals():
    frame = la.cooccur(DATA, BOTH, measure="z", min_count=20).intervals(rng=1).to_frame()
    table = la.Table.from_counts(np.sum(layers(*frame.row(0)[:2]), axis=0))
    alone = la.associate(table).intervals(rng=1)
    assert_allclose(
        frame.row(0)[4:7], [x[0, 0] for x in (alone.local, alone.low, alone.high)], atol=0.03
    )


@uneven
@pytest.mark.parametrize(
    "options",
    [
        {"columns": BOTH, "given": "sex", "min_count": 3},
        {"columns": "event", "by_length": True, "min_count": 0, "sort": "count"},
        {"columns": "event", "measure": "logdice", "min_count": 10_000},
    ],
)
def test_every_output(options, tmp_path):
    result = la.cooccur(DATA, **options).test().intervals("empirical")
    for ending in ("json", "csv", "xlsx", "html", "md", "tex", "docx"):
        result.save(tmp_path / f"result.{ending}")
    loaded = la.load(tmp_path / "result.json")
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))
    assert loaded.to_frame().equals(result.to_frame())
    assert "EB05" in result._repr_html_()


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["cells"][0].update(count=10_000),
        lambda saved: saved["cells"].append(saved["cells"][0]),
        lambda saved: saved["item_counts"][0][0].pop(),
        lambda saved: saved.update(n=7),
    ],
)
def test_a_damaged_file_is_refused(damage, tmp_path):
    saved = la.cooccur(DATA, BOTH, given="sex").to_dict()
    damage(saved)
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    with pytest.raises(la.InputError, match="damaged"):
        la.load(tmp_path / "saved.json")


def test_the_command_writes_a_signal_list_and_says_how_to_repeat_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pl.DataFrame(long(DATA)).with_columns(pl.col("drug").replace("d0", "=1+<b>$x$"))
    rows.write_csv("reports.csv")
    start = shlex.split("cooccur reports.csv drug event --case id --intervals empirical")
    text = printed(*start, "--output", "signals.xlsx", "--plot", "signals.svg")
    assert all(name in text for name in ("IC025", "ROR", "PRR", "EBGM", "EB05"))
    sheet = openpyxl.load_workbook("signals.xlsx")["Table 1"]
    assert {"Observed", "Expected", "IC025", "ROR", "PRR", "EBGM", "EB05"} <= {
        x.value for row in sheet["3:4"] for x in row
    }
    assert {x.data_type for x in sheet["A"] if x.value == "=1+<b>$x$"} == {"s"}
    first = printed(*start, "--sort", "count", "--format", "json", "--output", "page.html")
    assert "<b>$" not in (tmp_path / "page.html").read_text()
    (tmp_path / "saved.json").write_text(first)
    assert printed(*repeat_arguments(la.load("saved.json")), "--format", "json") == first


@uneven
def test_keeping_a_few_items_is_said_to_change_what_they_are_compared_with():
    rows = long(DATA)
    drug = next(filter(None, rows["drug"]))
    with pytest.warns(la.LocalassocWarning, match="compare those cases with each other"):
        kept = la.cooccur(rows, BOTH, case="id", where=f"drug = {drug}")
    assert kept.n == sum(drug in one for one in DATA["drug"])
    assert_allclose(kept.to_frame()["expected_count"], kept.to_frame()["count"])


@uneven
def test_binned_strata_are_said_to_leave_confounding():
    with pytest.warns(la.LocalassocWarning, match="'age' is allowed for only as 2 bins"):
        la.cooccur(DATA, BOTH, given="age", bins={"age": "quantile:2"})
