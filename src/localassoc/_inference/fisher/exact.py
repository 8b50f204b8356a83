"""The exact p-value, wherever a fixed amount of work can reach it."""

import numpy as np

from localassoc._arrays import Ints
from localassoc._inference.exact import exact_pvalues, pooled_pvalues
from localassoc._inference.fisher.enumeration import enumerated_pvalue
from localassoc._inference.permutation.native_sampler import is_available
from localassoc._models.model import Model
from localassoc._models.null import Chain

# By default and when thorough: the network's work, nodes and paths (see native/fisher.hpp), and
# the numbers that plain enumeration may write. The default holds all that R's workspace does.
_NETWORK_LIMITS = {False: (3e8, 1500, 40_000), True: (2e10, 2**20, 2**23)}
_ENUMERATION_BUDGET = {False: 1e6, True: 1e8}


def fisher_exact(
    counts: Ints, model: Model, *, pooled: bool = False, thorough: bool = False
) -> float | None:
    """The p-value, or None if it is too much work. That depends on the table, not on the machine.

    `thorough` allows tens of seconds instead of a tenth of one. With `pooled`, the counts are
    summed over `model.given`, which has an exact test only if they then make a 2x2 table.
    """
    layers = _two_way_layers(counts, model)
    if layers is not None:
        informative = (layers.any(axis=1).sum(axis=1) > 1) & (layers.any(axis=2).sum(axis=1) > 1)
        if not informative.any():
            return 1.0
        layers = layers if informative.all() else layers[informative]
        rows, columns = layers.any(axis=(0, 2)), layers.any(axis=(0, 1))
        pooled = pooled and len(layers) > 1
        if rows.sum() == columns.sum() == 2 and (pooled or len(layers) == 1):
            return _two_by_two(layers[:, rows][:, :, columns])
    if pooled:
        return None
    if layers is None or not is_available():
        return enumerated_pvalue(counts, model, _ENUMERATION_BUDGET[thorough])
    from localassoc._native import fisher_pvalue

    return fisher_pvalue(np.ascontiguousarray(layers), *_NETWORK_LIMITS[thorough])


def _two_way_layers(counts: Ints, model: Model) -> Ints | None:
    """The table as (strata, rows, columns), if the model has just two margins."""
    if model.steps is None or len(model.steps) != 2:
        return None
    shared = model.steps[1].separator
    groups = [shared, *([a for a in step.margin if a not in shared] for step in model.steps)]
    shape = [int(np.prod([counts.shape[axis] for axis in group])) for group in groups]
    return counts.transpose([axis for group in groups for axis in group]).reshape(shape)


def _two_by_two(layers: Ints) -> float:
    """One count fixes the other three, so its two-sided test is the whole table's."""
    n = layers.sum(axis=(1, 2))
    margins = np.stack([layers[:, 0].sum(axis=1), layers[:, :, 0].sum(axis=1)])
    chain, count = Chain(margins, np.stack([n, n])), layers[:, 0, :1].sum(axis=0)
    if len(layers) == 1:
        return float(exact_pvalues(chain, count, "two-sided")[0])
    by_stratum = Chain(chain.margins[..., None], chain.separators[..., None])
    return float(pooled_pvalues(by_stratum, count, "two-sided")[0])
