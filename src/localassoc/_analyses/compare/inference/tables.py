"""Figures of whole tables: the tests of association, trend and homogeneity, and plain shares."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from localassoc._analyses.compare.inference.pair_tests import TwoByTwo
from localassoc._analyses.compare.record import Crosstab, Factor, Figures, Inference, TableTest
from localassoc._core.arrays import Floats, Ints
from localassoc._stats.asymptotic import chi_squared_pvalue
from localassoc._stats.exact.distribution import log_factorials
from localassoc._stats.fisher import (
    N_RESAMPLES,
    fisher_gamma_pvalues,
    is_large,
    layered_test,
    occupied_part,
)
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.model import Model, independence
from localassoc._stats.models.pooled import pool
from localassoc._stats.permutation import random_tables
from localassoc._stats.resampling import monte_carlo_pvalue
from localassoc._stats.two_by_two import breslow_day

# The null model of a table of options. A case may tick several, so no group's total is fixed.
OF_OPTIONS = Model(((0,),))
# The numbers that the exact distribution may add up: a few hundredths of a second.
_BUDGET = 3e7
_TIE = 1e-7


@dataclass(frozen=True)
class SharesOnly(Inference):
    """Shares with no tests or limits, for fractional weights, which do not measure evidence."""

    level: float = 0.95
    wording = None

    def figures(self, tables: Sequence[Crosstab]) -> list[Figures]:
        figures = []
        for table in tables:
            shape, unknown = table.count.shape, np.full(table.count.shape, np.nan)
            share = np.divide(table.count, table.base, out=unknown.copy(), where=table.base > 0)
            local = local_association(TwoByTwo.against_rest(table.counts, table.bases))
            letters = (("",) * shape[1],) * shape[0]
            shares = np.stack([share, unknown, unknown])
            figures.append(
                Figures(
                    share=shares,
                    local=local.reshape(shape),
                    pvalue=unknown,
                    pvalue_adjusted=unknown,
                    letters=letters,
                )
            )
        return figures


def local_association(cells: TwoByTwo) -> Floats:
    """Ducher's Z of each cell, pooled over its strata."""
    count, null, _ = pool(cells.layers)
    return MEASURES["z"].local(count, null.snapped_to(count, 1e-13))[:, 0]


def association_tests(tables: Sequence[Crosstab], seed: int) -> list[TableTest | None]:
    """Fisher's test of each table. None where there is nothing to compare, or it has options."""
    occupied = [
        occupied_part(table.counts[:, :1] if table.outcome.has_options else table.counts)
        for table in tables
    ]
    by_shape = defaultdict(list)
    for at, layers in enumerate(occupied):
        if len(layers) == 1 < min(layers.shape[1:]) and layers.size > 4:
            by_shape[layers.shape].append(at)
    approximate = np.full(len(tables), np.nan)
    for alike in by_shape.values():
        stack = np.array([occupied[at] for at in alike])
        if (large := is_large(stack)).any():
            approximate[np.compress(large, alike)] = fisher_gamma_pvalues(stack[large, 0])
    return [
        _fisher_test(layers, seed) if np.isnan(pvalue) else TableTest(pvalue, "gamma")
        for layers, pvalue in zip(occupied, approximate.tolist(), strict=True)
    ]


def homogeneity_test(cells: TwoByTwo) -> TableTest | None:
    """Test whether any of these distinct cells' odds ratios differs between the strata.

    The p-value is the smallest of Breslow and Day's, with Bonferroni's adjustment.
    """
    pvalues = np.array([breslow_day(layers).pvalue[0] for layers in cells.layers])
    pvalues = pvalues[~np.isnan(pvalues)]
    if not pvalues.size:
        return None
    return TableTest(min(float(pvalues.min()) * pvalues.size, 1.0), "breslow-day")


def trend_tests(tables: Sequence[Crosstab], seed: int) -> list[TableTest | None]:
    """The linear-by-linear test of trend (Mantel 1963), for each table that has `trend_levels`.

    The statistic is the sum of the products of each case's two scores. The test is two-sided, by
    its distance from its mean.
    """
    by_scores = defaultdict(list)
    for at, table in enumerate(tables):
        if levels := trend_levels(table):
            by_scores[len(table.counts), *levels, table.outcome.scores, table.by.scores].append(at)
    tests: list[TableTest | None] = [None] * len(tables)
    for (_, rows, columns, _, _), alike in by_scores.items():
        stack = np.array([tables[at].counts[:, :rows, :columns] for at in alike])
        scores = trend_scores(tables[alike[0]])
        statistics = trend_statistic(stack, scores).tolist()
        for at, layers, statistic, large in zip(
            alike, stack, statistics, is_large(stack), strict=True
        ):
            if np.isnan(statistic):
                continue
            if large:
                tests[at] = TableTest(chi_squared_pvalue(statistic, 1), "asymptotic")
            elif (pvalue := exact_trend_pvalue(layers, scores)) is not None:
                tests[at] = TableTest(pvalue, "exact")
            else:
                pvalue = permuted_trend_pvalue(layers, N_RESAMPLES, seed, scores)
                tests[at] = TableTest(pvalue, "permutation")
    return tests


def trend_scores(table: Crosstab) -> list[Floats]:
    """Give the scores of the levels and of the groups, from 0 and in units of their least step."""
    scores = []
    for factor in (table.outcome, table.by):
        given = np.array(factor.scores or range(_scored(factor)), dtype=np.float64)
        scores.append((given - given.min()) / np.diff(np.unique(given)).min(initial=np.inf))
    return scores


