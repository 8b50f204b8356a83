"""The kinds of plot: their options, and which results each can show."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, get_args

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localassoc._document.words import listing
from localassoc._errors import InputError, unknown
from localassoc._options import PlotKind, choose, whole_number
from localassoc._plots import captions
from localassoc._plots.association import draw_association
from localassoc._plots.canvas import Canvas
from localassoc._plots.cells import draw_cells
from localassoc._plots.heatmap import draw_heatmap
from localassoc._plots.legend import ColourBar
from localassoc._plots.mosaic import draw_mosaic
from localassoc._plots.screen import draw_screen
from localassoc._plots.screen_map import draw_map
from localassoc._records.association import Findings
from localassoc._records.screen import ScreenFindings
from localassoc._text import plural

_DRAW: dict[str, Callable[..., tuple[list[Artist], str]]] = {
    "heatmap": draw_heatmap,
    "mosaic": draw_mosaic,
    "association": draw_association,
    "cells": draw_cells,
}
# The most levels of one variable, and the most cells.
_LIMITS = {"heatmap": (120, 10_000), "mosaic": (40, 1_000), "association": (40, 1_000)}
_MOST_VARIABLES = 4


def plot_findings(
    findings: Findings, kind: str, *, ax: Axes | None = None, **options: Any
) -> Figure:
    """Draw a result on `ax`, or on a new figure."""
    kind = choose("plot kind", kind, PlotKind)
    if obstacle := _obstacle(findings, kind):
        able = [repr(other) for other in get_args(PlotKind) if not _obstacle(findings, other)]
        raise InputError(
            f"The {kind!r} plot cannot show this result: {obstacle}. {listing(able)} can: use "
            f"plot({able[0]}) (--plot-kind {able[0][1:-1]})."
        )
    own = list(inspect.signature(_DRAW[kind]).parameters)[3:]
    options = checked(options, [*own, "title", "caption", "limit"], f"the {kind!r} plot")
    least = findings.measure.neutral if findings.measure.has_neutral else 0
    if options.get("limit", math.inf) <= least:
        raise InputError(
            f"limit is the value that gets the strongest colour, so it must be above "
            f"{least:g}, not {options['limit']!r}."
        )
    return draw_findings(Canvas(ax), findings, kind, **options)


def plot_screen(
    found: ScreenFindings, kind: str | None = None, *, ax: Axes | None = None, **options: Any
) -> Figure:
    """Draw the top of a screen's ranking, or its map, on `ax` or on a new figure."""
    kind = choose("kind of plot", "ranking" if kind is None else kind, Literal["ranking", "map"])
    options = checked(options, ["top", "title", "caption"], "a screen's plot")
    return (draw_map if kind == "map" else draw_screen)(Canvas(ax), found, **options)


def draw_findings(
    canvas: Canvas,
    findings: Findings,
    kind: str,
    title: str | None = None,
    caption: str | None = None,
    limit: float | None = None,
    **options: Any,
) -> Figure:
    """Draw a result on a canvas, with options that are known to be good."""
    scale = findings.scale(limit)
    key, reading = _DRAW[kind](canvas, findings, scale, **options)
    bar = ColourBar(scale, scale.title)
    return canvas.finish(
        findings.title if title is None else title,
        bar if findings.measure.has_neutral else replace(bar, ends=("", "")),
        key,
        captions.caption(findings, reading) if caption is None else caption,
    )


def default_kind(findings: Findings) -> PlotKind:
    """The heatmap where it is readable, and otherwise the strongest cells."""
    readable = (
        not _obstacle(findings, "heatmap")
        and max(findings.shape) <= 40
        and len(findings.count) <= min(1_200, 10 * len(findings.listed))
        and math.prod(findings.shape[2:]) <= 24
    )
    return "heatmap" if readable else "cells"


def checked(options: dict[str, Any], names: list[str], what: str) -> dict[str, Any]:
    """The options that are not None, if each is known and of the right type."""
    for name in options:
        if name not in names:
            raise unknown(f"option of {what}:", name, names)
    options = {name: value for name, value in options.items() if value is not None}
    for name, value in options.items():
        if name == "top":
            options[name] = whole_number(name, value, 1)
        elif name in ("title", "caption") and not isinstance(value, str):
            raise InputError(f'{name} must be text, or "" for none, not {value!r}.')
        elif name == "annotate" and not isinstance(value, bool):
            raise InputError(f"annotate must be True or False, not {value!r}.")
        elif name == "limit" and not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"limit must be a finite number, not {value!r}.")
    return options


def _obstacle(findings: Findings, kind: str) -> str | None:
    """Why this kind cannot show the result, if it cannot."""
    if kind not in _LIMITS:
        return None
    if not findings.is_one_table:
        return f"its {findings.noun}s make no one table"
    (most_levels, most_cells), shape = _LIMITS[kind], findings.shape
    if len(shape) > _MOST_VARIABLES:
        return f"it has {len(shape)} variables, and the most is {_MOST_VARIABLES}"
    if math.prod(shape) > most_cells:
        return f"it has {plural(math.prod(shape), 'cell')}, and the most is {most_cells:,}"
    if max(shape) > most_levels:
        name = findings.columns[shape.index(max(shape))]
        return f"{name!r} has {max(shape):,} levels, and the most is {most_levels}"
    return None
