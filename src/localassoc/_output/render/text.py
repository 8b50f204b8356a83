"""Blocks as plain text."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from localassoc._core.advice import spoken
from localassoc._core.arrays import Ints
from localassoc._core.text import TERMINAL_ENCODING, spelled_for
from localassoc._output.blocks import (
    ABOVE,
    BELOW,
    DAGGER,
    DOUBLE_DAGGER,
    SECTION,
    Block,
    Entry,
    Enumerations,
    Grid,
    Lines,
    Listing,
    PaperTable,
    Statements,
)
from localassoc._output.columns import Column
from localassoc._output.words import stars

# Piped output has one width, so that it is the same from any terminal.
WIDTH, _LEAST_WIDTH = 100, 40
# A grid that is too wide is continued below, in at most this many parts.
_GRID_PANELS = 3
_SIGN = re.compile(r" (=|<=|<|\+) ")
_GAP, _LEAST_STUB, _MOST_STUB = 2, 16, 44
_BEFORE_INTERVAL = re.compile(r" (?=\(\S+ to \S+\))")
# Our own signs keep within Latin-1, since Windows writes redirected output in a code page.
PLAIN_SIGNS = str.maketrans(
    {ABOVE: "+", BELOW: "-", DAGGER: "!", DOUBLE_DAGGER: "?", SECTION: "#"}
    | {"−": "-", "∞": "inf", "≤": "<="}
)
_P_AT_MOST = re.compile(r"\bp ≤ (?=\d)")


def render_text(blocks: Iterable[Block]) -> str:
    """Render blocks as plain text, with a blank line between them."""
    return paragraphs(*map(_lines, blocks))


def line_width() -> int:
    """The terminal's own width, if standard output is one."""
    try:
        on_terminal = sys.stdout.isatty()
    except (AttributeError, ValueError):
        on_terminal = False
    return max(shutil.get_terminal_size((WIDTH, 0)).columns, _LEAST_WIDTH) if on_terminal else WIDTH


def fits(grid: Grid) -> bool:
    """Whether a grid can be laid out within the width."""
    return bool(_grid(grid))


def width_of(text: str) -> int:
    """The number of terminal columns that the text takes."""
    if text.isascii():
        return len(text)
    return _cell_len(spelled_for(TERMINAL_ENCODING.get(), text))


