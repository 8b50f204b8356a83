"""The columns of a sample design, and the sums of its weights in a group-by."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import polars as pl

from localassoc._errors import InputError
from localassoc._input.columns import resolve_columns
from localassoc._input.labels import check_scalar
from localassoc._input.numbers import NumberReader
from localassoc._input.source import Source
from localassoc._options.design import Design, design_columns

# Working names: two more keys of the group-by, and two more sums.
STRATUM, CLUSTER, WEIGHT, SQUARES = "stratum", "cluster", "weight", "squares"
# One more key, which keeps rows of weight 0 from being counted among the others.
WEIGHTLESS = "weightless"
_KEYS = {"strata": STRATUM, "clusters": CLUSTER, "weights": WEIGHT}
# Sums of squares of weights in this range neither overflow nor vanish.
_LEAST, _MOST = 1e-100, 1e100


def choose_design(names: Sequence[str], design: Design | None) -> Design | None:
    """The design with its columns by name."""
    if design is None:
        return None
    named: dict[str, Any] = {
        role: resolve_columns(names, column, f"column of {role}")[0]
        for role in _KEYS
        if (column := getattr(design, role)) is not None
    }
    design = replace(design, **named)
    columns = design_columns(design)
    if len(set(columns)) < len(columns):
        raise InputError(
            f"{design!r} uses one column twice. Give the weights, strata and clusters a column "
            "each, and leave out any that the sample does not have."
        )
    return design


def working_names(design: Design | None) -> dict[str, str]:
    """The design's columns, by their working names."""
    return {key: name for role, key in _KEYS.items() if (name := getattr(design, role, None))}


def design_values(
    source: Source,
    sampling: Mapping[str, str],
    stored: Mapping[str, pl.Series],
    repeats: pl.Series | None,
) -> dict[str, pl.Series]:
    """The strata and clusters as they are `stored`, by working name, and the sums of weights."""
    columns = {key: stored[key] for key in sampling}
    for key, column in columns.items():
        check_scalar(sampling[key], column.dtype)
    if WEIGHT in sampling:
        name = sampling[WEIGHT]
        weights = NumberReader(source, name, "a column of survey weights").read(stored[WEIGHT])
        if weights.dtype != pl.Float64:
            raise InputError(f"Column {name!r} holds dates, but survey weights must be numbers.")
        values = weights.to_numpy()
        if len(bad := np.flatnonzero(~is_weight(values))):
            refuse_survey_weight(source, name, stored[WEIGHT][int(bad[0])], values[bad[0]])
        columns[WEIGHT] = weights if repeats is None else weights * repeats
        columns[SQUARES], columns[WEIGHTLESS] = columns[WEIGHT] * weights, weights == 0
    return columns


def is_weight(values: Any) -> Any:
    """Which numbers can be survey weights, for an array or an expression."""
    return (values == 0) | ((values >= _LEAST) & (values <= _MOST))


def refuse_survey_weight(source: Source, name: str, stored: Any, number: float) -> NoReturn:
    """Raise the error for a weight that is missing, negative or out of range."""
    place = source.place(name, stored)
    if np.isnan(number):
        raise InputError(
            f"{place} has no survey weight. Fill it in, or if such rows are not in the sample "
            f"that the weights are for, leave them out with where (--where '{name} is not "
            "missing')."
        )
    raise InputError(
        f"{place} holds {stored!r}, but a survey weight must be 0 or an ordinary positive number. "
        f"Correct it, or if it is a code for no weight, use where (--where '{name} > 0')."
    )
