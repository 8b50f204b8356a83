"""Credible intervals from the Dirichlet posterior."""

from dataclasses import replace

import numpy as np

from localassoc._document.words import percent
from localassoc._methods.intervals.analytic import analytic_intervals
from localassoc._methods.intervals.nulls import fitted_parts
from localassoc._methods.intervals.plan import WIDENED, IntervalMethod, Plan, draws_used
from localassoc._methods.intervals.prior import read_prior
from localassoc._methods.intervals.resampled import drawn_intervals
from localassoc._records.intervals import DEFAULT_STRENGTH, Intervals, counted_cells
from localassoc._text import plural


class Bayes(IntervalMethod):
    """The prior is a strength in cases, or earlier counts. The IC has a default of its own."""

    name = "bayes"

    def run(self, plan: Plan) -> Intervals:
        findings, limits = plan.findings, plan.findings.measure.limits
        if plan.prior is None and limits and limits.chance_positive:
            made = analytic_intervals(findings, plan.level)
            chances = [limits.chance_positive(f.count, f.null) for _, f in fitted_parts(findings)]
            both = np.where(np.isnan(made.low), np.nan, [findings.local, np.concatenate(chances)])
            return replace(made, estimate=both[0], prob_positive=both[1])
        strength, earlier = read_prior(plan.findings, plan.prior)
        result = drawn_intervals(plan, strength, earlier)
        return result if earlier is None else replace(result, prior_cells=counted_cells(earlier))

    def legend(self, intervals: Intervals) -> str:
        return (
            f"Intervals are {percent(intervals.level)} credible intervals, with "
            f"{_prior(intervals)} ({draws_used(intervals)})."
        )

    def methods(self, intervals: Intervals) -> str:
        over = " over whole strata" if intervals.whole_strata else ""
        weak = not intervals.prior_cells and (intervals.prior_strength or 0) <= DEFAULT_STRENGTH
        return (
            f"Intervals are {percent(intervals.level)} equal-tailed credible intervals from "
            f"{intervals.n_resamples:,} draws (seed {intervals.seed}) of the Dirichlet "
            f"posterior{over}, with {_prior(intervals)}{WIDENED if weak else ''}."
        )


def _prior(intervals: Intervals) -> str:
    text = f"a prior worth {plural(intervals.prior_strength or 0, 'case')}"
    if earlier := sum(cell.count for cell in intervals.prior_cells):
        text += f" plus {plural(earlier, 'earlier case')}"
    return text


BAYES = Bayes()
