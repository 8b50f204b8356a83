"""From the user's `given`, `margins` and `structural_zeros` to a null model and its table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from localassoc._core.advice import PAIRING, option
from localassoc._core.arrays import Bools, Ints
from localassoc._core.errors import InputError, quoted, unknown, warn
from localassoc._core.options import is_list
from localassoc._core.table import Level, Levels, Table, level_label
from localassoc._core.table.table import MAX_DENSE_CELLS, annotated, cell_cases, with_codes
from localassoc._data.columns import resolve_columns
from localassoc._data.values.matching import find_level
from localassoc._stats.models.model import Axes, Model, independence, maximal

# With fewer levels than this, a column is taken at its word.
_MANY_LEVELS = 50


def column_sets(columns: Sequence[str], sets: Any, option: str) -> tuple[Axes, ...]:
    """A list of lists of columns as axes. A lone name beside lists is a list of one."""
    items = list(sets) if is_list(sets) else [sets]
    if items and not any(map(is_list, items)):
        raise InputError(
            f"{option} takes a list of lists of columns, such as [{list(columns[:2])!r}], "
            f"not {sets!r}."
        )
    return tuple(tuple(map(columns.index, resolve_columns(columns, item))) for item in items)


def null_model(columns: Sequence[str], given: Sequence[str], margins: Any) -> Model:
    """The model of these margins, or of independence, within the strata of `given`."""
    strata = tuple(sorted(map(columns.index, given)))
    free = [name for name in columns if name not in given]
    if len(free) < 2:
        beside = f" besides the given {quoted(given)}" if given else ""
        raise InputError(
            f"An association needs at least two columns{beside}, but there is "
            f"{f'only {free[0]!r}' if free else 'none'}. Name another column."
        )
    if margins is None:
        return independence(len(columns), strata)
    sets = maximal((*axes, *strata) for axes in column_sets(columns, margins, "margins"))
    loose = [name for axis, name in enumerate(columns) if not any(axis in axes for axes in sets)]
    if loose:
        raise InputError(
            f"Every column must be in a margin, and {quoted(loose)} is in none. Add "
            f"[{loose[0]!r}] to the margins to say that it is independent of the rest."
        )
    if len(sets) == 1:
        raise InputError(
            "A margin of all the columns fixes every count, which leaves nothing to measure. "
            "List the smaller margins that the null hypothesis keeps."
        )
    return Model(sets, strata)


def impossible_cells(table: Table, model: Model, zeros: Any) -> Bools:
    """The structural zeros, from "diagonal", a Boolean array, or a list of cells by level."""
    if table.sparse:
        raise InputError(
            f"Structural zeros need all {table.size:,} cells in memory. Merge rare levels with "
            f"{option('pool_below')}."
        )
    if isinstance(zeros, str):
        if zeros != "diagonal":
            raise unknown("structural_zeros", zeros, ["diagonal"])
        return _diagonal(table, model)
    cells = np.asarray(zeros) if hasattr(zeros, "__array__") else np.asarray(zeros, dtype=object)
    is_mask = cells.size and all(isinstance(flag, bool | np.bool_) for flag in cells.flat)
    levels_are_flags = all(isinstance(level, bool) for axis in table.levels for level in axis)
    if is_mask and (isinstance(zeros, np.ndarray) or not levels_are_flags):
        if cells.shape != table.shape:
            raise InputError(
                f"The array of structural zeros has shape {cells.shape}, but the table has "
                f"{table.shape}. Give one True or False for each cell."
            )
        return cells.astype(bool)
    if cells.size and cells.shape[1:] != (len(table.columns),):
        example = tuple(axis[0] for axis in table.levels)
        raise InputError(
            f"Each structural zero names one level of each of {quoted(table.columns)}, as in "
            f"[{example!r}]. 'diagonal' and an array of True and False are also taken."
        )
    impossible = np.zeros(table.shape, dtype=bool)
    for cell in cells:
        impossible[tuple(_position(table, axis, level) for axis, level in enumerate(cell))] = True
    return impossible


def without_cells(table: Table, impossible: Bools) -> Table:
    """The table with these cells emptied, and a warning if they held cases."""
    inside = impossible[tuple(table.codes.T)]
    if not inside.any():
        return table
    if inside.all():
        raise InputError("Every case lies in a structural zero. Declare fewer cells impossible.")
    lost = cell_cases(table)[inside].sum().item()
    message = f"Cells declared structural zeros hold {lost:,} of the cases, which are left out."
    return with_codes(
        table,
        np.where(inside[:, None], -1, table.codes),
        n_dropped=table.n_dropped + lost,
        warnings=(*table.warnings, warn(message)),
    )


def drop_unused_levels(table: Table, strata: Axes = ()) -> tuple[Table, list[Ints]]:
    """The table without unused levels, and for each axis the positions of those that are kept."""
    if table.n == 0:
        raise InputError("The table has no cases: every count is 0. Check the counts or weights.")
    kept = [np.flatnonzero(np.bincount(column)) for column in table.codes.T]
    notes, warnings, levels = [], [], []
    for axis, (name, declared) in enumerate(zip(table.columns, table.levels, strict=True)):
        used = declared
        if len(kept[axis]) < len(declared):
            used = tuple(declared[position] for position in kept[axis])
            unused = [declared[p] for p in np.setdiff1d(np.arange(len(declared)), kept[axis])]
            notes.append(f"Levels of {name!r} that never occur are left out: {quoted(unused)}.")
        levels.append(used)
        if len(used) == 1 and axis not in strata:
            warnings.append(_one_level(table, name, used[0]))
        elif advice := too_fine(table, name, used):
            if table.size > MAX_DENSE_CELLS:
                raise InputError(f"The table would have {table.size:,} cells, too many. {advice}")
            warnings.append(advice)
        elif len(used) >= _MANY_LEVELS and all(str(level).isdecimal() for level in used):
            notes.append(
                f"Each of the {len(used):,} numbers of {name!r} is a level. If it is a "
                f"measurement, use {option('bins', {name: 4})}."
            )
    if list(map(len, levels)) != list(table.shape):
        codes = [np.searchsorted(*pair) for pair in zip(kept, table.codes.T, strict=True)]
        table = with_codes(table, np.stack(codes, axis=1), levels=Levels(table.columns, levels))
    return annotated(table, notes, map(warn, warnings)), kept


def _diagonal(table: Table, model: Model) -> Bools:
    """The cells in which the two columns outside the strata have levels of the same name."""
    axes = [axis for axis in range(len(table.columns)) if axis not in model.given]
    grid = np.ix_(*(np.array(list(map(level_label, axis))) for axis in table.levels))
    same = np.broadcast_to(grid[axes[0]] == grid[axes[1]], table.shape)
    if len(axes) != 2 or not same.any():
        raise InputError(
            "'diagonal' needs two columns that share level names, such as a father's and a son's "
            "occupation. List the impossible cells by their levels instead."
        )
    return same


def _position(table: Table, axis: int, level: Level) -> int:
    name = table.columns[axis]
    position = find_level(level, table.levels[axis], table.bins.get(name))
    if position is None:
        raise unknown(f"level of {name!r}:", level, table.levels[axis])
    return position


def _one_level(table: Table, name: str, level: Level) -> str:
    """The warning for a column in which one level occurs; an error if it has no other."""
    if len(table.levels[name]) == 1:
        paired = ""
        if len(table.columns) == 2 and all(level in levels for levels in table.levels):
            paired = (
                f" For before and after, list the other levels in {option('levels')} and use "
                f"{PAIRING}."
            )
        raise InputError(
            f"Column {name!r} has only one level, {level!r}, so nothing can be associated with it. "
            f"Leave it out, or check that the right rows were kept.{paired}"
        )
    return (
        f"Only one level of {name!r} occurs, {level!r}, so the data say nothing about its "
        "associations."
    )


def too_fine(table: Table, name: str, levels: tuple[Level, ...]) -> str | None:
    """What to do about a column that is continuous or names its rows; None for any other."""
    if len(levels) < _MANY_LEVELS or name in table.bins:
        return None
    bins = option("bins", {name: 4})
    sample = levels[:: len(levels) // _MANY_LEVELS]
    if sum(map(_is_fraction, sample)) > len(sample) / 2:
        return f"Column {name!r} has {len(levels):,} distinct numbers and needs bins, as in {bins}."
    if len(levels) >= 0.9 * max(cell_cases(table).sum(), len(table.values)):
        return (
            f"Column {name!r} looks like an ID: nearly every case has its own value "
            f"({len(levels):,} in all). Leave it out, or if it is a measurement use {bins}."
        )
    return None


def _is_fraction(level: Level) -> bool:
    try:
        return float(str(level).replace(",", ".")) % 1 > 0
    except ValueError:
        return False
