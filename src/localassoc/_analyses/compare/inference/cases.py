"""Exact tests and intervals for independent cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.compare.inference.pair_tests import TwoByTwo
from localassoc._analyses.compare.inference.tables import (
    OF_OPTIONS,
    association_tests,
    homogeneity_test,
    local_association,
    trend_tests,
)
from localassoc._analyses.compare.record import (
    EFFECTS,
    LETTERS,
    Crosstab,
    Figures,
    Inference,
    InferenceWording,
)
from localassoc._core.arrays import Counts, Floats, Ints
from localassoc._core.references import AGRESTI, FISHER, GREENLAND, TARONE, cite
from localassoc._core.table.sample import Sample
from localassoc._output.words import ALPHA
from localassoc._stats.adjust import distinct_tests
from localassoc._stats.fisher import N_RESAMPLES
from localassoc._stats.interaction import adjusted_interaction_pvalues, interaction_pvalues
from localassoc._stats.models.model import independence
from localassoc._stats.two_by_two import adjusted_contrasts, score_contrasts, wald_contrasts, wilson

_WILSON = cite(
    "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
    "Journal of the American Statistical Association, 22, 209–212."
)
_KOOPMAN = cite(
    "Koopman PAR (1984). Confidence intervals for the ratio of two binomial proportions. "
    "Biometrics, 40, 513–517."
)
_NEWCOMBE = cite(
    "Newcombe RG (1998). Interval estimation for the difference between independent proportions: "
    "comparison of eleven methods. Statistics in Medicine, 17, 873–890."
)
_SATO = cite(
    "Sato T (1989). On the variance estimator for the Mantel-Haenszel risk difference. Biometrics, "
    "45, 1323–1324."
)
_SIMULATED = f"from {N_RESAMPLES:,} random tables"
_CONTRASTS = {
    "score": (
        f"Koopman's score method ({_KOOPMAN})",
        "the exact conditional method",
        f"Newcombe's method ({_NEWCOMBE})",
    ),
    "wald": (f"Wald's method ({AGRESTI}), or with an empty cell, by a score or exact method",) * 3,
}
_ADJUSTED = (
    f"the Greenland-Robins variance ({GREENLAND})",
    "the Robins-Breslow-Greenland variance",
)
_ADJUSTED_DIFFERENCE = {
    "score": f"Newcombe's method ({_NEWCOMBE}) with Sato's variance ({_SATO})",
    "wald": f"Sato's variance ({_SATO})",
}


@dataclass(frozen=True)
class IndependentCases(Inference):
    """The figures of a simple random sample.

    All but a whole table's tests rest on 2x2 tables, so they need counts and bases alone.
    """

    interval: str
    adjust: AdjustmentMethod
    stratified: bool
    seed: int
    # The confidence level of every interval. Letters and marks stay at `ALPHA`.
    level: float = 0.95

    @property
    def wording(self) -> InferenceWording:
        return exact_wording(self.interval, self.stratified)

    def figures(self, tables: Sequence[Crosstab]) -> list[Figures]:
        cells = [TwoByTwo.against_rest(table.counts, table.bases) for table in tables]
        every = TwoByTwo.joined(cells)
        local, pvalues = _split(local_association(every), cells), _split(every.pvalues(), cells)
        pairs = list(map(_pairs_of_groups, tables))
        pair_pvalues = _split(TwoByTwo.joined(pairs).deciding_pvalues(), pairs)
        limits = wilson(every.counts[0].sum(axis=0), every.counts[1].sum(axis=0), self.level)
        share = _split(limits, cells)
        contrasts, tests = self._contrasts(tables), association_tests(tables, self.seed)
        trends, figures = trend_tests(tables, self.seed), []
        for at, table in enumerate(tables):
            shape, table_cells = table.count.shape, cells[at]
            test_of, first = _distinct(
                (table_cells.variance > 0).tobytes(), shape, table.outcome.has_options
            )
            family = table_cells.take(first)
            adjusted = family.adjusted(pvalues[at][first], self.adjust.name)
            # A cell whose count is fixed is numbered -1, and so gets the 1 at the end.
            adjusted = np.append(adjusted, 1.0)[test_of]
            against_reference, reference_pvalue = contrasts.get(at, (None, None))
            figures.append(
                Figures(
                    share=share[at].reshape(3, *shape),
                    local=local[at].reshape(shape),
                    pvalue=pvalues[at].reshape(shape),
                    pvalue_adjusted=np.maximum(adjusted, pvalues[at]).reshape(shape),
                    letters=self._letters(shape, pairs[at], pair_pvalues[at]),
                    contrasts=against_reference,
                    reference_pvalue=reference_pvalue,
                    test=tests[at],
                    trend=trends[at],
                    homogeneity=homogeneity_test(family) if self.stratified else None,
                )
            )
        return figures

    def interaction(self, counts: Counts, sample: Sample | None) -> Floats:
        (a, c), (m, n) = (np.moveaxis(x, -1, 0) * 1.0 for x in (counts[:, :, 0], counts.sum(2)))
        if self.stratified:
            return adjusted_interaction_pvalues(a, m, c, n)
        return interaction_pvalues(a[0], m[0], c[0], n[0])

    def _letters(
        self, shape: tuple[int, ...], pairs: TwoByTwo, pvalues: Floats
    ) -> tuple[tuple[str, ...], ...]:
        """For each cell, the letters of the groups in which its share is significantly lower."""
        letters = [[""] * shape[1] for _ in range(shape[0])]
        if (pvalues <= ALPHA).any():
            tested = np.flatnonzero(pairs.variance > 0)
            differ = tested[pairs.take(tested).adjusted(pvalues[tested], self.adjust.name) <= ALPHA]
            first, second = _pairs(shape[1])
            mirrored = len(pairs) < shape[0] * len(first)
            level, pair = np.divmod(differ, len(first))
            groups = np.array([first[pair], second[pair]])
            higher, lower = np.where(pairs.excess[differ] > 0, groups, groups[::-1]).tolist()
            for row, high, low in zip(level.tolist(), higher, lower, strict=True):
                letters[row][high] += LETTERS[low]
                if mirrored:
                    letters[1][low] += LETTERS[high]
        return tuple(map(tuple, letters))

    def _contrasts(self, tables: Sequence[Crosstab]) -> dict[int, tuple[Floats, Floats]]:
        """For each table that has an event, each group's contrasts and p-value."""
        parts = {}
        for at, table in enumerate(tables):
            if table.event is not None:
                groups = np.arange(len(table.by.levels))
                reference = np.full_like(groups, table.reference)
                events = table.counts[:, [table.event]]
                parts[at] = TwoByTwo.between(events, table.bases, groups, reference)
        if not parts:
            return {}
        every = TwoByTwo.joined(list(parts.values()))
        counts = every.counts.astype(np.float64)
        if self.stratified:
            contrasts = adjusted_contrasts(*counts, wald=self.interval == "wald", level=self.level)
        else:
            function = wald_contrasts if self.interval == "wald" else score_contrasts
            contrasts = function(*counts[:, 0], level=self.level)
        pvalues = np.where((counts[1] * counts[3]).any(axis=0), every.pvalues(), np.nan)
        split = (_split(values, list(parts.values())) for values in (contrasts, pvalues))
        by_table = dict(zip(parts, zip(*split, strict=True), strict=True))
        for at, (effects, pvalue) in by_table.items():
            itself = tables[at].reference
            effects[:, 0, itself] = 1, 1, 0
            effects[:, 1:, itself] = pvalue[itself] = np.nan
        return by_table


