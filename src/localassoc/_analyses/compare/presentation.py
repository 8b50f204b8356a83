"""Which tables a comparison makes, and what is said round them."""

from dataclasses import dataclass

import numpy as np

from localassoc._analyses.compare.entries import summary_entry, summary_name
from localassoc._analyses.compare.frames import cells_frame, plotted_effect
from localassoc._analyses.compare.record import (
    EFFECTS,
    ComparisonFindings,
    Crosstab,
    Figures,
    with_nets,
)
from localassoc._analyses.compare.sentences import methods
from localassoc._analyses.compare.tables import banner, compared_groups, risk_table, subgroup_table
from localassoc._analyses.repeat import repeat
from localassoc._analyses.wording import TOO_FEW, headed, skipped_and_notes
from localassoc._core.advice import option
from localassoc._core.text import printable
from localassoc._data.describe.column import DEFAULT_BINS
from localassoc._output.blocks import (
    Block,
    Lines,
    PaperTable,
    Report,
    Section,
    Statement,
    Statements,
)
from localassoc._output.columns import Frame
from localassoc._output.numbers import format_count, format_share, p_phrase
from localassoc._output.presentation import Presentation, closing
from localassoc._output.words import ALPHA, label, listing

_PRINTED_OUTCOMES, _NAMED = 40, 5


