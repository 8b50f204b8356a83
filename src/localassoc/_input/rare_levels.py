"""Merging rare levels."""

import numpy as np

from localassoc._table import Level, Levels, Table
from localassoc._table.cells import sum_by
from localassoc._table.table import cell_cases, with_codes
from localassoc._text import plural

OTHER = "(other)"


def merge_rare_levels(table: Table, below: int) -> Table:
    """Merge each column's levels with fewer than `below` cases. Bins and missing stay apart."""
    codes, levels, notes = table.codes.copy(), list(table.levels), list(table.notes)
    ordinal = table.ordinal
    for axis, name in enumerate(table.columns):
        old = levels[axis]
        totals = sum_by(codes[:, axis], cell_cases(table), len(old))
        rare = (totals < below) & np.array([level is not None for level in old])
        if name in table.bins or not totals[rare].any():
            continue
        if table.origin.pool_below is not None and OTHER in old:
            rare[old.index(OTHER)] = True
        kept: list[Level] = [level for level, gone in zip(old, rare, strict=True) if not gone]
        label = OTHER
        while label in kept:
            label = f"({label})"
        ordinal -= {name}
        # The missing level stays last.
        at = len(kept) - (kept[-1:] == [None])
        positions = np.cumsum(~rare) - 1
        positions += positions >= at
        positions[rare] = at
        codes[:, axis] = positions[codes[:, axis]]
        levels[axis] = (*kept[:at], label, *kept[at:])
        notes.append(
            f"In {name!r}, {label!r} pools {plural((totals[rare] > 0).sum(), 'level')} with "
            f"fewer than {below:,} cases each ({plural(totals[rare].sum(), 'case')} in all)."
        )
    return with_codes(
        table,
        codes,
        levels=Levels(table.columns, levels),
        notes=tuple(notes),
        ordinal=ordinal,
        origin=table.origin.with_options(pool_below=max(below, table.origin.pool_below or 0)),
    )
