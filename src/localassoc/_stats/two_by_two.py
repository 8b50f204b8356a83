"""Shares, ratios and differences of 2x2 tables with their limits, alone or pooled over strata.

`a` of `m` cases have the event in a group, and `c` of `n` in the reference; `b` and `d` do not. An
interval is an array of (3, tables): the estimates, the lower limits and the upper limits. Nothing
is added to an empty cell, so a ratio may be 0 or infinite, and what is undefined is NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localassoc._core.arrays import Bools, Counts, Floats, Ints
from localassoc._stats.asymptotic import chi_squared_pvalue
from localassoc._stats.exact.distribution import BLOCK, blocks_by_width

# No ratio of counts has a logarithm beyond this, and so many halvings reach a double's last digit.
_LOG_RANGE, _HALVINGS = 64.0, 56
_ROUNDING = 1e-12
# A stratum is left out if the common odds ratio expects fewer cases than this in one of its cells.
_LEAST_EXPECTED = 1.0
# The statistic's bias is ignored up to this share of its standard deviation.
_SLIGHT_BIAS = 0.05


class Tables(NamedTuple):
    """The four cells of many 2x2 tables, each as an array of (..., strata, tables)."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @classmethod
    def of_totals(cls, both: Counts, first: Counts, second: Counts, n: Counts) -> "Tables":
        """The tables with this first cell, first row total, first column total and grand total."""
        b, c = first - both, second - both
        d = (n - first) - c
        # With fractional counts, rounding would leave a trace in a cell that is empty.
        trace = 0 if d.dtype.kind == "i" else 1e-15 * n
        return cls(both.astype(np.float64), *(np.where(x > trace, x, 0.0) for x in (b, c, d)))

    @classmethod
    def against_rest(cls, layers: Counts) -> "Tables":
        """The table of each cell of (strata, rows, columns) against the rest, row by row."""
        totals = (layers.sum(axis=axes, keepdims=True) for axes in (2, 1, (1, 2)))
        cells = cls.of_totals(layers, *totals)
        return cls(*(cell.reshape(len(layers), -1) for cell in cells))

    def total(self) -> Floats:
        """Each stratum's cases; 1 for an empty one, whose terms are all 0."""
        n = self.a + self.b + self.c + self.d
        return np.where(n.real > 0, n, 1)


def critical_z(level: float) -> float:
    """The multiple of a standard error in a two-sided interval at this level."""
    from statistics import NormalDist

    return NormalDist().inv_cdf((1 + level) / 2)


def common_odds_ratio(tables: Tables) -> Floats:
    """Mantel and Haenszel's odds ratio, which for one stratum is the sample's."""
    return _ratio_of_sums(*_odds_terms(tables))


def common_risk_ratio(tables: Tables) -> Floats:
    """Mantel and Haenszel's risk ratio, which for one stratum is the sample's."""
    return _ratio_of_sums(*_risk_terms(tables))


def common_effects(tables: Tables) -> Floats:
    """Mantel and Haenszel's risk ratio, odds ratio and risk difference, as (3, tables).

    The cells may be complex, which lets a caller differentiate the three.
    """
    (a, b, c, d), (group, reference) = tables, _risk_terms(tables)
    difference = _ratio_of_sums(group - reference, (a + b) * (c + d) / tables.total())
    return np.array([common_risk_ratio(tables), common_odds_ratio(tables), difference])


@np.errstate(divide="ignore", invalid="ignore")
def common_odds_interval(tables: Tables, level: float = 0.95) -> Floats:
    """The common odds ratio and its limits, by Robins, Breslow and Greenland's (1986) variance.

    For one stratum that is Woolf's.
    """
    (a, b, c, d), n, (concordant, discordant) = tables, tables.total(), _odds_terms(tables)
    top, bottom, agreeing = concordant.sum(axis=0), discordant.sum(axis=0), (a + d) / n
    shares = concordant / top + discordant / bottom
    variance = (shares * (agreeing / top + (1 - agreeing) / bottom)).sum(axis=0) / 2
    spread = (((b + c + 1) * concordant + (a + d + 1) * discordant) / n).sum(axis=0)
    return _ratio_interval(top, bottom, variance, spread, level)


