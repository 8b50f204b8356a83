"""Percentile intervals from resampled cases."""

from dataclasses import replace

import numpy as np

from localassoc._document.words import percent
from localassoc._errors import InputError, warn
from localassoc._methods.intervals.plan import WIDENED, IntervalMethod, Plan, draws_used
from localassoc._methods.intervals.resampled import drawn_intervals
from localassoc._records.intervals import Intervals
from localassoc._references import EFRON


class Bootstrap(IntervalMethod):
    """The multinomial bootstrap."""

    name = "bootstrap"

    def run(self, plan: Plan) -> Intervals:
        if plan.prior is not None:
            raise InputError("The bootstrap has no prior. Leave prior out, or use 'bayes'.")
        result = drawn_intervals(plan, None, None)
        if not (stuck := np.count_nonzero(result.low == result.high)):
            return result
        message = (
            f"In {stuck:,} of the {len(result.low):,} cells the bootstrap interval has no width, "
            "because resampling never fills an empty cell. Use 'bayes' intervals."
        )
        return replace(result, warnings=(warn(message),))

    def legend(self, intervals: Intervals) -> str:
        level = percent(intervals.level)
        return f"Intervals are {level} bootstrap percentile intervals ({draws_used(intervals)})."

    def methods(self, intervals: Intervals) -> str:
        return (
            f"Intervals are {percent(intervals.level)} percentile intervals from "
            f"{intervals.n_resamples:,} bootstrap resamples of the "
            f"{'strata' if intervals.whole_strata else 'cases'} ({EFRON}; seed {intervals.seed})"
            f"{WIDENED}."
        )


BOOTSTRAP = Bootstrap()
