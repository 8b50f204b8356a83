"""A paper table as plain text."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from localassoc._document.table import ABOVE, BELOW, DAGGER, DOUBLE_DAGGER, Entry, PaperTable

_GAP, _LEAST_STUB, _MOST_STUB = 2, 16, 44
_BEFORE_INTERVAL = re.compile(r" (?=\(\S+ to \S+\))")
# Our own signs keep within Latin-1, since Windows writes redirected output in a code page.
PLAIN_SIGNS = str.maketrans(
    {ABOVE: "+", BELOW: "-", DAGGER: "!", DOUBLE_DAGGER: "?", "−": "-", "∞": "inf", "≤": "<="}
)


def table_lines(table: PaperTable, width: int) -> list[str]:
    """The table without its title and footnotes, in as many parts as this width needs."""
    columns = [
        [one.text for one in table.column(at)] if heading.is_label else _texts(table.column(at))
        for at, heading in enumerate(table.headings)
    ]
    rows = [
        replace(row, entries=[Entry(column[at]) for column in columns])
        for at, row in enumerate(table.rows)
    ]
    headings = [
        replace(one, lines=[one.lines[0], *(line.translate(PLAIN_SIGNS) for line in one.lines[1:])])
        for one in table.headings
    ]
    table = replace(table, headings=headings, rows=rows)
    stub = max([cell_len(table.stub), *(cell_len(row.label) + 2 * row.indented for row in rows)])
    # Labels wrap, and then intervals go under their estimates, sooner than a table is cut.
    for measure in (cell_len, _stacked_width):
        widths = [own + _GAP for own in table.widths(measure)]
        if (spare := int(width - sum(widths))) >= min(stub, _LEAST_STUB):
            break
    else:
        widths = [own + _GAP for own in table.widths(cell_len)]
        spare = max(width // 4, _LEAST_STUB)
    stub = min(stub, _MOST_STUB, spare)
    lines: list[str] = []
    for part, own in table.panels(widths, width - stub):
        lines += ["", *_panel(part, stub, [int(one) - _GAP for one in own])]
    return lines[1:]


def _stacked(text: str) -> list[str]:
    return _BEFORE_INTERVAL.split(text, maxsplit=1)


def _stacked_width(text: str) -> int:
    return max(map(cell_len, _stacked(text)))


def _texts(entries: Sequence[Entry]) -> list[str]:
    """Marks hang to the right, so that the figures line up."""
    marks = [f"{one.mark.translate(PLAIN_SIGNS)} {one.letters}".rstrip() for one in entries]
    most = max(map(len, marks), default=0)
    return [
        one.text.translate(PLAIN_SIGNS) + mark.ljust(most) if one.text else ""
        for one, mark in zip(entries, marks, strict=True)
    ]


def _panel(table: PaperTable, stub: int, widths: list[int]) -> list[str]:
    left = [True, *(heading.is_label for heading in table.headings)]
    rule, lines = "-" * (stub + sum(widths) + _GAP * len(widths)), []
    if table.spans:
        rooms, start = [stub], 0
        for _, count in table.spans:
            rooms.append(sum(widths[start : start + count]) + _GAP * (count - 1))
            start += count
        spans = list(zip(["", *(text for text, _ in table.spans)], rooms, strict=True))
        for cells in (
            [_wrap(text, room) for text, room in spans],
            [["-" * room * bool(text)] for text, room in spans],
        ):
            lines += _side_by_side(cells, rooms, [True] * len(rooms))
    widths = [stub, *widths]
    names = zip([[table.stub], *(one.lines for one in table.headings)], widths, strict=True)
    heads = [[part for line in own for part in _wrap(line, room)] for own, room in names]
    lines += [*_side_by_side(heads, widths, left), rule]
    for row in table.rows:
        indent = "  " * row.indented
        label = [indent + line for line in _wrap(row.label, stub - len(indent))]
        cells = [
            [one.text] if cell_len(one.text) <= room else _stacked(one.text)
            for one, room in zip(row.entries, widths[1:], strict=True)
        ]
        lines += _side_by_side([label, *cells], widths, left)
    return [*lines, rule]


def _side_by_side(cells: list[list[str]], widths: list[int], left: list[bool]) -> list[str]:
    def padded(text: str, width: int, is_left: bool) -> str:
        gap = " " * (width - cell_len(text))
        return text + gap if is_left else gap + text

    lines = zip_longest(*cells, fillvalue="")
    return [(" " * _GAP).join(map(padded, line, widths, left)).rstrip() for line in lines]


def _wrap(text: str, width: int) -> list[str]:
    """As `textwrap` does, but by terminal columns, of which an East Asian letter takes two."""
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in (part for whole in text.split() for part in chop_cells(whole, max(width, 2))):
        if lines and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
