"""Measuring a table against a model, and what its counts must be for a test to mean anything."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from localassoc._analyses.associate.record.cells import Goodness
from localassoc._analyses.associate.record.findings import Findings
from localassoc._core.advice import SURVEY_WEIGHTS, option
from localassoc._core.errors import InputError
from localassoc._core.table import Table
from localassoc._core.table.cells import margin_of_cells
from localassoc._core.table.sample import Sample
from localassoc._core.table.table import sample_in
from localassoc._stats.measures import MEASURES, Measure
from localassoc._stats.models import pooled
from localassoc._stats.models.fit import fit_table
from localassoc._stats.models.model import Model
from localassoc._stats.models.null import Fit
from localassoc._stats.symmetry import fit_symmetry

# A design's statistics work on square matrices with a side of the number of cells.
MAX_DESIGN_CELLS = 2500
_LEAST_DF = 2


def measure_table(table: Table, model: Model, measure: Measure, min_count: float = 0) -> Findings:
    """The measure of every cell, for a table in which every level occurs."""
    fit = fit_table(table, model, variance=measure.needs_variance)
    cells = measured(table, model, measure, fit)
    return Findings(**cells, min_count=min_count, fit=None if table.sparse else fit)


def fit_findings(findings: Findings, model: Model | None = None, *, variance: bool = False) -> Fit:
    """The fit behind a result, or that of another model to the same table."""
    fit = findings.fit
    if fit and model in (None, findings.model) and not (variance and fit.null.variance is None):
        return fit
    if findings.is_paired:
        return fit_symmetry(findings.table.counts)
    if findings.summed_over:
        fit = pooled.fit_pooled(pooled.layered(findings.table.counts, findings.model))
        return replace(fit, df=findings.goodness.df)
    return fit_table(findings.table, model or findings.model, variance=variance)


def measured(table: Table, model: Model, measure: Measure, fit: Fit) -> dict[str, Any]:
    """Measure a fitted table, and return the fields that every `Findings` needs."""
    local = measure.local(fit.count, fit.null)
    if model.structural_zeros:
        local = np.where(model.allowed(table.shape).ravel(), local, np.nan)
    totals = {
        statistic.name: statistic.global_value(fit.count, fit.null, table.sparse)
        for statistic in {measure, MEASURES["chisq"], MEASURES["deviance"]}
    }
    w = math.sqrt(totals["chisq"] / table.n)
    goodness = Goodness(totals["chisq"], totals["deviance"], fit.df, _cramers_v(table, model, w), w)
    return {
        "table": table,
        "model": model,
        "measure": measure,
        "count": fit.count,
        "expected": fit.null.expected,
        "local": local,
        "global_value": totals[measure.name],
        "goodness": goodness,
    }


def counts_cases(table: Table) -> bool:
    """Whether the table's counts measure how much evidence there is."""
    return table.unit == "cases" and not any(b.supervised for b in table.bins.values())


def require_cases(table: Table, what: str, otherwise: str) -> None:
    """Refuse a table whose counts are not independent cases.

    The error says that `what` needs them, and suggests `otherwise`.
    """
    if table.unit == "design":
        raise InputError(
            f"{what} assumes independent cases, and cannot allow for a sample design. {otherwise}."
        )
    if table.unit == "weights":
        fractions = table.values[table.values % 1 != 0]
        example = f" (one cell holds {fractions[0]:g})" if len(fractions) else ""
        raise InputError(
            f"{what} needs whole counts, but the weights are fractional{example}. Survey weights "
            "and shares do not say how many independent cases there are, so the uncertainty would "
            "be wrong. If they are survey weights, give them as "
            f"{SURVEY_WEIGHTS}. {otherwise}, or "
            "weight by counts of cases."
        )
    for name, bins in table.bins.items():
        if bins.supervised:
            raise InputError(
                f"{what} would be invalid: the bins of {name!r} were chosen by looking at the "
                f"other columns of the same cases. Learn them on a held-out 30% with 'mdl:0.3'. "
                f"{otherwise} to keep them as they are."
            )


def require_evidence(table: Table, what: str, otherwise: str) -> None:
    """As `require_cases`, but accept a sample design that has enough clusters and few cells."""
    sample = sample_in(table)
    if sample is None:
        require_cases(table, what, otherwise)
    elif reason := too_few_units(sample):
        raise InputError(
            f"{what} is not possible: {reason}. Check that the clusters are the units that were "
            f"sampled, and not groups to compare. {otherwise} otherwise."
        )
    elif table.size > MAX_DESIGN_CELLS:
        raise InputError(
            f"{what} under a design takes at most {MAX_DESIGN_CELLS:,} cells, and this table has "
            f"{table.size:,}. Merge rare levels with {option('pool_below')}. {otherwise} otherwise."
        )


def require_suited(table: Table, method: str, takes_design: bool, kind: str) -> None:
    """Refuse a method for independent cases under a design, and the reverse."""
    if table.unit == "design" and not takes_design:
        raise InputError(
            f"The {method!r} {kind} assumes independent cases, and cannot allow for a sample "
            "design. Use 'design', which is the default here."
        )
    if table.unit != "design" and method == "design":
        raise InputError(
            f"The 'design' {kind} needs a design: "
            f"{SURVEY_WEIGHTS}, {option('strata')} or "
            f"{option('clusters')}. For independent cases, leave the method at its default."
        )


def too_few_units(sample: Sample) -> str | None:
    """Why a design has too few degrees of freedom for a test, if it has."""
    if sample.df >= _LEAST_DF:
        return None
    units = "clusters" if sample.clustered else "rows"
    return (
        f"there are too few {units} ({sample.n_units:,}). Less one for each stratum they leave "
        f"{sample.df} df, and it takes {_LEAST_DF}"
    )


def _cramers_v(table: Table, model: Model, cohens_w: float) -> float | None:
    """Cramér's V, if the model has two margins.

    Within strata, it is the root of the strata's V² averaged by their sizes.
    """
    if len(model.margins) != 2:
        return None
    first, second = map(set, model.margins)
    sides = (_occurring(table, sorted(axes)) for axes in (first - second, second - first))
    return cohens_w / math.sqrt(max(1, min(sides) - 1))


def _occurring(table: Table, axes: list[int]) -> int:
    """The number of combinations of these axes' levels that occur."""
    if len(axes) == 1:
        return table.shape[axes[0]]
    return int(np.count_nonzero(margin_of_cells(table.codes, table.values, table.shape, axes)[0]))
