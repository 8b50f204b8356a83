"""Decomposable models, whose fit is a product of margins over a product of separators."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import prod

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._models.model import Axes, Step
from localassoc._models.null import Chain, Fourfold, Null

# Gives each cell's total in a margin.
MarginOf = Callable[[Axes], Counts]


def build_chain(steps: Sequence[Step], margin_of: MarginOf) -> Chain:
    """The totals that each cell falls under."""
    return Chain(
        np.stack([margin_of(step.margin) for step in steps]),
        np.stack([margin_of(step.separator) for step in steps]),
    )


def fit_chain(chain: Chain, *, variance: bool) -> Null:
    """The null that a chain implies."""
    expected, correction = _expected(chain)
    low, high = chain.bounds()
    n = chain.separators[0][..., :1].astype(np.float64)
    totals = (*chain.margins, *chain.separators[1:])
    return Null(
        n.item() if n.ndim == 1 else n,
        expected,
        correction,
        low.astype(np.float64),
        high.astype(np.float64),
        chain.moments(exact=False)[1] if variance else None,
        Fourfold(*(total[..., None, :] for total in totals)) if len(totals) == 3 else None,
    )


def _expected(chain: Chain) -> tuple[Floats, Floats]:
    """Expected counts, with the rounding error of each one that lies near a whole number."""
    margins, separators = chain.margins, chain.separators[1:]
    whole = margins.dtype.kind == "i"
    if whole and prod(int(margin.max()) for margin in margins) < 2**52:
        # One division of exact integers is whole exactly when the true quotient is.
        product = separators.prod(axis=0, dtype=np.float64)
        expected = margins.prod(axis=0) / np.maximum(product, 1)
        return expected, np.broadcast_to(0.0, expected.shape)
    expected = margins[0].astype(np.float64)
    for margin, separator in zip(margins[1:], separators, strict=True):
        expected *= margin / np.where(separator > 0, separator, 1)
    correction = np.zeros_like(expected)
    # A batch is a set of random tables, where exact ties carry no meaning.
    if whole and expected.ndim == 1:
        for cell in np.flatnonzero(np.abs(expected - np.rint(expected)) < 1e-6 * expected):
            true = Fraction(prod(margins[:, cell].tolist()), prod(separators[:, cell].tolist()))
            expected[cell] = rounded = float(true)
            correction[cell] = true - Fraction(rounded)
    return expected, correction
