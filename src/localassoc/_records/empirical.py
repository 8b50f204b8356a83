"""Empirical Bayes intervals, and the prior that they learned from the cells."""

from dataclasses import dataclass

from localassoc._arrays import Floats
from localassoc._document.columns import Column
from localassoc._records.cells import Cells
from localassoc._records.intervals import Intervals


@dataclass(frozen=True)
class GammaMixture:
    """Two gamma distributions for the lift. The first has the higher mean, and `weight`."""

    shapes: tuple[float, float]
    rates: tuple[float, float]
    weight: float
    log_likelihood: float
    n_cells: int
    converged: bool
    # The cells differ no more than chance makes them, so one lift for all would fit as well.
    is_point: bool

    def __str__(self) -> str:
        first, second = (
            f"shape {shape:.4g} and rate {rate:.4g}"
            for shape, rate in zip(self.shapes, self.rates, strict=True)
        )
        return f"{first} with weight {self.weight:.3g}, and {second}"


@dataclass(frozen=True, eq=False, kw_only=True)
class EmpiricalIntervals(Intervals):
    """Beside the measure's limits, the lift's: its geometric mean, and its 5% and 95% points."""

    gamma_prior: GammaMixture
    ebgm: Floats
    eb05: Floats
    eb95: Floats

    def figures(self, cells: Cells) -> list[Column]:
        own = (Column(name, getattr(self, name)) for name in ("ebgm", "eb05", "eb95"))
        return [*super().figures(cells), *own]
