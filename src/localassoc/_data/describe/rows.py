"""Rows that have been read: their levels, numbers, missing values, weights and notes."""

import copy
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, cast

import numpy as np
import polars as pl

from localassoc._core.advice import option
from localassoc._core.arrays import Bools, Counts, Floats, Ints
from localassoc._core.errors import InputError
from localassoc._core.options import Missing
from localassoc._core.table import Bins, Kind
from localassoc._core.table.levels import MISSING_LABEL
from localassoc._core.text import plural
from localassoc._data.notes import Cases
from localassoc._data.source import Source, no_rows
from localassoc._data.values.dates_and_units import date_styles
from localassoc._data.values.labels import Labels, check_scalar, encode_values, is_text
from localassoc._data.values.matching import silent
from localassoc._data.values.missing_codes import warn_of_unused_codes
from localassoc._data.values.numbers import reads_as_numbers, tidy_text
from localassoc._data.values.recoding import (
    RecodedNumbers,
    as_floats,
    makes_labels,
    read_labels,
    without_codes,
)

_SAMPLE = 200
# So few values are quicker to count one after another, by comparing bytes, than all in one pass.
_FEW_PLACES = 16
# The words that are read as numbers, in any letter case.
_WORDS = ("nan", "inf", "infinity")


class Rows:
    """Columns as they were stored, each cleaned only when it is asked for.

    Notes and warnings grow as columns are asked for, so call `remarks` last.
    """

    def __init__(
        self,
        source: Source,
        stored: Mapping[str, pl.Series],
        cases: pl.Series | None,
        missing: Missing,
        bins: Mapping[str, Bins],
        whole_numbers: bool = False,
    ) -> None:
        """For the columns in `bins`, `stored` holds bin numbers: -1 outside, null if missing."""
        self.source, self.stored, self._cases, self._missing = source, stored, cases, missing
        self._whole_numbers = whole_numbers
        self.columns, self.bins, self.unit = tuple(stored), dict(bins), source.unit
        # The number of cases that each row stands for, if not one.
        self.weights: Floats | None = None if cases is None else cases.to_numpy()
        # For each binned column, the rows that have a value beyond its outer edges.
        self.outside: dict[str, Bools] = {}
        if not len(self):
            raise no_rows()

    def __len__(self) -> int:
        return len(self.stored[self.columns[0]])

    def quiet(self) -> "Rows":
        """The same rows, for a trial reading whose notes are kept apart."""
        trial = copy.copy(self)
        trial.source = silent(self.source)
        return trial

    def merged(self, name: str) -> tuple["Rows", Counts | None]:
        """Merge the rows that have the same value in a column, and give each row's new place.

        Where most values differ that would gain nothing: the rows then stay, and have no places.
        """
        column = self.stored[name]
        check_scalar(name, column.dtype)
        if column.dtype == pl.Null or not _repeats(column):
            return self, None
        distinct, places = encode_values(name, column)
        places = places.astype(np.min_scalar_type(len(distinct)))
        if self.weights is None and len(distinct) <= _FEW_PLACES:
            totals = np.array([np.count_nonzero(places == at) for at in range(len(distinct))])
        else:
            totals = np.bincount(places, self.weights, len(distinct))
        stored, cases = {name: distinct}, pl.Series(totals.astype(np.float64))
        return Rows(self.source, stored, cases, self._missing, {}, self._whole_numbers), places

    def has_more_values_than(self, name: str, most: int) -> bool:
        """Tell whether a column has more different stored values than this."""
        return len(self) > most and self.stored[name].drop_nulls().n_unique() > most

    def cases_in(self, rows: Bools) -> int | float:
        """The number of cases that these rows stand for."""
        total = float(np.count_nonzero(rows) if self.weights is None else self.weights[rows].sum())
        return int(total) if total.is_integer() else total

    def labels(self, name: str) -> Labels:
        """Read a column as levels, with -1 for the code of a missing value."""
        column = self.stored[name]
        if name not in self.bins:
            return read_labels(self.source, name, column, self.weights)
        codes = column.cast(pl.Float64).fill_nan(None).fill_null(-1).cast(pl.Int64).to_numpy()
        return self._in_bins(
            name, self.bins[name], codes, (column == -1).fill_null(False).to_numpy()
        )

    def _in_bins(self, name: str, bins: Bins, codes: Ints, outside: Bools) -> Labels:
        """Make labels of bin numbers, and warn of the cases outside the bins."""
        self.outside[name] = outside
        if total := self.cases_in(outside):
            first, last = (bins.printed[bins.labels[at]] for at in (0, -1))
            self.source.remarks.warn(
                f"Column {name!r} has ",
                Cases(total),
                f" outside its bins, from “{first}” to “{last}”, counted as missing. Widen the "
                "edges to keep them.",
                column=name,
            )
        return Labels(bins.labels, codes, ordered=True, ordinal=True)

    def cut(self, name: str, values: Floats, kind: Kind, spec: Any) -> tuple[Labels, Bins]:
        """Cut the `numbers` of a column into bins, and return its levels with those bins."""
        from localassoc._data.bins import bin_codes, in_whole_numbers, learn_array

        bins = learn_array(values, spec, weights=self.weights, name=name, kind=kind)
        if self._whole_numbers:
            present = values[~np.isnan(values)]
            if len(present) and (present == np.floor(present)).all():
                bins = in_whole_numbers(bins, present.min(), present.max())
        codes = bin_codes(values, bins)
        return self._in_bins(name, bins, codes, (codes < 0) & ~np.isnan(values)), bins

    def handle_missing(self, name: str, labels: Labels) -> Labels:
        """Refuse the column's missing values, make them its last level, or leave them to drop."""
        if self._missing == "drop" or not (gaps := labels.codes < 0).any():
            return labels
        if self._missing == "error":
            self._refuse_missing(name, gaps if self.weights is None else gaps & (self.weights > 0))
            return labels
        if MISSING_LABEL in labels.levels:
            self.source.remarks.warn(
                f"Column {name!r} has both missing values and a level called {MISSING_LABEL!r}. "
                "They are counted apart but print alike; rename that level.",
                column=name,
            )
        codes = np.where(gaps, len(labels.levels), labels.codes)
        return labels._replace(levels=(*labels.levels, None), codes=codes)

    def complete_cases(self, gaps: Sequence[Bools]) -> tuple[Bools | slice, int | float]:
        """An index of the rows that have weight and none of these gaps, and the cases dropped."""
        dropped = reduce(np.logical_or, gaps)
        unused = dropped if self.weights is None else dropped | (self.weights == 0)
        return (~unused, self.cases_in(dropped)) if unused.any() else (slice(None), 0)

    def remarks(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Give the warnings, and return the notes and the warnings for a result to keep."""
        warn_of_unused_codes(self.source, self.columns)
        return self.source.remarks.tell()

    def numbers(self, name: str) -> tuple[Floats, Kind]:
        """Each row's value (NaN if missing). Dates count days from 1970, datetimes microseconds."""
        reader = RecodedNumbers(self.source, name, "a numeric column")
        values = reader.read(self.stored[name], self._cases)
        reader.report()
        floats, kind = as_floats(values)
        return floats.to_numpy(), kind

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds numbers or dates, and not labels or codes such as `007`."""
        column, source = self.stored[name], self.source
        if name in source.declared or makes_labels(source, name):
            return False
        column = without_codes(source, name, column)
        if name in source.value_labels:
            # A measurement may have a label or two, such as "90 or older".
            return column.drop_nulls().n_unique() > 2 * len(source.value_labels[name]) + 10
        if not is_text(column.dtype):
            return column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Datetime)
        na_values = source.text_format.na_values
        if any(
            text.replace(" ", "").isalpha() and text.strip().lower() not in _WORDS
            for text in column.head(5)
            if text and text.strip() not in na_values
        ):
            return False
        texts = column.drop_nulls().cast(pl.String)
        if texts.head(_SAMPLE).n_unique() < _SAMPLE / 2:
            texts = texts.unique()
        # The streaming engine parses on every core.
        text = pl.col("text")
        padded = text.str.starts_with("0") & text.str.contains("^0[0-9]+$")
        unread = text.cast(pl.Float64, strict=False).null_count()
        query = texts.alias("text").to_frame().lazy().select(unread=unread, padded=padded.any())
        n_unread, is_padded = query.collect(engine="streaming").row(0)
        if n_unread:
            texts = tidy_text(texts, na_values).drop_nulls()
            if len(texts) and _are_dates(texts):
                return True
            if not reads_as_numbers(texts, source.text_format):
                return False
            is_padded = texts.str.contains("^0[0-9]+$").any()
        return len(texts) > 0 and not is_padded

    def _refuse_missing(self, name: str, gaps: Bools) -> None:
        if not gaps.any():
            return
        first = int(gaps.argmax())
        if name in self.outside and self.outside[name][first]:
            problem = f"Column {name!r} has a value outside its bins"
        else:
            problem = f"{self.source.place(name, self.stored[name][first])} has a missing value"
        raise InputError(
            f"{problem} ({plural(self.cases_in(gaps), 'case')} in all). Correct the data, or use "
            f"{option('missing', 'drop')} or {option('missing', 'level')}."
        )


def _are_dates(texts: pl.Series) -> bool:
    """Whether most of these texts are dates in one style. Reading them names any that are not."""
    # A style is chosen by the first text, so that must not depend on the order of the rows.
    ordered = texts.sort()
    middle = ordered[len(ordered) // 2 :]
    return bool(date_styles(middle.gather_every(len(middle) // _SAMPLE or 1)))


def _repeats(column: pl.Series) -> bool:
    """Tell whether at most half of some evenly spread values differ. For codes that is plain."""
    if column.dtype.is_integer() and column.count():
        low, high = cast("list[int]", [column.min(), column.max()])
        if 2 * (high - low + 2) <= min(len(column), _SAMPLE):
            return True
    spread = column.gather_every(len(column) // _SAMPLE or 1)
    return 2 * spread.n_unique() <= len(spread)
