"""Where coded rows come from: memory, or data that is too large for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from localassoc._core.arrays import Bools, Counts, Floats, Ints
from localassoc._core.errors import InputError
from localassoc._core.table import Bins
from localassoc._core.table.sample import Sample
from localassoc._data.describe.column import DEFAULT_BINS, Use, measurements
from localassoc._data.describe.ids import ID, could_number_rows, is_named_as_id
from localassoc._data.describe.rows import Rows
from localassoc._data.prepare.prepare import Prepared
from localassoc._data.values.labels import check_level_count, encode_values, is_text

# About so many values are asked of an engine at a time.
BATCH_VALUES = 2_000_000
# A measurement with no more values than this is totalled value by value, and cut afterwards.
MOST_TOTALLED = 1000
# So few rows are counted into as many tables at a time as give this many keys.
_FEW_ROWS, _BLOCK_KEYS = 2000, 2**15
# Tables share a pass over the rows if the table of all their columns has no more cells than this.
_JOINT_CELLS = 2**11
# Held columns are totalled ahead of their use until their totals have so many rows in all.
_MOST_READY = 100_000
# A column that is counted by its numbers is rounded to so many digits past so many values.
DIGITS, MOST_VALUES = 4, 200_000


class Sampled(NamedTuple):
    """The groups and survey weights of some rows."""

    # Each row's group in the `Sample`.
    group: Ints
    # The sums of each row's survey weights and of their squares; None if every weight is 1.
    weights: Floats | None
    squares: Floats | None

    def take(self, rows: Bools) -> "Sampled":
        """Keep some of the rows."""
        weights, squares = (None if sums is None else sums[rows] for sums in self[1:])
        return Sampled(self.group[rows], weights, squares)


def sampled(group: Ints, weights: Floats | None) -> Sampled:
    """Make the design of rows that are one case each."""
    return Sampled(group, weights, None if weights is None else weights**2)


@dataclass(frozen=True)
class Coded:
    """Some rows: for each column, positions in its levels, and one past them where missing."""

    codes: Mapping[str, Counts]
    # The number of cases that each row stands for, if not one.
    weights: Floats | None
    design: Sampled | None = None


class LikeAnId(Exception):
    """A column has too many values to be worth totalling. The message is the evidence."""


class TooManyValues(Exception):
    """A column has more than `MOST_VALUES` different numbers."""


@dataclass(frozen=True)
class Layout:
    """The places of many tables in one flat array. Each axis ends with the missing values."""

    combinations: Sequence[Sequence[str]]
    # The number of codes of each column that is in use.
    sizes: Mapping[str, int]
    # Each table's first cell, and then the number of cells.
    starts: Sequence[int]

    @classmethod
    def of(cls, combinations: Sequence[Sequence[str]], sizes: Mapping[str, int]) -> Self:
        """The layout for columns with these numbers of codes."""
        used = {name: sizes[name] for names in combinations for name in names}
        cells = (math.prod(map(used.__getitem__, names)) for names in combinations)
        return cls(combinations, used, list(accumulate(cells, initial=0)))

    @property
    def names(self) -> list[str]:
        """The columns in use."""
        return list(self.sizes)

    def plan(self) -> list[tuple[int, int, list[tuple[int, int]]]]:
        """Each table's first cell, its end, and for each axis a position in `names` and a size."""
        axes = {name: (at, size) for at, (name, size) in enumerate(self.sizes.items())}
        return [
            (start, end, [axes[name] for name in names])
            for names, (start, end) in zip(self.combinations, pairwise(self.starts), strict=True)
        ]

    def counter(self) -> Callable[[Floats, Sequence[Counts], Floats | None], None]:
        """A function that adds rows to the cells, given their codes in the order of `names`.

        It refers to nothing but NumPy, so that it can be sent to workers that lack this package.
        """
        # Neighbouring tables, with the size of each column that any of them has.
        runs: list[tuple[dict[int, int], list[Any]]] = []
        for start, end, axes in self.plan():
            if not runs or math.prod((runs[-1][0] | dict(axes)).values()) > _JOINT_CELLS:
                runs.append(({}, []))
            runs[-1][0].update(axes)
            runs[-1][1].append((start, end, axes))

        def count(codes: Any, weights: Any, axes: Any) -> Any:
            (first, _), *others = axes
            n_cells = math.prod(size for _, size in axes)
            keys = codes[first].astype(np.min_scalar_type(n_cells))
            for column, size in others:
                keys *= size
                keys += codes[column]
            return np.bincount(keys, weights, n_cells)

        def add_rows(cells: Any, codes: Any, weights: Any) -> None:
            for sizes, tables in runs:
                rows, cases = codes, weights
                if weights is None and len(tables) > 1 and len(codes[0]) > 10 * _JOINT_CELLS:
                    # One pass counts their joint table, whose cells then stand in for the rows.
                    grid = np.indices(list(sizes.values()), np.uint16).reshape(len(sizes), -1)
                    rows = dict(zip(sizes, grid, strict=True))
                    cases = count(codes, None, sizes.items())
                for start, end, axes in tables:
                    cells[start:end] += count(rows, cases, axes)

        return add_rows

    def count(self, batches: Iterable[Coded]) -> Floats:
        """Count the cases in every cell."""
        cells, counter = np.zeros(self.starts[-1]), cache(self.counter)
        for batch in batches:
            codes = [batch.codes[name] for name in self.sizes]
            is_short = 0 < len(codes[0]) <= _FEW_ROWS and len(set(map(len, self.combinations))) == 1
            (self._add_few_rows if is_short else counter())(cells, codes, batch.weights)
        return cells

    def _add_few_rows(self, cells: Floats, codes: Sequence[Counts], weights: Floats | None) -> None:
        """Count into many tables at once, since calling NumPy for each would take most time."""
        position = {name: at for at, name in enumerate(self.sizes)}
        columns = np.array([position[name] for names in self.combinations for name in names])
        columns = columns.reshape(len(self.combinations), -1)
        sizes, starts = np.array(list(self.sizes.values())), np.array(self.starts)
        matrix, step = np.array(codes, dtype=np.intp), _BLOCK_KEYS // len(codes[0])
        for at in range(0, len(columns), step):
            first, *others = columns[at : at + step].T
            keys, bounds = matrix[first], starts[at : at + step + 1]
            for column in others:
                keys *= sizes[column, None]
                keys += matrix[column]
            keys += bounds[:-1, None] - bounds[0]
            repeated = None if weights is None else np.tile(weights, len(keys))
            block = cells[bounds[0] : bounds[-1]]
            block += np.bincount(keys.ravel(), repeated, len(block))

    def tables(self, cells: Counts, with_missing: bool) -> list[Counts]:
        """Cut the flat array of cells into its tables."""
        tables = [
            cells[start:end].reshape(*map(self.sizes.__getitem__, names))
            for names, (start, end) in zip(self.combinations, pairwise(self.starts), strict=True)
        ]
        return tables if with_missing else [table[(slice(-1),) * table.ndim] for table in tables]


