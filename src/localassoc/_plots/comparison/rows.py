"""Rows of groups, under a heading for each table."""

from collections.abc import Iterator, Mapping, Sequence

from localassoc._document.table import DAGGER
from localassoc._document.words import format_count, label
from localassoc._plots import ranking
from localassoc._plots.canvas import Canvas
from localassoc._records.comparison import (
    SMALL_BASE,
    ComparisonFindings,
    Pairs,
    outcome_title,
)


def headings(
    canvas: Canvas, found: ComparisonFindings, pairs: Pairs, of_event: bool
) -> Iterator[list[str]]:
    """What tells each table from the one before, in as many rows as a long question needs."""
    before = None
    for table, _ in pairs:
        outcome, by = outcome_title(table, of_event), label(table.by.title)
        if len(found.outcomes) == 1 and not table.outcome.has_options:
            texts = [by]
        elif len(found.by) == 1:
            texts = [outcome]
        else:
            texts = [*[outcome] * (outcome != before), f"by {by}"]
        before = outcome
        wrapped = (canvas.fonts.wrap(text, ranking.LABEL_WIDTH, lines=5) for text in texts)
        yield [line for text in wrapped for line in text.split("\n")]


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
    bold: Sequence[int],
    columns: Mapping[str, Sequence[str]],
) -> None:
    """As `ranking.draw_rows`, with the rows of headings in `bold`, and each under a rule."""
    ranking.draw_rows(canvas, names, columns, striped=False)
    ticks = canvas.ax.get_yticklabels()
    for row in bold:
        style = canvas.fonts.style(ticks[row].get_text(), bold=True)
        ticks[row].set_fontweight(style["fontproperties"].get_weight())
        if row - 1 not in bold:
            canvas.ax.axhline(row - 0.5, color="0.85", linewidth=0.6, zorder=0)
