"""Many tables laid end to end in one array of cells, which adds across batches and partitions."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np

from localassoc._arrays import Counts, Floats

# About so many values are asked of an engine at a time.
BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Coded:
    """Some rows: for each column, positions in its levels, and one past them where missing."""

    codes: Mapping[str, Counts]
    # The number of cases that each row stands for, if not one.
    weights: Floats | None


@dataclass(frozen=True)
class Layout:
    """Where each combination's table is. Its axes have a last place for missing values."""

    combinations: Sequence[Sequence[str]]
    # The number of codes of each column that is in use.
    sizes: Mapping[str, int]
    # Each table's first cell, and then the number of cells.
    starts: Sequence[int]

    @classmethod
    def of(cls, combinations: Sequence[Sequence[str]], sizes: Mapping[str, int]) -> Self:
        """The layout for columns with these numbers of codes."""
        used = {name: sizes[name] for names in combinations for name in names}
        cells = (math.prod(map(used.__getitem__, names)) for names in combinations)
        return cls(combinations, used, list(accumulate(cells, initial=0)))

    @property
    def names(self) -> list[str]:
        """The columns in use."""
        return list(self.sizes)

    def plan(self) -> list[tuple[int, int, list[tuple[int, int]]]]:
        """Each table's first cell, its end, and for each axis a position in `names` and a size."""
        axes = {name: (at, size) for at, (name, size) in enumerate(self.sizes.items())}
        return [
            (start, end, [axes[name] for name in names])
            for names, (start, end) in zip(self.combinations, pairwise(self.starts), strict=True)
        ]

    def counter(self) -> Callable[[Floats, Sequence[Counts], Floats | None], None]:
        """A function that adds rows to the cells, given their codes in the order of `names`.

        It refers to nothing but NumPy, so that it can be sent to workers that lack this package.
        """
        plan = self.plan()

        def add_rows(cells: Any, codes: Any, weights: Any) -> None:
            for start, end, ((first, _), *others) in plan:
                keys = codes[first].astype(np.min_scalar_type(end - start))
                for column, size in others:
                    keys *= size
                    keys += codes[column]
                cells[start:end] += np.bincount(keys, weights, end - start)

        return add_rows

    def count(self, batches: Iterable[Coded]) -> Floats:
        """The cases in every cell."""
        cells, add_rows = np.zeros(self.starts[-1]), self.counter()
        for batch in batches:
            add_rows(cells, [batch.codes[name] for name in self.sizes], batch.weights)
        return cells

    def tables(self, cells: Counts, with_missing: bool) -> list[Counts]:
        """The cells as tables."""
        kept = slice(None if with_missing else -1)
        return [
            cells[start:end].reshape([size for _, size in axes])[(kept,) * len(axes)]
            for start, end, axes in self.plan()
        ]
