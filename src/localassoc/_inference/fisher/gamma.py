"""The tail of the sum of log(count!), from its mean and variance.

A table's probability falls as exp(-statistic), so the tail is matched by a shifted gamma
distribution of scale 1. With large counts that is exactly half a chi-squared. With small ones the
true tail is lighter, so the approximation errs towards larger p-values.
"""

import math
from functools import cache

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.distribution import blocks
from localassoc._inference.exact.poisson import LEAST_MEAN, log_factorials, log_poisson

# In a sparse table the statistic moves in steps of log 2, and the observed step is in the tail.
_HALF_STEP = math.log(2) / 2
# Below this variance the statistic has too few values for any smooth tail.
_LEAST_VARIANCE = 1.0
_LARGEST_TABLED_MEAN = 300.0


def simulated_gamma_pvalue(observed: float, values: Floats) -> float:
    """From the `values` of some random tables, allowing for the error in their moments."""
    from scipy.special import gammaincc, ndtri, stdtr

    variance = values.var(ddof=1)
    t = (observed - _HALF_STEP - values.mean()) / math.sqrt(variance * (1 + 1 / values.size))
    z = min(t, -ndtri(stdtr(values.size - 1, -t)))
    return float(gammaincc(variance, max(variance + z * math.sqrt(variance), 0)))


def fisher_gamma_pvalues(tables: Ints) -> Floats:
    """Approximate p-values of two-way tables (batch, rows, columns), with no random numbers.

    Empty rows and columns are ignored. NaN marks a table too sparse for the approximation.
    """
    from scipy.special import gammaincc

    p = np.full(len(tables), np.nan)
    for part in blocks(len(tables), 2**15 // math.prod(tables.shape[1:])):
        excess, variance = _excess_and_variance(tables[part].astype(np.float64))
        smooth = variance >= _LEAST_VARIANCE
        shape = variance[smooth]
        p[part][smooth] = gammaincc(shape, np.maximum(shape + excess[smooth], 0))
    return p


def _excess_and_variance(counts: Floats) -> tuple[Floats, Floats]:
    """Each table's statistic less its null mean, and its null variance.

    Each cell's term is expanded in the Charlier polynomials of its Poisson distribution. Fixing the
    margins projects the row and column effects out of each order.
    """
    n = np.maximum(counts.sum(axis=(1, 2), keepdims=True), 3)
    p, q = counts.sum(axis=2, keepdims=True) / n, counts.sum(axis=1, keepdims=True) / n
    mean = n * p * q + LEAST_MEAN
    entropy, first, second, third, fourth, higher = _poisson_terms(mean)
    # The hypergeometric's variance and third cumulant, over its mean.
    free = (1 - p) * (1 - q) * n / (n - 1)
    skew = free * (1 - 2 * p) * (1 - 2 * q) * n / (n - 2)
    expected = entropy + second * (free - 1) / 2 + third * (skew - 3 * free + 2) / 6
    expected += fourth * (1 - free) ** 2 * (mean - 2 * (1 - free)) / 8
    excess = (-log_poisson(counts, mean) - expected).sum(axis=(1, 2))
    # The statistic has steps as far as the table has small counts.
    excess -= _HALF_STEP * np.minimum((mean * np.exp(-mean)).sum(axis=(1, 2)) / 2, 1)

    def summed(values: Floats, axis: int) -> Floats:
        return np.asarray(values.sum(axis=axis, keepdims=True))

    first = first - summed(first * p, 1)
    first = first - summed(first * q, 2)
    spread = (1 - 2 * p) * second + p * summed(second * p, 1)
    spread = (1 - 2 * q) * spread + q * summed(spread * q, 2)
    variance = mean * first**2 + second * spread / 2 + higher * free**3
    return excess, variance.sum(axis=(1, 2))


def _poisson_terms(mean: Floats) -> list[Floats]:
    log_means, terms = _tabled_poisson_terms()
    place = (np.log(mean) - log_means[0]) / (log_means[1] - log_means[0])
    place = np.clip(place, 0, log_means.size - 1)
    below = np.minimum(place.astype(np.intp), log_means.size - 2)
    found = [term[below] + (place - below) * np.diff(term)[below] for term in terms]
    # Beyond the table, the two terms that have not settled follow their leading order.
    found[0] += np.log(np.maximum(mean / _LARGEST_TABLED_MEAN, 1)) / 2
    found[4] *= np.minimum(_LARGEST_TABLED_MEAN / mean, 1) ** 2
    return found


@cache
def _tabled_poisson_terms() -> tuple[Floats, list[Floats]]:
    """Log means, and for f = -log P(count) at each, six figures.

    They are the mean of f; that of its first difference; those of its next three,
    times the Poisson mean; and the variance of f beyond the second order.
    """
    log_means = np.linspace(math.log(1e-9), math.log(_LARGEST_TABLED_MEAN), 600)
    mean, size = np.exp(log_means), int(1.5 * _LARGEST_TABLED_MEAN)
    f = log_factorials(size + 4) - np.outer(log_means, np.arange(size + 4)) + mean[:, None]
    pmf = np.exp(-f[:, :size])
    entropy, first, *others = ((pmf * np.diff(f, k)[:, :size]).sum(axis=1) for k in range(5))
    variance = (pmf * (f[:, :size] - entropy[:, None]) ** 2).sum(axis=1)
    higher = variance - mean * first**2 - (mean * others[0]) ** 2 / 2
    return log_means, [entropy, first, *(mean * other for other in others), higher]
