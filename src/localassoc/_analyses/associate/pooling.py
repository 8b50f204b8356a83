"""Summing the cells over the strata, and whether the strata are alike enough for that."""

from dataclasses import replace

import numpy as np

from localassoc._analyses.associate.measuring import measured, require_evidence
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.pooled import (
    Homogeneity,
    PooledFindings,
    PooledTest,
    Pooling,
)
from localassoc._core.advice import POOLING, option
from localassoc._core.arrays import Counts
from localassoc._core.errors import InputError, warn
from localassoc._core.request import Call, without_inference
from localassoc._core.table import Table
from localassoc._output.numbers import p_phrase
from localassoc._output.words import ALPHA
from localassoc._stats.adjust import distinct_tests
from localassoc._stats.models import pooled
from localassoc._stats.models.model import Model, independence
from localassoc._stats.models.null import Fit
from localassoc._stats.two_by_two import Tables, breslow_day, common_odds_interval


def measure_pooled(findings: Findings, *, tested: bool) -> Findings:
    """The same analysis summed over the strata. If `tested`, they are tested for homogeneity."""
    summed = _summed(findings, findings.table, tested)
    if findings.table.unit != "design":
        return summed
    from localassoc._analyses.associate.design import with_design

    return with_design(summed, lambda table: _summed(findings, table, tested=False))


def can_pool(model: Model) -> bool:
    """Tell whether a model says that two columns are independent within strata, and no more."""
    n_columns = len(model.given) + 2
    return bool(model.given) and model == independence(n_columns, model.given)


def _summed(findings: Findings, table: Table, tested: bool) -> Findings:
    """The findings of `table`, pooled under the model and the measure of `findings`."""
    model = findings.model
    if findings.is_paired:
        raise InputError(f"Paired columns have no strata to pool. Leave out {POOLING}.")
    if not can_pool(model):
        raise InputError(
            "Pooling needs two columns that are independent given the strata, and no other margins "
            f"or structural zeros. Name the two, and the strata as {option('given')}."
        )
    if table.sparse:
        raise InputError(
            f"Pooling needs all {table.size:,} cells in memory. Merge rare levels with "
            f"{option('pool_below')}, or use fewer strata."
        )
    layers = pooled.layered(table.counts, model)
    fit = pooled.fit_pooled(layers)
    statistic, df = pooled.mantel_haenszel(layers, fit.null.excess(fit.count)) or (None, fit.df)
    fit = replace(fit, df=df)
    return PooledFindings(
        **measured(table, model, findings.measure, fit),
        min_count=findings.min_count,
        fit=fit,
        request=(*without_inference(findings.request, "pooled"), Call("pooled", {})),
        others=(
            *(part for part in findings.others if not isinstance(part, Pooling | PooledTest)),
            _pooling(table, model, layers, fit, statistic, tested),
        ),
    )


def _pooling(
    table: Table, model: Model, layers: Counts, fit: Fit, statistic: float | None, tested: bool
) -> Pooling:
    """The common odds ratios, with their limits and test of homogeneity where those are valid."""
    odds, low, high = common_odds_interval(Tables.against_rest(layers))
    try:
        require_evidence(table, "A confidence limit", "Report the odds ratios without limits")
    except InputError as error:
        no_limits = np.full_like(odds, np.nan)
        note = f"The odds ratios have no limits, and may differ between strata. {error}"
        return Pooling(odds, no_limits, no_limits, statistic, notes=(note,))
    if table.unit == "design":
        from localassoc._analyses.associate.design import odds_ratio_limits

        # The statistic would grow with the weights. The design's own part has its F.
        (low, high), statistic = odds_ratio_limits(table, model), None
    pooling = Pooling(odds, low, high, statistic)
    if len(layers) == 1:
        return pooling
    test = _homogeneity(table, model, layers, fit) if tested else None
    if test is None:
        why = "The strata are too small to test" if tested else "It was not tested"
        return replace(pooling, notes=(f"{why} whether the odds ratios differ between strata.",))
    if test.pvalue > ALPHA:
        return replace(pooling, homogeneity=test)
    message = (
        f"The odds ratios differ between strata (test of homogeneity, {p_phrase(test.pvalue)}), so "
        "pooling them can hide an association, or opposite ones. To look at each stratum, leave "
        f"out {POOLING}."
    )
    return replace(pooling, homogeneity=test, warnings=(warn(message),))


def _homogeneity(table: Table, model: Model, layers: Counts, fit: Fit) -> Homogeneity | None:
    """Breslow and Day's test of each cell against the rest, with Bonferroni's adjustment."""
    if table.unit == "design":
        from localassoc._analyses.associate.design import homogeneity

        f = homogeneity(table, model.given)
        return Homogeneity(f.statistic, round(f.df[0]), f.pvalue, 1, f.df) if f else None
    cell_tests = breslow_day(layers)
    if not cell_tests.df.any():
        return None
    varies = (fit.null.low < fit.null.high).reshape(layers.shape[1:])
    n_tests = len(
        np.unique(distinct_tests(varies, independence(2), "two-sided")[cell_tests.df > 0])
    )
    cell = int(np.nanargmin(cell_tests.pvalue))
    pvalue = min(1.0, n_tests * float(cell_tests.pvalue[cell]))
    return Homogeneity(float(cell_tests.statistic[cell]), int(cell_tests.df[cell]), pvalue, n_tests)
