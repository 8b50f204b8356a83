"""Choosing how each interval is drawn, for the posterior and the bootstrap alike."""

from dataclasses import replace

import numpy as np

from localassoc._arrays import Floats
from localassoc._errors import InputError
from localassoc._inference.asymptotic import chi_squared_pvalue
from localassoc._inference.intervals import collapsed_table, full_table
from localassoc._inference.intervals.draws import Draws
from localassoc._measures import MEASURES
from localassoc._methods.intervals.nulls import rare_cells
from localassoc._methods.intervals.plan import Plan
from localassoc._methods.measuring import fit_findings
from localassoc._models import pooled
from localassoc._models.fit import fit_table
from localassoc._models.null import Fit
from localassoc._records.association import Findings
from localassoc._records.cooccurrence import PairFindings
from localassoc._records.intervals import DEFAULT_STRENGTH, Intervals
from localassoc._table import Table

# Pooled strata are drawn whole when there are this many, or a third as many that are small.
_MANY_STRATA = 30
_SMALL_STRATUM = 10


def drawn_intervals(plan: Plan, strength: float | None, earlier: Table | None) -> Intervals:
    """From the Dirichlet posterior with this prior, or with no strength from the bootstrap."""
    findings = plan.findings
    draws = Draws(findings.measure, plan.level, plan.n_resamples, plan.seed, strength)
    table = findings.table if earlier is None else findings.table + earlier
    whole_strata, small = _strata(findings)
    (low, middle, high, positive), overall, notes = _draw(findings, table, draws, whole_strata)
    if small and not whole_strata and not notes:
        notes = ("The strata are few and small, so the intervals are only rough.",)
    local, neutral = findings.local, findings.measure.neutral
    if _is_weak(findings, table, draws):
        # A draw never sits on a bound, but the data can, and then cannot rule the bound out.
        low, high = np.minimum(low, local), np.maximum(high, local)
    if earlier is None and findings.measure.has_neutral:
        middle = np.clip(middle, np.minimum(local, neutral), np.maximum(local, neutral))
    rare = rare_cells(findings) & ~np.isnan(low)
    settings = (plan.method, plan.level, plan.n_resamples, plan.seed)
    result = Intervals(*settings, low, high, *overall, rare, whole_strata, notes=notes)
    if strength is None:
        return result
    chance = positive if findings.measure.has_neutral else None
    return replace(result, estimate=middle, prob_positive=chance, prior_strength=strength)


_Overall = tuple[float | None, float | None, float | None]


def _draw(
    findings: Findings, table: Table, draws: Draws, whole_strata: bool
) -> tuple[Floats, _Overall, tuple[str, ...]]:
    """Each cell's summary, NaN where it has none; the global interval; and notes on them."""
    if isinstance(findings, PairFindings):
        return _draw_pairs(findings, draws), (None, None, None), ()
    model, n = findings.model, int(findings.table.n)
    sparse, pool = findings.n_absent > 0, bool(findings.summed_over)
    fit = fit_findings(findings, variance=True)
    assert fit.null.variance is not None
    wanted = findings.listed if sparse else np.arange(len(findings.count))
    # Where the margins fix a count, the data say nothing of its association.
    wanted = wanted[fit.null.variance[wanted] > 0]
    summary = np.full((4, len(findings.count)), np.nan)
    few_columns = len(table.columns) <= collapsed_table.MAX_COLLAPSED_COLUMNS
    if model.steps is not None and few_columns and not pool:
        if len(wanted):
            own = collapsed_table.collapsed_tables(table, findings.codes[wanted])
            summary[:, wanted] = collapsed_table.collapsed_intervals(draws, own, model, n)
        wanted = wanted[:0]
    elif sparse:
        raise InputError(
            f"Intervals on a table of {table.size:,} cells need at most "
            f"{collapsed_table.MAX_COLLAPSED_COLUMNS} columns. Choose fewer, or merge rare levels."
        )
    if sparse or fit.df == 0:
        why = "The margins fix every count" if fit.df == 0 else "The table is too large to draw"
        return summary, (None, None, None), (f"{why}, so the global value has no interval.",)
    if pool or table is not findings.table:
        fit = fit_table(table, model)
    if whole_strata:
        scheme = full_table.by_strata(draws, pooled.layered(table.counts, model), n)
    else:
        scheme = full_table.by_cases(draws, table.counts, fit.null.expected, model, n, pool=pool)
    summary[:, wanted], totals = full_table.draw_full_tables(draws, scheme, wanted)
    return summary, _global_interval(findings, table, draws, fit, scheme, totals), ()


