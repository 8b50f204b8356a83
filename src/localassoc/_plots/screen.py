"""The overview of a screen."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from localassoc._document.scale import Scale, round_up
from localassoc._document.words import format_count, format_p, format_value
from localassoc._plots import ranking
from localassoc._plots.canvas import Canvas
from localassoc._plots.legend import ColourBar
from localassoc._records.screen import Combination, ScreenFindings

_NAMED = 3


def draw_screen(
    canvas: Canvas,
    found: ScreenFindings,
    top: int = ranking.TOP,
    title: str | None = None,
    caption: str | None = None,
) -> Figure:
    """The `top` combinations in their ranked order, each with its V and a line to its limit."""
    ranking.check_top(top)
    listed = found.ranked or found.apart
    shown, noun = listed[:top], found.noun
    effects = np.array([one.shown_effect for one in shown])
    columns = {
        "V": [format_value(effect, 2) for effect in effects],
        "N": [format_count(one.n) for one in shown],
        found.adjust.wording("Adj. p"): [
            format_p(one.pvalue_adjusted, one.is_bound) for one in shown
        ],
    }
    names = [one.title + " †" * bool(found.cautions(one)) for one in shown]
    ranking.draw_rows(canvas, names, columns)
    scale = Scale.of_effects(effects)
    ranking.draw_number_line(canvas, scale.title, 0, 1.04 * round_up(max(effects.max(), 0.1)))
    lows = [one.effect_low or 0 for one in shown]
    canvas.ax.hlines(np.arange(len(shown)), lows, effects, colors="0.55", linewidths=0.8, zorder=2)
    significant = np.array([one.significant for one in shown])
    key = ranking.draw_points(canvas, effects, scale.colours(effects), significant, found.adjust)
    if title is None and not found.ranked:
        title = "Pairs in which one column determines the other"
    elif title is None:
        whole = len(shown) == len(listed)
        title = f"Screened {noun}s" if whole else f"Top {len(shown)} screened {noun}s"
    return canvas.finish(
        title,
        ColourBar(scale, scale.title, ("Independent", "Stronger"), from_centre=True),
        key,
        _caption(found, shown) if caption is None else caption,
    )


def _caption(found: ScreenFindings, shown: Sequence[Combination]) -> str:
    heading, *sentences = found.overview()
    if found.is_corrected:
        sentences.append("V is corrected for bias, and each line runs to its lower 95% limit.")
    marked = [
        f"{one.title} {' and '.join(cautions)}"
        for one in shown
        if (cautions := found.cautions(one))
    ]
    relations = [one.relation for one in found.apart if one.relation]
    for opening, items in (("†", marked), ("Listed apart:", relations)):
        if items:
            more = f"; and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
            sentences.append(f"{opening} {'; '.join(items[:_NAMED])}{more}.")
    return " ".join([f"{heading}.", *sentences])
