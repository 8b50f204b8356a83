"""A group's shares, and the ratios and the difference of two groups' risks, with their limits."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc

from localassoc._core.arrays import Counts, Floats
from localassoc._core.table.sample import Sample
from localassoc._stats.survey.leverage import WORKING_CORRELATION, allow_for_leverage, critical_t
from localassoc._stats.survey.residuals import Residuals
from localassoc._stats.survey.shares import Shares
from localassoc._stats.two_by_two import Tables, adjusted_contrasts, clopper_pearson, common_effects

# With fewer effective cases with or without the event, a group shows too little variance.
FEW_EVENTS = 10
# The step of differentiation by complex numbers, which has no error of rounding.
_STEP = 1e-30


@dataclass(frozen=True)
class GroupShares:
    """Each level's share of one group. Nothing in it depends on the rows of other groups."""

    share: Floats
    # These three are NaN for a group in one sampling unit, whose variance the sample cannot show.
    low: Floats
    high: Floats
    error: Floats

    @classmethod
    def of(cls, sample: Sample, n_levels: int, level: float) -> Self:
        """Find Korn and Graubard's (1998) limits: Clopper and Pearson's, on the effective cases.

        `sample` has the group's rows, coded by their level alone.
        """
        unknown = np.full(n_levels, np.nan)
        if not sample.n_rows:
            return cls(share=unknown, low=unknown, high=unknown, error=unknown)
        shares = Shares.of(sample, (n_levels,))
        share, levels = shares.share, np.eye(n_levels)
        if sample.n_units == 1:
            return cls(share=share, low=unknown, high=unknown, error=unknown)
        # A group with one unit in each of its strata has no df by the usual count.
        usual = sample.df or sample.n_units - 1
        corrected, df = allow_for_leverage(shares, usual, np.ones((n_levels, 1)))
        n = _effective_cases(corrected, levels, np.ones_like(levels))
        n *= (critical_t(sample.n_rows - 1, level) / critical_t(df, level)) ** 2
        low, high = clopper_pearson(n * share, n, level)
        error = np.sqrt(shares.variance(levels - share[:, None]))
        return cls(share=share, low=low, high=high, error=error)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def contrasts(shares: Shares, null: Residuals, sums: Floats, df: float, level: float) -> Floats:
    """Compute Mantel and Haenszel's risk ratio, odds ratio and risk difference, with limits.

    The result is (3 figures, estimate and limits). `sums` is (4, strata, cells): which cells make
    up a group's cases with and without the event, and the same for the reference. With one stratum
    the figures are the crude ones. With no `df` the limits are NaN. `null` is the table's fit under
    no association, whose `shares` need not allow for leverage as these do.
    """
    figures = _linearised(shares, sums, critical_t(df, level))
    crude = sums.sum(axis=1)
    groups = crude[::2] + crude[1::2]
    risks = (crude @ shares.share).reshape(2, 2)
    sizes = risks.sum(axis=1)
    risks /= sizes[:, None]
    # Heavy rows with no event add nothing to the variance shown, so the null's weights count too.
    weights = (crude @ (null.expected * null.mean_weights) / (crude @ null.expected)).reshape(2, 2)
    implied = sizes / (weights * risks[:, ::-1]).sum(axis=1)
    cases = np.fmin(_effective_cases(shares, crude[::2], groups), implied)
    totals = (sums @ shares.share) * (cases / sizes).repeat(2)[:, None]
    is_rough = totals.sum(axis=1).min() < FEW_EVENTS or np.isnan(figures[:, 1:]).any()
    if df and is_rough and np.isfinite(totals).all():
        # The limits are at least those of as many independent cases as are effective.
        a, b, c, d = totals[..., None]
        _, low, high = adjusted_contrasts(a, a + b, c, c + d, level=level)[..., 0].T
        figures[:, 1] = np.fmin(figures[:, 1], np.minimum(low, figures[:, 0]))
        figures[:, 2] = np.fmax(figures[:, 2], np.maximum(high, figures[:, 0]))
    return figures


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def interaction_pvalues(shares: Shares, sums: Floats) -> Floats:
    """Test that each of the `contrasts` is the same in all subgroups, by Wald's F.

    `sums` has a first axis for the subgroups. One in which nothing varies is left out. With a ratio
    of 0 or infinity there is no test.
    """
    estimates, gradients = map(
        np.array, zip(*(_with_gradient(shares, x) for x in sums), strict=True)
    )
    estimates[:, :2] = np.log(estimates[:, :2])
    pvalues = np.full(3, np.nan)
    for at, (estimate, gradient) in enumerate(
        zip(estimates.T, gradients.swapaxes(0, 1), strict=True)
    ):
        used = shares.variance(gradient) > 0
        gaps, slopes = (np.diff(x[used], axis=0) for x in (estimate, gradient))
        covariance, df = (
            slopes @ shares.covariance @ slopes.T,
            shares.sample.df + 1 - 2 * used.sum(),
        )
        if (
            len(gaps)
            and df > 0
            and not np.isinf(estimate).any()
            and np.linalg.cond(covariance) < 1e12
        ):
            pvalues[at] = fdtrc(len(gaps), df, gaps @ np.linalg.solve(covariance, gaps) / len(gaps))
    return pvalues


def _with_gradient(shares: Shares, sums: Floats) -> tuple[Floats, Floats]:
    """Give the contrasts, and their slopes in the shares: a ratio's on the log scale, or else 0."""
    sums = sums.reshape(-1, len(shares.share))
    totals = (sums @ shares.share)[:, None]
    estimate = common_effects(Tables(*np.split(totals, 4)))[:, 0]
    stepped: Counts = totals + 1j * _STEP * np.eye(len(totals))
    slopes = common_effects(Tables(*np.split(stepped, 4))).imag / _STEP
    slopes[:2] /= estimate[:2, None]
    return estimate, np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, 0) @ sums


def _linearised(shares: Shares, sums: Floats, t: float) -> Floats:
    """Give the contrasts limits of `t` standard errors: ratios on the log scale, NaN if it is 0."""
    estimate, gradient = _with_gradient(shares, sums)
    error = np.sqrt(shares.variance(gradient))
    half = np.where(error > 0, error, np.nan)[:, None] * np.array([-t, t])
    limits = [*(estimate[:2, None] * np.exp(half[:2])), np.clip(estimate[2] + half[2], -1, 1)]
    return np.column_stack([estimate, limits])


@np.errstate(divide="ignore", invalid="ignore")
def _effective_cases(shares: Shares, parts: Floats, groups: Floats) -> Floats:
    """Count the independent cases that would give each part's share of its group its variance.

    `parts` and `groups` are (shares, cells), and mark the cells of each. A share with no variance,
    such as 0 or 1, gets the cases of its group's weights, with the working correlation in clusters.
    """
    totals = groups @ shares.share
    share = parts @ shares.share / totals
    variance = shares.variance((parts - share[:, None] * groups) / totals[:, None])
    clustering = 1 + WORKING_CORRELATION * shares.pairs / shares.squares.sum()
    working = totals**2 / (groups @ shares.squares) / clustering
    return np.where(variance > 0, share * (1 - share) / variance, working)
