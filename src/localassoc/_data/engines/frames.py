"""Data that is already in memory: dicts of columns, and pandas, Polars and Arrow frames."""

import json
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from localassoc._core.errors import InputError
from localassoc._core.table import Level, Origin, to_level
from localassoc._data.columns import distinct_names
from localassoc._data.source import MemorySource, Source
from localassoc._data.values.labels import typed_levels

_PERIOD, _INTERVAL = "pandas.period", "pandas.interval"
_BRACKETS = {"right": "({}, {}]", "left": "[{}, {})", "both": "[{}, {}]", "neither": "({}, {})"}


# pandas' periods and intervals, which Arrow and Parquet store as bare numbers. This is the only
# caller of Polars' unstable extension types.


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
    in_dtype = _polars_extension(column.dtype)
    if (extension := in_dtype or extension) is None or column.dtype == pl.String:
        return column
    stored = column.ext.storage() if in_dtype else column
    distinct = stored.drop_nulls().unique()
    parameters = json.loads(extension.parameters)
    if extension.name == _PERIOD:
        texts = _periods(column.name, distinct, parameters["freq"])
    else:
        form = _BRACKETS[parameters["closed"]]
        texts = [form.format(interval["left"], interval["right"]) for interval in distinct]
    if not texts:
        return pl.Series(column.name, [None] * len(column), pl.String)
    return stored.replace_strict(distinct, texts, default=None, return_dtype=pl.String)


