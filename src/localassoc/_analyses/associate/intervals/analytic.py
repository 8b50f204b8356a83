"""Intervals from a formula: each measure's usual one, and those under a sample design."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from localassoc._analyses.associate.intervals.plan import (
    IntervalMethod,
    Plan,
    fitted_parts,
    rare_cells,
)
from localassoc._analyses.associate.measuring import counts_cases, fit_findings
from localassoc._analyses.associate.record.design import Sampling
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.intervals import AnalyticIntervals, Intervals
from localassoc._core.advice import option
from localassoc._core.arrays import Floats
from localassoc._core.errors import InputError, warn
from localassoc._output.numbers import percent
from localassoc._output.words import listing
from localassoc._stats.measures import MEASURES
from localassoc._stats.measures.measure import Limits
from localassoc._stats.models import pooled
from localassoc._stats.models.fit import fit_batch
from localassoc._stats.models.null import Null

USUAL_LEVEL = 0.95
F = TypeVar("F", bound=Findings)


class Analytic(IntervalMethod):
    """Each cell's interval by its measure's formula. The global value has none."""

    name = "analytic"
    record = AnalyticIntervals

    def run(self, plan: Plan) -> Intervals:
        if plan.prior is not None:
            raise InputError("Analytic intervals have no prior. Leave prior out, or use 'bayes'.")
        if plan.findings.measure.limits is None:
            able = listing([name for name, measure in MEASURES.items() if measure.limits])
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
    """Compute the cells' intervals, for a measure that has a formula for them."""
    limits = findings.measure.limits
    assert limits is not None
    low, high = np.empty(len(findings.count)), np.empty(len(findings.count))
    for place, fit in fitted_parts(findings):
        low[place], high[place] = limits.of(fit.count, fit.null, level)
    return AnalyticIntervals(
        method=ANALYTIC,
        level=level,
        low=low,
        high=high,
        # The half cases of a posterior keep a rare cell's limits from being too bold.
        rare=None if limits.chance_positive else rare_cells(findings) & ~np.isnan(low),
        measure=findings.measure,
        sums_strata=findings.sums_strata,
    )


def with_usual_intervals(findings: F) -> F:
    """Add 95% analytic intervals, if the measure has them: it is never reported without."""
    if findings.measure.limits is None or not counts_cases(findings.table):
        return findings
    return replace(findings, intervals=analytic_intervals(findings, USUAL_LEVEL))


class DesignBased(IntervalMethod):
    """The inverse of the cells' test, and linearised limits for the global value."""

    name, takes_design = "design", True

    def run(self, plan: Plan) -> Intervals:
        from localassoc._analyses.associate import design
        from localassoc._stats.survey.intervals import measure_intervals

        findings, measure = plan.findings, plan.findings.measure
        table, sampling = findings.table, findings.part(Sampling)
        if plan.prior is not None:
            raise InputError(
                f"Intervals under a design have no prior. Leave {option('prior')} out."
            )
        assert sampling is not None
        n, variance = sampling.effective_n, measure.needs_variance
        scaled = replace(findings, table=design.effective_table(table, n), fit=None)
        fit = fit_findings(scaled, variance=variance)
        model = findings.model
        residuals = design.residuals_of(table, model)
        drawn = model.without_cells((residuals.expected == 0).reshape(table.shape))

        def refit(shares: Floats) -> tuple[Floats, Null]:
            counts = shares * (n / shares.sum(axis=1, keepdims=True))
            tables = counts.reshape(-1, *table.shape)
            if findings.summed_over:
                return pooled.pool(pooled.layered(tables, model, batched=True))[:2]
            return counts, fit_batch(tables, drawn, variance=variance)

        cells = design.effective_cells(findings, fit, residuals)
        low, high, (global_low, global_high, global_estimate) = measure_intervals(
            measure, fit.count, cells, residuals.shares, refit, plan.level
        )
        warnings = tuple(map(warn, design.variance_warnings(residuals.shares.sample)))
        return Intervals(
            method=self,
            level=plan.level,
            low=low,
            high=high,
            global_low=global_low,
            global_high=global_high,
            global_estimate=global_estimate,
            warnings=warnings,
        )

    def legend(self, intervals: Intervals) -> str:
        return f"Intervals are {percent(intervals.level)} design-based confidence intervals."

    def methods(self, intervals: Intervals) -> str:
        return (
            f"Intervals are {percent(intervals.level)} confidence intervals, from inverting the "
            "design-based test of each cell, widened for the error of its margins. That of the "
            "global value was linearised."
        )


DESIGN = DesignBased()