class Store(ABC):
    """Rows that can be gone through as codes, once the codes of each column have been kept."""

    # Under a design: the strata and clusters of all the rows, with their sums of weights.
    sample: Sample | None = None

    @abstractmethod
    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        """Give the rows of these columns."""

    @abstractmethod
    def examples(self, names: Sequence[str]) -> Coded:
        """Give the same rows on every call: all that are held, or else the first."""

    def count(self, layout: Layout) -> Floats:
        """Count the cases in every cell."""
        return layout.count(self.batches(layout.names))


class Columns(Store):
    """A store of the data's own columns. Each is described from its totals, and then kept."""

    def __init__(self, first: Rows | None) -> None:
        # The rows of `examples` as they were stored. Reading them adds no notes.
        self.first = first and first.quiet()
        # For each column that is kept, the code of each row of its totals.
        self.codes: dict[str, Counts] = {}
        # For each name that `as_numbers` gave: its column, and what it may be rounded about.
        self._numeric: dict[str, tuple[str, float | None]] = {}

    def read(self, uses: Mapping[str, Use]) -> None:
        """Get ready to give the totals of these columns."""

    @abstractmethod
    def totals(self, name: str) -> Rows:
        """Give one column, in rows that together stand for all the cases."""

    def keep(self, name: str, codes: Counts) -> None:
        """Keep a column, given the code of each row of its totals."""
        self.codes[name] = codes

    def as_numbers(self, name: str, middle: float | None) -> str:
        """Give the name under which `batches` has a binned column's numbers, NaN where missing.

        With a `middle`, an engine may round them about it before it sends them.
        """
        key = f"\0{name}"
        self._numeric[key] = name, middle
        return key

    @abstractmethod
    def cut(self, name: str, bins: Bins) -> None:
        """Code a binned column by other bins."""


