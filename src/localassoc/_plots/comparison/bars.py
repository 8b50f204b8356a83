"""Stacked bars: how each group is shared out among an outcome's levels."""

from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from localassoc._arrays import Floats
from localassoc._document.scale import ink_on
from localassoc._document.shares import format_share, format_table_p
from localassoc._document.table import ABOVE, BELOW, DOUBLE_DAGGER
from localassoc._document.words import label
from localassoc._options.tick_boxes import BASES, TICKED
from localassoc._plots import captions
from localassoc._plots.canvas import Canvas
from localassoc._plots.comparison import rows
from localassoc._plots.fonts import SIZE, SMALL
from localassoc._records.comparison import ComparisonFindings, Crosstab, Factor, Figures, Pairs

_WIDTH, _SWATCH = 320.0, 11.0
# Paul Tol's light scheme, which colour-blind readers can follow and black is legible on.
_NOMINAL = "77aadd ee8866 eedd88 44bb99 ffaabb 99ddff bbcc33 aaaa00"
_MISSING = (0.87, 0.87, 0.87)
# Each level's place in a key: its line, its distance from the left, and its name.
_Key = list[tuple[int, float, str]]


def by_option(table: Crosstab, figures: Figures) -> Pairs:
    """A table for each option, since their shares do not stack. Any other table as it is."""
    found = []
    for at, (name, tests) in enumerate(zip(table.outcome.labels, figures.options, strict=False)):
        title = f"{table.outcome.title}: {name}".replace("?: ", "? ")
        outcome = replace(table.outcome, title=title, levels=(TICKED,))
        own = replace(
            figures,
            share=figures.share[:, [at]],
            local=figures.local[[at]],
            pvalue_adjusted=figures.pvalue_adjusted[[at]],
            test=tests.test and replace(tests.test, pvalue=tests.pvalue_adjusted or 0),
        )
        found.append((replace(table, outcome=outcome, counts=table.counts[:, [at]]), own))
    return found or [(table, figures)]


def draw_bars(canvas: Canvas, found: ComparisonFindings, pairs: Pairs) -> tuple[list[Artist], str]:
    """Draw the rows, and give the key and the caption."""
    first = pairs[0][0].outcome
    shared = len({(table.outcome.levels, table.outcome.ordinal) for table, _ in pairs}) == 1
    # Otherwise each outcome has a key of its own, over its first table.
    keyed = [
        not shared and table.by == pairs[0][0].by and not table.outcome.has_options
        for table, _ in pairs
    ]
    keys = [
        _key(canvas, pair[0].outcome) if has else [] for pair, has in zip(pairs, keyed, strict=True)
    ]
    lines: list[tuple[str, str, str]] = []
    bold: list[int] = []
    tops, starts = [], []
    headings = rows.headings(canvas, found, pairs, False)
    for (table, own), key, heading in zip(pairs, keys, headings, strict=True):
        tops.append(len(lines))
        bold += range(len(lines), len(lines) + len(heading))
        p = format_table_p(own.test.pvalue) + DOUBLE_DAGGER * own.is_doubtful if own.test else ""
        lines += [
            *((line, "", "") for line in heading[:-1]),
            (heading[-1], "", p),
            *[("", "", "")] * (key[-1][0] + 1 - len(heading) if key else 0),
        ]
        starts.append(len(lines))
        groups = zip(table.by.labels, table.base.tolist(), strict=True)
        lines += ((name, rows.flagged(base), "") for name, base in groups)
    names, bases, pvalues = zip(*lines, strict=True)
    rows.draw_groups(canvas, names, bold, {"N": bases} | ({"p": pvalues} if any(pvalues) else {}))
    canvas.resize(_WIDTH, canvas.size[1])
    canvas.ax.set_xlim(0, 1)
    ticks = np.linspace(0, 1, 5)
    canvas.ax.set_xticks(
        ticks, list(map(format_share, ticks)), **canvas.fonts.style("", SIZE - 0.5)
    )
    canvas.name_axis("x", "Share of the group")
    for (table, own), key, top, start in zip(pairs, keys, tops, starts, strict=True):
        _draw_table(canvas, table, own, start)
        _draw_key(canvas, key, _colours(table.outcome), top)
    named = f"{label(first.title)} = " * (len(found.outcomes) == 1)
    patches: list[Artist] = [
        Patch(facecolor=tuple(colour), label=name if len(name) > 3 else named + name)
        for colour, name in zip(_colours(first), first.labels, strict=True)
    ]
    caption = "Shares are of the cases with a value."
    caption += " They are weighted, and N is not." * found.is_weighted
    if base := next((one.outcome.tick_base for one, _ in pairs if one.outcome.has_options), None):
        caption += (
            f" The base of a tick-all-that-apply question is {BASES[base]}, and its shares can add "
            "to more than 100%."
            + found.adjust.wording(" Its p-values are adjusted.", "")
            * bool(found.inference.wording)
        )
    if any(own.significant.any() for _, own in pairs):
        rule = captions.significant(found.adjust).removeprefix("Significant")
        caption += f" {ABOVE} {BELOW} Higher or lower than in all other groups together{rule}."
    if found.given and found.inference.wording:
        caption += f" The tests are adjusted for {found.strata}, and the shares are not."
    if any(own.is_doubtful for _, own in pairs):
        caption += f" {DOUBLE_DAGGER} Too few cases in some cells to rely on this p-value."
    return patches * (shared and not first.has_options), caption + rows.of_small_bases(pairs)


