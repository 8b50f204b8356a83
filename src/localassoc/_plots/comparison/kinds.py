"""Choosing a comparison's plot, and the tables that fit in it."""

from itertools import accumulate
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localassoc._document.blocks import Picture
from localassoc._errors import InputError
from localassoc._options import choose
from localassoc._plots.canvas import Canvas
from localassoc._plots.comparison.bars import by_option, draw_bars
from localassoc._plots.comparison.forest import draw_forest
from localassoc._plots.gallery import Gallery, picture
from localassoc._plots.kinds import checked
from localassoc._records.comparison import ComparisonFindings

_NAMES = {"forest": "Forest plot", "bars": "Stacked bars"}
_PAGE_ROWS, _MOST_ROWS = 45, 200


def plot_comparison(
    found: ComparisonFindings, kind: str | None, *, ax: Axes | None = None, **options: Any
) -> Figure:
    """Draw on `ax`, or on a new figure."""
    if kind is None:
        kind = "forest" if "effect" in options else _kinds(found)[0]
    kind = str(choose("kind of plot", kind, Literal["forest", "bars"]))
    if kind not in _kinds(found):
        raise InputError(
            "A forest plot shows ratios, and this comparison has none. Give event (--event) and "
            "whole counts, or draw kind='bars'."
        )
    own = ["effect"] * (kind == "forest")
    options = checked(options, [*own, "top", "title", "caption"], f"a plot of kind {kind!r}")
    return _draw(Canvas(ax), found, kind, **options)


def comparison_pictures(found: ComparisonFindings) -> list[Picture]:
    """Each plot that the comparison has, for a page."""
    gallery = Gallery()
    return [
        picture(
            _draw(gallery.canvas(), found, kind, title=""),
            _NAMES[kind],
            f"{_NAMES[kind]} of {found.title}. The table has the same figures.",
        )
        for kind in _kinds(found)
    ]


def _kinds(found: ComparisonFindings) -> list[str]:
    return [*["forest"] * any(one.contrasts is not None for one in found.figures), "bars"]


def _draw(
    canvas: Canvas,
    found: ComparisonFindings,
    kind: str,
    top: int | None = None,
    title: str | None = None,
    caption: str | None = None,
    **options: Any,
) -> Figure:
    pairs = [pair for pair in found.pairs if kind == "bars" or pair[1].contrasts is not None]
    each = [(pair[0], one) for pair in pairs for one in by_option(*pair)]
    pairs = [one for _, one in each]
    rows = list(accumulate(len(table.base) + 1 for table, _ in pairs))
    shown = pairs[: top or max(sum(end <= _PAGE_ROWS for end in rows), 1)]
    if rows[len(shown) - 1] > _MOST_ROWS:
        raise InputError(f"A plot holds {_MOST_ROWS} rows, and these tables need more. Lower top.")
    key, reading = (draw_forest if kind == "forest" else draw_bars)(canvas, found, shown, **options)
    if len(shown) < len(pairs):
        reading += f" Shown: the first {len(shown):,} of {len(pairs):,} cross-tables."
    if title is None:
        title = found.title_of(
            [table for table, _ in each[: len(shown)]], of_event=kind == "forest"
        )
    return canvas.finish(title, None, key, reading if caption is None else caption)
