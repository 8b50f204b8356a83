"""From what the user asked for, and a column, to its bins."""

import math
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._errors import InputError
from localassoc._input.binning import summary
from localassoc._input.binning.dates import as_number, kind_of
from localassoc._input.binning.edges import edges_in_gaps, equal_steps, given_edges
from localassoc._input.binning.kmeans import kmeans_cuts, number_of_clusters
from localassoc._input.binning.labels import in_whole_numbers, labelled
from localassoc._input.binning.quantile import quantile_cuts
from localassoc._input.binning.spec import Method, Spec, check_spec, from_edges, method_of
from localassoc._input.binning.summary import Extent, Runs
from localassoc._table import Bins, Kind

# Up to this many rows, every distinct value is brought back from the engine.
EXACT_ROWS = 1_000_000
# MDL chooses its cuts among the edges of this many bins of equal frequency.
MDL_CANDIDATES = 100


def learn_bins(
    frame: nw.LazyFrame[Any],
    specs: Mapping[str, Spec],
    *,
    weights: str | None = None,
    names: Mapping[str, str],
) -> dict[str, Bins]:
    """Bins for columns of floats (without NaN), dates or datetimes, learned inside the engine.

    `names` gives the user's name for each column. For MDL these are the candidate bins, which
    `finish_bins` merges once the table is counted.
    """
    schema = frame.collect_schema()
    kinds = {column: kind_of(schema[column]) for column in specs}
    bins, methods = {}, {}
    for column, spec in specs.items():
        spec = check_spec(names[column], spec)
        if method := method_of(spec):
            methods[column] = method
        else:
            zone = getattr(schema[column], "time_zone", None)
            bins[column] = _known(names[column], spec, kinds[column], zone)
    if weights is not None:
        frame = frame.filter(nw.col(weights) > 0)
    values = {column: as_number(column, kinds[column], frame.implementation) for column in methods}
    for column, extent in (summary.extents(frame, values, weights) if values else {}).items():
        method, kind = methods[column], kinds[column]
        _need_values(names[column], extent)
        if method.name == "width":
            bins[column] = _equal_width(extent, method, kind)
            continue
        weight = nw.lit(1.0) if weights is None else nw.col(weights)
        rows = frame.filter(~nw.col(column).is_null())
        rows = rows.select(x=values[column], w=weight.cast(nw.Float64))
        bins[column] = _between(*_search(rows, extent, method), method, kind)
    return {column: bins[column] for column in specs}


def learn_array(
    values: Floats, spec: Spec, *, weights: Floats | None = None, name: str, kind: Kind = "number"
) -> Bins:
    """Bins for a column in memory, with NaN for missing and dates on the scale of `Bins.edges`."""
    spec = check_spec(name, spec)
    method = method_of(spec)
    if method is None:
        return _known(name, spec, kind, None)
    counted = ~np.isnan(values) if weights is None else ~np.isnan(values) & (weights > 0)
    if not counted.all():
        values, weights = values[counted], None if weights is None else weights[counted]
    extent = summary.extent_of_array(values, weights)
    _need_values(name, extent)
    if method.name == "width":
        return _equal_width(extent, method, kind)
    runs = summary.runs_of_array(values, weights)
    return _between(runs, _cuts(runs, extent, method), method, kind)


def with_whole_labels(frame: nw.LazyFrame[Any], bins: Mapping[str, Bins]) -> dict[str, Bins]:
    """The bins, labelled with whole numbers where their column holds no others."""
    columns = [name for name, one in bins.items() if one.kind == "number" and not one.closed_left]
    found = summary.whole_ranges(frame, columns) if columns else {}
    return {
        name: in_whole_numbers(one, *found[name]) if name in found else one
        for name, one in bins.items()
    }


def number_of_bins(cases: float) -> int:
    """As many bins as leave ten cases a cell when two such columns are crossed, from 2 to 10."""
    return min(max(math.isqrt(int(min(cases, 1e6) / 10 + 1e-9)), 2), 10)


def _known(name: str, spec: Spec, kind: Kind, zone: str | None) -> Bins:
    if isinstance(spec, list):
        return labelled(given_edges(name, spec, kind, zone), "edges", kind)
    if isinstance(spec, str):
        return labelled(given_edges(name, from_edges(name, spec), kind, zone), "from", kind)
    assert isinstance(spec, Bins)
    if spec.kind != kind:
        raise InputError(
            f"The bins given for {name!r} were made for {spec.kind}s, but the column holds "
            f"{kind}s. Convert the column, or give new bins."
        )
    return spec


def _need_values(name: str, extent: Extent) -> None:
    if not extent.rows:
        raise InputError(
            f"Column {name!r} has no values to bin: every row is missing or has no weight. "
            "Leave the column out."
        )


def _equal_width(extent: Extent, method: Method, kind: Kind) -> Bins:
    number = method.number or number_of_bins(extent.cases)
    return labelled(equal_steps(extent, number, kind), method.name, kind)


def _cuts(runs: Runs, extent: Extent, method: Method) -> Ints:
    most = MDL_CANDIDATES if method.name == "mdl" else number_of_bins(extent.cases)
    if method.name == "kmeans":
        return kmeans_cuts(runs, method.number or number_of_clusters(runs, most))
    return quantile_cuts(runs.weight, method.number or most)


def _between(runs: Runs, cuts: Ints, method: Method, kind: Kind) -> Bins:
    below, above = runs.high[cuts - 1].tolist(), runs.low[cuts].tolist()
    edges = edges_in_gaps(float(runs.low[0]), float(runs.high[-1]), below, above, kind)
    return labelled(edges, method.name, kind)


def _search(column: nw.LazyFrame[Any], extent: Extent, method: Method) -> tuple[Runs, Ints]:
    """Runs and the cuts among them, opening runs until each cut lies between single values."""
    if extent.rows <= EXACT_ROWS:
        runs = summary.distinct_runs(column)
    else:
        runs = summary.first_runs(column, extent)
    while True:
        cuts = _cuts(runs, extent, method)
        beside = np.union1d(cuts - 1, cuts)
        wanted = beside[runs.low[beside] < runs.high[beside]]
        opened = summary.open_runs(column, runs, wanted) if len(wanted) else runs
        if len(opened.low) <= len(runs.low):
            return runs, cuts
        runs = opened
