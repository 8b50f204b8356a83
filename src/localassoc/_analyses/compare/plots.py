"""The plots of a comparison: stacked bars of the shares, and a forest plot of the ratios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from localassoc._analyses.adjustments import significant_key
from localassoc._analyses.compare.frames import plotted_effect
from localassoc._analyses.compare.options import Part
from localassoc._analyses.compare.record import (
    EFFECTS,
    SMALL_BASE,
    ComparisonFindings,
    Crosstab,
    Factor,
    Figures,
    Pairs,
    outcome_title,
)
from localassoc._analyses.compare.sentences import among_alike, contradiction
from localassoc._analyses.compare.tables import compared_groups, subgroup_table
from localassoc._core.advice import option
from localassoc._core.arrays import Bools, Floats
from localassoc._core.errors import InputError
from localassoc._core.options import choose, registered
from localassoc._core.options.data import BASES, TICKED
from localassoc._core.references import uncited
from localassoc._core.text import capitalised
from localassoc._output.blocks import ABOVE, BELOW, DAGGER, DOUBLE_DAGGER, SECTION, Picture, Row
from localassoc._output.numbers import (
    format_count,
    format_effect,
    format_share,
    format_table_p,
    percent,
)
from localassoc._output.plots import ranking
from localassoc._output.plots.canvas import Canvas, Gallery, checked_plot_options, picture
from localassoc._output.plots.fonts import SIZE, SMALL
from localassoc._output.scale import ink_on
from localassoc._output.words import label

_NAMES = {"forest": "Forest plot", "bars": "Stacked bars"}
_PAGE_ROWS, _MOST_ROWS = 45, 200
_WIDTH, _SWATCH = 320.0, 11.0
# Paul Tol's light scheme, which colour-blind readers can follow and black is legible on.
_NOMINAL = "77aadd ee8866 eedd88 44bb99 ffaabb 99ddff bbcc33 aaaa00"
_MISSING = (0.87, 0.87, 0.87)
# Each level's place in a key: its line, its distance from the left, and its name.
_Key = list[tuple[int, float, str]]
_INK = "#1b1f24"
# A limit beyond this factor runs off the axis, so that it cannot squeeze the other rows.
_WIDEST = np.log(100)


def plot_comparison(
    findings: ComparisonFindings, kind: str | None, *, ax: Axes | None = None, **options: Any
) -> Figure:
    """Draw a comparison as a forest plot or as stacked bars, on `ax` or on a new figure."""
    if kind is None:
        kind = "forest" if "effect" in options else [*_kinds(findings), "bars"][0]
    kind = str(choose("kind of plot", kind, Literal["forest", "bars"]))
    if kind == "bars" and kind not in _kinds(findings):
        raise InputError(
            "Bars show shares, and every outcome here is a number that is summarised. To draw one, "
            f"give it {option('bins')}."
        )
    if kind not in _kinds(findings):
        raise InputError(
            f"A forest plot shows ratios, and this comparison has none. Give {option('event')} and "
            "whole counts, or draw kind='bars'."
        )
    accepted = ["effect"] * (kind == "forest")
    options = checked_plot_options(
        options, [*accepted, "top", "title", "caption"], f"a plot of kind {kind!r}"
    )
    return _draw(Canvas(ax), findings.printed, kind, **options)


def comparison_pictures(findings: ComparisonFindings) -> list[Picture]:
    """Each plot that the comparison has, for a page."""
    gallery = Gallery()
    return [
        picture(
            _draw(gallery.canvas(), findings, kind, title=""),
            _NAMES[kind],
            f"{_NAMES[kind]} of {findings.title}. The table has the same figures.",
        )
        for kind in _kinds(findings)
    ]


def draw_bars(
    canvas: Canvas, findings: ComparisonFindings, pairs: Pairs
) -> tuple[list[Artist], str]:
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
    headings = table_headings(canvas, findings, pairs, False)
    for (table, figures), key, heading in zip(pairs, keys, headings, strict=True):
        tops.append(len(lines))
        bold += range(len(lines), len(lines) + len(heading))
        p = (
            format_table_p(figures.test.pvalue) + DOUBLE_DAGGER * figures.is_doubtful
            if figures.test
            else ""
        )
        lines += [
            *((line, "", "") for line in heading[:-1]),
            (heading[-1], "", p),
            *[("", "", "")] * (key[-1][0] + 1 - len(heading) if key else 0),
        ]
        starts.append(len(lines))
        groups = zip(table.by.labels, table.base.tolist(), strict=True)
        lines += ((name, flagged(base), "") for name, base in groups)
    names, bases, pvalues = zip(*lines, strict=True)
    draw_groups(canvas, names, bold, {"N": bases} | ({"p": pvalues} if any(pvalues) else {}))
    canvas.resize(_WIDTH, canvas.size[1])
    canvas.ax.set_xlim(0, 1)
    ticks = np.linspace(0, 1, 5)
    canvas.ax.set_xticks(
        ticks, list(map(format_share, ticks)), **canvas.fonts.style("", SIZE - 0.5)
    )
    canvas.name_axis("x", "Share of the group")
    for (table, figures), key, top, start in zip(pairs, keys, tops, starts, strict=True):
        _draw_table(canvas, table, figures, start)
        _draw_key(canvas, key, _colours(table.outcome), top)
    named = f"{label(first.title)} = " * (len(findings.outcomes) == 1)
    patches: list[Artist] = [
        Patch(facecolor=tuple(colour), label=name if len(name) > 3 else named + name)
        for colour, name in zip(_colours(first), first.labels, strict=True)
    ]
    caption = "Shares are of the cases with a value."
    caption += " They are weighted, and N is not." * findings.is_weighted
    if base := next(
        (table.outcome.tick_base for table, _ in pairs if table.outcome.has_options), None
    ):
        caption += (
            f" The base of a tick-all-that-apply question is {BASES[base]}, and its shares can add "
            "to more than 100%."
            + findings.adjust.wording(" Its p-values are adjusted.", "")
            * bool(findings.inference.wording)
        )
    if any(figures.significant.any() for _, figures in pairs):
        rule = significant_key(findings.adjust).removeprefix("Significant")
        caption += f" {ABOVE} {BELOW} Higher or lower than in all other groups together"
        caption += f"{among_alike(findings)}{rule}."
    if findings.given and findings.inference.wording:
        caption += f" The tests are adjusted for {findings.strata}, and the shares are not."
    if any(figures.is_doubtful for _, figures in pairs):
        caption += f" {DOUBLE_DAGGER} Too few cases in some cells to rely on this p-value."
    return patches * (shared and not first.has_options), caption + of_small_bases(pairs)


def draw_forest(
    canvas: Canvas, findings: ComparisonFindings, pairs: Pairs, effect: str
) -> tuple[list[Artist], str]:
    """Draw the rows, and give the key and the caption."""
    name, decimals = registered("effect", effect, EFFECTS), findings.decimals
    effect, index = effect.lower(), list(EFFECTS.values()).index(name)
    lines: list[tuple[str, str, str, str]] = []
    headings: list[int] = []
    values, references = [], []
    for (table, figures), heading in zip(
        pairs, table_headings(canvas, findings, pairs, True), strict=True
    ):
        assert table.event is not None
        assert figures.contrasts is not None
        assert figures.reference_pvalue is not None
        headings += range(len(lines), len(lines) + len(heading))
        lines += ((line, "", "", "") for line in heading)
        references.append(len(lines) + table.reference)
        values += [*[np.full(3, np.nan)] * len(heading), *figures.contrasts[index].T]
        contradicts = figures.contradictions(findings.level)[index].tolist()
        for at, group in enumerate(table.by.labels):
            share = format_share(figures.share[0, table.event, at], decimals)
            seen = f"{format_count(table.count[table.event, at])}/{flagged(table.base[at])}"
            estimate, low, high = figures.contrasts[index, :, at].tolist()
            text = format_effect(effect, estimate, low, high, decimals) + SECTION * contradicts[at]
            p = format_table_p(figures.reference_pvalue[at])
            ends = ("Reference", "") if at == table.reference else (text, p)
            lines.append((group, f"{seen} ({share})", *ends))
    names, *texts = zip(*lines, strict=True)
    is_ratio = effect != "risk_difference"
    name = capitalised("adjusted " * bool(findings.given) + name)
    level = percent(findings.level)
    titles = "Events/N (%)", f"{name}{'' if is_ratio else ', %'}\n({level} CI)", "p"
    draw_groups(canvas, names, headings, dict(zip(titles, texts, strict=True)))
    with np.errstate(divide="ignore"):
        places = (np.log(values) if is_ratio else 100 * np.array(values)).T
    left, right = _range(places, is_ratio)
    unit = "log scale" if is_ratio else "percentage points"
    ranking.draw_number_line(canvas, f"{name} ({unit})", left, right, log=is_ratio)
    clipped = _draw_intervals(canvas, places, np.isin(range(len(names)), references), left, right)
    wording = findings.inference.wording
    assert wording is not None
    caption = f"P-values are against the reference, by {wording.cells}."
    arrows = " An arrow marks an interval that runs off the axis." * clipped
    weighted = " Shares and ratios are weighted, and counts are not." * findings.is_weighted
    disagree = f" {SECTION} {contradiction(findings)}" * any(SECTION in text for text in texts[1])
    return [], uncited(caption) + weighted + arrows + of_small_bases(pairs) + disagree


def draw_subgroups(
    canvas: Canvas, findings: ComparisonFindings, effect: str, top: int | None
) -> str:
    """Draw the effect overall and in the `top` columns' subgroups, and give the caption."""
    name, effect = registered("effect", effect, EFFECTS), effect.lower()
    is_ratio, whole = effect != "risk_difference", findings.tables[0]
    # The overall effect is what the subgroups are read against, so it is always drawn.
    parts: tuple[Part, ...] = ("total", "p") if "p" in findings.parts else ("total",)
    findings = replace(findings, subgroups=findings.subgroups[:top], show=parts)
    groups, rows = compared_groups(findings), list[Row]()
    tables = [subgroup_table(findings, group, [effect]) for group in groups]
    starts = []
    for group, table in zip(groups, tables, strict=True):
        starts.append(len(rows))
        first, *others = table.rows
        named = f"{whole.by.labels[group]}: overall" if len(groups) > 1 else first.label
        rows += [replace(first, label=named), *others]
    if len(rows) > _MOST_ROWS:
        raise InputError(
            f"A plot holds {_MOST_ROWS} rows, and these subgroups need more. Lower top."
        )
    titles = ["\n".join(heading.lines) for heading in tables[0].headings]
    if len(groups) > 1:
        titles[0] = "Group\nevents/N (%)"
    columns = {
        title: [row.entries[at].text + row.entries[at].mark for row in rows]
        for at, title in enumerate(titles)
    }
    bold = [at for at, row in enumerate(rows) if row.role == "group"]
    draw_groups(canvas, [row.label for row in rows], bold, columns)
    values = np.array([[x.value for x in row.entries[2].numbers] or [np.nan] * 3 for row in rows])
    with np.errstate(divide="ignore"):
        places = (np.log(values) if is_ratio else values).T
    left, right = _range(places, is_ratio)
    name = capitalised("adjusted " * bool(findings.given) + name)
    unit = "log scale" if is_ratio else "percentage points"
    ranking.draw_number_line(canvas, f"{name} ({unit})", left, right, log=is_ratio)
    for start, end in pairwise([*starts, len(rows)]):
        estimate, low, high = np.clip(places[:, start], left, right)
        if np.isfinite(places[:, start]).all():
            y = start + np.array([0, -0.3, 0, 0.3])
            canvas.ax.fill([low, estimate, high, estimate], y, color=_INK, linewidth=0, zorder=3)
            canvas.ax.plot([estimate] * 2, [start, end - 0.5], ":", color="0.45", linewidth=0.9)
    cases = [sum(x.value for y in row.entries[:2] for x in y.numbers[1:2]) for row in rows]
    sizes = np.maximum(9 * np.sqrt(np.array(cases) / max(*cases, 1)), 3)
    sizes[starts] = 0
    clipped = _draw_intervals(canvas, places, np.zeros(len(rows), bool), left, right, sizes)
    notes = " ".join(dict.fromkeys(str(note) for table in tables for note in table.footnotes))
    return (
        f"{notes} Squares grow with the cases, and the dotted line is the overall effect."
        + " An arrow marks an interval that runs off the axis." * clipped
    )


