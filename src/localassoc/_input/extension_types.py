"""pandas' periods and intervals, which Arrow and Parquet store as bare numbers.

This is the only caller of Polars' unstable extension types.
"""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from localassoc._errors import InputError

_PERIOD, _INTERVAL = "pandas.period", "pandas.interval"
_BRACKETS = {"right": "({}, {}]", "left": "[{}, {})", "both": "[{}, {}]", "neither": "({}, {})"}


class Extension(NamedTuple):
    """An Arrow extension type: its name, and its parameters as JSON."""

    name: str
    parameters: str


def arrow_extension(dtype: Any, metadata: Mapping[bytes, bytes] | None = None) -> Extension | None:
    """That of a PyArrow type. One that is not registered is found in its field's `metadata`."""
    dtype = getattr(dtype, "value_type", dtype) if hasattr(dtype, "ordered") else dtype
    if hasattr(dtype, "__arrow_ext_serialize__"):
        return _known(dtype.extension_name, dtype.__arrow_ext_serialize__().decode())
    name, parameters = (
        (metadata or {}).get(b"ARROW:extension:" + key, b"").decode(errors="replace")
        for key in (b"name", b"metadata")
    )
    return _known(name, parameters)


def decoded(column: pl.Series, extension: Extension | None = None) -> pl.Series:
    """Periods and intervals as pandas prints them, and any other column as it is."""
    own = _polars_extension(column.dtype)
    if (extension := own or extension) is None or column.dtype == pl.String:
        return column
    stored = column.ext.storage() if own else column
    distinct = stored.drop_nulls().unique()
    parameters = json.loads(extension.parameters)
    if extension.name == _PERIOD:
        texts = _periods(column.name, distinct, parameters["freq"])
    else:
        form = _BRACKETS[parameters["closed"]]
        texts = [form.format(one["left"], one["right"]) for one in distinct]
    if not texts:
        return pl.Series(column.name, [None] * len(column), pl.String)
    return stored.replace_strict(distinct, texts, default=None, return_dtype=pl.String)


def decoded_frame(frame: pl.LazyFrame, stored: Mapping[str, Extension | None]) -> pl.LazyFrame:
    """Every column `decoded`. `stored` is what a file declares, which older Polars ignores."""
    columns = [
        pl.nth(at).map_batches(partial(decoded, extension=found), pl.String, is_elementwise=True)
        for at, (name, dtype) in enumerate(frame.collect_schema().items())
        if (found := _polars_extension(dtype) or stored.get(name))
    ]
    return frame.with_columns(columns) if columns else frame


def _polars_extension(dtype: Any) -> Extension | None:
    return _known(dtype.ext_name(), dtype.ext_metadata()) if hasattr(dtype, "ext_name") else None


def _known(name: str, parameters: str) -> Extension | None:
    return Extension(name, parameters) if name in (_PERIOD, _INTERVAL) else None


def _periods(name: str, ordinals: pl.Series, frequency: str) -> list[str]:
    try:
        import pandas
    except ImportError:
        raise InputError(
            f"Column {name!r} holds pandas periods, which only pandas can read. Install it "
            "(pip install pandas), or leave the column out."
        ) from None
    return [str(pandas.Period(ordinal=ordinal, freq=frequency)) for ordinal in ordinals]
