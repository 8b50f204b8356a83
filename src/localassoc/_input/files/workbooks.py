"""Workbooks: xlsx, xls and ods. Cells become text, as they would in a saved CSV file."""

from functools import cache
from typing import Any

import numpy as np
import polars as pl

from localassoc._errors import InputError, quoted
from localassoc._input.columns import resolve_columns
from localassoc._input.files.file import File
from localassoc._input.files.formats import open_bytes
from localassoc._input.files.layout import SAMPLE_ROWS, find_layout, note_skipped
from localassoc._input.labels import SPACES
from localassoc._input.numbers import EITHER_MARK, evident_mark
from localassoc._input.source import MemorySource, Source


def open_workbook(file: File) -> Source:
    """The chosen sheet, or else the first visible one that holds a table."""
    import fastexcel

    try:
        with open_bytes(file.location) as stream:
            book = fastexcel.read_excel(stream.read())
        return _open(book, file)
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot read {file.title} as a workbook ({reason}). It may be cut off or have a "
            "password. Open it, and save it again as xlsx or CSV."
        ) from None


def _open(book: Any, file: File) -> Source:
    # Left to choose types, the reader would take the labels None and NA for empty cells.
    @cache
    def load(sheet: str, dtype: str) -> Any:
        return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)

    sheets = book.sheet_names
    if file.options["sheet"] is None:
        tables = (
            s
            for s in sheets
            if load(s, "string").visible == "visible" and load(s, "string").width > 1
        )
        sheet = next(tables, sheets[0])
    elif isinstance(file.options["sheet"], int) and file.options["sheet"] < len(sheets):
        sheet = sheets[file.options["sheet"]]
    else:
        (sheet,) = resolve_columns(sheets, file.options["sheet"], "sheet")
    cells: pl.DataFrame = load(sheet, "string").to_polars()
    head = cells.head(SAMPLE_ROWS + file.rows_above).fill_null("").rows()
    layout = find_layout([[cell.removesuffix(" 00:00:00") for cell in row] for row in head], file)
    filled = pl.any_horizontal(pl.all().str.strip_chars(SPACES).fill_null("") != "")
    rows = np.flatnonzero(cells.select(filled).to_series().to_numpy())
    last, rows = int(rows[-1]) + 1, rows[rows >= layout.skip]
    empty = last - layout.skip - len(rows)
    rows = rows[~np.isin(rows + 1, list(file.skip_rows))]

    @cache
    def stored(dtype: str) -> pl.DataFrame:
        frame: pl.DataFrame = load(sheet, dtype).to_polars()
        return frame[rows]

    def column(position: int) -> pl.Series:
        field = list(layout.fields.values())[position]
        texts = _dates_as_shown(stored("string").to_series(field))
        if not texts.str.contains(r"^(-?[0-9.]+|true|false)$").any():
            return texts
        texts = _numbers_in_full(texts, stored("float").to_series(field))
        if not texts.str.contains(f"{EITHER_MARK}|[0-9],[0-9]").any():
            return texts
        # A cell that is a true number has a point, whatever mark those typed as text have.
        is_number = stored("boolean").to_series(field).is_not_null()
        typed = texts.filter(~is_number).str.strip_chars(SPACES)
        mark = file.options["decimal"] or evident_mark(typed)
        if mark is None and not typed.str.contains(EITHER_MARK).any():
            mark = "."
        if mark is not None:
            source.decimals[source.names[position]] = mark
        return texts.str.replace(".", mark or ".", literal=True).zip_with(is_number, texts)

    source = MemorySource(list(layout.fields), column, rows + 1)
    source.origin, source.text_format = (
        file.origin,
        file.text_format(spreadsheet=True, point="ambiguous"),
    )
    layout.describe(source)
    if file.options["sheet"] is None and len(sheets) > 1:
        others = quoted(name for name in sheets if name != sheet)
        choice = f"Sheet {sheet!r} was read; the workbook also has {others} (sheet, --sheet)."
        source.remarks.notes.append(choice)
        source.hints.append(choice)
    note_skipped(source, file, last, empty)
    return source


def _dates_as_shown(texts: pl.Series) -> pl.Series:
    """A sheet holds a date as its midnight, and a time of day as a moment of its day zero."""
    texts = texts.str.replace(r"^1899-12-3[01] (\d\d:\d\d:\d\d)", "${1}")
    moments = texts.filter(texts.str.contains(r"^\d{4}-\d\d-\d\d \d\d:"))
    if len(moments) and moments.str.ends_with(" 00:00:00").all():
        return texts.str.strip_suffix(" 00:00:00")
    return texts


def _numbers_in_full(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """The reader's text has nine decimals, and a spreadsheet shows fifteen digits."""
    text, number = pl.lit(texts), pl.lit(numbers)
    shown = number.round_sig_figs(15)
    read = text.cast(pl.Float64, strict=False)
    return pl.select(
        pl.when(text.is_in(["true", "false"]) & number.is_not_null())
        .then(text.str.to_uppercase())
        .when((read != number) & ((read - shown).abs() > 1e-14 * shown.abs()))
        .then(number.cast(pl.String))
        .otherwise(text)
    ).to_series()
