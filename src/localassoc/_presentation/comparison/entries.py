"""The cells of a comparison's tables."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localassoc._document.scale import Scale, hex_code
from localassoc._document.shares import format_effect, format_share, format_table_p
from localassoc._document.table import ABOVE, BELOW, DAGGER, DOUBLE_DAGGER, Entry, Heading, Number
from localassoc._document.words import format_count, format_p, format_value
from localassoc._records.comparison import (
    SMALL_BASE,
    Crosstab,
    Figures,
    OptionTests,
    Pairs,
    TableTest,
)

SHARE_PARTS = ("n", "%")
P_HEADING = Heading(["p"])
# The tests that have a row of their own, under a table's levels.
FURTHER_TESTS = {"trend": "p for trend", "homogeneity": "p for homogeneity"}
_SCALE = Scale(0, 1)
# Shades keep to the pale part of the scale, on which black is legible in print.
_PALEST, _DARKEST = 0.2, 0.55


def count_entry(count: float, prefix: str = "") -> Entry:
    """A number of cases."""
    return Entry(prefix + format_count(count), [Number(count, "#,##0" + ".0" * bool(count % 1))])


def base_entry(count: float, prefix: str = "") -> Entry:
    """The cases that shares are of, flagged if they are few."""
    return replace(count_entry(count, prefix), mark=DAGGER * bool(0 < count < SMALL_BASE))


def share_entry(count: float, share: float, decimals: int) -> Entry:
    """`30 (41%)`."""
    if math.isnan(share):
        return Entry("-")
    cases = count_entry(count)
    numbers = [*cases.numbers, Number(share, "0.0%" if decimals else "0%")]
    return Entry(f"{cases.text} ({format_share(share, decimals)})", numbers)


def total_entries(table: Crosstab, ungrouped: bool, decimals: int) -> tuple[float, list[Entry]]:
    """The base and each level's entry for all groups together, and perhaps for cases in none."""
    (base, counts), (total, weights) = (
        (one.n + one.n_ungrouped * ungrouped, one.count.sum(axis=1) + one.ungrouped * ungrouped)
        for one in (table, table.for_shares)
    )
    shares = weights / (total or math.nan)
    return base, [
        share_entry(*one, decimals) for one in zip(counts.tolist(), shares.tolist(), strict=True)
    ]


def cell_entry(
    table: Crosstab, figures: Figures, cell: tuple[int, int], decimals: int, lettered: bool
) -> Entry:
    """A level's share of a group, which is marked and shaded if it differs from the rest."""
    (share, low, high), local = figures.share[:, *cell].tolist(), float(figures.local[cell])
    entry = share_entry(table.count[cell].item(), share, decimals)
    if math.isnan(low):
        return entry
    test = "p" if figures.design else "exact p"
    detail = (
        f"95% CI {format_share(low, 1)} to {format_share(high, 1)}; Ducher's Z "
        f"{format_value(local, 2)}; {test} {format_p(figures.pvalue[cell])}, adjusted "
        f"{format_p(figures.pvalue_adjusted[cell])}"
    )
    entry = replace(entry, detail=detail, letters=figures.letters[cell[0]][cell[1]] * lettered)
    if not figures.significant[cell]:
        return entry
    depth = math.copysign(_PALEST + (_DARKEST - _PALEST) * abs(local), local)
    shade = hex_code(_SCALE.colours_at(np.array(depth)))
    return replace(entry, mark=ABOVE if local > 0 else BELOW, shade=shade)


def effect_entry(effect: str, figures: Sequence[float], decimals: int) -> Entry:
    """A ratio, or a difference in percentage points, with its interval."""
    estimate, low, high = figures
    factor, style = (100, "0.0") if effect == "risk_difference" else (1, "0.00")
    numbers = [] if math.isnan(estimate) else [Number(one * factor, style) for one in figures]
    return Entry(format_effect(effect, estimate, low, high, decimals), numbers)


def p_entry(pvalue: float) -> Entry:
    """A spreadsheet holds the p-value whole, and shows a small one as the text does."""
    return Entry(format_table_p(pvalue), [Number(pvalue, '[<0.001]"<0.001";0.000')])


def test_entry(test: TableTest | None) -> Entry:
    """The p-value of a test, or a dash if there could be none."""
    return p_entry(test.pvalue) if test else Entry("-")


def table_entry(figures: Figures) -> Entry:
    """The p-value of the whole table, flagged if the table is too sparse to rely on it."""
    return replace(test_entry(figures.test), mark=DOUBLE_DAGGER * figures.is_doubtful)


def option_entry(tests: OptionTests) -> Entry:
    """An option's adjusted p-value."""
    if tests.test is None or tests.pvalue_adjusted is None:
        return Entry("-")
    detail = f"Before adjustment, p {format_p(tests.test.pvalue)}"
    return replace(p_entry(tests.pvalue_adjusted), detail=detail)


def has_letters(pairs: Pairs) -> bool:
    """Whether letters would add anything. Between two groups, or beside ratios, they do not."""
    return any(
        len(table.base) > 2 and own.contrasts is None and any(map(any, own.letters))
        for table, own in pairs
    )
