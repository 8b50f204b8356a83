"""Cells whose counts determine each other are one test, and count once in an adjustment."""

from typing import Literal

import numpy as np

from localassoc._arrays import Bools, Floats, Ints
from localassoc._inference.adjust import adjust_pvalues
from localassoc._inference.discrete import Family, adjust_discrete
from localassoc._models.model import Model
from localassoc._models.null import Chain
from localassoc._options import Adjustment, Alternative


def distinct_tests(varies: Bools, model: Model, alternative: Alternative) -> Ints:
    """Each cell's test, numbered from 0 in row-major order; -1 where the margins fix the count.

    `varies` has the table's shape, and marks the cells whose count is not fixed. Where only two
    of them share a total, one rises as the other falls. Two-sided, that is one test. One-sided,
    a cell is the same test as those that rise with it. Pooled cells take `independence(2)`.
    """
    cells = np.arange(varies.size).reshape(varies.shape)
    pairs = []
    for margin in model.margins:
        others = [axis for axis in range(varies.ndim) if axis not in margin]
        two = varies & (varies.sum(axis=tuple(others), keepdims=True) == 2)
        order = (*margin, *others)
        pairs.append(cells.transpose(order)[two.transpose(order)].reshape(-1, 2))
    one, other = np.concatenate([*pairs, *(pair[:, ::-1] for pair in pairs)]).T
    # The first cell known to rise with each cell, and the first known to fall as it rises.
    rising, falling = cells.ravel().copy(), np.full(varies.size, varies.size)
    while (falling[other] < rising[one]).any() or (rising[other] < falling[one]).any():
        np.minimum.at(rising, one, falling[other])
        np.minimum.at(falling, one, rising[other])
    first = np.minimum(rising, falling) if alternative == "two-sided" else rising
    number = np.cumsum(varies.ravel() & (first == cells.ravel())) - 1
    return np.where(varies.ravel(), number[first], -1)


def adjust_distinct(
    pvalues: Floats,
    tests: Ints,
    method: Adjustment | Literal["discrete"],
    *,
    chain: Chain | None = None,
    alternative: Alternative = "two-sided",
) -> Floats:
    """Flat p-values adjusted over their distinct `tests`. A cell with no test keeps its p-value.

    "discrete" is for exact p-values, and needs the `chain` and `alternative` that gave them.
    """
    tested = np.flatnonzero((tests >= 0) & ~np.isnan(pvalues))
    # The cells of a test can differ by rounding, so the largest p-value stands for them all.
    largest = np.full(tests.max(initial=-1) + 1, np.nan)
    np.fmax.at(largest, tests[tested], pvalues[tested])
    if method == "discrete":
        if chain is None:
            raise ValueError("The discrete adjustment needs the cells' exact distributions.")
        cell = np.full(largest.size, -1)
        cell[tests[tested]] = tested
        each = adjust_discrete(largest, Family.of(chain.take(cell[cell >= 0])), alternative)
    else:
        each = adjust_pvalues(largest, method)
    adjusted = pvalues.copy()
    if method != "none":
        adjusted[tested] = each[tests[tested]]
    return adjusted
