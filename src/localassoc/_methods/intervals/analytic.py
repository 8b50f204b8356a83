"""The usual intervals of the measures that have one in closed form."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from localassoc._document.words import listing, percent
from localassoc._errors import InputError
from localassoc._measures import MEASURES
from localassoc._measures.measure import Limits
from localassoc._methods.intervals.nulls import fitted_parts, rare_cells
from localassoc._methods.intervals.plan import IntervalMethod, Plan
from localassoc._methods.requirements import counts_cases
from localassoc._records.association import Findings
from localassoc._records.intervals import AnalyticIntervals, Intervals

USUAL_LEVEL = 0.95
F = TypeVar("F", bound=Findings)


class Analytic(IntervalMethod):
    """Nothing is drawn, so the global value has none."""

    name = "analytic"
    record = AnalyticIntervals

    def run(self, plan: Plan) -> Intervals:
        if plan.prior is not None:
            raise InputError("Analytic intervals have no prior. Leave prior out, or use 'bayes'.")
        if plan.findings.measure.limits is None:
            able = listing([name for name, one in MEASURES.items() if one.limits])
            raise InputError(f"Only {able} have analytic intervals. Use 'bayes' for this measure.")
        return analytic_intervals(plan.findings, plan.level)

    def legend(self, intervals: Intervals) -> str:
        return f"Intervals are {percent(intervals.level)} {_limits(intervals).title}."

    def methods(self, intervals: Intervals) -> str:
        assert isinstance(intervals, AnalyticIntervals)
        limits = _limits(intervals)
        pooled = intervals.sums_strata and limits.pooled_description
        return f"Intervals are {percent(intervals.level)} {pooled or limits.description}."


def _limits(intervals: Intervals) -> Limits:
    assert isinstance(intervals, AnalyticIntervals)
    assert intervals.measure.limits is not None
    return intervals.measure.limits


ANALYTIC = Analytic()


def analytic_intervals(findings: Findings, level: float) -> Intervals:
    """For a measure that has them."""
    limits = findings.measure.limits
    assert limits is not None
    low, high = np.empty(len(findings.count)), np.empty(len(findings.count))
    for place, fit in fitted_parts(findings):
        low[place], high[place] = limits.of(fit.count, fit.null, level)
    return AnalyticIntervals(
        *(ANALYTIC, level, None, None, low, high, None, None, None),
        # The half cases of a posterior keep a rare cell's limits from being too bold.
        rare=None if limits.chance_positive else rare_cells(findings) & ~np.isnan(low),
        measure=findings.measure,
        sums_strata=findings.sums_strata,
    )


def with_usual_intervals(findings: F) -> F:
    """Some measures are never reported without their interval, which costs next to nothing."""
    if findings.measure.limits is None or not counts_cases(findings.table):
        return findings
    return replace(findings, intervals=analytic_intervals(findings, USUAL_LEVEL))
