"""P-values of counts: from a distribution listed in full, or from a few terms of its tails."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from localassoc._core.arrays import Floats, Ints
from localassoc._core.options import Alternative
from localassoc._stats.exact.distribution import (
    BLOCK,
    NODES,
    TIE,
    UNDERFLOW,
    Distributions,
    blocks,
    blocks_by_width,
    log_factorials,
    reach,
    rule,
    standard_length,
)
from localassoc._stats.models.null import Chain

# What the tails cost before their first p-value, in units of one.
_SETUP_COST = 150
_WIDEST = 2**22
# Up to this N, differences of log-factorials keep ten digits.
_SMALL_N = 8192
# A tail is followed until its terms have fallen by exp(-DROP).
DROP = 28.0
# A count whose log P is within this of the mode's has a p-value above about 0.04.
_NEAR = 2.0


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
        batch = listed[part]
        pmf, origin = dist.take(batch).listing(first[part], width[part])
        row = np.repeat(np.arange(batch.size), sizes[batch])
        at = (starts[batch] - np.cumsum(sizes[batch]) + sizes[batch])[row] + np.arange(row.size)
        p[at] = pmf_pvalues(pmf, row, (k[at] - origin[row]).astype(np.int64), alternative)
        alone[at] = False
    rest = np.flatnonzero(alone)
    for block in blocks(rest.size, BLOCK // 2):
        at = rest[block]
        p[at] = tail_pvalues(dist.take(cells[at]), k[at], alternative)
    return p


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
        rows = pmf[row]
        part = (rows * (rows <= (pmf[row, at] * (1 + TIE))[:, None])).sum(axis=1)
        whole = rows.sum(axis=1)
    else:
        ascending = np.sort(pmf, axis=1)
        keys = _key(np.arange(len(pmf))[:, None], ascending).ravel()
        last = np.searchsorted(keys, _key(row, pmf[row, at] * (1 + TIE)), side="right") - 1
        sums = ascending.cumsum(axis=1)
        part, whole = sums.take(last), sums[row, -1]
    return part / whole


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


def tail_pvalues(dist: Distributions, k: Floats, alternative: Alternative) -> Floats:
    """The p-value of one count from each distribution."""
    if alternative == "two-sided":
        return np.minimum(_two_sided(dist, k), 1.0)
    way = 1.0 if alternative == "greater" else -1.0
    # Sums run away from the mode, so a tail that holds the mode is 1 minus the other.
    outward = way * (k - _mode(dist)[0]) > 0
    tail = _tail(dist, np.where(outward, k, k - way), np.where(outward, way, -way))
    return np.clip(np.where(outward, tail, 1 - tail), 0.0, 1.0)


def _worth_listing(
    dist: Distributions, ends: Floats, budget: Floats
) -> tuple[Ints, Floats, Floats]:
    """Which distributions can be listed within their budget, with each range's start and width."""

    def affordable(chosen: Ints, rarest: Floats) -> tuple[Ints, Floats, Floats]:
        # The range holds the counts, and all that could add to the p-value of the rarest one.
        candidates = dist.take(chosen)
        distance = reach(candidates.variance, DROP - np.maximum(rarest, UNDERFLOW))
        first = np.clip(np.floor(candidates.mean - distance), candidates.low, ends[0, chosen])
        width = (
            np.clip(np.ceil(candidates.mean + distance), ends[1, chosen], candidates.high)
            - first
            + 1
        )
        cheap = (candidates.listing_cost(first, width) <= budget[chosen]) & (width <= _WIDEST)
        return chosen[cheap], first[cheap], width[cheap]

    chosen = affordable(np.arange(budget.size), np.zeros(budget.size))[0]
    candidates = dist.take(chosen)
    rarest = candidates.log_pmf(ends[:1, chosen])[0]
    several = np.flatnonzero(ends[0, chosen] < ends[1, chosen])
    last = candidates.take(several).log_pmf(ends[1:, chosen[several]])[0]
    rarest[several] = np.minimum(rarest[several], last)
    # The tails see at once that a lone count's p-value is 0.
    needed = rarest > UNDERFLOW
    needed[several] = True
    return affordable(chosen[needed], rarest[needed])


def _key(row: Ints, probability: Floats) -> Ints:
    """Integers that sort by row and then by probability, so that one search serves every row.

    Positive doubles sort as their bits do. Those dropped here are far finer than a tie, even for
    subnormal numbers, which the scaling makes normal.
    """
    return (row << 47) | (np.abs(probability * 2.0**64).view(np.int64) >> 16)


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
    """log C(n, k), which is -inf where k is out of range."""
    table = _log_factorials()
    log_ways: Floats = table[n] - table[k] - table[n - k]
    return log_ways


@cache
def _log_factorials() -> Floats:
    """A table of log(n!). A negative index gives infinity, and so a probability of 0."""
    return np.concatenate([log_factorials(_SMALL_N + 1), np.full(_SMALL_N, np.inf)])


