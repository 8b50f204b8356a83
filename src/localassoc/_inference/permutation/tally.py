"""The running counts of a permutation test."""

from dataclasses import dataclass, field

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.permutation.lookup import Scorer, Windows
from localassoc._inference.resampling import GlobalTail, StepDown
from localassoc._measures import Measure
from localassoc._models.null import Null

# NumPy is several times faster when its temporaries are this small and stay in the cache.
_CACHED_CELLS = 2**13


@dataclass
class Tally:
    """Takes whole tables, or the summaries that native code makes of them."""

    measure: Measure
    null: Null
    # A count is as extreme as the observed one when it is `<= below` or `>= above`.
    below: Ints
    above: Ints
    tail: GlobalTail
    # Both are there for minP, and otherwise neither is.
    scorer: Scorer | None
    step_down: StepDown | None
    hits: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.hits = np.zeros(len(self.below), np.int64)

    def terms(self, windows: Windows) -> Floats:
        """The look-up table of the cells' parts of the global value."""
        return windows.tabulate(
            lambda cells, counts: self.measure.term(counts, self.null.take(cells)), _CACHED_CELLS
        )

    def add(self, tables: Ints) -> None:
        """Take a batch of shape (batch, cells)."""
        self.hits += ((tables <= self.below) | (tables >= self.above)).sum(axis=0)
        self.add_statistics(tables)

    def add_statistics(self, tables: Ints) -> None:
        """Take tables whose hits are counted already, but which left a window."""
        step = max(1, _CACHED_CELLS // tables.shape[1])
        for first in range(0, len(tables), step):
            self.tail.add(self.measure.term(tables[first : first + step], self.null).sum(axis=1))
        if self.scorer and self.step_down:
            self.step_down.add(self.scorer(tables))

    def add_summary(self, values: Floats, hits: Ints, step_hits: Ints) -> None:
        """Take the global values of some tables, and the hits that they made."""
        self.hits += hits
        self.tail.add(values)
        if self.step_down:
            self.step_down.add_hits(step_hits, len(values))
