"""CSV and its relatives, read once, in blocks of bounded size."""

import re
import shlex
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np
import polars as pl

from localassoc._core.advice import either, option
from localassoc._core.arrays import Ints
from localassoc._core.errors import InputError
from localassoc._core.text import plural
from localassoc._data.files.decoding import Text, UnreadableLine
from localassoc._data.files.doubtful_rows import warn_of_last_rows
from localassoc._data.files.ends import footer_rows, is_rule, note_footer
from localassoc._data.files.file import File
from localassoc._data.files.layout import SAMPLE_ROWS, find_layout, note_skipped
from localassoc._data.files.records import (
    OpenQuote,
    regular_rows,
    split_records,
    without_empty_rows,
)
from localassoc._data.notes import Remarks
from localassoc._data.source import Batch, Source
from localassoc._data.values.labels import SPACES

# A quote that stays open for longer than this was never meant to open a field.
_LONGEST_FIELD = 1 << 25
# Merging a block's like rows before they are parsed pays between these.
_MANY_BYTES, _MOST_COMBINATIONS = 1 << 19, 10_000
# With fewer, threads often wait for each other.
_BLOCKS_AHEAD = 2
T = TypeVar("T")
# The text of an example of each combination, those rows' positions, and how many rows have each.
_Merged = tuple[bytes, list[int], list[int]]
# The lines in which a footer is looked for. A last piece with very few joins the one before it.
_TAIL_LINES, _LEAST_TAIL_LINES = SAMPLE_ROWS, 20


@dataclass(frozen=True)
class _Checked:
    """Whole rows, none of them empty or ragged. The other fields are as in a `Batch`."""

    text: bytes
    rows: range | Ints
    repeats: Ints | None = None


