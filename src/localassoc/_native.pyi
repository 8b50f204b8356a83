from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from localassoc._core.arrays import Floats, Ints

def usable_kernels() -> list[str]:
    """The vector widths that this processor can run, by name, fastest first."""

def fisher_pvalue(counts: Ints, work: float, nodes: int, paths: int) -> float | None:
    """Fisher's exact test of (strata, rows, columns), or None: see native/fisher.hpp."""

def count_repeats(
    text: bytes, separator: int, wanted: Sequence[int], most: int
) -> tuple[bytes, list[int], list[int]] | None:
    """An example row of each combination, their positions and counts: see native/rows.hpp."""

class Sampler:
    """Random tables with fixed margins. One thread at a time may use an instance."""

    def __init__(
        self,
        counts: Ints,
        steps: Sequence[tuple[Sequence[int], Sequence[int]]],
        seed: tuple[int, int],
        workers: int,
        algorithm: Literal["cells", "labels"] | None = None,
        kernels: str | None = None,
    ) -> None:
        """`steps` are (margin, separator) pairs. The last two arguments are for tests."""

    @property
    def algorithm(self) -> Literal["cells", "labels"]: ...
    @property
    def block(self) -> int:
        """Tables that share a random stream. `first` must be a multiple of it."""

    @property
    def cost(self) -> float:
        """Rough nanoseconds per table."""

    def draw(self, first: int, tables: Ints) -> None:
        """Fill (tables, cells) with the tables numbered from `first`."""

    def tally(
        self,
        first: int,
        rules: Ints,
        terms: Floats,
        sums: Floats,
        hits: Ints,
        scores: Floats | None = None,
        order: Ints | None = None,
        limits: Floats | None = None,
    ) -> bytes:
        """Draw tables and keep only a summary: see `Lookup` in native/kernels.hpp.

        `terms` is (statistics, entries), and `sums` is (statistics, tables).
        The rows of `rules` are below, above, first, last and shift. Those of `hits`, which is
        added to, are the threshold hits and the step-down hits. Returns the int64 counts of the
        tables that left a window, whose sums are NaN.
        """

def usable_counters() -> list[str]:
    """The same as `usable_kernels`, for the search for patterns."""

class PatternSearch:
    """The patterns of `least` to `most` conditions: see native/patterns/search.hpp."""

    def __init__(
        self,
        codes: NDArray[np.uint8],
        strata: Ints,
        cases: Ints,
        events: Ints,
        conditions: Ints,
        least: int,
        most: int,
        test: str,
        workers: int,
        report: Callable[[float], None],
        /,
    ) -> None: ...
    def testable(self, alpha: float, most: int, /) -> dict[int, int]: ...
    def significant(self, threshold: float, level: float, limit: int, /) -> tuple[bytes, int, int]:
        """The `Found` records, and the numbers of patterns searched and significant."""

    def smallest(
        self,
        shuffles: int,
        keep: int,
        ceiling: float,
        seed: tuple[int, int],
        kernels: str | None = None,
    ) -> list[float]: ...
    def draw(self, seed: tuple[int, int], events: NDArray[np.uint8]) -> None:
        """Fill (rows, shuffles) with the events that `smallest` sees. For tests."""
