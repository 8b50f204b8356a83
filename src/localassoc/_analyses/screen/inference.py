"""Fitting a screen's tables in batches, and finding each one's p-value."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.associate.record.significance import at_floor
from localassoc._core.arrays import Bools, Floats, Ints
from localassoc._core.table import Table
from localassoc._output.words import ALPHA
from localassoc._stats.asymptotic import SMALL_EXPECTED, chi_squared_pvalue
from localassoc._stats.cramers_v import (
    deviance_terms,
    level_totals,
    levels_in_use,
    pearson_terms,
)
from localassoc._stats.exact import exact_pvalues
from localassoc._stats.fisher import fisher_exact, fisher_gamma_pvalues
from localassoc._stats.models.fit import dense_chain, fit_batch, fit_table
from localassoc._stats.models.model import Model
from localassoc._stats.models.null import Chain
from localassoc._stats.permutation import permutation_test
from localassoc._stats.progress import ProgressBar

# A table with a larger approximate p-value is no discovery, however rough that value is.
PROMISING = 0.1
_BATCH_CELLS = 50_000
_ALL = slice(None)
# The chi-squared distribution serves a pair whose expected counts all reach this.
_LARGE_EXPECTED = 100
# Of the pairs that have a gamma tail, so many that are nearest to significance get a closer look.
_MOST_CHECKED = 100
# With fewer cases a cell than this, the gamma tail is so cautious that simulating is worth it.
_SPARSE = 2
_LEAST_RESAMPLES = {2: 9999, 3: 999}
_STAGES = (999, 9_999, 99_999, 999_999, 9_999_999)


@dataclass(frozen=True)
class Fitted:
    """Tables of one shape, (batch, ...), with their expected counts."""

    counts: Ints
    expected: Floats
    df: Ints

    @classmethod
    def of_pairs(cls, counts: Ints) -> "Fitted":
        """Fit two-way tables by independence. Empty rows and columns add no df."""
        rows, columns = level_totals(counts)
        expected = rows * (columns / np.maximum(rows.sum(axis=1, keepdims=True), 1))
        return cls(counts, expected, np.maximum(levels_in_use(counts) - 1, 0).prod(axis=0))

    @classmethod
    def of_triples(cls, counts: Ints) -> "Fitted":
        """Fit three-way tables by the model that keeps each pair's margin.

        A batch fit assumes no empty margin and stops short of full accuracy, so promising tables
        and those with an empty cell are fitted again alone.
        """
        model, full = lower_order(3), math.prod(length - 1 for length in counts.shape[1:])
        expected = fit_batch(counts, model).expected.reshape(counts.shape).copy()
        fitted = cls(counts, expected, np.full(len(counts), full))
        rough = (fitted.asymptotic_pvalues() <= PROMISING) | ~counts.all(axis=(1, 2, 3))
        for at in np.flatnonzero(rough):
            expected[at] = fitted.df[at] = 0
            if counts[at].any():
                fit = fit_table(Table.from_counts(counts[at]), model)
                expected[at], fitted.df[at] = fit.null.expected.reshape(counts[at].shape), fit.df
        return fitted

    @property
    def cell_axes(self) -> tuple[int, ...]:
        """The axes of one table."""
        return tuple(range(1, self.counts.ndim))

    @cached_property
    def without_levels_seen_once(self) -> "Fitted":
        """These tables without the cases whose level occurs only once.

        Such levels show no association, yet they scale V, and two that meet pass for a strong one.
        """
        repeated = np.broadcast_arrays(*(totals > 1 for totals in level_totals(self.counts)))
        kept = np.logical_and.reduce(repeated)
        if len(self.cell_axes) == 2:
            return Fitted.of_pairs(self.counts * kept)
        # A triple's pairs fit such a case exactly, so nothing else changes.
        return Fitted(self.counts * kept, self.expected * kept, self.df)

    def pearson(self) -> Floats:
        """Each table's X²."""
        return np.asarray(pearson_terms(self.counts, self.expected).sum(self.cell_axes))

    def least_expected(self) -> Floats:
        """Each table's smallest expected count, among the cells that can have cases."""
        return np.asarray(
            self.expected.min(self.cell_axes, where=self.expected > 0, initial=np.inf)
        )

    def asymptotic_pvalues(self, chosen: Bools | slice = _ALL) -> Floats:
        """The chosen tables' p-values from X², or for a triple the smaller of X² and G²."""
        used = self.pearson()
        if len(self.cell_axes) == 3:
            used = np.minimum(used, deviance_terms(self.counts, self.expected).sum(self.cell_axes))
        pvalues = map(chi_squared_pvalue, used[chosen].tolist(), self.df[chosen].tolist())
        return np.array(list(pvalues))


