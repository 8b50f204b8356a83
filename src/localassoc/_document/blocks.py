"""The pieces that every output is laid out from: sentences, tables, figures and sections.

Their text is plain. Each renderer escapes it for its own format.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from localassoc._arrays import Bools, Ints
from localassoc._document.columns import Column
from localassoc._document.table import PaperTable

# A "label" heads the block after it. A "legend" says how to read the block before it.
Role = Literal["body", "title", "lead", "label", "figures", "legend", "warning"]


@dataclass(frozen=True)
class Lines:
    """A paragraph, in which each item starts a new line."""

    lines: Sequence[str]
    role: Role = "body"


@dataclass(frozen=True)
class Enumerations:
    """Sentences that each list some items after an opening, and are broken only between items."""

    sentences: Sequence[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Statement:
    """One finding: what it is about, what was seen, and the figures behind it."""

    subject: str
    seen: str
    figures: str


@dataclass(frozen=True)
class Statements:
    """Findings under a heading, and how many more there are."""

    heading: str
    statements: Sequence[Statement]
    more: int


@dataclass(frozen=True, eq=False)
class Listing:
    """A table of some rows of some columns."""

    # What to call it for a reader who cannot see it.
    name: str
    columns: Sequence[Column]
    rows: Ints
    # For every row of the columns; None before a test.
    significant: Bools | None = None
    caption: str = ""
    # What the table leaves out.
    omitted: str = ""


@dataclass(frozen=True)
class Variable:
    """An axis of a table, as text."""

    name: str
    levels: Sequence[str]


@dataclass(frozen=True, eq=False)
class Grid:
    """A two-way table in which each cell stacks several figures. Cells are in row-major order."""

    down: Variable
    across: Variable
    value: Column
    # Beside each cell's value; empty before a test.
    stars: Sequence[str]
    # Under each cell's value.
    further: Sequence[Column]
    # The cells that cannot occur.
    impossible: Bools


@dataclass(frozen=True)
class Picture:
    """A plot as the content of an SVG file, with its size in inches."""

    name: str
    description: str
    svg: bytes
    size: tuple[float, float]


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. `name` is what a link or a style finds it by."""

    name: str
    heading: str
    blocks: Sequence["Block"]


Block = Lines | Enumerations | Statements | Listing | Grid | PaperTable | Picture | Section


@dataclass(frozen=True)
class Repeat:
    """What to run for the same result: a line for a POSIX shell, or Python."""

    text: str
    is_python: bool
    # The data were not read from a file, so the reader must supply them.
    needs_data: bool


@dataclass(frozen=True)
class Report:
    """A page to hand on."""

    title: str
    # The data's file as the user named it, if any.
    file: str | None
    findings: Sequence[Block]
    sections: Sequence[Section]
    warnings: Sequence[str]
    notes: Sequence[str]
    methods: str
    repeat: Repeat
    # What the repeat should report, to check it by.
    cases: str | None = None
