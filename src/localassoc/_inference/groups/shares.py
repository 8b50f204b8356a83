"""A share, and two shares' ratio, odds ratio and difference, with 95% limits.

Each function gives an array of (3, ...): the estimates, the lower and the upper limits. `a` of `m`
cases have the event in a group, and `c` of `n` in the reference. Nothing is added to an empty
cell: a ratio may be 0 or infinite, and what is undefined is NaN.
"""

from collections.abc import Callable

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._inference.exact.distribution import BLOCK, blocks_by_width

Z = 1.959963984540054
_TAIL_LOG_ODDS = np.log(0.025 / 0.975)
# No ratio of counts has a logarithm beyond this, and so many halvings reach a double's last digit.
_LOG_RANGE, _HALVINGS = 64.0, 56


@np.errstate(divide="ignore", invalid="ignore")
def wilson(count: Counts, total: Counts) -> Floats:
    """A share, with Wilson's (1927) score interval."""
    share = count / total
    middle, half = count + Z**2 / 2, Z * np.sqrt(count * (1 - share) + Z**2 / 4)
    low, high = (middle - half) / (total + Z**2), (middle + half) / (total + Z**2)
    return np.stack([share, np.where(share == 0, 0, low), np.where(share == 1, 1, high)])


def risk_difference(a: Floats, m: Floats, c: Floats, n: Floats) -> Floats:
    """With Newcombe's (1998) interval, which is made of the two Wilson intervals."""
    (p, p_low, p_high), (q, q_low, q_high) = wilson(a, m), wilson(c, n)
    below, above = np.hypot(p - p_low, q_high - q), np.hypot(p_high - p, q - q_low)
    return np.stack([p - q, p - q - below, p - q + above])


@np.errstate(divide="ignore", invalid="ignore")
def risk_ratio(a: Floats, m: Floats, c: Floats, n: Floats) -> Floats:
    """With Koopman's (1984) interval: the ratios that a score test does not reject."""
    # One row for each limit.
    side = np.array([[1], [-1]])
    low, high = np.full((2, a.size), -_LOG_RANGE), np.full((2, a.size), _LOG_RANGE)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        ratio = np.exp(middle)
        # The likeliest two risks that have this ratio.
        b = ratio * (m + c) + a + n
        q = 2 * (a + c) / (b + np.sqrt(np.maximum(b**2 - 4 * ratio * (m + n) * (a + c), 0)))
        variance = ratio * q * (1 - ratio * q) / m + ratio**2 * q * (1 - q) / n
        rejected = side * (a / m - ratio * c / n) > Z * np.sqrt(np.maximum(variance, 0))
        too_small = rejected == (side > 0)
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return _with_open_ends(a * n / (c * m), *np.exp(low))


@np.errstate(divide="ignore", invalid="ignore")
def odds_ratio(a: Floats, m: Floats, c: Floats, n: Floats) -> Floats:
    """The sample ratio, with the exact conditional interval (Cornfield 1956)."""
    b, d = m - a, n - c
    # The upper limit is the inverse of the lower one with the groups exchanged.
    return _with_open_ends(a * d / (b * c), _least_odds(a, b, c, d), 1 / _least_odds(c, d, a, b))


def _least_odds(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """The odds ratio at which `a` or more has a chance of 2.5%, with all four totals fixed."""
    limit = np.zeros(a.size)
    free = np.flatnonzero(a * d > 0)
    cells = np.stack([a, b, c, d])[:, free]
    deviation = 1 / np.sqrt((1 / (cells + 1)).sum(axis=0))
    reach = (12 * deviation + 30).astype(np.int64)
    for some in blocks_by_width(reach, BLOCK):
        a, b, c, d = cells[:, some, None]
        step = np.arange(reach[some].max())
        # The log probabilities of a - 1, a - 2, ... and of a + 1, a + 2, ..., relative to a's.
        down = np.log(np.maximum(a - step, 0) * np.maximum(d - step, 0) / (b + step + 1))
        up = np.log(np.maximum(b - step, 0) * np.maximum(c - step, 0) / (a + step + 1))
        down = (down - np.log(c + step + 1)).cumsum(axis=1)
        up = np.hstack([0 * a, (up - np.log(d + step + 1)).cumsum(axis=1)])
        log_odds = np.log(a * d / ((b + 1) * (c + 1))) - Z / deviation[some, None]
        # Newton's method on the log odds of the tail, which is nearly a straight line.
        for _ in range(50):
            inside, rise = _log_sum_and_mean(up, np.arange(step.size + 1), log_odds)
            outside, fall = _log_sum_and_mean(down, -1 - step, log_odds)
            change = (inside - outside - _TAIL_LOG_ODDS) / (rise - fall)
            log_odds -= change
            if np.abs(change).max() < 1e-11:
                break
        limit[free[some]] = np.exp(log_odds[:, 0])
    return limit


def _log_sum_and_mean(log_p: Floats, shifts: Counts, log_odds: Floats) -> tuple[Floats, Floats]:
    tilted = log_p + shifts * log_odds
    largest = tilted.max(axis=1, keepdims=True)
    weights = np.exp(tilted - largest)
    total = weights.sum(axis=1, keepdims=True)
    return largest + np.log(total), (weights * shifts).sum(axis=1, keepdims=True) / total


def _with_open_ends(ratio: Floats, low: Floats, high: Floats) -> Floats:
    ends = [np.where(ratio == 0, 0, low), np.where(ratio == np.inf, np.inf, high)]
    return np.where(np.isnan(ratio), np.nan, [ratio, *ends])


def score_contrasts(a: Floats, m: Floats, c: Floats, n: Floats) -> Floats:
    """The risk ratio, the odds ratio and the risk difference, as (3 figures, 3, contrasts)."""
    functions: list[Callable[..., Floats]] = [risk_ratio, odds_ratio, risk_difference]
    return np.stack([function(a, m, c, n) for function in functions])


@np.errstate(divide="ignore", invalid="ignore")
def wald_contrasts(a: Floats, m: Floats, c: Floats, n: Floats) -> Floats:
    """The same with the textbook's limits, except where an empty cell leaves it none."""
    figures = score_contrasts(a, m, c, n)
    variances = [
        1 / a - 1 / m + 1 / c - 1 / n,
        1 / a + 1 / (m - a) + 1 / c + 1 / (n - c),
        a * (m - a) / m**3 + c * (n - c) / n**3,
    ]
    errors = np.sqrt(np.maximum(variances, 0))[:, None] * np.array([[-Z], [Z]])
    estimates = figures[:, :1]
    ends = [*(estimates[:2] * np.exp(errors[:2])), np.clip(estimates[2] + errors[2], -1, 1)]
    figures[:, 1:] = np.where(np.isfinite(errors) & (errors != 0), ends, figures[:, 1:])
    return figures
