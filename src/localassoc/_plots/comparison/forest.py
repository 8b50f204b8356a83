"""A forest plot: each group's ratio or difference against the reference, with its interval."""

import numpy as np
from matplotlib.artist import Artist

from localassoc._arrays import Bools, Floats
from localassoc._document.shares import format_effect, format_share, format_table_p, share_decimals
from localassoc._document.words import format_count
from localassoc._options import registered
from localassoc._plots import ranking
from localassoc._plots.canvas import Canvas
from localassoc._plots.comparison import rows
from localassoc._records.comparison import EFFECTS, ComparisonFindings, Pairs
from localassoc._references import uncited
from localassoc._text import capitalised

_INK = "#1b1f24"
# A limit beyond this factor runs off the axis, so that it cannot squeeze the other rows.
_WIDEST = np.log(100)


def draw_forest(
    canvas: Canvas, found: ComparisonFindings, pairs: Pairs, effect: str = "risk_ratio"
) -> tuple[list[Artist], str]:
    """Draw the rows, and give the key and the caption."""
    name, decimals = registered("effect", effect, EFFECTS), share_decimals(found.n)
    effect, index = effect.lower(), list(EFFECTS.values()).index(name)
    lines: list[tuple[str, str, str, str]] = []
    headings: list[int] = []
    values, references = [], []
    for (table, own), heading in zip(pairs, rows.headings(canvas, found, pairs, True), strict=True):
        assert table.event is not None
        assert own.contrasts is not None
        assert own.reference_pvalue is not None
        headings += range(len(lines), len(lines) + len(heading))
        lines += ((line, "", "", "") for line in heading)
        references.append(len(lines) + table.reference)
        values += [*[np.full(3, np.nan)] * len(heading), *own.contrasts[index].T]
        for at, group in enumerate(table.by.labels):
            share = format_share(own.share[0, table.event, at], decimals)
            seen = f"{format_count(table.count[table.event, at])}/{rows.flagged(table.base[at])}"
            estimate, low, high = own.contrasts[index, :, at].tolist()
            text = format_effect(effect, estimate, low, high, decimals)
            p = format_table_p(own.reference_pvalue[at])
            ends = ("Reference", "") if at == table.reference else (text, p)
            lines.append((group, f"{seen} ({share})", *ends))
    names, *texts = zip(*lines, strict=True)
    is_ratio = effect != "risk_difference"
    name = capitalised("adjusted " * bool(found.given) + name)
    titles = "Events/N (%)", f"{name}{'' if is_ratio else ', %'}\n(95% CI)", "p"
    rows.draw_groups(canvas, names, headings, dict(zip(titles, texts, strict=True)))
    with np.errstate(divide="ignore"):
        places = (np.log(values) if is_ratio else 100 * np.array(values)).T
    left, right = _range(places, is_ratio)
    unit = "log scale" if is_ratio else "percentage points"
    ranking.draw_number_line(canvas, f"{name} ({unit})", left, right, log=is_ratio)
    clipped = _draw_intervals(canvas, places, np.isin(range(len(names)), references), left, right)
    wording = found.inference.wording
    assert wording is not None
    caption = (
        f"Lines are 95% confidence intervals, by {wording.contrasts[effect]}. P-values are against "
        f"the reference, by {wording.cells}, and are not adjusted for multiple testing."
    )
    arrows = " An arrow marks an interval that runs off the axis." * clipped
    weighted = " Shares and ratios are weighted, and counts are not." * found.is_weighted
    return [], uncited(caption) + weighted + arrows + rows.of_small_bases(pairs)


def _range(places: Floats, is_ratio: bool) -> tuple[float, float]:
    ends = np.clip(places[1:], -_WIDEST, _WIDEST) if is_ratio else places[1:]
    shown = np.array([0.0, *places[0][np.isfinite(places[0])], *ends[np.isfinite(places[1:])]])
    margin = 0.08 * float(np.ptp(shown)) or 1.0
    return float(shown.min()) - margin, float(shown.max()) + margin


def _draw_intervals(
    canvas: Canvas, places: Floats, is_reference: Bools, left: float, right: float
) -> bool:
    """Gives whether any runs off the axis."""
    ax, (estimate, low, high), y = canvas.ax, places, np.arange(places.shape[1])
    ax.plot([0, 0], [-0.5, len(y) - 0.5], color="0.45", linewidth=0.8, linestyle="--", zorder=1)
    ax.hlines(y, np.clip(low, left, right), np.clip(high, left, right), _INK, linewidth=1.1)
    drawn = np.isfinite(estimate)
    for chosen, x, marker, fill in (
        (drawn & ~is_reference, estimate, "s", _INK),
        (is_reference, estimate, "s", "white"),
        (low < left, np.full(len(y), left), "<", _INK),
        (high > right, np.full(len(y), right), ">", _INK),
    ):
        ax.plot(x[chosen], y[chosen], marker, ms=5, mfc=fill, mec=_INK, mew=0.8, clip_on=False)
    return bool((low < left).any() or (high > right).any())
