"""Testing many small tables at once, with false discoveries controlled across all of them.

A pair is tested for independence, and a triple against the model of its three pairs. The search
is decided far out in the tail, where the chi-squared approximation needs much larger counts than
it does at 0.05. So tables that look promising and have small counts are simulated.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._document.words import ALPHA
from localassoc._inference.asymptotic import SMALL_EXPECTED, chi_squared_pvalue
from localassoc._inference.exact import exact_pvalues
from localassoc._inference.progress import ProgressBar
from localassoc._measures import MEASURES
from localassoc._models.fit import dense_chain, fit_batch, fit_table
from localassoc._models.model import Model
from localassoc._models.null import Null
from localassoc._records.screen import Combination, Engine, NotableCell, ScreenedTables
from localassoc._records.significance import AdjustmentMethod, at_floor
from localassoc._table import Level, Table

# A table with a larger asymptotic p-value is no discovery, however rough that value is.
_PROMISING = 0.1
# A promising table is simulated if an expected count is below this, by its number of columns.
# Shuffling a pair is cheap. A triple must be refitted, and takes the more cautious of X² and G².
_SIMULATE_BELOW = {2: 100, 3: SMALL_EXPECTED}
_LEAST_RESAMPLES = {2: 9999, 3: 999}
_STAGES = (999, 9_999, 99_999, 999_999, 9_999_999)
_BATCH_CELLS = 200_000


@dataclass
class _Tested:
    counts: Ints
    expected: Floats
    pearson: float
    df: int
    pvalue: float
    # The cells with the largest and the smallest deviance residual.
    extremes: tuple[int, int]
    method: Engine = "asymptotic"
    is_bound: bool = False


def _lower_order(order: int) -> Model:
    """The model that keeps every margin of one column fewer."""
    return Model(tuple(combinations(range(order), order - 1)))


def rank_combinations(
    tables: ScreenedTables, adjust: AdjustmentMethod, seed: int
) -> list[Combination]:
    """Every table's test, ranked."""
    tested = _asymptotic(list(tables.counts.values()))
    _simulate(tested, adjust, seed)
    adjusted = adjust.apply(np.array([one.pvalue for one in tested]))
    found = [
        _combination(names, tables.levels, one, float(pvalue))
        for names, one, pvalue in zip(tables.counts, tested, adjusted, strict=True)
    ]
    return sorted(found, key=lambda c: (0, -c.effect) if c.significant else (1, c.pvalue))


