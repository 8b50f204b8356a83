"""Opening a text file: finding how its fields are set apart, and choosing its reader."""

import math
import re
from collections import Counter

from localassoc._errors import InputError
from localassoc._input.files.aligned import is_aligned, split_aligned
from localassoc._input.files.decoding import Text, UnreadableLine
from localassoc._input.files.delimited import DelimitedSource, first_records, open_quote
from localassoc._input.files.file import File
from localassoc._input.files.layout import SAMPLE_ROWS
from localassoc._input.files.records import OpenQuote, split_records
from localassoc._input.source import Remarks, Source

_SEPARATORS = "\t;,|"
_EXCEL_LINE = re.compile(r'"?sep=([^\r\n])"?[,;\t]*(\r*\n|\r)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def open_text(file: File) -> Source:
    """A source that reads in blocks, or else, for a pasted table or a cross-table, the whole."""
    remarks = Remarks()
    text = Text(file, remarks)
    head = _read(text, file, 20 + file.rows_above)
    declared = _EXCEL_LINE.match(head)
    start = declared.end() if declared else 0
    separator = (
        file.options["separator"]
        or (declared and declared[1])
        or ("\t" if file.options["format"] == "tsv" else _detect_separator(head[start:], file))
    )
    source: Source
    if separator is not None and not file.options["crosstab"]:
        source = DelimitedSource(file, text, remarks, head, start, separator)
    else:
        from localassoc._input.files.cells import as_cells, open_cells

        whole = _read(text, file, math.inf)[start:].removesuffix("\x1a")
        rows = _split_whole(whole, separator, file)
        source = open_cells(as_cells([[""]] * bool(declared) + rows), file)
        source.remarks.warnings[:0] = remarks.warnings
    point = {",": "usual", ";": "ambiguous"}.get(separator or " ", "likely")
    source.origin, source.text_format = file.origin, file.text_format(point=point)
    source.hints += filter(None, [text.doubt])
    return source


def _read(text: Text, file: File, lines: float) -> str:
    """The start of the text, with more than so many lines if it has them."""
    pieces, seen = [], 0
    try:
        for piece in text.pieces():
            pieces.append(piece)
            if (seen := seen + piece.count(b"\n")) > lines:
                break
    except UnreadableLine as error:
        raise InputError(f"Row {seen + 1} of {file.title}: {error}.") from None
    return b"".join(pieces).decode()


def _split_whole(text: str, separator: str | None, file: File) -> list[list[str]]:
    if separator is None:
        return split_aligned(_lines(text, file))
    rows: list[list[str]] = []
    try:
        rows.extend(fields for fields, _ in split_records(text, separator))
    except OpenQuote as error:
        raise open_quote(file, len(rows) + 1, error) from None
    return rows


def _lines(text: str, file: File) -> list[str]:
    """The lines, with those that the options leave out made blank."""
    # Stata draws bars between some of its columns, and lines up the others.
    if len(re.findall(r"\|[^|\n]*\d {2,}\d", text)) > 1:
        text = text.replace("|", " ")
    first = file.options["header_row"] or 0
    return [
        "" if row < first or row in file.skip_rows else line
        for row, line in enumerate(re.split(r"\r*\n|\r", text), 1)
    ]


def _detect_separator(head: str, file: File) -> str | None:
    """The separator that splits the most rows into as many fields. None for aligned columns."""
    scores = {mark: _score(head, mark, file) for mark in _SEPARATORS if mark in head[:100_000]}
    best = max(scores.values(), default=0)
    lines = _lines(head[:50_000], file)[: SAMPLE_ROWS + file.rows_above]
    # Thousands, and titles, put a few commas into a pasted table.
    marked = sum(bool(re.search(r"[\t;|]|(?<!\d),|,(?!\d)", line)) for line in lines)
    filled = sum(map(bool, lines))
    if best < filled and 2 * min(best, marked) < filled and is_aligned(lines):
        return None
    if not best:
        rows = min(head.count("\n"), SAMPLE_ROWS) - 1
        spaced = (
            " " in head.partition("\n")[0].strip() and _score(head, " ", file) >= 0.9 * rows > 1
        )
        return " " if spaced else ","
    winners = [mark for mark, score in scores.items() if score == best]
    # A tab is never part of a label, and a comma between digits may be a decimal one.
    if len(winners) > 1 and winners[0] != "\t":
        if _score(_DECIMAL_COMMA.sub("", head), ",", file) != best:
            winners = [mark for mark in winners if mark != ","]
        if len(winners) > 1:
            raise InputError(
                f"The rows of {file.title} split equally well at {winners[0]!r} and at "
                f'{winners[1]!r}. Say which: read(..., separator="{winners[0]}") (--separator).'
            )
    return winners[0]


def _score(head: str, separator: str, file: File) -> int:
    try:
        records = [
            record
            for row, record in enumerate(first_records(head, separator, file), 1)
            if row >= (file.options["header_row"] or 0) and row not in file.skip_rows
        ]
    except InputError:
        return 0
    # A wrong separator leaves quotes in the middle of fields.
    stray = re.compile(f'"[{_SEPARATORS}]|[{_SEPARATORS}]"')
    widths = Counter(
        len(fields)
        for fields, _ in records
        if len(fields) > 1 and not any('"' in field and stray.search(field) for field in fields)
    )
    return max(widths.values(), default=0)
