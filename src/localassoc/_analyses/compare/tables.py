"""The printed forms of a comparison: groups across, groups down, and effects in subgroups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from localassoc._analyses.compare.entries import (
    base_entry,
    cell_entry,
    count_entry,
    effect_entry,
    events_entry,
    option_entry,
    p_entry,
    smd_entry,
    summary_entry,
    summary_name,
    summary_test_entry,
    table_entry,
    test_entry,
    total_entries,
)
from localassoc._analyses.compare.frames import smd_of_levels, smd_of_summary
from localassoc._analyses.compare.record import (
    EFFECTS,
    LETTERS,
    YES_OF_NO,
    ComparisonFindings,
    Crosstab,
    Figures,
    Pairs,
    outcome_title,
)
from localassoc._analyses.compare.sentences import footnotes, left_out
from localassoc._core.text import capitalised
from localassoc._output.blocks import (
    DOUBLE_DAGGER,
    SECTION,
    Entry,
    Heading,
    PaperTable,
    Row,
    RowRole,
)
from localassoc._output.numbers import percent
from localassoc._output.words import label

SHARE_PARTS: Sequence[str] = ("n", "%")
# The optional columns that follow the groups.
_ENDS = {"p": "p", "smd": "SMD"}
# The tests that have a row of their own under a table's levels, each with the part that shows it.
_FURTHER_TESTS = (("trend", "p for trend", "trend"), ("homogeneity", "p for homogeneity", "p"))
_OUTSIDE_BASE = {"answered": "Left blank", "ticked": "Ticked nothing"}


def banner(findings: ComparisonFindings, pairs: Pairs) -> PaperTable:
    """Lay out a banner or a Table 1: the groups are across, and shares are of each column.

    `pairs` has all of `findings.by` for each of its outcomes.
    """
    width, layout = len(findings.by), _Across(findings, pairs)
    rows = [
        row for start in range(0, len(pairs), width) for row in layout.rows(pairs[start:][:width])
    ]
    reading = []
    if findings.percent == "row":
        reading.append("Percentages are of each row.")
    elif any(table.unanswered.any() and not table.outcome.is_number for table, _ in pairs):
        reading.append("Percentages are of the cases that have a value.")
    if width == 1 and (lost := findings.n - layout.n) > 1e-9 * layout.n:
        reading.append(left_out(pairs[0][0].by, lost))
    elif "total" in findings.parts and any(table.n_ungrouped for table, _ in pairs):
        reading.append("The total includes cases whose group is missing.")
    tables = [table for table, _ in pairs]
    table = PaperTable(
        title=findings.title_of(tables) if findings.has_event else findings.title,
        stub="Question" if findings.of_questions else "Characteristic",
        headings=layout.headings(),
        rows=rows,
    )
    return replace(table, footnotes=footnotes(findings, pairs, table, reading))


def risk_table(findings: ComparisonFindings, pairs: Pairs) -> PaperTable:
    """Lay out a table with the groups down, whose shares are of each row.

    `pairs` has one outcome, or several binary ones by one column of groups.
    """
    layout, (first, _) = _Down(findings, pairs), pairs[0]
    rows, reading = [], []
    if layout.of_one:
        rows += [layout.total()] * ("total" in findings.parts)
        if (lost := findings.n - first.n - first.n_ungrouped) > 1e-9 * findings.n:
            reading.append(left_out(first.outcome, lost))
    if "p" in findings.parts and any(figures.event_tests for _, figures in pairs):
        reading.append(
            f"Unless a row says otherwise, tests are of {outcome_title(first)} against the rest."
        )
    rows += (row for pair in pairs for row in layout.rows(*pair))
    table = PaperTable(
        title=findings.title_of([table for table, _ in pairs]),
        stub="Characteristic" if layout.of_one else "Outcome",
        headings=layout.headings,
        rows=rows,
    )
    return replace(table, footnotes=footnotes(findings, pairs, table, reading))


def subgroup_table(findings: ComparisonFindings, group: int, effects: Sequence[str]) -> PaperTable:
    """Lay out one group against the reference, overall and in each subgroup.

    The test of interaction is on the scale of the first of the `effects`.
    """
    ((whole, overall),), parts = findings.pairs, findings.parts
    sides, scale = (group, whole.reference), list(EFFECTS).index([*effects, "risk_ratio"][0])
    headings = [
        Heading([whole.by.labels[at], "events/N (%)"], parts=("Events", "N", "%")) for at in sides
    ]
    headings += _effect_headings(findings, effects, "")
    headings += [Heading(["p for", "interaction"])] * ("p" in parts)

    def row(name: str, entries: Sequence[Entry], role: RowRole = "member") -> Row:
        return Row(name, [*entries, *[Entry()] * (len(headings) - len(entries))], role)

    def figures_of(table: Crosstab, figures: Figures) -> list[Entry]:
        counts = [events_entry(findings, table, figures, at) for at in sides]
        return [*counts, *(effect_entry(findings, figures, effect, group) for effect in effects)]

    rows = [row("Overall", figures_of(whole, overall), "group")] * ("total" in parts)
    for within in findings.subgroups:
        mark = DOUBLE_DAGGER * bool(within.doubtful[scale, group])
        pvalue = replace(p_entry(float(within.interaction[scale, group])), mark=mark)
        test = [*[Entry()] * (len(headings) - 1), pvalue]
        rows.append(row(label(within.factor.title), test * ("p" in parts), "group"))
        for name, pair in zip(within.factor.labels, within.pairs, strict=True):
            rows.append(row(name, figures_of(*pair)))
        missing = (whole.base - sum(table.base for table in within.tables))[list(sides)]
        if missing.any() and "missing" in parts:
            rows.append(row("Missing", list(map(count_entry, missing.tolist())), "aside"))
    against = " against ".join(whole.by.labels[at] for at in sides)
    reference = f"{label(whole.by.title)} “{whole.by.labels[whole.reference]}”"
    reading = [f"The reference is {reference}."] * bool(effects)
    if lost := findings.n - whole.n:
        lacking = [whole.outcome] * bool(lost > whole.n_ungrouped) + [whole.by] * bool(
            lost > whole.unanswered.sum()
        )
        reading.append(
            left_out(replace(whole.by, title=" or ".join(x.title for x in lacking)), lost)
        )
    title = findings.title + f": {against}" * (len(whole.base) > 2)
    table = PaperTable(title=title, stub="Subgroup", headings=headings, rows=rows)
    notes = footnotes(findings, findings.pairs, table, reading, list(EFFECTS)[scale])
    return replace(table, footnotes=notes)


def compared_groups(findings: ComparisonFindings) -> list[int]:
    """List the groups that have a table of subgroups: those with cases, but for the reference."""
    whole = findings.tables[0]
    others = [group for group in range(len(whole.base)) if group != whole.reference]
    return [group for group in others if whole.base[group]] or others[:1]


@dataclass(frozen=True)
class _Layout:
    """What the tables with the groups across and with the groups down share."""

    findings: ComparisonFindings
    pairs: Pairs

    @cached_property
    def lettered(self) -> bool:
        """Whether letters are shown."""
        return self.findings.has_letters(self.pairs)

    @cached_property
    def ends(self) -> list[str]:
        """The parts that have a column after the groups."""
        return [part for part in _ENDS if part in self.findings.parts]

    def group_names(self, table: Crosstab) -> list[str]:
        """Name the groups, with their letters if those are shown."""
        if not self.lettered or len(table.base) > len(LETTERS):
            return table.by.labels
        return [
            f"{name} ({letter})" for name, letter in zip(table.by.labels, LETTERS, strict=False)
        ]

    def of_levels(self, table: Crosstab, figures: Figures) -> dict[str, Entry]:
        """Give the `ends` of a table's levels, taken together."""
        if "smd" not in self.ends:
            return {"p": table_entry(figures)}
        return {"p": table_entry(figures), "smd": smd_entry(smd_of_levels(table, figures))}

    def of_summary(self, figures: Figures) -> dict[str, Entry]:
        """Give the `ends` of a table's summary."""
        assert figures.summary is not None
        smd = smd_entry(smd_of_summary(figures.summary))
        return {"p": summary_test_entry(figures.summary), "smd": smd}


