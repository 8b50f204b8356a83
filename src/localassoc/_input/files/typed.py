"""Formats that carry their own types, which Polars scans: Parquet, Arrow and JSON Lines."""

import glob
import importlib.util
import json
import os
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from localassoc._errors import InputError
from localassoc._input.engines import EngineSource
from localassoc._input.files.decoding import Text, UnreadableLine
from localassoc._input.files.file import File
from localassoc._input.frames import declared_levels
from localassoc._input.lazy_frames import collect_errors
from localassoc._input.source import Remarks, Source


def open_typed(file: File) -> Source:
    """A source that Polars counts without loading the rows."""
    import narwhals.stable.v2 as nw

    with collect_errors(file.title):
        if file.format == "jsonl":
            frame = pl.concat(map(_scan_json, file.parts), how="diagonal_relaxed")
        else:
            frame = _scan(file)
        # pandas saves its index as a column.
        frame = frame.drop("^__index_level_[0-9]+__$")
        coded = [name for name, dtype in frame.collect_schema().items() if dtype == pl.Categorical]
    source = EngineSource(nw.from_native(frame))
    source.origin, source.text_format = file.origin, file.text_format(typed=True)
    if coded and importlib.util.find_spec("pyarrow"):
        source.declared.update(_ordered_levels(file.parts[0].location, file.format, coded))
    return source


def _scan(file: File) -> pl.LazyFrame:
    format, paths = file.format, [part.location for part in file.parts]
    if format == "arrow" and _is_stream(paths[0]):
        return pl.concat(map(_read_stream, paths)).lazy()
    scan: Callable[..., pl.LazyFrame] = pl.scan_parquet if format == "parquet" else pl.scan_ipc
    if file.parts == [file]:
        return scan(paths[0], glob=False, hive_partitioning=False)
    # As typed, since Polars would make columns of the folders above too.
    paths = [part.path for part in file.parts]
    # Folders named key=value hold a column. Read as text, its 007 stays 007.
    keys = [
        part.partition("=")[0] for part in os.path.dirname(paths[0]).split(os.sep) if "=" in part
    ]
    inside = scan(paths[0], glob=False, hive_partitioning=False).collect_schema()
    hive = {key: inside.get(key, pl.String) for key in keys}
    return scan(paths, glob=False, hive_partitioning=bool(hive), hive_schema=hive or None)


def _is_stream(path: str) -> bool:
    with open(path, "rb") as stream:
        return stream.read(6) != b"ARROW1"


def _read_stream(path: str) -> pl.DataFrame:
    with open(path, "rb") as stream:
        data = stream.read()
    if not data.endswith(b"\xff\xff\xff\xff\0\0\0\0"):
        raise OSError("it lacks the mark that ends an Arrow stream")
    return pl.read_ipc_stream(data)


def _ordered_levels(path: str, format: str, names: Sequence[str]) -> dict[str, Any]:
    """The levels of R's and pandas' ordered factors, which Polars does not keep."""
    import pyarrow.ipc
    import pyarrow.parquet

    if format == "parquet":
        stored = pyarrow.parquet.ParquetFile(path)
        first = next(stored.iter_batches(columns=names), None)
    elif _is_stream(path):
        first = next(iter(pyarrow.ipc.open_stream(path)), None)
    else:
        stored = pyarrow.ipc.open_file(path)
        first = stored.get_batch(0) if stored.num_record_batches else None
    found = {} if first is None else {name: declared_levels(first[name]) for name in names}
    return {name: levels for name, levels in found.items() if levels is not None}


def _scan_json(file: File) -> pl.LazyFrame:
    with open(file.location, "rb") as stream:
        start = stream.read(2)
    # Polars would take brackets in a path for a pattern.
    plain = start == b'{"' and not file.options["encoding"] and not glob.has_magic(file.location)
    data = file.location if plain else _utf8(file)
    try:
        if isinstance(data, bytes) and data.lstrip().startswith(b"["):
            return pl.read_json(data, infer_schema_length=None).lazy()
        # Types come from every line: a key may first appear in the last one.
        frame = pl.scan_ndjson(data, infer_schema_length=None)
        return pl.scan_ndjson(data, schema=frame.collect_schema())
    except pl.exceptions.PolarsError:
        _find_bad_line(file)
        raise


def _utf8(file: File) -> bytes:
    try:
        text = Text(File(file.location, encoding=file.options["encoding"] or "utf-8"), Remarks())
        return b"".join(text.pieces())
    except UnreadableLine as error:
        raise InputError(f"Cannot read {file.title}: {error}.") from None


def _find_bad_line(file: File) -> None:
    for number, line in enumerate(_utf8(file).splitlines(), 1):
        try:
            valid = not line.strip() or isinstance(json.loads(line), dict)
        except ValueError:
            valid = False
        if not valid:
            raise InputError(
                f"Row {number} of {file.title} is not one whole JSON object: "
                f"{line[:100].decode(errors='replace')!r}. The file may be cut off; mend the row."
            )
