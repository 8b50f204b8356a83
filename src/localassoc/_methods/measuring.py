"""Measuring a table against a model."""

import math
from dataclasses import replace

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._measures import MEASURES, Measure
from localassoc._models import pooled
from localassoc._models.fit import fit_table
from localassoc._models.model import Model
from localassoc._models.null import Fit
from localassoc._records.association import Findings
from localassoc._records.cells import Goodness
from localassoc._table import Table
from localassoc._table.cells import margin_of_cells

_Measured = tuple[Table, Model, Measure, Counts, Floats, Floats, float, Goodness]


def measure_table(table: Table, model: Model, measure: Measure, min_count: float = 0) -> Findings:
    """The measure of every cell, for a table in which every level occurs."""
    fit = fit_table(table, model, variance=measure.needs_variance)
    return Findings(*measured(table, model, measure, fit), min_count, None if table.sparse else fit)


def fit_findings(findings: Findings, model: Model | None = None, *, variance: bool = False) -> Fit:
    """The fit behind a result, or that of another model to the same table."""
    fit = findings.fit
    if fit and model in (None, findings.model) and not (variance and fit.null.variance is None):
        return fit
    if findings.summed_over:
        fit = pooled.fit_pooled(pooled.layered(findings.table.counts, findings.model))
        return replace(fit, df=findings.goodness.df)
    return fit_table(findings.table, model or findings.model, variance=variance)


def measured(table: Table, model: Model, measure: Measure, fit: Fit) -> _Measured:
    """The fields that every record of cells starts with."""
    local = measure.local(fit.count, fit.null)
    if model.structural_zeros:
        local = np.where(model.allowed(table.shape).ravel(), local, np.nan)
    totals = {
        one.name: one.global_value(fit.count, fit.null, table.sparse)
        for one in {measure, MEASURES["chisq"], MEASURES["deviance"]}
    }
    w = math.sqrt(totals["chisq"] / table.n)
    goodness = Goodness(totals["chisq"], totals["deviance"], fit.df, _cramers_v(table, model, w), w)
    return (
        table,
        model,
        measure,
        fit.count,
        fit.null.expected,
        local,
        totals[measure.name],
        goodness,
    )


def _cramers_v(table: Table, model: Model, cohens_w: float) -> float | None:
    """Within strata, this is the root of the strata's V² averaged by their sizes."""
    if len(model.margins) != 2:
        return None
    first, second = map(set, model.margins)
    sides = (_occurring(table, sorted(own)) for own in (first - second, second - first))
    return cohens_w / math.sqrt(max(1, min(sides) - 1))


def _occurring(table: Table, axes: list[int]) -> int:
    """The number of combinations of these axes' levels that occur."""
    if len(axes) == 1:
        return table.shape[axes[0]]
    return int(np.count_nonzero(margin_of_cells(table.codes, table.values, table.shape, axes)[0]))
