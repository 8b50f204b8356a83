"""Folding together the patterns that say nearly the same."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from localassoc._arrays import Bools, Floats, Ints
from localassoc._inference.patterns.cases import Cases, Data, Found, parts_of
from localassoc._inference.patterns.tables import MOST_CELLS

# Two patterns cover nearly the same cases if this share of those in either are in both.
NEARLY = 0.7
MOST_COMPARED = 200
_BLOCK = 2**15


def fold(found: Found, conditions: Ints, data: Data, above: Bools) -> Ints:
    """For each pattern, the first that stands for it, which may be itself.

    One stands for a later one that goes the same way, and either covers nearly the same cases or
    only cuts the same columns elsewhere. Beyond `MOST_COMPARED`, only the cuts are compared.
    """
    parts = [parts_of(pattern, conditions) for pattern in found["pattern"]]
    sizes = found["size"][:MOST_COMPARED].astype(np.float64)
    if data.rows is None:
        both = _both_by_tables(parts[:MOST_COMPARED], sizes, data)
    else:
        both = _both(parts[:MOST_COMPARED], data.rows)
    near = both >= NEARLY * (sizes[:, None] + sizes - both)
    heads = np.arange(len(found))
    on_columns: dict[tuple[int, ...], list[int]] = {}
    for at, own in enumerate(parts):
        same = on_columns.setdefault(tuple(own[:, 0].tolist()), [])
        like = [other for other in same if _ranges_overlap(own, parts[other])]
        if at < MOST_COMPARED:
            like += np.flatnonzero(near[at, :at] & (heads[:at] == np.arange(at))).tolist()
        heads[at] = min((other for other in like if above[other] == above[at]), default=at)
        if heads[at] == at:
            same.append(at)
    return heads


def _ranges_overlap(one: Ints, other: Ints) -> bool:
    return bool(((one[:, 1] <= other[:, 2]) & (other[:, 1] <= one[:, 2])).all())


def _both(parts: Sequence[Ints], rows: Cases) -> Floats:
    """The cases in each pair of patterns."""
    both = np.zeros((len(parts), len(parts)))
    for start in range(0, len(rows.cases) if parts else 0, _BLOCK):
        some = rows.take(np.arange(start, min(start + _BLOCK, len(rows.cases))))
        inside = np.array([some.meeting(own) for own in parts], np.float64)
        both += (inside * some.cases) @ inside.T
    return both


def _both_by_tables(parts: Sequence[Ints], sizes: Floats, data: Data) -> Floats:
    """The same for the pairs whose sizes are near enough, as far as their tables can be held."""
    wanted: dict[tuple[int, ...], list[tuple[int, int]]] = {}
    room = MOST_CELLS
    for later, earlier in sorted(pair[::-1] for pair in combinations(range(len(parts)), 2)):
        if min(sizes[later], sizes[earlier]) < NEARLY * max(sizes[later], sizes[earlier]):
            continue
        columns = tuple(np.union1d(parts[later][:, 0], parts[earlier][:, 0]).tolist())
        cells = 2 * data.n_strata * math.prod(data.slots[column] for column in columns)
        if columns in wanted or cells <= room:
            room -= 0 if columns in wanted else cells
            wanted.setdefault(columns, []).append((later, earlier))
    both = np.zeros((len(parts), len(parts)))
    for columns, table in zip(wanted, data.tables(list(wanted)) if wanted else (), strict=True):
        rows = Cases.of_table(table)
        for later, earlier in wanted[columns]:
            joined = np.vstack([parts[later], parts[earlier]])
            joined[:, 0] = np.searchsorted(columns, joined[:, 0])
            both[later, earlier] = rows.cases[rows.meeting(joined)].sum()
    return both
