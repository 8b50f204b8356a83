"""Columns that must be numbers or dates: weights, and columns to be binned."""

import re
import shlex
from typing import Any, NoReturn

import numpy as np
import polars as pl

from localassoc._core.advice import either, option
from localassoc._core.errors import InputError
from localassoc._data.source import Source, TextFormat
from localassoc._data.values.dates_and_units import (
    STORED_TIME,
    DateStyle,
    Quantity,
    date_styles,
    quantity_style,
)
from localassoc._data.values.labels import SPACES, is_text, na_note
from localassoc._data.values.listed_answers import answer_separator
from localassoc._data.values.missing_codes import (
    NUMBER_CODES,
    is_number,
    outlying_codes,
    spellings,
    warn_of_codes,
)

_OTHER_MARK = {".": ",", ",": "."}
_DATE_NAME = re.compile(r"(?<![a-z])(date|day|datum|fecha|dob)(?![a-z])", re.IGNORECASE)
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d")
_GAPS = " '’\xa0\u202f\u2009"
# With one mark and three digits after it, 1,234 is as good a thousand as a fraction.
EITHER_MARK = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def number_pattern(mark: str) -> str:
    """A number with this decimal mark, and perhaps with its thousands set apart."""
    gap = f"[{_OTHER_MARK[mark]}{_GAPS}]"
    whole = f"([0-9]+|[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}})"
    return f"^[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?$"


def is_numeral(text: str) -> bool:
    """Tell whether a text is digits, with any signs that numbers are written with."""
    return bool(_NUMERAL.fullmatch(text))


def plain_numbers(texts: pl.Series, mark: str) -> pl.Series:
    """Numbers with this decimal mark respelled as Python writes them, and null for other text."""
    plain = texts.str.replace_all(f"[{_OTHER_MARK[mark]}{_GAPS}]", "").str.replace(",", ".")
    return _only(plain, texts.str.contains(number_pattern(mark)))


def tidy_text(column: pl.Series, na_values: tuple[str, ...]) -> pl.Series:
    """Text without its surrounding spaces, and null where it means missing."""
    texts = column.cast(pl.String).str.strip_chars(SPACES)
    return _only(texts, ~_among(texts, ("", *na_values)))


def _among(texts: pl.Series, markers: tuple[str, ...]) -> pl.Series:
    hits = texts.is_in(markers)
    return hits | texts.str.contains(spellings(markers)) if any(map(is_number, markers)) else hits


def reads_as_numbers(texts: pl.Series, text_format: TextFormat) -> bool:
    """Whether all these tidy texts are numbers or quantities, however they are written."""
    others = texts.filter(texts.cast(pl.Float64, strict=False).is_null())
    if len(others) and (quantity := quantity_style(texts)):
        others = quantity.parse(others).cast(pl.String).fill_null("")
    elif _are_answers(texts, text_format):
        return False
    return bool(others.str.contains("|".join(map(number_pattern, ".,"))).all())


def _are_answers(texts: pl.Series, text_format: TextFormat) -> bool:
    """Tell whether texts list answers: `1,3` beside `1` and `3`, if decimals have a point."""
    if text_format.decimal or text_format.point == "ambiguous":
        return False
    return answer_separator(texts.head(10_000).unique()) == ","


def _only(values: pl.Series, keep: pl.Series) -> pl.Series:
    return pl.select(pl.when(keep).then(values)).to_series()