def _colours(outcome: Factor) -> Floats:
    """From pale to dark if the levels have an order."""
    count = len(outcome.levels) - (outcome.levels[-1] is None)
    if outcome.ordinal or count == 2:
        colours = colormaps["Blues"](np.linspace(0.2, 0.85, count))[:, :3]
    else:
        tones = np.array([list(bytes.fromhex(code)) for code in _NOMINAL.split()]) / 255
        # Each further round of the scheme is darker.
        turn, tone = np.divmod(np.arange(count), len(tones))
        colours = tones[tone] * 0.7 ** turn[:, None]
    return np.vstack([colours, _MISSING])[: len(outcome.levels)]


def _draw_table(canvas: Canvas, table: Crosstab, figures: Figures, start: int) -> None:
    shares, texts = np.nan_to_num(figures.share[0]), []
    lefts, y = shares.cumsum(axis=0) - shares, start + np.arange(len(table.base))
    for level, colour in enumerate(_colours(table.outcome)):
        canvas.ax.barh(
            y, shares[level], 0.82, lefts[level], color=tuple(colour), ec="white", lw=0.5
        )
        for group, share in enumerate(shares[level]):
            way = ABOVE if figures.local[level, group] > 0 else BELOW
            mark = way if figures.significant[level, group] else ""
            if table.outcome.has_options and share < 0.2 and table.base[group]:
                text = f" {format_share(share)}{mark}"
                texts.append(canvas.write(share, y[group], text, SMALL, ha="left"))
                continue
            # A narrow bar keeps its mark, if that is all that fits.
            for text in filter(None, (format_share(share) + mark, mark)):
                if canvas.fonts.width(text, SMALL) <= share * _WIDTH:
                    x = lefts[level, group] + share / 2
                    texts.append(canvas.write(x, y[group], text, SMALL, color=ink_on(colour)))
                    break
    canvas.fitter.add(texts, _WIDTH)


def _key(canvas: Canvas, outcome: Factor) -> _Key:
    key, line, left = [], 0, 0.0
    for name in canvas.fonts.wrap_all(outcome.labels, _WIDTH / 2, SMALL, 1):
        width = canvas.fonts.width(name, SMALL) + 1.6 * _SWATCH
        if left + width > _WIDTH:
            line, left = line + 1, 0.0
        key.append((line, left, name))
        left += width
    return key


def _draw_key(canvas: Canvas, key: _Key, colours: Floats, row: int) -> None:
    texts = []
    for (line, left, name), colour in zip(key, colours, strict=False):
        canvas.ax.plot((left + 4) / _WIDTH, row + line, "s", ms=6, color=tuple(colour))
        texts.append(canvas.write((left + _SWATCH) / _WIDTH, row + line, name, SMALL, ha="left"))
    canvas.fitter.add(texts, _WIDTH)