def _draw_pairs(findings: PairFindings, draws: Draws) -> Floats:
    """Each listed pair's summary, from its own 2x2 table."""
    if findings.sums_strata:
        raise InputError(
            "Intervals are not drawn for pairs that are summed over strata. Use 'empirical' "
            "intervals, or the measure 'ic', 'odds_ratio' or 'risk_ratio', which have their own."
        )
    summary, listed = np.full((4, len(findings.count)), np.nan), findings.listed
    both, first, second, n = (total[0] for total in findings.pairs.totals(listed))
    tables = np.stack([both, first - both, second - both, n - first - second + both], axis=1)
    if (free := (first < n) & (second < n)).any():
        summary[:, listed[free]] = collapsed_table.collapsed_intervals(
            draws, tables[free], findings.model, int(n[0])
        )
    return summary


def _strata(findings: Findings) -> tuple[bool, bool]:
    """Whether to draw a pooled table's strata whole, and whether they are small."""
    if not findings.summed_over:
        return False, False
    strata = np.count_nonzero(
        pooled.layered(findings.table.counts, findings.model).any(axis=(1, 2))
    )
    small = findings.table.n < _SMALL_STRATUM * strata
    return bool(strata >= (_MANY_STRATA // 3 if small else _MANY_STRATA)), bool(small)


def _global_interval(
    findings: Findings,
    table: Table,
    draws: Draws,
    fit: Fit,
    scheme: full_table.Scheme,
    totals: Floats,
) -> _Overall:
    """Low, high and the estimate: the spread of the drawn values, around a centre free of bias.

    Noise in a table adds to its global value, as it adds df to X², and drawing adds as much again.
    The draws measure that bias well where the association is strong. Where X² is mostly noise, it
    is measured around a table that is moved towards the null until its X² has lost its df.
    """
    measure, weak = findings.measure, _is_weak(findings, table, draws)
    neutral = measure.global_neutral
    value = full_table.value_at_centre(draws, scheme)
    bias = totals.mean() - value
    if findings.summed_over:
        statistic, df = findings.chi_squared or 0.0, findings.goodness.df
    else:
        statistic, df = MEASURES["chisq"].global_value(fit.count, fit.null), fit.df
        signal, expected = 1 - df / statistic if statistic > df else 0.0, fit.null.expected
        denoised = draws.weights(expected + np.sqrt(signal) * (fit.count - expected), expected)
        # Under a weak prior the estimate is the observed value, whose noise is a sample's.
        again = replace(draws, strength=None) if weak else draws
        bias *= signal
        bias += (1 - signal) * full_table.measured_bias(again, replace(scheme, weights=denoised))
    centre = (findings.global_value if weak else value) - bias
    low, middle, high = draws.summarise(totals[None] - totals.mean() + centre)[:3, 0]
    if not measure.upper_tail:
        # Z has kinks, near which the measured bias can be wrong, so no plain draw is ruled out.
        plain = draws.summarise(totals[None].copy())[:, 0]
        low, high = min(low, plain[0]), max(high, plain[2])
    if chi_squared_pvalue(statistic, df) > 1 - draws.level:
        # The bias is least certain at the null itself, which these data do not rule out.
        low, high = min(low, neutral), max(high, neutral)
    ends = draws.in_range(np.array([low, high, middle]))
    low, high, middle = (np.maximum(ends, neutral) if measure.upper_tail else ends).tolist()
    return low, high, middle


def _is_weak(findings: Findings, table: Table, draws: Draws) -> bool:
    """Whether there is no prior beyond the default one."""
    return table is findings.table and (draws.strength or 0) <= DEFAULT_STRENGTH
