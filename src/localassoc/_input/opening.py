"""Telling what kind of data was passed."""

import os
import sys
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from localassoc._errors import InputError, quoted
from localassoc._input.columns import resolve_columns
from localassoc._input.engines import EngineSource
from localassoc._input.files import File, open_file
from localassoc._input.frames import open_columns, open_mapping, open_pandas
from localassoc._input.source import Source
from localassoc._table import Origin, Table

# The file behind each frame that `read` returned, by the frame's id.
_FILES: dict[int, File] = {}


def remember_file(frame: pl.LazyFrame, file: File) -> None:
    """Let this very frame be counted from its file, with the file's notes and row numbers."""
    _FILES[id(frame)] = file
    weakref.finalize(frame, _FILES.pop, id(frame), None)


def open_source(data: Any) -> Source:
    """The source for a path, a `File`, a dict of columns or a frame."""
    data = _FILES.get(id(data), data)
    if isinstance(data, str | os.PathLike):
        data = File(data)
    if isinstance(data, File):
        return open_file(data)
    if isinstance(data, Mapping):
        return open_mapping(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return open_columns(data.dtype.names, [data[name] for name in data.dtype.names])
    if isinstance(data, np.ndarray | list | tuple):
        raise InputError(
            "An array or list could hold cases or counts. For counts, pass "
            "Table.from_counts(data). For one case per row, name the columns, as in "
            '{"a": data[:, 0], "b": data[:, 1]}, or make a data frame.'
        )
    if isinstance(data, Table):
        raise InputError(
            "This needs the rows, but a Table holds only counts. Pass the data itself."
        )
    return _open_frame(data)


def column_names(data: Any) -> tuple[str, ...]:
    """The names of the columns of anything that `tabulate` takes."""
    return data.columns if isinstance(data, Table) else open_source(data).names


def _open_frame(data: Any) -> Source:
    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if isinstance(data, pl.DataFrame):
        return open_columns(data.columns, data.get_columns())
    if pandas and isinstance(data, pandas.DataFrame):
        return open_pandas(data)
    if arrow and isinstance(data, arrow.Table | arrow.RecordBatch):
        source = open_columns(data.schema.names, data.columns)
        source.origin = Origin(library="pyarrow")
        return source
    import narwhals as nw

    if isinstance(data, nw.DataFrame | nw.LazyFrame):
        return open_source(data.to_native())
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        return EngineSource(frame)
    if isinstance(frame, nw.DataFrame):
        return open_pandas(frame.to_pandas())
    raise InputError(
        f"Cannot read data of type {type(data).__name__}. Pass a path, a dict of columns or a "
        "data frame; for ready counts, Table.from_counts(data)."
    )


def choose_columns(
    source: Source, columns: Any, weights: Any
) -> tuple[tuple[str, ...], str | None]:
    """The names of the columns to analyse, and of the weights."""
    if weights is not None and not isinstance(weights, str | int | np.integer):
        raise InputError(
            f"weights must name a column, not be a {type(weights).__name__}. Add the weights to "
            "the data as a column, and give its name."
        )
    try:
        if weights is not None:
            (weights,) = resolve_columns(source.names, weights, "weights column")
        else:
            weights = source.origin.count_column
        if columns is None:
            columns = [name for name in source.names if name != weights]
        names = resolve_columns(source.names, columns)
    except InputError as error:
        raise InputError(" ".join([str(error), *source.column_hints()])) from None
    if weights in names:
        raise InputError(
            f"{weights!r} is both the weights and a column to analyse. Use it as one or the other."
        )
    if not names:
        raise InputError(
            f"There are no columns to analyse. The data has {quoted(source.names) or 'none'}."
        )
    return names, weights
