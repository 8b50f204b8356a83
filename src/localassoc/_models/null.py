"""What a null model says of each cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from localassoc._arrays import Bools, Counts, Floats, Ints


@dataclass(frozen=True)
class Fourfold:
    """The totals of each cell's 2x2 table against the rest, each of shape (..., strata, cells).

    There is one stratum, the cell's own, unless the cell is a sum over strata.
    """

    first: Counts
    second: Counts
    n: Counts
    # For a sum over strata, its count in each.
    both: Counts | None = None

    def take(self, cells: Ints | slice) -> Fourfold:
        """The same for some of the cells, which may repeat."""
        both = None if self.both is None else self.both[..., cells]
        return Fourfold(self.first[..., cells], self.second[..., cells], self.n[..., cells], both)


@dataclass(frozen=True)
class Null:
    """Each cell's expected count, range and variance. Cells run along the last axis.

    Leading axes, if any, are a batch of tables, and `n` then has shape (..., 1).
    """

    n: float | Floats
    expected: Floats
    # The true expected count minus `expected`, where that could decide a sign; otherwise 0.
    correction: Floats
    # The least and the most that the margins allow.
    low: Floats
    high: Floats
    # The large-sample variance of `count - expected`. None unless it was asked for.
    variance: Floats | None = None
    # None unless the model sets one set of variables against one other.
    fourfold: Fourfold | None = None

    @classmethod
    def of_expected(cls, expected: Floats) -> Null:
        """For a formula that needs the expected counts alone."""
        unknown = np.full(1, np.nan)
        return cls(np.nan, expected, np.zeros(1), unknown, unknown)

    @property
    def varies(self) -> Bools:
        """The cells whose count the margins do not fix."""
        return (self.low < self.high) & (self.expected > 0)

    def excess(self, count: Counts) -> Floats:
        """`count - expected`, with the right sign, and exactly 0 where they are equal."""
        excess: Floats = (count - self.expected) - self.correction
        return excess

    def snapped_to(self, count: Counts, tolerance: float) -> Null:
        """For an inexact fit: what differs from the count only by rounding is the count."""
        equal = np.abs(self.excess(count)) <= tolerance * self.expected
        at_low = (self.low > 0) & (count - self.low <= 1e-15 * self.n)
        return replace(
            self,
            expected=np.where(equal, count, self.expected),
            correction=np.where(equal, 0.0, self.correction),
            low=np.where(at_low, count, self.low),
        )

    def take(self, cells: Ints | slice) -> Null:
        """The same for some of the cells, which may repeat."""
        return Null(
            self.n,
            self.expected[..., cells],
            self.correction[..., cells],
            self.low[..., cells],
            self.high[..., cells],
            None if self.variance is None else self.variance[..., cells],
            self.fourfold and self.fourfold.take(cells),
        )


@dataclass(frozen=True)
class Chain:
    """The totals that each cell falls under in a decomposable model: (steps, ..., cells).

    They fix the distribution of the cell's count. It starts at `margins[0]`, and each later step
    `j` keeps the cases hit by a draw of `margins[j]` out of `separators[j]`, without
    replacement. `separators[0]` is N.
    """

    margins: Counts
    separators: Counts

    def take(self, cells: Ints | slice) -> Chain:
        """The same for some of the cells, which may repeat."""
        return Chain(self.margins[..., cells], self.separators[..., cells])

    def bounds(self) -> tuple[Counts, Counts]:
        """The least and the most that each count can be (Dobra and Fienberg 2000)."""
        low = self.margins[0] - (self.separators[1:] - self.margins[1:]).sum(axis=0)
        return np.maximum(low, 0), self.margins.min(axis=0)

    def moments(self, *, exact: bool) -> tuple[Floats, Floats]:
        """Each count's mean and variance.

        The large-sample variance is Haberman's, which R's `stdres` uses; the exact one has the
        hypergeometric's S/(S - 1), as Mantel-Haenszel does. Both are built up step by step from
        positive terms, since the usual closed form cancels when a margin is nearly N.
        """
        mean = self.margins[0].astype(np.float64)
        variance = np.zeros_like(mean)
        for margin, separator in zip(self.margins[1:], self.separators[1:], strict=True):
            total = np.where(separator > 0, separator, 1)
            kept, lost = margin / total, (separator - margin) / total
            spread = mean * (separator - mean)
            spread = (spread - variance) / np.maximum(total - 1, 1) if exact else spread / total
            mean, variance = mean * kept, kept**2 * variance + kept * lost * np.maximum(spread, 0)
        return mean, variance


@dataclass(frozen=True)
class Fit:
    """A model fitted to a table: to every cell in row-major order, or if sparse to the occupied."""

    count: Counts
    null: Null
    # None when the model is not decomposable.
    chain: Chain | None
    df: int