def table_headings(
    canvas: Canvas, findings: ComparisonFindings, pairs: Pairs, of_event: bool
) -> Iterator[list[str]]:
    """Give the lines of each table's heading, naming only what differs from the table before."""
    before = None
    for table, _ in pairs:
        outcome, by = outcome_title(table, of_event), label(table.by.title)
        if len(findings.outcomes) == 1 and not table.outcome.has_options:
            texts = [by]
        elif len(findings.by) == 1:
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
    """Explain the dagger for a caption, if any of these tables has a small base."""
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


def by_option(table: Crosstab, figures: Figures) -> Pairs:
    """Split a question into a table for each option, since their shares do not stack."""
    pairs = []
    for at, (name, tests) in enumerate(zip(table.outcome.labels, figures.options, strict=False)):
        title = f"{table.outcome.title}: {name}".replace("?: ", "? ")
        outcome = replace(table.outcome, title=title, levels=(TICKED,))
        of_option = replace(
            figures,
            share=figures.share[:, [at]],
            local=figures.local[[at]],
            pvalue_adjusted=figures.pvalue_adjusted[[at]],
            test=tests.test and replace(tests.test, pvalue=tests.pvalue_adjusted or 0),
        )
        pairs.append((replace(table, outcome=outcome, counts=table.counts[:, [at]]), of_option))
    return pairs or [(table, figures)]


