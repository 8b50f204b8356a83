"""What a table records of its data: the options, the unit, and every file."""

import doctest
import inspect

import duckdb
import pandas as pd
import polars as pl
import pytest

import localassoc as la
from localassoc._core.options.data import Counting, Reading
from localassoc._core.table import Origin
from localassoc._data.files import File

HALVES = {"a": ["x", "x", "y", "y"], "b": ["u", "u", "v", "v"], "w": [0.5, 0.5, 1.0, 2.0]}


def test_the_example_of_a_table_runs():
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(la.Table, globs={}):
        runner.run(example)
    assert runner.tries > 1
    assert not runner.failures


@pytest.mark.parametrize(
    ("function", "group"), [(la.read, Reading), (File, Reading), (la.tabulate, Counting)]
)
def test_options_come_from_their_group(function, group):
    assert set(group.__annotations__) <= set(inspect.signature(function).parameters)
    with pytest.raises(TypeError, match="'wieghts'"):
        function("data.csv", wieghts=1)


def test_preparing_holds_checked_options_that_are_not_defaults():
    assert la.tabulate(HALVES, bins={}, missing="DROP").origin.preparing == {}
    data = {**HALVES, "x": [1, 2, 3, 4]}
    origin = la.tabulate(data, weights=2, bins={3: "2"}, missing="Level", pool_below=1.0).origin
    expected = {"weights": "w", "bins": {"x": 2}, "missing": "level", "pool_below": 1}
    assert origin.preparing == expected
    assert origin.to_saved() == {
        "file": None,
        "read_options": {},
        **expected,
        "library": "polars",
        "files": [],
    }
    assert Origin.from_saved(origin.to_saved()).to_saved() == origin.to_saved()


def test_the_counts_of_a_cross_table_are_not_an_option(tmp_path):
    (tmp_path / "t.csv").write_text("a,u,v\nx,1,2\ny,3,4\n")
    origin = la.tabulate(la.read(tmp_path / "t.csv", crosstab=True)).origin
    assert (origin.read_options, origin.preparing) == ({"crosstab": True}, {})
    assert origin.to_saved()["weights"] == "count"
    assert Origin.from_saved(origin.to_saved()).to_saved() == origin.to_saved()


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pl.LazyFrame,
        lambda data: pl.LazyFrame(data).cast(pl.String),
        lambda data: duckdb.from_df(pd.DataFrame(data)),
        lambda data: pytest.importorskip("dask.dataframe").from_pandas(pd.DataFrame(data), 2),
    ],
)
def test_one_fractional_weight_decides_the_unit(make):
    table = la.tabulate(make(HALVES), weights="w")
    whole = la.tabulate(make({**HALVES, "w": [1.0, 0.0, 1.0, 2.0]}), weights="w")
    assert table.counts.tolist() == whole.counts.tolist() == [[1, 0], [0, 3]]
    assert whole.unit == (whole + whole).unit == "cases"
    kept = [table, whole + table, table + whole, la.tabulate(table, "a", pool_below=2)]
    assert {one.unit for one in kept} == {"weights"}


def test_the_unit_of_ready_counts():
    assert la.Table.from_counts([[1.0, 2], [3, 4]]).unit == "cases"
    halves = la.Table.from_counts([[0.5, 2], [3, 4]])
    assert halves.unit == (halves + halves).unit == "weights"
