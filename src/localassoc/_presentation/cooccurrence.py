"""A ranked list of pairs of items, for each place that it is shown in."""

from dataclasses import dataclass, replace

import numpy as np

from localassoc._arrays import Ints
from localassoc._document.blocks import Block, Lines, Listing, Report, Section
from localassoc._document.columns import Coded, Column, Frame, frame_of
from localassoc._document.scale import PALETTE, hex_code
from localassoc._document.table import Entry, Footnote, Heading, Number, PaperTable, Row
from localassoc._document.words import (
    STAR_KEY,
    cases,
    cell_label,
    format_interval,
    format_value,
    label,
)
from localassoc._presentation import cooccurrence_words as wording
from localassoc._presentation.association import AssociationPresentation
from localassoc._presentation.common import NOTEBOOK_ROWS, PAGE_ROWS, headed
from localassoc._presentation.signals import SIGNALS, criteria_met, signal_figures
from localassoc._records.cooccurrence import PairFindings, UnevenLengths
from localassoc._records.empirical import EmpiricalIntervals
from localassoc._records.intervals import RARE_MARK
from localassoc._render.text import line_width, render_text, width_of
from localassoc._request.repeat import repeat
from localassoc._text import capitalised, printable

_TERMINAL_ROWS, _PAPER_ROWS = 20, 30
_P_FORMAT, _SMALL_FORMAT = "[<0.001]0.0E+00;0.000", "[<0.1]0.0000;#,##0.00"
_FLAGGED = hex_code(np.array(PALETTE[5]))
# A figure with its limits: its heading, and the workbook's names for the three.
_WITH_LIMITS = {
    SIGNALS["ic"]: ("IC", "IC025", "IC975"),
    SIGNALS["odds_ratio"]: ("ROR", "2.5%", "97.5%"),
    SIGNALS["risk_ratio"]: ("PRR", "2.5%", "97.5%"),
    ("ebgm", "eb05", "eb95"): ("EBGM", "EB05", "EB95"),
}


