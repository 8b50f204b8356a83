"""Numbers that are written with a unit: percentages, durations and times of day."""

import re
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

_SECONDS = {"weeks": 604_800, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_UNITS = ("w|wks?|weeks?", "d|days?", "h|hrs?|hours?", "m|mins?|minutes?", "s|secs?|seconds?")
_CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
_TIME = rf"(?i)^(?:(\d+) days?,? )?{_CLOCK}$"
_TWELVE_HOURS = r"(?i)^(0?[1-9]|1[0-2])(?::([0-5]\d))?(?::([0-5]\d(?:\.\d+)?))?\s?([ap])\.?m\.?$"
_DURATION = "(?i)^P?" + "T?".join(rf"(?:(\d+(?:\.\d+)?) ?(?:{unit}),? ?)?" for unit in _UNITS) + "$"
_PERCENTAGE = r"^[+\-−]?[\d.,]*\d\s?%$"


class Quantity(NamedTuple):
    """The way that one column writes a quantity."""

    # Gives numbers as text or as Float64, and null for other text.
    parse: Callable[[pl.Series], pl.Series]
    # Completes "was read as".
    meaning: str


def _stored_hours(column: pl.Series) -> pl.Series:
    return column.cast(pl.Duration("us")).dt.total_microseconds() / 3.6e9


# Columns whose type is a time of day or a duration.
STORED_TIME = Quantity(_stored_hours, "numbers of hours")


def quantity_style(texts: pl.Series) -> Quantity | None:
    """The style of the first of these texts, if it has a unit."""
    first = texts[0]
    if re.match(_PERCENTAGE, first):
        return Quantity(lambda texts: texts.str.replace(r"\s?%$", ""), "numbers of percent")
    if re.match(_TWELVE_HOURS, first):
        return Quantity(_hours_of_day, "hours since midnight, so 1:30 PM is 13.5")
    if re.match(_TIME, first):
        # 12:30 may be minutes and seconds. It is 12.5 either way.
        unit = "hours" if first.count(":") == 2 else "the unit before the colon"
        return Quantity(_hours, f"numbers in {unit}, so 1:30 is 1.5")
    # Alone, `5m` is as likely metres, and `3D` or `20s` a label.
    if re.match(_DURATION, first) and texts.str.contains(r"(?i)^P[T\d]|\d ?(h|[a-z]{2})").any():
        used = [part.count() > 0 for part in _parts(texts, _DURATION)]
        if any(used):
            unit = list(_SECONDS)[used.index(True)]
            return Quantity(lambda texts: _seconds(texts) / _SECONDS[unit], f"numbers of {unit}")
    return None


def _parts(texts: pl.Series, pattern: str) -> list[pl.Series]:
    return texts.str.extract_groups(pattern).struct.unnest().get_columns()


def _sum(parts: list[pl.Series], sizes: list[int]) -> pl.Series:
    """The sum of the parts times their sizes, or null if there is no part."""
    terms = [pl.lit(part.cast(pl.Float64)) * size for part, size in zip(parts, sizes, strict=True)]
    known = pl.any_horizontal(term.is_not_null() for term in terms)
    return pl.select(pl.when(known).then(pl.sum_horizontal(terms))).to_series()


def _seconds(texts: pl.Series) -> pl.Series:
    return _sum(_parts(texts, _DURATION), list(_SECONDS.values()))


def _hours(texts: pl.Series) -> pl.Series:
    return _sum(_parts(texts, _TIME), [86_400, 3600, 60, 1]) / 3600


def _hours_of_day(texts: pl.Series) -> pl.Series:
    hour, minute, second, half = _parts(texts, _TWELVE_HOURS)
    hour = hour.cast(pl.Int64) % 12 + 12 * (half.str.to_lowercase() == "p").cast(pl.Int64)
    return _sum([hour, minute, second], [3600, 60, 1]) / 3600