@dataclass(frozen=True)
class ComparisonPresentation(Presentation):
    """A comparison's tables in the form that its record names, and the words round them."""

    record: ComparisonFindings

    @property
    def findings(self) -> ComparisonFindings:
        """The record as it is printed."""
        return self.record.printed

    def frame(self) -> Frame:
        return cells_frame(self.record)

    def remarks(self) -> list[str]:
        findings = self.findings
        design = findings.design_summary(findings.pairs)
        return [*design, *skipped_and_notes(findings.skipped, findings.notes)]

    def summary(self) -> list[str]:
        findings = self.findings
        return [
            findings.title,
            *self.remarks(),
            *headed("Warning", findings.warnings),
            methods(findings),
        ]

    def terminal(self) -> list[Block]:
        remarks = self.remarks()
        if (hidden := len(self.findings.outcomes) - _PRINTED_OUTCOMES) > 0:
            remarks.insert(0, f"Hidden: {hidden:,} more outcomes. A saved result has them all.")
        findings = self.findings
        if any(
            findings.origin.bins.get(name) == DEFAULT_BINS and findings.bins[name].kind == "number"
            for name in findings.bins.keys() & {outcome.name for outcome in findings.outcomes}
        ):
            remarks.append(f"For medians in place of bins, give {option('summary', 'median')}.")
        return [*self._tables(_PRINTED_OUTCOMES), Lines(remarks, "legend")]

    def notebook(self) -> list[Block]:
        return [*self.terminal(), Lines(headed("Warning", self.findings.warnings), "legend")]

    def paper(self) -> list[Block]:
        return [*self._tables(), *closing(self._report([], []))]

    def sheets(self) -> list[PaperTable]:
        return self._tables()

    def report(self, *, pictures: bool = True) -> Report:
        sections = [Section("table", "Table", self._tables())]
        if pictures:
            from localassoc._analyses.compare.plots import comparison_pictures

            drawn = comparison_pictures(self.findings)
            sections += [Section("plots", "Plots", drawn)] * bool(drawn)
        return self._report(self._opening(), sections)

    def _report(self, opening: list[Block], sections: list[Section]) -> Report:
        findings = self.findings
        return Report(
            title=findings.title,
            file=findings.origin.file,
            findings=opening,
            sections=sections,
            warnings=list(map(printable, findings.warnings)),
            notes=[remark.removeprefix("Note: ") for remark in self.remarks()],
            methods=methods(findings),
            repeat=repeat(findings.request, findings.origin),
        )

    def _tables(self, outcomes: int | None = None) -> list[PaperTable]:
        """Lay out the first `outcomes`, or all of them, as banners or risk tables."""
        findings, width = self.findings, len(self.findings.by)
        pairs = findings.pairs[: outcomes and outcomes * width]
        if findings.subgroups:
            groups = compared_groups(findings)
            return [subgroup_table(findings, group, findings.effects) for group in groups]
        if findings.form != "risk":
            return [banner(findings, pairs)]
        if width == 1 and all(
            table.event is not None and len(table.count) == 2 for table, _ in pairs
        ):
            return [risk_table(findings, pairs)]
        each = (pairs[at : at + width] for at in range(0, len(pairs), width))
        return [
            (banner if of_outcome[0][1].options else risk_table)(findings, of_outcome)
            for of_outcome in each
        ]

    def _opening(self) -> list[Block]:
        """Give a page's conclusion, and the clearest significant cell of each table."""
        findings = self.findings
        if findings.inference.wording is None:
            return [
                Lines(["No test was run, so any of the differences below may be chance."], "lead")
            ]
        if findings.subgroups:
            return [Lines([self._of_interactions()], "lead")]
        hits = [self._clearest_of(*pair) for pair in findings.pairs]
        found = [hit[1] for hit in sorted(filter(None, hits), key=lambda hit: hit[0])]
        what = "figure" if any(figures.summary for figures in findings.figures) else "share"
        lead = f"No {what} differs significantly between the groups. {TOO_FEW}"
        if found:
            lead = f"Some {what}s differ significantly between the groups."
        if found and len(findings.tables) > 1:
            lead = (
                f"Some {what} differs significantly between the groups in {len(found):,} of "
                f"{len(findings.tables):,} cross-tables. By chance alone, up to 1 in 20 would."
            )
        listed = Statements("Clearest first", found[:_NAMED], len(found[_NAMED:]))
        return [Lines([lead], "lead"), *[listed] * bool(found)]

    def _of_interactions(self) -> str:
        """Say between which subgroups the effect differs."""
        findings, effect = self.findings, plotted_effect(self.findings)
        differing, groups = [], findings.tables[0].by.labels
        for within in findings.subgroups:
            hits = np.flatnonzero((within.interaction[effect] <= ALPHA) & ~within.doubtful[effect])
            if arms := [groups[at] for at in hits]:
                which = f" (for {listing(arms)})" * (len(groups) > 2)
                differing.append(label(within.factor.title) + which)
        name = list(EFFECTS.values())[effect]
        if not differing:
            return (
                f"The {name} was not shown to differ between subgroups. There may be too few cases "
                "to tell."
            )
        return (
            f"The {name} differs significantly between the subgroups of {listing(differing)}. By "
            "chance alone, 1 in 20 tests of interaction would."
        )

    def _clearest_of(self, table: Crosstab, figures: Figures) -> tuple[float, Statement] | None:
        """State a table's significant cell, or else its net's or summary's, with the p-value."""
        for part, of_part in with_nets([(table, figures)]):
            if of_part.significant.any():
                cell = _clearest(part, of_part)
                return of_part.pvalue_adjusted[cell], self._statement(part, of_part, cell)
        summary = figures.summary
        if not (summary and summary.test and summary.test.pvalue <= ALPHA) or summary.doubtful:
            return None
        middles = summary.statistics[1 if summary.kind == "mean" else 3, :-2]
        order = np.lexsort([summary.statistics[1, :-2], middles])[: (~np.isnan(middles)).sum()]
        seen = ", against ".join(
            f"{summary_entry(summary, group, summary).text} in {label(table.by.title)} "
            f"“{table.by.labels[group]}”"
            for group in order[[-1, 0]].tolist()
        )
        subject = summary_name(table.outcome, summary)
        if not table.outcome.is_number:
            subject = f"{label(table.outcome.title)} {subject}"
        adjusted = f", once {self.findings.strata} is allowed for" * bool(self.findings.given)
        return summary.test.pvalue, Statement(
            subject, seen, p_phrase(summary.test.pvalue) + adjusted
        )

    def _statement(self, table: Crosstab, figures: Figures, cell: tuple[int, int]) -> Statement:
        findings, (level, group) = self.findings, cell
        count, base, decimals = table.count[cell], table.base[group], findings.decimals
        weighted = table.for_shares
        rest = (weighted.count[level].sum() - weighted.count[cell]) / (
            weighted.n - weighted.base[group]
        )
        seen = (
            f"{format_share(figures.share[0][cell], decimals)} of {label(table.by.title)} "
            f"“{table.by.labels[group]}”, against {format_share(rest, decimals)} of the rest"
        )
        if findings.given:
            way = "higher" if figures.local[cell] > 0 else "lower"
            seen += f" overall, and {way} than the rest once {findings.strata} is allowed for"
        p = findings.adjust.phrase(figures.pvalue_adjusted[cell], False)
        rows = " rows" * bool(table.weighted)
        subject = f"{label(table.outcome.title)} “{table.outcome.labels[level]}”"
        return Statement(subject, seen, f"{format_count(count)} of {format_count(base)}{rows}, {p}")


def _clearest(table: Crosstab, figures: Figures) -> tuple[int, int]:
    """Pick a significant cell: the event's, then one that is high, then by p-value."""
    levels = np.indices(table.count.shape)[0]
    keys = [figures.pvalue, figures.local < 0, levels != table.event, ~figures.significant]
    return divmod(int(np.lexsort([key.ravel() for key in keys])[0]), len(table.base))
