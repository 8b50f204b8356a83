"""Every engine learns the same edges and puts each value in the same bin."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl
import pytest

from localassoc._core.errors import InputError
from localassoc._data.bins import bin_codes, bin_index, learn, learn_array, learn_bins, summary

ENGINES = ["lazy", "pandas", "arrow", "duckdb", "dask"]


@pytest.fixture(params=[*ENGINES, pytest.param("spark", marks=pytest.mark.spark)])
def lazy(request, store):
    def make(**columns):
        frame = pl.DataFrame(columns).fill_nan(None).with_row_index("row").cast({"row": pl.Int64})
        if request.param not in ("pandas", "dask") or pl.Date not in frame.dtypes:
            return nw.from_native(store(frame, request.param)).lazy()
        import dask.dataframe as dd

        # Only Arrow's types give pandas a day.
        days = frame.to_pandas(use_pyarrow_extension_array=True)
        return nw.from_native(dd.from_pandas(days, 2) if request.param == "dask" else days).lazy()

    return make


def bins_of(frame, spec, weights=None):
    return learn_bins(frame, {"x": spec}, weights=weights, names={"x": "dose"})["x"]


def indexes(frame, bins):
    found = (
        frame.select("row", bin_index("x", bins, frame.implementation)).collect().sort("row")["x"]
    )
    return [None if gap else int(i) for i, gap in zip(found, found.is_null(), strict=True)]


@pytest.mark.parametrize("spec", [4, "width", "quantile:5", "kmeans:3", "kmeans", [-1, 0.1, 2]])
def test_weighted_rows_in_an_engine_equal_expanded_rows_in_memory(lazy, spec):
    rng = np.random.default_rng(1)
    x = np.r_[rng.normal(size=200).round(2), np.nan, np.inf, -np.inf, 99.0]
    w = np.r_[rng.integers(0, 4, 200), 2, 1, 1, 0]
    frame = lazy(x=x, w=w)
    bins = bins_of(frame, spec, "w")
    assert bins == learn_array(np.repeat(x, w), spec, name="dose")
    expected = [None if np.isnan(v) else c for v, c in zip(x, bin_codes(x, bins), strict=True)]
    assert indexes(frame, bins) == expected


def test_values_one_step_from_an_edge(lazy):
    edges = [0.1, 0.1 + 0.2, 1 / 3, 0.7]
    x = [np.nextafter(edge, side) for edge in edges for side in (-9, edge, 9)]
    frame = lazy(x=x)
    assert indexes(frame, bins_of(frame, edges)) == [-1, 0, 0, 0, 0, 1, 1, 1, 2, 2, 2, -1]


@pytest.mark.parametrize("spec", ["quantile:4", "kmeans:3"])
def test_long_columns_are_searched_in_passes_to_the_same_edges(lazy, spec, monkeypatch):
    rng = np.random.default_rng(2)
    x = np.r_[rng.lognormal(size=3000), np.zeros(2000), 1e12, np.inf, -np.inf]
    monkeypatch.setattr(learn, "EXACT_ROWS", 0)
    monkeypatch.setattr(summary, "_FEW_ROWS", 100)
    assert bins_of(lazy(x=x), spec) == learn_array(x, spec, name="dose")


def test_dates(lazy):
    frame = lazy(x=[date(2020, 2, 27) + timedelta(days) for days in range(5)] + [None])
    bins = bins_of(frame, 2)
    assert bins.labels == ("[2020-02-27,2020-02-29]", "(2020-02-29,2020-03-02]")
    assert indexes(frame, bins) == [0, 0, 0, 1, 1, None]
    assert indexes(frame, bins_of(frame, "quantile:9")) == [0, 1, 2, 3, 4, None]
    assert indexes(frame, bins_of(frame, "-inf,2020-02-28,2020-03-01")) == [0, 0, 1, 1, -1, None]


def test_datetimes(lazy):
    start = datetime(1969, 12, 31, 23, 59, 59, 999_998)
    frame = lazy(x=[start + timedelta(microseconds=step) for step in range(4)] + [None])
    bins = bins_of(frame, "quantile:2")
    assert bins.edges == (-2, -1, 1)
    assert indexes(frame, bins) == [0, 0, 1, 1, None]


def test_datetimes_are_cut_on_their_own_clock():
    paris = ZoneInfo("Europe/Paris")
    hours = [datetime(2020, 6, 1, hour, tzinfo=paris) for hour in range(4)]
    frame = nw.from_native(pl.LazyFrame({"row": range(4), "x": hours}))
    for spec in (["-inf", "2020-06-01T01:00", "inf"], ["-inf", "2020-05-31T23:00Z", "inf"]):
        assert bins_of(frame, spec).labels[0] == "[-inf,2020-06-01 01:00]"
        assert indexes(frame, bins_of(frame, spec)) == [0, 0, 1, 1]
    assert indexes(frame, bins_of(frame, 2)) == [0, 0, 1, 1]


def test_a_column_with_no_values_is_named(lazy):
    with pytest.raises(InputError, match="'dose' has no values"):
        bins_of(lazy(x=[np.nan, 1.0], w=[1, 0]), 3, "w")


def test_the_most_bins_allowed():
    x = np.arange(2000.0)
    frame = nw.from_native(pl.LazyFrame({"row": x, "x": x}))
    assert indexes(frame, bins_of(frame, 1000)) == list(x // 2)
