"""The search that picked a table, which all that is then done with the table must own up to."""

from dataclasses import dataclass

from localassoc._document.words import ALPHA, crossed
from localassoc._records.cells import Cells, Part
from localassoc._records.significance import AdjustmentMethod
from localassoc._text import plural


@dataclass(frozen=True, eq=False)
class Search(Part):
    """One combination's place in a screen."""

    key = "search"

    columns: tuple[str, ...]
    # From 0, as `detail` takes it.
    rank: int
    n_searched: int
    adjust: AdjustmentMethod
    # The combination's own p-value in the screen, adjusted for the whole search.
    search_pvalue: float
    is_bound: bool
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (0 <= self.search_pvalue <= 1 and 0 <= self.rank < self.n_searched < 2**63):
            raise ValueError("its search has an impossible p-value or rank")

    def lead(self, cells: Cells) -> list[str]:
        if self.n_searched == 1:
            return []
        return [
            f"{self._picked}: {self._verdict}. The other p-values, intervals and effect sizes here "
            "do not allow for the search, so they are exploratory."
        ]

    def preamble(self, cells: Cells) -> list[str]:
        if self.n_searched == 1:
            return []
        how = self.adjust.wording(f" ({self.adjust.title}; {self.adjust.citation})", "")
        return [
            f"{self._picked} in the same data: {self._verdict}{how}. The analysis that follows did "
            "not allow for that search, so it is exploratory."
        ]

    @property
    def _picked(self) -> str:
        searched = plural(self.n_searched, "pair" if len(self.columns) == 2 else "triple")
        return f"{crossed(self.columns)} was picked from a search of {searched}"

    @property
    def _verdict(self) -> str:
        p = self.adjust.phrase(self.search_pvalue, self.is_bound)
        if not self.adjust.title:
            return f"{p}, not adjusted for the search"
        verdict = "significant" if self.search_pvalue <= ALPHA else "not significant"
        return f"allowing for the search, it is {verdict}, with {p}"