class _Across(_Layout):
    """Makes the headings and the rows of a banner or a Table 1."""

    @cached_property
    def n(self) -> float:
        """The total's cases. With one column of groups it is of those, so that each row adds up."""
        first = self.pairs[0][0]
        return self.findings.n if self._has_ungrouped else first.n + first.unanswered.sum().item()

    def headings(self) -> list[Heading]:
        """Make the headings: the total, and each column's groups and `ends`."""
        findings, parts = self.findings, SHARE_PARTS
        if kinds := {figures.summary.kind for _, figures in self.pairs if figures.summary}:
            # In a workbook, these columns then hold other figures than counts and shares.
            parts = ("",) * (3 if "median" in kinds else 2)

        def size(n: float) -> str:
            entry = base_entry(findings, n, "N = ")
            return entry.text + entry.mark

        headings = [Heading(["Total", size(self.n)], parts=parts)] * ("total" in findings.parts)
        for table, _ in self.pairs[: len(findings.by)]:
            span, sizes = label(table.by.title), (table.base + table.unanswered).tolist()
            for name, n in zip(self.group_names(table), sizes, strict=True):
                headings.append(Heading([name, size(n)], span, parts))
            headings += (Heading([_ENDS[end]], span) for end in self.ends)
        return headings

    def rows(self, pairs: Pairs) -> Iterator[Row]:
        """Make one outcome's rows, from its table by each column of groups."""
        findings, (first, first_figures) = self.findings, pairs[0]
        outcome, is_journal = first.outcome, findings.form == "table1"
        role: RowRole = "plain" if is_journal else "group"
        base = first.n + first.n_ungrouped * self._has_ungrouped
        incomplete = self.n - base > 1e-9 * self.n
        if outcome.is_number:
            yield replace(self._summary(pairs), role=role)
        elif is_journal and (yes := _yes_level(first)) is not None and not first.nets:
            name = outcome_title(replace(first, event=yes)) + ", n (%)"
            ends = [self.of_levels(*pair) for pair in pairs]
            yield replace(self._level(pairs, yes, ends), label=name, role="plain")
        else:
            title = label(outcome.title) + " (all that apply)" * outcome.has_options
            ends = [{} if outcome.has_options else self.of_levels(*pair) for pair in pairs]
            heading = self._row(title + ", n (%)" * is_journal, pairs, ends=ends)
            if incomplete and not is_journal and "base" not in findings.parts:
                heading = self._bases(title, pairs, ends, "n = ")
            yield replace(heading, role=role)
            yield from self._levels(pairs)
            if first_figures.summary:
                yield self._summary(pairs)
        yield from self._asides(pairs, self.n - base if incomplete else 0)

    @property
    def _has_ungrouped(self) -> bool:
        """Whether the total includes the cases that lack a group."""
        return len(self.findings.by) > 1

    def _levels(self, pairs: Pairs) -> Iterator[Row]:
        """Make the rows of an outcome's levels, and then those of its nets."""
        first = pairs[0][0]
        for level in range(len(first.count)):
            ends = [
                {
                    "p": option_entry(figures.options[level]),
                    "smd": smd_entry(smd_of_levels(table, figures, level)),
                }
                for table, figures in pairs
                if figures.options
            ]
            yield self._level(pairs, level, ends)
        for at in range(len(first.nets)):
            nets = [(table.nets[at], figures.nets[at]) for table, figures in pairs]
            row = self._level(nets, 1, [self.of_levels(*net) for net in nets])
            yield replace(row, label=f"Net: {row.label}")

    def _asides(self, pairs: Pairs, missing: float) -> Iterator[Row]:
        """Make the rows under an outcome's levels: its missing values, bases and further tests."""
        findings, outcome = self.findings, pairs[0][0].outcome
        if missing and "missing" in findings.parts:
            each = [list(map(count_entry, table.unanswered.tolist())) for table, _ in pairs]
            name = _OUTSIDE_BASE.get(outcome.tick_base or "", "Missing")
            yield self._row(name, pairs, count_entry(missing), each)
        if "base" in findings.parts:
            yield self._bases("Unweighted base" if findings.is_weighted else "Base", pairs)
        if "base" in findings.parts and findings.is_weighted:
            tables = [table.for_shares for table, _ in pairs]
            total = tables[0].n + tables[0].n_ungrouped * self._has_ungrouped
            each = [[count_entry(x, whole=True) for x in table.base.tolist()] for table in tables]
            yield self._row("Weighted base", pairs, count_entry(total, whole=True), each)
        for field, name, part in _FURTHER_TESTS:
            tests = [getattr(figures, field) for _, figures in pairs]
            if any(tests) and {part, "p"} <= {*findings.parts}:
                yield self._row(
                    name, pairs, ends=[{"p": test_entry(x)} if x else {} for x in tests]
                )

    def _level(self, pairs: Pairs, level: int, ends: Sequence[dict[str, Entry]]) -> Row:
        findings, first = self.findings, pairs[0][0]
        total = total_entries(first, self._has_ungrouped, findings.decimals)[level]
        if findings.percent == "row":
            count = first.count[level].sum() + first.ungrouped[level] * self._has_ungrouped
            total = count_entry(count.item())
        cells = [
            [
                cell_entry(findings, table, figures, (level, group), self.lettered)
                for group in range(len(table.base))
            ]
            for table, figures in pairs
        ]
        row = self._row(label(first.outcome.levels[level]), pairs, total, cells, ends)
        return replace(row, role="member")

    def _summary(self, pairs: Pairs) -> Row:
        summaries = [figures.summary for _, figures in pairs if figures.summary]
        first, column = summaries[0], -1 if self._has_ungrouped else -2
        cells = [
            [summary_entry(x, group, first, self.lettered) for group in range(len(x.letters))]
            for x in summaries
        ]
        ends = [self.of_summary(figures) for _, figures in pairs]
        name, total = summary_name(pairs[0][0].outcome, first), summary_entry(first, column, first)
        return replace(self._row(name, pairs, total, cells, ends), role="member")

    def _bases(
        self, name: str, pairs: Pairs, ends: Sequence[dict[str, Entry]] = (), prefix: str = ""
    ) -> Row:
        findings, first = self.findings, pairs[0][0]
        total = base_entry(findings, first.n + first.n_ungrouped * self._has_ungrouped, prefix)
        each = [
            [base_entry(findings, x, prefix) for x in table.base.tolist()] for table, _ in pairs
        ]
        return self._row(name, pairs, total, each, ends)

    def _row(
        self,
        name: str,
        pairs: Pairs,
        total: Entry | None = None,
        groups: Sequence[Sequence[Entry]] = (),
        ends: Sequence[dict[str, Entry]] = (),
    ) -> Row:
        """Make an aside from the total, and each table's groups and `ends`. The rest is blank."""
        entries = [total or Entry()] * ("total" in self.findings.parts)
        for at, (table, _) in enumerate(pairs):
            entries += groups[at] if groups else [Entry()] * len(table.base)
            entries += (ends[at].get(end, Entry()) if ends else Entry() for end in self.ends)
        return Row(name, entries, "aside")


