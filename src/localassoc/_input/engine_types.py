"""Where the lazy engines' names and types differ from those that the counting expects."""

import sys
from datetime import date, datetime
from typing import Any

import polars as pl

from localassoc._input.frames import to_series

# Polars cannot take these from DuckDB, or takes them for bytes.
_DUCKDB_AS_TEXT = ("INTERVAL", "BIT", "TIME WITH TIME ZONE")
_DAYS = [(day - date(1970, 1, 1)).days for day in (date.min, date.max)]
_UNITS_A_DAY = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def is_dask(frame: Any) -> bool:
    """Whether a Narwhals frame is Dask's, which a plugin may serve."""
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(frame.to_native(), dask.DataFrame)


def given_names(frame: Any) -> list[Any]:
    """A Narwhals frame's column names. Its schema would hide those that are repeated."""
    if is_dask(frame) or frame.implementation.is_spark_like():
        return list(frame.to_native().columns)
    return list(frame.collect_schema().names())


def with_plain_columns(frame: Any, plain: list[str]) -> Any:
    """The native frame, with its columns renamed by position and of types that can be counted."""
    native, engine = frame.to_native(), frame.implementation
    if engine.is_polars():
        return native.select(pl.nth(at).alias(name) for at, name in enumerate(plain))
    if is_dask(frame):
        native = native.copy()
        native.columns = plain
        return _with_plain_floats(native)
    if engine.is_spark_like():
        return _with_known_zone(native.toDF(*plain))
    if engine.is_duckdb():
        casts = ("::VARCHAR" * (str(kind) in _DUCKDB_AS_TEXT) for kind in native.types)
        return native.project(
            ", ".join(f"#{at + 1}{cast} AS {plain[at]}" for at, cast in enumerate(casts))
        )
    return frame.rename(dict(zip(given_names(frame), plain, strict=True))).to_native()


def collected(frame: Any) -> pl.DataFrame:
    """The rows of a Narwhals lazy frame."""
    found: pl.DataFrame
    if frame.implementation.is_polars():
        found = frame.to_native().collect(engine="streaming")
        return found
    if is_dask(frame):
        columns = frame.to_native().compute().items()
        return pl.DataFrame({name: to_series(column) for name, column in columns})
    found = frame.collect(backend="polars").to_native()
    if frame.implementation.is_spark_like():
        # Spark hands moments over in UTC, but takes their hours in its session's zone.
        return found.with_columns(
            pl.col(name).dt.convert_time_zone(_session_zone(frame.to_native()))
            for name, dtype in found.schema.items()
            if getattr(dtype, "time_zone", None)
        )
    return pl.DataFrame([_with_infinite_dates_as_text(column) for column in found])


def starts_of_partitions(frame: Any, most: int) -> tuple[list[pl.Series], bool]:
    """The first rows of every partition of a Dask frame, and whether they are all."""
    import dask
    import pandas as pd

    each = most // frame.npartitions + 1
    parts = dask.compute(*(part.head(each + 1) for part in frame.to_delayed()))  # type: ignore
    columns = [to_series(column) for _, column in pd.concat(parts).items()]
    return columns, max(map(len, parts)) <= each


def _with_plain_floats(frame: Any) -> Any:
    """A Dask frame whose floats are NumPy's, with one kind of missing value and one zero.

    Its group-by fails on keys that mix NaN with null or 0 with -0, and Arrow widens a single
    float before it writes it as text.
    """
    floats = {
        name: frame[name].astype(getattr(dtype, "numpy_dtype", dtype)) + 0
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "f"
    }
    return frame.assign(**floats) if floats else frame


def _session_zone(frame: Any) -> str:
    return str(frame.sparkSession.conf.get("spark.sql.session.timeZone"))


def _with_known_zone(frame: Any) -> Any:
    """A Spark frame. In a zone that Polars lacks, such as +05:30, moments become clock times."""
    moments = [name for name, kind in frame.dtypes if kind == "timestamp"]
    try:
        if moments:
            pl.Series([datetime(2000, 1, 1)]).dt.convert_time_zone(_session_zone(frame))
    except pl.exceptions.PolarsError:
        return frame.withColumns({name: frame[name].cast("timestamp_ntz") for name in moments})
    return frame


def _with_infinite_dates_as_text(column: pl.Series) -> pl.Series:
    """DuckDB's `infinity` is a date that Python cannot hold."""
    if column.dtype not in (pl.Date, pl.Datetime):
        return column
    days = column.to_physical() / _UNITS_A_DAY.get(getattr(column.dtype, "time_unit", ""), 1)
    early, late = days < _DAYS[0], days > _DAYS[1] + 1
    if not (early | late).any():
        return column
    finite = pl.select(pl.when(~(early | late)).then(column)).to_series().dt.to_string("iso:strict")
    ends = pl.when(early).then(pl.lit("-infinity")).when(late).then(pl.lit("infinity"))
    return pl.select(ends.otherwise(finite).alias(column.name)).to_series()
