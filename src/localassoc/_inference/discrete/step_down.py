"""The step-down discrete Benjamini-Hochberg procedure (Döhler, Durand and Roquain 2018).

With F_i(t) for the chance that test i gives a p-value of t or less, the k-th smallest p-value t
is rejected at level alpha if the sum of F_i(t) / (1 - F_i(t)) is at most k * alpha, and all
smaller ones are rejected too. F_i(t) is the largest p-value up to t that the test can attain.
"""

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.discrete.family import Family
from localassoc._inference.exact import exact_pvalues, pooled_pvalues
from localassoc._inference.exact.distribution import TIE, reach
from localassoc._options import Alternative

# F_i(t) is taken as t, which it never exceeds, where the attainable p-values are not listed: for
# a test with more likely counts than the first, and once the second number have been listed.
_WIDEST, _MOST_LISTED = 2**10, 2**22
# Nor are they listed where, even times the number of tests, they are below e to minus this.
_DROP = 25.0
_AT_ONCE = 2**17


def adjust_discrete(pvalues: Floats, family: Family, alternative: Alternative) -> Floats:
    """Adjusted exact p-values, in the shape of `pvalues`. NaN stays NaN.

    Tests of `family` that have no p-value here count as p = 1. The procedure can reject a
    p-value that is above alpha; here none is adjusted downwards, and a lone test not at all.
    """
    adjusted = np.array(pvalues, dtype=np.float64)
    n_tests = family.copies.sum() + family.n_continuous
    if n_tests < np.count_nonzero(~np.isnan(adjusted)):
        raise ValueError("There are more p-values than tests in the family.")
    below_one = adjusted < 1
    if n_tests == 1 or not below_one.any():
        return adjusted
    levels, which, ties = np.unique(adjusted[below_one], return_inverse=True, return_counts=True)
    rank = ties.cumsum() - ties + 1
    steps = np.maximum.accumulate(_summed_odds(levels, family, alternative) / rank)
    adjusted[below_one] = np.clip(steps, levels, 1)[which]
    return adjusted


def adjust_continuous(pvalues: Floats) -> Floats:
    """The same, quickly, for flat p-values of tests that can each attain any p-value."""
    if pvalues.size == 1:
        return pvalues
    order, adjusted = pvalues.argsort(), np.empty(pvalues.size)
    steps = _odds(pvalues[order]) * pvalues.size / np.arange(1, pvalues.size + 1)
    adjusted[order] = np.maximum.accumulate(steps)
    return np.minimum(adjusted, 1)


def _summed_odds(levels: Floats, family: Family, alternative: Alternative) -> Floats:
    """The sum of F_i(t) / (1 - F_i(t)) at each t of `levels`, which ascend."""
    chain, copies = family.chain, family.copies
    pooled = chain.margins.ndim == 3
    summary = (*chain.bounds(), *chain.moments(exact=True))
    low, high, mean, variance = (part.sum(axis=0) if pooled else part for part in summary)
    distance = reach(variance, _DROP + np.log(copies.sum() + family.n_continuous))
    first = np.maximum(np.floor(mean - distance).astype(np.int64), low)
    last = np.minimum(np.ceil(mean + distance).astype(np.int64), high)
    width = last - first + 1
    listed = np.flatnonzero((low < high) & (width <= _WIDEST))
    listed = listed[np.argsort(width[listed] / copies[listed], kind="stable")]
    ends = width[listed].cumsum()
    listed, ends = listed[ends <= _MOST_LISTED], ends[ends <= _MOST_LISTED]

    # What the sum gains on reaching each level, and how many tests stop being continuous there.
    gains, leaving = np.zeros((2, levels.size + 1))
    leaving[-1] = family.n_continuous + np.delete(copies * (low < high), listed).sum()
    reached = levels * (1 + TIE)
    parts = np.split(listed, np.flatnonzero(np.diff(ends // _AT_ONCE)) + 1) if listed.size else []
    for some in parts:
        test = np.repeat(np.arange(some.size), width[some])
        stops = width[some].cumsum()
        starts = stops - width[some]
        count = np.arange(test.size) + (first[some] - starts)[test]
        function = pooled_pvalues if pooled else exact_pvalues
        p = function(chain.take(some), count, alternative, cells=test)
        # Below the p-value at an end that was cut short, some attainable ones are missing.
        complete = np.maximum(
            p[starts] * ((first > low)[some] & (alternative != "greater")),
            p[stops - 1] * ((last < high)[some] & (alternative != "less")),
        )
        leaving += np.bincount(reached.searchsorted(complete), copies[some], leaving.size)
        p = np.maximum(p, complete[test])
        p = p[np.lexsort((p, test))]
        rise = _rises(_odds(p), starts)
        gains += np.bincount(reached.searchsorted(p), rise * copies[some][test], gains.size)
    continuous = leaving[:0:-1].cumsum()[::-1]
    total: Floats = gains[:-1].cumsum() + continuous * _odds(levels)
    return total


def _odds(p: Floats) -> Floats:
    return p / np.maximum(1 - p, 1e-16)


def _rises(values: Floats, starts: Ints) -> Floats:
    """Each value less the one before it, beginning again from 0 at each of `starts`."""
    rises = np.diff(values, prepend=0.0)
    rises[starts] = values[starts]
    return rises