def _asymptotic(tables: Sequence[Ints]) -> list[_Tested]:
    model = _lower_order(tables[0].ndim)
    by_shape = defaultdict(list)
    for index, counts in enumerate(tables):
        by_shape[counts.shape].append(index)
    tested = {}
    with ProgressBar("Testing", len(tables)) as bar:
        for shape, indices in by_shape.items():
            size = max(1, _BATCH_CELLS // math.prod(shape))
            for start in range(0, len(indices), size):
                part = indices[start : start + size]
                batch = np.stack([tables[index] for index in part])
                full = [math.prod(length - 1 for length in shape)] * len(part)
                quick = _summarise(batch, fit_batch(batch, model), full)
                for index, one in zip(part, quick, strict=True):
                    tested[index] = one if _is_final(one) else _refitted(one, model)
                    bar.advance()
    return [tested[index] for index in range(len(tables))]


def _is_final(one: _Tested) -> bool:
    """A batch fit assumes no empty margin, and for triples it stops short of full accuracy."""
    if one.counts.ndim == 2:
        return bool(one.expected.all())
    return bool(one.counts.all()) and one.pvalue > _PROMISING


def _refitted(one: _Tested, model: Model) -> _Tested:
    if not one.counts.any():
        return _Tested(one.counts, one.expected, 0.0, 0, 1.0, (0, 0))
    fit = fit_table(Table.from_counts(one.counts), model)
    return _summarise(one.counts[None], fit.null, [fit.df])[0]


def _summarise(batch: Ints, null: Null, dfs: Sequence[int]) -> list[_Tested]:
    flat = batch.reshape(len(batch), -1)
    residuals = MEASURES["deviance"].local(flat, null)
    pearson = MEASURES["chisq"].term(flat, null).sum(axis=1)
    cautious = pearson if batch.ndim == 3 else np.minimum(pearson, (residuals**2).sum(axis=1))
    return [
        _Tested(counts, expected, float(x2), df, chi_squared_pvalue(used, df), (high, low))
        for counts, expected, x2, used, df, high, low in zip(
            batch,
            null.expected.reshape(flat.shape),
            pearson,
            cautious,
            dfs,
            residuals.argmax(axis=1),
            residuals.argmin(axis=1),
            strict=True,
        )
    ]


def _simulate(tested: Sequence[_Tested], adjust: AdjustmentMethod, seed: int) -> None:
    """Replace doubtful p-values by simulated ones, with ten times the resamples at each stage.

    A table goes on while fewer than ten resamples were as extreme, until the smallest p-value
    that its stage can give would be significant. Each stage draws afresh, so its p-value is valid.
    """
    order = tested[0].counts.ndim
    pending = [
        index
        for index, one in enumerate(tested)
        if one.pvalue <= _PROMISING
        and one.expected[one.expected > 0].min() < _SIMULATE_BELOW[order]
    ]
    for stage, resamples in enumerate(_STAGES):
        floor = 1 / (1 + resamples)
        with ProgressBar(f"Simulating ({resamples:,} resamples)", len(pending)) as bar:
            for index in pending:
                one = tested[index]
                own_seed = int(np.random.default_rng([seed, stage, index]).integers(2**63))
                one.method, one.pvalue = _simulated(one.counts, resamples, own_seed)
                one.is_bound = at_floor(one.pvalue, resamples)
                if one.is_bound and order == 2:
                    one.pvalue = min(one.pvalue, _exact_bound(one.counts))
                bar.advance()
        pending = [index for index in pending if floor / 100 < tested[index].pvalue < 10.5 * floor]
        if pending and resamples >= _LEAST_RESAMPLES[order]:
            best = np.array([one.pvalue for one in tested])
            best[pending] = 2 * floor
            if adjust.apply(best)[pending].max() <= ALPHA:
                return


def _simulated(counts: Ints, n_resamples: int, seed: int) -> tuple[Engine, float]:
    from localassoc._inference.bootstrap import bootstrap_test
    from localassoc._inference.permutation import permutation_test

    model, chisq = _lower_order(counts.ndim), MEASURES["chisq"]
    fit = fit_table(Table.from_counts(counts), model, variance=True)
    if model.steps is None:
        drawn = bootstrap_test(fit, counts.shape, model, n_resamples=n_resamples, seed=seed)
        return "bootstrap", drawn.global_pvalue
    return "permutation", permutation_test(
        counts,
        model,
        chisq,
        fit.null,
        alternative="two-sided",
        n_resamples=n_resamples,
        seed=seed,
        workers=None,
        cells=False,
    ).global_pvalue


def _exact_bound(counts: Ints) -> float:
    """Bonferroni's bound from the exact tests of the cells, which goes below any simulation."""
    chain = dense_chain(counts, _lower_order(2))
    return float(counts.size * exact_pvalues(chain, counts.ravel(), "two-sided").min())


def _combination(
    names: tuple[str, ...], levels: Mapping[str, tuple[Level, ...]], one: _Tested, adjusted: float
) -> Combination:
    def notable(cell: int) -> NotableCell | None:
        if one.pearson < 1e-9:
            return None
        codes = np.unravel_index(cell, one.counts.shape)
        labels = tuple(levels[name][code] for name, code in zip(names, codes, strict=True))
        return NotableCell(labels, int(one.counts[codes]), float(one.expected[cell]))

    n = int(one.counts.sum())
    fewest = min(len(set(codes.tolist())) for codes in np.nonzero(one.counts))
    effect = math.sqrt(one.pearson / (n * (fewest - 1))) if one.df else 0.0
    return Combination(
        names,
        n,
        effect,
        one.pearson,
        one.df,
        one.method,
        one.pvalue,
        adjusted,
        one.is_bound and adjusted < 1,
        *map(notable, one.extremes),
    )
