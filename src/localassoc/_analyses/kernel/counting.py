"""From rows to the grid of counts that a kernel smooths. Nothing later looks at a row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from localassoc._analyses.kernel.record import Axis
from localassoc._core.advice import either, option
from localassoc._core.arrays import Counts, Floats, Ints
from localassoc._core.errors import InputError, quoted
from localassoc._core.options.data import Selecting
from localassoc._core.options.option import with_defaults
from localassoc._core.table import Kind, Level, Origin, Unit, to_level
from localassoc._core.table.table import MAX_CASES
from localassoc._data.bins.edges import nearest_gaps
from localassoc._data.bins.index import edges_below
from localassoc._data.bins.summary import Runs, runs_of_array
from localassoc._data.columns import by_column, expand_columns
from localassoc._data.describe.column import FEW_VALUES, Use, describe_column
from localassoc._data.prepare.prepare import prepare

_FEWEST_CASES = 10
_MOST_LEVELS = 50
# In standard deviations of the normal scores.
MIN_BANDWIDTH, MAX_BANDWIDTH = 0.05, 2.0
# A cell's width in bandwidths. Binning then widens the kernel by under 3%.
_STEP = 0.75
_FEWEST_CELLS = 48


@dataclass(frozen=True, eq=False)
class Grid:
    """Counts of (cells of the first axis, cells of the second)."""

    axes: tuple[Axis, Axis]
    counts: Counts
    n_dropped: int | float
    unit: Unit
    origin: Origin
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def count_grid(
    data: Any, columns: Any, options: Mapping[str, Any], bandwidth: object, categorical: object
) -> Grid:
    """Count the complete cases of two columns on a grid that is finer than the bandwidth.

    `options` holds any of the `Selecting` options.
    """
    prepared = prepare(data, columns, with_defaults(Selecting, options))
    names = prepared.query.columns
    if len(names) != 2:
        raise InputError(
            f"A kernel estimate takes two columns, not {len(names)} ({quoted(names)}). Name two, "
            f"or bin them and use {either('associate()', 'localassoc analyze')}."
        )
    rows = prepared.load()
    widths = _bandwidths(names, bandwidth)
    coded = () if categorical is None else expand_columns(names, categorical, "categorical column")
    described = {
        name: describe_column(rows, name, Use("labels" if name in coded else "numbers"))
        for name in names
    }
    numbers = {name: column.numbers for name, column in described.items() if column.numbers}
    labels = {name: column.labels for name, column in described.items() if column.labels}
    kept, n_dropped = rows.complete_cases(
        [np.isnan(values) for values, _ in numbers.values()]
        + [labelled.codes < 0 for labelled in labels.values()]
    )
    weights = None if rows.weights is None else rows.weights[kept]
    n = len(rows) - n_dropped if weights is None else float(weights.sum())
    if not _FEWEST_CASES <= n < MAX_CASES:
        raise InputError(
            f"A kernel estimate needs from {_FEWEST_CASES} to {MAX_CASES:.0e} cases with both "
            f"values, and there are {n:,g}. "
            + ("Use associate() with bins." if weights is None else "Weights count as cases.")
        )

    placed = {
        n: _categorical_axis(n, labelled.levels, labelled.codes[kept])
        for n, labelled in labels.items()
    }
    runs = {name: runs_of_array(values[kept], weights) for name, (values, _) in numbers.items()}
    for name, (values, kind) in numbers.items():
        if len(distinct := runs[name].low) <= 2 and kind == "number":
            codes = (values[kept] > distinct[0]).astype(np.int64)
            placed[name] = _categorical_axis(name, [to_level(value) for value in distinct], codes)
    for name in names:
        size = len(placed[name][0] if name in placed else runs[name].low)
        if size > _MOST_LEVELS and name in labels and name not in coded:
            # Most likely numbers with a stray word. Reading them as numbers names the word.
            rows.numbers(name)
        _check_size(name, size, continuous=name not in placed)
    if len(placed) == 2:
        raise InputError(
            f"Neither {names[0]!r} nor {names[1]!r} is continuous, so there is nothing to smooth. "
            f"Use {either('associate()', 'localassoc analyze')}, or correct any text in the column "
            "that should be numbers."
        )

    automatic = automatic_bandwidth(n, next((len(axis) for axis, _ in placed.values()), None))
    notes = []
    for name in [name for name in names if name not in placed]:
        values, kind = numbers[name]
        width = widths.get(name, automatic)
        placed[name] = continuous_axis(name, values[kept], runs[name], width, kind)
        if len(runs[name].low) <= FEW_VALUES:
            notes.append(
                f"{name!r} has only {len(runs[name].low)} values, which were smoothed in their "
                f"order. If they are codes, pass {option('categorical', name)}."
            )
    (first, row), (second, column) = (placed[name] for name in names)
    counts: Counts = np.bincount(row * len(second) + column, weights, len(first) * len(second))
    if rows.unit == "cases":
        counts = counts.astype(np.int64)
    read_notes, warnings = rows.remarks()
    return Grid(
        axes=(first, second),
        counts=counts.reshape(len(first), len(second)),
        n_dropped=n_dropped,
        unit=rows.unit,
        origin=prepared.origin,
        notes=(*read_notes, *notes),
        warnings=warnings,
    )


def automatic_bandwidth(n: float, n_levels: int | None) -> float:
    """The bandwidth for two continuous variables, or for one against `n_levels` levels.

    It depends on the margins alone, so that every permuted data set would be given the same one.
    """
    width = 0.8 * n ** (-1 / 6) if n_levels is None else 0.9 * (n / n_levels) ** (-1 / 5)
    return max(float(f"{width:.3g}"), MIN_BANDWIDTH)


def continuous_axis(
    name: str, values: Floats, runs: Runs, bandwidth: float, kind: Kind
) -> tuple[Axis, Ints]:
    """The axis and each value's cell. Equal values share a cell, and no cell is empty.

    PMI does not change when an axis is stretched, so a continuous variable is smoothed on its
    normal scores. There it has no skew, no outliers and no edges, and one bandwidth suits all of
    it.
    """
    total = np.cumsum(runs.weight)
    n = total[-1]
    reach = -float(ndtri(max(1 / n, 1e-6)))
    cells = max(math.ceil(2 * reach / (_STEP * bandwidth)), _FEWEST_CELLS)
    targets = n * ndtr(np.linspace(-reach, reach, cells + 1)[1:-1])
    bounds = np.union1d([0, len(total)], nearest_gaps(runs.weight, total, targets))
    if len(bounds) == 2:
        bounds = np.array([0, 1, len(total)])
    first, last = bounds[:-1], bounds[1:] - 1
    share = np.concatenate([[0], total[last]]) / n
    density = np.exp(-(ndtri(share) ** 2) / 2) / math.sqrt(2 * math.pi)
    median = np.searchsorted(total, n * (share[:-1] + share[1:]) / 2 * (1 - 1e-12))
    axis = Axis(
        name,
        bandwidth=bandwidth,
        kind=kind,
        middle=runs.low[np.clip(median, first, last)],
        low=runs.low[first],
        high=runs.low[last],
        score=-np.diff(density) / np.maximum(np.diff(share), 1e-300),
    )
    return axis, edges_below(values, axis.high[:-1])


def _categorical_axis(name: str, levels: Sequence[Level], codes: Ints) -> tuple[Axis, Ints]:
    """The axis of the levels that occur, and each case's place on it."""
    occurs = np.bincount(codes, minlength=len(levels)) > 0
    kept = tuple(level for level, keep in zip(levels, occurs, strict=True) if keep)
    return Axis(name, kept), (np.cumsum(occurs) - 1)[codes]


