"""What every kind of result gives the renderers."""

from abc import ABC, abstractmethod

from localassoc._document.blocks import Block, Report
from localassoc._document.columns import Frame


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
