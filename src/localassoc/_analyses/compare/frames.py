"""A comparison as data frames: its cells, its tests, its summaries and its effects in subgroups."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from localassoc._analyses.compare.record import (
    EFFECTS,
    STATISTICS,
    ComparisonFindings,
    Crosstab,
    Figures,
    OptionTests,
    Summary,
    TableTest,
)
from localassoc._core.arrays import Counts
from localassoc._core.table import level_label
from localassoc._output.columns import Coded, Frame
from localassoc._stats.summaries import standardised_difference, standardised_difference_of_shares

_ENDS = ("", "_low", "_high")
_CONTRASTS = [effect + end for effect in EFFECTS for end in _ENDS]


class _Part(NamedTuple):
    """A table, of which a frame of cells has some levels."""

    table: Crosstab
    figures: Figures
    is_net: bool = False
    # The column of subgroups, the subgroup, and each group's p-value for interaction.
    within: tuple[str | None, str | None, Any] = (None, None, np.nan)

    @property
    def levels(self) -> slice:
        return slice(int(self.is_net), None)


def cells_frame(findings: ComparisonFindings) -> Frame:
    """Make a row for each outcome, level, column of groups and group; then for each subgroup's.

    A net is a level, and a number that is summarised has one row for each group, with no level.
    """
    parts = [
        part
        for table, figures in findings.pairs
        for part in (
            _Part(table, figures),
            *(_Part(*net, is_net=True) for net in zip(table.nets, figures.nets, strict=True)),
        )
    ]
    for within in findings.subgroups:
        interaction = within.interaction[plotted_effect(findings)]
        for level, pair in zip(within.factor.levels, within.pairs, strict=True):
            parts.append(_Part(*pair, within=(within.factor.name, level_label(level), interaction)))
    labels = [
        (
            table.outcome.name,
            None if table.outcome.is_number else level_label(level),
            table.by.name,
            level_label(group),
            letters,
            *within[:2],
        )
        for table, figures, is_net, within in parts
        for level, row in list(zip(table.outcome.levels, figures.letters, strict=True))[is_net:]
        for group, letters in zip(table.by.levels, row, strict=True)
    ]
    *keys, letters, column, subgroup = map(Coded.of, zip(*labels, strict=True))
    frame: Frame = dict(zip(("outcome", "level", "by", "group"), keys, strict=True))
    has_summaries = any(figures.summary for figures in findings.figures)
    has_nets, has_event = any(part.is_net for part in parts), findings.has_event
    columns = []
    for part in parts:
        table, summary = part.table, part.figures.summary
        further: dict[str, Any] = (
            {"row_share": table.shares_of_levels} if findings.percent == "row" else {}
        )
        if has_summaries:
            figures = summary.statistics[1:, :-2] if summary else [np.nan] * len(STATISTICS[1:])
            further |= dict(zip(STATISTICS[1:], figures, strict=True))
        further |= {"net": part.is_net} if has_nets else {}
        further |= {"interaction_pvalue": part.within[2]} if findings.subgroups else {}
        further = {name: np.broadcast_to(x, table.count.shape) for name, x in further.items()}
        columns.append(_columns(table, part.figures, has_event) | further)
    for name in columns[0]:
        each = zip(parts, columns, strict=True)
        frame[name] = np.concatenate([of_part[name][x.levels].ravel() for x, of_part in each])
        if name == "pvalue_adjusted":
            frame["letters"] = letters
    return frame | ({"within": column, "subgroup": subgroup} if findings.subgroups else {})


def tests_frame(findings: ComparisonFindings) -> Frame:
    """Make a row for each outcome and column of groups, and for each option, net and summary."""
    rows = [row for pair in findings.pairs for row in _tested(*pair)]
    tables, figures, names, tests, differences = zip(*rows, strict=True)

    def pvalues(of_rows: Iterable[TableTest | None]) -> Counts:
        return np.array([test.pvalue if test else np.nan for test in of_rows])

    summaries = [tested if isinstance(tested, Summary) else None for tested in tests]
    sizes = [x.statistics[0, -2] if x else t.n for t, x in zip(tables, summaries, strict=True)]
    frame: Frame = {
        "outcome": Coded.of([table.outcome.name for table in tables]),
        "by": Coded.of([table.by.name for table in tables]),
        "n": np.array(sizes, tables[0].counts.dtype),
        "pvalue": pvalues(tested.test for tested in tests),
        "method": Coded.of([tested.test.method if tested.test else "none" for tested in tests]),
        "trend_pvalue": pvalues(getattr(tested, "trend", None) for tested in tests),
        "homogeneity_pvalue": pvalues(
            None if summary else of_table.homogeneity
            for of_table, summary in zip(figures, summaries, strict=True)
        ),
    }
    if any(of_table.options or of_table.nets for of_table in figures):
        frame["option"] = Coded.of(names)
    if any(of_table.options for of_table in figures):
        adjusted = [
            tested.pvalue_adjusted if isinstance(tested, OptionTests) else None for tested in tests
        ]
        frame["pvalue_adjusted"] = np.array(adjusted, np.float64)
    if designs := [of_table.design for of_table in figures if of_table.design]:
        frame["weighted_total"] = np.array([table.for_shares.n for table in tables])
        effective = [design.effective_n or np.nan for design in designs]
        frame["effective_n"] = np.where(list(map(bool, summaries)), np.nan, effective)
        frame["design_df"] = np.array([design.df for design in designs])
    frame["smd"] = np.array(differences)
    if any(of_table.event_tests for of_table in figures):
        events = [getattr(tested, "event_tests", None) for tested in tests]
        for field, name in (("test", ""), ("trend", "trend_"), ("homogeneity", "homogeneity_")):
            frame[f"event_{name}pvalue"] = pvalues(x and getattr(x, field) for x in events)
    if any(summaries):
        frame["summary"] = Coded.of([summary.kind if summary else None for summary in summaries])
    return frame


def summaries_frame(findings: ComparisonFindings) -> Frame:
    """Make a row for each outcome that has a summary, column of groups and group."""
    rows = [
        (table.outcome.name, table.by.name, level_label(group), *statistics, letters)
        for table, figures in findings.pairs
        if (summary := figures.summary)
        for group, statistics, letters in zip(
            table.by.levels, summary.statistics.T, summary.letters, strict=False
        )
    ]
    types = {"n": findings.tables[0].counts.dtype, **dict.fromkeys(STATISTICS[1:], np.float64)}
    return _of_rows(rows, {"outcome": str, "by": str, "group": str, **types, "letters": str})


def effects_frame(findings: ComparisonFindings) -> Frame:
    """Make a row for each column of subgroups, subgroup, and group other than the reference."""
    rows = []
    for within in findings.subgroups:
        for level, (table, figures) in zip(within.factor.levels, within.pairs, strict=True):
            assert figures.contrasts is not None
            for at, group in enumerate(table.by.levels):
                sides = [
                    (table.count[table.event, x], table.base[x]) for x in (at, table.reference)
                ]
                rows += [
                    (
                        *(within.factor.name, level_label(level), level_label(group)),
                        *(*sides[0], *sides[1], *figures.contrasts[..., at].ravel()),
                        within.interaction[plotted_effect(findings), at],
                        *within.interaction[:, at],
                    )
                ] * (at != table.reference)
    pvalues = ["interaction_pvalue", *(f"{effect}_interaction_pvalue" for effect in EFFECTS)]
    types: dict[str, Any] = dict.fromkeys(("within", "subgroup", "group"), str)
    types |= dict.fromkeys(("count", "total", "reference_count", "reference_total"), np.int64)
    return _of_rows(rows, types | dict.fromkeys([*_CONTRASTS, *pvalues], np.float64))


def plotted_effect(findings: ComparisonFindings) -> int:
    """Give the position in `EFFECTS` of the first that is shown, or else of the risk ratio."""
    return list(EFFECTS).index(findings.effects[0]) if findings.effects else 0


def smd_of_levels(table: Crosstab, figures: Figures, option: int | None = None) -> float:
    """Give the standardised difference of a table's shares, or of one option's as ticked or not."""
    shares = figures.share[0][:, table.base > 0]
    if option is not None:
        shares = np.array([shares[option], 1 - shares[option]])
    return standardised_difference_of_shares(shares)


def smd_of_summary(summary: Summary) -> float:
    """Give the standardised difference of a summary's means."""
    n, means, deviations = summary.statistics[:3, :-2]
    return standardised_difference(means[n > 0], deviations[n > 0])


