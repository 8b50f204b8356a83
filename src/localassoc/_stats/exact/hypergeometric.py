"""The count of a cell under two or more margins: one hypergeometric draw after another.

Cells that expect few cases, which are most of a sparse table, have a short cut. The binomial
moments E[C(K, r)] are simple products for any number of margins, and inclusion and exclusion turns
them into probabilities. The series alternates, so it suits small means only.

Outside a `Chain`, `separators` leaves out the first step's.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Self

import numpy as np

from localassoc._core.arrays import Bools, Floats, Ints
from localassoc._core.options import Alternative
from localassoc._stats.exact.distribution import (
    BLOCK,
    LEAST_MEAN,
    Distributions,
    blocks,
    blocks_by_width,
    log_poisson,
    reach,
    stirling_remainder,
)
from localassoc._stats.models.null import Chain

# Leaving out the far terms, and skipping between the near ones, each cost exp(-_DROP) of a sum.
_DROP = 27.0
# `pmf_from_moments` gives the counts below this.
FEW = 64
_MOMENTS = FEW + 40


def distributions_of(chain: Chain) -> Distributions:
    """The distribution of each cell's count, for a chain of two steps or more."""
    if len(chain.margins) == 2:
        return Hypergeometric.of(chain.margins[0], chain.margins[1], chain.separators[1])
    return MultiwayHypergeometric.of(chain)


