"""A text file with one basket a line, and no header."""

import csv
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from localassoc._arrays import Ints
from localassoc._errors import InputError
from localassoc._input.files.decoding import Text, UnreadableLine
from localassoc._input.files.file import File
from localassoc._input.labels import SPACES
from localassoc._input.source import Batch, Source
from localassoc._text import plural

ITEM = "item"


class BasketSource(Source):
    """One column, which holds each line's list of items."""

    streamed = True

    def __init__(self, file: File, separator: str) -> None:
        super().__init__([ITEM])
        for option in ("separator", "sheet", "crosstab"):
            if file.options.get(option):
                raise InputError(
                    f"{option} (--{option}) does not apply to a file with one basket a line. Leave "
                    "it out, or name the column that holds the items."
                )
        self._file, self._separator = file, separator
        self._texts = [(part, Text(part, self.remarks)) for part in file.parts]
        self.origin, self.text_format = file.origin, file.text_format()

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        header = self._file.options["header_row"] or 0
        skipped, blanks, empty = list(self._file.skip_rows), 0, True
        for part, text in self._texts:
            done = 0
            try:
                for piece in filter(None, text.pieces()):
                    lines = pl.Series(piece.decode().removesuffix("\n").split("\n"))
                    rows = np.arange(done + 1, done + len(lines) + 1)
                    done += len(lines)
                    wanted = (rows > header) & ~np.isin(rows, skipped)
                    blank = (lines.str.strip_chars(SPACES) == "").to_numpy()
                    blanks += int((wanted & blank).sum())
                    kept, empty = wanted & ~blank, False
                    yield Batch(
                        {ITEM: self._items(part, lines.filter(kept), rows[kept])}, rows[kept]
                    )
            except UnreadableLine as error:
                raise InputError(f"Row {done + 1} of {part.title}: {error}.") from None
        if empty:
            yield Batch({ITEM: pl.Series([], dtype=pl.List(pl.String))}, range(0))
        if blanks:
            self.remarks.notes.append(f"Left out, as no basket: {plural(blanks, 'blank line')}.")

    def find(self, name: str, value: object) -> None:
        return None

    def _items(self, file: File, lines: pl.Series, rows: Ints) -> pl.Series:
        separator = self._separator
        # Between words, a quotation mark is part of the text. Elsewhere it is as in a CSV file.
        if len(separator) > 1 or separator == " " or not lines.str.contains('"').any():
            return lines.str.split(separator)
        baskets: list[list[str]] = []
        for row, line in zip(rows.tolist(), lines.str.strip_chars(" \r"), strict=True):
            try:
                baskets += csv.reader(
                    [line], delimiter=separator, skipinitialspace=True, strict=True
                )
            except csv.Error as error:
                raise InputError(
                    f"Row {row} of {file.title} has a quotation mark out of place ({error}). Put "
                    "quotes around a whole item, and double any inside it."
                ) from None
        return pl.Series(baskets, dtype=pl.List(pl.String))
