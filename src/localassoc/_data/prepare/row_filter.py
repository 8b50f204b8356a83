"""Which of a column's stored values meet a condition.

A condition sees a column as the output shows it: cleaned, labelled and renamed, but not yet cut
into bins. A value that is not one of the new names is looked for among the stored codes.
"""

import operator
import re
from dataclasses import replace
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import polars as pl

from localassoc._core.advice import option
from localassoc._core.errors import InputError, quoted, unknown
from localassoc._core.options.data import NOT_TICKED
from localassoc._core.options.levels import levels_advice
from localassoc._core.table import Kind, Level, to_level
from localassoc._data.conditions import ORDERINGS, Condition
from localassoc._data.source import MemorySource, Recoding, Source
from localassoc._data.values.labels import SPACES, Labels, is_text, label_column
from localassoc._data.values.matching import (
    Key,
    level_key,
    silent,
    stored_key,
    stored_levels,
    warn_of_unmatched,
)
from localassoc._data.values.natural_order import natural_order
from localassoc._data.values.numbers import NumberReader
from localassoc._data.values.recoding import (
    RecodedNumbers,
    as_floats,
    listed_keys,
    makes_labels,
    recoded,
    renames_by_key,
)

_COMPARE = dict(zip(ORDERINGS, (operator.lt, operator.le, operator.gt, operator.ge), strict=True))
_ROLE = "a comparison in where"
_DAY = 86_400e6
# Fewer rows than a column may have levels.
_SLICE = 1_000_000


