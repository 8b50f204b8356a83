"""Dates as numbers: days since 1970, or microseconds since 1970 on the column's own clock."""

import math
from datetime import date, datetime, timedelta

import narwhals.stable.v2 as nw

from localassoc._table import Kind

_EPOCH = datetime(1970, 1, 1)
_UNITS = {"date": timedelta(days=1), "datetime": timedelta(microseconds=1)}


def kind_of(dtype: object) -> Kind:
    """How a column of this Narwhals type is measured."""
    return "date" if dtype == nw.Date else "datetime" if dtype == nw.Datetime else "number"


def to_number(moment: datetime, kind: Kind) -> float:
    """A moment on the scale of the edges."""
    return (moment - _EPOCH) / _UNITS[kind]


def to_moment(number: float, kind: Kind) -> date:
    """The last day or microsecond that is not after `number`."""
    # Doubles round the "end of time" that databases use, 9999-12-31 23:59:59.999999, past it.
    moment = _EPOCH + min(math.floor(number) * _UNITS[kind], datetime.max - _EPOCH)
    return moment.date() if kind == "date" else moment


def as_number(column: str, kind: Kind, engine: nw.Implementation) -> nw.Expr:
    """The column on the scale of the edges, from calendar fields, which every engine has."""
    if kind == "number":
        return nw.col(column)
    value, number = nw.col(column), _from_fields(column, kind)
    if not engine.is_duckdb():
        return number
    # DuckDB's infinite dates have no fields.
    endless = nw.when(value > _EPOCH).then(math.inf).otherwise(-math.inf)
    return nw.when(number.is_null() & ~value.is_null()).then(endless).otherwise(number)


def _from_fields(column: str, kind: Kind) -> nw.Expr:
    fields = nw.col(column).dt
    years = fields.year().cast(nw.Float64) - 1
    days = years * 365 + (years / 4).floor() - (years / 100).floor() + (years / 400).floor()
    days = days + fields.ordinal_day().cast(nw.Float64) - _EPOCH.toordinal()
    if kind == "date":
        return days
    hours = days * 24 + fields.hour().cast(nw.Float64)
    seconds = (hours * 60 + fields.minute().cast(nw.Float64)) * 60
    seconds = seconds + fields.second().cast(nw.Float64)
    # Before 1970, Spark counts the microseconds back from the next second.
    return seconds * 1e6 + (fields.microsecond().cast(nw.Float64) + 1e6) % 1e6
