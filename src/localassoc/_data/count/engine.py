"""Rows that stay in DuckDB, Dask or Spark, which code them and count them on their workers."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from localassoc._core.arrays import Counts, Floats
from localassoc._core.errors import InputError
from localassoc._data.count.sample import Units
from localassoc._data.count.store import (
    BATCH_VALUES,
    DIGITS,
    MOST_TOTALLED,
    MOST_VALUES,
    Coded,
    Large,
    Layout,
    LikeAnId,
    Sampled,
    TooManyValues,
    bin_places,
    places_among,
)
from localassoc._data.describe.column import DEFAULT_BINS, MOST_LABELS
from localassoc._data.describe.ids import ID
from localassoc._data.describe.rows import Rows
from localassoc._data.engines.lazy import EngineSource, summed_in_tree
from localassoc._data.engines.local import CASES, SQUARES, WEIGHT, CountQuery
from localassoc._data.prepare.prepare import Prepared
from localassoc._data.values.labels import check_scalar

# Columns with no more combinations of codes than this are counted by one plain group-by.
MOST_JOINT_CELLS = 1_000_000


class InEngine(Large):
    """The engine gives each column's totals, and then the cells of all the tables at once."""

    def __init__(self, prepared: Prepared, source: EngineSource, first: Rows) -> None:
        super().__init__(prepared, first)
        self._source, self._units = source, Units(prepared)
        if sampling := prepared.query.sampling:
            merged = source.count(CountQuery((), None, {}, sampling=sampling)).frame
            self._units.add(merged.to_dict())
            self.sample, self._groups = self._units.sample()
            if WEIGHT in sampling:
                self._source = source.filter(self._survey_weight() > 0)

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        frame, query = self._coded(names, with_design=True), self._prepared.query
        if not self._source.implementation.is_duckdb():
            if query.sampling or self._numeric.keys() & names:
                # These rows come to this process all at once, so equal ones are merged first.
                sums = [key for key in (CASES, WEIGHT, SQUARES) if key in frame.columns]
                keys = [key for key in frame.columns if key not in sums]
                frame = frame.group_by(keys).agg(nw.col(sums).sum())
            elif query.weights is None:
                frame = frame.drop(CASES)
            yield self._as_coded(self._source.collect(frame), names)
            return
        relation = (frame.drop(CASES) if query.weights is None else frame).to_native()
        reader = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
        for batch in reader(BATCH_VALUES // len(names)):
            yield self._as_coded(pl.DataFrame(batch), names)

    def count(self, layout: Layout) -> Floats:
        names, source = layout.names, self._source
        if source.is_dask:
            cells = _count_partitions(self._stored(names), self._expressions(names), layout)
        elif math.prod(layout.sizes.values()) <= MOST_JOINT_CELLS:
            merged = self._coded(names).group_by(_keys(names)).agg(nw.col(CASES).sum())
            cells = layout.count([self._as_coded(source.collect(merged), names)])
        elif source.implementation.is_spark_like():
            occupied = source.collect(nw.from_native(_count_in_spark(self._coded(names), layout)))
            cells = np.zeros(layout.starts[-1])
            cells[occupied["cell"].to_numpy()] = occupied[CASES].to_numpy()
        else:
            # DuckDB runs in this process, where NumPy counts its codes many times as fast.
            cells = super().count(layout)
        self._check_totals(layout, cells)
        return cells

    def _check_totals(self, layout: Layout, cells: Floats) -> None:
        """Refuse a frame whose tables disagree with the totals from an earlier run of its query."""
        places = {
            name: (table, axis)
            for names, table in zip(layout.combinations, layout.tables(cells, True), strict=True)
            for axis, name in enumerate(names)
        }
        for name, (table, axis) in places.items():
            margin = table.sum(tuple(other for other in range(table.ndim) if other != axis))
            earlier = np.bincount(self.codes[name], self._totals[name], len(margin))
            if not np.allclose(margin, earlier, rtol=1e-9, atol=0):
                raise InputError(
                    f"Column {name!r} had other values when the frame was read again. If its query "
                    "samples, or its data is changing, cache or collect the frame first."
                )

    def _cases(self, name: str) -> Floats:
        check_scalar(name, self.first.stored[name].dtype)
        use, source = self._uses[name], self._source
        # Numbers held as text are counted as they are spelled, and binned with their totals.
        is_typed, spec = source.numbers(name) is not None, self._specs[name]
        if use.reading == "quartiles" and spec is None:
            if is_typed and self.first.is_numeric(name):
                many = len(source.distinct(name, MOST_TOTALLED + 1)) > MOST_TOTALLED
                spec = DEFAULT_BINS if many else None
            elif not use.named and self._has_too_many_labels(name):
                raise LikeAnId(f"{ID} or free text")
        bins = {name: spec} if is_typed and spec is not None else {}
        query = replace(self._prepared.query, columns=(name,), bins=bins, sampling={})
        counted = source.count(query)
        stored, cases = counted.frame[query.keys[name]], counted.frame[CASES].to_numpy()
        if not bins:
            self._values[name] = stored
            return cases
        self._bins[name] = learned = counted.bins[name]
        numbers = stored.cast(pl.Float64).to_numpy()
        places = bin_places(np.nan_to_num(numbers, nan=-1).astype(int), np.isnan(numbers), learned)
        return np.bincount(places, cases, len(learned.labels) + 2).astype(np.float64)

    def _has_too_many_labels(self, name: str) -> bool:
        """Tell whether a column is past `MOST_LABELS`. Ask only if most first rows differ."""
        if not self.first.has_more_values_than(name, len(self.first) // 2):
            return False
        return self._source.distinct(name, MOST_LABELS + 2).count() > MOST_LABELS

    def _n_whole_numbers(self, name: str) -> int:
        numbers = self._source.numbers(name)
        assert numbers is not None
        values = self._source.stored([name]).select(value=numbers[0]).drop_nulls().unique()
        values = values.with_columns(fraction=(nw.col("value") % 1).abs())
        totals = values.select(n=nw.len(), fraction=nw.col("fraction").max())
        count, fraction = self._source.collect(totals).row(0)
        return 0 if fraction else int(count)

    def _coded(self, names: Sequence[str], *, with_design: bool = False) -> Any:
        """A lazy frame of codes and cases, and if asked, the design's columns by working name."""
        sampling = self._prepared.query.sampling if with_design else {}
        design = {key: self._source.column(name) for key, name in sampling.items()}
        if WEIGHT in design:
            design |= {WEIGHT: (weight := self._survey_weight()), SQUARES: weight * weight}
        frame = self._stored(list(dict.fromkeys([*names, *sampling.values()])))
        return frame.select(**self._expressions(names), **design)

    def _survey_weight(self) -> Any:
        numbers = self._source.numbers(self._prepared.query.sampling[WEIGHT])
        assert numbers is not None
        return numbers[0]

    def _stored(self, names: Sequence[str]) -> Any:
        weights = self._prepared.query.weights
        names = [self._numeric[name][0] if name in self._numeric else name for name in names]
        return self._source.stored([*dict.fromkeys(names), *([] if weights is None else [weights])])

    def _expressions(self, names: Sequence[str]) -> dict[str, Any]:
        """Make the expressions for these columns' codes, and for each row's cases."""
        weights = self._prepared.query.weights
        numbers = None if weights is None else self._source.numbers(weights)
        codes = dict(zip(_keys(names), map(self._code, names), strict=True))
        return {**codes, CASES: numbers[0] if numbers else nw.lit(1.0, nw.Float64)}

    def _code(self, name: str) -> Any:
        """Make the expression for a column's codes."""
        if name in self._numeric:
            return self._number(*self._numeric[name])
        codes = self.codes[name]
        if name in self._bins:
            return self._bin_code(name).cast(nw.Int32)
        # One test of membership for each bit, however many the levels.
        bits = [
            self._source.among(name, self._values[name], pl.Series(codes >> bit & 1 == 1))
            for bit in range(max(int(codes.max()).bit_length(), 1))
        ]
        terms = (is_set.cast(nw.Int32) * 2**bit for bit, is_set in enumerate(bits))
        return reduce(operator.add, terms).cast(nw.Int32)

    def _number(self, name: str, middle: float | None) -> Any:
        """Make the expression for a column's numbers, or for its text if it holds them as text.

        Dask and Spark send all their values at once, so they round them if there are many.
        """
        source = self._source
        if (numbers := source.numbers(name)) is None:
            return source.column(name)
        value = numbers[0].cast(nw.Float64)
        if source.implementation.is_duckdb() or name not in self._bins:
            return value
        if middle is None:
            if len(source.distinct(name, MOST_VALUES + 3)) > MOST_VALUES + 2:
                raise TooManyValues
            return value
        distance = value - middle
        magnitude = distance.abs().clip(1e-300, 1e300).log(10).floor().cast(nw.Float64)
        step = ((magnitude + 1 - DIGITS) * math.log(10)).exp()
        return (distance / step + 0.5).floor() * step + middle

    def _bin_code(self, name: str) -> Any:
        """Make the expression for a binned column's codes."""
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
            is_past.fill_null(False).cast(nw.Int32) * step
            for is_past, step in zip(passed, steps, strict=True)
        )
        return nw.sum_horizontal(*terms) + codes[-1]

    def _as_coded(self, rows: pl.DataFrame, names: Sequence[str]) -> Coded:
        """Turn rows that were fetched from `_coded` into a batch."""
        codes = {
            name: self._fetched(name, rows[key])
            for name, key in zip(names, _keys(names), strict=True)
        }
        cases, weights, squares = (
            rows[key].to_numpy() if key in rows.columns else None
            for key in (CASES, WEIGHT, SQUARES)
        )
        sampling = self._prepared.query.sampling
        if not sampling or sampling.keys() - set(rows.columns):
            return Coded(codes, cases)
        group = self._groups.take(self._units.place(rows.to_dict()))
        sums = (cases, cases) if weights is None else (weights, squares)
        return Coded(codes, cases, Sampled(group, *sums))

    def _fetched(self, name: str, column: pl.Series) -> Counts:
        """Turn a fetched column into its codes or its numbers."""
        if name not in self._numeric:
            return column.to_numpy().astype(self.codes[name].dtype)
        name = self._numeric[name][0]
        if self._source.numbers(name):
            return column.cast(pl.Float64).to_numpy()
        return self._numbers_of_values(name)[places_among(column, self._values[name])]


def _keys(names: Sequence[str]) -> list[str]:
    return [f"k{position}" for position in range(len(names))]


def _count_partitions(stored: Any, expressions: Mapping[str, Any], layout: Layout) -> Floats:
    """Count the cells partition by partition: Dask takes minutes to plan many columns."""
    from dask.delayed import delayed

    add_rows, keys, size = layout.counter(), _keys(layout.names), layout.starts[-1]

    def count(part: Any) -> Any:
        cells, coded = np.zeros(size), nw.from_native(part).select(**expressions).to_native()
        add_rows(
            cells, [coded[key].to_numpy(np.uint32) for key in keys], coded[CASES].to_numpy(float)
        )
        return cells

    parts = list(map(delayed(count, pure=False), stored.to_native().to_delayed()))
    # Added in pairs, so that no worker holds the cells of many partitions.
    return np.asarray(summed_in_tree(parts, operator.add, 2))


def _count_in_spark(coded: Any, layout: Layout) -> Any:
    """A Spark frame of the cases in each occupied cell. It needs no Python on the executors.

    Each row is set against a list that has, for each table, its first cell and then each axis's
    column and stride. An expression for each table would make a query too large to plan.
    """
    order, tables = max(map(len, layout.combinations)), []
    for start, _, axes in layout.plan():
        numbers = [start]
        for at, (column, _) in enumerate(axes):
            numbers += [column, math.prod(size for _, size in axes[at + 1 :])]
        tables.append(",".join(map(str, numbers + [0, 0] * (order - len(axes)))))
    listed = f"explode(from_json('[[{'],['.join(tables)}]]', 'array<array<bigint>>')) AS t"
    terms = (f"codes[CAST(t[{at}] AS INT)] * t[{at + 1}]" for at in range(1, 2 * order, 2))
    return (
        coded.to_native()
        .selectExpr(f"array({', '.join(_keys(layout.names))}) AS codes", CASES)
        .selectExpr("codes", CASES, listed)
        .selectExpr(f"t[0] + {' + '.join(terms)} AS cell", CASES)
        .groupBy("cell")
        .sum(CASES)
        .toDF("cell", CASES)
    )
