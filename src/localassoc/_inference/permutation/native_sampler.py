"""The compiled sampler."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module

import numpy as np

from localassoc._arrays import Ints
from localassoc._errors import warn
from localassoc._inference.permutation.lookup import Windows
from localassoc._inference.permutation.tally import Tally
from localassoc._inference.seeds import seed_words
from localassoc._models.model import Step

# One call into native code is kept to about this many nanoseconds, so that Ctrl-C is seen soon,
# and to this many numbers returned, so that memory does not grow with the resamples.
_CALL_TIME = 4e7
_CALL_SIZE = 2**17
# Each worker holds a block of tables, so the largest tables get fewer workers.
_CELLS_AT_ONCE = 2**23


@cache
def is_available() -> bool:
    """Whether the compiled sampler can be used. The first time it cannot, the user is told."""
    try:
        import_module("localassoc._native")
    except ImportError as error:
        warn(
            f"The compiled sampler is not available ({error}), so permutations use NumPy. "
            "The results are as valid but slower, and a seed draws different tables. To get it, "
            "install a C++ compiler and Python's headers, then reinstall localassoc with "
            "pip's --force-reinstall --no-cache-dir."
        )
        return False
    return True


class NativeSampler:
    """Draws the same tables for a seed, whatever the workers and whichever method is called."""

    def __init__(self, counts: Ints, steps: Sequence[Step], seed: int, workers: int) -> None:
        from localassoc._native import Sampler

        self._cells = counts.size
        self._workers = min(workers, max(2, _CELLS_AT_ONCE // counts.size))
        pairs = [(step.margin, step.separator) for step in steps]
        self._sampler = Sampler(counts, pairs, seed_words(seed), self._workers)
        # The number goes up whenever a change makes a seed draw different tables.
        self.name = f"native-{self._sampler.algorithm}-1"

    def tables(self, n_resamples: int) -> Iterator[Ints]:
        """Batches of shape (batch, cells)."""
        for first, size in self._calls(n_resamples, _CALL_SIZE // self._cells):
            tables = np.empty((size, self._cells), np.int64)
            self._sampler.draw(first, tables)
            yield tables

    def fill(self, tally: Tally, windows: Windows, n_resamples: int) -> Iterator[int]:
        """Add the tables to `tally` without handing them to Python. Yields the number done."""
        rules = np.array([tally.below, tally.above, windows.first, windows.last, windows.shift])
        terms, scorer, step_down = tally.terms(windows), tally.scorer, tally.step_down
        minp = (scorer.entries, step_down.order, step_down.limits) if scorer and step_down else ()
        # Tables that left a window wait for company, since each batch has a high fixed cost.
        waiting = bytearray()
        for first, size in self._calls(n_resamples, _CALL_SIZE):
            sums, hits = np.empty((len(terms), size)), np.zeros((2, self._cells), np.int64)
            escaped = self._sampler.tally(first, rules, terms, sums, hits, *minp)
            tally.add_summary(sums[:, ~np.isnan(sums[0])] if escaped else sums, hits[0], hits[1])
            waiting += escaped
            if waiting and (len(waiting) >= 8 * _CALL_SIZE or first + size == n_resamples):
                tally.add_statistics(np.frombuffer(waiting, np.int64).reshape(-1, self._cells))
                waiting = bytearray()
            yield size

    def _calls(self, n_resamples: int, most: int) -> Iterator[tuple[int, int]]:
        """The first table and the number of tables in each call: whole blocks for all workers."""
        unit = self._sampler.block * self._workers
        timely = int(_CALL_TIME * self._workers / self._sampler.cost)
        size = max(min(most, timely) // unit, 1) * unit
        for first in range(0, n_resamples, size):
            yield first, min(size, n_resamples - first)
