"""Ratios and differences that are adjusted for strata."""

import numpy as np

from localassoc._arrays import Floats
from localassoc._inference.groups.shares import Z, risk_difference, risk_ratio
from localassoc._models.pooled import common_odds_ratios

_ROUNDING = 1e-12


@np.errstate(divide="ignore", invalid="ignore")
def adjusted_contrasts(a: Floats, m: Floats, c: Floats, n: Floats, *, wald: bool = False) -> Floats:
    """As `score_contrasts`, from arrays of (strata, contrasts).

    The variances are those of Greenland and Robins (1985) for the risk ratio, of Robins, Breslow
    and Greenland (1986) for the odds ratio, and of Sato (1989) for the difference.
    """
    # A stratum that lacks either group says nothing of how they differ.
    a, m, c, n = (np.where((m > 0) & (n > 0), one, 0) for one in (a, m, c, n))
    b, d, total = m - a, n - c, np.maximum(m + n, 1)

    def summed(values: Floats) -> Floats:
        return np.asarray((values / total).sum(axis=0))

    crude = [one.sum(axis=0) for one in (a, m, c, n)]
    top, bottom = summed(a * n), summed(c * m)
    spread_of_risks = summed(m * n * (a + c) / total - a * c)
    factor = np.exp(Z * np.sqrt(spread_of_risks / (top * bottom)))
    risks = _or_open(
        top / bottom * factor ** np.array([[0], [-1], [1]]), top, bottom, spread_of_risks
    )

    tables = np.stack([a, b, c, d], axis=-1).swapaxes(0, 1).reshape(a.shape[1], -1, 2, 2)
    odds = np.array([common_odds_ratios(layers) for layers in tables])[:, :, 0].T
    spread = summed(((b + c + 1) * a * d + (a + d + 1) * b * c) / total)
    odds = _or_open(odds, summed(a * d), summed(b * c), spread)

    # If in each stratum all cases or none have the event, the variance is 0 and tells nothing.
    risks = np.where((spread_of_risks == 0) & (top * bottom > 0), risk_ratio(*crude), risks)
    return np.stack([risks, odds, _risk_difference(a, m, c, n, wald)])


def _risk_difference(a: Floats, m: Floats, c: Floats, n: Floats, wald: bool) -> Floats:
    """Wald's limits cover as little as 90% in small strata.

    So by default they are Newcombe's, for two groups of the sizes that have Sato's variance.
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
    score = risk_difference(risks[0] * sizes[0], sizes[0], risks[1] * sizes[1], sizes[1])
    plain = np.clip(difference + np.sqrt(variance) * np.array([[0], [-Z], [Z]]), -1, 1)
    return np.where(varies & wald, plain, score)


def _or_open(figures: Floats, top: Floats, bottom: Floats, spread: Floats) -> Floats:
    """A ratio of 0 or infinity has no logarithm, so its one limit is found as by Sato (1990).

    That is the ratio r at which (top - r bottom)² = Z² r spread.
    """
    zero, endless = np.zeros_like(top), np.full_like(top, np.inf)
    figures = np.where((top == 0) & (bottom > 0), [zero, zero, Z**2 * spread / bottom**2], figures)
    return np.where((top > 0) & (bottom == 0), [endless, top**2 / Z**2 / spread, endless], figures)