def _two_sided(dist: Distributions, k: Floats) -> Floats:
    """The probability of all counts that are no likelier than `k`."""
    mode, peak, observed = _mode(dist, k)
    level = observed[0] + np.log1p(TIE)
    p: Floats = (level >= peak).astype(np.float64)
    todo = np.flatnonzero((level < peak) & (level > UNDERFLOW))
    dist, k, mode, peak, level = dist.take(todo), k[todo], mode[todo], peak[todo], level[todo]
    way = np.sign(k - mode)
    # Where the distribution is very flat, counts on the way to the mode tie with k.
    flat = np.flatnonzero(dist.variance > 1e5)
    k[flat] = _cut(dist.take(flat), mode[flat], peak[flat], level[flat], way[flat], k[flat])
    mirror = _cut(dist, mode, peak, level, -way, np.rint(2 * dist.mean - k))
    # Near the mode, the likelier counts are far fewer than those of the tails.
    near = dist.PRECISE & (level > peak - _NEAR) & (np.abs(k - mirror) <= dist.SHORT)
    at = np.flatnonzero(near)
    sides = (_sum_from_mode(dist.take(at), mode[at], end[at]) for end in (k, mirror))
    p[todo[at]] = 1 - np.exp(peak[at]) * (sum(sides) - 1)
    at = np.flatnonzero(~near)
    dist, way = dist.take(at), way[at]
    p[todo[at]] = _tail(dist, k[at], way) + _tail(dist, mirror[at], -way)
    return p


def _sum_from_mode(dist: Distributions, mode: Floats, end: Floats) -> Floats:
    """The probability of the counts from the mode until just before `end`, over the mode's."""
    way, size, total = np.sign(end - mode), np.abs(end - mode), np.empty(mode.size)
    for part in blocks_by_width(size, BLOCK):
        terms = dist.take(part).terms(mode[part], way[part], size[part])
        total[part] = (terms * (np.arange(terms.shape[1]) < size[part, None])).sum(axis=1)
    return total


def _mode(dist: Distributions, *also: Floats) -> tuple[Floats, Floats, Floats]:
    """The likeliest count, its log P, and the log P of the counts in `also`."""
    # Near 2**53, rounding can move the mean by a few counts.
    slack = int(dist.mean.max(initial=0) * 2e-15)
    near = np.floor(dist.mean) + np.arange(-slack, slack + 2)[:, None]
    near = np.clip(near, dist.low, dist.high)
    log_p = dist.log_pmf(np.vstack([near, *also]))
    best = log_p[: len(near)].argmax(axis=0), np.arange(near.shape[1])
    return near[best], log_p[best], log_p[len(near) :]


def _cut(
    dist: Distributions, mode: Floats, peak: Floats, level: Floats, way: Floats, guess: Floats
) -> Floats:
    """The first count from the mode, going `way`, whose log P is at most `level`.

    If there is none, the count just out of range. The search is by Newton's method on the root of
    the fall from the peak, which is nearly straight, inside a bracket that always narrows.
    """
    # Distances from the mode: one known to be above the level, and one known not to be.
    inside = np.zeros(mode.size)
    outside = np.where(way > 0, dist.high - mode, mode - dist.low) + 1
    guess = way * (guess - mode)
    todo = np.flatnonzero(outside > 1)
    rounds = 0
    while todo.size:
        far = np.clip(np.ceil(guess[todo]), inside[todo] + 1, outside[todo] - 1)
        pair = np.stack([far - 1, far])
        log_p = dist.take(todo).log_pmf(mode[todo] + way[todo] * pair)
        above = (log_p > level[todo]) | (pair == inside[todo])
        inside[todo] = np.where(above[1], far, np.where(above[0], far - 1, inside[todo]))
        outside[todo] = np.where(above[1], outside[todo], np.where(above[0], far, far - 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            fall = np.sqrt(np.maximum(peak[todo] - log_p, 0))
            newton = far + (np.sqrt(peak[todo] - level[todo]) - fall[1]) / (fall[1] - fall[0])
        rounds += 1
        trusted = np.isfinite(newton) & (rounds < 8)
        guess[todo] = np.where(trusted, newton, (inside[todo] + outside[todo]) / 2)
        todo = todo[outside[todo] - inside[todo] > 1]
    cut: Floats = mode + way * outside
    return cut


def _tail(dist: Distributions, start: Floats, way: Floats) -> Floats:
    """The probability of `start` and all beyond it, going `way`, which is away from the mode."""
    result = np.zeros(start.size)
    room = np.where(way > 0, dist.high - start, start - dist.low) + 1
    todo = np.flatnonzero(room > 0)
    dist, start, way, room = dist.take(todo), start[todo], way[todo], room[todo]
    first, second = dist.log_pmf(np.stack([start, start + way * (room > 1)]))
    live = np.flatnonzero(first > UNDERFLOW)
    slope = np.clip(first[live] - second[live], 0, 2 * DROP)
    # The variance that describes the curve here grows by at most 1 for each count from the mean.
    variance = (dist.variance + np.abs(start - dist.mean) + 1)[live]
    length = np.minimum(np.ceil(reach(variance, DROP, slope)) + 1, room[live])

    # Totals are in units of the first term.
    total = np.ones(start.size)
    is_short = length <= dist.SHORT
    short, size = live[is_short], length[is_short]
    for part in blocks_by_width(size, BLOCK):
        batch = short[part]
        total[batch] = dist.take(batch).terms(start[batch], way[batch], size[part]).sum(axis=1)
    long = live[~is_short]
    if long.size:
        size = np.minimum(standard_length(length[~is_short]), room[long])
        sizes, which = np.unique(size, return_inverse=True)
        rules = np.stack([rule(n_terms) for n_terms in sizes.tolist()], axis=-1)
        for block in blocks(long.size, BLOCK // NODES):
            batch = long[block]
            nodes, weights = rules.take(which[block], axis=-1)
            log_p = dist.take(batch).log_pmf(start[batch] + way[batch] * nodes)
            total[batch] = (weights * np.exp(log_p - first[batch])).sum(axis=0)
    result[todo] = np.exp(first + np.log(total))
    return result
