"""Many tables laid end to end in one array of cells, which adds across batches and partitions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np

from localassoc._arrays import Counts, Floats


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

    def count(self, batches: Iterable[Coded]) -> Floats:
        """The cases in every cell."""
        cells = np.zeros(self.starts[-1])
        for batch in batches:
            for names, start, end in zip(
                self.combinations, self.starts, self.starts[1:], strict=False
            ):
                keys = batch.codes[names[0]].astype(np.min_scalar_type(end - start))
                for name in names[1:]:
                    keys *= self.sizes[name]
                    keys += batch.codes[name]
                cells[start:end] += np.bincount(keys, batch.weights, end - start)
        return cells

    def tables(self, cells: Counts, with_missing: bool) -> list[Counts]:
        """The cells as tables."""
        kept = slice(None if with_missing else -1)
        return [
            cells[start:end].reshape([self.sizes[name] for name in names])[(kept,) * len(names)]
            for names, start, end in zip(
                self.combinations, self.starts, self.starts[1:], strict=False
            )
        ]
