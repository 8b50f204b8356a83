"""What every kind of result gives the renderers."""

from abc import ABC, abstractmethod

from localassoc._document.blocks import Block, Lines, Report
from localassoc._document.columns import Frame
from localassoc._document.paper import closing
from localassoc._document.table import PaperTable


class Presentation(ABC):
    """One result's content for each place that it is shown in."""

    @abstractmethod
    def frame(self) -> Frame:
        """Every row at full precision."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """What the bare frame does not show, and its reader must know."""

    @abstractmethod
    def summary(self) -> list[str]:
        """All that is said of the result apart from its rows."""

    @abstractmethod
    def terminal(self) -> list[Block]:
        """What `print` shows. Warnings were given when they arose."""

    @abstractmethod
    def notebook(self) -> list[Block]:
        """What a notebook shows."""

    @abstractmethod
    def report(self, *, pictures: bool = True) -> Report:
        """The page to hand on. Only its pictures need Matplotlib."""

    def paper(self) -> list[Block]:
        """What Word, LaTeX and Markdown hold. By default, the page without its pictures."""
        report = self.report(pictures=False)
        return [
            Lines([report.title], "title"),
            *report.findings,
            *report.sections,
            *closing(report),
        ]

    def sheets(self) -> list[PaperTable]:
        """Formatted tables, which a workbook has before the bare frame."""
        return []
