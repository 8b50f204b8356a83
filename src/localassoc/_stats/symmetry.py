"""Square tables of paired columns: the null of symmetry, its tests, a change in share, and kappa.

A cell (i, j) and its mirror (j, i) make a pair, whose sum the null holds fixed. Each of the pair's
cases is then as likely to be in one cell as in the other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from localassoc._core.arrays import Counts, Floats, Ints
from localassoc._core.options import Alternative
from localassoc._stats.models.null import Fit, Null
from localassoc._stats.resampling import GlobalTail, StepDown, monte_carlo_pvalue
from localassoc._stats.two_by_two import critical_z

# The number goes up whenever a change makes a seed draw different tables.
SAMPLER = "flips-1"
# The most values of Bowker's statistic that are listed for each half of the pairs.
_MOST_LISTED = 2**18
_BATCH_COUNTS = 2**18


@dataclass(frozen=True)
class Flipped:
    """The p-values from random tables. Those of the cells are None unless they were asked for."""

    global_pvalue: float
    pvalue: Floats | None
    minp: Floats | None


def fit_symmetry(counts: Counts) -> Fit:
    """Fit the null of symmetry. The diagonal is fixed, and an empty pair adds no df."""
    both, stays = (counts + counts.T).astype(np.float64), np.eye(len(counts), dtype=bool)
    null = Null(
        n=float(counts.sum()),
        expected=(both / 2).ravel(),
        correction=np.zeros(counts.size),
        low=np.where(stays, both / 2, 0).ravel(),
        high=np.where(stays, both / 2, both).ravel(),
        variance=np.where(stays, 0, both / 4).ravel(),
    )
    return Fit(counts.ravel(), null, chain=None, df=int(null.varies.sum()) // 2)


def mirrors(size: int) -> Ints:
    """Give the flat position of each cell's mirror, in a table of this many levels."""
    return np.arange(size * size).reshape(size, size).T.ravel()


def distinct_changes(fit: Fit, alternative: Alternative) -> Ints:
    """Number each cell's test from 0, or -1 if it has none. Two-sided, mirrors share a test."""
    cells, varies = np.arange(len(fit.count)), fit.null.varies
    first = cells
    if alternative == "two-sided":
        first = np.minimum(cells, mirrors(math.isqrt(len(cells))))
    return np.where(varies, np.cumsum(varies & (first == cells))[first] - 1, -1)


def sign_pvalues(count: Counts, total: Counts, alternative: Alternative) -> Floats:
    """Compute the exact binomial p-value of `count` heads in `total` tosses of a fair coin."""
    from scipy.special import betainc

    sides = {"less": count, "greater": total - count}
    most = sides.get(alternative, np.minimum(count, total - count))
    tail = np.where(most < total, betainc(np.maximum(total - most, 1), most + 1, 0.5), 1.0)
    if alternative != "two-sided":
        return tail
    return np.where(2 * most + 1 >= total, 1.0, 2 * tail)


