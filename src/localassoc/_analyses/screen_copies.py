"""Columns that determine each other: copies, recodings and coarsenings."""

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._input.encoder import Encoded
from localassoc._input.rare_levels import OTHER
from localassoc._records.screen import Determining

# Two columns that are alike only in fewer cases than this may well be different things.
_LEAST_CASES = 5


def determining(counts: Ints, first: Encoded, second: Encoded) -> Determining | None:
    """Which column of a pair gives the other's value in every case, if either does."""
    forwards, backwards = _determines(counts, first, second), _determines(counts.T, second, first)
    if forwards and backwards:
        return "both"
    return "first" if forwards else "second" if backwards else None


def _determines(counts: Ints, first: Encoded, second: Encoded) -> bool:
    # Merged levels need not go together in the other column.
    counts = counts[[level != OTHER for level in first.levels]]
    totals = counts.sum(axis=0)
    if totals.sum() - totals.max() < _LEAST_CASES:
        return False
    occupied = np.count_nonzero(counts)
    if second.bins is None and occupied == counts.any(axis=1).sum():
        return True
    # Cuts of one quantity at different places make a staircase. So may others: the values decide.
    staircase = occupied < counts.any(axis=1).sum() + counts.any(axis=0).sum()
    if not staircase or (first.bins is None and second.bins is None):
        return False
    return _in_steps(first.examples, second.examples, monotone=second.bins is not None)


def _in_steps(x: Floats, y: Floats, *, monotone: bool) -> bool:
    """Whether y is a function of x that never returns to a value, or never turns."""
    both = ~np.isnan(x) & ~np.isnan(y)
    order = np.argsort(x[both])
    x, y = x[both][order], y[both][order]
    changes = y[1:] != y[:-1]
    if not changes.any() or (changes & (x[1:] == x[:-1])).any():
        return False
    if monotone:
        return bool((y[1:] >= y[:-1]).all() or (y[1:] <= y[:-1]).all())
    return bool(changes.sum() + 1 == len(np.unique(y)))
