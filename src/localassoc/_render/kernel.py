"""A kernel estimate as text, HTML, columns and JSON."""

import base64
import html
from typing import Any

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._input.binning.dates import to_moment
from localassoc._records.association import ALPHA
from localassoc._records.kernel import KernelTest, Surface
from localassoc._render import files, summary
from localassoc._render.document import header
from localassoc._render.frames import Coded, Columns, beside
from localassoc._render.layout import aligned, blocks, plain_signs, wrapped
from localassoc._render.words import format_p, format_value, label, p_phrase, percent
from localassoc._table import Level
from localassoc._table.axis import Axis
from localassoc._text import capitalised, plural

_PERCENTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SHOWN_REGIONS = 12
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:52em;margin:2em auto;padding:0 1em}"
    "img{width:100%;max-width:42em}table{border-collapse:collapse;margin:1em 0}"
    "caption{text-align:left}td,th{padding:.2em .7em;text-align:right;border-bottom:1px solid #ddd}"
)

# A caption, rows of text under a row of headings, and how many columns are labels.
_Grid = tuple[str, list[list[str]], int]


def title(surface: Surface) -> str:
    """`salt × pressure: kernel estimate of PMI (bits)`."""
    return f"{' × '.join(map(label, surface.columns))}: kernel estimate of {surface.measure.title}"


def global_result(surface: Surface) -> str:
    """The global value, with its p-value if it has one."""
    name, test = surface.measure.global_title, surface.test
    text = f"{capitalised(name)} = {format_value(surface.global_value)}"
    if test:
        text += f", {p_phrase(test.global_pvalue, test.is_bound(test.global_pvalue))}"
    return text


def render_text(surface: Surface) -> str:
    """The overview, a few points of the surface, the significant regions and how to read them."""
    grids = [
        [caption, *aligned([list(map(plain_signs, row)) for row in rows], left)]
        for caption, rows, left in _grids(surface)
    ]
    opening = [title(surface), *map(plain_signs, _overview(surface))]
    return blocks(wrapped(opening), *grids, wrapped(_reading(surface)))


def render_html(surface: Surface) -> str:
    """The same, for a notebook."""

    def tag(name: str, text: str) -> str:
        return f"<{name}>{html.escape(text)}</{name}>"

    def paragraph(lines: list[str]) -> str:
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>"

    parts = [f"<p>{tag('strong', title(surface))}</p>", paragraph(_overview(surface))]
    for caption, rows, left in _grids(surface):
        lines = [
            "".join(tag("td" if i and j >= left else "th", text) for j, text in enumerate(row))
            for i, row in enumerate(rows)
        ]
        parts.append(f"<table>{tag('caption', caption)}<tr>{'</tr><tr>'.join(lines)}</tr></table>")
    # Jupyter would otherwise typeset a label between dollar signs as mathematics.
    body = "".join(parts) + paragraph(_reading(surface))
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _overview(surface: Surface) -> list[str]:
    return [
        summary.cases(surface.n, surface.n_dropped),
        f"Null hypothesis: {' and '.join(map(label, surface.columns))} are independent.",
        global_result(surface) + (" (by permutation)" if surface.test else ""),
    ]


def _reading(surface: Surface) -> list[str]:
    widths = [
        f"{axis.bandwidth:g} for {label(axis.name)}" for axis in surface.axes if axis.bandwidth
    ]
    masked = surface.cells[surface.mask].sum() / surface.n
    lines = [
        f"{surface.measure.name} is above 0 where cases are denser than expected, and below 0 "
        "where sparser.",
        f"Bandwidth, in standard deviations of normal scores: {', '.join(widths)}.",
        f"Masked (-) where under {plural(surface.min_count, 'case')} are near, seen and expected; "
        f"{masked:.1%} of the cases lie there.",
    ]
    if test := surface.test:
        if not test.regions:
            lines.insert(0, f"No region differs significantly from independence at {ALPHA}.")
        lines.append(
            f"* p <= {ALPHA}, two-sided and family-wise over the whole surface. "
            f"{plural(test.n_resamples, 'resample')}, seed {test.seed}."
        )
    return lines + [f"Note: {label(note)}" for note in surface.notes]


def _grids(surface: Surface) -> list[_Grid]:
    test = surface.test
    return [_sample(surface), *([_regions(surface, test)] if test and test.regions else [])]


def _sample(surface: Surface) -> _Grid:
    """The surface at a few percentiles. Levels go down the side, where there is room."""
    local, stars, cells, axes = surface.local, surface.significant, surface.cells, surface.axes
    if axes[1].levels:
        local, stars, cells, axes = local.T, stars.T, cells.T, axes[::-1]
    down, across = _landmarks(axes[0], cells.sum(axis=1)), _landmarks(axes[1], cells.sum(axis=0))
    blank = " " if surface.test else ""
    names = [label(axis.name) for axis in axes]
    rows = [[names[0], f"{names[1]}:", *(point_label(axes[1], j) + blank for j in across)]]
    for i in down:
        values = (format_value(local[i, j], 2) + ("*" if stars[i, j] else blank) for j in across)
        rows.append([point_label(axes[0], i), "", *values])
    shares = ", ".join(map(percent, _PERCENTILES))
    return f"{surface.measure.name} near the {shares} points:", rows, 2


