"""From any data to a table of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import polars as pl

from localassoc._arrays import Counts, Ints
from localassoc._errors import InputError, quoted, warn
from localassoc._input.columns import resolve_columns
from localassoc._input.counting import CASES, Counted, CountQuery, check_cell_count, count_rows
from localassoc._input.engines import EngineSource
from localassoc._input.hints import (
    warn_of_crosstab,
    warn_of_header,
    warn_of_totals,
    warn_of_unused_counts,
)
from localassoc._input.labels import Labels, label_column
from localassoc._input.opening import choose_columns, open_source
from localassoc._input.rare_levels import merge_rare_levels
from localassoc._input.source import Source, no_rows
from localassoc._options import Column, Missing
from localassoc._options.data import Counting
from localassoc._options.option import checked_options
from localassoc._options.signature import takes
from localassoc._table import Bins, Levels, Table, to_level
from localassoc._table.cells import cell_codes, cell_keys
from localassoc._table.levels import MISSING_LABEL
from localassoc._table.table import MAX_CELLS, keep_columns
from localassoc._text import plural


@takes(Counting)
def tabulate(
    data: Any, columns: Sequence[Column] | Column | None = None, **counting: Unpack[Counting]
) -> Table:
    """Count the cases in each combination of levels.

    Parameters
    ----------
    data : path, dict, data frame or Table
        A path, a dict of columns, a `Table`, or a frame: pandas, Polars, PyArrow, DuckDB, Dask or
        Spark. Lazy frames are counted by their own engine.
    columns : list, optional
        Names or 0-based positions. By default, every column but the weights.
    {options}

    Returns
    -------
    Table
        The counts, which every analysis takes in place of the rows.

    Examples
    --------
    >>> import localassoc as la
    >>> data = {"smoker": ["no", "no", "yes", "yes"], "age": [25, 60, 31, 38], "n": [4, 3, 2, 1]}
    >>> table = la.tabulate(data, weights="n", bins={"age": [18, 40, 65]})
    >>> table.levels["age"]
    ('[18,40]', '(40,65]')
    >>> table.counts.tolist()
    [[4, 3], [3, 0]]
    """
    return count_table(data, columns, counting)


def count_table(data: Any, columns: Any, options: Mapping[str, Any]) -> Table:
    """`tabulate`, given a mapping that holds any of the `Counting` options."""
    options = checked_options(Counting, options)
    weights, bins, missing, pool_below = (
        options[k] for k in ("weights", "bins", "missing", "pool_below")
    )
    if isinstance(data, Table):
        table = _from_table(data, columns, weights is not None or bool(bins), missing)
    else:
        source = open_source(data)
        names, weights = choose_columns(source, columns, weights)
        table = _from_source(
            source, CountQuery(names, weights, _specs(source, names, bins)), missing
        )
    return table if pool_below is None else merge_rare_levels(table, pool_below)


def _from_table(table: Table, columns: Any, needs_rows: bool, missing: Missing) -> Table:
    if needs_rows or (missing == "level" and table.n_dropped):
        raise InputError(
            "A Table is already counted, so weights, bins and missing cannot change it. "
            "Pass them to the tabulate() call that reads the rows."
        )
    if columns is not None:
        names = resolve_columns(table.columns, columns)
        if not names:
            raise InputError(f"No columns were chosen. Choose from {quoted(table.columns)}.")
        if len(names) < len(table.columns) and table.n_dropped:
            # Counting these columns in the file would keep cases that the others dropped.
            table = replace(table, origin=table.origin.without_file())
        table = keep_columns(table, names)
    if missing == "error" and (table.n_dropped or any(None in axis for axis in table.levels)):
        raise InputError('This Table was counted from data with missing values (missing="error").')
    return table


def _specs(
    source: Source, columns: Sequence[str], bins: Mapping[Any, Any] | None
) -> dict[str, Any]:
    if not bins:
        return {}
    from localassoc._input.binning import check_spec

    names = resolve_columns(source.names, list(bins), "column to bin")
    for name in names:
        if name not in columns:
            raise InputError(
                f"There are bins for {name!r}, which is not among the columns analysed "
                f"({quoted(columns)}). Add it to them, or remove its bins."
            )
    return {name: check_spec(name, spec) for name, spec in zip(names, bins.values(), strict=True)}


def _from_source(source: Source, query: CountQuery, missing: Missing) -> Table:
    counted = source.count(query) if isinstance(source, EngineSource) else count_rows(source, query)
    frame = counted.frame
    cases = frame[CASES].to_numpy() if CASES in frame.columns else None
    labels = {
        name: _bin_labels(source, name, frame[key], counted.bins[name], cases)
        if name in counted.bins
        else label_column(source, name, frame[key], cases)
        for name, key in query.keys.items()
    }
    if cases is not None and query.weights is not None and source.origin.count_column is None:
        for name, one in labels.items():
            warn_of_totals(source, name, one, cases)
    if missing == "error":
        _refuse_missing(source, query, counted, labels, cases)
    elif missing == "level":
        labels = {name: _with_missing_level(source, name, one) for name, one in labels.items()}
    levels = Levels(query.columns, [one.levels for one in labels.values()])
    codes = [one.codes for one in labels.values()]
    n_dropped = 0.0
    gaps = [column < 0 for column in codes if len(column) and column.min() < 0]
    if gaps:
        dropped = np.logical_or.reduce(gaps)
        n_dropped = float(dropped.sum() if cases is None else cases[dropped].sum())
        codes = [column[~dropped] for column in codes]
        cases = None if cases is None else cases[~dropped]
    if not len(codes[0]) or (cases is not None and not cases.any()):
        raise _no_rows(query, labels, len(frame), n_dropped)
    table = Table(
        levels,
        *_cells(codes, cases, [len(axis) for axis in levels]),
        n_dropped=int(n_dropped) if n_dropped.is_integer() else n_dropped,
        bins=dict(counted.bins),
        ordered=frozenset(name for name, one in labels.items() if one.ordered),
        unit=source.unit,
        origin=source.origin.with_options(
            weights=query.weights,
            missing=missing,
            bins={
                name: _edges_of(spec) if isinstance(spec, Bins) else spec
                for name, spec in query.bins.items()
            },
        ),
    )
    check_cell_count(len(table.values), query, lambda name: len(levels[name]))
    warn_of_header(source, table)
    warn_of_crosstab(source, table)
    warn_of_unused_counts(source, table)
    table = replace(
        table,
        notes=tuple(dict.fromkeys(source.remarks.notes)),
        warnings=tuple(warn(warning) for warning in dict.fromkeys(source.remarks.warnings)),
    )
    if not query.bins:
        return table
    from localassoc._input.binning import finish_bins

    return finish_bins(table, query.bins)


def _edges_of(bins: Bins) -> list[Any]:
    """Bins that were reused, as the list of edges that would make them again."""
    from localassoc._input.binning.dates import to_moment

    return [
        to_level(edge if bins.kind == "number" or np.isinf(edge) else to_moment(edge, bins.kind))
        for edge in bins.edges
    ]


def _cells(codes: list[Ints], cases: Counts | None, shape: list[int]) -> tuple[Ints, Counts]:
    """Merge rows into cells where there is a faster way than the table's own."""
    rows = np.stack(codes).T
    size = np.prod(shape, dtype=np.float64)
    if size <= len(rows):
        counts = np.bincount(cell_keys(rows, shape), cases)
        return cell_codes(np.arange(len(counts)), shape), counts
    if cases is None and size <= MAX_CELLS:
        keys, counts = np.unique(cell_keys(rows, shape), return_counts=True)
        return cell_codes(keys, shape), counts
    return rows, np.ones(len(rows)) if cases is None else cases


