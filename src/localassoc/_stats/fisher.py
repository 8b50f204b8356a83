"""Fisher's test of a whole table (Freeman and Halton 1951).

With the model's margins fixed, it gives the chance of a table no likelier than the observed one.

Its statistic is the sum of log(count!). A table's probability falls as exp(-statistic), so the tail
can be approximated from the mean and variance, by a shifted gamma distribution of scale 1. With
large counts that is exactly half a chi-squared. With small ones the true tail is lighter, so the
approximation errs towards larger p-values.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from localassoc._core.arrays import Bools, Floats, Ints
from localassoc._stats.asymptotic import SMALL_EXPECTED, chi_squared_pvalue
from localassoc._stats.exact import exact_pvalues, pooled_pvalues
from localassoc._stats.exact.distribution import (
    LEAST_MEAN,
    TIE,
    blocks,
    log_factorials,
    log_poisson,
)
from localassoc._stats.models.model import Model, independence
from localassoc._stats.models.null import Chain
from localassoc._stats.models.pooled import fit_pooled, mantel_haenszel
from localassoc._stats.permutation.engine import fisher_values, permutation_test
from localassoc._stats.permutation.samplers import is_available

# With more cells than this, thousands of random tables take many seconds, so a few come first.
_MANY_CELLS, _FIRST_RESAMPLES = 10_000, 199
# Those few give the tail if the statistic has at least this variance, and so takes many values.
_LEAST_VARIANCE = 9.0
# Otherwise they settle a p-value that is at least this (after Besag and Clifford 1991).
_PLAINLY_LARGE = 0.2
# By default and when thorough: the network's work, nodes and paths (see native/fisher.hpp), and
# the numbers that plain enumeration may write. The default holds all that R's workspace does.
_NETWORK_LIMITS = {False: (3e8, 1500, 40_000), True: (2e10, 2**20, 2**23)}
_ENUMERATION_BUDGET = {False: 1e6, True: 1e8}
_MOST_CELLS, _LARGEST_COUNT = 256, 2**15 - 1
# In a sparse table the statistic moves in steps of log 2, and the observed step is in the tail.
_HALF_STEP = math.log(2) / 2
# Below this variance the statistic has too few values for any smooth tail.
_LEAST_SMOOTH_VARIANCE = 1.0
_LARGEST_TABLED_MEAN = 300.0
# From this many cases, a table that meets Cochran's rule gets a large-sample p-value.
# Enumerating it is out of reach, and simulating would be nearly all of a banner's time.
_LARGE = 2000
# The random tables of `layered_test`.
N_RESAMPLES = 9999


@dataclass(frozen=True)
class FisherTest:
    """A p-value, and how it was found."""

    pvalue: float
    # "gamma" is a gamma tail with the mean and variance of the random tables' statistics.
    method: Literal["exact", "permutation", "gamma"]
    # The random tables that the p-value rests on, which may be fewer than were asked for.
    n_resamples: int | None = None
    sampler: str | None = None


def fisher_test(
    counts: Ints,
    model: Model,
    *,
    n_resamples: int,
    seed: int,
    workers: int | None,
    pooled: bool = False,
) -> FisherTest:
    """Fisher's test of a decomposable model: exact if that is quick, and otherwise simulated.

    With `pooled`, the counts are summed over `model.given`.
    """
    exact = fisher_exact(counts, model, pooled=pooled)
    if exact is not None:
        return FisherTest(exact, "exact")
    summed_over = model.given if pooled else ()
    if counts.size > _MANY_CELLS and n_resamples > _FIRST_RESAMPLES:
        observed, values, first = fisher_values(
            counts, model, _FIRST_RESAMPLES, seed=seed, workers=workers, summed_over=summed_over
        )
        if values.var() >= _LEAST_VARIANCE:
            pvalue = simulated_gamma_pvalue(observed, values)
            return FisherTest(pvalue, "gamma", _FIRST_RESAMPLES, first.sampler)
        if first.global_pvalue >= _PLAINLY_LARGE:
            return FisherTest(first.global_pvalue, "permutation", _FIRST_RESAMPLES, first.sampler)
    permuted = permutation_test(
        counts,
        model,
        None,
        None,
        alternative="two-sided",
        n_resamples=n_resamples,
        seed=seed,
        workers=workers,
        cells=False,
        summed_over=summed_over,
    )
    return FisherTest(permuted.global_pvalue, "permutation", n_resamples, permuted.sampler)


def fisher_exact(
    counts: Ints, model: Model, *, pooled: bool = False, thorough: bool = False
) -> float | None:
    """The exact p-value, or None if it is too much work. The table decides, not the machine.

    `thorough` allows tens of seconds instead of a tenth of one. With `pooled`, the counts are
    summed over `model.given`, which has an exact test only if they then make a 2x2 table.
    """
    layers = _two_way_layers(counts, model)
    if layers is not None:
        informative = (layers.any(axis=1).sum(axis=1) > 1) & (layers.any(axis=2).sum(axis=1) > 1)
        if not informative.any():
            return 1.0
        layers = layers if informative.all() else layers[informative]
        rows, columns = layers.any(axis=(0, 2)), layers.any(axis=(0, 1))
        pooled = pooled and len(layers) > 1
        if rows.sum() == columns.sum() == 2 and (pooled or len(layers) == 1):
            return _two_by_two(layers[:, rows][:, :, columns])
    if pooled:
        return None
    if layers is None or not is_available():
        return enumerated_pvalue(counts, model, _ENUMERATION_BUDGET[thorough])
    from localassoc._native import fisher_pvalue

    return fisher_pvalue(np.ascontiguousarray(layers), *_NETWORK_LIMITS[thorough])


def enumerated_pvalue(counts: Ints, model: Model, budget: float) -> float | None:
    """Fisher's p-value, or None if it would take writing more than about `budget` numbers."""
    if counts.size > _MOST_CELLS or counts.sum() > _LARGEST_COUNT:
        return None
    # The totals of all margins in one row, and the places in it of each cell's totals.
    totals: list[int] = []
    places = []
    for margin in model.margins:
        others = tuple(axis for axis in range(counts.ndim) if axis not in margin)
        sums = counts.sum(axis=others, keepdims=True)
        place = len(totals) + np.arange(sums.size).reshape(sums.shape)
        places.append(np.broadcast_to(place, counts.shape)[model.allowed(counts.shape)])
        totals += sums.ravel().tolist()
    cells = np.transpose(places)
    # Each partly filled table is a column: what it has left of each total.
    left, statistic = np.array(totals, np.int16)[:, None], np.zeros(1)
    limits = left[cells].min(axis=1)[:, 0]
    cells, log_factorial = cells[limits > 0], log_factorials(int(limits.max(initial=0)) + 1)
    for i, cell_places in enumerate(cells):
        # A cell must take whatever the later cells under the same total have no room for.
        low = np.zeros(statistic.size, np.int64)
        for axis, place in enumerate(cell_places):
            later = cells[i + 1 :][cells[i + 1 :, axis] == place]
            budget -= later.size * low.size / 4
            if budget < 0:
                return None
            room = sum(left[cell].min(axis=0) for cell in later)
            low = np.maximum(low, left[place] - room)
        ways = np.maximum(left[cell_places].min(axis=0) - low + 1, 0)
        budget -= ways.sum() * len(left)
        if budget < 0:
            return None
        table = np.repeat(np.arange(ways.size), ways)
        count = np.arange(table.size) + (low + ways - ways.cumsum())[table]
        left, statistic = left.take(table, axis=1), statistic[table] + log_factorial[count]
        left[cell_places] -= count.astype(np.int16)
    weight = np.exp(statistic.min() - statistic)
    return float(weight[statistic >= log_factorial[counts].sum() - TIE].sum() / weight.sum())


