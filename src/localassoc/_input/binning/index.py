"""The bin that each value falls in."""

import math

import narwhals.stable.v2 as nw
import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._input.binning.dates import as_number, to_moment
from localassoc._table import Bins

# Up to here, one comparison for each edge beats a search for each value.
_FEW_EDGES = 32
_SLOTS = 2**15


def bin_index(column: str, bins: Bins, engine: nw.Implementation) -> nw.Expr:
    """Each row's bin, from 0: null where the value is missing, and -1 outside the edges."""
    value, kind = nw.col(column), bins.kind
    if kind == "datetime" and engine.is_spark_like():
        # Spark would read an edge on the driver's clock, and the column on its session's.
        value, kind = as_number(column, kind, engine), "number"
    elif kind == "datetime":
        value = value.dt.replace_time_zone(None).cast(nw.Datetime("us"))
    low, *inner, high = (
        edge if kind == "number" or math.isinf(edge) else to_moment(edge, kind)
        for edge in bins.edges
    )
    # Comparisons are exact on every engine, which dividing by a bin's width is not.
    above = (value >= edge if bins.closed_left else value > edge for edge in inner)
    terms = [one.fill_null(False).cast(nw.Int16) for one in above]
    if low != -math.inf:
        terms.insert(0, (value >= low).fill_null(False).cast(nw.Int16))
    else:
        terms.insert(0, (~value.is_null()).cast(nw.Int16))
    if high != math.inf:
        terms.append((value > high).fill_null(False).cast(nw.Int16) * -len(terms))
    # Added in pairs, since engines limit how deeply an expression may nest.
    while len(terms) > 1:
        pairs = [a + b for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
    return nw.when(~value.is_null()).then(terms[0] - 1).alias(column)


def bin_codes(values: Floats, bins: Bins) -> Ints:
    """Each value's bin, from 0; -1 for NaN and outside the edges."""
    low, *inner, high = bins.edges
    if bins.closed_left:
        inner = [math.nextafter(edge, -math.inf) for edge in inner]
    if len(inner) <= _FEW_EDGES:
        few = np.zeros(len(values), dtype=np.int8)
        for edge in inner:
            few += values > edge
        codes = few.astype(np.int64)
    else:
        codes = edges_below(values, np.array(inner))
    codes[~((values >= low) & (values <= high))] = -1
    return codes


def edges_below(values: Floats, edges: Floats) -> Ints:
    """`np.searchsorted(edges, values)`, several times faster on many values in no order.

    Values are sent to equal slots by arithmetic, and only those that share a slot with an edge
    are searched for. Edges go through the same arithmetic, so rounding cannot misplace a value.
    """
    low, high = (float(edges[0]), float(edges[-1])) if len(edges) else (0.0, 0.0)
    if len(values) < _SLOTS or not 1e-300 < high - low < math.inf:
        return np.searchsorted(edges, values).astype(np.int64, copy=False)

    def slot(x: Floats) -> Ints:
        # Unlike `clip`, these also give NaN a slot.
        x = np.fmax(x, low)
        np.fmin(x, high, out=x)
        x -= low
        x *= _SLOTS / (high - low)
        return x.astype(np.int64)

    shared = slot(edges)
    lookup = np.searchsorted(shared, np.arange(_SLOTS + 1)).astype(np.int64, copy=False)
    lookup[shared] = -1
    codes = lookup[slot(values)]
    unsure = np.flatnonzero(codes < 0)
    codes[unsure] = np.searchsorted(edges, values[unsure])
    return codes