def _kinds(findings: ComparisonFindings) -> list[str]:
    has_ratios = any(figures.contrasts is not None for figures in findings.figures)
    has_shares = not all(outcome.is_number for outcome in findings.outcomes)
    return ["forest"] * has_ratios + ["bars"] * has_shares


def _draw(
    canvas: Canvas,
    findings: ComparisonFindings,
    kind: str,
    top: int | None = None,
    title: str | None = None,
    caption: str | None = None,
    **options: Any,
) -> Figure:
    if kind == "forest":
        options.setdefault("effect", list(EFFECTS)[plotted_effect(findings)])
    if kind == "forest" and findings.subgroups:
        reading = draw_subgroups(canvas, findings, options["effect"], top)
        title = findings.title if title is None else title
        return canvas.finish(title, None, [], reading if caption is None else caption)
    pairs = [
        (table, figures)
        for table, figures in findings.pairs
        if (figures.contrasts is not None if kind == "forest" else not table.outcome.is_number)
    ]
    each = [(pair[0], part) for pair in pairs for part in by_option(*pair)]
    pairs = [part for _, part in each]
    rows = list(accumulate(len(table.base) + 1 for table, _ in pairs))
    shown = pairs[: top or max(sum(end <= _PAGE_ROWS for end in rows), 1)]
    if rows[len(shown) - 1] > _MOST_ROWS:
        raise InputError(f"A plot holds {_MOST_ROWS} rows, and these tables need more. Lower top.")
    key, reading = (draw_forest if kind == "forest" else draw_bars)(
        canvas, findings, shown, **options
    )
    if len(shown) < len(pairs):
        reading += f" Shown: the first {len(shown):,} of {len(pairs):,} cross-tables."
    if title is None:
        title = findings.title_of(
            [table for table, _ in each[: len(shown)]], of_event=kind == "forest"
        )
    return canvas.finish(title, None, key, reading if caption is None else caption)