def bowker_exact(fit: Fit) -> float | None:
    """Compute the exact p-value of Bowker's statistic; None if its values are too many to list.

    With one pair it is McNemar's. The pairs are dealt into two halves whose sums are listed
    apart, which takes the square root of the work of listing them all.
    """
    cells = _pairs(fit)
    counts, totals = fit.count[cells], fit.null.high[cells]
    if len(cells) <= 1:
        return float(sign_pvalues(counts, totals, "two-sided").prod())
    # Each half's possible sums, with their chances.
    halves: list[tuple[Floats, Counts]] = [(np.zeros(1), np.ones(1))] * 2
    for total in np.sort(totals)[::-1]:
        (sums, chances), longer = sorted(halves, key=lambda half: len(half[0]))
        if len(sums) * (total // 2 + 1) > _MOST_LISTED:
            return None
        fewer = np.arange(total // 2 + 1)
        chance = np.diff(sign_pvalues(fewer, total, "two-sided"), prepend=0)
        added = np.add.outer(sums, _bowker_terms(fewer, total)).ravel()
        sums, which = np.unique(added, return_inverse=True)
        halves = [(sums, np.bincount(which, np.outer(chances, chance).ravel())), longer]
    (first, first_chances), (second, second_chances) = halves
    at_least = np.append(second_chances[::-1].cumsum()[::-1], 0)
    observed = _bowker_terms(counts, totals).sum() * (1 - 1e-9)
    return min(1.0, float(first_chances @ at_least[second.searchsorted(observed - first)]))


def flip_test(
    fit: Fit, alternative: Alternative, *, n_resamples: int, seed: int, of_cells: bool
) -> Flipped:
    """Test Bowker's statistic, and with `of_cells` each cell, by reversing changes at random."""
    above = _pairs(fit)
    cells = np.concatenate([above, mirrors(math.isqrt(len(fit.count)))[above]])
    totals, both_ways = (fit.null.high[chosen].astype(np.int64) for chosen in (above, cells))
    tail = GlobalTail(_bowker_terms(fit.count[above], totals), upper_tail=True)
    observed = sign_pvalues(fit.count[cells], both_ways, alternative)
    step_down, hits = StepDown(observed), np.zeros(len(cells), np.int64)
    for counts in _flips(totals, n_resamples, seed):
        tail.add(_bowker_terms(counts, totals).sum(axis=1))
        if of_cells:
            scores = sign_pvalues(np.hstack([counts, totals - counts]), both_ways, alternative)
            hits += (scores <= observed * (1 + 1e-9)).sum(axis=0)
            step_down.add(scores)
    if not of_cells:
        return Flipped(tail.pvalue(), pvalue=None, minp=None)
    pvalue, minp = np.ones((2, len(fit.count)))
    pvalue[cells], minp[cells] = monte_carlo_pvalue(hits, n_resamples), step_down.pvalues()
    return Flipped(tail.pvalue(), pvalue=pvalue, minp=minp)


def change_limits(gained: float, lost: float, n: float, level: float) -> tuple[float, float]:
    """Compute Tango's score limits for the change in a share, `(gained - lost) / n`."""
    z = critical_z(level)

    def lower(up: float, down: float) -> float:
        rejected, accepted = -1.0, (up - down) / n
        for _ in range(100):
            change = (rejected + accepted) / 2
            # The likeliest share that went down, if this is the change, solves a quadratic.
            linear = (2 * n - up + down) * change - up - down
            square = linear**2 + 8 * n * down * change * (1 - change)
            share = (math.sqrt(max(square, 0)) - linear) / (4 * n)
            variance = n * (2 * share + change * (1 - change))
            if up - down - n * change > z * math.sqrt(max(variance, 0)):
                rejected = change
            else:
                accepted = change
        return accepted

    return lower(gained, lost), -lower(lost, gained)


def kappa(counts: Counts, credit: Floats, level: float) -> tuple[float, float, float]:
    """Compute kappa and Fleiss, Cohen and Everitt's limits, with this `credit` for each cell.

    The limits stay within -1 and 1. They are NaN if the standard error is 0, as it is when all
    cases agree or a column has one level, since that is no sign of certainty.
    """
    n = float(counts.sum())
    shares = counts / n
    rows, columns = shares.sum(axis=1), shares.sum(axis=0)
    by_chance = float(rows @ (1 - credit) @ columns)
    ratio = float((shares * (1 - credit)).sum()) / by_chance
    influence = credit - np.add.outer(credit @ columns, rows @ credit) * ratio
    if np.ptp(influence[counts > 0]) < 1e-12:
        return round(1 - ratio, 12), math.nan, math.nan
    variance = (shares * (influence - (shares * influence).sum()) ** 2).sum()
    half = critical_z(level) * math.sqrt(variance / n) / by_chance
    return round(1 - ratio, 12), max(1 - ratio - half, -1.0), min(1 - ratio + half, 1.0)


def _pairs(fit: Fit) -> Ints:
    """Find the cell above the diagonal of each pair that holds cases."""
    size = math.isqrt(len(fit.count))
    return np.flatnonzero(np.triu(fit.null.varies.reshape(size, size)))


def _bowker_terms(count: Counts, total: Counts) -> Floats:
    """Compute each pair's part of Bowker's statistic, from one of its counts and their sum."""
    return np.asarray((2.0 * count - total) ** 2 / total)


def _flips(totals: Ints, n_resamples: int, seed: int) -> Iterator[Ints]:
    """Draw one cell of each pair under the null, in batches of shape (tables, pairs)."""
    rng, batch = np.random.default_rng(seed), _BATCH_COUNTS // (len(totals) + 1) + 1
    for done in range(0, n_resamples, batch):
        yield rng.binomial(totals, 0.5, (min(batch, n_resamples - done), len(totals)))