class _Down(_Layout):
    """Makes the headings and the rows of a risk table."""

    @property
    def of_one(self) -> bool:
        """Whether all the tables have the same outcome."""
        return self.pairs[0][0].outcome == self.pairs[-1][0].outcome

    @cached_property
    def headings(self) -> list[Heading]:
        """The bases, the levels, the nets, the summary, the effects and the `ends`."""
        findings, (table, figures) = self.findings, self.pairs[0]
        shown, title = _shown(table), label(table.outcome.title)
        headings = [Heading(["N"]), *[Heading(["Weighted N"])] * self._has_weights]
        if len(shown) == 1:
            name = outcome_title(table) if self.of_one else "Events"
            headings.append(Heading([name, "n (%)"], parts=SHARE_PARTS))
        else:
            headings += (Heading([table.outcome.labels[at]], title, SHARE_PARTS) for at in shown)
        headings += (
            Heading([f"Net: {x.outcome.labels[1]}"], title, SHARE_PARTS) for x in table.nets
        )
        if summary := figures.summary:
            parts = ("Mean", "SD") if summary.kind == "mean" else ("Median", "Q1", "Q3")
            name = summary_name(table.outcome, summary)
            headings.append(Heading([name], title * bool(shown), parts))
        span = f"Adjusted for {findings.strata}" if findings.given else ""
        if len(shown) > 1:
            span = outcome_title(table) + f", adjusted for {findings.strata}" * bool(findings.given)
        headings += _effect_headings(findings, self._effects(figures), span)
        return headings + [Heading([_ENDS[end]]) for end in self.ends]

    def total(self) -> Row:
        """Make the row of all the cases that have the outcome."""
        findings, (table, figures) = self.findings, self.pairs[0]
        totals = total_entries(table, True, findings.decimals)
        cells = self._sizes(*(x.n + x.n_ungrouped for x in (table, table.for_shares)))
        cells += (totals[level] for level in _shown(table))
        cells += (total_entries(net, True, findings.decimals)[1] for net in table.nets)
        cells += [summary_entry(figures.summary, -1, figures.summary)] if figures.summary else []
        return self._padded(Row("Total", cells))

    def rows(self, table: Crosstab, figures: Figures) -> Iterator[Row]:
        """Make one table's rows: its name, its groups, those missing, and its further tests."""
        findings, is_number = self.findings, table.outcome.is_number
        name = label(table.by.title) if self.of_one else outcome_title(table)
        ends = self.of_summary(figures) if is_number else self.of_levels(table, figures)
        further = [
            (title, {"p": test_entry(test)})
            for field, title, part in _FURTHER_TESTS
            if (test := getattr(figures.of_event, field)) and part in findings.parts
        ]
        if figures.event_tests:
            further.append(("p for all levels", ends))
            smd = smd_entry(smd_of_levels(table, figures, table.event))
            ends = {"p": table_entry(figures.of_event), "smd": smd}
        yield self._padded(Row(name, [], "group"), ends)
        for group, name in enumerate(self.group_names(table)):
            yield self._group(table, figures, group, name)
        lacking = table.n_ungrouped if self.of_one else findings.n - table.n
        if lacking > 1e-9 * findings.n and "missing" in findings.parts:
            yield self._padded(Row("Missing", [count_entry(lacking)], "aside"))
        further += [
            (f"p for {net.outcome.labels[1]}", self.of_levels(net, of_net))
            for net, of_net in zip(table.nets, figures.nets, strict=True)
        ]
        if figures.summary and not is_number:
            further.append((f"p for the {figures.summary.kind}", self.of_summary(figures)))
        for name, ends in further if "p" in self.ends else ():
            yield self._padded(Row(name, [], "aside"), ends)

    @property
    def _has_weights(self) -> bool:
        return "base" in self.findings.parts and self.findings.is_weighted

    def _effects(self, figures: Figures) -> list[str]:
        return self.findings.effects if figures.contrasts is not None else []

    def _sizes(self, cases: float, weight: float) -> list[Entry]:
        weighted = [count_entry(weight, whole=True)] * self._has_weights
        return [base_entry(self.findings, cases), *weighted]

    def _group(self, table: Crosstab, figures: Figures, group: int, name: str) -> Row:
        """Make a group's row, with its contrasts against the reference."""
        findings, ends = self.findings, {}
        cells = self._sizes(table.base[group].item(), table.for_shares.base[group].item())
        places = [(table, figures, level) for level in _shown(table)]
        places += ((*net, 1) for net in zip(table.nets, figures.nets, strict=True))
        cells += (cell_entry(findings, x, y, (at, group), self.lettered) for x, y, at in places)
        if figures.summary:
            like = self.pairs[0][1].summary or figures.summary
            cells.append(summary_entry(figures.summary, group, like, self.lettered))
        if group == table.reference:
            cells += [Entry("Reference")] * len(self._effects(figures))
        elif figures.reference_pvalue is not None:
            pvalue = float(figures.reference_pvalue[group])
            # In a 2x2 table it is the table's own p-value, which stands above.
            if table.count.size > 4:
                ends["p"] = p_entry(pvalue)
            else:
                pvalue = figures.test.pvalue if figures.test else math.nan
            contradicts = figures.contradictions(findings.level, pvalue)[:, group].tolist()
            for effect in self._effects(figures):
                marked = "p" in self.ends and contradicts[list(EFFECTS).index(effect)]
                entry = effect_entry(findings, figures, effect, group)
                cells.append(replace(entry, mark=SECTION * marked))
        return self._padded(Row(name, cells, "member"), ends)

    def _padded(self, row: Row, ends: dict[str, Entry] | None = None) -> Row:
        """Give the row an entry under every heading, with its `ends` last."""
        blanks = [Entry()] * (len(self.headings) - len(row.entries) - len(self.ends))
        last = ((ends or {}).get(end, Entry()) for end in self.ends)
        return replace(row, entries=[*row.entries, *blanks, *last])


def _effect_headings(
    findings: ComparisonFindings, effects: Sequence[str], span: str
) -> list[Heading]:
    limits, parts = f"({percent(findings.level)} CI)", ("Estimate", "Lower", "Upper")
    return [
        Heading([capitalised(EFFECTS[x]), "% " * (x == "risk_difference") + limits], span, parts)
        for x in effects
    ]


def _shown(table: Crosstab) -> Sequence[int]:
    """Choose the levels that a risk table shows: the event alone if there are two, else all."""
    levels = range(0 if table.outcome.is_number else len(table.count))
    return [table.event] if table.event is not None and len(levels) == 2 else levels


def _yes_level(table: Crosstab) -> int | None:
    """Find the level that stands for a variable of two: its event, or else its yes."""
    answers = [name.casefold() for name in table.outcome.labels]
    if len(answers) != 2 or table.outcome.has_options:
        return None
    yeses = (answers.index(yes) for no, yes in YES_OF_NO.items() if {no, yes} == {*answers})
    return next(yeses, None) if table.event is None else table.event