def decoded_frame(frame: pl.LazyFrame, stored: Mapping[str, Extension | None]) -> pl.LazyFrame:
    """Every column `decoded`. `stored` is what a file declares, which older Polars ignores."""
    columns = [
        pl.nth(at).map_batches(
            partial(decoded, extension=extension), pl.String, is_elementwise=True
        )
        for at, (name, dtype) in enumerate(frame.collect_schema().items())
        if (extension := _polars_extension(dtype) or stored.get(name))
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


def open_columns(names: Iterable[object], columns: Sequence[Any]) -> Source:
    """A source of these columns, each a list, an array or any library's series."""
    unique = distinct_names(names)
    for name, column in zip(unique, columns, strict=True):
        if getattr(column, "ndim", 1) != 1 or len(column) != len(columns[0]):
            raise InputError(
                f"Column {name!r} has shape {getattr(column, 'shape', (len(column),))}, but "
                f"{unique[0]!r} has length {len(columns[0]):,}. Give each one value per case."
            )

    # If `convert` referred to the source, the cycle would keep every converted column in memory.
    declared: dict[str, list[Level]] = {}

    def convert(position: int) -> pl.Series:
        if (levels := declared_levels(columns[position])) is not None:
            declared[unique[position]] = levels
        return to_series(columns[position])

    source = MemorySource(unique, convert, range(len(columns[0]) if columns else 0))
    source.declared = declared
    return source


def open_mapping(data: Mapping[Any, Any]) -> Source:
    """A source of a dict of columns."""
    for name, column in data.items():
        listed = isinstance(column, Collection) or hasattr(column, "__array__")
        if not listed or isinstance(column, str | bytes | Mapping | set | frozenset):
            raise InputError(
                f"Column {name!r} must be a list with one value per case, not "
                f"{type(column).__name__}. For ready counts, use Table.from_counts()."
            )
    indexes = [column.index for column in data.values() if _is_pandas(column, "Series")]
    if any(len(index) == len(indexes[0]) and not index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "These pandas Series have different indexes, so their rows may not match. "
            "Align them first: pandas.DataFrame(data)."
        )
    return open_columns(data, list(data.values()))


def open_pandas(frame: Any) -> Source:
    """A source of a pandas frame. Its index is not a column."""
    source = open_columns(frame.columns, [column for _, column in frame.items()])
    source.origin = Origin(library="pandas")
    named = None not in (*frame.index.names, *frame.columns.names)
    if named and all(dtype.kind in "iu" for dtype in frame.dtypes) and len(frame) <= 1000:
        source.crosstab_hint = (
            "This frame looks like a cross-table of counts, but each row is taken for one case. "
            "For counts, pass Table.from_counts(frame)."
        )
    elif any(frame.index.names):
        source.hints.append("The index is not a column; frame.reset_index() makes it one.")
    return source


def declared_levels(column: Any, extension: Extension | None = None) -> list[Level] | None:
    """The levels of an ordered categorical."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, pl.Enum):
        return dtype.categories.to_list()
    if getattr(dtype, "ordered", False) and dtype is not None:
        return typed_levels(to_series(dtype.categories))
    if _is_arrow(column) and getattr(column.type, "ordered", False):
        chunks = getattr(column, "chunks", [column])
        parts = [decoded(to_series(chunk.dictionary), extension) for chunk in chunks]
        return list(dict.fromkeys(typed_levels(pl.concat(parts)))) if parts else []
    return None


def to_series(column: Any) -> pl.Series:
    """Any column as a Polars series of one type. PyArrow is not needed."""
    if isinstance(column, pl.Series):
        return _from_objects(column.to_list()) if column.dtype == pl.Object else decoded(column)
    if _is_arrow(column):
        return decoded(pl.Series(column), arrow_extension(column.type))
    if _is_pandas(column, "Series", "Index", "Categorical") or hasattr(column, "factorize"):
        return _from_pandas(column)
    if isinstance(column, np.ma.MaskedArray):
        return _from_objects(column.tolist())
    if isinstance(column, np.ndarray) and column.dtype.kind in "iufb":
        wide = np.float32 if column.dtype == np.float16 else column.dtype.newbyteorder("=")
        return pl.Series(column.astype(wide, copy=False))
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        return pl.Series(column if column.dtype == "M8[D]" else column.astype("M8[us]"))
    return _from_objects(column.tolist() if isinstance(column, np.ndarray) else list(column))


def _from_pandas(column: Any) -> pl.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufbM":
        return to_series(column.to_numpy())
    if column.dtype.name in ("str", "string") and column.dtype.storage != "python":
        return pl.Series(sys.modules["pyarrow"].array(column))
    if column.dtype.name == "category":
        array = getattr(column, "array", column)
        codes, distinct = array.codes, array.categories
    else:
        try:
            codes, distinct = column.factorize()
        except (TypeError, NotImplementedError):  # Lists in cells cannot be hashed.
            return _from_objects(column.tolist())
    plain = getattr(distinct.dtype, "numpy_dtype", distinct.dtype)
    if isinstance(plain, np.dtype) and plain.kind in "iufb":
        values = to_series(np.asarray(distinct, dtype=plain))
    else:
        values = _from_objects(distinct.tolist())
    if values.dtype == pl.String:
        # Keeps pandas' work: the text is not hashed again.
        values = values.cast(pl.Enum(values.drop_nulls().unique()))
    # pandas codes a missing value as -1, which picks the null added at the end.
    return values.extend_constant(None, 1).gather(codes)


def _from_objects(values: list[Any]) -> pl.Series:
    if isinstance(next((value for value in values if value is not None), ""), str):
        try:
            return pl.Series(values, dtype=pl.String)
        except (TypeError, ValueError):
            pass
    kinds = set(map(type, values)) - {type(None)}
    if any(issubclass(kind, list | dict | set | frozenset | np.ndarray) for kind in kinds):
        return _from_lists(values)
    if kinds == {float} or kinds == {bool}:
        return pl.Series(values)
    pandas = sys.modules.get("pandas")
    gaps = {type(pandas.NA), type(pandas.NaT)} if pandas else set()
    if kinds != {int}:
        values = [None if type(value) in gaps or value != value else value for value in values]
        kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and issubclass(next(iter(kinds)), date):
        return pl.Series(values)
    levels = values if kinds == {int} else [to_level(value) for value in values]
    kinds = set(map(type, levels)) - {type(None)}
    if kinds <= {bool}:
        return pl.Series(levels, dtype=pl.Boolean)
    if kinds <= {bool, int, float}:
        try:
            return pl.Series(levels, dtype=pl.Float64 if float in kinds else pl.Int64)
        except (TypeError, OverflowError):
            pass
    # 1 beside "1" would print as two levels of the same name.
    return pl.Series([None if level is None else str(level) for level in levels], dtype=pl.String)


def _from_lists(cells: list[Any]) -> pl.Series:
    """Lists of items. A single value is a list of one, and a record is refused where it is used."""
    if any(isinstance(cell, dict) for cell in cells):
        return pl.Series([None] * len(cells), dtype=pl.Struct({"record": pl.Null}))
    listed = (list, tuple, set, frozenset, np.ndarray)
    lists = [cell if isinstance(cell, listed) else [cell] for cell in cells]
    items = _from_objects([item for cell_items in lists for item in cell_items])
    lengths = np.fromiter(map(len, lists), np.int64, len(lists))
    rows = pl.DataFrame({"row": np.arange(len(lists)).repeat(lengths), "item": items})
    filled = rows.group_by("row", maintain_order=True).agg("item")["item"]
    # An empty list picks the one that is added at the end.
    filled = pl.concat([filled, pl.Series([[]], dtype=filled.dtype)])
    return filled.gather(np.where(lengths > 0, (lengths > 0).cumsum() - 1, len(filled) - 1))


def _is_pandas(value: object, *classes: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, c) for c in classes))


def _is_arrow(value: object) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(value, arrow.Array | arrow.ChunkedArray)
