"""The search in NumPy: the reference for the compiled one, and its stand-in where there is none.

Its p-values come from the same exact tails as any cell's, so below 1e-300 they are all tied.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from localassoc._analyses.discover.inference.cases import (
    FOUND,
    MOST_CONDITIONS,
    Cases,
    Found,
    Test,
    in_order,
)
from localassoc._core.arrays import Bools, Floats, Ints
from localassoc._stats.asymptotic import normal_tail
from localassoc._stats.exact import exact_pvalues, pooled_pvalues
from localassoc._stats.models.null import Chain

# The most numbers in one array.
_BLOCK = 2**23


class NumpySearch:
    """A search of the patterns that occur in `rows`, with any of `lengths` conditions."""

    name = "numpy-1"
    slowness = 100

    def __init__(
        self,
        rows: Cases,
        conditions: Ints,
        lengths: range,
        test: Test,
        workers: int,
        report: Callable[[float], None],
    ) -> None:
        self._rows, self._columns, self._lengths = rows, conditions[:, 0], lengths
        self._test, self._report = test, report
        # The last is met by every row, and so is what the -1 that pads a pattern stands for.
        self._meets = np.array(
            [rows.meeting(condition) for condition in (*conditions[:, None], conditions[:0])]
        )
        self._all = self._tally(self._meets[-1:])

    def testable(self, alpha: float, most: int) -> dict[int, int]:
        """Count the patterns by the greatest k, up to `most`, at which they can reach alpha/k."""
        reach: Counter[int] = Counter()
        for _, inside in self._blocks():
            chain = chain_of(self._tally(inside), self._all)
            low, high = (pvalues(chain, end.sum(axis=0), self._test) for end in chain.bounds())
            k = alpha * (1 + 1e-7) / np.maximum(np.minimum(low, high), 1e-300)
            reach.update(np.minimum(k, most).astype(np.int64).tolist())
        return reach

    def significant(self, threshold: float, level: float, limit: int) -> tuple[Found, int, int]:
        """The patterns that reach `threshold`, up to `limit`; and how many occur, and reach it.

        One is redundant if a condition misses `level` among the cases that meet the others.
        """
        kept, searched, significant = np.empty(0, FOUND), 0, 0
        for patterns, inside in self._blocks():
            tally, records = self._tally(inside), np.zeros(len(patterns), FOUND)
            chain = chain_of(tally, self._all)
            records["pattern"], (records["size"], records["count"]) = patterns, tally.sum(axis=1)
            records["low"], records["high"] = (end.sum(axis=0) for end in chain.bounds())
            records["expected"] = chain.moments(exact=False)[0].sum(axis=0)
            if self._test == "interaction":
                excess = _interaction_score(tally, self._all)
                p = normal_tail(excess, "two-sided")
            else:
                excess = records["count"] - records["expected"]
                p = pvalues(chain, records["count"], self._test)
            records["log_pvalue"] = np.log(np.maximum(p, 5e-324))
            at = p <= threshold
            records = records[at]
            records["redundant"] = self._redundant(patterns[at], tally[..., at], excess[at], level)
            kept = in_order(np.concatenate([kept, records], dtype=FOUND), limit)
            searched, significant = searched + len(patterns), significant + len(records)
        return kept, searched, significant

    def smallest(self, n_resamples: int, keep: int, ceiling: float, seed: int) -> Floats:
        """The `keep` smallest of the shuffles' smallest p-values, with `ceiling` for any above it.

        Each row must be one case, and the strata in order.
        """
        random, rows = np.random.default_rng(seed), self._rows
        strata = np.split(rows.events.astype(np.float32), np.flatnonzero(np.diff(rows.strata)) + 1)
        step, minima = max(1, 4 * _BLOCK // len(rows.events)), []
        for done in range(0, n_resamples, step):
            size = min(step, n_resamples - done)
            shuffled = [random.permuted(np.tile(events, (size, 1)), axis=1) for events in strata]
            span = done / n_resamples, (done + size) / n_resamples
            minima.append(self.minima(np.hstack(shuffled).T, span))
        return np.minimum(np.sort(np.concatenate(minima))[:keep], ceiling)

    def minima(self, events: Floats, span: tuple[float, float] = (0, 1)) -> Floats:
        """Each shuffle's smallest p-value, given the events as (rows, shuffles)."""
        smallest = np.ones(events.shape[1])
        for _, inside in self._blocks(events.shape[1], span):
            counts = (inside.astype(np.float32) @ events).astype(np.int64)
            # Patterns with the same size in each stratum share their distribution.
            sizes, which = np.unique(self._tally(inside)[:1], axis=2, return_inverse=True)
            low, width = counts.min(axis=1), np.ptp(counts, axis=1) + 1
            starts = width.cumsum() - width
            seen = np.repeat(low - starts, width) + np.arange(width.sum())
            pairs, back = np.unique(
                [np.repeat(which.ravel(), width), seen], axis=1, return_inverse=True
            )
            p = pvalues(chain_of(sizes, self._all), pairs[1], self._test, pairs[0])[back.ravel()]
            smallest = np.minimum(smallest, p[counts + (starts - low)[:, None]].min(axis=0))
        return smallest

    def _redundant(self, patterns: Ints, tally: Ints, excess: Floats, level: float) -> Bools:
        """Whether each pattern has a condition that misses `level`, given its other ones."""
        redundant = np.zeros(len(patterns), bool)
        for place in range(MOST_CONDITIONS):
            asked = (patterns[:, 1] >= 0) & (patterns[:, place] >= 0) & ~redundant
            for way, at in ((1, asked & (excess > 0)), (-1, asked & (excess <= 0))):
                narrow = tally[..., at]
                wider = self._tally(self._inside(np.delete(patterns[at], place, 1)))
                if self._test == "interaction":
                    p = normal_tail(way * _interaction_score(narrow, wider), "greater")
                else:
                    side: Test = "greater" if way > 0 else "less"
                    p = pvalues(chain_of(narrow, wider), narrow[1].sum(axis=0), side)
                redundant[at] = p > level
        return redundant

    def _blocks(
        self, width: int = 1, span: tuple[float, float] = (0, 1)
    ) -> Iterator[tuple[Ints, Bools]]:
        """Blocks of patterns, with whether each row meets each pattern."""
        size = max(1, _BLOCK // max(width, MOST_CONDITIONS * len(self._rows.cases)))
        every = self._extensions((), self._meets[-1])
        while block := list(islice(every, size)):
            patterns = np.array(
                [(*pattern, *[-1] * (MOST_CONDITIONS - len(pattern))) for pattern in block]
            )
            yield patterns, self._inside(patterns[:, : self._lengths[-1]])
            done = 1 - (1 - patterns[-1, 0] / len(self._columns)) ** self._lengths[-1]
            self._report(span[0] + done * (span[1] - span[0]))

    def _extensions(self, pattern: tuple[int, ...], inside: Bools) -> Iterator[tuple[int, ...]]:
        """Every pattern that occurs and adds conditions on later columns to this one."""
        later = self._columns > (self._columns[pattern[-1]] if pattern else -1)
        for condition in np.flatnonzero(later & self._meets[:-1, inside].any(axis=1)).tolist():
            longer = (*pattern, condition)
            if len(longer) in self._lengths:
                yield longer
            if len(longer) < self._lengths[-1]:
                yield from self._extensions(longer, inside & self._meets[condition])

    def _inside(self, patterns: Ints) -> Bools:
        return np.asarray(self._meets[patterns].all(axis=1))

    def _tally(self, inside: Bools) -> Ints:
        # Strata come in pairs for the test of interaction.
        last = int(self._rows.strata.max()) | (self._test == "interaction")
        return self._rows.tally(inside, last + 1)


def chain_of(inside: Ints, among: Ints) -> Chain:
    """The totals that fix a count's distribution, from the tallies of two sets of cases."""
    size, n, events = np.broadcast_arrays(inside[0], *among)
    return Chain(np.array([size, events]), np.array([n, n]))


def pvalues(chain: Chain, count: Ints, test: Test, cells: Ints | None = None) -> Floats:
    """The exact p-value of each count, summed over strata."""
    assert test != "interaction"
    if chain.margins.shape[1] > 1:
        return pooled_pvalues(chain, count, test, cells=cells)
    alone = Chain(chain.margins[:, 0], chain.separators[:, 0])
    return exact_pvalues(alone, count, test, cells=cells)


def _interaction_score(inside: Ints, among: Ints) -> Floats:
    """Woolf's statistic for the ratio of the odds ratios inside and outside, over the strata."""
    (a, b), (c, d) = ((tally[1], tally[0] - tally[1]) for tally in (inside, among - inside))
    above = np.array([a[1::2], b[::2], c[::2], d[1::2]])
    below = np.array([a[::2], b[1::2], c[1::2], d[::2]])
    # With a zero on both sides, the margins allow no other table.
    varies = above.all(axis=0) | below.all(axis=0)
    weight = varies / (1 / (above + 0.5) + 1 / (below + 0.5)).sum(axis=0)
    log_ratio = np.log((above + 0.5) / (below + 0.5)).sum(axis=0)
    score: Floats = (weight * log_ratio).sum(axis=0) / np.sqrt(weight.sum(axis=0) + 1e-300)
    return score