def simulated_gamma_pvalue(observed: float, values: Floats) -> float:
    """The gamma tail fitted to random tables' statistics, allowing for error in their moments."""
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
        smooth = variance >= _LEAST_SMOOTH_VARIANCE
        shape = variance[smooth]
        p[part][smooth] = gammaincc(shape, np.maximum(shape + excess[smooth], 0))
    return p


def _two_way_layers(counts: Ints, model: Model) -> Ints | None:
    """The table as (strata, rows, columns), if the model has just two margins."""
    if model.steps is None or len(model.steps) != 2:
        return None
    shared = model.steps[1].separator
    groups = [shared, *([a for a in step.margin if a not in shared] for step in model.steps)]
    shape = [int(np.prod([counts.shape[axis] for axis in group])) for group in groups]
    return counts.transpose([axis for group in groups for axis in group]).reshape(shape)


def _two_by_two(layers: Ints) -> float:
    """The exact p-value of a 2x2 table, which is that of one cell: it fixes the other three."""
    n = layers.sum(axis=(1, 2))
    margins = np.stack([layers[:, 0].sum(axis=1), layers[:, :, 0].sum(axis=1)])
    chain, count = Chain(margins, np.stack([n, n])), layers[:, 0, :1].sum(axis=0)
    if len(layers) == 1:
        return float(exact_pvalues(chain, count, "two-sided")[0])
    by_stratum = Chain(chain.margins[..., None], chain.separators[..., None])
    return float(pooled_pvalues(by_stratum, count, "two-sided")[0])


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
    """The six figures of `_tabled_poisson_terms`, interpolated at each of these means."""
    log_means, terms = _tabled_poisson_terms()
    place = (np.log(mean) - log_means[0]) / (log_means[1] - log_means[0])
    place = np.clip(place, 0, log_means.size - 1)
    below = np.minimum(place.astype(np.intp), log_means.size - 2)
    figures = [term[below] + (place - below) * np.diff(term)[below] for term in terms]
    # Beyond the table, the two terms that have not settled follow their leading order.
    figures[0] += np.log(np.maximum(mean / _LARGEST_TABLED_MEAN, 1)) / 2
    figures[4] *= np.minimum(_LARGEST_TABLED_MEAN / mean, 1) ** 2
    return figures


