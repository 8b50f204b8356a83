"""Fitting many small tables at once: a pair under independence, a triple by its three pairs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from localassoc._arrays import Bools, Floats, Ints
from localassoc._inference.asymptotic import chi_squared_pvalue
from localassoc._inference.cramers_v import (
    deviance_terms,
    level_totals,
    levels_in_use,
    pearson_terms,
)
from localassoc._inference.progress import ProgressBar
from localassoc._models.fit import fit_batch, fit_table
from localassoc._models.model import Model
from localassoc._table import Table

# A table with a larger approximate p-value is no discovery, however rough that value is.
PROMISING = 0.1
_BATCH_CELLS = 50_000
_ALL = slice(None)


@dataclass(frozen=True)
class Fitted:
    """Tables of one shape, (batch, ...), with their expected counts."""

    counts: Ints
    expected: Floats
    df: Ints

    @classmethod
    def of_pairs(cls, counts: Ints) -> "Fitted":
        """Under independence. Empty rows and columns have no degrees of freedom."""
        rows, columns = level_totals(counts)
        expected = rows * (columns / np.maximum(rows.sum(axis=1, keepdims=True), 1))
        return cls(counts, expected, np.maximum(levels_in_use(counts) - 1, 0).prod(axis=0))

    @classmethod
    def of_triples(cls, counts: Ints) -> "Fitted":
        """A batch fit assumes no empty margin and stops short of full accuracy, so some refit."""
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
        """They show no association, yet they scale V, and two that meet pass for a strong one."""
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
        """From X², or for a triple the more cautious of X² and G²."""
        used = self.pearson()
        if len(self.cell_axes) == 3:
            used = np.minimum(used, deviance_terms(self.counts, self.expected).sum(self.cell_axes))
        pvalues = map(chi_squared_pvalue, used[chosen].tolist(), self.df[chosen].tolist())
        return np.array(list(pvalues))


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