@dataclass(frozen=True)
class PairPresentation(AssociationPresentation):
    """Columns are made for the rows that are shown, in their order."""

    findings: PairFindings

    def frame(self) -> Frame:
        rows = self.findings.in_order(self.findings.listed)
        return frame_of([*self._labels(rows), *self._figures(rows).values()])

    def summary(self) -> list[str]:
        found = self.findings
        return [
            self._title,
            *found.lead,
            *wording.overview(found),
            wording.verdict(found),
            *(line for line in wording.legend(found) if line != STAR_KEY),
            *found.notes,
            *found.warnings,
            wording.methods(found),
        ]

    def terminal(self) -> list[Block]:
        found = self.findings
        table = self._list(_TERMINAL_ROWS, "to_frame() or --format csv lists")
        if max(map(width_of, render_text([table]).split("\n"))) > line_width():
            # Long names go last, where they push no figure out of its column.
            names = [cell_label(found.levels_of(row)) for row in found.strongest(_TERMINAL_ROWS)]
            pair = Column.of_labels("pair", Coded.of(names), cell_label(found.columns))
            table = replace(table, columns=[*table.columns[2:], replace(pair, format=str)])
        legend = [table.omitted, *wording.legend(found), *headed("Note", found.notes)]
        return [
            Lines([self._title, *found.lead, *wording.overview(found)]),
            table,
            Lines([wording.verdict(found)] if found.test else []),
            Lines(list(filter(None, legend)), "legend"),
        ]

    def notebook(self) -> list[Block]:
        found = self.findings
        said = [*headed("Note", found.notes), *headed("Warning", found.warnings)]
        return [
            Lines([self._title], "title"),
            Lines([*found.lead, *wording.overview(found)]),
            self._list(NOTEBOOK_ROWS, "to_frame() lists"),
            Lines([" ".join(wording.legend(found)), *said], "legend"),
        ]

    def report(self, *, pictures: bool = True) -> Report:
        found, plots = self.findings, []
        if pictures:
            from localassoc._plots.gallery import Gallery

            plots = Gallery().of_cells(found)
        table = self._list(PAGE_ROWS if pictures else _PAPER_ROWS, "A result saved as CSV has")
        legend = Lines([" ".join(wording.legend(found))], "legend")
        return Report(
            found.title,
            found.origin.file,
            [
                Lines([wording.verdict(found)], "lead"),
                Lines([" ".join(found.lead)] if found.lead else []),
                *wording.statements(found),
                Lines(wording.overview(found), "figures"),
            ],
            [
                *([Section("plots", "Plot", plots)] if plots else []),
                Section("pairs", "Pairs", [table, legend]),
            ],
            list(map(printable, found.warnings)),
            list(map(printable, found.notes)),
            wording.methods(found),
            repeat(found.request, found.origin),
            cases(found.table.n, found.table.n_dropped),
        )

    def sheets(self) -> list[PaperTable]:
        found = self.findings
        rows = found.strongest(PAGE_ROWS)
        if not len(rows):
            return []
        figures, place = self._figures(rows), np.arange(len(rows))
        numbers = {name: column.numbers for name, column in figures.items()}
        criteria = list(criteria_met(numbers))
        flags = {name: met for name, _, met in criteria}

        def entries(names: tuple[str, ...], form: str) -> list[Entry]:
            texts, flagged = figures[names[0]].texts(place), flags.get(names[0])
            return [
                Entry(
                    texts[at],
                    [Number(float(numbers[name][at]), form) for name in names],
                    shade=_FLAGGED if flagged is not None and flagged[at] else "",
                )
                for at in place
            ]

        first, second = (column.texts(place) for column in self._labels(rows))
        whole = "#,##0" if found.table.unit == "cases" else "#,##0.0"
        columns = [
            (Heading([label(found.columns[1])], is_label=True), list(map(Entry, second))),
            (Heading(["Observed"]), entries(("count",), whole)),
            (Heading(["Expected"]), entries(("expected_count",), _SMALL_FORMAT)),
        ]
        groups = dict(_WITH_LIMITS)
        if self._shows_value:
            value = "estimate" if "ebgm" in figures else "local"
            groups[value, "low", "high"] = (self._value_title, "Low", "High")
        for names, parts in groups.items():
            if present := tuple(name for name in names if name in figures):
                heading = Heading([parts[0]], parts=("Value", *parts[1:])[: len(present)])
                columns.append((heading, entries(present, "#,##0.00")))
        if found.test:
            title = found.test.adjust.wording("Adjusted p")
            columns.append((Heading([title]), entries(("pvalue_adjusted",), _P_FORMAT)))
        for side in ("first", "second"):
            heading = Heading([f"Cases with the {side} item"])
            columns.append((heading, entries((f"{side}_count",), whole)))
        notes = [
            self._omitted(len(rows), "The sheet Results has"),
            *found.lead,
            *wording.overview(found),
            *(line for line in wording.legend(found) if line != STAR_KEY),
            wording.shading([rule for _, rule, _ in criteria]),
            wording.NOT_CAUSE,
        ]
        # The notes are far below, so the title has the one that changes how the list is read.
        uneven = found.part(UnevenLengths)
        caution = (
            f" (their lengths alone scale the counts by {uneven.inflation:.3g})" if uneven else ""
        )
        headings, cells = zip(*columns, strict=True)
        return [
            PaperTable(
                f"{found.title}: signals in {wording.cases_of(found)}{caution}",
                label(found.columns[0]),
                headings,
                [Row(name, row) for name, *row in zip(first, *cells, strict=True)],
                [Footnote(note) for note in notes if note],
            )
        ]

    @property
    def _shows_value(self) -> bool:
        """Whether the measure and its interval are anything but one of the signals."""
        found, spans = self.findings, self.findings.intervals
        usual = spans is None or (spans.method.name, spans.level) == ("analytic", 0.95)
        return not (usual and found.measure.name in SIGNALS)

    @property
    def _value_title(self) -> str:
        """What the intervals are of."""
        found = self.findings
        shrunken = "shrunken " * isinstance(found.intervals, EmpiricalIntervals)
        return capitalised(shrunken + found.measure.title)

    def _labels(self, rows: Ints) -> list[Column]:
        return [column.take(rows) for column in self.findings.label_columns()]

    def _figures(self, rows: Ints) -> dict[str, Column]:
        own = {name: column.take(rows) for name, column in self.findings.figures.items()}
        tested = {name: own.pop(name) for name in ("pvalue", "pvalue_adjusted") if name in own}
        signals = signal_figures(self.findings, rows)
        shrunken = {name: own.pop(name) for name in ("ebgm", "eb05", "eb95") if name in own}
        return own | {name: Column(name, x) for name, x in signals.items()} | shrunken | tested

    def _list(self, most: int, rest: str) -> Listing:
        """Each signal by the figure that it is quoted by. A page then adds the intervals."""
        found = self.findings
        rows = found.strongest(most)
        figures = self._figures(rows)
        shown = [*self._labels(rows), figures["count"], figures["expected_count"]]
        if found.measure.name not in SIGNALS:
            shown.append(figures["local"])
        intervals = []
        if found.intervals and (self._shows_value or found.intervals.rare is not None):
            low = figures["low"]
            shown.append(Column("low", low.values, None, "low", _marked, low.beside[1:]))
            title = f"{self._value_title}, {low.title}"
            intervals.append(replace(low, title=title, short_title=None))
        for names, (title, lower, _) in _WITH_LIMITS.items():
            if names[0] not in figures:
                continue
            value, *ends = (figures[name].numbers for name in names if name in figures)
            # A terminal has no room for an IC that the list is not sorted by.
            brief = None if title == "IC" and ends and self._shows_value else title
            shown.append(Column(names[0], value, title, brief, _short))
            if ends and title in ("IC", "EBGM"):
                shown.append(Column(names[1], ends[0], lower, lower, _short))
            elif ends and not (intervals and names == SIGNALS.get(found.measure.name)):
                heading = f"{title}, 95% interval"
                intervals.append(
                    Column(names[1], ends[0], heading, None, format_interval, (ends[1],))
                )
        shown += [*([figures["pvalue_adjusted"]] if found.test else []), *intervals]
        significant = found.significant[rows] if found.test else None
        omitted = self._omitted(len(rows), rest)
        return Listing("Pairs", shown, np.arange(len(rows)), significant, omitted=omitted)

    def _omitted(self, shown: int, rest: str) -> str:
        listed = len(self.findings.listed)
        return "" if listed == shown else f"The first {shown:,} are shown. {rest} all {listed:,}."


def _short(number: float) -> str:
    return format_value(number, 0 if abs(number) >= 99.95 else 1 if abs(number) >= 9.995 else 2)


def _marked(number: float, rare: bool) -> str:
    return RARE_MARK * bool(rare) + _short(number)
