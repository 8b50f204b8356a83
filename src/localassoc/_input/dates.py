"""Dates written as text."""

import re
from typing import Any

import polars as pl

_ISO = "%Y-%m-%d"
_DAYS = {
    r"\d{4}-\d\d?-\d\d?": [_ISO],
    r"\d{4}/\d\d?/\d\d?": ["%Y/%m/%d"],
    r"\d\d?\.\d\d?\.\d{4}": ["%d.%m.%Y"],
    r"\d\d?/\d\d?/\d{4}": ["%d/%m/%Y", "%m/%d/%Y"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d? [A-Za-z]+ \d{4}": ["%d %B %Y"],
    r"\d\d?-[A-Za-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"\d\d?[A-Za-z]{3}\d{4}": ["%d%b%Y"],
    r"[A-Za-z]+ \d\d?, \d{4}": ["%B %d, %Y"],
    r"\d\d\.\d\d\.\d\d": ["%d.%m.%y"],
    r"\d\d?/\d\d?/\d\d": ["%d/%m/%y", "%m/%d/%y"],
    r"\d\d?-\d\d?-\d\d": ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"],
    r"\d\d?-[A-Za-z]{3}-\d\d": ["%d-%b-%y"],
    r"\d\d? [A-Za-z]{3} \d\d": ["%d %b %y"],
    r"\d\d[A-Za-z]{3}\d\d": ["%d%b%y"],
}
_BEFORE_TIME = "(?:T|,? +|$)"


class DateStyle:
    """The way that one column writes its dates."""

    def __init__(self, shape: str, format: str, timed: bool) -> None:
        self._shape, self._format, self._timed = shape, format.replace("%y", "%Y"), timed
        # Finds a year of two digits, with what stands before and after it.
        self._year = {0: r"^()(\d\d)(.*)$", -1: None}.get(format.find("%y"), r"^(.*)(\d\d)()$")
        # Completes "was read as", if there is anything to say.
        self.meaning = "dates from 1930 to 2029, as in a spreadsheet" if self._year else ""

    def parse(self, texts: pl.Series) -> pl.Series:
        """Dates or datetimes, null where the text is neither. Time zones are turned into UTC."""
        day = texts.str.extract(f"^({self._shape}){_BEFORE_TIME if self._timed else '$'}")
        if self._year:
            before, year, after = day.str.extract_groups(self._year).struct.unnest().get_columns()
            day = before + ((year.cast(pl.Int32) + 70) % 100 + 1930).cast(pl.String) + after
        if not self._timed:
            return day.str.to_date(self._format, strict=False)
        clock = (
            _in_24_hours(texts.str.replace(f"^{self._shape}{_BEFORE_TIME}", ""))
            .str.replace("^$", "00:00")
            .str.replace(r" ?(?:GMT|UTC)([+-])(\d)\b", "${1}0${2}")
            .str.replace(r" ?(?:GMT|UTC)([+-]|$)", "${1}")
            .str.replace(r"^(\d\d?:\d\d)($|[Z+-])", "${1}:00${2}")
        )
        full, format = day + " " + clock, f"{self._format} %H:%M:%S%.f"
        options: dict[str, Any] = {"time_unit": "us", "strict": False}
        zoned = full.str.to_datetime(f"{format}%#z", **options).dt.replace_time_zone(None)
        return full.str.to_datetime(format, **options).fill_null(zoned)


def _in_24_hours(clocks: pl.Series) -> pl.Series:
    if not clocks.str.contains("[mM]").any():
        return clocks
    # Google Forms adds the name of the owner's time zone, whose clock is the one that is meant.
    pattern = r"^(0?[1-9]|1[0-2])(:[\d:.]+)\s?([AaPp])\.?[Mm]\.?(?: [A-Z]{2,5}$)?(.*)$"
    hour, rest, half, zone = clocks.str.extract_groups(pattern).struct.unnest().get_columns()
    hour = hour.cast(pl.Int32) % 12 + 12 * half.is_in(["P", "p"]).cast(pl.Int32)
    return (hour.cast(pl.String) + rest + zone).fill_null(clocks)


def date_styles(texts: pl.Series) -> list[DateStyle]:
    """The styles that best fit these texts: none for numbers, two for 01/02/2024."""
    for shape, formats in _DAYS.items():
        if re.match(shape + _BEFORE_TIME, texts[0]):
            timed = texts.str.contains(":", literal=True).any()
            styles = [DateStyle(shape, format, timed) for format in formats]
            unread = [style.parse(texts).null_count() for style in styles]
            # Codes such as 45-67-89 have the shape of a date.
            if "%y" in formats[0] and 2 * min(unread) > len(texts):
                return []
            return [
                style for style, gaps in zip(styles, unread, strict=True) if gaps == min(unread)
            ]
    return []
