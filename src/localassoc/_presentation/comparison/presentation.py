"""Which tables a comparison makes, and what is said round them."""

from dataclasses import dataclass

import numpy as np

from localassoc._document.blocks import Block, Lines, Report, Section, Statement, Statements
from localassoc._document.columns import Frame
from localassoc._document.paper import closing
from localassoc._document.presentation import Presentation
from localassoc._document.shares import format_share, share_decimals
from localassoc._document.table import PaperTable
from localassoc._document.words import format_count, label
from localassoc._presentation.common import TOO_FEW, headed
from localassoc._presentation.comparison.banner import banner
from localassoc._presentation.comparison.footnotes import methods
from localassoc._presentation.comparison.frames import cells_frame
from localassoc._presentation.comparison.risk_table import risk_table
from localassoc._records.comparison import ComparisonFindings, Crosstab, Figures
from localassoc._request.repeat import repeat
from localassoc._text import printable

_PRINTED_OUTCOMES, _NAMED = 40, 5


@dataclass(frozen=True)
class ComparisonPresentation(Presentation):
    """A risk table if there is an event, or one outcome by many factors; otherwise a banner."""

    found: ComparisonFindings

    def frame(self) -> Frame:
        return cells_frame(self.found)

    def remarks(self) -> list[str]:
        skipped = (f"Skipped: {label(name)} {why}." for name, why in self.found.skipped.items())
        return [*map(printable, skipped), *headed("Note", self.found.notes)]

    def summary(self) -> list[str]:
        found = self.found
        return [found.title, *self.remarks(), *headed("Warning", found.warnings), methods(found)]

    def terminal(self) -> list[Block]:
        said = self.remarks()
        if (hidden := len(self.found.outcomes) - _PRINTED_OUTCOMES) > 0:
            said.insert(0, f"Hidden: {hidden:,} more outcomes. A saved result has them all.")
        return [*self._tables(_PRINTED_OUTCOMES), Lines(said, "legend")]

    def notebook(self) -> list[Block]:
        return [*self.terminal(), Lines(headed("Warning", self.found.warnings), "legend")]

    def paper(self) -> list[Block]:
        return [*self._tables(), *closing(self._report([], []))]

    def sheets(self) -> list[PaperTable]:
        return self._tables()

    def report(self, *, pictures: bool = True) -> Report:
        sections = [Section("table", "Table", self._tables())]
        if pictures:
            from localassoc._plots.comparison import comparison_pictures

            sections.append(Section("plots", "Plots", comparison_pictures(self.found)))
        return self._report(self._findings(), sections)

    def _report(self, findings: list[Block], sections: list[Section]) -> Report:
        found = self.found
        return Report(
            found.title,
            found.origin.file,
            findings,
            sections,
            list(map(printable, found.warnings)),
            [remark.removeprefix("Note: ") for remark in self.remarks()],
            methods(found),
            repeat(found.request, found.origin),
        )

    def _tables(self, outcomes: int | None = None) -> list[PaperTable]:
        found, width = self.found, len(self.found.by)
        pairs = found.pairs[: outcomes and outcomes * width]
        by_factors = len(found.outcomes) == 1 < width and not found.outcomes[0].has_options
        if not (found.has_event or by_factors):
            return [banner(found, pairs)]
        if width == 1 and all(one.event is not None and len(one.count) == 2 for one, _ in pairs):
            return [risk_table(found, pairs)]
        each = (pairs[at : at + width] for at in range(0, len(pairs), width))
        return [(banner if own[0][1].options else risk_table)(found, own) for own in each]

    def _findings(self) -> list[Block]:
        """The clearest cell of each table that has a significant one."""
        found = self.found
        if found.inference.wording is None:
            return [
                Lines(["No test was run, so any of the differences below may be chance."], "lead")
            ]
        hits = [(*pair, _clearest(*pair)) for pair in found.pairs if pair[1].significant.any()]
        hits.sort(key=lambda hit: hit[1].pvalue_adjusted[hit[2]])
        lead = f"No share differs significantly between the groups. {TOO_FEW}"
        if hits:
            lead = "Some shares differ significantly between the groups."
        if hits and len(found.tables) > 1:
            lead = (
                f"Some share differs significantly between the groups in {len(hits):,} of "
                f"{len(found.tables):,} cross-tables. By chance alone, up to 1 in 20 would."
            )
        statements = [self._statement(*hit) for hit in hits[:_NAMED]]
        listed = Statements("Clearest first", statements, len(hits) - len(statements))
        return [Lines([lead], "lead"), *[listed] * bool(hits)]

    def _statement(self, table: Crosstab, figures: Figures, cell: tuple[int, int]) -> Statement:
        found, (level, group) = self.found, cell
        count, base, decimals = table.count[cell], table.base[group], share_decimals(found.n)
        own = table.for_shares
        rest = (own.count[level].sum() - own.count[cell]) / (own.n - own.base[group])
        seen = (
            f"{format_share(figures.share[0][cell], decimals)} of {label(table.by.title)} "
            f"“{table.by.labels[group]}”, against {format_share(rest, decimals)} of the rest"
        )
        if found.given:
            way = "higher" if figures.local[cell] > 0 else "lower"
            seen += f" overall, and {way} than the rest once {found.strata} is allowed for"
        p = found.adjust.phrase(figures.pvalue_adjusted[cell], False)
        rows = " rows" * bool(table.weighted)
        subject = f"{label(table.outcome.title)} “{table.outcome.labels[level]}”"
        return Statement(subject, seen, f"{format_count(count)} of {format_count(base)}{rows}, {p}")


def _clearest(table: Crosstab, figures: Figures) -> tuple[int, int]:
    """Among significant cells: the event's, then one that is high, then the smallest p-value."""
    levels = np.indices(table.count.shape)[0]
    keys = [figures.pvalue, figures.local < 0, levels != table.event, ~figures.significant]
    return divmod(int(np.lexsort([key.ravel() for key in keys])[0]), len(table.base))
