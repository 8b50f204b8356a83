import datetime
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import localassoc as la
from localassoc._data.engines.lazy import EngineSource
from localassoc._data.prepare.prepare import prepare

ROWS = 600
ODD = ["^a.*$", "*", "a.b `c`", 'say "len"', "cases"]


@cache
def sample():
    rng = np.random.default_rng(0)
    x = rng.normal(size=ROWS).round(2)
    x[::50] = np.nan
    start = datetime.date(2024, 1, 1)
    return pa.table(
        {
            "a": rng.choice(np.array(["x", "y", "NA", None]), ROWS).tolist(),
            "b": rng.choice(np.array([2, 10, None]), ROWS).tolist(),
            "ok": rng.choice(np.array([True, False, None]), ROWS).tolist(),
            "x": x,
            "single": rng.choice([0.1, 0.7, 0.9], ROWS).astype(np.float32),
            "text": [f"{value:.1f}".replace(".", ",") for value in rng.random(ROWS)],
            "day": [start + datetime.timedelta(int(days)) for days in rng.integers(0, 99, ROWS)],
            "n": rng.integers(0, 5, ROWS),
            "negative": rng.integers(-1, 5, ROWS),
            **{name: rng.integers(1, 3, ROWS) for name in ODD},
        }
    )


@pytest.fixture(scope="module")
def cluster():
    """Workers in other processes, so that every step of a query must survive pickling."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(
    params=[
        "pandas",
        "polars",
        "lazy",
        "duckdb",
        "dask",
        pytest.param("spark", marks=pytest.mark.spark),
    ]
)
def frame(request):
    table = sample()
    if request.param == "dask":
        import dask
        import dask.dataframe as dd

        data = table.to_pandas(date_as_object=False).astype({"ok": "boolean"})
        with dask.config.set(scheduler=request.getfixturevalue("cluster")):
            yield dd.from_pandas(data, npartitions=3)
    elif request.param == "spark":
        plain = table.rename_columns([f"c{at}" for at in range(table.num_columns)])
        yield request.getfixturevalue("spark").createDataFrame(plain).toDF(*table.column_names)
    else:
        makers = {
            "pandas": pa.Table.to_pandas,
            "polars": pl.DataFrame,
            "lazy": lambda table: pl.DataFrame(table).lazy(),
            "duckdb": duckdb.from_arrow,
        }
        yield makers[request.param](table)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["a", "b", "ok"]},
        {"columns": ["a", "x", "day", "single"], "missing": "level", "weights": "n"},
        {"columns": ODD[:-1], "weights": ODD[-1]},
        {"columns": ["a", "x"], "bins": {"x": "quantile:3"}, "weights": "n", "missing": "level"},
        {"columns": ["single", "x"], "bins": {"single": [0, 0.1, 0.7, 1], "x": 4}},
        {"columns": ["a", "day"], "bins": {"day": ["2024-01-01", "2024-02-01", "2024-12-31"]}},
        {"columns": ["a", "text"], "bins": {"text": 3}, "weights": "n"},
    ],
    ids=["plain", "weighted", "odd names", "quantile", "edges", "dates", "text"],
)
def test_every_engine_gives_the_same_table(frame, options):
    expected = la.tabulate(sample(), **options)
    table = la.tabulate(frame, **options)
    if "day" in table.bins and table.bins["day"].kind == "datetime":
        # Dask has no type for a day.
        assert table.counts.tolist() == expected.counts.tolist()
    else:
        assert table == expected


@pytest.mark.parametrize(
    ("weights", "message"), [("negative", "-1"), ("b", "no weight"), ("x", "no weight|negative")]
)
def test_every_engine_refuses_bad_weights(frame, weights, message):
    with pytest.raises(la.InputError, match=f"'{weights}'.*({message})"):
        la.tabulate(frame, ["a"], weights=weights)


def test_rows_from_every_engine(frame):
    levels, codes, *_ = prepare(frame, ["a"], {}).load().labels("a")
    assert [levels[code] if code >= 0 else None for code in codes] == sample()["a"].to_pylist()


@pytest.mark.parametrize(
    "frame",
    ["lazy", "duckdb", "dask", pytest.param("spark", marks=pytest.mark.spark)],
    indirect=True,
)
def test_only_counts_come_back(frame, monkeypatch):
    collect, sizes = EngineSource.collect, []

    def measured(self, lazy):
        sizes.append(len(result := collect(self, lazy)))
        return result

    monkeypatch.setattr(EngineSource, "collect", measured)
    assert la.tabulate(frame, ["a", "x"], bins={"x": 2}, missing="level").n == ROWS
    assert 0 < max(sizes) <= 4 * 3


def test_declared_order_in_engines(cluster):
    import dask
    import dask.dataframe as dd

    dose = pd.Categorical(["low", "high", None], ["low", "mid", "high"], ordered=True)
    data = pd.DataFrame({"dose": dose, "b": [1, 2, 2]})
    lazy = pl.LazyFrame(
        {
            "dose": pl.Series(["low", "high", None], dtype=pl.Enum(["low", "mid", "high"])),
            "b": [1, 2, 2],
        }
    )
    with dask.config.set(scheduler=cluster):
        for frame in (lazy, duckdb.from_df(data), dd.from_pandas(data, npartitions=2)):
            assert la.tabulate(frame) == la.tabulate(data)


@pytest.mark.parametrize("dtype", [pa.float32(), pa.float64()])
def test_dask_floats_held_by_arrow(dtype):
    import dask.dataframe as dd

    values = pa.array([0.0, -0.0, np.nan, None, 0.1, 0.3, 0.7] * 2, dtype)
    table = pa.table({"x": values, "g": ["a"] * 14}).to_pandas(types_mapper=pd.ArrowDtype)
    data = dd.from_pandas(table, npartitions=3)
    counted = la.tabulate(data, missing="level")
    assert counted.levels["x"] == (0, 0.1, 0.3, 0.7, None)
    assert counted.values.tolist() == [4, 2, 2, 2, 4]
    assert la.tabulate(data, bins={"x": [0, 0.1, 0.3, 0.7]}).values.tolist() == [6, 2, 2]


def test_duckdb_intervals_are_text():
    data = duckdb.sql("FROM (VALUES (INTERVAL 1 DAY), (INTERVAL 2 MONTH), (INTERVAL 1 DAY)) t(x)")
    table = la.tabulate(data)
    assert (table.levels["x"], table.values.tolist()) == (("1 day", "2 months"), [2, 1])


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP", "TIMESTAMPTZ"])
def test_duckdb_infinite_dates(kind):
    days = "['-infinity', '2020-01-01', '2021-01-01', 'infinity', NULL]"
    data = duckdb.sql(f"SELECT unnest({days})::{kind} AS x")
    assert la.tabulate(data).levels["x"][::3] == ("-infinity", "infinity")
    for spec in (2, "quantile:2", "from:2020-06-01"):
        table = la.tabulate(data, bins={"x": spec})
        assert (table.values.tolist(), table.n_dropped) == ([2, 2], 1)
    assert la.tabulate(data, where="x > 2020-06-01").n == 2
    assert la.tabulate(data, where="x is not missing", levels={"x": {"infinity": None}}).n == 3


@pytest.mark.spark
def test_spark_columns_of_the_same_name(spark):
    data = spark.createDataFrame([("a", 1, "u"), ("b", 2, "u")], ["x", "x", "y"])
    assert la.tabulate(data).levels.columns == ("x (1)", "x (2)", "y")
    assert la.tabulate(data, [1, "y"]).levels[0] == (1, 2)


@pytest.mark.spark
@pytest.mark.parametrize(("zone", "hours"), [("Asia/Tokyo", 9), ("-03:30", -3.5)])
def test_spark_moments_are_on_the_clock_of_the_session(spark, zone, hours):
    before = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", zone)
    try:
        data = spark.range(48).selectExpr(
            "timestamp_seconds(1704067200 + id * 3600) AS at", "id < 20 AS early"
        )
        start = datetime.datetime(2024, 1, 1) + datetime.timedelta(hours=hours)
        clock = [start + datetime.timedelta(hours=at) for at in range(48)]
        local = {"at": clock, "early": [at < 20 for at in range(48)]}
        for spec in (3, "quantile:4", "from:2024-01-02"):
            assert la.tabulate(data, bins={"at": spec}) == la.tabulate(local, bins={"at": spec})
        assert la.tabulate(data, "early", where="at = 2024-01-02") == la.tabulate(
            local, "early", where="at = 2024-01-02"
        )
        result = la.associate(local, bins={"at": "from:2024-01-02"})
        assert result.subgroup_labels(data) == result.subgroup_labels(local)
    finally:
        spark.conf.set("spark.sql.session.timeZone", before)