def _tested(
    table: Crosstab, figures: Figures
) -> Iterator[tuple[Crosstab, Figures, str | None, Figures | OptionTests | Summary, float]]:
    """Give what was tested in a table, each with the name of its option or net, and its SMD."""
    for at, option in enumerate(figures.options):
        name = level_label(table.outcome.levels[at])
        yield table, figures, name, option, smd_of_levels(table, figures, at)
    if not (figures.options or table.outcome.is_number):
        yield table, figures, None, figures, smd_of_levels(table, figures)
    for net, of_net in zip(table.nets, figures.nets, strict=True):
        yield net, of_net, str(net.outcome.levels[1]), of_net, smd_of_levels(net, of_net)
    if figures.summary:
        yield table, figures, None, figures.summary, smd_of_summary(figures.summary)


def _of_rows(rows: Sequence[Sequence[Any]], types: dict[str, Any]) -> Frame:
    """Make a frame of rows, which may be none, given each column's name and type."""
    columns = ([row[at] for row in rows] for at in range(len(types)))
    return {
        name: Coded.of(values) if dtype is str else np.array(values, dtype)
        for (name, dtype), values in zip(types.items(), columns, strict=True)
    }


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
    if table.outcome.is_number:
        columns |= dict.fromkeys(list(columns)[2:], np.full(shape, np.nan))
    if figures.design:
        columns["share_se"] = figures.design.share_se
        columns["weighted_count"] = table.for_shares.count
        columns["weighted_total"] = np.broadcast_to(table.for_shares.base, shape)
    if not has_event:
        return columns
    names = [*_CONTRASTS, "reference_pvalue"]
    values = np.full((len(names), *shape), np.nan)
    if figures.contrasts is not None:
        values[:-1, table.event] = figures.contrasts.reshape(-1, shape[1])
        values[-1, table.event] = figures.reference_pvalue
    return columns | dict(zip(names, values, strict=True))
