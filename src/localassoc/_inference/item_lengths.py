"""Whether the lengths of the cases break the null of independent items.

The sum of all the pairs' counts depends on nothing but those lengths. So if it is far from the sum
of the expected counts, the null is wrong for pairs in general, whichever items they hold.
"""

import math
from typing import NamedTuple

import numpy as np

from localassoc._arrays import Counts, Ints
from localassoc._table.items import PairCounts

# The sum must be this many standard errors out, which chance does about 1 time in 50.
_BEYOND_CHANCE = 2.33
# And it must matter: by this share, or by this many standard errors of the commonest pair.
_LARGE_SHARE, _LARGE_SHIFT = 0.05, 0.25


class Excess(NamedTuple):
    """All the pairs' counts over their expected counts, and whether that is enough to mislead."""

    ratio: float
    misleads: bool


def excess_of_pairs(pairs: PairCounts, lengths: Ints, cases: Counts) -> Excess:
    """`lengths` has rows of a stratum and of the numbers of items in the two columns."""
    n = pairs.n.astype(np.float64)
    first, second = pairs.first / n[:, None], pairs.second / n[:, None]
    if pairs.within:

        def over_pairs(x: Counts) -> float:
            return float(n @ (x.sum(axis=1) ** 2 - (x**2).sum(axis=1))) / 2

        expected, variance = over_pairs(first), over_pairs(first * (1 - first))
    else:
        stratum, means = lengths[:, 0], (first.sum(axis=1), second.sum(axis=1))
        one, other = (
            np.bincount(stratum, cases * (length - mean[stratum]) ** 2, len(n))
            for length, mean in zip(lengths.T[1:], means, strict=True)
        )
        expected = float(n @ (means[0] * means[1]))
        variance = float((one * other / np.maximum(n - 1, 1)).sum())
    ratio = float(pairs.count.sum()) / expected
    gap, commonest = abs(ratio - 1), float(n @ (first.max(axis=1) * second.max(axis=1)))
    matters = gap > _LARGE_SHARE or gap * math.sqrt(commonest) > _LARGE_SHIFT
    return Excess(ratio, matters and gap * expected > _BEYOND_CHANCE * math.sqrt(variance))
