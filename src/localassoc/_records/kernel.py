"""Everything that a kernel estimate found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from localassoc._arrays import Bools, Counts, Floats
from localassoc._measures import Measure
from localassoc._records.association import ALPHA, ReadOnly, at_floor
from localassoc._table import Origin
from localassoc._table.axis import Axis


@dataclass(frozen=True)
class Region:
    """Touching significant points on one side of independence, by their places on the grid."""

    positive: bool
    first: tuple[int, int]
    last: tuple[int, int]
    # The point with the strongest evidence.
    peak: tuple[int, int]


@dataclass(frozen=True, eq=False)
class KernelTest:
    """A test's settings and findings. `pvalue_adjusted` is NaN where the data are thin."""

    n_resamples: int
    seed: int
    global_pvalue: float
    pvalue_adjusted: Floats
    # Strongest first.
    regions: tuple[Region, ...]

    def is_bound(self, pvalue: float) -> bool:
        """Whether no resample was as extreme, so that the p-value is only an upper bound."""
        return at_floor(pvalue, self.n_resamples)


@dataclass(frozen=True, eq=False)
class Surface(ReadOnly):
    """One estimate. Every array has a row for each cell of the first axis."""

    axes: tuple[Axis, Axis]
    measure: Measure
    min_count: float
    # The cases in each cell of the grid, before smoothing.
    cells: Counts
    count: Floats
    expected: Floats
    # NaN where `mask` is true.
    local: Floats
    mask: Bools
    global_value: float
    n_dropped: int | float
    origin: Origin
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    test: KernelTest | None = None

    @property
    def columns(self) -> tuple[str, str]:
        """The names of the axes."""
        return self.axes[0].name, self.axes[1].name

    @property
    def n(self) -> int | float:
        """The number of cases."""
        total: int | float = self.cells.sum().item()
        return total

    @cached_property
    def significant(self) -> Bools:
        """The points whose adjusted p-value is at most `ALPHA`; none, before a test."""
        if self.test is None:
            return np.zeros_like(self.mask)
        return self.test.pvalue_adjusted <= ALPHA