@np.errstate(divide="ignore", invalid="ignore")
def common_risk_interval(tables: Tables, level: float = 0.95) -> Floats:
    """The common risk ratio and its limits, by Greenland and Robins's (1985) variance.

    For one stratum that is Katz's. If the margins fix every count, it is 0 and gives no limits.
    """
    (a, b, c, d), (top, bottom) = tables, (terms.sum(axis=0) for terms in _risk_terms(tables))
    spread = ((a * d * (a + b) + b * c * (c + d)) / tables.total() ** 2).sum(axis=0)
    return _ratio_interval(top, bottom, spread / (top * bottom), spread, level)


def with_cornfield_limits(
    interval: Floats, ratio_of: Callable[[Tables], Floats], tables: Tables, level: float
) -> Floats:
    """Limit each ratio of 0 or infinity by Cornfield's fitted table. There must be one stratum."""
    ratio, low, high = interval = interval.copy()
    for limits, is_open, way in ((high, ratio == 0, 1), (low, np.isinf(ratio), -1)):
        observed = Tables(*(cell[:, is_open] for cell in tables))
        limits[is_open] = ratio_of(_cornfield_table(observed, way, critical_z(level)))
    return interval


@np.errstate(divide="ignore", invalid="ignore")
def wilson(count: Counts, total: Counts, level: float = 0.95) -> Floats:
    """A share, with Wilson's (1927) score interval."""
    share, z = count / total, critical_z(level)
    middle, half = count + z**2 / 2, z * np.sqrt(count * (1 - share) + z**2 / 4)
    low, high = (middle - half) / (total + z**2), (middle + half) / (total + z**2)
    return np.stack([share, np.where(share == 0, 0, low), np.where(share == 1, 1, high)])


def clopper_pearson(count: Counts, total: Counts, level: float) -> Floats:
    """Clopper and Pearson's (1934) exact limits of a share, (2, ...). Counts may be fractional."""
    from scipy.special import betaincinv

    misses, tail = total - count, (1 - level) / 2
    low = np.where(count == 0, 0.0, betaincinv(count, misses + 1, tail))
    return np.stack([low, np.where(misses == 0, 1.0, betaincinv(count + 1, misses, 1 - tail))])


def risk_difference(a: Floats, m: Floats, c: Floats, n: Floats, level: float = 0.95) -> Floats:
    """The difference of two risks, with Newcombe's (1998) interval, made of their Wilson limits."""
    (p, p_low, p_high), (q, q_low, q_high) = wilson(a, m, level), wilson(c, n, level)
    below, above = np.hypot(p - p_low, q_high - q), np.hypot(p_high - p, q - q_low)
    return np.stack([p - q, p - q - below, p - q + above])


@np.errstate(divide="ignore", invalid="ignore")
def risk_ratio(a: Floats, m: Floats, c: Floats, n: Floats, level: float = 0.95) -> Floats:
    """The ratio of two risks, with Koopman's (1984) interval: those that a score test accepts."""
    # One row for each limit.
    side, z = np.array([[1], [-1]]), critical_z(level)
    low, high = np.full((2, a.size), -_LOG_RANGE), np.full((2, a.size), _LOG_RANGE)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        ratio = np.exp(middle)
        # The likeliest two risks that have this ratio.
        b = ratio * (m + c) + a + n
        q = 2 * (a + c) / (b + np.sqrt(np.maximum(b**2 - 4 * ratio * (m + n) * (a + c), 0)))
        variance = ratio * q * (1 - ratio * q) / m + ratio**2 * q * (1 - q) / n
        rejected = side * (a / m - ratio * c / n) > z * np.sqrt(np.maximum(variance, 0))
        too_small = rejected == (side > 0)
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return _with_open_ends(a * n / (c * m), *np.exp(low))


