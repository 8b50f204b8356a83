"""P-values from probability mass functions written out in full."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.distribution import BLOCK, TIE
from localassoc._inference.exact.poisson import log_factorials
from localassoc._models.null import Chain
from localassoc._options import Alternative

# Up to this N, differences of log-factorials keep ten digits.
_SMALL_N = 8192


def pmf_pvalues(pmf: Floats, row: Ints, at: Ints, alternative: Alternative) -> Floats:
    """The p-value of each outcome `pmf[row, at]`. Rows need not sum to 1."""
    part: Floats
    whole: Floats
    if alternative != "two-sided":
        if alternative == "greater":
            pmf, at = pmf[:, ::-1], pmf.shape[1] - 1 - at
        sums = pmf.cumsum(axis=1)
        part, whole = sums[row, at], sums[row, -1]
    elif row.size * pmf.shape[1] <= BLOCK or row.size <= len(pmf):
        own = pmf[row]
        part = (own * (own <= (pmf[row, at] * (1 + TIE))[:, None])).sum(axis=1)
        whole = own.sum(axis=1)
    else:
        ascending = np.sort(pmf, axis=1)
        keys = _key(np.arange(len(pmf))[:, None], ascending).ravel()
        last = np.searchsorted(keys, _key(row, pmf[row, at] * (1 + TIE)), side="right") - 1
        sums = ascending.cumsum(axis=1)
        part, whole = sums.take(last), sums[row, -1]
    return part / whole


def _key(row: Ints, probability: Floats) -> Ints:
    """Integers that sort by row and then by probability, so that one search serves every row.

    Positive doubles sort as their bits do. Those dropped here are far finer than a tie, even for
    subnormal numbers, which the scaling makes normal.
    """
    return (row << 47) | (np.abs(probability * 2.0**64).view(np.int64) >> 16)


def small_pmf(chain: Chain) -> Floats | None:
    """P(0), P(1), ... for each cell, one to a row; None unless that is the quickest way."""
    margins, separators = chain.margins, chain.separators
    if margins.shape[1] > BLOCK or separators[1:].max() > _SMALL_N:
        return None
    widths = np.minimum.accumulate(margins, axis=0).max(axis=1)[1:] + 1
    # A term of a convolution costs about a thirtieth of a probability, and the other ways take
    # longer to start the more steps there are.
    work = (widths.sum() + widths[1:] @ widths[:-1] / 30) * margins.shape[1]
    if work > 3 * BLOCK * widths.size**3:
        return None
    m, s = margins[:, :, None], separators[:, :, None]
    k = np.arange(widths[0])
    log_p = _log_choose(m[0], k) + _log_choose(s[1] - m[0], m[1] - k) - _log_choose(s[1], m[1])
    pmf: Floats = np.exp(log_p)
    for drawn, total, width in zip(m[2:], s[2:], widths[1:], strict=True):
        pmf = _draw_again(pmf, drawn, total, width)
    return pmf


def _draw_again(pmf: Floats, drawn: Ints, total: Ints, width: int) -> Floats:
    """The distribution of the cases left after one more draw.

    With B for binomial probabilities at any one rate, P(k | j) is B(k; drawn) * B(j - k; total -
    drawn) / B(j; total), so the sum over j is a convolution. At the mean's rate nothing overflows.
    """
    j: Ints = np.arange(pmf.shape[1])
    rate = np.clip((pmf @ j)[:, None] / np.maximum(total, 1), 1e-300, 1 - 1e-9)
    log_miss = np.log1p(-rate)
    log_odds = np.log(rate) - log_miss

    def log_binomial(x: Ints, n: Ints) -> Floats:
        log_p: Floats = _log_choose(n, x) + x * log_odds + n * log_miss
        return log_p

    weight = np.zeros((len(pmf), j.size + width - 1))
    with np.errstate(divide="ignore"):
        weight[:, : j.size] = np.exp(np.log(pmf) - log_binomial(np.minimum(j, total), total))
    shifted = sliding_window_view(weight, j.size, axis=1)
    sums = np.einsum("ckd,cd->ck", shifted, np.exp(log_binomial(j, total - drawn)))
    left: Floats = sums * np.exp(log_binomial(j[:width], drawn))
    return left


def _log_choose(n: Ints, k: Ints) -> Floats:
    table = _log_factorials()
    log_ways: Floats = table[n] - table[k] - table[n - k]
    return log_ways


@cache
def _log_factorials() -> Floats:
    """Indexed by a negative number, this gives infinity, and so a probability of 0."""
    return np.concatenate([log_factorials(_SMALL_N + 1), np.full(_SMALL_N, np.inf)])
