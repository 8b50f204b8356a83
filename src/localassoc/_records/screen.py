"""What a search across the columns of a data set found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from localassoc._arrays import Ints
from localassoc._document.words import ALPHA, crossed, label
from localassoc._records.request import Request
from localassoc._records.significance import AdjustmentMethod
from localassoc._table import Bins, Level, Origin
from localassoc._text import plural

Engine = Literal["exact", "permutation", "asymptotic", "bootstrap"]


@dataclass(frozen=True)
class NotableCell:
    """One cell of a screened table."""

    levels: tuple[Level, ...]
    count: int
    expected: float


@dataclass(frozen=True)
class Combination:
    """A pair tested for independence, or a triple tested against its three pairs."""

    columns: tuple[str, ...]
    n: int
    # Cramér's V: the root of X² over N times one less than the fewest levels.
    effect: float
    pearson: float
    df: int
    method: Engine
    pvalue: float
    pvalue_adjusted: float
    # The p-values are upper bounds: no resample was as extreme.
    is_bound: bool
    # The cells furthest above and below their expected counts, by deviance residual; None if
    # the table fits exactly.
    more: NotableCell | None
    fewer: NotableCell | None

    @property
    def significant(self) -> bool:
        """Whether it stands out after adjusting for the whole search."""
        return self.pvalue_adjusted <= ALPHA

    @property
    def title(self) -> str:
        """`Hair × Eye`."""
        return crossed(self.columns)


@dataclass(frozen=True, eq=False)
class ScreenedTables:
    """Enough to make a `Table` of any screened combination, without the rows."""

    counts: Mapping[tuple[str, ...], Ints]
    levels: Mapping[str, tuple[Level, ...]]
    ordered: frozenset[str]


@dataclass(frozen=True, eq=False)
class ScreenFindings:
    """Every combination: the significant ones by effect size, then the rest by p-value."""

    # The columns that were searched, and the reason for each that was not.
    columns: tuple[str, ...]
    skipped: Mapping[str, str]
    target: str | None
    order: Literal[2, 3]
    n: int
    adjust: AdjustmentMethod
    seed: int
    max_levels: int
    bins: Mapping[str, Bins]
    # The columns that the user named, if any.
    asked: tuple[str, ...] | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    combinations: tuple[Combination, ...]
    origin: Origin
    request: Request
    # None for a screen that was saved without them.
    tables: ScreenedTables | None

    @property
    def noun(self) -> str:
        """What each combination is."""
        return "pair" if self.order == 2 else "triple"

    @property
    def n_significant(self) -> int:
        """The number of combinations that stand out."""
        return sum(one.significant for one in self.combinations)

    def each(self, name: str) -> np.ndarray:
        """One figure of every combination."""
        return np.array([getattr(one, name) for one in self.combinations])

    def overview(self) -> list[str]:
        """What was searched, against which null, and how much stood out."""
        noun, hits = self.noun, self.n_significant
        scope = "" if self.target is None else f" that include {label(self.target)}"
        null = (
            "the two columns are independent"
            if self.order == 2
            else "the three pairs of columns explain the triple"
        )
        how = self.adjust.wording(
            f"adjusted for the whole search by {self.adjust.title}", "not adjusted"
        )
        return [
            f"Screen of {plural(len(self.combinations), noun)}{scope}, from "
            f"{plural(len(self.columns), 'column')} and {plural(self.n, 'case')}",
            f"Null hypothesis for each: {null}.",
            f"{plural(hits, noun) if hits else f'No {noun}'} {'are' if hits > 1 else 'is'} "
            f"significant at {ALPHA}, {how}.",
        ]
