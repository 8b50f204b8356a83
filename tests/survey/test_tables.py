import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import printed, repeat_arguments, report_of

import localassoc as la

PAIR = ["race", "high_cholesterol"]
FORMS = ["csv", "parquet", "pandas", "lazy", "duckdb", "dask"]
FLAGS = ["--survey-weights", "weight", "--strata", "stratum", "--clusters", "psu"]


def figures(data, columns=None, **options):
    result = la.associate(data, columns, **options).test()
    return [result.n, result.global_pvalue, *result.pvalue.ravel(), *result.to_frame()["d_se"]]


@pytest.fixture(params=[*FORMS, pytest.param("spark", marks=pytest.mark.spark)])
def held(request, store):
    return lambda rows: store(rows, request.param)


def test_every_engine_gives_the_same(nhanes, full, held):
    rows = nhanes.with_columns(text=pl.col("weight").cast(pl.String))
    data = held(rows)
    for options in (
        {"design": full, "where": "site != 751"},
        {"design": replace(full, weights="text", clusters=None), "bins": {"race": [0, 2, 4]}},
        {"design": la.Design(weights="weight"), "where": "sex = 2", "bins": {"race": "quantile:2"}},
        {"design": la.Design(clusters="site")},
    ):
        assert_allclose(figures(data, PAIR, **options), figures(rows, PAIR, **options), 1e-9)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("weight", None, "has no survey weight.*weight is not missing"),
        ("weight", -1.0, "-1.*must be 0 or an ordinary positive"),
        ("weight", np.inf, "inf"),
        ("psu", None, r"'psu'.* has no cluster \(1 of the rows"),
        ("stratum", None, "has no stratum"),
    ],
)
def test_a_bad_design_value_is_named(nhanes, full, held, column, value, message):
    rows = nhanes.head(500).clone()
    rows[7, column] = value
    with pytest.raises(la.InputError, match=message):
        la.tabulate(held(rows), PAIR, design=full)


def test_the_advice_on_a_missing_cluster_works(nhanes, full):
    extra = nhanes.head(3).with_columns(psu=None, weight=None)
    found = figures(pl.concat([nhanes, extra]), PAIR, design=full, where="psu is not missing")
    assert_allclose(found, figures(nhanes, PAIR, design=full))


def test_batches_are_merged_into_sums(nhanes, full, tmp_path, monkeypatch):
    from localassoc._data.engines import local as counting
    from localassoc._data.prepare import prepare

    expected = figures(nhanes, PAIR, design=full)
    monkeypatch.setattr(counting, "_MOST_PENDING", 1)
    nhanes.write_csv(tmp_path / "rows.csv")
    prepared = prepare.Dataset(tmp_path / "rows.csv", {"design": full}).prepare(
        PAIR, takes_design=True
    )
    assert len(prepared.counted().frame) < len(nhanes) / 10
    assert_allclose(figures(tmp_path / "rows.csv", PAIR, design=full), expected)


@pytest.mark.parametrize("clusters", ["psu", None])
def test_parts_add_up_to_the_whole(nhanes, full, clusters):
    design = replace(full, clusters=clusters)
    parts = nhanes.sort("race", "stratum", descending=True).iter_slices(1500)
    total = sum(la.tabulate(part, PAIR, design=design) for part in parts)
    assert total.n_dropped == 745
    assert_allclose(figures(total), figures(nhanes, PAIR, design=design))


def test_tables_that_would_add_wrongly_do_not(nhanes, full, tmp_path):
    table, rows = la.tabulate(nhanes, PAIR, design=full), la.Design(weights="weight")
    with pytest.raises(la.InputError, match="same design"):
        la.tabulate(nhanes, PAIR) + table
    with pytest.raises(la.InputError, match="count twice"):
        sum(la.tabulate(nhanes, PAIR, design=rows, where=f"sex = {sex}") for sex in (1, 2))
    la.associate(table).save(tmp_path / "saved.json")
    with pytest.raises(la.InputError, match="labels of its clusters"):
        la.load(tmp_path / "saved.json").table + table


@pytest.mark.parametrize(
    "options",
    [{}, {"where": "sex = 2"}, {"levels": {"race": {1: 4, 3: None}}}, {"pool_below": 1700}],
)
def test_a_table_is_prepared_as_its_rows_are(nhanes, full, options):
    table = la.tabulate(nhanes, ["sex", "race", "age"], design=full)
    expected = figures(nhanes, ["age", "race"], design=full, **options)
    assert_allclose(figures(table, ["age", "race"], **options), expected)


def test_thresholds_count_rows_and_not_weight(nhanes, full):
    assert la.tabulate(nhanes, PAIR, design=full, pool_below=1500).levels[0] == (1, 2, "(other)")
    result = la.associate(nhanes, PAIR, design=full, min_count=200)
    assert sorted(result.to_frame()["rows"]) == [250, 387, 412, 1302, 2282, 3063]


def test_rows_of_no_weight_are_outside_the_domain(nhanes, full):
    rows = nhanes.with_columns(pl.col("weight") * (pl.col("sex") - 1))
    assert_allclose(
        figures(rows, PAIR, design=full), figures(nhanes, PAIR, design=full, where="sex=2")
    )
    assert "4,247 rows of weight 0" in " ".join(la.tabulate(rows, PAIR, design=full).notes)


