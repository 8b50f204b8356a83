"""Exact p-values for counts summed over independent strata."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localassoc._arrays import Floats, Ints
from localassoc._inference.exact.distribution import (
    BLOCK,
    UNDERFLOW,
    Distributions,
    blocks,
    blocks_by_width,
    reach,
)
from localassoc._inference.exact.full_pmf import pmf_pvalues, small_pmf
from localassoc._inference.exact.multiway_hypergeometric import distributions_of
from localassoc._inference.exact.pmf_or_tails import distribution_pvalues
from localassoc._inference.exact.strata import Strata, Sum, extent
from localassoc._models.null import Chain
from localassoc._options import Alternative

# In multiplications: the cost of calling `np.convolve`, and of a p-value by tilting.
_CALL_COST, _TILTING_COST = 1e4, 6e6


def pooled_pvalues(
    chain: Chain, count: Ints, alternative: Alternative, *, cells: Ints | None = None
) -> Floats:
    """The p-value of each count, a sum over strata. The chain is (steps, strata, cells).

    `count[i]` belongs to cell `cells[i]`, or else to cell `i`, and must be one that it allows.
    """
    steps, n_strata, n_cells = chain.margins.shape
    p = np.ones(count.size)
    if steps == 1 or n_strata == 0 or count.size == 0:
        return p
    cells = np.arange(n_cells) if cells is None else cells
    small = small_pmf(Chain(chain.margins.reshape(steps, -1), chain.separators.reshape(steps, -1)))
    if small is not None and n_strata * _CALL_COST + (small.size / n_cells) ** 2 < _TILTING_COST:
        by_cell = small.reshape(n_strata, n_cells, -1).swapaxes(0, 1)
        pmf = np.array([_convolve(list(strata), small.size) for strata in by_cell])
        return pmf_pvalues(pmf, cells, count, alternative)
    order = np.argsort(cells, kind="stable")
    asked, starts = np.unique(cells[order], return_index=True)
    bounds = np.append(starts, cells.size)
    for part in blocks(asked.size, BLOCK // 4 // n_strata):
        edges = bounds[part.start : part.stop + 1]
        at = order[edges[0] : edges[-1]]
        p[at] = _pvalues(chain.take(asked[part]), edges - edges[0], count[at], alternative)
    return p


def _pvalues(chain: Chain, edges: Ints, count: Ints, alternative: Alternative) -> Floats:
    """Cell i has the counts from `edges[i]` up to `edges[i + 1]`."""
    p = np.ones(count.size)
    low, high = chain.bounds()
    # A stratum with one possible count only shifts the sum.
    fixed = (low * (low == high)).sum(axis=0)
    stratum, cell = np.nonzero(low < high)
    if cell.size == 0:
        return p
    totals = np.concatenate([chain.margins, chain.separators])[:, stratum, cell]
    keys = np.vstack([totals, cell])
    keys = keys[:, np.lexsort(keys)]
    starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    copies, cell = np.diff(starts, append=cell.size), keys[-1, starts]
    dist = distributions_of(Chain(*np.split(keys[:-1, starts], 2)))
    first, stride, log_p = _tabulate(dist)

    sums, summaries, asked = [], [], []
    for i, (start, stop) in enumerate(pairwise(np.searchsorted(cell, np.arange(len(edges))))):
        if start == stop:
            continue
        own, at = slice(start, stop), np.arange(edges[i], edges[i + 1])
        summary = np.array([dist.low[own], dist.high[own], dist.mean[own], dist.variance[own]])
        summary = summary @ copies[own]
        widths = np.array([row.size for row in log_p[own]])
        origin, terms = first[own] @ copies[own], widths @ copies[own]
        size = int(min(summary[2] + reach(summary[3], -UNDERFLOW) + 2 - origin, terms))
        if stride[own].max() == 1 and copies[own].sum() * _CALL_COST + size * terms < _TILTING_COST:
            rows = zip(log_p[own], copies[own].tolist(), strict=True)
            pmf = _convolve([one for row, n in rows for one in [np.exp(row)] * n], size)
            # Counts beyond either end are given the zero that pads it.
            position = np.clip(count[at] - fixed[i] - int(origin) + 1, 0, pmf.size + 1)
            padded = np.concatenate([[0.0], pmf, [0.0]])[None]
            p[at] = pmf_pvalues(padded, np.zeros_like(at), position, alternative)
        else:
            groups = _group(log_p[own], widths, first[own], stride[own], copies[own])
            sums.append(Sum(groups, summary[2], summary[3]))
            summaries.append(summary)
            asked.append(at)
    if sums:
        at = np.concatenate(asked)
        which = np.repeat(np.arange(len(sums)), [one.size for one in asked])
        least, most, mean, variance = np.array(summaries).T
        pooled = _Pooled(least, most, mean, variance, np.array(sums))
        shift = np.repeat(fixed, np.diff(edges))[at]
        p[at] = distribution_pvalues(pooled, which, count[at] - shift, alternative)
    return p


@dataclass(frozen=True)
class _Pooled(Distributions):
    sums: NDArray[Any]

    def log_pmf(self, x: Floats) -> Floats:
        result = np.empty(x.shape)
        starts = np.flatnonzero(self.sums[1:] != self.sums[:-1]) + 1
        for start, stop in pairwise([0, *starts, x.shape[1]] if x.size else []):
            own = x[:, start:stop]
            result[:, start:stop] = self.sums[start].log_pmf(own.ravel()).reshape(own.shape)
        return result


def _tabulate(dist: Distributions) -> tuple[Floats, Floats, list[Floats]]:
    """Each distribution's log P at `first`, `first + stride`, ..., scaled to sum to 1."""
    distance = extent(dist.variance)
    first = np.maximum(np.floor(dist.mean - distance), dist.low)
    last = np.minimum(np.ceil(dist.mean + distance), dist.high)
    # Tilting lowers the variance by no more than it moves the mean. Three samples to a standard
    # deviation then fix the characteristic function wherever it is above rounding error.
    stride = 2 ** np.floor(np.log2(np.maximum(dist.variance - distance, 9) / 9) / 2)
    width = ((last - first) // stride).astype(np.int64) + 1
    rows = [np.empty(0)] * width.size
    for some in blocks_by_width(width, BLOCK):
        step = np.arange(width[some].max())[:, None]
        x = first[some] + stride[some] * np.minimum(step, width[some] - 1)
        log_p = dist.take(some).log_pmf(x)
        log_p -= np.log((np.exp(log_p) * (step < width[some])).sum(axis=0))
        for i, n, row in zip(some.tolist(), width[some].tolist(), log_p.T, strict=True):
            rows[i] = row[:n]
    return first, stride, rows


def _group(
    log_p: list[Floats], widths: Ints, first: Floats, stride: Floats, copies: Ints
) -> list[Strata]:
    """Strata gathered by stride, and by width so that little of each array is padding."""
    kind = 8 * stride + np.log2(np.maximum(widths, 64)) // 2
    groups = []
    for one in np.unique(kind):
        alike = np.flatnonzero(kind == one)
        for part in blocks(alike.size, 8 * BLOCK // int(widths[alike].max())):
            some = alike[part]
            table = np.full((some.size, widths[some].max()), -np.inf)
            filled = np.arange(table.shape[1]) < widths[some, None]
            table[filled] = np.concatenate([log_p[i] for i in some.tolist()])
            groups.append(Strata(table, first[some], stride[some[0]], copies[some]))
    return groups


def _convolve(pmfs: list[Floats], size: int) -> Floats:
    """The first `size` probabilities of a sum. No term is negative, so the tails stay accurate."""
    total = pmfs[0]
    for pmf in pmfs[1:]:
        total = np.convolve(total, pmf)[:size]
    return total
