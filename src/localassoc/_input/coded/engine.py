"""Rows that stay in DuckDB, Dask or Spark, which code and count them on their own workers."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from localassoc._arrays import Floats
from localassoc._input.coded.layout import Coded, Layout
from localassoc._input.coded.store import Large, Plan, bin_places
from localassoc._input.counting import CASES
from localassoc._input.engines import EngineSource
from localassoc._input.labels import check_scalar
from localassoc._input.prepare import Prepared

# Columns with no more combinations of codes than this are counted by one plain group-by.
MOST_JOINT_CELLS = 1_000_000


class InEngine(Large):
    """Only the first rows, each column's totals and the tables' cells leave the engine."""

    def __init__(
        self,
        prepared: Prepared,
        source: EngineSource,
        first: Mapping[str, pl.Series],
        cases: pl.Series | None,
    ) -> None:
        super().__init__(prepared, first, cases)
        self._source = source

    def read(self, plan: Plan) -> None:
        self._plan = plan

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        yield self._fetched(self._coded(names), names, self._prepared.query.weights is not None)

    def count(self, layout: Layout) -> Floats:
        frame, engine = self._coded(layout.names), self._source.implementation
        if math.prod(layout.sizes.values()) > MOST_JOINT_CELLS:
            if self._source.is_dask:
                return _count_partitions(frame.to_native(), layout)
            if engine.is_duckdb() or engine.is_spark_like():
                in_sql = _in_duckdb if engine.is_duckdb() else _in_spark
                cells = nw.from_native(in_sql(frame.to_native(), layout)).group_by("cell")
                found = self._source.collect(cells.agg(nw.col(CASES).sum()))
                places, cases = (found[name].to_numpy() for name in ("cell", CASES))
                return np.bincount(places, cases, layout.starts[-1]).astype(np.float64)
        merged = frame.group_by(_keys(layout.names)).agg(nw.col(CASES).sum())
        return layout.count([self._fetched(merged, layout.names, True)])

    def _cases(self, name: str) -> Floats:
        check_scalar(name, self._first[name].dtype)
        # Numbers held as text are counted as they are spelled, and binned with their totals.
        cut = self._plan[name] and self._source.numbers(name)
        bins = {name: self._plan[name]} if cut else {}
        query = replace(self._prepared.query, columns=(name,), bins=bins)
        counted = self._source.count(query)
        stored, cases = counted.frame[query.keys[name]], counted.frame[CASES].to_numpy()
        if not cut:
            self._values[name] = stored
            return cases
        self._bins[name] = own = counted.bins[name]
        numbers = stored.cast(pl.Float64).to_numpy()
        places = bin_places(np.nan_to_num(numbers, nan=-1).astype(int), np.isnan(numbers), own)
        return np.bincount(places, cases, len(own.labels) + 2).astype(np.float64)

    def _coded(self, names: Sequence[str]) -> Any:
        """A lazy frame of codes and cases."""
        weights = self._prepared.query.weights
        numbers = None if weights is None else self._source.numbers(weights)
        codes = dict(zip(_keys(names), map(self._code, names), strict=True))
        cases = numbers[0] if numbers else nw.lit(1.0, nw.Float64)
        return self._source.select(**codes, **{CASES: cases})

    def _code(self, name: str) -> Any:
        codes = self.codes[name]
        if name in self._bins:
            return self._bin_code(name).cast(nw.Int32)
        # One test of membership for each bit, however many the levels.
        bits = [
            self._source.among(name, self._values[name], pl.Series(codes >> bit & 1 == 1))
            for bit in range(max(int(codes.max()).bit_length(), 1))
        ]
        terms = (one.cast(nw.Int32) * 2**bit for bit, one in enumerate(bits))
        return reduce(operator.add, terms).cast(nw.Int32)

    def _bin_code(self, name: str) -> Any:
        bins, codes, numbers = (
            self._bins[name],
            self.codes[name].tolist(),
            self._source.numbers(name),
        )
        assert numbers is not None
        value, (low, *inner, high) = numbers[0], bins.edges
        # From the code of a missing value, each edge that is passed moves to the next bin's.
        passed = [
            value >= low,
            *(value >= edge if bins.closed_left else value > edge for edge in inner),
            value > high,
        ]
        steps = np.diff([codes[-1], *codes[:-1]]).tolist()
        terms = (
            one.fill_null(False).cast(nw.Int32) * by for one, by in zip(passed, steps, strict=True)
        )
        return nw.sum_horizontal(*terms) + codes[-1]

    def _fetched(self, frame: Any, names: Sequence[str], weighted: bool) -> Coded:
        found = self._source.collect(frame if weighted else frame.drop(CASES))
        codes = {
            name: found[key].to_numpy().astype(self.codes[name].dtype)
            for name, key in zip(names, _keys(names), strict=True)
        }
        return Coded(codes, found[CASES].to_numpy() if weighted else None)


def _keys(names: Sequence[str]) -> list[str]:
    return [f"k{position}" for position in range(len(names))]


def _count_partitions(frame: Any, layout: Layout) -> Floats:
    from dask.delayed import delayed

    add_rows, keys, size = layout.counter(), _keys(layout.names), layout.starts[-1]

    def count(part: Any) -> Floats:
        cells = np.zeros(size)
        add_rows(
            cells, [part[key].to_numpy(np.uint32) for key in keys], part[CASES].to_numpy(float)
        )
        return cells

    # Added in pairs, so that no worker holds the cells of many partitions.
    task = delayed(count, pure=False)
    parts = list(map(task, frame.to_delayed()))
    while len(parts) > 1:
        pairs = [a + b for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts = pairs + parts[2 * len(pairs) :]
    return np.asarray(parts[0].compute())


def _recipes(layout: Layout) -> tuple[list[str], int]:
    """For each table: its first cell, then a column's position and stride for each of `order` axes.

    Each row is set against this list. A column of its own for each table would make a query that
    engines take minutes to plan.
    """
    order, recipes = max(map(len, layout.combinations)), []
    for start, _, axes in layout.plan():
        sizes = [size for _, size in axes]
        strides = [(column, math.prod(sizes[at + 1 :])) for at, (column, _) in enumerate(axes)]
        numbers = [start, *(number for pair in strides for number in pair)]
        recipes.append(",".join(map(str, numbers + [0, 0] * (order - len(axes)))))
    return recipes, order


def _cell(order: int, base: int) -> str:
    """SQL for a row's cell, where arrays count from `base`."""
    places = range(base + 1, base + 2 * order, 2)
    terms = (f"codes[recipe[{at}] + {base}] * CAST(recipe[{at + 1}] AS BIGINT)" for at in places)
    return f"recipe[{base}] + {' + '.join(terms)} AS cell"


def _in_duckdb(relation: Any, layout: Layout) -> Any:
    recipes, order = _recipes(layout)
    listed = f"unnest(CAST('[[{'],['.join(recipes)}]]' AS BIGINT[][])) AS recipe"
    rows = relation.project(f"[{', '.join(_keys(layout.names))}] AS codes, {CASES}")
    return rows.project(f"codes, {CASES}, {listed}").project(f"{_cell(order, 1)}, {CASES}")


def _in_spark(frame: Any, layout: Layout) -> Any:
    recipes, order = _recipes(layout)
    listed = f"explode(array(array({'),array('.join(recipes)}))) AS recipe"
    rows = frame.selectExpr(f"array({', '.join(_keys(layout.names))}) AS codes", CASES)
    return rows.selectExpr("codes", CASES, listed).selectExpr(_cell(order, 0), CASES)
