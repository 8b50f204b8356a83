"""Where coded rows come from: memory, or data that is too large for it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from localassoc._arrays import Counts, Floats, Ints
from localassoc._input.coded.layout import Coded, Layout
from localassoc._input.labels import is_text
from localassoc._input.matching import silent
from localassoc._input.prepare import Prepared
from localassoc._input.rows import Rows
from localassoc._table import Bins

# The columns to count, each with the bins that it is known to need, or None.
Plan = Mapping[str, Any]


class Store(ABC):
    """Rows that can be gone through as codes, once each column's `codes` are set."""

    def __init__(self) -> None:
        # For each column, the code of each of its `rows`.
        self.codes: dict[str, Counts] = {}

    @abstractmethod
    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        """The rows of these columns."""

    def count(self, layout: Layout) -> Floats:
        """The cases in every cell."""
        return layout.count(self.batches(layout.names))


class Held(Store):
    """Rows in memory."""

    def __init__(self, weights: Floats | None) -> None:
        super().__init__()
        self._weights = weights

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        yield Coded({name: self.codes[name] for name in names}, self._weights)


class Large(Store):
    """Rows too many to hold. The first of them decide the `Plan`, and totals settle the levels."""

    def __init__(
        self, prepared: Prepared, first: Mapping[str, pl.Series], cases: pl.Series | None
    ) -> None:
        super().__init__()
        self._prepared, self._first = prepared, first
        # Whatever there is to say of these is said of all the rows.
        self.first = Rows(silent(prepared.source), first, cases, "drop", {})
        # A column's `totals` are by its bins, or else by these stored values.
        self._bins: dict[str, Bins] = {}
        self._values: dict[str, pl.Series] = {}
        self._totals: dict[str, Floats] = {}

    def read(self, plan: Plan) -> None:
        """Get ready to give the totals of these columns."""
        self._plan = plan

    @abstractmethod
    def _cases(self, name: str) -> Floats:
        """Set the column's bins or values, and give the cases at each of its places."""

    def totals(self, name: str) -> Rows:
        """One column, with a row for each stored value; or for each bin, outside and missing."""
        self._totals[name] = self._cases(name)
        cases, bins = pl.Series(self._totals[name], dtype=pl.Float64), {}
        if name in self._bins:
            bins[name] = self._bins[name]
            stored = pl.Series([*range(len(bins[name].labels)), -1, None])
        else:
            stored = self._values[name]
        source, whole = self._prepared.source, self._prepared.query.whole_numbers
        return Rows(source, {name: stored}, cases, self._prepared.missing, bins, whole)

    def first_codes(self, name: str) -> Counts:
        """The codes of the first rows, for a column that is counted by its stored values."""
        return self.codes[name][places_among(self._first[name], self._values[name])]


def plain(column: pl.Series) -> pl.Series:
    """The column with its text as strings, so that the values of any two batches compare."""
    return (column.cast(pl.String) if is_text(column.dtype) else column).alias("value")


def places_among(column: pl.Series, values: pl.Series) -> Ints:
    """Each row's position among some distinct values, or -1."""
    known = plain(values).to_frame().with_row_index("place")
    rows = plain(column).cast(known["value"].dtype, strict=False).to_frame()
    found = rows.join(known, on="value", how="left", nulls_equal=True, maintain_order="left")
    return found["place"].cast(pl.Int64).fill_null(-1).to_numpy()


def bin_places(numbers: Ints, missing: Any, bins: Bins) -> Ints:
    """Bin numbers, with -1 for outside, as positions in a column's `totals`."""
    return np.where(numbers >= 0, numbers, len(bins.labels) + missing)
