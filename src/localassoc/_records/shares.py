"""Each cell's share of its row or its column."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from localassoc._arrays import Counts, Floats
from localassoc._document.columns import Column
from localassoc._document.words import format_count, label, listing
from localassoc._records.cells import Cells, Part
from localassoc._table.cells import margin_of_cells

Percent = Literal["row", "column"]


def format_percent(share: float, places: int = 0) -> str:
    """`41%`. Only none is `0%` and only all `100%`."""
    if np.isnan(share):
        return "-"
    least = 10.0**-places
    shown = min(max(100 * share, least), 100 - least) if 0 < share < 1 else 100 * share
    sign = (
        "<" if 0 < 100 * share < least / 2 else ">" if 100 - least / 2 < 100 * share < 100 else ""
    )
    return f"{sign}{shown:.{places}f}%"


def margin(cells: Cells, axes: list[int]) -> Counts:
    """For each cell, the cases that share its levels of these axes."""
    return np.take(*margin_of_cells(cells.codes, cells.count, cells.shape, axes))


@dataclass(frozen=True, eq=False)
class Shares(Part):
    """Rows are the first column's levels, and columns the second's. Any others make panels."""

    key = "shares"

    percent: Percent = "row"

    def across(self, cells: Cells) -> int:
        """The axis along which the shares add up to 1."""
        free = [axis for axis in range(len(cells.shape)) if axis not in cells.strata]
        return free[self.percent == "row"]

    def within(self, cells: Cells) -> list[int]:
        """The other axes."""
        return [axis for axis in range(len(cells.shape)) if axis != self.across(cells)]

    def of(self, cells: Cells) -> tuple[Floats, Counts]:
        """Each cell's share, NaN if its total is 0, and that total."""
        total = margin(cells, self.within(cells))
        return np.where(total > 0, cells.count / np.where(total > 0, total, 1), np.nan), total

    def figures(self, cells: Cells) -> list[Column]:
        share, total = self.of(cells)
        short = f"{self.percent} %"
        return [
            Column("share", share, short.capitalize(), short, format_percent),
            Column("total", total, "Out of", "out of", format_count),
        ]

    def legend(self, cells: Cells) -> list[str]:
        names = listing([label(cells.columns[axis]) for axis in self.within(cells)])
        strata = [label(cells.table.columns[axis]) for axis in cells.summed_over]
        crude = f" They are not adjusted for {listing(strata)}." if strata else ""
        return [f"Percentages are of the cases with the same {names}.{crude}"]
