"""Labels for intervals: short, and never the same for two edges."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from localassoc._input.binning.dates import to_moment
from localassoc._table import Bins, Kind

_DIGITS = range(3, 18)


def labelled(edges: Sequence[float], method: str, kind: Kind) -> Bins:
    """The bins between these edges. Edges that the user gave are never rounded."""
    # Adding zero turns -0.0 into 0.0.
    edges = tuple(float(edge) + 0.0 for edge in edges)
    if kind != "number":
        texts = _dates(edges, kind, exact=method in ("edges", "from"))
    elif method in ("edges", "from"):
        texts = [repr(edge).removesuffix(".0") for edge in edges]
    else:
        # Edges between recorded values are shown whole, so that a label says what its bin holds.
        short = method != "width" and all(float(f"{edge:.6g}") == edge for edge in edges[1:-1])
        texts = [_number(edges, index) for index in range(len(edges))]
        if short:
            texts[1:-1] = [repr(edge).removesuffix(".0") for edge in edges[1:-1]]
    if method == "from":
        inner = [f"{low} to <{high}" for low, high in pairwise(texts[1:-1])]
        return Bins(edges, (f"<{texts[1]}", *inner, f"≥{texts[-2]}"), method, kind)
    labels = [f"({low},{high}]" for low, high in pairwise(texts)]
    labels[0] = "[" + labels[0][1:]
    return Bins(edges, tuple(labels), method, kind)


def in_whole_numbers(bins: Bins, least: float, most: float) -> Bins:
    """Bins of whole numbers from `least` to `most`, labelled `19 to 40` in place of `(18,40]`."""
    if bins.kind != "number" or bins.closed_left:
        return bins
    first, *inner, last = bins.edges
    if bins.method == "width":
        # Its outer edges lie a little beyond the values.
        first, last = max(first, least), min(last, most)
    lows = [np.ceil(first), *(np.floor(inner) + 1)]
    labels = []
    for low, high, label in zip(lows, np.floor([*inner, last]), bins.labels, strict=True):
        # Adding zero turns -0.0 into 0.0.
        start, end = f"{low + 0.0:.0f}", f"{high + 0.0:.0f}"
        if math.isinf(low) != math.isinf(high):
            label = f"≤{end}" if math.isinf(low) else f"≥{start}"
        elif -(2**53) < low <= high < 2**53:
            label = start if low == high else f"{start} to {end}"
        labels.append(label)
    return replace(bins, labels=tuple(labels))


def _number(edges: Sequence[float], index: int) -> str:
    """Three digits, or as many more as keep the edge apart from its neighbours."""
    edge = edges[index]
    if math.isinf(edge):
        return str(edge)
    room = min(high - low for low, high in pairwise(edges[max(index - 1, 0) : index + 2]))
    inner = 0 < index < len(edges) - 1
    for digits in _DIGITS:
        if abs(edge) < 1e15:
            digits = max(digits, len(str(int(abs(edge)))))
        text = f"{edge:.{digits}g}"
        shown = float(text)
        # 2007.5 must not read as 2008, which would put that year in the wrong bin.
        crosses = inner and abs(edge) < 1e15 and math.floor(shown) != math.floor(edge)
        if abs(shown - edge) <= room / 20 and not crosses:
            break
    return text


def _dates(edges: Sequence[float], kind: Kind, *, exact: bool) -> list[str]:
    finite = [edge for edge in edges if math.isfinite(edge)]
    room = 0 if exact else min((high - low for low, high in pairwise(finite)), default=0)
    moments = {edge: to_moment(edge, kind) for edge in finite}
    # The width of the text to the day, the minute and the second, with that unit in microseconds.
    width = next(
        (
            width
            for width, unit in ((10, 86_400e6), (16, 60e6), (19, 1e6))
            if all(edge % unit == 0 for edge in finite) or (width > 10 and unit <= room / 20)
        ),
        None,
    )
    texts = {
        edge: moment.isoformat(" ", "microseconds")[:width]
        if isinstance(moment, datetime)
        else moment.isoformat()
        for edge, moment in moments.items()
    }
    return [texts.get(edge, str(edge)) for edge in edges]
