"""The mosaic plot of Hartigan and Kleiner (1981), shaded as Friendly (1994) proposed."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy.optimize import isotonic_regression

from localassoc._arrays import Floats
from localassoc._document.scale import Scale
from localassoc._plots.canvas import Canvas
from localassoc._plots.panels import PAGE, corners, variables_of
from localassoc._plots.ticks import Labels, Side
from localassoc._plots.tiles import shade_tiles
from localassoc._records.association import Findings

# The variables split the height and the width in turn, and each is labelled on its own side.
_SIDES: tuple[Side, ...] = ("left", "top", "right", "bottom")
# The room between the tiles and their labels, for the lines that join them.
_MARGIN = 10.0
_X, _Y = 0, 1


def draw_mosaic(canvas: Canvas, findings: Findings, scale: Scale) -> tuple[list[Artist], str]:
    """A tile for each cell, whose area is its count. Strata split first."""
    strata = findings.strata
    axes = sorted(range(len(findings.shape)), key=lambda axis: axis not in strata)
    variables = variables_of(findings, axes)
    cells = np.arange(len(findings.count)).reshape(findings.shape).transpose(axes)
    labels = []
    for depth, variable in enumerate(variables):
        times = cells.shape[depth - 2] if depth >= 2 else 1
        width = min(90, PAGE / times / len(variable.levels))
        made = (
            Labels.for_columns(canvas.fonts, variable.levels, width, slant=False)
            if depth % 2
            else Labels.for_rows(canvas.fonts, variable.levels, 120)
        )
        labels.append(made.repeated(times))
    least = (280, 230) if len(axes) == 2 else (320, 290)
    size = np.array(
        [
            max(least[way], *(1.15 * one.rooms.sum() for one in labels[1 - way :: 2]))
            for way in (0, 1)
        ]
    )
    canvas.resize(*(size + 2 * _MARGIN))
    canvas.bare()
    start, extent, centres = _split(findings.count[cells].astype(np.float64), size)
    for side, variable, made, wanted in zip(_SIDES, variables, labels, centres, strict=False):
        _label(canvas, side, variable.name, made, wanted)

    boxes = corners(start[..., _X], start[..., _Y], extent[..., _X], extent[..., _Y])
    boxes = boxes[np.argsort(cells.ravel())]
    key = shade_tiles(canvas, findings, scale, boxes)
    key += _mark_empty(canvas, findings, scale, boxes.mean(axis=1))
    return key, "The area of each tile is in proportion to its count."


def _split(counts: Floats, size: Floats) -> tuple[Floats, Floats, list[Floats]]:
    """Each tile's corner and extent, and the middles of the bands that each side labels.

    Gaps are added to the tiles' exact proportions rather than cut from them, so that areas stay
    true to the counts.
    """
    shape = counts.shape
    gaps = np.zeros(len(shape))
    for way in (_X, _Y):
        depths = range(len(shape))[1 - way :: 2]
        numbers = np.cumprod([shape[depth] for depth in depths])
        gaps[depths] = np.minimum([6.0, 2.5][: len(depths)], 0.14 * size[way] / numbers)
    # The gaps inside one tile of each depth, across and down.
    inside = np.zeros((len(shape) + 1, 2))
    for depth in reversed(range(len(shape))):
        inside[depth] = inside[depth + 1]
        way = 1 - depth % 2
        inside[depth, way] = shape[depth] * (inside[depth + 1, way] + gaps[depth]) - gaps[depth]

    start, extent, centres = np.full(2, _MARGIN), size - inside[0], []
    for depth, number in enumerate(shape):
        way = 1 - depth % 2
        parts = counts.sum(axis=tuple(range(depth + 1, len(shape))))
        whole = parts.sum(axis=-1, keepdims=True)
        shares = np.divide(parts, whole, out=np.full(parts.shape, 1 / number), where=whole > 0)
        start, extent = (np.repeat(array[..., None, :], number, -2) for array in (start, extent))
        extent[..., way] *= shares
        bands = extent[..., way] + inside[depth + 1, way]
        start[..., way] += np.cumsum(bands + gaps[depth], axis=-1) - bands - gaps[depth]
        # A side labels the bands that touch it.
        touching: Any = (..., (0,), (slice(None), -1), (-1, slice(None), -1))[depth]
        centres.append((start[..., way] + bands / 2)[touching].ravel())
    return start, extent, centres


def _label(canvas: Canvas, side: Side, name: str, labels: Labels, wanted: Floats) -> None:
    """Label one side. A label that must move to make room gets a line to its band."""
    way = _X if side in ("top", "bottom") else _Y
    # The nearest places that keep the labels apart are an isotonic regression.
    packed = np.cumsum(labels.rooms) - labels.rooms / 2
    slack = canvas.size[way] - labels.rooms.sum()
    places = packed + np.clip(isotonic_regression(wanted - packed).x, 0, slack)
    ax: Any = canvas.ax
    if side in _SIDES[2:]:
        ax = ax.secondary_yaxis(1) if way == _Y else ax.secondary_xaxis(0)
        ax.spines[:].set_visible(False)
    labels.draw(canvas, side, places, ax)
    canvas.name_axis("x" if way == _X else "y", name, ax)
    edge, inward = (0, 1) if side in _SIDES[:2] else (canvas.size[1 - way], -1)
    if np.abs(places - wanted).max() > 2:
        lines = np.empty((len(places), 2, 2))
        lines[:, :, way] = np.column_stack([places, wanted])
        lines[:, :, 1 - way] = edge, edge + inward * (_MARGIN - 1.5)
        leaders = LineCollection(list(lines), colors="0.5", linewidths=0.5)
        canvas.ax.add_collection(leaders, autolim=False)


def _mark_empty(canvas: Canvas, findings: Findings, scale: Scale, middles: Floats) -> list[Artist]:
    """A tile with no cases has no area, so a circle stands for it."""
    empty = (findings.count == 0) & (findings.expected > 0)
    if findings.min_count or not empty.any():
        return []
    coloured = findings.significant | (findings.test is None)
    fills = np.where(coloured[:, None], scale.colours(findings.local), 1.0)[empty]
    firm = findings.significant[empty]
    size = min(4.5, max(1.5, 40 / math.sqrt(len(empty))))
    canvas.ax.scatter(
        middles[empty, _X],
        middles[empty, _Y],
        s=size**2,
        c=fills,
        marker="o",
        edgecolors=np.where(firm, "0.1", "0.5").tolist(),
        linewidths=np.where(firm, 0.9, 0.5).tolist(),
        zorder=3,
    )
    return [Line2D([], [], ls="", marker="o", ms=4, mfc="white", mec="0.5", label="No cases")]
