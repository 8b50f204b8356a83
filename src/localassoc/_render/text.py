"""Blocks as plain text."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from localassoc._arrays import Ints
from localassoc._document.blocks import Block, Enumerations, Grid, Lines, Listing, Statements
from localassoc._document.columns import Column
from localassoc._document.table import PaperTable
from localassoc._document.words import stars
from localassoc._text import TERMINAL_ENCODING, spelled_for

# Piped output has one width, so that it is the same from any terminal.
WIDTH, _LEAST_WIDTH = 100, 40
# A grid that is too wide is continued below, in at most this many parts.
_GRID_PANELS = 3
_SIGN = re.compile(r" (=|<=|<|\+) ")
# Our own signs keep within Latin-1, since Windows writes redirected output in a code page.
_P_AT_MOST = re.compile(r"\bp ≤ (?=\d)")


def render_text(blocks: Iterable[Block]) -> str:
    """The blocks, with a blank line between them."""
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
    from rich.cells import cell_len

    return cell_len(spelled_for(TERMINAL_ENCODING.get(), text))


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
        for line in wrapper.wrap(_SIGN.sub("\0\\1\0", _P_AT_MOST.sub("p <= ", text)))
    ]


def paragraphs(*parts: Sequence[str]) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join("\n".join(part) for part in parts if part)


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
    """Numbered, each with its figures below it. The numbers stand in for the heading."""
    lines, indent = [], " " * len(f"{len(block.statements)}. ")
    for rank, one in enumerate(block.statements, start=1):
        lines += wrapped([one.subject], f"{rank}. ".rjust(len(indent)), indent)
        lines += wrapped([f"{one.seen} ({one.figures})"], f"{indent}  ", f"{indent}  ")
    return [*lines, *([f"And {block.more:,} more."] if block.more else [])]


def _paper_table(table: PaperTable) -> list[str]:
    from localassoc._render.text_table import PLAIN_SIGNS, table_lines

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
    """Nothing if it is too wide."""
    across, cells = len(grid.across.levels), np.arange(len(grid.impossible))
    blank = "   " if grid.stars else ""
    marks = [mark.ljust(3) for mark in grid.stars] or [""] * len(cells)
    stacked = [
        (grid.value, [a + b for a, b in zip(_texts(grid.value, cells), marks, strict=True)]),
        *((one, [text + blank for text in _texts(one, cells)]) for one in grid.further),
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
