"""Placing edges: where the user said, at equal steps, or in the gaps between values."""

import math
import sys
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from localassoc._errors import InputError
from localassoc._input.binning.dates import to_number
from localassoc._input.binning.summary import Extent
from localassoc._table import Kind


def given_edges(
    name: str, spec: Sequence[float | str], kind: Kind, zone: str | None
) -> list[float]:
    """A checked list of edges on the scale of a column, whose time zone is `zone`."""
    edges = []
    for edge in spec:
        if edge in ("-inf", "inf") or (kind == "number" and not isinstance(edge, str)):
            edges.append(float(edge))
        elif kind == "number" or not isinstance(edge, str):
            holds = "numbers" if kind == "number" else "dates, such as 2020-12-31"
            raise InputError(f"Column {name!r} needs edges that are {holds}, not {edge!r}.")
        else:
            edges.append(_date_edge(name, edge, kind, zone))
    return edges


def _date_edge(name: str, text: str, kind: Kind, zone: str | None) -> float:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is not None:
        if zone is None:
            raise InputError(
                f"The edge {text} has a time zone but column {name!r} has none. Leave it out."
            )
        offset = zone.startswith(("+", "-"))
        clock = datetime.strptime(zone, "%z").tzinfo if offset else ZoneInfo(zone)
        moment = moment.astimezone(clock).replace(tzinfo=None)
    number = to_number(moment, kind)
    if not number.is_integer():
        raise InputError(f"Column {name!r} holds whole days. Give the edge {text} without a time.")
    return number


def equal_steps(extent: Extent, number: int, kind: Kind) -> list[float]:
    """Edges as R's `cut` places them. Infinite values join the outer bins."""
    low, high = extent.finite_low, extent.finite_high
    if low >= high:
        present = sorted({extent.low, extent.high} | ({low} if low == high else set()))
        if len(present) > number:
            del present[1]
        return edges_in_gaps(extent.low, extent.high, present[:-1], present[1:], kind)
    # Halves, because the range of two finite doubles can overflow.
    half = high / 2 - low / 2
    steps = 2 * (low / 2 + np.arange(1, number) * (half / number))
    if kind == "number":
        margin, largest = half / 500, sys.float_info.max
        first = min(extent.low, max(low - margin, -largest), math.nextafter(low, -largest))
        last = max(extent.high, min(high + margin, largest))
    else:
        first, last = extent.low, extent.high
        steps = np.maximum(np.floor(steps), low + 0.5)
    inner = np.unique(steps[(steps > first) & (steps < high)]).tolist()
    return [first, *(inner or [low]), last]


def edges_in_gaps(
    low: float, high: float, below: Sequence[float], above: Sequence[float], kind: Kind
) -> list[float]:
    """Edges from `low` to `high` that part each value of `below` from its own in `above`."""
    inner = [round_between(a, b, kind, low) for a, b in zip(below, above, strict=True)]
    if inner and inner[0] == low:
        low = math.nextafter(low, -math.inf)
    return [low, *inner, high]


def round_between(below: float, above: float, kind: Kind, low: float = -math.inf) -> float:
    """The roundest number from `below` to just under `above`; if it can be, not `low` itself."""
    if math.isinf(above):
        return 0.0 if math.isinf(below) else below
    if math.isinf(below):
        below = max(above - 2 * max(abs(above), 1), -sys.float_info.max)
    middle = below / 2 + above / 2
    if kind != "number":
        return max(math.floor(middle), low + 0.5)
    for digits in range(17):
        # Just under the middle, so that the gap from 3 to 4 gives 3.
        edge = float(f"{middle - (above / 2 - below / 2) * 1e-6:.{digits}e}")
        if below <= edge < above and edge > low:
            return edge
    return below
