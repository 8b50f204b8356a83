"""Cells as shares, which is how a paper would give them: in sentences, and beside totals."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from localassoc._document.blocks import Grid
from localassoc._document.columns import Column
from localassoc._document.words import format_count, label, listing
from localassoc._records.association import Findings
from localassoc._records.shares import Shares, format_percent, margin


def as_shares(findings: Findings, cells: Iterable[int]) -> list[str]:
    """`74% of Hair “Blond” have Eye “Blue”, against 26% of the rest`, for each of these cells.

    Two shares are set side by side only where they are what was tested. Pooled over strata, the
    crude ones can even point the other way, so there the expected share stands in.
    """
    shares, strata = findings.part(Shares) or Shares(), list(findings.strata)
    if findings.measure.name == "risk_ratio":
        # The ratio that is quoted beside them is of shares of rows.
        shares = Shares("row")
    across, within = shares.across(findings), shares.within(findings)
    own = [axis for axis in within if axis not in strata]
    share, total = shares.of(findings)
    model = findings.tested_model
    if len(own) == 1 and model.steps and len(model.margins) == 2 and not findings.summed_over:
        rest = margin(findings, strata) - total
        other, ending = (margin(findings, [across, *strata]) - findings.count, rest), "of the rest"
    else:
        other, ending = (findings.tested_expected, total), "expected"
    against = other[0] / np.where(other[1] > 0, other[1], np.nan)

    def sentence(cell: int) -> str:
        def named(axes: list[int]) -> str:
            levels = findings.levels_of(cell)
            return listing([f"{label(findings.columns[a])} “{label(levels[a])}”" for a in axes])

        seen, usual = told_apart(share[cell], against[cell])
        text = f"{seen} of {named(own)} have {named([across])}, against {usual} {ending}"
        return f"in {named(strata)}, {text}" if strata else text

    return list(map(sentence, cells))


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two percentages, to the fewest places at which they differ."""
    for places in range(5):
        texts = format_percent(first, places), format_percent(second, places)
        if texts[0] != texts[1]:
            return texts
    return format_percent(first), format_percent(second)


def with_totals(grid: Grid, findings: Findings, shares: Shares) -> Grid:
    """The grid with a last row and a last column of totals, and their shares."""
    shape, cells = findings.shape, np.arange(len(findings.count))
    inner = np.pad(np.ones(shape, dtype=bool), (0, 1)).ravel()
    totals = findings.count.reshape(shape)
    for axis in (0, 1):
        totals = np.concatenate([totals, totals.sum(axis, keepdims=True)], axis)
    bases = totals.take([-1], shares.across(findings))
    margins = {
        "count": map(format_count, totals.ravel()),
        "share": map(format_percent, (totals / np.where(bases > 0, bases, np.nan)).ravel()),
    }

    def padded(own: Iterable[str], others: Iterable[str]) -> np.ndarray:
        texts = np.array(list(others), dtype=object)
        texts[inner] = list(own)
        return texts

    def extended(column: Column) -> Column:
        texts = padded(column.texts(cells), margins.get(column.name, [""] * len(inner)))
        values = np.full(len(inner), np.nan)
        values[inner] = column.numbers
        return replace(
            column, values=values, format=lambda _, text: text, beside=(texts,), precision=None
        )

    impossible = np.zeros_like(inner)
    impossible[inner] = grid.impossible
    return Grid(
        replace(grid.down, levels=[*grid.down.levels, "(total)"]),
        replace(grid.across, levels=[*grid.across.levels, "(total)"]),
        extended(grid.value),
        padded(grid.stars, [""] * len(inner)).tolist() if grid.stars else [],
        list(map(extended, grid.further)),
        impossible,
    )
