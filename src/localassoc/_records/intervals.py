"""Intervals for the cells and the global value."""

from dataclasses import dataclass
from typing import ClassVar

from localassoc._arrays import Floats
from localassoc._document.columns import Coded, Column, Statistic
from localassoc._document.words import format_interval, format_value, percent
from localassoc._records.cells import Cells, Part
from localassoc._table import Level, Table

# The default prior, in cases: Jeffreys's half a case in each cell of a 2x2 table.
DEFAULT_STRENGTH = 2.0


@dataclass(frozen=True)
class CountedCell:
    """A cell by its levels, with its count."""

    levels: tuple[Level, ...]
    count: int | float


def counted_cells(table: Table) -> tuple[CountedCell, ...]:
    """A table's occupied cells."""
    axes = (Coded(*axis).tolist() for axis in zip(table.levels, table.codes.T, strict=True))
    return tuple(map(CountedCell, zip(*axes, strict=True), table.values.tolist()))


class IntervalWording:
    """What a way of making intervals says of itself. The same object runs it."""

    name: ClassVar[str]

    def legend(self, intervals: "Intervals") -> str:
        """How the intervals were made, in short."""
        raise NotImplementedError

    def methods(self, intervals: "Intervals") -> str:
        """The same for a methods paragraph."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Intervals(Part):
    """NaN marks a cell that has none."""

    key = "intervals"

    method: IntervalWording
    level: float
    n_resamples: int
    seed: int
    low: Floats
    high: Floats
    global_low: float | None
    global_high: float | None
    # The global value less its bias.
    global_estimate: float | None
    # Pooled strata were drawn whole, in place of their cases.
    whole_strata: bool = False
    # The rest is for Bayesian intervals only.
    estimate: Floats | None = None
    prob_positive: Floats | None = None
    prior_strength: float | None = None
    # Earlier counts.
    prior_cells: tuple[CountedCell, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """`95% interval`."""
        return f"{percent(self.level)} interval"

    def figures(self, cells: Cells) -> list[Column]:
        title, precision = self.title, cells.departure
        columns = [
            Column("low", self.low, title, title, format_interval, (self.high,), precision),
            Column("high", self.high),
        ]
        if self.estimate is not None:
            columns.append(
                Column("estimate", self.estimate, "Shrunken", "shrunken", precision=precision)
            )
        if self.prob_positive is not None:
            columns.append(
                Column("prob_positive", self.prob_positive, None, "P(positive)", _chance)
            )
        return columns

    def statistics(self) -> list[Statistic]:
        return [
            Statistic("low", self.global_low),
            Statistic("high", self.global_high),
            Statistic("estimate", self.global_estimate),
        ]

    def of_global_value(self) -> str:
        """What to put after the global value."""
        if self.global_estimate is None:
            return ""
        low, high, estimate = (one.text for one in self.statistics())
        return f" (corrected for bias {estimate}, {self.title} {low} to {high})"

    def legend(self, cells: Cells) -> list[str]:
        return [self.method.legend(self)]

    def methods(self, cells: Cells) -> list[str]:
        sentences = [self.method.methods(self), "They were not adjusted for the number of cells."]
        if self.global_low is not None:
            sentences.append("The interval of the global value was corrected for bias.")
        return sentences


def _chance(p: float) -> str:
    return ">0.99" if p > 0.99 else "<0.01" if p < 0.01 else format_value(p, 2)
