"""The global statistics of a permutation test. Each is a sum over the cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.poisson import LEAST_MEAN, log_factorials, log_poisson
from localassoc._inference.resampling import GlobalTail, tested_as
from localassoc._measures import Measure
from localassoc._models.null import Chain, Null

# NumPy is several times faster when its temporaries are this small and stay in the cache.
CACHED_CELLS = 2**13
_LARGEST_TABLED = 2**17


@dataclass(frozen=True)
class Statistic:
    """A statistic, and how often the resamples have matched its observed value."""

    # Takes cells, and counts whose last axis runs over them.
    term: Callable[[Ints | slice, Ints], Floats]
    tail: GlobalTail

    def values(self, tables: Ints) -> Floats:
        """The statistic of each table in a batch of shape (batch, cells)."""
        values = np.zeros(len(tables))
        step = max(1, CACHED_CELLS // tables.shape[1])
        for first in range(0, len(tables), step):
            some = slice(first, first + step)
            for start in range(0, tables.shape[1], 2 * CACHED_CELLS):
                cells = slice(start, start + 2 * CACHED_CELLS)
                values[some] += self.term(cells, tables[some, cells]).sum(axis=1)
        return values


def measure_statistic(measure: Measure, null: Null, observed: Ints, deviation: Floats) -> Statistic:
    """The measure's global value. `deviation` is each count's, over the resamples."""
    measure = tested_as(measure)
    # About the sum of a resample's absolute terms. Terms of one sign need no such allowance.
    size = 0.0
    if not measure.upper_tail:
        typical = np.minimum(np.ceil(null.expected + deviation), null.high)
        size = float(np.abs(measure.term(typical, null)).sum())
    tail = GlobalTail(measure.term(observed, null), upper_tail=measure.upper_tail, size=size)
    return Statistic(lambda cells, counts: measure.term(counts, null.take(cells)), tail)


def fisher_statistic(observed: Ints, chain: Chain, parts: Ints) -> Statistic:
    """Minus the counts' Poisson log-probabilities, which orders tables as Fisher's test does.

    With the margins fixed it is the sum of log(count!) plus a constant, but it does not cancel.
    `parts[cell]` lists the cells of `chain` that add up to a tested cell. A sum over strata is
    treated as one count, less what it has from strata in which it cannot vary.
    """
    low, high = chain.bounds()
    if parts.shape[1] == 1 and high.max() <= min(observed.size, _LARGEST_TABLED):
        # With modest totals little cancels, and looking up log(count!) is many times quicker.
        table = log_factorials(int(high.max()) + 1)
        tail = GlobalTail(table[observed], upper_tail=True)
        return Statistic(lambda _, counts: table.take(counts), tail)
    fixed = np.where(low < high, 0, low)[parts].sum(axis=1)
    mean = np.where(low < high, chain.moments(exact=False)[0], 0)[parts].sum(axis=1) + LEAST_MEAN

    def term(cells: Ints | slice, counts: Ints) -> Floats:
        return -log_poisson((counts - fixed[cells]).astype(np.float64), mean[cells])

    return Statistic(term, GlobalTail(term(slice(None), observed), upper_tail=True))
