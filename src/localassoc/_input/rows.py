"""Rows in memory, for the few analyses that cannot work from one table of counts."""

from typing import Any, Literal

import polars as pl

from localassoc._arrays import Floats, Ints
from localassoc._errors import warn
from localassoc._input.dates import date_styles
from localassoc._input.labels import is_text, label_column
from localassoc._input.numbers import NumberReader, number_pattern, tidy_text
from localassoc._input.opening import choose_columns, open_source
from localassoc._input.source import Source, no_rows
from localassoc._table import Level

_SAMPLE = 200
# The words that a column of numbers may hold.
_WORDS = ["nan", "NaN", "inf", "Inf", "-inf", "-Inf"]


class Rows:
    """Columns that were read once, each cleaned only when it is asked for.

    `notes` and `warnings` grow as columns are asked for, so read them last.
    """

    def __init__(self, source: Source, columns: tuple[str, ...], weights: str | None) -> None:
        self.columns = columns
        self.origin = source.origin.with_options(weights=weights)
        self._source = source
        self._stored = source.load([*columns, *([] if weights is None else [weights])])
        self._warned: dict[str, None] = {}
        self._cases = None
        if weights is not None:
            reader = NumberReader(source, weights, "a column of weights")
            self._cases = reader.read_weights(self._stored[weights])
        self.weights: Floats | None = None if self._cases is None else self._cases.to_numpy()
        if not len(self):
            raise no_rows()
        self._warn()

    def __len__(self) -> int:
        return len(self._stored[self.columns[0]])

    @property
    def notes(self) -> tuple[str, ...]:
        """Facts about how the data was read."""
        return tuple(dict.fromkeys(self._source.remarks.notes))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings given so far."""
        return tuple(self._warned)

    def labels(self, name: str) -> tuple[tuple[Level, ...], Ints, bool]:
        """The levels, each row's position in them (-1 if missing), and whether they are ordered."""
        labels = label_column(self._source, name, self._stored[name], self.weights)
        self._warn()
        return labels.levels, labels.codes, labels.ordered

    def numbers(self, name: str) -> tuple[Floats, Literal["number", "date", "datetime"]]:
        """Each row's value (NaN if missing). Dates count days from 1970, datetimes microseconds."""
        reader = NumberReader(self._source, name, "a numeric column")
        values = reader.read(self._stored[name], self._cases)
        reader.report()
        if values.dtype == pl.Float64:
            return values.to_numpy(), "number"
        if values.dtype == pl.Date:
            return values.dt.epoch("d").cast(pl.Float64).to_numpy(), "date"
        return values.dt.epoch("us").cast(pl.Float64).to_numpy(), "datetime"

    def is_numeric(self, name: str, *, by_start: bool = False) -> bool:
        """Whether the column holds numbers or dates, rather than labels or codes such as `007`.

        With `by_start`, many different numbers at the start settle it, and `numbers` is left to
        refuse any text further down.
        """
        column, source = self._stored[name], self._source
        if name in source.declared:
            return False
        if name in source.value_labels:
            # A measurement may have a label or two, such as "90 or older".
            return column.drop_nulls().n_unique() > 2 * len(source.value_labels[name]) + 10
        if not is_text(column.dtype):
            return column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Datetime)
        na_values = source.text_format.na_values
        if any(
            text.isalpha() and text not in (*_WORDS, *na_values) for text in column.head(5) if text
        ):
            return False
        texts = column.drop_nulls()
        if texts.head(_SAMPLE).n_unique() < _SAMPLE / 2:
            texts = texts.unique(maintain_order=True)
        elif by_start:
            texts = texts.head(_SAMPLE)
        if texts.cast(pl.Float64, strict=False).has_nulls():
            texts = tidy_text(texts, na_values).drop_nulls()
            if len(texts) and date_styles(texts.head(_SAMPLE)):
                return True
            others = texts.filter(texts.cast(pl.Float64, strict=False).is_null())
            if len(others) and not others.str.contains("|".join(map(number_pattern, ".,"))).all():
                return False
        return len(texts) > 0 and not texts.str.contains("^0[0-9]+$").any()

    def _warn(self) -> None:
        for warning in self._source.remarks.warnings:
            if warning not in self._warned:
                self._warned[warn(warning)] = None


def load_rows(data: Any, columns: Any = None, *, weights: str | int | None = None) -> Rows:
    """Read these columns, by default all but the weights, into memory."""
    source = open_source(data)
    return Rows(source, *choose_columns(source, columns, weights))
