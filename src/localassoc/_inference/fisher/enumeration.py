"""Writing out every table with the observed margins: for small tables under any model."""

import numpy as np

from localassoc._arrays import Ints
from localassoc._inference.exact.distribution import TIE
from localassoc._inference.exact.poisson import log_factorials
from localassoc._models.model import Model

_MOST_CELLS, _LARGEST_COUNT = 256, 2**15 - 1


def enumerated_pvalue(counts: Ints, model: Model, budget: float) -> float | None:
    """Fisher's p-value, or None if it would take writing more than about `budget` numbers."""
    if counts.size > _MOST_CELLS or counts.sum() > _LARGEST_COUNT:
        return None
    # The totals of all margins in one row, and the places in it of each cell's own.
    totals: list[int] = []
    places = []
    for margin in model.margins:
        others = tuple(axis for axis in range(counts.ndim) if axis not in margin)
        sums = counts.sum(axis=others, keepdims=True)
        place = len(totals) + np.arange(sums.size).reshape(sums.shape)
        places.append(np.broadcast_to(place, counts.shape)[model.allowed(counts.shape)])
        totals += sums.ravel().tolist()
    cells = np.transpose(places)
    # Each partly filled table is a column: what it has left of each total.
    left, statistic = np.array(totals, np.int16)[:, None], np.zeros(1)
    limits = left[cells].min(axis=1)[:, 0]
    cells, log_factorial = cells[limits > 0], log_factorials(int(limits.max(initial=0)) + 1)
    for i, own in enumerate(cells):
        # A cell must take whatever the later cells under the same total have no room for.
        low = np.zeros(statistic.size, np.int64)
        for axis, place in enumerate(own):
            later = cells[i + 1 :][cells[i + 1 :, axis] == place]
            budget -= later.size * low.size / 4
            if budget < 0:
                return None
            room = sum(left[cell].min(axis=0) for cell in later)
            low = np.maximum(low, left[place] - room)
        ways = np.maximum(left[own].min(axis=0) - low + 1, 0)
        budget -= ways.sum() * len(left)
        if budget < 0:
            return None
        table = np.repeat(np.arange(ways.size), ways)
        count = np.arange(table.size) + (low + ways - ways.cumsum())[table]
        left, statistic = left.take(table, axis=1), statistic[table] + log_factorial[count]
        left[own] -= count.astype(np.int16)
    weight = np.exp(statistic.min() - statistic)
    return float(weight[statistic >= log_factorial[counts].sum() - TIE].sum() / weight.sum())
