"""The p-values of a screen's tables.

A search is decided far out in the tail, where the chi-squared approximation needs much larger
counts than it does at 0.05. So a pair with small counts gets Fisher's test, without its levels
seen once, and a promising triple with small counts is simulated.
"""

from collections.abc import Sequence

import numpy as np

from localassoc._analyses.screen_fits import PROMISING, Fitted, lower_order
from localassoc._arrays import Floats, Ints
from localassoc._document.words import ALPHA
from localassoc._inference.asymptotic import SMALL_EXPECTED
from localassoc._inference.cramers_v import level_totals, levels_in_use
from localassoc._inference.exact import exact_pvalues
from localassoc._inference.fisher import fisher_exact, fisher_gamma_pvalues
from localassoc._inference.permutation import permutation_test
from localassoc._inference.progress import ProgressBar
from localassoc._models.fit import dense_chain, fit_table
from localassoc._models.null import Chain
from localassoc._records.significance import AdjustmentMethod, at_floor
from localassoc._table import Table

# The chi-squared distribution serves a pair whose expected counts all reach this.
_LARGE_EXPECTED = 100
# Of the pairs that have a gamma tail, so many that are nearest to significance get a closer look.
_MOST_CHECKED = 100
# With fewer cases a cell than this, the gamma tail is so cautious that simulating is worth it.
_SPARSE = 2
_LEAST_RESAMPLES = {2: 9999, 3: 999}
_STAGES = (999, 9_999, 99_999, 999_999, 9_999_999)


class Tests:
    """Each table's p-value, and how it was found. `add` every batch, and then `refine`."""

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
                    own_seed = int(np.random.default_rng([seed, stage, index]).integers(2**63))
                    pvalue = (_permuted if pairs else _bootstrapped)(counts, resamples, own_seed)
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


def _two_by_two_pvalues(counts: Ints) -> Floats:
    """Fisher's test of tables that have two rows and two columns in use."""
    each, rows, columns = np.arange(len(counts)), counts.sum(axis=2), counts.sum(axis=1)
    row, column, n = rows.argmax(axis=1), columns.argmax(axis=1), rows.sum(axis=1)
    chain = Chain(np.stack([rows[each, row], columns[each, column]]), np.stack([n, n]))
    return exact_pvalues(chain, counts[each, row, column], "two-sided")


def _is_sparse(counts: Ints) -> bool:
    return bool(counts.sum() < _SPARSE * levels_in_use(counts[None]).prod())


def _permuted(counts: Ints, n_resamples: int, seed: int) -> float:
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
    from localassoc._inference.bootstrap import bootstrap_test

    model = lower_order(3)
    fit = fit_table(Table.from_counts(counts), model, variance=True)
    return bootstrap_test(
        fit, counts.shape, model, n_resamples=n_resamples, seed=seed
    ).global_pvalue


def _exact_bound(counts: Ints) -> float:
    """Bonferroni's bound from the exact tests of the cells, which goes below any simulation."""
    chain = dense_chain(counts, lower_order(2))
    return float(counts.size * exact_pvalues(chain, counts.ravel(), "two-sided").min())
