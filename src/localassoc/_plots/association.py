"""The association plot of Cohen (1980) and Friendly (1992)."""

import math

import numpy as np
from matplotlib.artist import Artist

from localassoc._document.scale import Scale
from localassoc._document.words import format_value
from localassoc._plots.canvas import Canvas
from localassoc._plots.panels import PAGE, Panels, corners
from localassoc._plots.ticks import Labels
from localassoc._plots.tiles import shade_tiles
from localassoc._records.association import Findings

_GAP = 7.0


def draw_association(canvas: Canvas, findings: Findings, scale: Scale) -> tuple[list[Artist], str]:
    """A bar for each cell, whose area is the count's distance from the expected one."""
    panels = Panels.of(findings)
    count, rows, columns = panels.cells.shape
    root = np.sqrt(findings.expected)[panels.cells]
    excess = (findings.count - findings.expected)[panels.cells]
    residual = np.divide(excess, root, out=np.zeros_like(root), where=root > 0)

    panel_width = min(PAGE - 100, columns * 80) if count == 1 else min(170, columns * 45)
    row_labels = Labels.for_rows(canvas.fonts, panels.rows.levels)
    column_labels = panels.column_labels(canvas.fonts, panel_width / columns + 20)
    wide = root * max(panel_width - columns * _GAP, columns * 6) / root.max(axis=(0, 1)).sum()
    widths = np.maximum(wide.max(axis=(0, 1)) + _GAP, column_labels.rooms)

    down = math.ceil(count / panels.across(widths.sum()))
    above, below = (np.maximum(side, 0).max(axis=(0, 2)) for side in (residual, -residual))
    # Residuals of chance size stay small, so that the plot does not make much of them.
    spread = max((above + below).sum(), 3 * rows)
    unit = max(min(220, 340 / down) - rows * _GAP, 12 * rows) / spread
    half_label = row_labels.rooms / 2
    above, below = (np.maximum(side * unit + _GAP / 2, half_label) for side in (above, below))
    spare = max(0, 150 / down - (above + below).sum()) / rows / 2
    above, below = above + spare, below + spare
    left, top = panels.lay_out(canvas, widths, above + below, (row_labels, column_labels), above)

    base = top + above[:, None]
    start = left[:, :, 0].ravel()
    ends = start + 2, start + widths.sum() - 2
    canvas.ax.hlines(base[:, :, 0].ravel(), *ends, colors="0.55", linewidths=0.5, zorder=0.5)
    boxes = corners(left + (widths - wide) / 2, base, wide, -residual * unit)
    key = shade_tiles(canvas, findings, scale, boxes[np.argsort(panels.cells.ravel())])
    return key, (
        "A bar rises above its line if the count is above the expected one, and its area is the "
        "difference. Its height is the Pearson residual; the tallest is "
        f"{format_value(np.abs(residual).max())}."
    )
