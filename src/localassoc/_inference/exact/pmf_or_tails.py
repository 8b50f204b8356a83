"""P-values for one or more counts from each distribution, by listing it where that is quicker."""

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.distribution import (
    BLOCK,
    UNDERFLOW,
    Distributions,
    blocks,
    blocks_by_width,
    reach,
)
from localassoc._inference.exact.full_pmf import pmf_pvalues
from localassoc._inference.exact.tails import DROP, tail_pvalues
from localassoc._options import Alternative

# What the tails cost before their first p-value, in units of one.
_SETUP_COST = 150
_WIDEST = 2**22


def distribution_pvalues(
    dist: Distributions, cells: Ints, count: Ints, alternative: Alternative
) -> Floats:
    """The p-value of each `count[i]` under distribution `cells[i]`.

    `cells` ascends, and names every distribution.
    """
    p = np.empty(count.size)
    k = count.astype(np.float64)
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    sizes = np.diff(starts, append=cells.size)
    ends = np.stack([np.minimum.reduceat(k, starts), np.maximum.reduceat(k, starts)])
    alone = np.ones(count.size, dtype=bool)
    listed, first, width = _worth_listing(dist, ends, sizes + _SETUP_COST / sizes.size)
    for part in blocks_by_width(width, 4 * BLOCK):
        some = listed[part]
        pmf, origin = dist.take(some).listing(first[part], width[part])
        row = np.repeat(np.arange(some.size), sizes[some])
        at = (starts[some] - np.cumsum(sizes[some]) + sizes[some])[row] + np.arange(row.size)
        p[at] = pmf_pvalues(pmf, row, (k[at] - origin[row]).astype(np.int64), alternative)
        alone[at] = False
    rest = np.flatnonzero(alone)
    for block in blocks(rest.size, BLOCK // 2):
        at = rest[block]
        p[at] = tail_pvalues(dist.take(cells[at]), k[at], alternative)
    return p


def _worth_listing(
    dist: Distributions, ends: Floats, budget: Floats
) -> tuple[Ints, Floats, Floats]:
    """Which distributions can be listed within their budget, with each range's start and width."""

    def affordable(some: Ints, rarest: Floats) -> tuple[Ints, Floats, Floats]:
        # The range holds the counts, and all that could add to the p-value of the rarest one.
        own = dist.take(some)
        distance = reach(own.variance, DROP - np.maximum(rarest, UNDERFLOW))
        first = np.clip(np.floor(own.mean - distance), own.low, ends[0, some])
        width = np.clip(np.ceil(own.mean + distance), ends[1, some], own.high) - first + 1
        cheap = (own.listing_cost(first, width) <= budget[some]) & (width <= _WIDEST)
        return some[cheap], first[cheap], width[cheap]

    some = affordable(np.arange(budget.size), np.zeros(budget.size))[0]
    own = dist.take(some)
    rarest = own.log_pmf(ends[:1, some])[0]
    several = np.flatnonzero(ends[0, some] < ends[1, some])
    last = own.take(several).log_pmf(ends[1:, some[several]])[0]
    rarest[several] = np.minimum(rarest[several], last)
    # The tails see at once that a lone count's p-value is 0.
    needed = rarest > UNDERFLOW
    needed[several] = True
    return affordable(some[needed], rarest[needed])