def trend_levels(table: Crosstab) -> tuple[int, int] | None:
    """How many levels and groups have a score, if both are ordinal or binary and one has three."""
    rows, columns = _scored(table.outcome), _scored(table.by)
    return None if min(rows, columns) < 2 or max(rows, columns) < 3 else (rows, columns)


def trend_statistic(layers: Ints, scores: Sequence[Floats]) -> Floats:
    """The chi-squared statistic of trend in (..., strata, rows, columns), on 1 df.

    For one stratum it is (N - 1) r². It is NaN if no stratum varies in both directions. The
    `scores` are those of the rows and of the columns.
    """
    mean, variance = _moments(layers, scores)
    return (_score(layers, scores) - mean) ** 2 / np.where(variance > 0, variance, np.nan)


def exact_trend_pvalue(
    layers: Ints, scores: Sequence[Floats], budget: float = _BUDGET
) -> float | None:
    """The exact p-value of trend, if one side has two levels and the table is small; else None."""
    if layers.shape[1] != 2:
        layers, scores = layers.swapaxes(1, 2), scores[::-1]
    if layers.shape[1] != 2 or (steps := _as_whole(scores[1])) is None:
        return None
    cases, span = layers.sum(axis=(1, 2)), steps.max() + 1
    rarer = layers.sum(axis=2).min(axis=1).astype(np.float64)
    if (cases * rarer**2 * span).sum() + (rarer.sum() * span) ** 2 > budget:
        return None
    pmf, observed = np.ones(1), 0
    for layer in layers:
        # Counting the rarer row is quicker. Its scores are reversed, to move with the other's.
        row, points = (1, steps) if layer[1].sum() <= layer[0].sum() else (0, steps.max() - steps)
        pmf = np.convolve(pmf, _score_pmf(layer.sum(axis=0), int(layer[row].sum()), points))
        observed += int(layer[row] @ points)
    distance = np.abs(np.arange(pmf.size) - pmf @ np.arange(pmf.size))
    return min(float(pmf[distance >= distance[observed] - _TIE].sum()), 1.0)


def permuted_trend_pvalue(
    layers: Ints, n_resamples: int, seed: int, scores: Sequence[Floats]
) -> float:
    """The p-value of trend, from random tables with each stratum's margins."""
    mean, _ = _moments(layers, scores)
    least = abs(_score(layers, scores) - mean) - _TIE
    batches = random_tables(
        layers, independence(3, (0,)), n_resamples, seed=seed, workers=None, progress=False
    )
    hits = sum(np.count_nonzero(np.abs(_score(x, scores) - mean) >= least) for x in batches)
    return float(monte_carlo_pvalue(int(hits), n_resamples))


def _fisher_test(layers: Ints, seed: int) -> TableTest | None:
    test = layered_test(layers, seed)
    return None if test is None else TableTest(*test)


def _scored(factor: Factor) -> int:
    """How many of its levels have an order. The missing level, which is last, has no place."""
    known = len(factor.levels) - (factor.levels[-1] is None)
    return known if (factor.ordinal or known == 2) and not factor.has_options else 0


def _as_whole(scores: Floats) -> Ints | None:
    """Shift and scale scores to the least whole numbers from 0; None if those would be large."""
    for factor in range(1, 21):
        scaled = (scores - scores.min()) * factor
        if np.allclose(scaled, whole := np.round(scaled), 0, 1e-9) and 0 < whole.max() < 1e6:
            steps = whole.astype(np.int64)
            return np.asarray(steps // np.gcd.reduce(steps))
    return None


def _score(layers: Ints, scores: Sequence[Floats]) -> Floats:
    """The sum over the cases of the row's score times the column's."""
    return np.asarray(layers.sum(axis=-3) @ scores[1] @ scores[0])


def _moments(layers: Ints, scores: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The mean and variance of `_score`, with each stratum's margins fixed."""
    n = layers.sum(axis=(-1, -2))
    means, squares = [], []
    for totals, points in zip((layers.sum(axis=-1), layers.sum(axis=-2)), scores, strict=True):
        means.append(totals @ points / np.maximum(n, 1))
        squares.append((totals * (points - means[-1][..., None]) ** 2).sum(axis=-1))
    variances = squares[0] * squares[1] / np.maximum(n - 1, 1)
    return (n * means[0] * means[1]).sum(axis=-1), variances.sum(axis=-1)


def _score_pmf(totals: Ints, events: int, scores: Ints) -> Floats:
    """The distribution of the summed scores of `events` cases drawn from groups of these sizes."""
    n, size = int(totals.sum()), events * int(scores.max()) + 1
    log_factorial, risk = log_factorials(n + 1), max(events, 0.5) / max(n, 1)
    # By the number drawn so far, and their summed scores. Binomial weights cannot overflow.
    ways = np.zeros((events + 1, size))
    ways[0, 0] = 1
    for score, total in zip(scores.tolist(), totals.tolist(), strict=True):
        drawn = np.arange(min(total, events) + 1)
        log_weights = log_factorial[total] - log_factorial[drawn] - log_factorial[total - drawn]
        weights = np.exp(log_weights + drawn * np.log(risk) + (total - drawn) * np.log1p(-risk))
        before, ways = ways, np.zeros_like(ways)
        for k, weight in enumerate(weights):
            ways[k:, k * score :] += weight * before[: events + 1 - k, : size - k * score]
    pmf: Floats = ways[events] / ways[events].sum()
    return pmf
