"""Fisher's test of many 2x2 tables at once, each of which may be split into strata."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from localassoc._arrays import Bools, Counts, Floats, Ints
from localassoc._inference.adjust import adjust_pvalues
from localassoc._inference.discrete import Family, adjust_discrete
from localassoc._inference.exact import exact_pvalues, pooled_pvalues
from localassoc._models.null import Chain

# A count with this variance can attain nearly any p-value, so listing them would gain little.
_CONTINUOUS_VARIANCE = 100.0
# With this variance, a count within so many standard deviations of its mean has p well over 0.05.
_NORMAL_VARIANCE, _UNREMARKABLE = 25.0, 1.75


@dataclass(frozen=True)
class TwoByTwo:
    """`a` of `m` cases against `c` of `n`, as an array of (these 4, strata, tables)."""

    counts: Counts

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All their tables in a row."""
        return cls(np.concatenate([part.counts for part in parts], axis=2))

    @classmethod
    def against_rest(cls, counts: Counts, bases: Counts) -> Self:
        """Each cell of (strata, levels, groups), against that level in all other groups."""
        bases = np.broadcast_to(bases[:, None], counts.shape)
        c, n = (one.sum(axis=2, keepdims=True) - one for one in (counts, bases))
        return cls(np.stack([counts, bases, c, n]).reshape(4, len(counts), -1))

    @classmethod
    def between(cls, counts: Counts, bases: Counts, first: Ints, second: Ints) -> Self:
        """For each level, each group in `first` against the one at that place in `second`."""
        bases = np.broadcast_to(bases[:, None], counts.shape)
        four = [one[:, :, groups] for groups in (first, second) for one in (counts, bases)]
        return cls(np.stack(four).reshape(4, len(counts), -1))

    def __len__(self) -> int:
        return int(self.counts.shape[2])

    def take(self, tables: Ints | Bools) -> Self:
        """Some of the tables."""
        return type(self)(self.counts[:, :, tables])

    @property
    def layers(self) -> Counts:
        """The tables written out, as (tables, strata, 2, 2)."""
        a, m, c, n = self.counts
        cells = np.stack([a, m - a, c, n - c]).transpose(2, 1, 0)
        return cells.reshape(*cells.shape[:2], 2, 2)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each `a` less its expected value, and its variance, summed over the strata."""
        a, m, c, n = self.counts.astype(np.float64)
        total = np.maximum(m + n, 2)
        variance = m * n * (a + c) * (m + n - a - c) / (total**2 * (total - 1))
        return ((a * n - c * m) / total).sum(axis=0), variance.sum(axis=0)

    def pvalues(self) -> Floats:
        """Two-sided and exact, given each stratum's totals."""
        test = exact_pvalues if self.counts.shape[1] == 1 else pooled_pvalues
        return test(self._chain(), self.counts[0].sum(axis=0), "two-sided")

    def small_pvalues(self) -> Floats:
        """The same, but 1 for those that are plainly over 0.05, which no adjustment would lower."""
        excess, variance = self.moments
        close = (variance < _NORMAL_VARIANCE) | (excess**2 > _UNREMARKABLE**2 * variance)
        pvalues = np.ones(len(self))
        pvalues[close] = self.take(close).pvalues()
        return pvalues

    def adjusted(self, pvalues: Floats, method: Any) -> Floats:
        """The tables' p-values, adjusted as one family."""
        if method != "discrete":
            return adjust_pvalues(pvalues, method)
        coarse = self.take(self.moments[1] < _CONTINUOUS_VARIANCE)
        return adjust_discrete(pvalues, Family.of(coarse._chain(), len(self)), "two-sided")

    def _chain(self) -> Chain:
        a, m, c, n = self.counts[:, 0] if self.counts.shape[1] == 1 else self.counts
        return Chain(np.stack([m, a + c]), np.stack([m + n, m + n]))