class Tests:
    """Each table's p-value, and how it was found. `add` every batch, and then `refine`.

    A search is decided far out in the tail, where the chi-squared approximation needs much larger
    counts than it does at 0.05. So a pair with small counts gets Fisher's test, without its levels
    seen once, and a promising triple with small counts is simulated.
    """

    def __init__(self, tables: Sequence[Ints]) -> None:
        self._tables, self._order = list(tables), tables[0].ndim
        # NaN until `refine`, for a pair too sparse for any approximation.
        self.pvalue = np.ones(len(tables))
        self.method = np.full(len(tables), "asymptotic", dtype=object)
        self.is_bound = np.zeros(len(tables), dtype=bool)
        self._doubtful_triples: list[int] = []

    def add(self, at: Ints, fitted: Fitted) -> None:
        """Give these tables the p-values that a whole batch can get at once."""
        least = fitted.least_expected()
        if self._order == 3:
            self.pvalue[at] = fitted.asymptotic_pvalues()
            doubtful = (self.pvalue[at] <= PROMISING) & (least < SMALL_EXPECTED)
            self._doubtful_triples += at[doubtful].tolist()
            return
        small = (least < _LARGE_EXPECTED) & (fitted.df > 0)
        self.pvalue[at[~small]] = fitted.asymptotic_pvalues(~small)
        # Given the cases in levels seen once, the others are still shuffled at random. The margins
        # alone decide whether to leave them out, so the test stays valid.
        repeated = [(totals > 1).sum(axis=(1, 2)) for totals in level_totals(fitted.counts)]
        rest, enough = fitted.without_levels_seen_once, np.minimum(*repeated) > 1
        counts = np.where(enough[:, None, None], rest.counts, fitted.counts)
        df = np.where(enough, rest.df, fitted.df)
        for index in np.flatnonzero((counts != fitted.counts).any(axis=(1, 2))).tolist():
            self._tables[at[index]] = counts[index]
        for method, chosen, pvalues in (
            ("exact", small & (df == 0), lambda tables: 1.0),
            ("exact", small & (df == 1), _two_by_two_pvalues),
            ("gamma", small & (df > 1), fisher_gamma_pvalues),
        ):
            if chosen.any():
                self.method[at[chosen]] = method
                self.pvalue[at[chosen]] = pvalues(counts[chosen])

    def refine(self, adjust: AdjustmentMethod, seed: int) -> None:
        """Replace the p-values that are lacking or in doubt by exact or simulated ones."""
        if self._order == 3:
            self._simulate(self._doubtful_triples, adjust, seed)
            return
        self._simulate(self._enumerate(np.flatnonzero(np.isnan(self.pvalue))), adjust, seed)
        promising = np.flatnonzero((self.method == "gamma") & (self.pvalue <= PROMISING))
        # The p-value that a pair must reach, or about that.
        line = self.pvalue[adjust.apply(self.pvalue) <= ALPHA].max(initial=ALPHA / len(self.pvalue))
        distance = np.abs(np.log(np.maximum(self.pvalue[promising], 1e-300) / line))
        left = self._enumerate(promising[np.argsort(distance, kind="stable")[:_MOST_CHECKED]])
        unsettled = [index for index in left if self.pvalue[index] > line]
        self._simulate([i for i in unsettled if _is_sparse(self._tables[i])], adjust, seed)

    def _enumerate(self, indices: Ints) -> list[int]:
        """Give exact p-values where that is quick, and return the other tables."""
        model, left = lower_order(2), []
        with ProgressBar("Enumerating", len(indices)) as bar:
            for index in indices.tolist():
                if (pvalue := fisher_exact(self._tables[index], model)) is None:
                    left.append(index)
                else:
                    self.method[index], self.pvalue[index] = "exact", pvalue
                bar.advance()
        return left

    def _simulate(self, pending: list[int], adjust: AdjustmentMethod, seed: int) -> None:
        """Simulate these tables, with ten times the resamples at each stage.

        A table goes on while fewer than ten resamples were as extreme, until the smallest p-value
        that its stage can give would be significant. Each stage draws afresh, so it is valid.
        """
        pairs = self._order == 2
        self.method[pending] = "permutation" if pairs else "bootstrap"
        for stage, resamples in enumerate(_STAGES):
            floor = 1 / (1 + resamples)
            with ProgressBar(f"Simulating ({resamples:,} resamples)", len(pending)) as bar:
                for index in pending:
                    counts = self._tables[index]
                    table_seed = int(np.random.default_rng([seed, stage, index]).integers(2**63))
                    pvalue = (_permuted if pairs else _bootstrapped)(counts, resamples, table_seed)
                    self.is_bound[index] = at_floor(pvalue, resamples)
                    if pairs and self.is_bound[index]:
                        pvalue = min(pvalue, _exact_bound(counts))
                    self.pvalue[index] = pvalue
                    bar.advance()
            enough = resamples >= _LEAST_RESAMPLES[self._order]
            settled = 10.5 * floor if enough else PROMISING
            pending = [i for i in pending if floor / 100 < self.pvalue[i] < settled]
            if pending and enough:
                best = self.pvalue.copy()
                best[pending] = 2 * floor
                if adjust.apply(best)[pending].max() <= ALPHA:
                    return


