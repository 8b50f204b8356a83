"""The main entry: from data to the local association of each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from localassoc._analyses.admission import admit
from localassoc._analyses.association import Association
from localassoc._analyses.hypothesis import impossible_cells, null_model, without_cells
from localassoc._analyses.measure import measure_table
from localassoc._errors import InputError, warn
from localassoc._input.columns import resolve_columns
from localassoc._input.opening import column_names
from localassoc._input.tabulate import tabulate
from localassoc._measures import find_measure
from localassoc._options import Column, Missing
from localassoc._table.table import annotated


def associate(
    data: Any,
    columns: Sequence[Column] | None = None,
    *,
    measure: str = "z",
    weights: Column | None = None,
    bins: Mapping[Any, Any] | None = None,
    missing: Missing = "drop",
    given: Column | Sequence[Column] | None = None,
    margins: Sequence[Sequence[Column]] | None = None,
    structural_zeros: Any = None,
    pool_below: int | None = None,
    min_count: float = 0,
) -> Association:
    """Measure how much more or less often each combination of levels occurs than expected.

    Args:
        data: A path, a `Table`, a dict of columns, or a data frame, local or distributed.
        columns: Two or more names or 0-based positions. By default, all but `weights`.
        measure: "z", "z_original", "d", "pmi", "npmi", "npmi2", "chisq", "adjusted", "deviance"
            or "lift".
        weights: A column that gives each row's number of cases.
        bins: For each numeric column, a number of equal-width bins, a list of edges, or a method
            such as "quantile:4".
        missing: "drop" the cases with a missing value, make it a "level", or raise an "error".
        given: Strata: the other columns are independent within each combination of these.
        margins: The margins that the null model keeps, such as [["A", "B"], ["C"]].
        structural_zeros: Cells that cannot occur: a list of level tuples, a Boolean array, or
            "diagonal".
        pool_below: Merge each column's levels that have fewer cases than this into "(other)".
        min_count: List only the cells with this many cases. No figure changes.
    """
    chosen = find_measure(measure)
    if not (isinstance(min_count, Real) and 0 <= float(min_count) < np.inf):
        raise InputError(f"min_count must be a number of cases, 0 or more, not {min_count!r}.")
    strata: tuple[str, ...] = ()
    if given is not None and not (isinstance(given, list | tuple) and not given):
        names = column_names(data)
        strata = resolve_columns(names, given)
        if columns is not None:
            columns = list(dict.fromkeys([*resolve_columns(names, columns), *strata]))
    table = tabulate(
        data, columns, weights=weights, bins=bins, missing=missing, pool_below=pool_below
    )
    model = null_model(
        table.columns, resolve_columns(table.columns, strata) if strata else (), margins
    )
    if structural_zeros is None:
        table, _ = admit(table, model.given)
    else:
        impossible = impossible_cells(table, model, structural_zeros)
        table, kept = admit(without_cells(table, impossible), model.given)
        zeros = np.argwhere(impossible[np.ix_(*kept)]).tolist()
        model = replace(model, structural_zeros=tuple(map(tuple, zeros)))
    if chosen.name == "npmi" and (len(model.margins) > 2 or model.structural_zeros):
        message = "With more than two variables or structural zeros, npmi can pass 1. Use npmi2."
        table = annotated(table, warnings=[warn(message)])
    least = int(min_count) if min_count % 1 == 0 else float(min_count)
    return Association(measure_table(table, model, chosen, least))
