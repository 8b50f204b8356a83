"""Whether an odds ratio is the same in every stratum (Breslow and Day 1980; Tarone 1985)."""

from dataclasses import dataclass

import numpy as np

from localassoc._arrays import Bools, Counts, Floats, Ints
from localassoc._inference.asymptotic import chi_squared_pvalue

# A stratum is left out if the common odds ratio expects fewer cases than this in one of its cells.
_LEAST_EXPECTED = 1.0
# The statistic's bias is ignored up to this share of its standard deviation.
_SLIGHT_BIAS = 0.05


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
    count = layers.astype(np.float64)
    row, column = count.sum(axis=2, keepdims=True), count.sum(axis=1, keepdims=True)
    n = row.sum(axis=1, keepdims=True)
    cells = np.stack([count, row - count, column - count, n - row - column + count])
    cells = cells.reshape(4, len(count), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        used = _fit(cells, np.ones(cells.shape[1:], dtype=bool)).min(axis=0) >= _LEAST_EXPECTED
        fitted = _fit(cells, used)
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


def _fit(cells: Floats, used: Bools) -> Floats:
    """The four counts that each stratum expects, at the `used` strata's common odds ratio."""
    a, b, c, d = cells
    weight = used / np.maximum(a + b + c + d, 1)
    odds = (a * d * weight).sum(axis=0) / (b * c * weight).sum(axis=0)
    # The shift s solves (a + s)(d + s) = odds (b - s)(c - s). This root holds as odds nears 1.
    slope, gap = a + d + odds * (b + c), odds * b * c - a * d
    shift = 2 * gap / (slope + np.sqrt(slope**2 + 4 * (1 - odds) * gap))
    return np.stack([a + shift, b - shift, c - shift, d + shift])
