"""The tests of whole tables of independent cases: association, trend and homogeneity."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from localassoc._arrays import Ints
from localassoc._inference.asymptotic import SMALL_EXPECTED, chi_squared_pvalue
from localassoc._inference.fisher import fisher_gamma_pvalues, fisher_test
from localassoc._inference.groups import trend
from localassoc._inference.groups.two_by_two import TwoByTwo
from localassoc._inference.homogeneity import breslow_day
from localassoc._models.model import Model, independence
from localassoc._models.pooled import fit_pooled, mantel_haenszel
from localassoc._records.comparison import Crosstab, Factor, TableTest

N_RESAMPLES = 9999
# What is fixed in a table of options: a group's total does not tie them, as it does levels.
OF_OPTIONS = Model(((0,),))
# From this many cases, a table that meets Cochran's rule gets a large-sample p-value.
# Enumerating it is out of reach, and simulating would be nearly all of a banner's time.
_LARGE = 2000


def association_tests(tables: Sequence[Crosstab], seed: int) -> list[TableTest | None]:
    """Fisher's test of each table. None where there is nothing to compare, or it has options."""
    occupied = [
        _occupied(table.counts[:, :1] if table.outcome.has_options else table.counts)
        for table in tables
    ]
    large = defaultdict(list)
    for at, layers in enumerate(occupied):
        if len(layers) == 1 < min(layers.shape[1:]) and layers.size > 4 and _is_large(layers):
            large[layers.shape].append(at)
    approximate = np.full(len(tables), np.nan)
    for alike in large.values():
        approximate[alike] = fisher_gamma_pvalues(np.concatenate([occupied[at] for at in alike]))
    return [
        _fisher_test(layers, seed) if np.isnan(pvalue) else TableTest(pvalue, "gamma")
        for layers, pvalue in zip(occupied, approximate.tolist(), strict=True)
    ]


def can_differ(layers: Ints) -> bool:
    """Whether any stratum has two levels and two groups, and so something to compare."""
    levels, groups = (layers.any(axis=axis).sum(axis=1) for axis in (2, 1))
    return bool(((levels > 1) & (groups > 1)).any())


def _fisher_test(layers: Ints, seed: int) -> TableTest | None:
    if not can_differ(layers):
        return None
    pooled = len(layers) > 1
    if pooled and layers.shape[1:] != (2, 2) and _is_large(layers):
        fit = fit_pooled(layers)
        if statistic := mantel_haenszel(layers, fit.null.excess(fit.count)):
            return TableTest(chi_squared_pvalue(*statistic), "mantel-haenszel")
    counts, model = (layers, independence(3, (0,))) if pooled else (layers[0], independence(2))
    test = fisher_test(
        counts, model, n_resamples=N_RESAMPLES, seed=seed, workers=None, pooled=pooled
    )
    return TableTest(test.pvalue, test.method)


def trend_test(table: Crosstab, seed: int) -> TableTest | None:
    """The linear-by-linear test, if the table has `trend_levels`."""
    if (levels := trend_levels(table)) is None:
        return None
    layers = np.ascontiguousarray(table.counts[:, : levels[0], : levels[1]])
    if np.isnan(statistic := trend.trend_statistic(layers)):
        return None
    if _is_large(_occupied(layers)):
        return TableTest(chi_squared_pvalue(statistic, 1), "asymptotic")
    if (pvalue := trend.exact_trend_pvalue(layers)) is not None:
        return TableTest(pvalue, "exact")
    return TableTest(trend.permuted_trend_pvalue(layers, N_RESAMPLES, seed), "permutation")


def homogeneity_test(cells: TwoByTwo) -> TableTest | None:
    """Whether any of these distinct cells' odds ratios differs between the strata."""
    pvalues = np.array([breslow_day(layers).pvalue[0] for layers in cells.layers])
    pvalues = pvalues[~np.isnan(pvalues)]
    if not pvalues.size:
        return None
    return TableTest(min(float(pvalues.min()) * pvalues.size, 1.0), "breslow-day")


def trend_levels(table: Crosstab) -> tuple[int, int] | None:
    """How many levels and groups have a score, if both are ordinal or binary and one has three."""
    rows, columns = _scored(table.outcome), _scored(table.by)
    return None if min(rows, columns) < 2 or max(rows, columns) < 3 else (rows, columns)


def _scored(factor: Factor) -> int:
    """How many of its levels have an order. The missing level, which is last, has no place."""
    known = len(factor.levels) - (factor.levels[-1] is None)
    return known if (factor.ordinal or known == 2) and not factor.has_options else 0


def _occupied(layers: Ints) -> Ints:
    return layers if layers.all() else layers[:, layers.any((0, 2))][:, :, layers.any((0, 1))]


def _is_large(layers: Ints) -> bool:
    n = layers.sum(axis=(1, 2))
    if n.sum() < _LARGE:
        return False
    expected = (layers.sum(axis=2) / np.maximum(n, 1)[:, None]).T @ layers.sum(axis=1)
    few = np.count_nonzero(expected < SMALL_EXPECTED)
    return bool(expected.min() >= 1 and few <= expected.size / 5)