def exact_wording(interval: str, stratified: bool) -> InferenceWording:
    """The names and citations of the methods that these options choose."""
    fisher = f"Fisher's exact test ({FISHER})"
    trend = f"the linear-by-linear test ({AGRESTI})"
    contrasts = _CONTRASTS[interval]
    likelihood = "the likelihood-ratio test"
    odds = f"the Breslow-Day-Tarone test ({TARONE}), or Zelen's exact test if a subgroup is small"
    interactions = likelihood, odds, likelihood
    if stratified:
        interactions = ("Cochran's Q test of the Mantel-Haenszel estimates",) * 3
        contrasts = (*_ADJUSTED, _ADJUSTED_DIFFERENCE[interval])
        fisher, trend = "the exact Mantel-Haenszel test", f"{trend}, within strata"
    table = "Fisher's statistic of the summed counts" if stratified else "Fisher's test"
    within = " shuffled within strata" * stratified
    return InferenceWording(
        shares=f"Wilson's method ({_WILSON})",
        cells=fisher,
        contrasts=dict(zip(EFFECTS, contrasts, strict=True)),
        tests={
            "exact": fisher,
            "permutation": f"{table}, {_SIMULATED}{within}",
            "gamma": f"{table}, by a large-sample approximation",
            "mantel-haenszel": f"the Cochran-Mantel-Haenszel test ({AGRESTI})",
        },
        trends={
            "exact": f"{trend}, exact",
            "permutation": f"{trend}, {_SIMULATED}",
            "asymptotic": f"{trend}, asymptotic",
        },
        homogeneity=f"the Breslow-Day test with Tarone's correction ({TARONE}), of each cell's "
        "odds ratio against the rest in the strata large enough for it, with Bonferroni's "
        "adjustment beyond a 2 × 2 table",
        interactions=dict(zip(EFFECTS, interactions, strict=True)),
    )


def _split(values: Floats, parts: Sequence[TwoByTwo]) -> list[Floats]:
    """Divide the values of joined 2x2 tables among the parts that were joined."""
    return np.split(values, np.cumsum(list(map(len, parts)))[:-1], axis=-1)


@lru_cache(maxsize=64)
def _distinct(varies: bytes, shape: tuple[int, ...], of_options: bool) -> tuple[Ints, Ints]:
    """The number of each cell's distinct test, and each test's first cell.

    They are cached, since a banner's tables nearly all share them.
    """
    model = OF_OPTIONS if of_options else independence(2)
    tests = distinct_tests(np.frombuffer(varies, bool).reshape(shape), model, "two-sided")
    numbers, first = np.unique(tests, return_index=True)
    return tests, first[numbers >= 0]


@cache
def _pairs(groups: int) -> tuple[Ints, Ints]:
    """Every pair of groups, unless there are too many to letter."""
    first, second = np.triu_indices(groups if groups <= len(LETTERS) else 0, 1)
    return first, second


def _pairs_of_groups(table: Crosstab) -> TwoByTwo:
    """The 2x2 table of each level in each pair of groups.

    Of two levels that share out the cases, the second repeats the first, and is left out.
    """
    mirrored = len(table.count) == 2 and (table.counts.sum(axis=1) == table.bases).all()
    counts = table.counts[:, :1] if mirrored else table.counts
    return TwoByTwo.between(counts, table.bases, *_pairs(len(table.by.levels)))