@np.errstate(divide="ignore", invalid="ignore")
def odds_ratio(a: Floats, m: Floats, c: Floats, n: Floats, level: float = 0.95) -> Floats:
    """The sample odds ratio, with the exact conditional interval (Cornfield 1956)."""
    b, d = m - a, n - c
    # The upper limit is the inverse of the lower one with the groups exchanged.
    low, high = _least_odds(a, b, c, d, level), 1 / _least_odds(c, d, a, b, level)
    return _with_open_ends(a * d / (b * c), low, high)


def score_contrasts(a: Floats, m: Floats, c: Floats, n: Floats, *, level: float = 0.95) -> Floats:
    """The risk ratio, the odds ratio and the risk difference, as (3 figures, 3, tables)."""
    figures = risk_ratio, odds_ratio, risk_difference
    return np.stack([figure(a, m, c, n, level) for figure in figures])


@np.errstate(divide="ignore", invalid="ignore")
def wald_contrasts(a: Floats, m: Floats, c: Floats, n: Floats, *, level: float = 0.95) -> Floats:
    """As `score_contrasts`, with Wald's limits wherever an empty cell does not rule them out."""
    figures = score_contrasts(a, m, c, n, level=level)
    tables = Tables(*np.stack([a, m - a, c, n - c])[:, None])
    for at, interval_of in enumerate((common_risk_interval, common_odds_interval)):
        ratio, low, high = interval_of(tables, level)
        figures[at, 1:] = np.where((low > 0) & np.isfinite(ratio), [low, high], figures[at, 1:])
    error = np.sqrt(a * (m - a) / m**3 + c * (n - c) / n**3)
    figures[2] = np.where(error > 0, _wald_difference(figures[2, 0], error, level), figures[2])
    return figures


def adjusted_contrasts(
    a: Floats, m: Floats, c: Floats, n: Floats, *, wald: bool = False, level: float = 0.95
) -> Floats:
    """Mantel and Haenszel's three figures, as `score_contrasts`, from arrays of (strata, tables).

    `wald` concerns the difference alone.
    """
    # A stratum that lacks either group says nothing of how they differ.
    a, m, c, n = (np.where((m > 0) & (n > 0), counts, 0) for counts in (a, m, c, n))
    tables = Tables(a, m - a, c, n - c)
    risks = common_risk_interval(tables, level)
    # If in each stratum all cases or none have the event, the ratio is 1 and has no variance. It is
    # limited by the strata with events, taken together: adding the others would confound it.
    a_sum, m_sum, c_sum, n_sum = ((counts * (a + c > 0)).sum(axis=0) for counts in (a, m, c, n))
    risks = np.where(np.isnan(risks[1]), risk_ratio(a_sum, m_sum, c_sum, n_sum, level), risks)
    difference = _common_difference(a, m, c, n, wald, level)
    return np.stack([risks, common_odds_interval(tables, level), difference])


@dataclass(frozen=True)
class Homogeneity:
    """A test for each cell against the rest, flat. NaN, with 0 df, means that it cannot tell."""

    statistic: Floats
    # One less than the number of strata that were large enough to compare.
    df: Ints
    pvalue: Floats


def breslow_day(layers: Counts) -> Homogeneity:
    """The Breslow-Day test with Tarone's correction, from a table of (strata, rows, columns).

    The chi-squared distribution needs large strata. So small ones are left out, and where many
    modest ones would add up to a false alarm, the statistic is scaled back to its expected size.
    """
    cells = np.stack(Tables.against_rest(layers))
    with np.errstate(divide="ignore", invalid="ignore"):
        every = np.ones(cells.shape[1:], dtype=bool)
        used = _fit_common_odds(cells, every).min(axis=0) >= _LEAST_EXPECTED
        fitted = _fit_common_odds(cells, used)
        excess = np.where(used, cells[0] - fitted[0], 0)
        variance = np.where(used, 1 / (1 / fitted).sum(axis=0), 0)
        statistic = np.where(used, excess**2 / variance, 0).sum(axis=0)
        statistic = np.maximum(statistic - excess.sum(axis=0) ** 2 / variance.sum(axis=0), 0)
        df = np.where(np.isfinite(statistic), np.maximum(used.sum(axis=0) - 1, 0), 0)
        # A stratum's true variance is about n / (n - 1) times the large-sample one.
        weight = 1 - variance / variance.sum(axis=0)
        bias = np.where(used, weight / (cells.sum(axis=0) - 1), 0).sum(axis=0)
        statistic *= np.where(bias > _SLIGHT_BIAS * np.sqrt(2 * df), df / (df + bias), 1)
    statistic[df == 0] = np.nan
    pvalue = np.full(df.size, np.nan)
    pvalue[df > 0] = list(map(chi_squared_pvalue, statistic[df > 0].tolist(), df[df > 0].tolist()))
    return Homogeneity(statistic, df, pvalue)


