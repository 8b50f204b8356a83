"""What every kind of data looks like to the code that counts it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np
import polars as pl

from localassoc._core.arrays import Ints
from localassoc._core.errors import InputError
from localassoc._core.table import Level, Origin, Unit
from localassoc._data.notes import Remarks

# A first look at so many rows can often save reading them all.
FIRST_VALUES = 2000


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows."""

    columns: dict[str, pl.Series]
    # Each row's number, as the user would look it up, if the user can.
    rows: range | Ints | None
    # How many rows each of these stands for, if not one.
    repeats: Ints | None = None


@dataclass(frozen=True)
class TextFormat:
    """How values are written as text. The defaults are those of a frame, taken as it is."""

    trim: bool = False
    na_values: tuple[str, ...] = ()
    # The decimal mark, if the user gave it. If not, how far the point in 1.234 can be trusted.
    decimal: str | None = None
    point: Literal["usual", "likely", "ambiguous"] = "usual"
    spreadsheet: bool = False


@dataclass(frozen=True)
class Recoding:
    """What `levels` and the codebook ask of one column."""

    # The new name of each code, as it was written. None makes it missing.
    renames: Mapping[str, Level] = field(default_factory=dict)
    # The names that were given, in their order.
    order: tuple[Level, ...] = ()
    # Whether that order was declared as a list.
    ordinal: bool = False
    natural: bool = False


@dataclass
class Preview:
    """What a reader saw of a file's layout, to show to its owner."""

    # The first and the last rows as they stand, by their numbers from 1.
    rows: dict[int, Sequence[str]] = field(default_factory=dict)
    # The row of column names; 0 for none.
    header_row: int = 0
    # A workbook's sheets, and the one that was read.
    sheets: Sequence[str] = ()
    sheet: str | None = None


class Source(ABC):
    """Named columns that can be read more than once."""

    # Whether the rows come a part at a time, all as text, and may be too many to hold.
    streamed = False

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.origin = Origin()
        self.text_format = TextFormat()
        self.remarks = Remarks()
        # Levels in their declared order, known once the column has been read.
        self.declared: dict[str, list[Level]] = {}
        # The label that stands for each stored code. An unordered factor's levels are both.
        self.value_labels: dict[str, dict[Level, str]] = {}
        # A column's full wording, where the file gives one beside its name.
        self.titles: dict[str, str] = {}
        # For each declared tick-all-that-apply question, the columns of its boxes.
        self.tick_boxes: dict[str, tuple[str, ...]] = {}
        # What earlier looks at a column found, so that it is not read for that again: the values
        # of a possible box, all of a column's levels, and the keys of some of them.
        self.box_values: dict[str, set[Any]] = {}
        self.all_levels: dict[str, tuple[Level, ...]] = {}
        self.seen_keys: dict[str, set[Any]] = {}
        # Whether a column of one value and blanks may be taken for a tick box.
        self.guesses_boxes = True
        self.recodings: dict[str, Recoding] = {}
        # The decimal mark of a column, where the file shows it.
        self.decimals: dict[str, str] = {}
        # What the weights are, known once they have been read.
        self.unit: Unit = "cases"
        # What to say if these rows look like a cross-table rather than cases.
        self.crosstab_hint = ""
        self.hints: list[str] = []
        self.preview = Preview()

    @abstractmethod
    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        """The rows, in at least one batch."""

    def tallies(self, names: Sequence[str]) -> Iterator[Batch]:
        """As `batches`, but one row may stand for others that are the same."""
        return self.batches(names)

    def load(self, names: Sequence[str]) -> dict[str, pl.Series]:
        """Whole columns."""
        parts = [batch.columns for batch in self.batches(names)]
        return {name: pl.concat([part[name] for part in parts]) for name in names}

    @property
    def unfiltered(self) -> "Source":
        """The rows as they were before `where` left any out."""
        return self

    def distinct(self, name: str, most: int) -> pl.Series:
        """Find a column's different stored values, a null among them if need be, up to `most`."""
        return self.distinct_of([name], most)[name]

    def distinct_of(self, names: Sequence[str], most: int) -> dict[str, pl.Series]:
        """Find `distinct` for several columns in one pass, which ends once all have `most`."""
        values: dict[str, pl.Series] = {}
        for batch in self.tallies(names):
            for name in names:
                if len(earlier := values.get(name, ())) < most:
                    new = batch.columns[name].unique()
                    values[name] = pl.concat([values[name], new]).unique() if len(earlier) else new
            if all(len(column) >= most for column in values.values()):
                break
        return {name: column.head(most) for name, column in values.items()}

    def first_values(self, names: Sequence[str]) -> dict[str, pl.Series]:
        """Fetch the first `FIRST_VALUES` rows of those of these columns that can be read."""
        with suppress(InputError):
            return (self.head(names, FIRST_VALUES) if names else None) or {}
        if len(names) == 1 or self.streamed:
            return {}
        return {name: column for name in names for column in self.first_values([name]).values()}

    def head(self, names: Sequence[str], rows: int) -> dict[str, pl.Series] | None:
        """The first rows, for hints. None if they would have to be fetched from an engine."""
        parts, size = [], 0
        for batch in self.batches(names):
            parts.append(batch.columns)
            if (size := size + len(batch.columns[names[0]])) >= rows:
                break
        return {name: pl.concat([part[name] for part in parts]).head(rows) for name in names}

    def row_numbers(self) -> Ints:
        """Each row's number as messages give it, or else its place from 1."""
        parts = [
            np.arange(1, len(batch.columns[self.names[0]]) + 1)
            if batch.rows is None
            else np.asarray(batch.rows, dtype=np.int64)
            for batch in self.batches(self.names[:1])
        ]
        return np.concatenate(parts)

    def column_hints(self) -> list[str]:
        """Why a column may not have been found."""
        return [*self.hints, *filter(None, [self.crosstab_hint])]

    def find(self, name: str, value: Any) -> int | None:
        """The number of the first row that holds this value, if rows have numbers."""
        for batch in self.batches([name]):
            column = batch.columns[name]
            hits = (column.is_null() if value is None else column == value).arg_true()
            if len(hits) and batch.rows is not None:
                return int(batch.rows[hits[0]])
        return None

    def place(self, name: str, value: Any) -> str:
        """Where a value is, for a message. Searching again keeps row numbers off the fast path."""
        row = self.find(name, value)
        if row is None:
            return f"Column {name!r}"
        if self.origin.file is None:
            return f"Column {name!r}, row {row} (counting from 0),"
        return f"Column {name!r}, row {row} of {file_title(self.origin.file)},"


class MemorySource(Source):
    """Columns in memory, each converted only when it is first asked for."""

    def __init__(
        self, names: Sequence[str], column: Callable[[int], pl.Series], rows: range | Ints | None
    ) -> None:
        super().__init__(names)
        self._column, self._rows = cache(column), rows

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        # Polars would read a name such as `^a.*$` as a pattern.
        yield Batch(
            {name: self._column(self.names.index(name)).alias("") for name in names}, self._rows
        )


def no_rows() -> InputError:
    """The error for data that has columns but nothing in them."""
    return InputError("The data has no rows. Check the file, or the filter that made the frame.")


def file_title(path: str) -> str:
    """A file, as messages name it."""
    return "standard input" if path == "-" else f"'{path}'"
