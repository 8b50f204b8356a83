"""Intervals for weighted, clustered and stratified samples."""

from dataclasses import replace

from localassoc._arrays import Floats
from localassoc._document.words import percent
from localassoc._errors import InputError, warn
from localassoc._methods.intervals.plan import IntervalMethod, Plan
from localassoc._methods.measuring import fit_findings
from localassoc._models import pooled
from localassoc._models.fit import fit_batch
from localassoc._models.null import Null
from localassoc._records.design import Sampling
from localassoc._records.intervals import Intervals


class DesignBased(IntervalMethod):
    """The inverse of the cells' test, and linearised limits for the global value."""

    name, takes_design = "design", True

    def run(self, plan: Plan) -> Intervals:
        from localassoc._inference.survey.intervals import measure_intervals
        from localassoc._methods import design

        findings, measure = plan.findings, plan.findings.measure
        table, sampling = findings.table, findings.part(Sampling)
        if plan.prior is not None:
            raise InputError("Intervals under a design have no prior. Leave prior (--prior) out.")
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
        low, high, overall = measure_intervals(
            measure, fit.count, cells, residuals.shares, refit, plan.level
        )
        warnings = tuple(map(warn, design.few_df_warnings(residuals.shares.df)))
        return Intervals(self, plan.level, None, None, low, high, *overall, warnings=warnings)

    def legend(self, intervals: Intervals) -> str:
        return f"Intervals are {percent(intervals.level)} design-based confidence intervals."

    def methods(self, intervals: Intervals) -> str:
        return (
            f"Intervals are {percent(intervals.level)} confidence intervals, from inverting the "
            "design-based test of each cell, widened for the error of its margins. That of the "
            "global value was linearised."
        )


DESIGN = DesignBased()
