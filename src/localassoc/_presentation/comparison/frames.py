"""A comparison at full precision."""

from collections.abc import Iterable

import numpy as np

from localassoc._arrays import Counts
from localassoc._document.columns import Coded, Frame
from localassoc._records.comparison import (
    EFFECTS,
    ComparisonFindings,
    Crosstab,
    Figures,
    OptionTests,
    TableTest,
)
from localassoc._table import level_label

_ENDS = ("", "_low", "_high")


def cells_frame(found: ComparisonFindings) -> Frame:
    """A row for each outcome, level, column of groups and group."""
    labels = [
        (table.outcome.name, level_label(level), table.by.name, level_label(group), letters)
        for table, figures in found.pairs
        for level, row in zip(table.outcome.levels, figures.letters, strict=True)
        for group, letters in zip(table.by.levels, row, strict=True)
    ]
    *keys, letters = map(Coded.of, zip(*labels, strict=True))
    frame: Frame = dict(zip(("outcome", "level", "by", "group"), keys, strict=True))
    columns = [_columns(*pair, found.has_event) for pair in found.pairs]
    for name in columns[0]:
        frame[name] = np.concatenate([own[name].ravel() for own in columns])
        if name == "pvalue_adjusted":
            frame["letters"] = letters
    return frame


def _columns(table: Crosstab, figures: Figures, has_event: bool) -> dict[str, Counts]:
    shape = table.count.shape
    columns = {
        "count": table.count,
        "total": np.broadcast_to(table.base, shape),
        **{f"share{end}": values for end, values in zip(_ENDS, figures.share, strict=True)},
        "local": figures.local,
        "pvalue": figures.pvalue,
        "pvalue_adjusted": figures.pvalue_adjusted,
    }
    if figures.design:
        columns["share_se"] = figures.design.share_se
        columns["weighted_count"] = table.for_shares.count
        columns["weighted_total"] = np.broadcast_to(table.for_shares.base, shape)
    if not has_event:
        return columns
    names = [*(effect + end for effect in EFFECTS for end in _ENDS), "reference_pvalue"]
    values = np.full((len(names), *shape), np.nan)
    if figures.contrasts is not None:
        values[:-1, table.event] = figures.contrasts.reshape(-1, shape[1])
        values[-1, table.event] = figures.reference_pvalue
    return columns | dict(zip(names, values, strict=True))


def tests_frame(found: ComparisonFindings) -> Frame:
    """A row for each outcome and column of groups; for a question with options, for each option."""
    rows: list[tuple[Crosstab, Figures, str | None, Figures | OptionTests]] = []
    for table, own in found.pairs:
        options = zip(map(level_label, table.outcome.levels), own.options, strict=False)
        rows += [(table, own, *one) for one in options] or [(table, own, None, own)]
    tables, figures, names, tests = zip(*rows, strict=True)

    def pvalues(found: Iterable[TableTest | None]) -> Counts:
        return np.array([test.pvalue if test else np.nan for test in found])

    frame: Frame = {
        "outcome": Coded.of([table.outcome.name for table in tables]),
        "by": Coded.of([table.by.name for table in tables]),
        "n": np.array([table.n for table in tables]),
        "pvalue": pvalues(one.test for one in tests),
        "method": Coded.of([one.test.method if one.test else "none" for one in tests]),
        "trend_pvalue": pvalues(one.trend for one in tests),
        "homogeneity_pvalue": pvalues(one.homogeneity for one in figures),
    }
    if any(one.options for one in figures):
        frame["option"] = Coded.of(names)
        adjusted = [one.pvalue_adjusted if isinstance(one, OptionTests) else None for one in tests]
        frame["pvalue_adjusted"] = np.array(adjusted, np.float64)
    if designs := [one.design for one in figures if one.design]:
        frame["weighted_total"] = np.array([table.for_shares.n for table in tables])
        frame["effective_n"] = np.array([one.effective_n or np.nan for one in designs])
        frame["design_df"] = np.array([one.df for one in designs])
    return frame
