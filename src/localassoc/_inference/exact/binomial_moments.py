"""Cells that expect few cases, which are most of a sparse table.

The binomial moments E[C(K, r)] are simple products for any number of margins, and inclusion and
exclusion turns them into probabilities. The series alternates, so it suits small means only.
Here `separators` leaves out the first step's.
"""

import math
from functools import cache

import numpy as np

from localassoc._arrays import Bools, Floats, Ints
from localassoc._options import Alternative

# `pmf_from_moments` gives the counts below this.
FEW = 64
_MOMENTS = FEW + 40


def suits_moments(mean: Floats, count: Ints) -> Bools:
    """Whether `moment_pvalues` applies. Below a mean of 1/2, each count is rarer than the last."""
    return (mean < 0.49) & (count <= 32)


def moment_pvalues(
    margins: Floats, separators: Floats, count: Ints, alternative: Alternative
) -> Floats:
    """P-values for cells that `suits_moments` accepts."""
    if alternative == "less":
        return 1 - _at_least(margins, separators, count + 1)
    return _at_least(margins, separators, count)


def _at_least(margins: Floats, separators: Floats, k: Ints) -> Floats:
    """P(K >= k): the sum over r >= k of (-1)^(r - k) * C(r - 1, k - 1) * E[C(K, r)].

    Each term is at most the mean times the one before, so little cancels.
    """

    term = np.ones(k.size)
    todo = np.arange(k.size)
    for taken in range(k.max(initial=0)):
        todo = todo[k[todo] > taken]
        m, s = margins.take(todo, axis=1), separators.take(todo, axis=1)
        term[todo] *= _growth(m, s, taken) / (taken + 1)

    total = term.copy()
    todo, r, added = np.arange(k.size), k.astype(np.float64), 0
    while todo.size:
        gain = np.zeros(todo.size)
        # Finished cells are dropped only now and then, since that costs more than a term.
        for _ in range(4):
            added += 1
            term *= _growth(margins, separators, r) * r / ((r + 1) * -added)
            gain += term
            r += 1
        total[todo] += gain
        keep = np.flatnonzero(np.abs(term) > 1e-14 * total[todo])
        todo, r, term = todo[keep], r[keep], term[keep]
        margins, separators = margins.take(keep, axis=1), separators.take(keep, axis=1)
    return total


def is_few(mean: Floats, n_counts: Floats) -> Bools:
    """Whether `pmf_from_moments` is worth trying for the first `n_counts` counts."""
    return (mean < 5) & (n_counts <= FEW)


def pmf_from_moments(margins: Floats, separators: Floats) -> tuple[Floats, Bools]:
    """P(0) to P(FEW - 1), one cell to a row, and the rows where cancelling left ten digits."""
    r = np.arange(_MOMENTS - 1.0)
    moments = np.ones((margins.shape[1], _MOMENTS))
    growth = _growth(margins[..., None], separators[..., None], r) / (r + 1)
    np.cumprod(growth, axis=1, out=moments[:, 1:])
    pmf, unsigned = moments @ _inversion(), moments @ np.abs(_inversion())
    return pmf, np.asarray((unsigned <= 5e4 * pmf).all(axis=1))


@cache
def _inversion() -> Floats:
    r, k = np.ogrid[:_MOMENTS, :FEW]
    return np.asarray((-1.0) ** (r - k) * np.vectorize(math.comb, [float])(r, k))


def _growth(margins: Floats, separators: Floats, r: Floats | int) -> Floats:
    """(r + 1) * E[C(K, r + 1)] / E[C(K, r)]."""
    ratio: Floats = margins[0] - r
    for margin, separator in zip(margins[1:], separators, strict=True):
        ratio *= (margin - r) / np.maximum(separator - r, 1)
    return ratio