def shift_to_odds_ratio(cells: Floats, odds: Floats | float) -> Floats:
    """The s that gives cells (a, b, c, d) this odds ratio as (a + s)(d + s) / ((b - s)(c - s))."""
    a, b, c, d = cells
    # This form of the quadratic's root holds as the odds ratio nears 1.
    slope, gap = a + d + odds * (b + c), odds * b * c - a * d
    shift: Floats = 2 * gap / (slope + np.sqrt(np.abs(slope**2 + 4 * (1 - odds) * gap)))
    return shift


def _fit_common_odds(cells: Floats, used: Bools) -> Floats:
    """The four counts that each stratum expects, at the `used` strata's common odds ratio."""
    shift = shift_to_odds_ratio(cells, common_odds_ratio(Tables(*cells * used)))
    return cells + np.stack([shift, -shift, -shift, shift])


def _odds_terms(tables: Tables) -> tuple[Floats, Floats]:
    """Each stratum's part of the common odds ratio's numerator, and of its denominator."""
    (a, b, c, d), n = tables, tables.total()
    return a * d / n, b * c / n


def _risk_terms(tables: Tables) -> tuple[Floats, Floats]:
    """Each stratum's part of the common risk ratio's numerator, and of its denominator."""
    (a, b, c, d), n = tables, tables.total()
    return a * (c + d) / n, c * (a + b) / n


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _ratio_of_sums(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(top.sum(axis=-2) / bottom.sum(axis=-2))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _ratio_interval(
    top: Floats, bottom: Floats, variance: Floats, spread: Floats, level: float
) -> Floats:
    """`top / bottom` with Wald's limits, from the `variance` of its logarithm.

    A ratio of 0 or infinity has no logarithm, so its one limit is found as by Sato (1990): it is
    the ratio r at which (top - r bottom)² = z² r spread.
    """
    z, ratio = critical_z(level), top / bottom
    factor = np.exp(z * np.sqrt(np.where(variance > 0, variance, np.nan)))
    low = np.where(bottom == 0, top**2 / z**2 / spread, ratio / factor)
    high = np.where(top == 0, z**2 * spread / bottom**2, ratio * factor)
    return _with_open_ends(ratio, low, high)


def _with_open_ends(ratio: Floats, low: Floats, high: Floats) -> Floats:
    """Stack an interval, in which a ratio of 0 or infinity is its own limit on that side."""
    ends = [np.where(ratio == 0, 0, low), np.where(ratio == np.inf, np.inf, high)]
    return np.where(np.isnan(ratio), np.nan, [ratio, *ends])


def _cornfield_table(tables: Tables, way: int, z: float) -> Tables:
    """The table with the same margins, `way` from this one, that a corrected X² just rejects."""
    a, b, c, d = tables

    def moved(by: Floats) -> Tables:
        return Tables(a + way * by, b - way * by, c - way * by, d + way * by)

    far = np.minimum(b, c) if way > 0 else np.minimum(a, d)
    near = np.full_like(far, 0.5)
    for _ in range(30):
        middle = np.sqrt(near * far)
        rejected = (middle - 0.5) ** 2 * sum(1 / x for x in moved(middle)) > z * z
        near, far = np.where(rejected, near, middle), np.where(rejected, middle, far)
    return moved(near)


def _least_odds(a: Floats, b: Floats, c: Floats, d: Floats, level: float) -> Floats:
    """The exact lower limit: the odds ratio at which `a` or more is as rare as the level's tail."""
    z, tail_log_odds = critical_z(level), np.log((1 - level) / (1 + level))
    limit = np.zeros(a.size)
    free = np.flatnonzero(a * d > 0)
    cells = np.stack([a, b, c, d])[:, free]
    deviation = 1 / np.sqrt((1 / (cells + 1)).sum(axis=0))
    reach = (12 * deviation + 30).astype(np.int64)
    for batch in blocks_by_width(reach, BLOCK):
        a, b, c, d = cells[:, batch, None]
        step = np.arange(reach[batch].max())
        # The log probabilities of a - 1, a - 2, ... and of a + 1, a + 2, ..., relative to a's.
        down = np.log(np.maximum(a - step, 0) * np.maximum(d - step, 0) / (b + step + 1))
        up = np.log(np.maximum(b - step, 0) * np.maximum(c - step, 0) / (a + step + 1))
        down = (down - np.log(c + step + 1)).cumsum(axis=1)
        up = np.hstack([0 * a, (up - np.log(d + step + 1)).cumsum(axis=1)])
        log_odds = np.log(a * d / ((b + 1) * (c + 1))) - z / deviation[batch, None]
        # Newton's method on the log odds of the tail, which is nearly a straight line.
        for _ in range(50):
            inside, rise = _log_sum_and_mean(up, np.arange(step.size + 1), log_odds)
            outside, fall = _log_sum_and_mean(down, -1 - step, log_odds)
            change = (inside - outside - tail_log_odds) / (rise - fall)
            log_odds -= change
            if np.abs(change).max() < 1e-11:
                break
        limit[free[batch]] = np.exp(log_odds[:, 0])
    return limit


def _log_sum_and_mean(log_p: Floats, shifts: Counts, log_odds: Floats) -> tuple[Floats, Floats]:
    """The log of each row's total probability at these log odds, and its mean shift."""
    tilted = log_p + shifts * log_odds
    largest = tilted.max(axis=1, keepdims=True)
    weights = np.exp(tilted - largest)
    total = weights.sum(axis=1, keepdims=True)
    return largest + np.log(total), (weights * shifts).sum(axis=1, keepdims=True) / total


@np.errstate(divide="ignore", invalid="ignore")
def _common_difference(
    a: Floats, m: Floats, c: Floats, n: Floats, wald: bool, level: float
) -> Floats:
    """Mantel and Haenszel's risk difference and its limits, by Sato's (1989) variance.

    Wald's 95% limits cover as little as 90% in small strata. So by default they are Newcombe's, for
    two groups of the sizes that have that variance.
    """
    total = np.maximum(m + n, 1)
    weight = (m * n / total).sum(axis=0)
    # Each case's part in its group's weighted risk.
    parts = np.stack([n, m]) / total / weight
    risks = np.minimum((parts * [a, c]).sum(axis=1), 1)
    sizes, difference = 1 / (parts**2 * [m, n]).sum(axis=1), risks[0] - risks[1]
    slope = ((m**2 * c - n**2 * a + m * n * (n - m) / 2) / total**2).sum(axis=0)
    rest = ((a * (n - c) + c * (m - a)) / total / 2).sum(axis=0)
    variance = (difference * slope + rest) / weight**2
    varies = variance > _ROUNDING * rest / weight**2
    sizes *= np.where(
        varies, np.maximum((risks * (1 - risks) / sizes).sum(axis=0) / variance, 1), 1
    )
    score = risk_difference(risks[0] * sizes[0], sizes[0], risks[1] * sizes[1], sizes[1], level)
    return np.where(varies & wald, _wald_difference(difference, np.sqrt(variance), level), score)


def _wald_difference(difference: Floats, error: Floats, level: float) -> Floats:
    """A difference of risks with Wald's limits, which stop at -1 and 1."""
    z = critical_z(level)
    return np.asarray(np.clip(difference + error * np.array([[0], [-z], [z]]), -1, 1))