def _colours(outcome: Factor) -> Floats:
    """Choose the levels' colours: from pale to dark if they have an order."""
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
    """Lay out an outcome's levels as a key, in as many lines as they need."""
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


def _range(places: Floats, is_ratio: bool) -> tuple[float, float]:
    """Choose the ends of the axis, to hold no effect, the estimates and all but extreme limits."""
    ends = np.clip(places[1:], -_WIDEST, _WIDEST) if is_ratio else places[1:]
    shown = np.array([0.0, *places[0][np.isfinite(places[0])], *ends[np.isfinite(places[1:])]])
    margin = 0.08 * float(np.ptp(shown)) or 1.0
    return float(shown.min()) - margin, float(shown.max()) + margin


def _draw_intervals(
    canvas: Canvas,
    places: Floats,
    is_reference: Bools,
    left: float,
    right: float,
    sizes: Floats | None = None,
) -> bool:
    """Draw the estimates, as squares of any `sizes`, and their intervals. Tell if any runs off."""
    ax, (estimate, low, high), y = canvas.ax, places, np.arange(places.shape[1])
    ax.plot([0, 0], [-0.5, len(y) - 0.5], color="0.45", linewidth=0.8, linestyle="--", zorder=1)
    ax.hlines(y, np.clip(low, left, right), np.clip(high, left, right), _INK, linewidth=1.1)
    drawn = np.isfinite(estimate)
    if sizes is not None:
        ax.scatter(
            estimate[drawn], y[drawn], sizes[drawn] ** 2, _INK, marker="s", linewidths=0, zorder=3
        )
        drawn[:] = False
    for chosen, x, marker, fill in (
        (drawn & ~is_reference, estimate, "s", _INK),
        (is_reference, estimate, "s", "white"),
        (low < left, np.full(len(y), left), "<", _INK),
        (high > right, np.full(len(y), right), ">", _INK),
    ):
        ax.plot(x[chosen], y[chosen], marker, ms=5, mfc=fill, mec=_INK, mew=0.8, clip_on=False)
    return bool((low < left).any() or (high > right).any())