class Held(Columns):
    """Rows in memory, or the cells of a table that stand in for them."""

    def __init__(self, rows: Rows | None, weights: Floats | None, design: Sampled | None) -> None:
        super().__init__(rows)
        self._rows, self._weights, self._design = rows, weights, design
        # Each row's place among a column's totals, if they are merged.
        self._places: dict[str, Counts | None] = {}
        # The totals that `read` made, until they are asked for.
        self._ready: dict[str, Rows] = {}

    def read(self, uses: Mapping[str, Use]) -> None:
        # A pass over rows empties the processor's cache, so describing is quicker after them all.
        room = _MOST_READY
        for name in uses:
            with suppress(InputError):  # `totals` raises it again, for this column alone.
                if room > 0 and (totals := self.totals(name)) is not self._rows:
                    self._ready[name], room = totals, room - len(totals)

    def totals(self, name: str) -> Rows:
        assert self._rows is not None
        if name in self._ready:
            return self._ready.pop(name)
        totals, self._places[name] = self._rows.merged(name)
        return totals

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        yield self.examples(names)

    def examples(self, names: Sequence[str]) -> Coded:
        codes = {
            name: self._numbers(self._numeric[name][0])
            if name in self._numeric
            else self.codes[name]
            for name in names
        }
        return Coded(codes, self._weights, self._design)

    def cut(self, name: str, bins: Bins) -> None:
        self.codes[name] = _in_bins(self._numbers(name), bins)

    def _numbers(self, name: str) -> Floats:
        assert self.first is not None
        return self.first.numbers(name)[0]

    def keep(self, name: str, codes: Counts) -> None:
        places = self._places.pop(name, None)
        # Codes are often in order already, and looking them up is much of a wide file's time.
        if places is not None:
            in_order = np.array_equal(codes, np.arange(len(codes)))
            codes = places.astype(codes.dtype, copy=False) if in_order else codes.take(places)
        self.codes[name] = codes


