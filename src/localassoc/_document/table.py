"""A table as a journal prints it: spanning headings, groups of rows, marks and footnotes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, Self

ABOVE, BELOW, DAGGER, DOUBLE_DAGGER = "▲", "▼", "†", "‡"


@dataclass(frozen=True)
class Number:
    """A figure at full precision, and the number format in which a spreadsheet shows it."""

    value: float
    format: str = "General"


@dataclass(frozen=True)
class Entry:
    """One cell of a table."""

    text: str = ""
    # The figures in the text, one for each of its column's `parts`.
    numbers: Sequence[Number] = ()
    # Signs after the text, and raised letters after those. Footnotes explain both.
    mark: str = ""
    letters: str = ""
    # A background such as `#fddbc7`, and the colour of the text on it.
    shade: str = ""
    ink: str = "#000000"
    # What a pointer resting on it shows.
    detail: str = ""


@dataclass(frozen=True)
class Heading:
    """The head of a column."""

    lines: Sequence[str]
    # The heading over it. Neighbours with the same one share it.
    span: str = ""
    # A workbook gives each figure in an entry its own column, under these names.
    parts: Sequence[str] = ()
    # It holds users' text, which is aligned left.
    is_label: bool = False


@dataclass(frozen=True)
class Row:
    """A label and an entry for each column."""

    label: str
    entries: Sequence[Entry]
    # A "group" heads the "member" rows after it. An "aside" is a member that is not a level.
    role: Literal["plain", "group", "member", "aside"] = "plain"

    @property
    def indented(self) -> bool:
        """Whether it belongs to a group."""
        return self.role in ("member", "aside")


@dataclass(frozen=True)
class Footnote:
    """A line under a table, which may explain a mark."""

    text: str
    mark: str = ""

    def __str__(self) -> str:
        return f"{self.mark} {self.text}".lstrip()


@dataclass(frozen=True)
class PaperTable:
    """A table that can be handed on as it is."""

    title: str
    # The heading of the rows' labels.
    stub: str
    headings: Sequence[Heading]
    rows: Sequence[Row]
    footnotes: Sequence[Footnote] = ()

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each spanning heading with its number of columns; nothing if no column has one."""
        runs = [(text, len(list(run))) for text, run in groupby(h.span for h in self.headings)]
        return runs if any(text for text, _ in runs) else []

    def column(self, index: int) -> list[Entry]:
        """The entries under one heading."""
        return [row.entries[index] for row in self.rows]

    def panels(self, widths: Sequence[float], room: float) -> list[tuple[Self, list[float]]]:
        """The table cut into parts whose columns fit in `room`, each with its columns' widths.

        Columns under one spanning heading stay together if they can. Every part has the rows'
        labels, the first has the title and the last the footnotes.
        """
        parts: list[list[int]] = [[]]

        def width(columns: Sequence[int]) -> float:
            return sum(widths[at] for at in columns)

        for span, run in groupby(range(len(widths)), lambda at: self.headings[at].span):
            columns = list(run)
            together = span and width(columns) <= room
            if span and not together and parts[-1]:
                parts.append([])
            for piece in [columns] if together else [[at] for at in columns]:
                if parts[-1] and width(parts[-1] + piece) > room:
                    parts.append([])
                parts[-1] += piece
        return [
            (
                self._with_columns(part, part is parts[0], part is parts[-1]),
                [widths[i] for i in part],
            )
            for part in parts
        ]

    def widths(self, measure: Callable[[str], float]) -> list[float]:
        """What each column needs if its entries stay on one line, and its heading's words whole."""
        return [
            max(
                [
                    *(measure(word) for line in heading.lines for word in line.split()),
                    *(min(measure(line), measure("0" * 12)) for line in heading.lines),
                    *(measure(one.text + one.mark + one.letters) for one in self.column(index)),
                ],
                default=0,
            )
            for index, heading in enumerate(self.headings)
        ]

    def _with_columns(self, columns: Sequence[int], first: bool, last: bool) -> Self:
        rows = (replace(row, entries=[row.entries[at] for at in columns]) for row in self.rows)
        return replace(
            self,
            title=self.title if first or not self.title else f"{self.title} (continued)",
            headings=[self.headings[at] for at in columns],
            rows=[row for row in rows if row.role != "aside" or any(e.text for e in row.entries)],
            footnotes=self.footnotes if last else (),
        )