@cache
def _tabled_poisson_terms() -> tuple[Floats, list[Floats]]:
    """A grid of log means, and six figures of f = -log P(count) for a Poisson count at each.

    They are the mean of f; that of its first difference; those of its next three, times the Poisson
    mean; and the variance of f beyond the second order.
    """
    log_means = np.linspace(math.log(1e-9), math.log(_LARGEST_TABLED_MEAN), 600)
    mean, size = np.exp(log_means), int(1.5 * _LARGEST_TABLED_MEAN)
    f = log_factorials(size + 4) - np.outer(log_means, np.arange(size + 4)) + mean[:, None]
    pmf = np.exp(-f[:, :size])
    entropy, first, *differences = ((pmf * np.diff(f, k)[:, :size]).sum(axis=1) for k in range(5))
    variance = (pmf * (f[:, :size] - entropy[:, None]) ** 2).sum(axis=1)
    higher = variance - mean * first**2 - (mean * differences[0]) ** 2 / 2
    return log_means, [entropy, first, *(mean * difference for difference in differences), higher]


def layered_test(layers: Ints, seed: int) -> tuple[float, str] | None:
    """Test (strata, rows, columns) for an association that goes the same way in every stratum.

    Returns the p-value and its method: Fisher's test, or Cochran, Mantel and Haenszel's for large
    strata. None if there is nothing to compare.
    """
    if not can_differ(layers := occupied_part(layers)):
        return None
    pooled = len(layers) > 1
    if pooled and layers.shape[1:] != (2, 2) and is_large(layers):
        fit = fit_pooled(layers)
        if statistic := mantel_haenszel(layers, fit.null.excess(fit.count)):
            return chi_squared_pvalue(*statistic), "mantel-haenszel"
    counts, model = (layers, independence(3, (0,))) if pooled else (layers[0], independence(2))
    test = fisher_test(
        counts, model, n_resamples=N_RESAMPLES, seed=seed, workers=None, pooled=pooled
    )
    return test.pvalue, test.method


def can_differ(layers: Ints) -> bool:
    """Whether any stratum has two levels and two groups, and so something to compare."""
    levels, groups = (layers.any(axis=axis).sum(axis=1) for axis in (2, 1))
    return bool(((levels > 1) & (groups > 1)).any())


def occupied_part(layers: Ints) -> Ints:
    """The table without its empty rows and columns."""
    return layers if layers.all() else layers[:, layers.any((0, 2))][:, :, layers.any((0, 1))]


def is_large(layers: Ints) -> Bools:
    """Whether each table has `_LARGE` cases and meets Cochran's rule.

    `layers` is (..., strata, rows, columns). Empty rows and columns are ignored.
    """
    rows, columns = layers.sum(axis=-1), layers.sum(axis=-2)
    n = rows.sum(axis=-1, keepdims=True)
    expected = (rows / np.maximum(n, 1)).swapaxes(-1, -2) @ columns
    occupied = rows.any(axis=-2)[..., None] & columns.any(axis=-2)[..., None, :]
    cells, few, tiny = (
        (occupied & (expected < limit)).sum(axis=(-1, -2)) for limit in (np.inf, SMALL_EXPECTED, 1)
    )
    return np.asarray((n.sum(axis=(-1, -2)) >= _LARGE) & (tiny == 0) & (few <= cells / 5))
