"""One variable of a kernel estimate, as the cells of a grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localassoc._arrays import Floats
from localassoc._table.levels import Kind, Level


@dataclass(frozen=True, eq=False)
class Axis:
    """The cells of one variable. A categorical one has `levels` and none of the rest."""

    name: str
    levels: tuple[Level, ...] = ()
    bandwidth: float | None = None
    kind: Kind = "number"
    # Each cell's median, least and greatest value, and its mean normal score.
    middle: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))
    score: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.levels) or len(self.score)

    def points(self) -> NDArray[Any]:
        """The grid as users see it: levels, numbers or dates."""
        if self.levels:
            return np.array(self.levels, dtype=object)
        if self.kind == "number":
            return self.middle.copy()
        return self.middle.astype(np.int64).astype("M8[D]" if self.kind == "date" else "M8[us]")
