"""Each cell's interval, from a small table of its own.

A cell of a decomposable model depends on the table only through the 2 x ... x 2 table of "this
level or another" on each column. Both kinds of draw collapse exactly, so each cell is drawn from
that small table: its cost does not grow with the table, and neither does its prior.
"""

from itertools import product

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._inference.intervals.draws import BATCH_VALUES, Draws
from localassoc._inference.progress import ProgressBar
from localassoc._models.closed import build_chain, fit_chain
from localassoc._models.fit import fit_batch
from localassoc._models.model import Axes, Model
from localassoc._table import Table
from localassoc._table.cells import cell_keys, look_up

# Past this many columns, a cell's own small table is no longer small.
MAX_COLLAPSED_COLUMNS = 6


def collapsed_tables(table: Table, cells: Ints) -> Counts:
    """Each cell's "this level or another" table, flattened with the cell itself first."""
    n_axes = len(table.shape)
    collapsed = np.empty((len(cells), *[2] * n_axes), dtype=table.values.dtype)
    for others in product((0, 1), repeat=n_axes):
        axes = [axis for axis in range(n_axes) if not others[axis]]
        sizes = [table.shape[axis] for axis in axes]
        keys, groups = np.unique(cell_keys(table.codes[:, axes], sizes), return_inverse=True)
        wanted = cell_keys(cells[:, axes], sizes)
        totals = look_up(keys, np.bincount(groups, table.values), wanted, 0)
        np.moveaxis(collapsed, 0, -1)[others] = totals
    # So far, position 1 on an axis is "any level".
    for axis in range(1, n_axes + 1):
        along = np.moveaxis(collapsed, axis, 0)
        along[1] -= along[0]
    return np.asarray(np.maximum(collapsed, 0)).reshape(len(cells), -1)


def collapsed_intervals(draws: Draws, collapsed: Counts, model: Model, n: int) -> Floats:
    """`Draws.summarise` for cells given by their collapsed tables."""
    assert model.steps is not None
    n_axes = collapsed.shape[1].bit_length() - 1
    # Equal tables get equal intervals, and a sparse table has many of them.
    collapsed, original = np.unique(collapsed, axis=0, return_inverse=True)
    summary = np.empty((4, len(collapsed)))
    generator = np.random.default_rng([draws.seed, 0])
    size = max(1, BATCH_VALUES // (draws.n_resamples * collapsed.shape[1]))
    others = np.indices([2] * n_axes).reshape(n_axes, -1)
    with ProgressBar("Drawing intervals", len(collapsed)) as bar:
        for start in range(0, len(collapsed), size):
            part = collapsed[start : start + size]
            expected = fit_batch(part.reshape(-1, *[2] * n_axes), model).expected
            drawn = draws.tables(generator, draws.weights(part, expected), n, draws.n_resamples)

            def margin_of(axes: Axes, drawn: Floats = drawn) -> Floats:
                inside: Floats = 1.0 * (others[list(axes)] == 0).all(axis=0)
                return drawn @ inside

            null = fit_chain(
                build_chain(model.steps, margin_of), variance=draws.measure.needs_variance
            )
            summary[:, start : start + size] = draws.summarise(draws.local(drawn[..., 0], null))
            bar.advance(len(part))
    each_cell: Floats = summary[:, original.ravel()]
    return each_cell
