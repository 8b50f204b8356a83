"""Counts that are already tabulated: arrays, nested lists and pandas crosstabs."""

import string
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from localassoc._arrays import Counts
from localassoc._errors import InputError
from localassoc._options import is_list
from localassoc._table.levels import Level, Levels, to_level

_TOTALS = {"all", "sum", "total", "totals"}


def parse_counts(counts: Any, levels: Any) -> tuple[Counts, Levels, bool]:
    """The counts as an array, its levels, and whether it came from pandas."""
    pandas = sys.modules.get("pandas")
    from_pandas = pandas is not None and isinstance(counts, pandas.DataFrame | pandas.Series)
    if from_pandas:
        counts, own_levels = _unstack(counts)
        levels = own_levels if levels is None else levels
    array = _numbers(counts)
    named = _named(levels, array.shape)
    _refuse_totals(array, named)
    return array, named, from_pandas


def _numbers(counts: Any) -> Counts:
    try:
        array = np.asarray(counts)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "iuf" or array.ndim == 0 or array.size == 0:
        raise InputError(
            "Counts must be numbers in rows of equal length, such as [[10, 20], [30, 40]]. "
            "For one row per case, use tabulate()."
        )
    return array


def _unstack(crosstab: Any) -> tuple[Counts, Levels]:
    """One axis for each level of the row and column indexes, in order of appearance."""
    names: list[str] = []
    levels, codes = [], []
    for side, index in enumerate(crosstab.axes):
        if index.has_duplicates:
            raise InputError(
                f"The crosstab has the label {index[index.duplicated()][0]!r} twice. "
                "Add the two up, or rename one."
            )
        for depth, name in enumerate(index.names):
            code, distinct = index.get_level_values(depth).factorize(use_na_sentinel=False)
            names.append(_default_name(len(names)) if name is None else str(name))
            gaps = distinct.isna()
            levels.append([None if gap else v for v, gap in zip(distinct, gaps, strict=True)])
            codes.append(code[:, None] if side < crosstab.ndim - 1 else code)
    values = _numbers(crosstab.to_numpy())
    array = np.zeros([len(labels) for labels in levels], dtype=values.dtype)
    array[tuple(codes)] = values
    return array, Levels(names, levels)


def _default_name(axis: int) -> str:
    return string.ascii_uppercase[axis] if axis < 26 else f"V{axis + 1}"


def _named(levels: Any, shape: tuple[int, ...]) -> Levels:
    if levels is None:
        levels = [range(size) for size in shape]
    if isinstance(levels, Mapping):
        names, levels = [str(name) for name in levels], list(levels.values())
    elif isinstance(levels, Levels):
        names = list(levels.columns)
    else:
        names = [_default_name(axis) for axis in range(len(shape))]
    if not is_list(levels) or not all(map(is_list, levels)):
        raise InputError(
            "levels must give a list of labels for each axis, such as "
            '{"drug": ["yes", "no"], "outcome": ["ill", "well"]}.'
        )
    labels: list[list[Level]] = [[to_level(value) for value in axis] for axis in levels]
    sizes = tuple(map(len, labels))
    if sizes != shape:
        raise InputError(
            f"The counts have shape {shape} but the levels have lengths {sizes}. "
            "Give one label for each position of each axis."
        )
    _refuse_repeats("column name", names)
    for axis in labels:
        _refuse_repeats("level", axis)
    return Levels(names, labels)


def _refuse_repeats(what: str, values: Iterable[Level]) -> None:
    value, times = Counter(values).most_common(1)[0]
    if times > 1:
        raise InputError(f"The {what} {value!r} is given {times} times. Rename the repeats.")


def _refuse_totals(array: Counts, levels: Levels) -> None:
    """A totals row counted as a level would double every case."""
    for axis, (name, labels) in enumerate(zip(levels.columns, levels, strict=True)):
        if len(labels) > 2 and str(labels[-1]).casefold() in _TOTALS:
            sums = np.moveaxis(array, axis, 0).reshape(len(labels), -1).sum(axis=1)
            if np.isclose(sums[-1], sums[:-1].sum(), rtol=1e-12):
                raise InputError(
                    f"The last level of {name!r}, {labels[-1]!r}, is the total of the others. "
                    "Leave the totals out (in pandas, crosstab(..., margins=False))."
                )