def lower_order(order: int) -> Model:
    """The model that keeps every margin of one column fewer."""
    return Model(tuple(combinations(range(order), order - 1)))


def fit_in_batches(tables: Sequence[Ints]) -> Iterator[tuple[Ints, Fitted]]:
    """Each batch's positions among the tables, and its fit."""
    by_shape = defaultdict(list)
    for index, counts in enumerate(tables):
        by_shape[counts.shape].append(index)
    with ProgressBar("Testing", len(tables)) as bar:
        for shape, indices in by_shape.items():
            fit = Fitted.of_pairs if len(shape) == 2 else Fitted.of_triples
            size = max(1, _BATCH_CELLS // math.prod(shape))
            for start in range(0, len(indices), size):
                part = indices[start : start + size]
                yield np.array(part), fit(np.stack([tables[index] for index in part]))
                bar.advance(len(part))


def _two_by_two_pvalues(counts: Ints) -> Floats:
    """Fisher's test of tables that have two rows and two columns in use."""
    each, rows, columns = np.arange(len(counts)), counts.sum(axis=2), counts.sum(axis=1)
    row, column, n = rows.argmax(axis=1), columns.argmax(axis=1), rows.sum(axis=1)
    chain = Chain(np.stack([rows[each, row], columns[each, column]]), np.stack([n, n]))
    return exact_pvalues(chain, counts[each, row, column], "two-sided")


def _is_sparse(counts: Ints) -> bool:
    """Whether the table has fewer than `_SPARSE` cases a cell, over its levels in use."""
    return bool(counts.sum() < _SPARSE * levels_in_use(counts[None]).prod())


def _permuted(counts: Ints, n_resamples: int, seed: int) -> float:
    """The simulated p-value of Fisher's test of a pair."""
    return permutation_test(
        counts,
        lower_order(2),
        None,
        None,
        alternative="two-sided",
        n_resamples=n_resamples,
        seed=seed,
        workers=None,
        cells=False,
    ).global_pvalue


def _bootstrapped(counts: Ints, n_resamples: int, seed: int) -> float:
    """The bootstrap p-value of a triple, against the model of its pairs."""
    from localassoc._stats.bootstrap import bootstrap_test

    model = lower_order(3)
    fit = fit_table(Table.from_counts(counts), model, variance=True)
    return bootstrap_test(
        fit, counts.shape, model, n_resamples=n_resamples, seed=seed
    ).global_pvalue


def _exact_bound(counts: Ints) -> float:
    """Bonferroni's bound from the exact tests of the cells, which goes below any simulation."""
    chain = dense_chain(counts, lower_order(2))
    return float(counts.size * exact_pvalues(chain, counts.ravel(), "two-sided").min())
