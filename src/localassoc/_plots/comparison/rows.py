"""Rows of groups, under a heading for each table."""

from collections.abc import Mapping, Sequence

from localassoc._document.table import DAGGER
from localassoc._document.words import format_count, label
from localassoc._plots import ranking
from localassoc._plots.canvas import Canvas
from localassoc._records.comparison import (
    SMALL_BASE,
    ComparisonFindings,
    Crosstab,
    Pairs,
    outcome_title,
)


def heading(found: ComparisonFindings, table: Crosstab, of_event: bool) -> str:
    """What tells this table from the others."""
    outcome, by = outcome_title(table, of_event), label(table.by.title)
    if len(found.outcomes) == 1 and not table.outcome.has_options:
        return by
    return outcome if len(found.by) == 1 else f"{outcome} by {by}"


def flagged(base: float) -> str:
    """A base, with a dagger if it is small."""
    return format_count(base) + DAGGER * bool(0 < base < SMALL_BASE)


def of_small_bases(pairs: Pairs) -> str:
    """For a caption."""
    small = any(table.has_small_base for table, _ in pairs)
    return f" {DAGGER} Fewer than {SMALL_BASE} cases." * small


def draw_groups(
    canvas: Canvas,
    names: Sequence[str],
    headings: Sequence[int],
    columns: Mapping[str, Sequence[str]],
) -> None:
    """As `ranking.draw_rows`, with the rows at `headings` in bold, and each under a rule."""
    ranking.draw_rows(canvas, names, columns, striped=False)
    ticks = canvas.ax.get_yticklabels()
    for row in headings:
        style = canvas.fonts.style(ticks[row].get_text(), bold=True)
        ticks[row].set_fontweight(style["fontproperties"].get_weight())
        canvas.ax.axhline(row - 0.5, color="0.85", linewidth=0.6, zorder=0)
