"""The null distributions of a family of exact tests, each written once with its number of tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._models.model import Step
from localassoc._models.null import Chain

# The most distributions written out for a table whose cells are too many to list.
_MOST_DISTRIBUTIONS = 2**19
# Stands for a total that was forgotten, to keep within that number.
_UNKNOWN = 0


@dataclass(frozen=True)
class Family:
    """`copies[i]` tests have the null distribution of cell `i` of `chain`, which may be pooled."""

    chain: Chain
    copies: Floats
    # Further tests, known only to be valid. Taking them as continuous is conservative.
    n_continuous: float = 0.0

    @classmethod
    def of(cls, chain: Chain, n_tests: int | None = None) -> Self:
        """A test for each cell of `chain`, among `n_tests` in all."""
        size = chain.margins.shape[-1]
        totals = np.concatenate([chain.margins, chain.separators])
        first, copies = _alike(totals.reshape(prod(totals.shape[:-1]), size), np.ones(size))
        return cls(chain.take(first), copies, 0.0 if n_tests is None else n_tests - size)

    @classmethod
    def of_two_by_two(cls, row: Ints, column: Ints, n: Ints) -> Self:
        """Fisher's test of each 2x2 table, from its first row's, first column's and grand total.

        Totals of shape (strata, tables) stand for exact tests of the count summed over strata.
        """
        row, column, n = np.broadcast_arrays(row, column, n)
        return cls.of(Chain(np.stack([row, column]), np.stack([n, n])))

    @classmethod
    def of_pairs(cls, first: Ints, second: Ints | None, n: int) -> Self:
        """Fisher's test of every pair of items, from the number of the `n` cases that have each.

        With no `second`, the items of `first` are paired with each other, once.
        """
        sides = []
        for totals in (first, first if second is None else second):
            values, items = np.unique(totals, return_counts=True)
            common = np.argsort(-items, kind="stable")[: int(_MOST_DISTRIBUTIONS**0.5)]
            sides.append((values[common], items[common].astype(np.float64)))
        (rows, row_items), (columns, column_items) = sides
        copies = np.outer(row_items, column_items)
        if second is None:
            copies = np.triu(copies, 1) + np.diag(row_items * (row_items - 1) / 2)
        n_tests = first.size * ((first.size - 1) / 2 if second is None else second.size)
        i, j = copies.nonzero()
        chain = Chain(np.stack([rows[i], columns[j]]), np.full((2, i.size), n))
        return cls(chain, copies[i, j], n_tests - copies.sum())

    @classmethod
    def of_sparse(cls, codes: Ints, chain: Chain, steps: Sequence[Step]) -> Self:
        """Every cell that the margins allow, from the occupied ones: `codes` is (cells, axes)."""
        # A column stands for cells that agree in the totals met so far, and in the levels of the
        # axes on which later margins join. Its rows are those levels, and then those totals.
        n_axes = codes.shape[1]
        joined, copies = np.zeros((n_axes, 1), np.int64), np.ones(1)
        for i, step in enumerate(steps):
            later = [axis for other in steps[i + 1 :] for axis in other.separator]
            entries = _alike(codes.T[list(step.margin)], np.ones(len(codes)))[0]
            shown = np.isin(range(n_axes), list({*later, *step.separator} & {*step.margin}))
            totals = [chain.margins[i, entries], chain.separators[i, entries]]
            margin = np.vstack([codes[entries].T * shown[:, None], *totals])
            sides = [(joined, copies), (margin, np.ones(entries.size))]
            joined, copies = _join(sides, list(step.separator), n_axes)
            joined[np.setdiff1d(range(n_axes), later).astype(int)] = 0
        known = (joined[n_axes:] != _UNKNOWN).all(axis=0)
        first, tests = _alike(joined[n_axes:, known], copies[known])
        every = joined[n_axes:, known][:, first]
        return cls(Chain(every[::2], every[1::2]), tests, copies[~known].sum())


def _alike(columns: Ints, copies: Floats) -> tuple[Ints, Floats]:
    """The position of one of each set of equal columns, and the sum of that set's `copies`."""
    if copies.size == 0:
        return np.empty(0, np.int64), copies
    order = np.lexsort(columns)
    starts = np.flatnonzero(np.diff(columns[:, order], prepend=-1).any(axis=0))
    return order[starts], np.add.reduceat(copies[order], starts)


def _join(sides: list[tuple[Ints, Floats]], on: list[int], n_axes: int) -> tuple[Ints, Floats]:
    """Each pair of columns, one from each side, that agree on the axes `on`.

    While the pairs are too many, the totals that the fewest cells share are forgotten.
    """
    fewest = 1.0
    while True:
        groups = [_alike(*side) for side in sides]
        sides = [(side[0][:, at], copies) for side, (at, copies) in zip(sides, groups, strict=True)]
        (left, left_copies), (right, right_copies) = sides
        key = np.unique(np.hstack([left[on], right[on]]), axis=1, return_inverse=True)[1].ravel()
        left_key, right_key = np.split(key, [left.shape[1]])
        sizes = np.bincount(right_key, minlength=key.max() + 1)
        matches = sizes[left_key]
        if matches.sum() <= _MOST_DISTRIBUTIONS or not (
            left[n_axes:].any() or right[n_axes:].any()
        ):
            break
        for columns, copies in sides:
            columns[n_axes:, copies <= fewest] = _UNKNOWN
        fewest *= 2
    i = np.repeat(np.arange(matches.size), matches)
    place = np.arange(i.size) + (sizes.cumsum()[left_key] - matches.cumsum())[i]
    j = np.argsort(right_key, kind="stable")[place]
    levels = np.maximum(left[:n_axes, i], right[:n_axes, j])
    return np.vstack([levels, left[n_axes:, i], right[n_axes:, j]]), left_copies[i] * right_copies[
        j
    ]
