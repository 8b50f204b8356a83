"""The overview of a screen."""

import numpy as np
from matplotlib.figure import Figure

from localassoc._document.scale import Scale, round_up
from localassoc._document.words import format_count, format_p, format_value
from localassoc._plots import ranking
from localassoc._plots.canvas import Canvas
from localassoc._plots.legend import ColourBar
from localassoc._records.screen import ScreenFindings


def draw_screen(
    canvas: Canvas,
    found: ScreenFindings,
    top: int = ranking.TOP,
    title: str | None = None,
    caption: str | None = None,
) -> Figure:
    """The `top` combinations in their ranked order, with their effect sizes."""
    ranking.check_top(top)
    shown = found.combinations[:top]
    effects = np.array([one.effect for one in shown])
    noun = found.noun
    columns = {
        "V": [format_value(effect, 2) for effect in effects],
        "N": [format_count(one.n) for one in shown],
        found.adjust.wording("Adj. p"): [
            format_p(one.pvalue_adjusted, one.is_bound) for one in shown
        ],
    }
    names = [one.title for one in shown]
    ranking.draw_rows(canvas, names, columns)
    scale = Scale.of_effects(effects)
    ranking.draw_number_line(canvas, scale.title, 0, 1.04 * round_up(max(effects.max(), 0.1)))
    canvas.ax.hlines(np.arange(len(shown)), 0, effects, colors="0.55", linewidths=0.8, zorder=2)
    significant = np.array([one.significant for one in shown])
    key = ranking.draw_points(canvas, effects, scale.colours(effects), significant, found.adjust)
    if title is None:
        whole = len(shown) == len(found.combinations)
        title = f"Screened {noun}s" if whole else f"Top {len(shown)} screened {noun}s"
    heading, *sentences = found.overview()
    return canvas.finish(
        title,
        ColourBar(scale, scale.title, ("Independent", "Stronger"), from_centre=True),
        key,
        " ".join([f"{heading}.", *sentences]) if caption is None else caption,
    )