class DelimitedSource(Source):
    """A text file with one row per line. Every value is text."""

    streamed = True

    def __init__(
        self, file: File, text: Text, remarks: Remarks, head: str, start: int, separator: str
    ) -> None:
        """The rows begin at `start` in `head`, after Excel's `sep=` line if there is one."""
        super().__init__(())
        self._file, self._text, self.remarks, self._separator = file, text, remarks, separator
        records = first_records(head[start:], self._separator, file)
        # Excel's line stays as an empty row, so that rows keep the numbers of their lines.
        rows = [[""]] * bool(start) + [fields for fields, _ in records]
        ends = [0] + [start] * bool(start) + [start + end for _, end in records]
        self._layout = find_layout(rows, file)
        self._offset = len(head[: ends[self._layout.skip]].encode())
        self.names = tuple(self._layout.fields)
        self._layout.describe(self, file)

    def column_hints(self) -> list[str]:
        hints = super().column_hints() + list(self._layout.notes)
        if len(self.names) == 1:
            # A sign that each row has as often as the header may be the separator.
            rows = [self._separator.join(row) for _, row in self._layout.sample]
            hints += [
                f"If {sign!r} separates the columns, say so: {separator_advice(sign)}."
                for sign in dict.fromkeys(re.findall(r"[^\w\"\r\n\x80-\U0010ffff]", self.names[0]))
                if sign != self._separator
                and 2 * sum(row.count(sign) == self.names[0].count(sign) for row in rows)
                > len(rows)
            ][:2]
        return hints

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        return self._read(names, merges=False)

    def tallies(self, names: Sequence[str]) -> Iterator[Batch]:
        return self._read(names, merges=True)

    def _read(self, names: Sequence[str], merges: bool) -> Iterator[Batch]:
        """Yield an empty batch and then the blocks. Threads read and check the next ones."""
        yield Batch({name: pl.Series(dtype=pl.String) for name in names}, range(0))
        # Once glibc has freed an allocation this large, it reuses each block's memory instead of
        # handing it back and faulting it in again, which took a fifth of the time.
        np.empty(30 << 20, np.uint8)
        for block in _ahead(self._blocks(names, merges)):
            if isinstance(block, Batch):
                yield block
            else:
                yield replace(self._parse(block.text, block.rows, names), repeats=block.repeats)

    def _blocks(self, names: Sequence[str], merges: bool) -> Iterator[Batch | _Checked]:
        """Yield each block: as checked text if it is regular, or else parsed row by row."""
        row, rest, kept = self._layout.skip + 1, b"", 0
        left_out = self._file.skip_rows
        unmerged = ((piece, last, None) for piece, last in self._body())
        try:
            for piece, last, merged in self._merging(names) if merges else unmerged:
                if not (block := rest + piece):
                    continue
                if last:
                    left_out |= set(self._footer(block, row, kept))
                final = last or len(rest) > _LONGEST_FIELD
                regular = None
                if merged and not (rest or final) and row > max(left_out, default=0):
                    text, rows_at, repeats = merged
                    checked = _Checked(text, row + np.array(rows_at), np.array(repeats))
                    regular = checked, sum(repeats), len(block)
                elif not final:
                    regular = self._regular(block, row)
                part, rows, used = regular or self._parse_by_row(block, row, names, final, left_out)
                row, rest = row + rows, block[used:]
                assert part.rows is not None
                kept += len(part.rows) if part.repeats is None else int(part.repeats.sum())
                yield part
        except UnreadableLine as error:
            raise InputError(f"Row {row} of {self._file.title}: {error}.") from None
        asked = sum(self._layout.skip < number < row for number in left_out)
        note_skipped(self, self._file, row - 1, row - 1 - self._layout.skip - kept - asked)

    def _merging(self, names: Sequence[str]) -> Iterator[tuple[bytes, bool, _Merged | None]]:
        """As `_body`, and each piece's rows that are alike in these columns, if that is quick."""
        fields = {self._layout.fields[name] for name in names}
        wanted = [int(field in fields) for field in range(self._layout.width)]

        def merge(piece: bytes) -> _Merged | None:
            if len(piece) < _MANY_BYTES:
                return None
            try:
                from localassoc._native import count_repeats
            except ImportError:
                return None
            return count_repeats(piece, ord(self._separator), wanted, _MOST_COMBINATIONS)

        with ThreadPoolExecutor(2) as threads:
            begun = ((piece, last, threads.submit(merge, piece)) for piece, last in self._body())
            for piece, last, merged in _ahead(begun):
                yield piece, last, merged.result()

    def _body(self) -> Iterator[tuple[bytes, bool]]:
        """The text under the header in pieces, and whether each is the last: a few lines."""
        skip, held = self._offset, b""
        try:
            for piece in self._text.pieces():
                # DOS ends a file with Ctrl-Z.
                piece, skip = piece[skip:].removesuffix(b"\x1a"), max(skip - len(piece), 0)
                if not _start_of_tail(piece, _LEAST_TAIL_LINES):
                    held += piece
                    continue
                yield held, False
                held = piece
        except UnreadableLine:
            yield held, False
            raise
        cut = _start_of_tail(held, _TAIL_LINES)
        yield held[:cut], False
        yield held[cut:], True

    def _footer(self, block: bytes, row: int, kept: int) -> list[int]:
        """The rows of the last block that are not cases. Remarks on those, and on doubtful ones."""
        tail = []
        # An open quote is reported when the block is parsed.
        with suppress(OpenQuote):
            for number, (fields, _) in enumerate(
                split_records(block.decode(), self._separator), row
            ):
                cells = [field.strip(SPACES) for field in fields]
                if any(cells) and number not in self._file.skip_rows:
                    tail.append((number, cells))
        width = max(self._layout.fields.values()) + 1
        footer = footer_rows(tail, width, kept + len(tail))
        self.preview.rows.update(tail)
        note_footer(self.remarks, self._file, tail, footer)
        rows = self._layout.with_tail(tail[: len(tail) - len(footer)])
        warn_of_last_rows(self.remarks, self._file, rows, kept + len(tail) - len(footer))
        return footer

    def _regular(self, block: bytes, row: int) -> tuple[_Checked, int, int] | None:
        """Return a block's whole rows, their number and their bytes; None if it is irregular."""
        block = block[: block.rfind(b"\n") + 1]
        bounds = regular_rows(block, self._separator, self._layout.width) if block else None
        if bounds is None:
            return None
        size = len(bounds.ends)
        if asked := [number - row for number in self._file.skip_rows if 0 <= number - row < size]:
            empty = np.zeros(size, np.bool_) if bounds.empty is None else bounds.empty
            empty[asked] = True
            bounds = replace(bounds, empty=empty)
        if bounds.empty is not None and bounds.empty.all():
            return None
        rows = (
            range(row, row + size) if bounds.empty is None else row + np.flatnonzero(~bounds.empty)
        )
        return _Checked(without_empty_rows(block, bounds), rows), size, bounds.ends[-1] + 1

    def _parse(self, text: bytes, rows: range | Ints, names: Sequence[str]) -> Batch:
        frame = pl.scan_csv(
            text,
            has_header=False,
            separator=self._separator,
            schema={f"f{field}": pl.String for field in range(self._layout.width)},
        ).select(f"f{self._layout.fields[name]}" for name in names)
        with suppress(pl.exceptions.ComputeError, OSError):
            columns = frame.collect().get_columns()
            if len(columns[0]) == len(rows):
                return Batch(dict(zip(names, columns, strict=True)), rows)
        # Polars takes a block that happens to start like a zlib stream, with x^, for one.
        return replace(self._parse_by_row(text, int(rows[0]), names, final=True)[0], rows=rows)

    def _parse_by_row(
        self,
        block: bytes,
        row: int,
        names: Sequence[str],
        final: bool,
        left_out: Collection[int] = (),
    ) -> tuple[Batch, int, int]:
        """Parse a block in Python. Returns the batch, and the numbers of rows and bytes used."""
        text, width = block.decode(), self._layout.width
        least = max(self._layout.fields.values()) + 1
        positions = [self._layout.fields[name] for name in names]
        kept, rows, size, used = [], [], 0, 0
        try:
            for fields, end in split_records(text, self._separator):
                # Some terminals draw a rule under every row.
                ruled = len(fields) < least and is_rule(fields)
                if "".join(fields).strip(SPACES) and row + size not in left_out and not ruled:
                    if not least <= len(fields) <= width:
                        raise self._ragged(row + size, text[used:end], len(fields))
                    kept.append([fields[at] or None for at in positions])
                    rows.append(row + size)
                size, used = size + 1, end
        except OpenQuote as error:
            if final or not error.at_end:
                raise open_quote(self._file, row + size, error) from None
        columns = {
            name: pl.Series([fields[at] for fields in kept], dtype=pl.String)
            for at, name in enumerate(names)
        }
        return Batch(columns, np.array(rows, dtype=np.int64)), size, len(text[:used].encode())

    def _ragged(self, row: int, line: str, fields: int) -> InputError:
        """The error for a row with too many or too few fields."""
        if fields > self._layout.width:
            advice = f"Put quotes round any value that contains {self._separator!r}"
        elif line.endswith(("\n", "\r")):
            advice = "Mend the row"
        else:
            advice = "The file ends there, so it may be cut off. Get a whole copy"
        if row <= self._layout.skip + 2:
            advice += f"; or check the {option('separator')} and {option('header_row')}"
        advice += f". If such rows are not cases, {self._file.how_to_skip([row])}"
        return InputError(
            f"Row {row} of {self._file.title} has {plural(fields, 'field')} where "
            f"{self._layout.width} are expected: {_excerpt(line)}. {advice}."
        )