def _cell_len(text: str) -> int:
    """Measure text that is not respelled. Rich is slow to load, so ASCII does without it."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int]) -> list[str]:
    """Rows as lines, with the columns at `left` aligned left and the others right."""
    widths, left = [max(map(width_of, column)) for column in zip(*rows, strict=True)], set(left)
    lines = []
    for row in rows:
        gaps = [" " * (width - width_of(text)) for text, width in zip(row, widths, strict=True)]
        padded = [
            text + gap if index in left else gap + text
            for index, (text, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        lines.append("  ".join(padded).rstrip())
    return lines


def wrapped(texts: Iterable[str], first: str = "", later: str = "  ") -> list[str]:
    """Each text as lines that fit, with its later lines indented."""
    wrapper = textwrap.TextWrapper(
        line_width(), first, later, break_long_words=False, break_on_hyphens=False
    )
    # A figure stays on the line of its name, and a cell's levels on one line.
    return [
        line.replace("\0", " ")
        for text in texts
        for line in wrapper.wrap(_SIGN.sub("\0\\1\0", _P_AT_MOST.sub("p <= ", spoken(text))))
    ]


def paragraphs(*parts: Sequence[str]) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join("\n".join(part) for part in parts if part)


def table_lines(table: PaperTable, width: int) -> list[str]:
    """The table without its title and footnotes, in as many parts as this width needs."""
    columns = [
        [entry.text for entry in table.column(at)]
        if heading.is_label
        else _entry_texts(table.column(at))
        for at, heading in enumerate(table.headings)
    ]
    rows = [
        replace(row, entries=[Entry(column[at]) for column in columns])
        for at, row in enumerate(table.rows)
    ]
    headings = [
        replace(
            heading,
            lines=[heading.lines[0], *(line.translate(PLAIN_SIGNS) for line in heading.lines[1:])],
        )
        for heading in table.headings
    ]
    table = replace(table, headings=headings, rows=rows)
    stub = max([_cell_len(table.stub), *(_cell_len(row.label) + 2 * row.indented for row in rows)])
    # Labels wrap, and then intervals go under their estimates, sooner than a table is cut.
    for measure in (_cell_len, _stacked_width):
        widths = [needed + _GAP for needed in table.widths(measure)]
        if (spare := int(width - sum(widths))) >= min(stub, _LEAST_STUB):
            break
    else:
        widths = [needed + _GAP for needed in table.widths(_cell_len)]
        spare = max(width // 4, _LEAST_STUB)
    stub = min(stub, _MOST_STUB, spare)
    lines: list[str] = []
    for part, part_widths in table.panels(widths, width - stub):
        lines += ["", *_panel(part, stub, [int(room) - _GAP for room in part_widths])]
    return lines[1:]


def _lines(block: Block) -> list[str]:
    match block:
        case Lines():
            return wrapped(block.lines)
        case Enumerations():
            return [line for sentence in block.sentences for line in _enumeration(*sentence)]
        case Statements():
            return _statements(block)
        case Listing():
            return _listing(block)
        case Grid():
            return _grid(block)
        case PaperTable():
            return _paper_table(block)
    raise TypeError(f"A terminal cannot show a {type(block).__name__}.")


def _statements(block: Statements) -> list[str]:
    """Lay out findings as a numbered list with no heading, each with its figures below it."""
    lines, indent = [], " " * len(f"{len(block.statements)}. ")
    for rank, finding in enumerate(block.statements, start=1):
        lines += wrapped([finding.subject], f"{rank}. ".rjust(len(indent)), indent)
        lines += wrapped([f"{finding.seen} ({finding.figures})"], f"{indent}  ", f"{indent}  ")
    return [*lines, *([f"And {block.more:,} more."] if block.more else [])]


def _paper_table(table: PaperTable) -> list[str]:

    notes = (replace(note, mark=note.mark.translate(PLAIN_SIGNS)) for note in table.footnotes)
    return [
        *wrapped([table.title]),
        "",
        *table_lines(table, line_width()),
        *wrapped(map(str, notes)),
    ]


def _enumeration(opening: str, items: Sequence[str]) -> list[str]:
    lines = [opening]
    for index, item in enumerate(items):
        text = item + ("." if index == len(items) - 1 else ";")
        if width_of(f"{lines[-1]} {text}") > line_width():
            lines.append(" ")
        lines[-1] += f" {text}"
    return lines


def _texts(column: Column, rows: Ints) -> list[str]:
    texts = column.texts(rows)
    return texts if column.is_label else [text.replace("≤", "<=") for text in texts]


def _listing(listing: Listing) -> list[str]:
    columns: list[list[str]] = []
    left = []
    for column in listing.columns:
        if column.short_title is None:
            continue
        left += [len(columns)] * column.is_label
        columns.append([column.short_title, *_texts(column, listing.rows)])
        if column.starred and any(marks := list(map(stars, column.numbers[listing.rows]))):
            left.append(len(columns))
            columns.append(["", *marks])
    lines = aligned(list(zip(*columns, strict=True)), left)
    return [listing.caption, *lines] if listing.caption else lines


def _grid(grid: Grid) -> list[str]:
    """Lay out a grid in up to `_GRID_PANELS` parts; give no lines if it is still too wide."""
    across, cells = len(grid.across.levels), np.arange(len(grid.impossible))
    blank = "   " if grid.stars else ""
    marks = [mark.ljust(3) for mark in grid.stars] or [""] * len(cells)
    stacked = [
        (grid.value, [a + b for a, b in zip(_texts(grid.value, cells), marks, strict=True)]),
        *((column, [text + blank for text in _texts(column, cells)]) for column in grid.further),
    ]
    rows = [[grid.down.name, f"{grid.across.name}:", *(x + blank for x in grid.across.levels)]]
    for row, level in enumerate(grid.down.levels):
        for column, texts in stacked:
            figures = texts[row * across : (row + 1) * across]
            if any(map(str.strip, figures)):
                rows.append([level, column.short_title or "", *figures])
                level = ""
    for n_panels in range(1, min(_GRID_PANELS, across) + 1):
        panels = [
            aligned([[*row[:2], *(row[2 + column] for column in part)] for row in rows], (0, 1))
            for part in np.array_split(range(across), n_panels)
        ]
        if all(width_of(line) <= line_width() for panel in panels for line in panel):
            return [paragraphs(*panels)]
    return []


def _stacked(text: str) -> list[str]:
    """Split an estimate from its interval, to go on two lines."""
    return _BEFORE_INTERVAL.split(text, maxsplit=1)


def _stacked_width(text: str) -> int:
    return max(map(_cell_len, _stacked(text)))


def _entry_texts(entries: Sequence[Entry]) -> list[str]:
    """Write a column's entries with their marks hanging to the right, so that figures line up."""
    marks = [f"{entry.mark.translate(PLAIN_SIGNS)} {entry.letters}".rstrip() for entry in entries]
    most = max(map(len, marks), default=0)
    return [
        entry.text.translate(PLAIN_SIGNS) + mark.ljust(most) if entry.text else ""
        for entry, mark in zip(entries, marks, strict=True)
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
    names = zip([[table.stub], *(heading.lines for heading in table.headings)], widths, strict=True)
    heads = [[part for line in name for part in _wrap(line, room)] for name, room in names]
    lines += [*_side_by_side(heads, widths, left), rule]
    for row in table.rows:
        indent = "  " * row.indented
        label = [indent + line for line in _wrap(row.label, stub - len(indent))]
        cells = [
            [entry.text] if _cell_len(entry.text) <= room else _stacked(entry.text)
            for entry, room in zip(row.entries, widths[1:], strict=True)
        ]
        lines += _side_by_side([label, *cells], widths, left)
    return [*lines, rule]


def _side_by_side(cells: list[list[str]], widths: list[int], left: list[bool]) -> list[str]:
    def padded(text: str, width: int, is_left: bool) -> str:
        gap = " " * (width - _cell_len(text))
        return text + gap if is_left else gap + text

    lines = zip_longest(*cells, fillvalue="")
    return [(" " * _GAP).join(map(padded, line, widths, left)).rstrip() for line in lines]


def _wrap(text: str, width: int) -> list[str]:
    """As `textwrap` does, but by terminal columns, of which an East Asian letter takes two."""
    if _cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    from rich.cells import chop_cells

    for word in (part for whole in text.split() for part in chop_cells(whole, max(width, 2))):
        if lines and _cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
