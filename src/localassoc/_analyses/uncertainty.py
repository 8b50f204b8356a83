"""Checking the options of `intervals`, and choosing how each interval is drawn."""

from dataclasses import replace
from typing import Any

import numpy as np

from localassoc._analyses.measure import fit_findings
from localassoc._analyses.prior import read_prior
from localassoc._analyses.testability import require_countable
from localassoc._arrays import Floats
from localassoc._errors import InputError, warn
from localassoc._inference.asymptotic import chi_squared_pvalue
from localassoc._inference.intervals import collapsed_table, full_table
from localassoc._inference.intervals.draws import Draws
from localassoc._inference.seeds import seed_from
from localassoc._measures import MEASURES
from localassoc._models import pooled
from localassoc._models.fit import fit_table
from localassoc._models.null import Fit
from localassoc._options import IntervalMethod, choose, probability, whole_number
from localassoc._records.association import DEFAULT_STRENGTH, Findings, Intervals
from localassoc._table import Table

# Pooled strata are drawn whole when there are this many, or a third as many that are small.
_MANY_STRATA = 30
_SMALL_STRATUM = 10


def run_intervals(
    findings: Findings, asked: object, level: object, prior: Any, n_resamples: object, rng: object
) -> Intervals:
    """Intervals for the cells and the global value."""
    method = choose("interval method", asked, IntervalMethod)
    require_countable(findings.table, "An interval", "Report the measures without intervals")
    strength, earlier = read_prior(findings, method, prior)
    draws = Draws(
        findings.measure,
        probability("level", level, 0.95),
        whole_number("n_resamples (--draws)", n_resamples, 100),
        seed_from(rng),
        strength,
    )
    table = findings.table if earlier is None else findings.table + earlier
    whole_strata, small = _strata(findings)
    (low, middle, high, positive), overall, notes = _draw(findings, table, draws, whole_strata)
    if small and not whole_strata and not notes:
        notes = ("The strata are few and small, so the intervals are only rough.",)
    local, neutral = findings.local, findings.measure.neutral
    if _is_weak(findings, table, draws):
        # A draw never sits on a bound, but the data can, and then cannot rule the bound out.
        low, high = np.minimum(low, local), np.maximum(high, local)
    if earlier is None:
        middle = np.clip(middle, np.minimum(local, neutral), np.maximum(local, neutral))
    settings = (draws.level, draws.n_resamples, draws.seed)
    result = Intervals(method, *settings, low, high, *overall, whole_strata, notes=notes)
    if method == "bootstrap":
        return _warn_if_stuck(findings, result)
    known = () if earlier is None else zip(earlier.codes, earlier.values.tolist(), strict=True)
    return replace(
        result,
        estimate=middle,
        prob_positive=positive,
        prior_strength=strength,
        prior_cells=tuple(
            (tuple(axis[code] for axis, code in zip(table.levels, codes, strict=True)), count)
            for codes, count in known
        ),
    )


_Overall = tuple[float | None, float | None, float | None]


def _draw(
    findings: Findings, table: Table, draws: Draws, whole_strata: bool
) -> tuple[Floats, _Overall, tuple[str, ...]]:
    """Each cell's summary, NaN where it has none; the global interval; and notes on them."""
    model, n = findings.model, int(findings.table.n)
    fit = fit_findings(findings, variance=True)
    assert fit.null.variance is not None
    wanted = findings.listed if findings.sparse else np.arange(len(findings.count))
    # Where the margins fix a count, the data say nothing of its association.
    wanted = wanted[fit.null.variance[wanted] > 0]
    summary = np.full((4, len(findings.count)), np.nan)
    few_columns = len(table.columns) <= collapsed_table.MAX_COLLAPSED_COLUMNS
    if model.steps is not None and few_columns and not findings.pooling:
        if len(wanted):
            own = collapsed_table.collapsed_tables(table, findings.codes[wanted])
            summary[:, wanted] = collapsed_table.collapsed_intervals(draws, own, model, n)
        wanted = wanted[:0]
    elif findings.sparse:
        raise InputError(
            f"Intervals on a table of {table.size:,} cells need at most "
            f"{collapsed_table.MAX_COLLAPSED_COLUMNS} columns. Choose fewer, or merge rare levels."
        )
    if findings.sparse or fit.df == 0:
        why = "The margins fix every count" if fit.df == 0 else "The table is too large to draw"
        return summary, (None, None, None), (f"{why}, so the global value has no interval.",)
    if findings.pooling or table is not findings.table:
        fit = fit_table(table, model)
    if whole_strata:
        scheme = full_table.by_strata(draws, pooled.layered(table.counts, model), n)
    else:
        pool = findings.pooling is not None
        scheme = full_table.by_cases(draws, table.counts, fit.null.expected, model, n, pool=pool)
    summary[:, wanted], totals = full_table.draw_full_tables(draws, scheme, wanted)
    return summary, _global_interval(findings, table, draws, fit, scheme, totals), ()


def _strata(findings: Findings) -> tuple[bool, bool]:
    """Whether to draw a pooled table's strata whole, and whether they are small."""
    if findings.pooling is None:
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
    value = full_table.value_at_centre(draws, scheme)
    bias = totals.mean() - value
    if findings.pooling:
        statistic, df = findings.pooling.statistic or 0.0, findings.goodness.df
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
        low, high = min(low, measure.neutral), max(high, measure.neutral)
    ends = draws.in_range(np.array([low, high, middle]))
    low, high, middle = (np.maximum(ends, measure.neutral) if measure.upper_tail else ends).tolist()
    return low, high, middle


def _is_weak(findings: Findings, table: Table, draws: Draws) -> bool:
    """Whether there is no prior beyond the default one."""
    return table is findings.table and (draws.strength or 0) <= DEFAULT_STRENGTH


def _warn_if_stuck(findings: Findings, result: Intervals) -> Intervals:
    stuck = np.count_nonzero(result.low == result.high)
    if not stuck:
        return result
    message = (
        f"In {stuck:,} of the {len(findings.count):,} cells the bootstrap interval has no width, "
        "because resampling never fills an empty cell. Use 'bayes' intervals."
    )
    return replace(result, warnings=(warn(message),))
