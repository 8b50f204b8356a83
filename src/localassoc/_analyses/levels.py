"""Whether a table can be analysed, and leaving out its levels that never occur."""

import numpy as np

from localassoc._arrays import Ints
from localassoc._errors import InputError, quoted, warn
from localassoc._models.model import Axes
from localassoc._table import Level, Levels, Table
from localassoc._table.table import MAX_DENSE_CELLS, annotated, cell_cases, with_codes

# With fewer levels than this, a column is taken at its word.
_MANY_LEVELS = 50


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
            warnings.append(_one_level(name, used[0], len(declared)))
        elif advice := _too_fine(table, name, used):
            if table.size > MAX_DENSE_CELLS:
                raise InputError(f"The table would have {table.size:,} cells, too many. {advice}")
            warnings.append(advice)
    if notes:
        codes = [np.searchsorted(*pair) for pair in zip(kept, table.codes.T, strict=True)]
        table = with_codes(table, np.stack(codes, axis=1), levels=Levels(table.columns, levels))
    return annotated(table, notes, map(warn, warnings)), kept


def _one_level(name: str, level: Level, declared: int) -> str:
    if declared == 1:
        raise InputError(
            f"Column {name!r} has only one level, {level!r}, so nothing can be associated with it. "
            "Leave it out, or check that the right rows were kept."
        )
    return (
        f"Only one level of {name!r} occurs, {level!r}, so the data say nothing about its "
        "associations."
    )


def _too_fine(table: Table, name: str, levels: tuple[Level, ...]) -> str | None:
    """What to do about a column that is continuous or names its rows; None for any other."""
    if len(levels) < _MANY_LEVELS or name in table.bins:
        return None
    bins = f"bins={{{name!r}: 4}} (--bins {name}=4)"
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
