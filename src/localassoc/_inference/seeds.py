"""Turning a user's `rng` into a seed that a result can record."""

import secrets

import numpy as np

from localassoc._errors import InputError

Rng = int | np.random.Generator | None

# A fresh seed is short enough to retype, and to survive a JSON reader that uses doubles.
_FRESH_SEEDS = 2**48


def seed_from(rng: object) -> int:
    """The seed itself, one drawn from a NumPy generator, or a fresh one for None."""
    if rng is None:
        return secrets.randbelow(_FRESH_SEEDS)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(_FRESH_SEEDS))
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and 0 <= int(rng) < 2**128:
        return int(rng)
    raise InputError(
        f"rng (--seed) must be a whole number from 0 to 2**128 - 1, or a numpy.random.Generator, "
        f"not {rng!r}."
    )


def seed_words(seed: int) -> tuple[int, int]:
    """A seed as the two 64-bit words that native code takes."""
    if seed >> 128:
        low, high = np.random.SeedSequence(seed).generate_state(2, np.uint64).tolist()
        return low, high
    return seed % 2**64, seed >> 64
