"""Figures that need no assumption of how the cases were sampled."""

from collections.abc import Sequence

import numpy as np

from localassoc._arrays import Floats
from localassoc._inference.groups.two_by_two import TwoByTwo
from localassoc._measures import MEASURES
from localassoc._models.pooled import pool
from localassoc._records.comparison import Crosstab, Figures, Inference


class SharesOnly(Inference):
    """For fractional weights, which do not say how much evidence there is."""

    wording = None

    def figures(self, tables: Sequence[Crosstab]) -> list[Figures]:
        found = []
        for table in tables:
            shape, unknown = table.count.shape, np.full(table.count.shape, np.nan)
            share = np.divide(table.count, table.base, out=unknown.copy(), where=table.base > 0)
            local = local_association(TwoByTwo.against_rest(table.counts, table.bases))
            letters = (("",) * shape[1],) * shape[0]
            shares = np.stack([share, unknown, unknown])
            found.append(Figures(shares, local.reshape(shape), unknown, unknown, letters))
        return found


def local_association(cells: TwoByTwo) -> Floats:
    """Ducher's Z of each cell, pooled over its strata."""
    count, null, _ = pool(cells.layers)
    return MEASURES["z"].local(count, null.snapped_to(count, 1e-13))[:, 0]