class Large(Columns):
    """Rows too many to hold. The first rows choose how a column is totalled, but not its kind."""

    first: Rows

    def __init__(self, prepared: Prepared, first: Rows) -> None:
        super().__init__(first)
        self._prepared = prepared
        self._uses: Mapping[str, Use] = {}
        # The bins that a column is totalled in, or None for its stored values.
        self._specs: dict[str, Any] = {}
        # A column's totals are by its bins, or else by these stored values.
        self._bins: dict[str, Bins] = {}
        self._values: dict[str, pl.Series] = {}
        self._totals: dict[str, Floats] = {}
        # Why a column has no totals.
        self._failures: dict[str, InputError | LikeAnId] = {}

    def read(self, uses: Mapping[str, Use]) -> None:
        self._uses = uses
        for name, use in uses.items():
            try:
                self._specs[name] = self._first_guess(name, use) if use.bins is None else use.bins
            except InputError as failure:
                self._failures[name] = failure

    def _first_guess(self, name: str, use: Use) -> str | None:
        """Choose the default bins if the first rows have too many numbers to total one by one."""
        measured = measurements(self.first, name) if use.reading == "quartiles" else None
        many = measured is not None and len(np.unique(measured[0])) > MOST_TOTALLED
        return DEFAULT_BINS if many else None

    @abstractmethod
    def _cases(self, name: str) -> Floats:
        """Set the column's bins or values, and give the cases at each of its places."""

    @abstractmethod
    def _n_whole_numbers(self, name: str) -> int:
        """Count the different values of a binned column; 0 unless all are whole numbers."""

    def totals(self, name: str) -> Rows:
        """Give a row for each stored value; or for each bin, for outside them and for missing."""
        if name in self._failures:
            raise self._failures[name]
        if name not in self._totals:
            self._totals[name] = self._cases(name)
        cases, bins = pl.Series(self._totals[name], dtype=pl.Float64), {}
        if name in self._bins:
            self._refuse_row_numbers(name)
            bins[name] = self._bins[name]
            stored = pl.Series([*range(len(bins[name].labels)), -1, None])
        else:
            stored = self._values[name]
        source, whole = self._prepared.source, self._prepared.query.whole_numbers
        return Rows(source, {name: stored}, cases, self._prepared.missing, bins, whole)

    def cut(self, name: str, bins: Bins) -> None:
        if name not in self._bins:
            self.codes[name] = _in_bins(self._numbers_of_values(name), bins)
            return
        self._specs[name], size = bins, len(bins.labels)
        self._totals[name] = self._cases(name)
        self.codes[name] = np.minimum(np.arange(size + 2), size).astype(np.min_scalar_type(size))

    def _numbers_of_values(self, name: str) -> Floats:
        """Read as numbers the stored values by which a column is totalled."""
        stored = {name: self._values[name]}
        return Rows(self.first.source, stored, None, "drop", {}).numbers(name)[0]

    def _refuse_row_numbers(self, name: str) -> None:
        """Apply `id_like_numbers` to a column of which only the bins' totals are held."""
        use, bins, cases = self._uses[name], self._bins[name], self._totals[name][:-1].sum()
        if use.named or use.bins is not None or bins.kind != "number":
            return
        least = 1 if is_named_as_id(name) else cases
        possible = least == 1 or could_number_rows(bins.edges[-1] - bins.edges[0], cases)
        if possible and self._n_whole_numbers(name) >= least:
            raise LikeAnId(ID)

    def examples(self, names: Sequence[str]) -> Coded:
        places = {name: places_among(self.first.stored[name], self._values[name]) for name in names}
        return Coded({name: self.codes[name][places[name]] for name in names}, self.first.weights)


class Distinct:
    """A column's different stored values, in the order in which they stream by."""

    def __init__(self, name: str) -> None:
        self._name, self.values = name, pl.Series("value", [])

    def place(self, column: pl.Series) -> Counts:
        """Give each row's position among the values, to which new ones are added."""
        distinct, codes = encode_values(self._name, column)
        distinct = _plain(distinct)
        known = self.values if len(self.values) else distinct.clear()
        places = places_among(distinct, known).copy()
        new = np.flatnonzero(places < 0)
        places[new] = len(known) + np.arange(len(new))
        added = distinct.gather(new).cast(known.dtype)
        self.values = pl.concat([known, added], rechunk=True)
        check_level_count(self._name, self.values.count())
        narrow: Counts = places.astype(np.min_scalar_type(len(self.values))).take(codes)
        return narrow


def _plain(column: pl.Series) -> pl.Series:
    """The column with its text as strings, so that the values of any two batches compare."""
    return (column.cast(pl.String) if is_text(column.dtype) else column).alias("value")


def places_among(column: pl.Series, values: pl.Series) -> Ints:
    """Each row's position among some distinct values, or -1."""
    known = _plain(values).to_frame().with_row_index("place")
    rows = _plain(column).cast(known["value"].dtype, strict=False).to_frame()
    joined = rows.join(known, on="value", how="left", nulls_equal=True, maintain_order="left")
    return joined["place"].cast(pl.Int64).fill_null(-1).to_numpy()


def _in_bins(numbers: Floats, bins: Bins) -> Counts:
    """Code numbers by their bins, with one past the last for those in none."""
    from localassoc._data.bins import bin_codes

    codes, size = bin_codes(numbers, bins), len(bins.labels)
    return np.where(codes < 0, size, codes).astype(np.min_scalar_type(size))


def bin_places(numbers: Ints, missing: Any, bins: Bins) -> Ints:
    """Turn bin numbers, with -1 for none, into positions in a column's `totals`."""
    return np.where(numbers >= 0, numbers, len(bins.labels) + missing)