@dataclass(frozen=True)
class Hypergeometric(Distributions):
    """The corner of a 2x2 table with totals `row`, `column` and `n`."""

    row: Floats
    column: Floats
    n: Floats
    # The mean is `whole + fraction`, with more digits than one double holds.
    whole: Floats
    fraction: Floats
    # The part of log P that depends on the totals alone.
    constant: Floats

    SHORT: ClassVar[int] = 400
    PRECISE: ClassVar[bool] = True

    @classmethod
    def of(cls, row: Ints, column: Ints, n: Ints) -> Self:
        """The distributions of the tables with these totals."""
        a, b, total = row.astype(np.float64), column.astype(np.float64), n.astype(np.float64)
        divisor = np.maximum(total, 1)
        mean = a * b / divisor
        variance = mean * (total - a) * (total - b) / (divisor * np.maximum(total - 1, 1))
        whole = np.rint(mean)
        # Both products may wrap round, but their difference is small, so it comes out right.
        fraction = (row * column - whole.astype(np.int64) * n) / divisor
        constant = sum(map(stirling_remainder, (a, b, total - a, total - b)))
        constant = constant - stirling_remainder(total)
        low, high = np.maximum(a - (total - b), 0), np.minimum(a, b)
        return cls(
            low=low,
            high=high,
            mean=mean,
            variance=variance,
            row=a,
            column=b,
            n=total,
            whole=whole,
            fraction=fraction,
            constant=constant,
        )

    def log_pmf(self, x: Floats) -> Floats:
        result = np.empty(x.shape)
        for part in blocks(x.shape[1], BLOCK // len(x)):
            k, a, b, n = x[:, part], self.row[part], self.column[part], self.n[part]
            excess = (k - self.whole[part]) - self.fraction[part]
            lack = -excess
            inside, outside = b / np.maximum(n, 1), (n - b) / np.maximum(n, 1)
            beside = a - k
            total = log_poisson(k, a * inside + LEAST_MEAN, excess)
            total += log_poisson(beside, a * outside + LEAST_MEAN, lack)
            total += log_poisson(b - k, (n - a) * inside + LEAST_MEAN, lack)
            total += log_poisson((n - b) - beside, (n - a) * outside + LEAST_MEAN, excess)
            result[:, part] = total + self.constant[part]
        return result

    def terms(self, start: Floats, way: Floats, size: Floats) -> Floats:
        # Each step takes a case from both cells of one diagonal, and gives them to the other.
        beside = self.row - start
        diagonals = [[start, (self.n - self.column) - beside], [beside, self.column - start]]
        grow, shrink = np.where(way > 0, diagonals, diagonals[::-1])[..., None]
        step = np.arange(size.max())
        ratio = (shrink[0] + 1) - step
        ratio *= (shrink[1] + 1) - step
        divisor = grow[0] + step
        divisor *= grow[1] + step
        ratio[:, 0] = divisor[:, 0] = 1
        ratio /= divisor
        # Past the end of the range the terms are 0, and must not become -0.
        np.abs(ratio, out=ratio)
        return np.cumprod(ratio, axis=1, out=ratio)

    def listing_cost(self, first: Floats, width: Floats) -> Floats:
        return width / 250

    def listing(self, first: Floats, width: Floats) -> tuple[Floats, Floats]:
        middle = np.clip(self.whole, self.low, self.high)
        way = np.ones(middle.size)
        below = self.terms(middle, -way, middle - first + 1)
        above = self.terms(middle, way, first + width - middle)
        return np.hstack([below[:, :0:-1], above]), middle - (below.shape[1] - 1)


@dataclass(frozen=True)
class MultiwayHypergeometric(Distributions):
    """The count of a cell under three or more margins.

    P(k) is a sum over the count j before the last draw, of P(j) * P(k | j). Only the j near the
    most likely one matter, and when there are many of those, the terms form so smooth a bell that
    every h-th one gives the whole sum. Some 25 terms do, whatever N is, and likewise for each P(j).

    `margins` fall from step to step, and so do `separators`, of which there is one fewer.
    """

    margins: Floats
    separators: Floats

    @classmethod
    def of(cls, chain: Chain) -> Self:
        """The distributions of the cells of this chain."""
        # The order does not alter the factorial moments, so it does not alter the distribution.
        margins = -np.sort(-chain.margins, axis=0).astype(np.float64)
        separators = -np.sort(-chain.separators[1:], axis=0).astype(np.float64)
        mean, variance = _moments(margins, separators)
        return cls(_least(margins, separators), margins[-1], mean, variance, margins, separators)

    def log_pmf(self, x: Floats) -> Floats:
        cell = np.repeat(np.arange(x.shape[1]), len(x))
        flat = _log_pmf(self.margins, self.separators, cell, x.T.ravel())
        return flat.reshape(x.T.shape).T

    def listing_cost(self, first: Floats, width: Floats) -> Floats:
        return np.where(is_few(self.mean, first + width), 0.1, super().listing_cost(first, width))

    def listing(self, first: Floats, width: Floats) -> tuple[Floats, Floats]:
        few = np.flatnonzero(is_few(self.mean, first + width))
        if few.size == 0:
            return super().listing(first, width)
        head, accurate = pmf_from_moments(self.margins[:, few], self.separators[:, few])
        rest = np.delete(np.arange(first.size), few[accurate])
        others, origin = np.empty((0, 0)), np.zeros(first.size)
        if rest.size:
            others, origin[rest] = Distributions.listing(self.take(rest), first[rest], width[rest])
        pmf = np.zeros((first.size, max(FEW, others.shape[1])))
        pmf[few[accurate], :FEW] = head[accurate]
        pmf[rest, : others.shape[1]] = others
        return pmf, origin


def suits_moments(mean: Floats, count: Ints) -> Bools:
    """Whether `moment_pvalues` applies. Below a mean of 1/2, each count is rarer than the last."""
    return (mean < 0.49) & (count <= 32)


def moment_pvalues(
    margins: Floats, separators: Floats, count: Ints, alternative: Alternative
) -> Floats:
    """P-values for cells that `suits_moments` accepts."""
    if alternative == "less":
        return 1 - _at_least(margins, separators, count + 1)
    return _at_least(margins, separators, count)


def is_few(mean: Floats, n_counts: Floats) -> Bools:
    """Whether `pmf_from_moments` is worth trying for the first `n_counts` counts."""
    return (mean < 5) & (n_counts <= FEW)


def pmf_from_moments(margins: Floats, separators: Floats) -> tuple[Floats, Bools]:
    """P(0) to P(FEW - 1), one cell to a row, and the rows where cancelling left ten digits."""
    r = np.arange(_MOMENTS - 1.0)
    moments = np.ones((margins.shape[1], _MOMENTS))
    growth = _growth(margins[..., None], separators[..., None], r) / (r + 1)
    np.cumprod(growth, axis=1, out=moments[:, 1:])
    pmf, unsigned = moments @ _inversion(), moments @ np.abs(_inversion())
    return pmf, np.asarray((unsigned <= 5e4 * pmf).all(axis=1))


def _least(margins: Floats, separators: Floats) -> Floats:
    """The least count that the margins allow each cell."""
    least: Floats = np.maximum(margins[0] - (separators - margins[1:]).sum(axis=0), 0)
    return least


def _moments(margins: Floats, separators: Floats) -> tuple[Floats, Floats]:
    """Each count's exact mean and variance."""
    return Chain(margins, np.concatenate([separators[:1], separators])).moments(exact=True)


def _log_pmf(margins: Floats, separators: Floats, cell: Ints, k: Floats) -> Floats:
    """log P(k[i]) for `cell[i]`. Cells ascend, and neighbouring counts share their work."""
    result = np.empty(k.size)
    for part in blocks(k.size, BLOCK):
        first, last = cell[part][[0, -1]]
        m, s = margins[:, first : last + 1], separators[:, first : last + 1]
        if len(m) == 2:
            pairs = Hypergeometric.of(*np.concatenate([m, s]).astype(np.int64))
            result[part] = pairs.take(cell[part] - first).log_pmf(k[None, part])[0]
        else:
            result[part] = _sum_over_last_draw(m, s, cell[part] - first, k[part])
    return result


def _sum_over_last_draw(margins: Floats, separators: Floats, cell: Ints, k: Floats) -> Floats:
    """log P(k) as the sum of P(j) * P(k | j), over the likely counts j before the last draw."""
    earlier = margins[:-1], separators[:-1]
    drawn, total = margins[-1], separators[-1]
    left = total - drawn

    low = np.maximum(k, _least(*earlier)[cell])
    high = np.minimum(k + left[cell], margins[-2, cell])
    centre, variance = _likely_earlier_count(margins.take(cell, 1), separators.take(cell, 1), k)
    centre, distance = np.clip(centre, low, high), reach(variance + 0.25, _DROP)
    low = np.maximum(low, np.floor(centre - distance))
    high = np.minimum(high, np.ceil(centre + distance))
    stride = _shared_stride(cell, variance)
    first, last = np.ceil(low / stride), np.floor(high / stride)
    owner, j, offset = _shared_terms(cell, stride, first, last)

    # P(k | j) is the Poisson probability of a 2x2 table over that of its totals, for any means
    # that are independent. With the same means for every j, most factors depend on j or k alone.
    hit, missed = _split(*earlier, total)
    hit, missed = np.maximum(hit, LEAST_MEAN), np.maximum(missed, LEAST_MEAN)
    share, rest = drawn / np.maximum(total, 1), left / np.maximum(total, 1)
    of_j = _log_pmf(*earlier, owner, j)
    of_j -= log_poisson(j, hit[owner]) + log_poisson(total[owner] - j, missed[owner])
    of_k = log_poisson(k, (hit * share + LEAST_MEAN)[cell])
    of_k += log_poisson(drawn[cell] - k, (missed * share + LEAST_MEAN)[cell])
    constant = stirling_remainder(drawn) + stirling_remainder(left) - stirling_remainder(total)
    of_k += constant[cell]

    hit_left, missed_left = hit * rest + LEAST_MEAN, missed * rest + LEAST_MEAN
    width = last - first + 1
    for batch in blocks_by_width(width, BLOCK):
        step = np.arange(width[batch].max(), dtype=np.intp)[:, None]
        at = offset[batch] + np.minimum(step, width[batch].astype(np.intp) - 1)
        lost = j.take(at) - k[batch]
        terms = log_poisson(lost, hit_left[cell[batch]])
        terms += log_poisson(left[cell[batch]] - lost, missed_left[cell[batch]])
        terms += of_j.take(at)
        peak = terms.max(axis=0)
        terms -= peak
        np.exp(terms, out=terms)
        terms *= step < width[batch]
        of_k[batch] += peak + np.log(terms.sum(axis=0) * stride[batch])
    return of_k


def _split(margins: Floats, separators: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The mean count, and `total` minus it, each to full precision."""
    mean, short = margins[0], np.zeros_like(total)
    for before, margin, separator in zip(margins, margins[1:], separators, strict=False):
        share = margin / np.maximum(separator, 1)
        mean, short = mean * share, share * ((separator - before) + short)
    return mean, (total - margins[-1]) + short


def _shared_stride(cell: Ints, variance: Floats) -> Floats:
    """A safe stride h for each sum, the same for a cell's neighbouring sums of like width.

    The error is at most exp(-2 * variance * sin(pi / h)**2).
    """
    sine = np.sqrt(_DROP / np.maximum(2 * variance, _DROP))
    stride = np.ceil(np.pi / np.arcsin(sine) - 1e-9) - 1
    scale = np.log2(stride) // 2
    starts = np.flatnonzero(np.diff(cell, prepend=-1) | (np.diff(scale, prepend=-1) != 0))
    return np.repeat(np.minimum.reduceat(stride, starts), np.diff(starts, append=cell.size))


def _shared_terms(
    cell: Ints, stride: Floats, first: Floats, last: Floats
) -> tuple[Ints, Floats, Ints]:
    """List the multiples `first..last` of each stride, merging a cell's neighbouring ranges.

    Returns the cell of each listed count, the counts, and where in the list each range starts.
    """
    fresh = np.ones(cell.size, dtype=bool)
    fresh[1:] = (cell[1:] != cell[:-1]) | (stride[1:] != stride[:-1])
    fresh[1:] |= (first[1:] > last[:-1] + 1) | (last[1:] < first[:-1] - 1)
    starts = np.flatnonzero(fresh)
    low = np.minimum.reduceat(first, starts)
    size = (np.maximum.reduceat(last, starts) - low).astype(np.int64) + 1
    shift = low - (np.cumsum(size) - size)
    counts = (np.repeat(shift, size) + np.arange(size.sum())) * np.repeat(stride[starts], size)
    offset = first - shift[np.cumsum(fresh) - 1]
    return np.repeat(cell[starts], size), counts, offset.astype(np.int64)


def _likely_earlier_count(margins: Floats, separators: Floats, k: Floats) -> tuple[Floats, Floats]:
    """Roughly, the mean and variance of the count before the last draw, given that it ends at k.

    The likeliest way to reach k is for `sure` cases to survive every draw and the rest to behave
    as usual; `sure` is negative below the mean. The mean that results is convex in `sure`, so
    Newton's method finds it.
    """
    low, high = _least(margins, separators), margins[-1]
    # The ends of the range lie at infinity, or leave no cases to behave as usual.
    target = np.clip(k, low + 0.25, high - 0.25)
    tolerance = np.where(low < high, 0.1 * np.minimum(target - low, high - target), 1)
    noise = 4e-16 * len(margins) * margins[0]
    centre, spread = np.empty(k.size), np.empty(k.size)
    todo = np.arange(k.size)
    sure = np.zeros(k.size)
    for _ in range(100):
        # Counts are kept as their shortfall from the margin, which `sure` cannot swamp.
        usual = margins[0] - sure
        short = variance = np.zeros_like(sure)
        for before, margin, separator in zip(margins, margins[1:], separators, strict=False):
            earlier, earlier_variance = before - short, variance
            total = separator - sure
            share = (margin - sure) / total
            short = share * ((separator - before) + short)
            added = short * usual * (separator - margin) / (total * total) + 1e-100
            usual = usual * share
            variance = share * share * variance + added
        miss = target - (margins[-1] - short)
        centre[todo] = earlier + miss * share * earlier_variance / variance
        spread[todo] = earlier_variance * added / variance
        far = np.abs(miss) > np.minimum(tolerance, 0.5 * np.sqrt(variance) + 0.3) + noise
        if not far.any():
            break
        sure = np.minimum(sure + miss * usual / variance, target)
        if not far.all():
            keep = np.flatnonzero(far)
            margins, separators = margins[:, keep], separators[:, keep]
            todo, sure, target = todo[keep], sure[keep], target[keep]
            tolerance, noise = tolerance[keep], noise[keep]
    return centre, spread


def _at_least(margins: Floats, separators: Floats, k: Ints) -> Floats:
    """P(K >= k): the sum over r >= k of (-1)^(r - k) * C(r - 1, k - 1) * E[C(K, r)].

    Each term is at most the mean times the one before, so little cancels.
    """

    term = np.ones(k.size)
    todo = np.arange(k.size)
    for taken in range(k.max(initial=0)):
        todo = todo[k[todo] > taken]
        m, s = margins.take(todo, axis=1), separators.take(todo, axis=1)
        term[todo] *= _growth(m, s, taken) / (taken + 1)

    total = term.copy()
    todo, r, added = np.arange(k.size), k.astype(np.float64), 0
    while todo.size:
        gain = np.zeros(todo.size)
        # Finished cells are dropped only now and then, since that costs more than a term.
        for _ in range(4):
            added += 1
            term *= _growth(margins, separators, r) * r / ((r + 1) * -added)
            gain += term
            r += 1
        total[todo] += gain
        keep = np.flatnonzero(np.abs(term) > 1e-14 * total[todo])
        todo, r, term = todo[keep], r[keep], term[keep]
        margins, separators = margins.take(keep, axis=1), separators.take(keep, axis=1)
    return total


@cache
def _inversion() -> Floats:
    """The matrix that turns binomial moments (rows) into probabilities (columns)."""
    r, k = np.ogrid[:_MOMENTS, :FEW]
    return np.asarray((-1.0) ** (r - k) * np.vectorize(math.comb, [float])(r, k))


def _growth(margins: Floats, separators: Floats, r: Floats | int) -> Floats:
    """(r + 1) * E[C(K, r + 1)] / E[C(K, r)]."""
    ratio: Floats = margins[0] - r
    for margin, separator in zip(margins[1:], separators, strict=True):
        ratio *= (margin - r) / np.maximum(separator - r, 1)
    return ratio
