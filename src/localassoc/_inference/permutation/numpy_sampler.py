"""The sampler in NumPy: the tests' reference, and the fallback where nothing was compiled."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from localassoc._arrays import Ints
from localassoc._models.model import Axes, Step

# Cells in one batch of tables.
_BATCH_CELLS = 2**20
# NumPy's own hypergeometric loses digits as the urn grows, and refuses one of 1e9.
_LARGEST_URN = 10**7


class NumpySampler:
    """Draws from the same distribution as the native sampler, but not the same tables."""

    name = "numpy-1"

    def __init__(self, counts: Ints, steps: Sequence[Step], seed: int) -> None:
        self._counts, self._steps, self._seed = counts, steps, seed

    def tables(self, n_resamples: int) -> Iterator[Ints]:
        """Batches of shape (batch, cells)."""
        rng = np.random.default_rng(self._seed)
        batch = max(1, _BATCH_CELLS // self._counts.size)
        for done in range(0, n_resamples, batch):
            yield self._draw(rng, min(batch, n_resamples - done))

    def _draw(self, rng: np.random.Generator, batch: int) -> Ints:
        placed = self._steps[0].margin
        tables = np.repeat(self._margin(placed), batch, axis=0)
        for step in self._steps[1:]:
            old = tuple(axis for axis in placed if axis not in step.separator)
            new = tuple(axis for axis in step.margin if axis not in step.separator)
            rows = self._regroup(tables, placed, step.separator, old)
            columns = self._regroup(self._margin(step.margin), step.margin, step.separator, new)
            tables = _two_way(rng, rows, np.repeat(columns, batch, axis=0))
            placed = step.separator + old + new
        return self._regroup(tables, placed, (), tuple(sorted(placed)))[:, 0]

    def _margin(self, axes: Axes) -> Ints:
        others = tuple(axis for axis in range(self._counts.ndim) if axis not in axes)
        return np.reshape(self._counts.sum(axis=others), (1, -1))

    def _regroup(self, tables: Ints, axes: Axes, outer: Axes, inner: Axes) -> Ints:
        """Tables over `axes`, as (batch, levels of `outer`, levels of `inner`)."""
        shape = self._counts.shape
        tables = tables.reshape(-1, *(shape[axis] for axis in axes))
        tables = tables.transpose(0, *(1 + axes.index(axis) for axis in outer + inner))
        return tables.reshape(len(tables), prod(shape[axis] for axis in outer), -1)


def _two_way(rng: np.random.Generator, rows: Ints, columns: Ints) -> Ints:
    """Random (..., rows, columns) tables, each cell drawn given the ones before it."""
    if rows.shape[-1] < columns.shape[-1]:
        return _two_way(rng, columns, rows).swapaxes(-1, -2)
    tables = np.empty((*rows.shape, columns.shape[-1]), np.int64)
    left = rows.copy()
    for column in range(columns.shape[-1] - 1):
        tables[..., column] = _split(rng, left, columns[..., column])
        left -= tables[..., column]
    tables[..., -1] = left
    return tables


def _split(rng: np.random.Generator, urn: Ints, drawn: Ints) -> Ints:
    """How many of each colour are among `drawn` balls. Halving keeps the Python loop short."""
    colours = urn.shape[-1]
    if colours == 1:
        return drawn[..., None]
    half = colours // 2
    first, second = urn[..., :half], urn[..., half : 2 * half]
    pairs = _split(rng, np.concatenate([first + second, urn[..., 2 * half :]], axis=-1), drawn)
    hit = _hypergeometric(rng, first, second, pairs[..., :half])
    return np.concatenate([hit, pairs[..., :half] - hit, pairs[..., half:]], axis=-1)


def _hypergeometric(rng: np.random.Generator, good: Ints, bad: Ints, drawn: Ints) -> Ints:
    """The good balls among `drawn`, for urns of any size.

    Taking each ball with one chance gives a fair sample of about the right size. If it is too
    large it becomes the urn; otherwise it is kept, and the rest is drawn from what is left.
    """
    kept = np.zeros_like(good)
    while (large := (good + bad > _LARGEST_URN) & (drawn > 0) & (drawn < good + bad)).any():
        # Rounded so that the chance and its complement are both exact.
        chance = 1 - (1 - np.where(large, drawn / np.maximum(good + bad, 1), 0))
        some_good, some_bad = rng.binomial(good, chance), rng.binomial(bad, chance)
        over = some_good + some_bad > drawn
        kept += np.where(over, 0, some_good)
        drawn = np.where(over, drawn, drawn - some_good - some_bad)
        good = np.where(over, some_good, good - some_good)
        bad = np.where(over, some_bad, bad - some_bad)
    everything = drawn == good + bad
    chancy = (drawn > 0) & ~everything
    kept += rng.hypergeometric(good * chancy, bad * chancy, drawn * chancy)
    return np.where(everything, kept + good, kept)