def _check_size(name: str, size: int, *, continuous: bool) -> None:
    if size < 2:
        raise InputError(
            f"Column {name!r} has one value among the complete cases, so nothing can be "
            "associated with it. Choose another column."
        )
    if size > _MOST_LEVELS and not continuous:
        raise InputError(
            f"Column {name!r} is categorical, with {size:,} levels; a kernel estimate takes at "
            f"most {_MOST_LEVELS}. Merge some levels."
        )


def _bandwidths(names: tuple[str, ...], bandwidth: object) -> dict[str, float]:
    """The bandwidths that the user set, by column."""
    if isinstance(bandwidth, Mapping):
        given = by_column(names, bandwidth, "column in bandwidth")
    elif isinstance(bandwidth, Iterable) and len(pair := list(bandwidth)) == 2:
        given = dict(zip(names, pair, strict=True))
    else:
        given = dict.fromkeys(names, bandwidth)
    for width in given.values():
        if width is not None and not (
            isinstance(width, Real) and MIN_BANDWIDTH <= float(width) <= MAX_BANDWIDTH
        ):
            raise InputError(
                f"A bandwidth must lie between {MIN_BANDWIDTH} and {MAX_BANDWIDTH:g}, such as 0.3, "
                f"not {width!r}. It is in standard deviations of the normal scores, and not in "
                "the column's own units."
            )
    return {name: float(width) for name, width in given.items() if width is not None}