def test_a_design_column_is_analysed_only_by_name(nhanes, full):
    assert la.tabulate(nhanes.drop("site"), design=full).columns == tuple(nhanes.columns[3:7])
    assert la.associate(nhanes, ["stratum", "sex"], design=full).test().global_pvalue > 0


def test_structural_zeros_make_a_domain(nhanes, full):
    with pytest.warns(la.LocalassocWarning, match="hold 1,001 of the cases"):
        result = la.associate(
            nhanes, ["age", "race"], design=full, structural_zeros=[("(0,19]", 1)]
        )
    result = result.test().intervals()
    assert np.isnan(result.pvalue).sum() == np.isnan(result.low).sum() == 1


@pytest.mark.filterwarnings("ignore:The odds ratios differ")
@pytest.mark.parametrize("pooled", [False, True])
def test_a_saved_result_is_tested_again(nhanes, full, tmp_path, pooled):
    rows = nhanes.with_columns(psu=pl.format("patient {}", "psu"))
    result = la.associate(rows, PAIR, given="sex", design=full, min_count=30)
    result = (result.pooled() if pooled else result).test().intervals()
    result.save(tmp_path / "saved.json")
    loaded = la.load(tmp_path / "saved.json")
    assert (repr(loaded), loaded.to_dict()) == (repr(result), result.to_dict())
    again = loaded.test().intervals()
    assert_allclose([again.pvalue, again.low], [result.pvalue, result.low])
    assert result.to_dict()["format_version"] == 2
    assert la.associate(rows, PAIR).to_dict()["format_version"] == 1
    assert "patient" not in (tmp_path / "saved.json").read_text()


@pytest.mark.parametrize("key", ["weights", "squares", "cell", "group", "units", "rows"])
def test_damaged_sums_are_refused(nhanes, full, tmp_path, key):
    saved = la.associate(nhanes, PAIR, design=full).to_dict()
    saved["sample"][key][0] = 0 if key == "rows" else 99
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    with pytest.raises(la.InputError, match="damaged"):
        la.load(tmp_path / "saved.json")


def test_the_command_shows_the_design_and_repeats_it(path, tmp_path):
    printed("analyze", path, *PAIR, *FLAGS, "--output", str(tmp_path / "a.json"))
    result = la.load(tmp_path / "a.json")
    for text in ("7,846 rows", "255,345,910", "16 df", "Effective N = 4,370", "p = 0.059"):
        assert text in repr(result)
    report = report_of(result)
    assert "31 clusters (psu) in 15 strata (stratum)" in report.methods
    assert "p = 0.059" in printed(*repeat_arguments(result))


@pytest.mark.parametrize(
    "call",
    [
        *(
            lambda result, name=name: result.test(name)
            for name in ("exact", "permutation", "asymptotic")
        ),
        *(lambda result, name=name: result.test(adjust=name) for name in ("minP", "discrete")),
        lambda result: result.intervals("bootstrap"),
        lambda result: result.subgroups(result.table, "sex"),
    ],
)
def test_methods_for_independent_cases_refuse(nhanes, full, call):
    with pytest.raises(la.InputError, match=r"independent cases.*(Use|use|Adjust by) "):
        call(la.associate(nhanes, PAIR, design=full))


def test_other_refusals_say_what_to_use(nhanes, full):
    for message, call in {
        "Use associate": lambda: la.associate_kernel(nhanes, ["race", "sex"], design=full),
        "quantile:4": lambda: la.tabulate(nhanes, PAIR, design=full, bins={"race": "mdl"}),
        "la.Design": lambda: la.associate(nhanes, PAIR, weights="weight").test(),
        "needs a design": lambda: la.associate(nhanes, PAIR).test("design"),
        "one row for each case": lambda: la.tabulate(nhanes, PAIR, weights="sex", design=full),
        "already counted": lambda: la.tabulate(la.tabulate(nhanes, PAIR), design=full),
        "at least one": la.Design,
        "name one column": lambda: la.Design(weights=nhanes["weight"]),
        "takes la.Design": lambda: la.tabulate(nhanes, PAIR, design="weight"),
        "twice": lambda: la.tabulate(nhanes, PAIR, design=replace(full, strata="psu")),
        "too few clusters": lambda: la.associate(
            nhanes, PAIR, design=la.Design(clusters="sex")
        ).test(),
    }.items():
        with pytest.raises(la.InputError, match=message):
            call()


def test_a_single_cluster_is_named_and_remedied_on_a_table(nhanes, full):
    table = la.tabulate(nhanes.filter(pl.col("site") != 752), PAIR, design=full)
    with pytest.raises(la.InputError, match=r"Stratum 75 of 'stratum'.*`single_cluster`"):
        la.associate(table)
    assert la.associate(table, design=replace(full, single_cluster="centered")).test().global_pvalue


def test_few_degrees_of_freedom_are_warned_of(nhanes, full):
    with pytest.warns(la.LocalassocWarning, match="only 4 degrees of freedom"):
        la.associate(nhanes, ["age", "sex"], design=full, where="stratum < 79").test()
