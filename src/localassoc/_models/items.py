"""The null of pairs of items: within each stratum, a case lists the two independently."""

from dataclasses import replace

import numpy as np

from localassoc._arrays import Ints
from localassoc._models.closed import fit_chain
from localassoc._models.null import Chain, Fit
from localassoc._models.pooled import pooled_null
from localassoc._table.items import PairCounts


def fit_pairs(pairs: PairCounts, which: Ints, *, variance: bool = False) -> Fit:
    """The fit to some pairs. With several strata its chain is (steps, strata, pairs)."""
    both, first, second, n = pairs.totals(which)
    count = pairs.count[which]
    if len(pairs.n) == 1:
        chain = Chain(np.vstack([first, second]), np.vstack([n, n]))
        null = fit_chain(chain, variance=variance)
    else:
        chain = Chain(np.stack([first, second]), np.stack([n, n]))
        null = replace(pooled_null(chain, both), n=float(pairs.n.sum()))
    if count.dtype.kind == "f" or len(pairs.n) > 1:
        null = null.snapped_to(count, 1e-13)
    return Fit(count, null, chain, 1)
