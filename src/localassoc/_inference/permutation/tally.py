"""The running counts of a permutation test."""

from dataclasses import dataclass, field

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.permutation.lookup import Scorer, Windows
from localassoc._inference.permutation.statistics import CACHED_CELLS, Statistic
from localassoc._inference.resampling import StepDown


@dataclass
class Tally:
    """Takes whole tables, or the summaries that native code makes of them."""

    statistics: list[Statistic]
    # A count is as extreme as the observed one when it is `<= below` or `>= above`.
    below: Ints
    above: Ints
    # Both are there for minP, and otherwise neither is.
    scorer: Scorer | None
    step_down: StepDown | None
    hits: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.hits = np.zeros(len(self.below), np.int64)

    def terms(self, windows: Windows) -> Floats:
        """The look-up tables of the cells' parts: (statistics, entries)."""
        return np.array([windows.tabulate(one.term, CACHED_CELLS) for one in self.statistics])

    def add(self, tables: Ints) -> None:
        """Take a batch of shape (batch, cells)."""
        self.hits += ((tables <= self.below) | (tables >= self.above)).sum(axis=0)
        self.add_statistics(tables)

    def add_statistics(self, tables: Ints) -> None:
        """Take tables whose hits are counted already, but which left a window."""
        for statistic in self.statistics:
            statistic.tail.add(statistic.values(tables))
        if self.scorer and self.step_down:
            self.step_down.add(self.scorer(tables))

    def add_summary(self, values: Floats, hits: Ints, step_hits: Ints) -> None:
        """Take global values, as (statistics, tables), and the hits that the tables made."""
        self.hits += hits
        for statistic, own in zip(self.statistics, values, strict=True):
            statistic.tail.add(own)
        if self.step_down:
            self.step_down.add_hits(step_hits, values.shape[1])
