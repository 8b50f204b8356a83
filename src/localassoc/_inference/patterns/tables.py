"""Many rows as a small table for each set of columns, which is all that Tarone's bound needs."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from localassoc._arrays import Ints
from localassoc._inference.patterns.cases import Cases, Data
from localassoc._inference.patterns.effort import products
from localassoc._inference.progress import ProgressBar

# In all the tables together.
MOST_CELLS = 2**25
# Counting into a table this small is as quick as into any.
_SMALL_TABLE = 2**16


def table_cells(data: Data, most: int, slots: Sequence[int] | None = None) -> float:
    """The cells in the tables of every set of up to `most` columns."""
    return 2 * data.n_strata * float(products(slots or data.slots, most).sum())


def column_tables(data: Data, most: int) -> Iterator[tuple[tuple[int, ...], Cases]]:
    """Every set of up to `most` columns, with the occupied cells of its table."""
    groups = _groups(data, most)
    wide = [sum(some, ()) for some in combinations(groups, min(most, len(groups)))]
    tables = data.tables(wide) if data.rows is None else _counted(data, data.rows, wide)
    seen = set()
    for columns, table in zip(wide, tables, strict=True):
        for length in range(1, most + 1):
            for some in combinations(columns, length):
                if some not in seen:
                    seen.add(some)
                    kept = [0, *(1 + columns.index(one) for one in some), table.ndim - 1]
                    yield some, Cases.of_table(np.einsum(table, range(table.ndim), kept))


def _groups(data: Data, most: int) -> list[tuple[int, ...]]:
    """Neighbouring columns that are counted as one, since a few wide tables take fewer passes."""
    widest = (_SMALL_TABLE / 2 / data.n_strata) ** (1 / most)
    groups: list[tuple[int, ...]] = []
    sizes: list[int] = []
    for column, slots in enumerate(data.slots):
        if groups and sizes[-1] * slots <= widest:
            groups[-1] += (column,)
            sizes[-1] *= slots
        else:
            groups.append((column,))
            sizes.append(slots)
    if table_cells(data, most, sizes) <= MOST_CELLS:
        return groups
    return [(column,) for column in range(len(data.slots))]


def _counted(data: Data, rows: Cases, wanted: Sequence[tuple[int, ...]]) -> Iterator[Ints]:
    without = rows.cases - rows.events
    single = rows.cases.max() == 1
    strata = rows.strata.astype(np.int32)
    with ProgressBar("Counting", len(wanted)) as bar:
        for columns in wanted:
            shape = data.n_strata, *(data.slots[column] for column in columns)
            keys, size = strata.copy(), math.prod(shape)
            for column in columns:
                keys *= data.slots[column]
                keys += rows.codes[column]
            if single:
                table = np.bincount(2 * keys + rows.events, minlength=2 * size)
            else:
                table = np.stack(
                    [np.bincount(keys, own, size) for own in (without, rows.events)], 1
                )
            yield table.astype(np.int64).reshape(*shape, 2)
            bar.advance()
