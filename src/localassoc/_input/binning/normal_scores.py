"""A continuous variable as cells of equal width in its normal scores.

PMI does not change when an axis is stretched, so a continuous variable is smoothed on its normal
scores. There it has no skew, no outliers and no edges, and one bandwidth suits all of it.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from localassoc._arrays import Floats, Ints
from localassoc._input.binning.index import edges_below
from localassoc._input.binning.quantile import nearest_gaps
from localassoc._input.binning.summary import Runs
from localassoc._table import Kind
from localassoc._table.axis import Axis

# In standard deviations of the normal scores.
MIN_BANDWIDTH, MAX_BANDWIDTH = 0.05, 2.0
# A cell's width in bandwidths. Binning then widens the kernel by under 3%.
_STEP = 0.75
_FEWEST_CELLS = 48


def automatic_bandwidth(n: float, n_levels: int | None) -> float:
    """The bandwidth for two continuous variables, or for one against `n_levels` levels.

    It depends on the margins alone, so that every permuted data set would be given the same one.
    """
    width = 0.8 * n ** (-1 / 6) if n_levels is None else 0.9 * (n / n_levels) ** (-1 / 5)
    return max(float(f"{width:.3g}"), MIN_BANDWIDTH)


def continuous_axis(
    name: str, values: Floats, runs: Runs, bandwidth: float, kind: Kind
) -> tuple[Axis, Ints]:
    """The axis and each value's cell. Equal values share a cell, and no cell is empty."""
    total = np.cumsum(runs.weight)
    n = total[-1]
    reach = -float(ndtri(max(1 / n, 1e-6)))
    cells = max(math.ceil(2 * reach / (_STEP * bandwidth)), _FEWEST_CELLS)
    targets = n * ndtr(np.linspace(-reach, reach, cells + 1)[1:-1])
    bounds = np.union1d([0, len(total)], nearest_gaps(runs.weight, total, targets))
    if len(bounds) == 2:
        bounds = np.array([0, 1, len(total)])
    first, last = bounds[:-1], bounds[1:] - 1
    share = np.concatenate([[0], total[last]]) / n
    density = np.exp(-(ndtri(share) ** 2) / 2) / math.sqrt(2 * math.pi)
    median = np.searchsorted(total, n * (share[:-1] + share[1:]) / 2 * (1 - 1e-12))
    axis = Axis(
        name,
        bandwidth=bandwidth,
        kind=kind,
        middle=runs.low[np.clip(median, first, last)],
        low=runs.low[first],
        high=runs.low[last],
        score=-np.diff(density) / np.maximum(np.diff(share), 1e-300),
    )
    return axis, edges_below(values, axis.high[:-1])
