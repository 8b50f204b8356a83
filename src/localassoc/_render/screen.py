"""A screen as text, columns, JSON and files."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from localassoc._records.association import ALPHA
from localassoc._records.screen import NotableCell, ScreenFindings
from localassoc._render import files
from localassoc._render.document import header
from localassoc._render.frames import Coded, Columns
from localassoc._render.layout import aligned, blocks, plain_signs, wrapped
from localassoc._render.summary import ADJUSTMENTS
from localassoc._render.words import (
    STAR_KEY,
    cell_label,
    format_count,
    format_expected,
    format_p,
    label,
    stars,
)
from localassoc._table import level_label
from localassoc._text import plural, printable

_MOST_ROWS = 20
_LEAST_ROWS = 5
_PLACES = ("first", "second", "third")


def overview(found: ScreenFindings) -> list[str]:
    """What was searched, and how much stood out."""
    noun = "pair" if found.order == 2 else "triple"
    scope = "" if found.target is None else f" that include {label(found.target)}"
    null = (
        "the two columns are independent"
        if found.order == 2
        else "the three pairs of columns explain the triple"
    )
    how = "not adjusted"
    if found.adjust != "none":
        how = f"adjusted for the whole search by {ADJUSTMENTS[found.adjust]}"
    hits = sum(one.significant for one in found.combinations)
    return [
        f"Screen of {plural(len(found.combinations), noun)}{scope}, from "
        f"{plural(len(found.columns), 'column')} and {plural(found.n, 'case')}",
        f"Null hypothesis for each: {null}.",
        f"{plural(hits, noun) if hits else f'No {noun}'} {'are' if hits > 1 else 'is'} "
        f"significant at {ALPHA}, {how}.",
    ]


def remarks(found: ScreenFindings) -> list[str]:
    """The skipped columns, and the notes."""
    return [
        *(f"Skipped: {label(name)} {reason}." for name, reason in found.skipped.items()),
        *(f"Note: {printable(note)}" for note in found.notes),
    ]


def text(found: ScreenFindings) -> str:
    """The top of the ranking."""
    hits = sum(one.significant for one in found.combinations)
    shown = found.combinations[: min(_MOST_ROWS, max(_LEAST_ROWS, hits))]
    figures = aligned(
        [["Columns", "N", "V", "p" if found.adjust == "none" else "adj. p", ""]]
        + [
            [
                " × ".join(map(label, one.columns)),
                format_count(one.n),
                f"{one.effect:.2f}",
                plain_signs(format_p(one.pvalue_adjusted, one.is_bound)),
                stars(one.pvalue_adjusted).ljust(3),
            ]
            for one in shown
        ],
        left=1,
    )
    cells = ["Most above expected: count (expected)", *(notable_cell(one.more) for one in shown)]
    scale = ", from 0 to 1" if found.order == 2 else " for what the pairs leave unexplained"
    reading = [f"V is Cramér's V{scale}. {plain_signs(STAR_KEY)}"]
    if any(one.method != "asymptotic" for one in found.combinations):
        reading.append(f"Tables with small counts were simulated, with seed {found.seed}.")
    if hidden := len(found.combinations) - len(shown):
        reading.insert(0, f"Hidden: {hidden:,} more. to_frame() or --format csv lists all.")
    return blocks(
        wrapped(overview(found)),
        aligned(list(zip(figures, cells, strict=True)), left=2),
        wrapped([*reading, *remarks(found)]),
    )


def columns(found: ScreenFindings) -> Columns:
    """One row per combination."""
    rows = found.combinations
    table: Columns = {
        place: Coded.of([one.columns[index] for one in rows])
        for index, place in enumerate(_PLACES[: found.order])
    }
    for name in ("n", "effect", "pearson", "df", "pvalue", "pvalue_adjusted", "is_bound"):
        table[name] = np.array([getattr(one, name) for one in rows])
    table["method"] = Coded.of([one.method for one in rows])
    for side in ("more", "fewer"):
        cells: list[NotableCell | None] = [getattr(one, side) for one in rows]
        table[f"{side}_cell"] = Coded.of(
            [" + ".join(map(level_label, c.levels)) if c else None for c in cells]
        )
        table[f"{side}_count"] = np.array([c.count if c else np.nan for c in cells], dtype=float)
        table[f"{side}_expected"] = np.array([c.expected if c else np.nan for c in cells])
    return table


def document(found: ScreenFindings) -> dict[str, Any]:
    """The whole result, as strict JSON data."""
    saved = asdict(found)
    del saved["origin"]
    saved["source"] = found.origin.to_saved()
    saved["combinations"] = saved.pop("combinations")
    return {**header("screen"), **files.strict(saved)}


def save(found: ScreenFindings, path: files.PathLike, report: Callable[[], str]) -> None:
    """Write the kind of file that the path's ending names."""
    files.save_result(
        path,
        found.origin,
        lambda: columns(found),
        [*overview(found), *remarks(found), *found.warnings],
        lambda: document(found),
        report,
    )


def notable_cell(cell: NotableCell | None) -> str:
    """`Blond + Blue: 94 (46.1)`."""
    if cell is None:
        return "-"
    return (
        f"{cell_label(cell.levels)}: {format_count(cell.count)} ({format_expected(cell.expected)})"
    )
