"""The base class of the distributions of counts, and the numerical tools that they share.

Each is that of a sum of independent yes/no trials (Vatutin and Mikhailov 1982). So it is
log-concave, its mode is within 1 of its mean (Darroch 1964), and Bennett's bound holds its tails.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import ClassVar, Self

import numpy as np

from localassoc._core.arrays import Bools, Floats, Ints

# Outcomes whose probabilities differ by less than this share are equally likely, as in R.
TIE = 1e-7
# Any tail that starts below this log-probability sums to less than the smallest double.
UNDERFLOW = -775.0
# Arrays of this many numbers stay in the processor's cache.
BLOCK = 2**14
NODES = 32
# Stands in for a mean of 0, whose only count is 0.
LEAST_MEAN = 1e-280
_TABLE_SIZE = 2**15


@dataclass(frozen=True)
class Distributions(ABC):
    """The distributions of several counts. Every field has one entry each, along its last axis."""

    low: Floats
    high: Floats
    mean: Floats
    variance: Floats

    # The longest tail that is quicker to add up term by term than by quadrature.
    SHORT: ClassVar[int] = 48
    # Whether its probabilities have the digits to spare for finding a p-value as 1 less the rest.
    PRECISE: ClassVar[bool] = False

    @abstractmethod
    def log_pmf(self, x: Floats) -> Floats:
        """log P(x). Each distribution has a column of `x`: whole numbers in its range."""

    def terms(self, start: Floats, way: Floats, size: Floats) -> Floats:
        """P(start + way * i) / P(start), one distribution to a row, for i below `size` at least.

        `way` leads away from the mode. Any terms past `size` are either true ones or 0.
        """
        step = np.arange(size.max())[:, None]
        log_p = self.log_pmf(start + way * np.minimum(step, size - 1))
        terms: Floats = (np.exp(log_p - log_p[0]) * (step < size)).T
        return terms

    def listing_cost(self, first: Floats, width: Floats) -> Floats:
        """The time that `listing` takes, in units of one p-value found from the tails."""
        # Short listings are filled in many at a time, which shares most of the work.
        filling = width / np.where(width < BLOCK / 2, 5000, 500)
        return np.where(self._is_smooth(first, width), 0.5 + filling, width / 64)

    def listing(self, first: Floats, width: Floats) -> tuple[Floats, Floats]:
        """Probabilities over a range that holds the mode, up to a factor, one to a row.

        Also the count at which each row starts, which is no later than `first`.
        """
        length = float(standard_length(width.max()))
        pmf = np.zeros((width.size, int(length)))
        rough = np.ones(width.size, dtype=bool)
        smooth = np.flatnonzero(self._is_smooth(first, width) & (first + length <= self.high))
        if smooth.size:
            samples = self.take(smooth).log_pmf(first[smooth] + rule(length)[0][:, None])
            log_p, settled = interpolate(samples, length)
            pmf[smooth[settled]] = np.exp(log_p)
            rough[smooth[settled]] = False
        if rough.any():
            step = np.arange(width[rough].max())[:, None]
            x = first[rough] + np.minimum(step, width[rough] - 1)
            log_p = self.take(np.flatnonzero(rough)).log_pmf(x)
            pmf[rough, : len(step)] = (np.exp(log_p) * (step < width[rough])).T
        return pmf, first

    def _is_smooth(self, first: Floats, width: Floats) -> Bools:
        """Whether a polynomial should fit log P here. It bends sharply at the ends of its range."""
        gap = np.minimum(first - self.low, self.high - first - 1.5 * width)
        return (width > 3 * NODES) & (gap > 0.28 * width)

    def take(self, which: Ints) -> Self:
        """The distributions at these positions, which may repeat."""
        return type(self)(*(values.take(which, axis=-1) for values in vars(self).values()))


def reach(variance: Floats, drop: Floats | float, slope: Floats | float = 0.0) -> Floats:
    """A distance over which log P falls by at least `drop`, if it starts falling at `slope`."""
    v = np.maximum(variance, 1e-12)
    # Bernstein's bound is a quadratic, and a step of Newton's method tightens it to Bennett's.
    a, b, c = 0.5 + slope / 3, slope * v - drop / 3, drop * v
    t = (np.sqrt(b * b + 4 * a * c) - b) / (2 * a)
    rate = np.log1p(t / v)
    distance: Floats = (drop + t - v * rate) / (slope + rate)
    return distance


def blocks(n: int, size: int) -> list[slice]:
    """Slices that cover `range(n)`, `size` at a time."""
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, n, size)]


def blocks_by_width(width: Floats | Ints, size: int) -> list[Ints]:
    """Positions, in groups of like width that come to about `size` numbers when padded."""
    rung = (4 * np.log2(width)).astype(np.uint8)
    order = np.argsort(rung, kind="stable")
    groups = []
    end = order.size
    while end:
        widest = int(rung[order[end - 1]]) + 1
        start = max(end - max(int(size / 2 ** (widest / 4)), 1), 0)
        groups.append(order[start:end])
        end = start
    return groups


def standard_length(length: Floats) -> Floats:
    """Lengths rounded up by at most a tenth, so that few rules are ever built."""
    rounded: Floats = np.ceil(1.1 ** np.ceil(np.log(length) / np.log(1.1)))
    return rounded


@lru_cache(maxsize=1024)
def rule(length: float) -> Floats:
    """Whole-number nodes, and weights, that sum polynomials over `range(length)`: (2, NODES).

    The nodes are those of Gauss's rule for sums, rounded; the weights are fitted again to suit.
    """
    d = np.arange(1.0, NODES)
    recurrence = d * np.sqrt((length**2 - d**2) / (4 * d**2 - 1)) / (length - 1)
    gauss, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    nodes = np.rint((gauss + 1) * (length - 1) / 2)
    sums = _basis(gauss) @ (length * vectors[0] ** 2)
    return np.stack([nodes, np.linalg.solve(_basis(2 * nodes / (length - 1) - 1), sums)])


def interpolate(samples: Floats, length: float) -> tuple[Floats, Bools]:
    """Fill in `range(length)` from each column of values at the rule's nodes.

    Returns a row for each column whose polynomial has settled to 1e-10, and which those are.
    """
    finite = np.isfinite(samples)
    basis = _basis(2 * rule(length)[0] / (length - 1) - 1)
    series = np.einsum("nc,nk->ck", np.where(finite, samples, 0), np.linalg.inv(basis))
    settled = finite.all(axis=0) & (np.abs(series[:, -3:]).sum(axis=1) < 1e-10)
    pieces = np.array_split(np.linspace(-1, 1, int(length)), int(length) // 4096 + 1)
    # Row by row, since one large product wakes BLAS threads that then spin on the sampler's cores.
    return np.hstack([(series[settled, None] @ _basis(x))[:, 0] for x in pieces]), settled


def _basis(x: Floats) -> Floats:
    """Chebyshev polynomials, one to a row."""
    return np.asarray(np.polynomial.chebyshev.chebvander(x, NODES - 1).T, dtype=np.float64)


def log_poisson(n: Floats, mean: Floats, excess: Floats | None = None) -> Floats:
    """log P(n) for a Poisson count. `excess` is `n - mean`, if known better than by subtraction.

    Every hypergeometric probability is a product of these (Loader 2000). Differences of
    log-factorials lose a digit for each tenfold rise in N. These terms stay small wherever the
    probability is worth having, so nothing cancels.
    """
    if excess is None:
        excess = n - mean
    result = excess / mean
    np.maximum(result, -1 + 2**-53, out=result)
    np.log1p(result, out=result)
    result *= n
    np.subtract(excess, result, out=result)
    # That subtraction is off by about 1e-16 * excess.
    if mean.max(initial=0) > 1e8:
        v = excess / (n + mean)
        square = v * v
        series = v * (excess + 2 * n * square * (1 / 3 + square * (1 / 5 + square / 7)))
        result = np.where(square < 1e-4, -series, result)
    result -= stirling_remainder(n)
    return result


def stirling_remainder(n: Floats) -> Floats:
    """log(n!) - (n log n - n) for whole numbers: minus log P(n) when the mean is n."""
    if n.max(initial=0) < _TABLE_SIZE:
        return _remainders().take(n.astype(np.intp))
    if n.min() >= _TABLE_SIZE:
        return _large_remainder(n)
    result = _large_remainder(np.maximum(n, 1))
    small = n < _TABLE_SIZE
    result[small] = _remainders().take(n[small].astype(np.intp))
    return result


def _large_remainder(n: Floats) -> Floats:
    """`stirling_remainder` by the first two terms of Stirling's series."""
    result = np.log(2 * np.pi * n)
    result *= 0.5
    result += (1 / 12) / n
    return result


def log_factorials(size: int) -> Floats:
    """ln(n!) for n from 0 to `size - 1`."""
    return np.fromiter(map(math.lgamma, range(1, size + 1)), np.float64, size)


@cache
def _remainders() -> Floats:
    """`stirling_remainder` of each whole number below `_TABLE_SIZE`."""
    n = np.arange(1.0, _TABLE_SIZE)
    series = _large_remainder(n) - (1 / 360 - (1 / 1260 - 1 / (1680 * n**2)) / n**2) / n**3
    few = n[:19]
    return np.concatenate([[0.0], log_factorials(20)[1:] - few * np.log(few) + few, series[19:]])