def _ahead(items: Iterator[T]) -> Iterator[T]:
    """Yield the items, while a thread makes the next few."""
    thread = ThreadPoolExecutor(1)
    try:
        coming = deque(thread.submit(next, items, None) for _ in range(_BLOCKS_AHEAD))
        while (item := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, items, None))
            yield item
    finally:
        thread.shutdown(cancel_futures=True)


def _start_of_tail(text: bytes, lines: int) -> int:
    """Find where the last `lines` lines start, or 0 if the text has no more than that."""
    start = len(text)
    for _ in range(lines):
        if (start := text.rfind(b"\n", 0, start)) < 0:
            break
    return start + 1


def _excerpt(line: str) -> str:
    line = line.rstrip("\r\n")
    return repr(line if len(line) <= 100 else f"{line[:60]} ... {line[-35:]}")


def separator_advice(separator: str) -> str:
    """Spell the option that gives this separator."""
    word = "tab" if separator == "\t" else separator
    typed = shlex.quote(word) if word.isprintable() else f"${word!r}"
    return either(f"read(..., separator={word!r})", f"--separator {typed}")


def open_quote(file: File, row: int, error: OpenQuote) -> InputError:
    """The error for a quote that is never closed."""
    return InputError(
        f"Row {row} of {file.title} opens a quote that is not closed: {_excerpt(error.line)}. "
        'If the file is cut off, get a whole copy; if the quote is part of a value, write "a""b".'
    )


def first_records(head: str, separator: str, file: File) -> list[tuple[list[str], int]]:
    """The rows before any fault in quoting, which is reported when the body is read."""
    records: list[tuple[list[str], int]] = []
    try:
        records.extend(islice(split_records(head, separator), SAMPLE_ROWS + file.rows_above))
    except OpenQuote as error:
        if not records:
            raise open_quote(file, 1, error) from None
    return records