class RowFilter:
    """One condition on one source. It may be given the column a batch at a time."""

    def __init__(self, source: Source, condition: Condition) -> None:
        self.condition, self._source, self._quiet = condition, source, silent(source)
        name = self._name = condition.column
        self._renames = renames_by_key(source, name)
        self._new = {level_key(new) for new in self._renames.values() if new is not None}
        self._keys = {
            value: level_key(value)
            if level_key(value) in self._new
            else stored_key(source, name, value, exact=_is_threshold(condition, value))
            for value in condition.values
        }
        # The levels that each key has matched.
        self._matched: dict[Key, set[Level]] = {key: set() for key in self._keys.values()}
        self._reader = RecodedNumbers(self._quiet, name, _ROLE)
        # Levels that were not matched, but would be if letter case and spacing were ignored.
        self._loose = {_loosely(value) for value in condition.values}
        self._lookalikes: set[Level] = set()
        self._ranks: dict[Key, int] | None = None

    def compares_numbers(self, typed: bool) -> bool:
        """Whether values are read as numbers or dates, given whether they are stored as such."""
        name, values = self._name, self.condition.values
        numbers = all(isinstance(level_key(value), Decimal) for value in values)
        dates = bool(values) and not numbers and all(map(_is_date, values))
        if self.condition.operator in ORDERINGS:
            order = listed_keys(self._source, name) or map(
                level_key, self._source.declared.get(name, ())
            )
            keys = list(order)
            ranked = self._keys[values[0]] in keys and not all(isinstance(k, Decimal) for k in keys)
            return (
                self._ranks is None and not ranked and (numbers or dates or _is_number(values[0]))
            )
        # Doubles would take one long ID for the next.
        exact = numbers and all(abs(float(value)) < 2**53 for value in values)
        plain = not self._renames and name not in self._source.value_labels
        return plain and (dates or (typed and exact))

    def meets(self, column: pl.Series) -> pl.Series:
        """For each stored value: true, false, or null if it is missing and so cannot be told."""
        typed = column.dtype.is_numeric() or column.dtype in (pl.Date, pl.Datetime)
        if not column.count() and self.condition.values:
            return pl.Series([None], dtype=pl.Boolean).new_from_index(0, len(column))
        if self.compares_numbers(typed):
            try:
                return self._as_numbers(column)
            except InputError:
                # Such as 0, 1, 2 and `3 or more`, or a date among other text.
                if self.condition.operator in ORDERINGS and not self._natural_ranks():
                    raise
        if (unrelated := self._unrelated(column)) is None:
            return self._as_levels(column)
        answer = self.condition.operator in ("!=", "not in", "is not missing")
        others = (~unrelated).arg_true()
        answers = pl.repeat(answer, len(column), eager=True)
        return (
            answers.scatter(others, self._as_levels(column.gather(others)))
            if len(others)
            else answers
        )

    def on_numbers(self, values: Any, kind: Kind, zone: str | None) -> Any:
        """The test of a Polars series or a Narwhals expression on the scale of `Bins.edges`.

        Its answer for a missing value is the engine's own, except under `is missing`.
        """
        sign = self.condition.operator
        if not self.condition.values:
            return values.is_null() if sign == "is missing" else ~values.is_null()
        values, wanted = self.on_one_scale(values, kind, zone)
        if sign in ORDERINGS:
            return _COMPARE[sign](values, wanted[0])
        return values.is_in(wanted) if sign in ("=", "in") else ~values.is_in(wanted)

    @property
    def inexact_limit(self) -> float | None:
        """The number to compare with, if it is so large that its neighbours are the same double."""
        if self.condition.operator not in ORDERINGS or not _is_number(self.condition.values[0]):
            return None
        limit = _number(self.condition.values[0])
        return limit if 2**53 <= abs(limit) < np.inf else None

    def exactly(self, stored: pl.Series) -> pl.Series:
        """Test stored values that equal `inexact_limit` as doubles, by all of their digits."""
        compare, limit = _COMPARE[self.condition.operator], _digits(self.condition.values[0])
        return pl.Series([compare(_digits(value), limit) for value in stored], dtype=pl.Boolean)

    def on_one_scale(self, values: Any, kind: Kind, zone: str | None) -> tuple[Any, list[float]]:
        """The column's values and the condition's. A date stands for the whole of its day."""
        from localassoc._data.bins.edges import given_edges

        written = self.condition.values
        if any(_is_date(value) != (kind != "number") for value in written):
            holds = "numbers" if kind == "number" else "dates, such as 2020-12-31"
            raise InputError(
                f"Column {self._name!r} holds {holds}, so {str(self.condition)!r} cannot be tested."
            )
        if kind == "number":
            return values, [_number(value) for value in written]
        if kind == "datetime" and all(len(value) == len("2020-12-31") for value in written):
            values, kind = (values / _DAY).floor(), "date"
        return values, given_edges(self._name, written, kind, zone)

    def report(self) -> None:
        """Warn of values that matched nothing, or that could be read in two ways."""
        source, name = self._source, self._name
        if self.condition.operator in ORDERINGS:
            # An age of 999 that means missing would meet `age >= 65`.
            NumberReader.report(self._reader)
            # It is about the filter, and holds even if the column is then skipped.
            doubts = self._quiet.remarks.warnings
            source.remarks.entries += [replace(doubt, column=None) for doubt in doubts]
        for value, key in self._keys.items():
            matched = sorted(self._matched[key], key=str)
            if key in self._new:
                if key in self._renames and level_key(self._renames[key]) != key:
                    source.remarks.note(
                        f"In where, {value!r} is the new level of {name!r}, not the stored code."
                    )
            elif not matched and self.condition.operator not in ORDERINGS:
                warn_of_unmatched(source, name, [value], "where")
            elif len(matched) > 1 and isinstance(key, Decimal) and key % 1:
                source.remarks.warn(
                    f"{value!r} in where was read as a number, and so matches several levels of "
                    f"{name!r}: {quoted(matched)}."
                )
        if self._lookalikes and all(self._matched.values()):
            source.remarks.warn(
                f"{str(self.condition)!r} tells apart levels that differ only in letter case or "
                f"spacing, such as {quoted(sorted(map(str, self._lookalikes)))}. If they mean the "
                f"same, merge them in {option('levels')}."
            )

    def _as_numbers(self, column: pl.Series) -> pl.Series:
        read = self._reader.read(column)
        if not read.count() and self.condition.values:
            return read.cast(pl.Boolean)
        (values, kind), zone = as_floats(read), getattr(read.dtype, "time_zone", None)
        if self.condition.operator not in ORDERINGS:
            scaled, wanted = self.on_one_scale(values, kind, zone)
            for value, number in zip(self.condition.values, wanted, strict=True):
                if (scaled == number).any():
                    self._matched[self._keys[value]].add(value)
        met: pl.Series = self.on_numbers(values, kind, zone)
        if (limit := self.inexact_limit) is not None and len(tied := (values == limit).arg_true()):
            met = met.scatter(tied, self.exactly(column.gather(tied)))
        return met

    def _unrelated(self, column: pl.Series) -> pl.Series | None:
        """In a column of IDs or measurements, the values that surely are no named one or missing.

        Reading each of millions as a level would take minutes. None for any other column.
        """
        plain = (
            self.condition.operator not in ORDERINGS and self._name not in self._source.value_labels
        )
        if not plain or not (is_text(column.dtype) or column.dtype.is_numeric()):
            return None
        if column.gather_every(len(column) // 1000 or 1).n_unique() < 300:
            return None
        markers = map(level_key, ["", *self._source.text_format.na_values])
        named = {*self._matched, *self._renames, *markers}
        texts = column.cast(pl.String).str.strip_chars(SPACES).str.to_lowercase()
        numbers = texts.str.replace(",", ".").cast(pl.Float64, strict=False)
        near = numbers.is_in([float(key) for key in named if isinstance(key, Decimal)])
        # A key respells moments, and text that is not ASCII.
        respelled = texts.str.contains(r"[^ -~]|^\d{4}-\d\d-\d\d|^nan$")
        same = texts.is_in([str(key).strip(SPACES).lower() for key in named])
        return ~(near.fill_null(False) | respelled | same).fill_null(True)

    def _as_levels(self, column: pl.Series) -> pl.Series:
        if len(column) > _SLICE:
            starts = range(0, len(column), _SLICE)
            return pl.concat(self._as_levels(column.slice(at, _SLICE)) for at in starts)
        quiet = silent(self._source)
        labels = label_column(quiet, self._name, column)
        levels = labels.levels
        if not self.condition.values and any(x.topic == "blank box" for x in quiet.remarks.entries):
            # To `is missing`, the blanks of a box are still blanks.
            levels = tuple(None if level == NOT_TICKED else level for level in levels)
        answers = [self._answer(level) for level in (*levels, None)]
        return pl.Series(answers, dtype=pl.Boolean).gather(labels.codes % len(answers))

    def _answer(self, level: Level) -> bool | None:
        """Tell whether a level meets the condition; None if it is missing."""
        sign = self.condition.operator
        stored = level_key(level)
        new = None if level is None else self._renames.get(stored, level)
        if not self.condition.values:
            return (new is None) == (sign == "is missing")
        if level is None:
            return None
        if sign in ORDERINGS:
            return None if new is None else self._compare(level_key(new))
        # A new name matches what has that name now, and any other value what was stored.
        names = {stored} - self._new
        if new is not None:
            names |= {level_key(new)} & self._new
        hits = names & self._matched.keys()
        if not hits and new is not None and _loosely(new) in self._loose:
            self._lookalikes.add(new)
        for key in hits:
            self._matched[key].add(level)
        return None if new is None and not hits else bool(hits) == (sign in ("=", "in"))

    def _compare(self, key: Key) -> bool:
        ranks = self._ranks or self._declared_ranks() or self._natural_ranks()
        name, (value,) = self._name, self.condition.values
        if not ranks:
            raise InputError(
                f"{str(self.condition)!r} cannot be tested: {value!r} is not a number or a date "
                f"such as 2020-12-31, and {name!r} has no order. Give it one with "
                f"{levels_advice({name: ['low', 'mid', 'high']})}, or list the levels to keep, as "
                "in 'site in A,B'."
            )
        limit = self._keys[value]
        return key in ranks and bool(_COMPARE[self.condition.operator](ranks[key], ranks[limit]))

    def _all_labels(self) -> Labels:
        source, name = silent(self._source), self._name
        levels = stored_levels(source, name)
        ordered = name in source.declared or name in source.value_labels
        return recoded(source, name, Labels(levels, np.arange(len(levels)), ordered), None)

    def _declared_ranks(self) -> dict[Key, int] | None:
        """Rank the levels by the order that the user or the data declared, if any."""
        source, name = self._source, self._name
        labels = self._all_labels()
        declared = makes_labels(source, name) or name in {*source.declared, *source.value_labels}
        if not (declared and labels.ordered):
            return None
        self._ranks = {level_key(level): at for at, level in enumerate(labels.levels)}
        (value,) = self.condition.values
        if self._keys[value] not in self._ranks:
            raise unknown(f"level of {name!r} in where,", value, labels.levels)
        listed = listed_keys(source, name)
        unlisted = [level for level in labels.levels if level_key(level) not in listed]
        if unlisted and source.recodings.get(name, Recoding()).ordinal:
            source.remarks.warn(
                f"In {str(self.condition)!r}, levels that were not listed count as the highest: "
                f"{quoted(unlisted)}. List them, or make them missing, in {option('levels')}."
            )
        return self._ranks

    def _natural_ranks(self) -> dict[Key, int] | None:
        """Rank the levels by their natural order, if they have one."""
        order = natural_order(self._all_labels().levels)
        ranks = {level_key(level): at for at, level in enumerate(order.levels if order else ())}
        (value,) = self.condition.values
        if order and self._keys[value] in ranks and (order.ordinal or not _is_number(value)):
            self._ranks = ranks
            self._source.remarks.note(
                f"In where, {self._name!r} was taken in the order {quoted(order.levels)}."
            )
        elif order and order.ordinal:
            raise unknown(f"level of {self._name!r} in where,", value, order.levels)
        return self._ranks


def _is_threshold(condition: Condition, value: str) -> bool:
    """Whether a value is a point on a scale, which no row need have."""
    return _is_date(value) or (condition.operator in ORDERINGS and _is_number(value))


def _loosely(level: Level) -> str:
    return " ".join(str(level).casefold().split())


def _is_date(text: str) -> bool:
    try:
        return "-" in text and bool(datetime.fromisoformat(text))
    except ValueError:
        return False


def _is_number(text: str) -> bool:
    try:
        return not np.isnan(_number(text))
    except (InputError, TypeError):
        return False


def _number(text: str) -> float:
    """A number in any form that a column may have it in, such as 1,500,000."""
    try:
        return float(text)
    except ValueError:
        column = pl.Series([text])
        source = MemorySource(["value"], lambda _: column, None)
        return float(NumberReader(source, "value", _ROLE).read(column)[0])


def _digits(value: object) -> Decimal:
    """A large number in full, with any marks between its thousands left out."""
    text = str(to_level(value)).strip()
    try:
        return Decimal(text)
    except InvalidOperation:
        return Decimal(re.sub(r"[^\d-]", "", text))
