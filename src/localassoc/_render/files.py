"""CSV, xlsx and JSON, and writing a file without ever leaving half of one."""

import csv
import io
import json
import math
import os
import re
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from localassoc._errors import InputError, warn
from localassoc._render.frames import Coded, Columns
from localassoc._table import Origin

PathLike = str | os.PathLike[str]

_SHEET_ROWS = 1_048_576
_SHEET_CELL_LENGTH = 32_767
# What a spreadsheet would run: a leading sign with something to evaluate, unless it is a number.
_FORMULA = re.compile(r"\s*(?![+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\Z)[=+\-@].*[\w(\"]", re.DOTALL)


def save_result(
    path: PathLike,
    source: Origin,
    columns: Callable[[], Columns],
    summary: Iterable[str],
    document: Callable[[], Mapping[str, Any]],
    report: Callable[[], str],
) -> None:
    """Write a result that came from `source`, in the form that the path's ending names."""
    protect_source(path, source)
    makers: dict[str, Callable[[], str | bytes]] = {
        ".csv": lambda: csv_bytes(csv_text(columns())),
        ".xlsx": lambda: xlsx_bytes(columns(), summary),
        ".json": lambda: json_text(document()),
        ".html": report,
    }
    write_file(path, makers[check_target(path, makers)]())


def check_target(path: PathLike, endings: Collection[str]) -> str:
    """The path's ending, once it is known that a result could be written there."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in endings:
        raise InputError(
            f"Cannot tell what to write to {str(path)!r}. End its name in {', '.join(endings)}."
        )
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {str(target.parent)!r} to write to. Create it first.")
    return target.suffix.lower()


def protect_source(path: PathLike, source: Origin) -> None:
    """Refuse to write a result over the data that it came from."""
    if source.holds(path):
        raise InputError(f"{str(path)!r} is the data that was analysed. Choose another name.")


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failed write leaves the old one as it was."""
    target = Path(path).expanduser().resolve()
    scratch = target.with_name(f".localassoc-{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Any earlier file of that name is "
            "unchanged. Close it if it is open, or choose another place."
        ) from error
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def strict(value: Any) -> Any:
    """Nested data as strict JSON holds it: lists, `"inf"` and `"-inf"`, and null for NaN."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if value != value else str(value)
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return value


def json_text(document: Mapping[str, Any]) -> str:
    """The document with one line for each key, and one for each record in a list of them."""

    def dump(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(dump, value)) + "\n ]"
        return json.dumps(value, allow_nan=False)

    return "{\n " + ",\n ".join(f"{dump(k)}: {dump(v)}" for k, v in document.items()) + "\n}\n"


def csv_text(columns: Columns, *, separator: str = ",", decimal: str = ".") -> str:
    """The columns as CSV, at full precision. Undefined values are empty."""
    guarded: list[str] = []

    def field(value: Any) -> Any:
        if isinstance(value, str) and _FORMULA.match(value):
            guarded.append(value)
            return f"'{value}"
        if isinstance(value, float):
            return None if math.isnan(value) else repr(value).replace(".", decimal)
        return value

    def fields(values: Any) -> Iterable[Any]:
        if isinstance(values, Coded):
            return Coded([field(level) for level in values.levels], values.codes).tolist()
        return map(field, values.tolist())

    lines: list[str] = []
    # The writer quotes a field for the characters of its own line end, so it is given both.
    writer = csv.writer(_Lines(lines), delimiter=separator, lineterminator="\r\n")
    writer.writerow(map(field, columns))
    writer.writerows(zip(*map(fields, columns.values()), strict=True))
    if guarded:
        warn(
            f"A spreadsheet would run labels such as {guarded[0]!r} as formulas, so the CSV has an "
            "apostrophe before them. xlsx and JSON keep them as they are."
        )
    return "".join(lines)


class _Lines:
    """Collects what a CSV writer writes, with plain line ends."""

    def __init__(self, lines: list[str]) -> None:
        self.write = lambda line: lines.append(line[:-2] + "\n")


def csv_bytes(text: str) -> bytes:
    """CSV for a file. Non-ASCII text gets the byte-order mark that Excel needs for UTF-8."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def xlsx_bytes(columns: Columns, summary: Iterable[str]) -> bytes:
    """A workbook with the columns on one sheet and the summary's lines on another."""
    import xlsxwriter

    rows = len(next(iter(columns.values())))
    if rows >= _SHEET_ROWS:
        raise InputError(
            f"The result has {rows:,} rows, more than a sheet holds. Save it as CSV, or list fewer "
            "cells with min_count (--min-count)."
        )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet("Results"), book.add_format({"bold": True})
        for column, (name, values) in enumerate(columns.items()):
            sheet.write_string(0, column, name, bold)
            for row, value in enumerate(values.tolist(), start=1):
                _write_cell(sheet, row, column, strict(value))
        sheet.freeze_panes(1, 0)
        sheet.autofit()
        about = book.add_worksheet("Summary")
        for row, line in enumerate(summary):
            about.write_string(row, 0, line)
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    # The sheet's own `write` would turn text into formulas and links.
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
        sheet.write_number(row, column, value)
    elif value is not None:
        if len(str(value)) > _SHEET_CELL_LENGTH:
            raise InputError(f"The label {value[:30]!r}... is too long for xlsx. Save as CSV.")
        sheet.write_string(row, column, str(value))
