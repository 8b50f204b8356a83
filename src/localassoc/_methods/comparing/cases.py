"""Exact tests and intervals for independent cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._document.words import ALPHA
from localassoc._inference.distinct import distinct_tests
from localassoc._inference.groups import shares
from localassoc._inference.groups.mantel_haenszel import adjusted_contrasts
from localassoc._inference.groups.two_by_two import TwoByTwo
from localassoc._methods.comparing.tables import (
    OF_OPTIONS,
    association_tests,
    homogeneity_test,
    trend_test,
)
from localassoc._methods.comparing.weights import local_association
from localassoc._methods.comparing.wording import exact_wording
from localassoc._models.model import independence
from localassoc._records.comparison import LETTERS, Crosstab, Figures, Inference, InferenceWording
from localassoc._records.significance import AdjustmentMethod


@dataclass(frozen=True)
class IndependentCases(Inference):
    """All but a whole table's tests rest on 2x2 tables, so they need counts and bases alone."""

    interval: str
    adjust: AdjustmentMethod
    stratified: bool
    seed: int

    @property
    def wording(self) -> InferenceWording:
        return exact_wording(self.interval, self.stratified)

    def figures(self, tables: Sequence[Crosstab]) -> list[Figures]:
        cells = [TwoByTwo.against_rest(table.counts, table.bases) for table in tables]
        every = TwoByTwo.joined(cells)
        local, pvalues = _split(local_association(every), cells), _split(every.pvalues(), cells)
        pairs = list(map(_pairs_of_groups, tables))
        pair_pvalues = _split(TwoByTwo.joined(pairs).deciding_pvalues(), pairs)
        wilson = shares.wilson(every.counts[0].sum(axis=0), every.counts[1].sum(axis=0))
        share = _split(wilson, cells)
        contrasts, tests = self._contrasts(tables), association_tests(tables, self.seed)
        found = []
        for at, table in enumerate(tables):
            shape, own = table.count.shape, cells[at]
            test_of, first = _distinct(
                (own.variance > 0).tobytes(), shape, table.outcome.has_options
            )
            family = own.take(first)
            # A cell whose count is fixed is numbered -1, and so gets the 1 at the end.
            adjusted = np.append(family.adjusted(pvalues[at][first], self.adjust.name), 1.0)[
                test_of
            ]
            against_reference, reference_pvalue = contrasts.get(at, (None, None))
            found.append(
                Figures(
                    share[at].reshape(3, *shape),
                    local[at].reshape(shape),
                    pvalues[at].reshape(shape),
                    np.maximum(adjusted, pvalues[at]).reshape(shape),
                    self._letters(shape, pairs[at], pair_pvalues[at]),
                    against_reference,
                    reference_pvalue,
                    tests[at],
                    trend_test(table, self.seed),
                    homogeneity_test(family) if self.stratified else None,
                )
            )
        return found

    def _letters(
        self, shape: tuple[int, ...], pairs: TwoByTwo, pvalues: Floats
    ) -> tuple[tuple[str, ...], ...]:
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
            contrasts = adjusted_contrasts(*counts, wald=self.interval == "wald")
        else:
            function = shares.wald_contrasts if self.interval == "wald" else shares.score_contrasts
            contrasts = function(*counts[:, 0])
        pvalues = np.where((counts[1] * counts[3]).any(axis=0), every.pvalues(), np.nan)
        split = (_split(one, list(parts.values())) for one in (contrasts, pvalues))
        found = dict(zip(parts, zip(*split, strict=True), strict=True))
        for at, (own, pvalue) in found.items():
            itself = tables[at].reference
            own[:, 0, itself] = 1, 1, 0
            own[:, 1:, itself] = pvalue[itself] = np.nan
        return found


def _split(values: Floats, parts: Sequence[TwoByTwo]) -> list[Floats]:
    return np.split(values, np.cumsum(list(map(len, parts)))[:-1], axis=-1)


@lru_cache(maxsize=64)
def _distinct(varies: bytes, shape: tuple[int, ...], of_options: bool) -> tuple[Ints, Ints]:
    """Each cell's test, and each test's first cell. A banner's tables nearly all share these."""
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
    """Of two levels that share out the cases, the second repeats the first, and is left out."""
    mirrored = len(table.count) == 2 and (table.counts.sum(axis=1) == table.bases).all()
    counts = table.counts[:, :1] if mirrored else table.counts
    return TwoByTwo.between(counts, table.bases, *_pairs(len(table.by.levels)))
