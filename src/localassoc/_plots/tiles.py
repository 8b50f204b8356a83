"""Rectangles shaded by a result's own test, for the mosaic and the association plot."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from localassoc._arrays import Floats
from localassoc._document.scale import Scale
from localassoc._plots import captions
from localassoc._plots.canvas import Canvas
from localassoc._records.association import Findings

_FIRM: dict[str, Any] = {"edgecolor": "0.1", "linewidth": 0.9}
_FAINT: dict[str, Any] = {"edgecolor": "0.5", "linewidth": 0.5}
_DASHED: dict[str, Any] = {**_FAINT, "linestyle": (0, (4, 3))}
_GREY = (0.92, 0.92, 0.92, 1.0)


def shade_tiles(canvas: Canvas, findings: Findings, scale: Scale, boxes: Floats) -> list[Artist]:
    """Draw each cell's rectangle; once tested, only significant ones in colour. Gives the key."""
    possible = ~np.isnan(findings.local)
    listed = possible & (findings.cases >= findings.min_count)
    colours = scale.colours(findings.local)
    layers = [("cells", listed, colours, _FAINT)]
    key: list[Artist] = []
    if findings.test:
        layers = [
            ("others", listed & ~findings.significant, np.full_like(colours, _GREY), _DASHED),
            ("significant", listed & findings.significant, colours, _FIRM),
        ]
        name = captions.significant(findings.test.adjust)
        key = [
            Patch(facecolor=tuple(scale.colours_at(np.array(0.5))), **_FIRM, label=name),
            Patch(facecolor=_GREY, **_DASHED, label="Not significant"),
        ]
    if (possible & ~listed).any():
        layers.insert(0, ("unlisted", possible & ~listed, np.ones_like(colours), _FAINT))
        key.append(Patch(facecolor="white", **_FAINT, label=captions.unlisted(findings)))
    for name, cells, fills, look in layers:
        tiles = PolyCollection(list(boxes[cells]), facecolors=fills[cells], gid=name, **look)
        tiles.set(clip_on=False, in_layout=False)
        canvas.ax.add_collection(tiles, autolim=False)
    return key