class NumberReader:
    """Reads one column, batch by batch, holding the whole column to one way of writing."""

    def __init__(self, source: Source, name: str, role: str) -> None:
        self._source, self._name, self._role = source, name, role
        self._mark = source.text_format.decimal
        self._started = False
        self._style: DateStyle | None = None
        self._quantity: Quantity | None = None
        self._counting = False
        self._na_values = source.text_format.na_values
        self._markers: dict[str, float] = {}
        # The numbers that are often codes for missing, and the extremes of the others.
        self._codes: set[float] = set()
        self._extremes: set[float] = set()

    def read(self, column: pl.Series, cases: pl.Series | None = None) -> pl.Series:
        """The column as Float64, Date or Datetime, with null for missing."""
        if column.dtype in (pl.Date, pl.Datetime):
            return column
        if column.dtype in (pl.Time, pl.Duration) and not self._counting:
            self._quantity = STORED_TIME
            column = STORED_TIME.parse(column)
        elif is_text(column.dtype):
            column = self._parse(column.cast(pl.String), cases)
            if column.dtype != pl.Float64:
                return column
        elif not (column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null)):
            raise InputError(
                f"Column {self._name!r} holds {column.dtype}, but {self._role} needs numbers. "
                "Convert it first."
            )
        elif self._na_values:
            markers = pl.Series(self._na_values).cast(pl.Float64, strict=False)
            column = column.cast(pl.Float64)
            for marker, number in zip(self._na_values, markers, strict=True):
                if number is not None:
                    self._count(marker, column == number, cases)
                    column = _only(column, column != number)
        elif column.dtype == pl.Float32:
            # Through text, so that a stored 0.7 falls on the same side of an edge at 0.7.
            column = column.cast(pl.String)
        numbers = column.cast(pl.Float64).fill_nan(None)
        if not self._counting:
            self._watch_for_codes(numbers)
        return numbers

    def read_counts(self, column: pl.Series) -> pl.Series:
        """The column as Float64. A count of 99 is a count, even if 99 is a code for missing."""
        self._counting = True
        self._na_values = tuple(code for code in self._na_values if not is_number(code))
        counts = self.read(column)
        if counts.dtype != pl.Float64:
            raise InputError(f"Column {self._name!r} holds dates, but {self._role} needs counts.")
        return counts

    def read_weights(self, column: pl.Series) -> pl.Series:
        """The column as Float64, every value finite and not negative. Sets the source's unit."""
        weights = self.read_counts(column)
        values = weights.to_numpy()
        bad = np.flatnonzero(~((values >= 0) & (values < np.inf)))
        if len(bad):
            refuse_weight(self._source, self._name, column[int(bad[0])], values[bad[0]])
        if not column.dtype.is_integer() and (values != np.rint(values)).any():
            self._source.unit = "weights"
        return weights

    def report(self) -> None:
        """Note how the column was read, and warn of numbers that look like codes."""
        if (style := self._quantity or self._style) and (meaning := style.meaning):
            self._source.remarks.note(f"{self._name!r} was read as {meaning}.", column=self._name)
        serial = self._extremes and all(20_000 < end < 60_000 for end in self._extremes)
        if serial and _DATE_NAME.search(self._name):
            self._source.remarks.warn(
                f"{self._name!r} was read as numbers, which look like a spreadsheet's day numbers "
                "(45292 is 2024-01-01). To see dates, format the column as dates and save it "
                "again.",
                column=self._name,
            )
        codes = outlying_codes(self._codes, self._extremes)
        warn_of_codes(self._source, self._name, codes, "a number")
        for marker, cases in self._markers.items():
            self._source.remarks.entries.append(na_note(self._name, marker, cases))

    def _watch_for_codes(self, numbers: pl.Series) -> None:
        ends: set[Any] = {numbers.min(), numbers.max()}
        if ends & NUMBER_CODES:
            coded = numbers.is_in(list(NUMBER_CODES))
            self._codes.update(numbers.filter(coded).unique())
            ends = {(others := numbers.filter(~coded)).min(), others.max()}
        self._extremes |= ends - {None}

    def _parse(self, column: pl.Series, cases: pl.Series | None) -> pl.Series:
        self._mark = self._mark or self._source.decimals.get(self._name)
        if not (self._style or self._quantity) and self._na_values in ((), ("NA",)):
            numbers = self._plain(column)
            if numbers is not None and numbers.count():
                self._started = True
                return numbers
        texts = tidy_text(column, self._na_values)
        if texts.null_count() > column.null_count():
            trimmed = column.str.strip_chars(SPACES)
            for marker in filter(None, self._na_values):
                self._count(marker, _among(trimmed, (marker,)), cases)
        if not self._started and texts.count():
            self._started, self._style = True, self._date_style(texts.drop_nulls())
            if not (self._style or self._counting):
                self._quantity = quantity_style(texts.drop_nulls())
        if self._style:
            values = self._style.parse(texts)
        else:
            values = self._quantity.parse(texts) if self._quantity else texts
            values = values if values.dtype == pl.Float64 else self._numbers(values)
        unread = (values.is_null() & texts.is_not_null()).arg_true()
        if len(unread):
            is_factor = self._name in {*self._source.declared, *self._source.value_labels}
            if is_factor and not values.count():
                raise InputError(
                    f"Column {self._name!r} holds categories such as {texts[unread[0]]!r}, but "
                    f"{self._role} needs numbers. Choose another column."
                )
            self._refuse(column[unread[0]])
        return values

    def _plain(self, texts: pl.Series) -> pl.Series | None:
        """The common case, which needs no patterns: numbers as Python writes them."""
        if self._mark == "," or (self._mark is None and self._source.text_format.point != "usual"):
            return None
        # The streaming engine parses on every core.
        query = texts.alias("text").to_frame().lazy().cast(pl.Float64, strict=False)
        numbers = query.collect(engine="streaming").to_series()
        if numbers.null_count() > texts.null_count():
            return None
        parts = (texts.head(1), texts)
        if self._mark is None and any(part.str.contains(".", literal=True).any() for part in parts):
            self._mark = "."
        return numbers

    def _count(self, marker: str, hits: pl.Series, cases: pl.Series | None) -> None:
        if hits.any():
            n_cases = hits.sum() if cases is None else cases.filter(hits).sum()
            self._markers[marker] = self._markers.get(marker, 0) + float(n_cases)

    def _date_style(self, texts: pl.Series) -> DateStyle | None:
        styles = date_styles(texts)
        if len(styles) > 1:
            styles = date_styles(self._whole_column().drop_nulls())
        if len(styles) > 1:
            raise InputError(
                f"{self._source.place(self._name, texts[0])} holds {texts[0]!r}, and no date in "
                "the column shows whether the day or the month comes first. Write them as "
                "2024-12-31."
            )
        return styles[0] if styles else None

    def _whole_column(self) -> pl.Series:
        """Read the column again for its distinct texts, when its first rows are ambiguous."""
        parts = (batch.columns[self._name].unique() for batch in self._source.batches([self._name]))
        texts = tidy_text(pl.concat(parts), self._na_values)
        return self._quantity.parse(texts) if self._quantity else texts

    def _numbers(self, texts: pl.Series) -> pl.Series:
        if (numbers := self._plain(texts)) is not None:
            return numbers
        texts = texts.str.replace_many(list("−０１２３４５６７８９．"), list("-0123456789."))
        if self._mark is None and texts.str.contains("[.,]").any():
            if not self._counting and _are_answers(texts, self._source.text_format):
                listed = texts.filter(texts.str.contains(","))[0]
                raise InputError(
                    f"Column {self._name!r} holds {listed!r}, which looks like a list of answers, "
                    "not a number. If its comma is a decimal one, say so: "
                    f"{option('decimal', ',')}."
                )
            self._mark = evident_mark(texts) or self._resolve_mark(texts)
        words = _only(texts, texts.str.contains(r"^(?i)[+-]?(inf|infinity|nan)$"))
        plain = plain_numbers(texts, self._mark or ".").fill_null(words)
        return plain.cast(pl.Float64, strict=False)

    def _resolve_mark(self, texts: pl.Series) -> str | None:
        """The decimal mark when these values fit both. The rest of the column may show it."""
        ambiguous = texts.filter(texts.str.contains(EITHER_MARK))
        if not len(ambiguous):
            return None
        point = self._source.text_format.point
        # A point in every value is a fixed number of decimals, where points are likely at all.
        fixed = point == "likely" and len(ambiguous) == texts.count()
        if (fixed or point == "usual") and not ambiguous.str.contains(",").any():
            return "."
        if mark := evident_mark(self._whole_column()):
            return mark
        value = ambiguous[0]
        raise InputError(
            f"{self._source.place(self._name, value)} holds {value!r}, which could be "
            f"{value.replace(',', '').replace('.', '')} or {value.replace(',', '.')}. Say which "
            f"mark is the decimal one: {option('decimal', ',')} or {option('decimal', '.')}."
        )

    def _refuse(self, value: str) -> NoReturn:
        if self._style:
            kind = "a date written like the others"
        elif self._quantity:
            kind = "written like the others"
        elif self._mark and pl.Series([value]).str.contains(r"^[\d\s.,+-]*\d[\d\s.,]*$").item():
            kind = f"a number with {self._mark!r} as its decimal mark ({option('decimal')})"
        else:
            kind = "a number"
        skip = f" A row that is not a case can be left out with {option('skip_rows')}."
        markers = [*self._source.text_format.na_values, value.strip()]
        as_missing = either(f"read(..., na_values={markers!r})", f"--na={shlex.quote(markers[-1])}")
        raise InputError(
            f"{self._source.place(self._name, value)} holds {value!r}, which is not {kind}, as "
            f"{self._role} needs. Correct it, or if it means missing, say so: "
            f"{as_missing}." + skip * self._source.text_format.trim
        )


def evident_mark(texts: pl.Series) -> str | None:
    """The decimal mark that most values can only be read with."""
    point, comma = (texts.str.contains(number_pattern(mark)) for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if not for_point and not for_comma:
        return None
    return "." if for_point >= for_comma else ","


def refuse_weight(source: Source, name: str, stored: Any, number: float) -> NoReturn:
    """Raise the error for a weight that is missing, negative or infinite."""
    place = source.place(name, stored)
    if np.isnan(number):
        raise InputError(
            f"{place} has no weight, so its number of cases is unknown. Fill it in (0 for no "
            "cases), or remove the row."
        )
    raise InputError(
        f"{place} holds {stored!r}, but counts must be finite and not negative. Correct it, or "
        "check that this is the column of counts."
    )
