"""How random tables are drawn, and how their values become intervals."""

import math
from dataclasses import dataclass

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._measures import Measure
from localassoc._models.null import Null
from localassoc._records.intervals import DEFAULT_STRENGTH

BATCH_VALUES = 500_000


@dataclass(frozen=True)
class Draws:
    """How tables are drawn and summarised. `strength` is the prior's, and None to bootstrap."""

    measure: Measure
    level: float
    n_resamples: int
    seed: int
    strength: float | None

    def weights(self, counts: Counts, expected: Floats) -> Floats:
        """The Dirichlet parameters, or the bootstrap's counts, for tables along the last axis.

        The first two cases of the prior are spread evenly, and any more as the null expects. But
        an even share would make an empty cell look associated if far less than a case was
        expected there. Such a cell gets about the share whose posterior median is its expected
        count, which leaves either sign as likely.
        """
        if self.strength is None:
            return counts.astype(np.float64)
        even = min(self.strength, DEFAULT_STRENGTH)
        with np.errstate(divide="ignore"):
            neutral = math.log(2) / np.log1p(1 / expected)
        prior = np.minimum(even / counts.shape[-1], neutral)
        prior += (self.strength - even) * expected / expected.sum(axis=-1, keepdims=True)
        return np.asarray(counts + prior)

    def tables(self, generator: np.random.Generator, weights: Floats, n: int, size: int) -> Floats:
        """Random tables of `n` cases: (..., size, cells) from weights of shape (..., cells)."""
        weights = weights[..., None, :]
        shape = (*weights.shape[:-2], size, weights.shape[-1])
        if self.strength is None:
            shares = weights / weights.sum(axis=-1, keepdims=True)
            return generator.multinomial(n, shares, shape[:-1]).astype(np.float64)
        shares = generator.standard_gamma(weights, shape)
        shares *= n / shares.sum(axis=-1, keepdims=True)
        return shares

    def summarise(self, values: Floats) -> Floats:
        """(4, cells) from (cells, draws): low, median, high, and the share above independence.

        A draw in which a cell's level does not occur is NaN, and is left out.
        """
        values.sort(axis=1)
        defined = np.maximum(1, np.count_nonzero(~np.isnan(values), axis=1))
        tail = np.floor((defined + 1) * (1 - self.level) / 2 + 1e-9).astype(np.int64)
        tail = np.maximum(tail - 1, 0)
        ranks = np.stack([tail, defined // 2, defined - 1 - tail], axis=1)
        positive = np.count_nonzero(values > self.measure.neutral, axis=1) / defined
        return np.vstack([np.take_along_axis(values, ranks, axis=1).T, positive])

    def local(self, count: Counts, null: Null) -> Floats:
        """The measure in each drawn table."""
        return np.where(null.expected > 0, self.in_range(self.measure.local(count, null)), np.nan)

    def in_range(self, values: Floats) -> Floats:
        """Values of a bounded measure, cut back to its bounds."""
        return np.clip(values, -1, 1) if self.measure.bounded else values
