"""The linear-by-linear test of trend (Mantel 1963), on tables of (strata, rows, columns).

Rows and columns are scored 1, 2, 3..., and the statistic is the sum of the products of each
case's two scores. The test is two-sided, by its distance from its mean.
"""

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.poisson import log_factorials
from localassoc._inference.permutation import random_tables
from localassoc._inference.resampling import monte_carlo_pvalue
from localassoc._models.model import independence

# The numbers that the exact distribution may add up: a few hundredths of a second.
_BUDGET = 3e7
_TIE = 1e-7


def trend_statistic(layers: Ints) -> float:
    """(N - 1) r² for one stratum, on 1 df. NaN if no stratum varies in both directions."""
    mean, variance = _moments(layers)
    return float((_score(layers) - mean) ** 2 / variance) if variance > 0 else np.nan


def exact_trend_pvalue(layers: Ints) -> float | None:
    """The p-value if one side has two levels, and the table is small enough; otherwise None."""
    if layers.shape[1] != 2:
        layers = layers.swapaxes(1, 2)
    cases, groups = layers.sum(axis=(1, 2)), layers.shape[2]
    rarer = layers.sum(axis=2).min(axis=1).astype(np.float64)
    work = (cases * rarer**2 * groups).sum() + (rarer.sum() * groups) ** 2
    if layers.shape[1] != 2 or work > _BUDGET:
        return None
    pmf, observed = np.ones(1), 0
    for layer in layers:
        # Counting the rarer row is quicker. Its scores are reversed, to move with the other's.
        layer = layer if layer[1].sum() <= layer[0].sum() else layer[::-1, ::-1]
        pmf = np.convolve(pmf, _score_pmf(layer.sum(axis=0), int(layer[1].sum())))
        observed += int(layer[1] @ np.arange(groups))
    distance = np.abs(np.arange(pmf.size) - pmf @ np.arange(pmf.size))
    return min(float(pmf[distance >= distance[observed] - _TIE].sum()), 1.0)


def permuted_trend_pvalue(layers: Ints, n_resamples: int, seed: int) -> float:
    """The p-value from random tables with each stratum's margins."""
    mean, _ = _moments(layers)
    least = abs(_score(layers) - mean) - _TIE
    batches = random_tables(
        layers, independence(3, (0,)), n_resamples, seed=seed, workers=None, progress=False
    )
    hits = sum(np.count_nonzero(np.abs(_score(tables) - mean) >= least) for tables in batches)
    return float(monte_carlo_pvalue(int(hits), n_resamples))


def _score(layers: Ints) -> Floats:
    rows, columns = (np.arange(size, dtype=np.float64) for size in layers.shape[-2:])
    return np.asarray(layers.sum(axis=-3) @ columns @ rows)


def _moments(layers: Ints) -> tuple[float, float]:
    n = layers.sum(axis=(1, 2))
    means, squares = [], []
    for totals in (layers.sum(axis=2), layers.sum(axis=1)):
        scores = np.arange(totals.shape[1])
        means.append(totals @ scores / np.maximum(n, 1))
        squares.append((totals * (scores - means[-1][:, None]) ** 2).sum(axis=1))
    variances = squares[0] * squares[1] / np.maximum(n - 1, 1)
    return float((n * means[0] * means[1]).sum()), float(variances.sum())


def _score_pmf(totals: Ints, events: int) -> Floats:
    """The distribution of the summed scores of `events` cases drawn from groups of these sizes."""
    n, size = int(totals.sum()), events * (len(totals) - 1) + 1
    log_factorial, risk = log_factorials(n + 1), max(events, 0.5) / max(n, 1)
    # By the number drawn so far, and their summed scores. Binomial weights cannot overflow.
    ways = np.zeros((events + 1, size))
    ways[0, 0] = 1
    for score, total in enumerate(totals.tolist()):
        drawn = np.arange(min(total, events) + 1)
        log_weights = log_factorial[total] - log_factorial[drawn] - log_factorial[total - drawn]
        weights = np.exp(log_weights + drawn * np.log(risk) + (total - drawn) * np.log1p(-risk))
        before, ways = ways, np.zeros_like(ways)
        for k, weight in enumerate(weights):
            ways[k:, k * score :] += weight * before[: events + 1 - k, : size - k * score]
    pmf: Floats = ways[events] / ways[events].sum()
    return pmf
