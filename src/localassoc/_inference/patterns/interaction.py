"""The exact test that an odds ratio inside a pattern is not that of the other cases (Zelen 1971).

The cases are first divided into cells by the levels of the pattern's columns, and each cell keeps
its own margins. Otherwise a column that only shifts a margin would change the odds ratio of the
cases that it leaves mixed, and pass for an interaction.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.patterns.cases import Cases

# Above this variance of the count, its normal approximation stands in.
_WIDE = 2500
# The least p-value that is given. What is trimmed from a distribution is far below it.
_LEAST = 1e-100


@dataclass(frozen=True)
class _Count:
    """A distribution: the probabilities of the counts from `first`."""

    first: int
    p: Floats

    @classmethod
    def of(cls, first: int, weights: Floats) -> "_Count":
        p = weights / weights.sum()
        kept = np.flatnonzero(p > 1e-150)
        return cls(first + int(kept[0]), p[kept[0] : kept[-1] + 1])

    def __add__(self, other: "_Count") -> "_Count":
        return _Count.of(self.first + other.first, np.convolve(self.p, other.p))

    def moments(self) -> tuple[float, float]:
        steps = np.arange(len(self.p))
        mean = float(self.p @ steps)
        return self.first + mean, float(self.p @ (steps - mean) ** 2)


def interaction_pvalues(rows: Cases, conditions: Ints) -> tuple[float, float]:
    """The one-sided p-values that the odds ratio is lower, and higher, inside this pattern.

    Strata 2i and 2i + 1 hold the unexposed and the exposed of one stratum, and each of those
    strata has an odds ratio of its own.
    """
    columns, inside = conditions[:, 0], rows.meeting(conditions)
    keys = reduce(lambda key, column: key * 256 + rows.codes[column], columns, rows.strata // 2)
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    places, size = 2 * cell + rows.strata % 2, 2 * len(first)
    (c, a), (d, b) = (
        np.bincount(places, own, size).reshape(-1, 2).T
        for own in (rows.events, rows.cases - rows.events)
    )
    free = np.minimum.reduce([a + b, c + d, a + c, b + d]) > 0
    tables, inside = np.array([a, b, c, d]).T[free], inside[first][free]
    starts = np.flatnonzero(np.diff(rows.strata[first][free] // 2)) + 1
    strata = []
    for own, within in zip(np.split(tables, starts), np.split(inside, starts), strict=True):
        if within.any() and not within.all():
            log_odds = _common_log_odds(own)
            sides = [[_tilted(table, log_odds) for table in own[at]] for at in (within, ~within)]
            strata.append((sides, int(own[within, 0].sum()), int(own[:, 0].sum())))
    return _tails(strata) if strata else (1.0, 1.0)


def _tails(strata: list[tuple[list[list[_Count]], int, int]]) -> tuple[float, float]:
    """Each stratum has its cells inside and outside, and its exposed events inside and in all."""
    excess = variance = 0.0
    for sides, seen, total in strata:
        (mean, spread), (other, rest) = (np.sum([c.moments() for c in own], 0) for own in sides)
        share = spread / max(spread + rest, 1e-300)
        excess += seen - mean - share * (total - mean - other)
        variance += share * rest
    if variance > _WIDE:
        scale = math.sqrt(2 * variance)
        low, high = (max(math.erfc((x - 0.5) / scale) / 2, _LEAST) for x in (-excess, excess))
        return low, high
    whole = _Count(0, np.ones(1))
    for sides, seen, total in strata:
        inside, outside = (reduce(_Count.__add__, own) for own in sides)
        rest = total - outside.first - inside.first - np.arange(len(inside.p))
        possible = (rest >= 0) & (rest < len(outside.p))
        weights = inside.p * possible * outside.p.take(rest, mode="clip")
        whole += _Count.of(inside.first - seen, weights)
    excesses = whole.first + np.arange(len(whole.p))
    low, high = (np.clip(whole.p[at].sum(), _LEAST, 1) for at in (excesses <= 0, excesses >= 0))
    return float(low), float(high)


def _shift(tables: Floats, log_odds: float) -> Floats:
    """What added to each table's diagonal, and taken from the other, gives it this odds ratio."""
    (a, b, c, d), odds = tables.T, math.exp(log_odds)
    slope, gap = a + d + odds * (b + c), odds * b * c - a * d
    shift: Floats = 2 * gap / (slope + np.sqrt(np.abs(slope**2 + 4 * (1 - odds) * gap)))
    return shift


def _common_log_odds(tables: Floats) -> float:
    """Roughly its estimate. The test does not depend on it, but tilting by it keeps the digits."""
    low, high = -30.0, 30.0
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (low, middle) if _shift(tables, middle).sum() > 0 else (middle, high)
    return low


def _tilted(table: Floats, log_odds: float) -> _Count:
    """The distribution of a table's first cell, with its margins and this odds ratio."""
    a, b, c, d = table.tolist()
    centre = float(_shift(table, log_odds))
    fitted = np.maximum(table + centre * np.array([1, -1, -1, 1]), 1e-9)
    reach = 27 / math.sqrt((1 / fitted).sum()) + 200
    low, high = max(-a, -d, math.floor(centre - reach)), min(b, c, math.ceil(centre + reach))
    step = np.arange(low, high)
    rises = log_odds + np.log((b - step) * (c - step) / ((a + step + 1) * (d + step + 1)))
    log_p = np.append(0, rises.cumsum())
    return _Count.of(int(a + low), np.exp(log_p - log_p.max()))
