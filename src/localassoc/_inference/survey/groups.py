"""Shares within groups, and their ratios and differences, under a design."""

import numpy as np
from scipy.special import betaincinv, stdtrit

from localassoc._arrays import Counts, Floats, Ints
from localassoc._inference.survey.shares import Shares

_TAIL = 0.025
# The step of differentiation by complex numbers, which has no error of rounding.
_STEP = 1e-30


@np.errstate(divide="ignore", invalid="ignore")
def group_shares(shares: Shares) -> tuple[Floats, Floats, Floats]:
    """For a table of (levels, groups): each share of its group, its standard error, and its cases.

    The cases are the effective ones. A share with no variance, such as 0 or 1, gets those of its
    group's weights, over what clustering does to its level as a whole.
    """
    table, squares = shares.share.reshape(shares.shape), shares.squares.reshape(shares.shape)
    n_levels, n_groups = shares.shape
    totals = table.sum(axis=0)
    share = table / totals
    within = np.einsum(
        "agb,gh->agbh", np.eye(n_levels)[:, None] - share[..., None], np.eye(n_groups)
    )
    gradient = np.nan_to_num(within / totals[:, None, None]).reshape(table.size, -1)
    variance = shares.variance(gradient).reshape(shares.shape)
    overall = np.repeat(np.eye(n_levels) - table.sum(axis=1)[:, None], n_groups, axis=1)
    clustering = np.fmax(shares.variance(overall) / (overall**2 @ shares.squares), 1)
    otherwise = totals**2 / squares.sum(axis=0) / clustering[:, None]
    cases = np.where(variance > 0, share * (1 - share) / variance, otherwise)
    return share, np.where(totals > 0, np.sqrt(variance), np.nan), cases


def korn_graubard(share: Floats, cases: Floats, rows: Ints, df: Ints) -> tuple[Floats, Floats]:
    """The 95% limits of Clopper and Pearson on the effective cases (Korn and Graubard 1998)."""
    n = cases * (critical_t(rows - 1) / critical_t(df)) ** 2
    hits, misses = n * share, n * (1 - share)
    low = np.where(hits == 0, 0, betaincinv(hits, misses + 1, _TAIL))
    return low, np.where(misses == 0, 1, betaincinv(hits + 1, misses, 1 - _TAIL))


def critical_t(df: Ints | int) -> Floats:
    """The multiple of a standard error in a 95% interval. NaN with no degrees of freedom."""
    return np.asarray(stdtrit(np.where(np.asarray(df) > 0, df, np.nan), 1 - _TAIL))


@np.errstate(divide="ignore", invalid="ignore")
def contrasts(shares: Shares, sums: Floats, df: int) -> Floats:
    """Mantel and Haenszel's risk ratio, odds ratio and risk difference, with 95% limits: (3, 3).

    `sums` is (4, strata, cells): which cells make up a group's cases with and without the event,
    and the same for the reference. With one stratum the figures are the crude ones. Ratios are
    linearised on the log scale, and a figure with no variance has NaN for limits.
    """
    sums = sums.reshape(-1, len(shares.share))
    totals = sums @ shares.share
    estimate = _mantel_haenszel(totals)
    slopes = _mantel_haenszel(totals + 1j * _STEP * np.eye(len(totals))).imag / _STEP
    slopes[:2] /= estimate[:2, None]
    usable = np.isfinite(slopes).all(axis=1, keepdims=True)
    error = np.sqrt(shares.variance(np.where(usable, slopes, 0) @ sums))
    half = np.where(error > 0, error, np.nan)[:, None] * critical_t(df) * np.array([-1, 1])
    limits = [*(estimate[:2, None] * np.exp(half[:2])), np.clip(estimate[2] + half[2], -1, 1)]
    return np.column_stack([estimate, limits])


def _mantel_haenszel(totals: Counts) -> Counts:
    a, b, c, d = np.split(totals, 4, axis=-1)
    n = a + b + c + d
    group, reference, concordant, discordant, weight = (
        (products / np.where(n.real > 0, n, 1)).sum(axis=-1)
        for products in (a * (c + d), c * (a + b), a * d, b * c, (a + b) * (c + d))
    )
    return np.array([group / reference, concordant / discordant, (group - reference) / weight])
