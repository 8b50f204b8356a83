"""What every way of making intervals is given, and what it must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from localassoc._records.association import Findings
from localassoc._records.intervals import Intervals, IntervalWording
from localassoc._text import plural

WIDENED = ", widened where needed to hold the observed value"


class IntervalMethod(IntervalWording, ABC):
    """A method that users can ask for by its name."""

    # It allows for a sample design.
    takes_design = False

    @abstractmethod
    def run(self, plan: "Plan") -> Intervals:
        """Make the intervals, or raise an `InputError` that says what would serve."""


@dataclass(frozen=True)
class Plan:
    """The options of `intervals`. All are checked but `prior`, which is the method's to read."""

    findings: Findings
    method: IntervalMethod
    level: float
    prior: Any
    n_resamples: int
    seed: int


def draws_used(intervals: Intervals) -> str:
    """`4,000 draws, seed 1`."""
    text = f"{plural(intervals.n_resamples or 0, 'draw')}, seed {intervals.seed}"
    return text + (", of whole strata" if intervals.whole_strata else "")
