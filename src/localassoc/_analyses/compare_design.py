"""Giving a comparison's tables of rows their weights and their sums by cluster."""

import math
from collections.abc import Sequence

import numpy as np

from localassoc._arrays import Bools, Floats
from localassoc._errors import InputError
from localassoc._input.encoder import Encoding
from localassoc._methods.requirements import MAX_DESIGN_CELLS
from localassoc._records.comparison import Crosstab
from localassoc._table.cells import cell_keys, sum_by
from localassoc._table.sample import Sample


def sums_of(
    table: Crosstab, encoding: Encoding, given: Sequence[str], occupied: Bools
) -> tuple[Floats, Sample]:
    """The table's weights, with a last level and group for missing values, and its sample.

    `occupied` tells which combinations of the `given` columns are its strata.
    """
    sample, factors = encoding.sample, (table.outcome, table.by)
    assert sample is not None
    if table.counts.size > MAX_DESIGN_CELLS:
        raise InputError(
            f"Under a design a table may have {MAX_DESIGN_CELLS:,} cells, and that of "
            f"{table.outcome.name!r} by {table.by.name!r} has {table.counts.size:,}. Merge levels "
            "(--levels), or name fewer columns in given (--given)."
        )
    (batch,) = encoding.batches([*given, *(one.name for one in factors)])
    strata, complete = np.zeros(len(sample.rows), dtype=np.int64), np.ones(len(sample.rows), bool)
    for name in given:
        size = len(encoding.columns[name].levels)
        strata, complete = strata * size + batch.codes[name], complete & (batch.codes[name] < size)
    columns = [np.where(complete, (np.cumsum(occupied) - 1)[strata * complete], -1)]
    for factor in factors:
        places = [
            *map(factor.levels.index, encoding.columns[factor.name].levels),
            len(factor.levels),
        ]
        columns.append(np.array(places)[batch.codes[factor.name]])
    codes, shape = np.column_stack(columns), table.counts.shape
    full = (shape[0], shape[1] + 1, shape[2] + 1)
    weights = sum_by(cell_keys(codes[complete], full), sample.weights[complete], math.prod(full))
    return weights.reshape(full), sample.recoded(np.where(codes < shape, codes, -1), shape)
