"""Intervals for the cells and the global value."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from localassoc._analyses.associate.record.cells import Cells, Part
from localassoc._core.advice import either
from localassoc._core.arrays import Bools, Counts, Floats
from localassoc._core.references import cite
from localassoc._core.table import Level, Table
from localassoc._core.text import plural
from localassoc._output.columns import Coded, Column, Statistic
from localassoc._output.numbers import format_digits, format_interval, format_value, percent
from localassoc._stats.measures import Measure

# The default prior, in cases: Jeffreys's half a case in each cell of a 2x2 table.
DEFAULT_STRENGTH = 2.0
CLOPPER_PEARSON = cite(
    "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the "
    "case of the binomial. Biometrika, 26, 404–413."
)
RARE_MARK = "~"
# An estimate is called shrunken if the values lose this share of their distance from independence.
_SHRUNKEN = 0.1
# An empirical prior has five parameters. A cell that holds one case says almost nothing of them.
_FEWEST_CELLS, _FEWEST_REPEATED = 50, 10


@dataclass(frozen=True)
class CountedCell:
    """A cell by its levels, with its count."""

    levels: tuple[Level, ...]
    count: int | float


class IntervalWording:
    """What a way of making intervals says of itself. The same object runs it."""

    name: ClassVar[str]

    @property
    def record(self) -> type["Intervals"]:
        """The kind of record that it makes."""
        return Intervals

    def legend(self, intervals: "Intervals") -> str:
        """How the intervals were made, in short."""
        raise NotImplementedError

    def methods(self, intervals: "Intervals") -> str:
        """Say how the intervals were made, for a methods paragraph."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals(Part):
    """The limits of each cell's value and of the global one. NaN marks a cell that has none."""

    key = "intervals"

    method: IntervalWording
    level: float
    # None when nothing was drawn.
    n_resamples: int | None = None
    seed: int | None = None
    low: Floats
    high: Floats
    global_low: float | None = None
    global_high: float | None = None
    # The global value less its bias.
    global_estimate: float | None = None
    # The cells with so few cases that their intervals can exclude independence by chance.
    rare: Bools | None = None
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
            Column(
                "low",
                self.low,
                title,
                title,
                format=_marked,
                beside=(self.high, self.marks),
                precision=precision,
            ),
            Column("high", self.high),
        ]
        if self.estimate is not None:
            finite = np.isfinite(precision) & np.isfinite(self.estimate)
            left = np.abs(self.estimate - cells.measure.neutral)[finite].sum()
            name = (
                "shrunken"
                if left < (1 - _SHRUNKEN) * np.abs(precision[finite]).sum()
                else "estimate"
            )
            columns.append(
                Column("estimate", self.estimate, name.title(), name, precision=precision)
            )
        if self.prob_positive is not None:
            columns.append(
                Column("prob_positive", self.prob_positive, None, "P(positive)", _chance)
            )
        return columns if self.rare is None else [*columns, Column("rare", self.rare)]

    @property
    def marks(self) -> Bools:
        """The cells whose intervals are marked as resting on few cases."""
        return np.broadcast_to(False, len(self.low)) if self.rare is None else self.rare

    def text(self, cell: int, decimals: int) -> str:
        """One cell's interval, with its mark."""
        return _marked(self.low[cell], self.high[cell], self.marks[cell], decimals)

    def statistics(self) -> list[Statistic]:
        return [
            Statistic("low", self.global_low),
            Statistic("high", self.global_high),
            Statistic("estimate", self.global_estimate),
        ]

    def of_global_value(self) -> str:
        """Word the global value's corrected estimate and interval, to follow it in brackets."""
        if self.global_estimate is None:
            return ""
        low, high, estimate = (statistic.text for statistic in self.statistics())
        return f" (corrected for bias {estimate}, {self.title} {low} to {high})"

    def legend(self, cells: Cells) -> list[str]:
        caution = f"{RARE_MARK} marks a rare {cells.noun}: judge it by its exact p-value instead."
        if not too_few_to_learn(cells.count):
            empirical = either("intervals('empirical')", "--intervals empirical")
            caution += f" {empirical} shrinks such cells."
        return [self.method.legend(self), *[caution] * bool(self.marks[cells.listed].any())]

    def methods(self, cells: Cells) -> list[str]:
        sentences = [
            self.method.methods(self),
            f"They were not adjusted for the number of {cells.noun}s.",
        ]
        if rare := int(self.marks[cells.listed].sum()):
            sentences.append(f"In {plural(rare, f'rare {cells.noun}')} they are not a valid test.")
        if self.global_low is not None:
            sentences.append("The interval of the global value was corrected for bias.")
        return sentences


@dataclass(frozen=True, eq=False, kw_only=True)
class AnalyticIntervals(Intervals):
    """The usual intervals of a measure, which says how they are made."""

    measure: Measure
    sums_strata: bool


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
            f"shape {format_digits(shape, 4)} and rate {format_digits(rate, 4)}"
            for shape, rate in zip(self.shapes, self.rates, strict=True)
        )
        return f"{first} with weight {format_digits(self.weight, 3)}, and {second}"


@dataclass(frozen=True, eq=False, kw_only=True)
class EmpiricalIntervals(Intervals):
    """Empirical Bayes intervals, with the lift's geometric mean and its 5% and 95% points."""

    gamma_prior: GammaMixture
    ebgm: Floats
    eb05: Floats
    eb95: Floats

    def figures(self, cells: Cells) -> list[Column]:
        of_lift = (Column(name, getattr(self, name)) for name in ("ebgm", "eb05", "eb95"))
        return [*super().figures(cells), *of_lift]


def counted_cells(table: Table) -> tuple[CountedCell, ...]:
    """A table's occupied cells."""
    axes = (Coded(*axis).tolist() for axis in zip(table.levels, table.codes.T, strict=True))
    return tuple(map(CountedCell, zip(*axes, strict=True), table.values.tolist()))


def too_few_to_learn(count: Counts) -> str | None:
    """Why empirical intervals cannot learn a prior from these counts, if they cannot."""
    occupied, repeated = np.count_nonzero(count), np.count_nonzero(count > 1)
    if occupied >= _FEWEST_CELLS and repeated >= _FEWEST_REPEATED:
        return None
    return (
        f"Empirical intervals learn from the other cells, and need {_FEWEST_CELLS} that are "
        f"occupied, {_FEWEST_REPEATED} of them by more than one case. Here there are "
        f"{occupied:,} and {repeated:,}. Use 'bayes' intervals."
    )


def _marked(low: float, high: float, rare: bool, decimals: int) -> str:
    return RARE_MARK * bool(rare) + format_interval(low, high, decimals)


def _chance(p: float) -> str:
    return ">0.99" if p > 0.99 else "<0.01" if p < 0.01 else format_value(p, 2)
