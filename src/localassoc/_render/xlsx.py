"""A result's rows as a workbook."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from localassoc._document.columns import Frame
from localassoc._document.table import PaperTable
from localassoc._errors import InputError
from localassoc._render.json import strict
from localassoc._render.xlsx_tables import TableSheets

_SHEET_ROWS = 1_048_576
_SUMMARY_WIDTH = 100
_SHEET_CELL_LENGTH = 32_767


def xlsx_bytes(frame: Frame, summary: Iterable[str], tables: Sequence[PaperTable] = ()) -> bytes:
    """A workbook with the frame on one sheet and the summary's lines on another.

    Any formatted `tables` come before those, after a sheet of contents.
    """
    import xlsxwriter

    rows = len(next(iter(frame.values())))
    if rows >= _SHEET_ROWS:
        raise InputError(
            f"The result has {rows:,} rows, more than a sheet holds. Save it as CSV, or list fewer "
            "cells with min_count (--min-count)."
        )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        if tables:
            sheets = TableSheets(book)
            for number, table in enumerate(tables, start=1):
                sheets.add(table, number)
            sheets.link(
                "Results. Every figure at full precision, with a row for each cell", "Results"
            )
            sheets.link("Summary. Notes and methods", "Summary")
        sheet, bold = book.add_worksheet("Results"), book.add_format({"bold": True})
        for column, (name, values) in enumerate(frame.items()):
            sheet.write_string(0, column, name, bold)
            for row, value in enumerate(values.tolist(), start=1):
                _write_cell(sheet, row, column, strict(value))
        sheet.freeze_panes(1, 0)
        sheet.autofit()
        about = book.add_worksheet("Summary")
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        about.set_column(0, 0, _SUMMARY_WIDTH)
        about.set_landscape()
        about.fit_to_pages(1, 0)
        for row, line in enumerate(summary):
            about.write_string(row, 0, line, wrapped)
            # 409 points is the tallest that a row can be.
            about.set_row(row, min(15 * (len(line) // _SUMMARY_WIDTH + 1), 409))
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
