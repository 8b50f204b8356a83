"""A grid of text that is held whole: a sheet, a pasted table or a cross-table."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

import numpy as np
import polars as pl

from localassoc._arrays import Ints
from localassoc._input.files.ends import Numbered, Row, footer_rows, note_footer, warn_of_odd_rows
from localassoc._input.files.file import File
from localassoc._input.files.layout import SAMPLE_ROWS, find_layout, note_skipped, whole_grid
from localassoc._input.files.merged_cells import Merge
from localassoc._input.labels import SPACES
from localassoc._input.source import MemorySource, Source
from localassoc._text import plural

# Gives a column's values, from its name, its position in the grid and the rows to take.
ReadColumn = Callable[[str, int, Ints], pl.Series]


def as_cells(rows: Sequence[Row]) -> pl.DataFrame:
    """Rows of any length as a grid, with null where a row has ended."""
    columns = enumerate(zip_longest(*rows))
    return pl.DataFrame({str(at): pl.Series(cells, dtype=pl.String) for at, cells in columns})


def open_cells(
    cells: pl.DataFrame, file: File, read: ReadColumn | None = None, merges: Sequence[Merge] = ()
) -> Source:
    """The table in a grid. For a cross-table, all of the grid but its empty rows."""
    crosstab = file.options["crosstab"]
    filled = pl.any_horizontal(pl.all().str.strip_chars(SPACES).fill_null("") != "")
    rows = (
        np.flatnonzero(cells.select(filled).to_series().to_numpy()) if cells.width else np.arange(0)
    )
    if crosstab and len(rows):
        layout = whole_grid(cells.width)
    else:
        head = _numbered(cells, np.arange(min(len(cells), SAMPLE_ROWS + file.rows_above)))
        layout = find_layout([row for _, row in head], file, {merge.column for merge in merges})
    last, rows = int(rows[-1]) + 1, rows[rows >= layout.skip]
    empty = 0 if crosstab else last - layout.skip - len(rows)
    rows = rows[~np.isin(rows + 1, list(file.skip_rows))]
    merges = [merge for merge in merges if merge.first >= layout.skip and not crosstab]
    # For each column with merged cells, the row that holds each row's value.
    holders = {column: np.arange(len(cells)) for column in {merge.column for merge in merges}}
    for merge in merges:
        holders[merge.column][merge.first : merge.last + 1] = merge.first

    def column(position: int) -> pl.Series:
        name = source.names[position]
        field = layout.fields[name]
        taken = holders[field][rows] if field in holders else rows
        if (taken != rows).any():
            source.remarks.notes.append(
                f"Merged cells in {name!r} gave their value to each of their rows "
                f"({plural(int((taken != rows).sum()), 'more row')})."
            )
        if read is not None:
            return read(name, field, taken)
        return cells.to_series(field).gather(taken)

    tail = [] if crosstab else _numbered(cells, rows[-SAMPLE_ROWS:])
    footer = footer_rows(tail, len(layout.fields), len(rows))
    rows = rows[: len(rows) - len(footer)]
    source = MemorySource(list(layout.fields), column, rows + 1)
    source.origin = file.origin
    layout.describe(source, file)
    note_footer(source.remarks, file, tail, footer)
    warn_of_odd_rows(
        source.remarks, file, layout.with_tail(tail[: len(tail) - len(footer)]), top=False
    )
    note_skipped(source, file, last, empty)
    return source


def _numbered(cells: pl.DataFrame, rows: Ints) -> list[Numbered]:
    texts = cells[rows].fill_null("").rows()
    return [
        (at + 1, [cell.strip(SPACES).removesuffix(" 00:00:00") for cell in row])
        for at, row in zip(rows.tolist(), texts, strict=True)
    ]
