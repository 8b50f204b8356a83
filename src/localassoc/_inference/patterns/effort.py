"""How long a search would take, known before it starts.

Times are rough seconds on one core, and never measured: the method that a search takes must not
depend on the machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._errors import InputError

LONGEST = 900.0
_UNITS = (86_400, "days"), (3600, "hours"), (60, "minutes")


def products(values: Sequence[float] | Floats, most: int) -> Floats:
    """For k from 0 to `most`, the sum over every k of the values of their product."""
    sums: Floats = np.eye(most + 1)[0]
    for value in values:
        sums[1:] += value * sums[:-1]
    return sums


@dataclass(frozen=True)
class Effort:
    """The size of a search with up to `most` conditions."""

    conditions: Ints
    most: int
    n_strata: int

    @property
    def patterns(self) -> Floats:
        """How many could be written with each number of conditions, from 1."""
        return products(np.bincount(self.conditions[:, 0]).tolist(), self.most)[1:]

    def of_walk(self, rows: float, n_resamples: int = 0) -> float:
        """One visit to every pattern in these rows."""
        column, low, high = self.conditions.T
        # The conditions of each column that a row meets, if its levels are equally common.
        met = np.bincount(column, high - low + 1) / np.maximum(np.bincount(column, low == high), 1)
        inside = rows * products(met, self.most)[1:]
        sorted_rows = inside.sum() / met.mean()
        occurring = np.minimum(self.patterns, inside).sum()
        walk = 3 * sorted_rows + 1.5 * inside.sum() + self._each() * occurring
        vectors = -(-n_resamples // 512)
        shuffles = rows * n_resamples + vectors * (sorted_rows + 15 * occurring)
        return float(walk * max(1, vectors / 20) + shuffles) * 1e-9

    def of_tables(self, slots: Sequence[int], rows: float) -> float:
        """Counting a table for every set of columns, and one visit to each of their patterns."""
        tables = products([1] * len(slots), self.most)[1:].sum()
        cells = self.n_strata * products(slots, self.most)[1:].sum()
        return (
            float(tables * (rows + 3e5) + 100 * cells + self._each() * self.patterns.sum()) * 1e-9
        )

    def require(self, seconds: float) -> None:
        """Refuse a search that would take too long."""
        if seconds <= LONGEST:
            return
        unit, name = next(one for one in _UNITS if seconds > 2 * one[0])
        time = f"{seconds / unit:,.0f} {name}"
        columns = len(np.unique(self.conditions[:, 0]))
        shorter = f"Lower max_conditions (--max-conditions) from {self.most}, name"
        raise InputError(
            f"This search is too large: {columns:,} columns make {len(self.conditions):,} "
            f"conditions and up to {self.patterns.sum():.2g} patterns, which would take roughly "
            f"{time}. {shorter if self.most > 1 else 'Name'} fewer columns, or give them fewer "
            "levels with bins (--bins) or max_levels (--max-levels)."
        )

    def _each(self) -> float:
        """Nanoseconds for one pattern's p-value."""
        return 100 if self.n_strata == 1 else 300 * min(self.n_strata, 30)