def _bin_labels(
    source: Source, name: str, numbers: pl.Series, bins: Bins, cases: Counts | None
) -> Labels:
    outside = (numbers == -1).fill_null(False).to_numpy()
    total = outside.sum() if cases is None else cases[outside].sum()
    if total:
        source.remarks.warnings.append(
            f"Column {name!r} has {plural(total, 'case')} outside its bins, {bins.labels[0]} to "
            f"{bins.labels[-1]}, counted as missing. Widen the edges to keep them."
        )
    codes = numbers.cast(pl.Float64).fill_nan(None).fill_null(-1).cast(pl.Int64).to_numpy()
    return Labels(bins.labels, codes, ordered=True)


def _with_missing_level(source: Source, name: str, labels: Labels) -> Labels:
    gaps = labels.codes < 0
    if not gaps.any():
        return labels
    if MISSING_LABEL in labels.levels:
        source.remarks.warnings.append(
            f"Column {name!r} has both missing values and a level called {MISSING_LABEL!r}. They "
            "are counted apart but print alike; rename that level."
        )
    codes = np.where(gaps, len(labels.levels), labels.codes)
    return Labels((*labels.levels, None), codes, labels.ordered)


def _refuse_missing(
    source: Source,
    query: CountQuery,
    counted: Counted,
    labels: Mapping[str, Labels],
    cases: Counts | None,
) -> None:
    for name, key in query.keys.items():
        gaps = np.flatnonzero((labels[name].codes < 0) & (True if cases is None else cases > 0))
        if len(gaps):
            stored = counted.frame[key][int(gaps[0])]
            if name in counted.bins and stored == -1:
                problem = f"Column {name!r} has a value outside its bins"
            else:
                problem = f"{source.place(name, stored)} has a missing value"
            total = len(gaps) if cases is None else cases[gaps].sum()
            raise InputError(
                f"{problem} ({plural(total, 'case')} in all). Correct the data, or use "
                'missing="drop" or "level" (--missing).'
            )


def _no_rows(
    query: CountQuery, labels: Mapping[str, Labels], rows: int, dropped: float
) -> InputError:
    if not rows:
        return no_rows()
    if not dropped:
        return InputError(
            f"No cases are left: every weight in {query.weights!r} is 0. Check that it is the "
            "column of counts."
        )
    worst = max(labels, key=lambda name: np.count_nonzero(labels[name].codes < 0))
    outside = " (or outside its bins)" if worst in query.bins else ""
    return InputError(
        f"No rows are left: each has a missing value{outside}, most often in {worst!r}. Leave "
        'that column out, or count missing as a level with missing="level" (--missing level).'
    )