def _landmarks(axis: Axis, margin: Floats) -> Ints:
    if axis.levels:
        return np.arange(len(axis))
    return np.unique(np.searchsorted(np.cumsum(margin) / margin.sum(), _PERCENTILES))


def _regions(surface: Surface, test: KernelTest) -> _Grid:
    names = map(label, surface.columns)
    rows = [["cases are", *names, "clearest at", surface.measure.name, "adj. p"]]
    for region in test.regions[:_SHOWN_REGIONS]:
        pvalue = float(test.pvalue_adjusted[region.peak])
        rows.append(
            [
                "denser" if region.positive else "sparser",
                *map(_span_label, surface.axes, region.first, region.last),
                ", ".join(map(point_label, surface.axes, region.peak)),
                format_value(surface.local[region.peak], 2),
                format_p(pvalue, test.is_bound(pvalue)),
            ]
        )
    caption = "Significant regions, each by the ranges that enclose it"
    if len(test.regions) > _SHOWN_REGIONS:
        caption += f" (the {_SHOWN_REGIONS} clearest of {len(test.regions):,})"
    return f"{caption}:", rows, 4


def point_label(axis: Axis, index: int) -> str:
    """A point of the grid, to the digits that matter on its axis."""
    if axis.levels:
        return label(axis.levels[index])
    value = float(axis.middle[index])
    neighbours = np.unique(axis.middle[max(index - 1, 0) : index + 2])
    gap = float(np.diff(neighbours).min(initial=np.inf))
    if axis.kind != "number":
        return str(to_moment(value, axis.kind))[: 16 if gap > 60e6 else 19 if gap > 1e6 else None]
    if not (0 < abs(value) < 1e15 and gap < np.inf):
        return f"{value:.4g}"
    digits = max(3, len(str(int(abs(value)))), int(np.log10(abs(value)) - np.log10(gap)) + 2)
    return f"{value:.{min(digits, 17)}g}"


def _span_label(axis: Axis, first: int, last: int) -> str:
    return " to ".join(point_label(axis, index) for index in dict.fromkeys((first, last)))


def _points(axis: Axis) -> list[Level]:
    """The grid as JSON and files hold it, with dates as text."""
    if axis.kind != "number":
        return [to_moment(value, axis.kind).isoformat() for value in axis.middle]
    return list(axis.levels or axis.middle.tolist())


def _figures(surface: Surface) -> dict[str, Any]:
    figures = {
        "count": surface.count,
        "expected_count": surface.expected,
        "local": surface.local,
        "mask": surface.mask,
    }
    return figures | ({"pvalue_adjusted": surface.test.pvalue_adjusted} if surface.test else {})


def point_columns(surface: Surface) -> Columns:
    """One row for each point of the grid."""
    places = np.indices(surface.mask.shape).reshape(2, -1)
    return beside(
        {
            axis.name: Coded(axis.levels, codes) if axis.levels else axis.points()[codes]
            for axis, codes in zip(surface.axes, places, strict=True)
        },
        {name: values.ravel() for name, values in _figures(surface).items()},
    )


def to_document(surface: Surface) -> dict[str, Any]:
    """The whole result as strict JSON data. Arrays are lists of rows."""
    test, grid = surface.test, [_points(axis) for axis in surface.axes]

    def at(place: tuple[int, int]) -> list[Level]:
        return [points[index] for points, index in zip(grid, place, strict=True)]

    document = {
        **header("kernel"),
        "measure": surface.measure.name,
        "columns": surface.columns,
        "n": surface.n,
        "n_dropped": surface.n_dropped,
        "global": {"value": surface.global_value, "pvalue": test and test.global_pvalue},
        "bandwidth": [axis.bandwidth for axis in surface.axes],
        "categorical": next((axis.name for axis in surface.axes if axis.levels), None),
        "min_count": surface.min_count,
        "source": surface.origin.to_saved(),
        "test": test
        and {"method": "permutation", "n_resamples": test.n_resamples, "seed": test.seed},
        "regions": test
        and [
            {
                "sign": "positive" if region.positive else "negative",
                "from": at(region.first),
                "to": at(region.last),
                "peak": at(region.peak),
                "local": surface.local[region.peak],
                "pvalue_adjusted": test.pvalue_adjusted[region.peak],
            }
            for region in test.regions
        ],
        "notes": surface.notes,
        "warnings": surface.warnings,
        "grid": grid,
        **{name: values.tolist() for name, values in _figures(surface).items()},
    }
    document.setdefault("pvalue_adjusted", None)
    return dict(files.strict(document))


def _page(surface: Surface) -> str:
    """A page that needs no other file: the plot, then the figures."""
    from localassoc._render.plots.figure import picture_bytes
    from localassoc._render.plots.kernel import plot_surface
    from localassoc._render.plots.sheet import Sheet

    picture = picture_bytes(plot_surface(surface, Sheet(private=True)), ".png", 200)
    heading = html.escape(title(surface))
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{heading}</title>'
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
        f'<img alt="{heading}" src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
        f"{render_html(surface)}</html>\n"
    )


def save(surface: Surface, path: files.PathLike) -> None:
    """Write the kind of file that the path's ending names."""
    about = [title(surface), *_overview(surface), *_reading(surface), *surface.warnings]
    files.save_result(
        path,
        surface.origin,
        lambda: point_columns(surface),
        about,
        lambda: to_document(surface),
        lambda: _page(surface),
    )
