"""Overlap and clipping, from what a figure really draws."""

from itertools import combinations
from unittest import mock

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Every text that is drawn, with the corners of its box in pixels, turned as it is."""
    seen, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            seen[text] = _corners(text, renderer)

    FigureCanvasAgg(figure)
    with mock.patch.object(Text, "draw", record):
        figure.draw_without_rendering()
    return seen


def _corners(text, renderer):
    box, angle = Text.get_window_extent(text, renderer), text.get_rotation()
    size = box.size
    if angle % 90:
        text.set_rotation(0)
        size = Text.get_window_extent(text, renderer).size
        text.set_rotation(angle)
    turn = np.exp(1j * np.radians(angle if angle % 90 else 0))
    points = turn * (np.array([-1, 1, 1, -1]) * size[0] + np.array([-1, -1, 1, 1]) * size[1] * 1j)
    return np.column_stack([points.real, points.imag]) / 2 + box.get_points().mean(axis=0)


def _overlap(first, second):
    """Two rectangles overlap unless the direction of some edge separates them."""
    for box in (first, second):
        for edge in (box[1] - box[0], box[2] - box[1]):
            a, b = (corners @ edge / np.hypot(*edge) for corners in (first, second))
            if min(a.max() - b.min(), b.max() - a.min()) < 0.5:
                return False
    return True


def faults(figure):
    """What is cut off, what overlaps, and what spills out of its cell."""
    texts = drawn_texts(figure)
    found = [
        f"cut off: {text.get_text()!r}"
        for text, corners in texts.items()
        if (corners < 0).any() or (corners > figure.bbox.size).any()
    ]
    boxes = [(text.get_text(), corners) for text, corners in texts.items()]
    for ax in figure.axes:
        bars = [child for child in ax.child_axes if child.get_label() == "colour bar"]
        boxes += [("the colour bar", bar.bbox.corners()[[0, 1, 3, 2]]) for bar in bars]
        found += _spills(ax, texts)
    low, high = (np.array([end(box, axis=0) for _, box in boxes]) for end in (np.min, np.max))
    near = ((low[:, None] < high) & (low < high[:, None])).all(axis=2)
    return found + [
        f"overlap: {boxes[a][0]!r} and {boxes[b][0]!r}"
        for a, b in combinations(range(len(boxes)), 2)
        if near[a, b] and _overlap(boxes[a][1], boxes[b][1])
    ]


def _spills(ax, texts):
    tiles = [
        ax.transData.transform(path.vertices)
        for collection in ax.collections
        if collection.get_gid() in ("cells", "significant", "others")
        for path in collection.get_paths()
    ]
    if not tiles:
        return []
    low, high = np.min(tiles, axis=1), np.max(tiles, axis=1)
    return [
        f"across a tile's edge: {text.get_text()!r}"
        for text, box in texts.items()
        if ((box.min(0) < high - 1) & (box.max(0) > low + 1)).all(axis=1).any()
        and not ((box.min(0) >= low - 1) & (box.max(0) <= high + 1)).all(axis=1).any()
    ]
