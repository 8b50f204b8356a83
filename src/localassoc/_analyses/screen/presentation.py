"""A screen, for each place that it is shown in."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from localassoc._analyses.associate.presentation import AssociationPresentation
from localassoc._analyses.associate.record.design import TABLE_TEST
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.sentences import overview
from localassoc._analyses.repeat import repeat
from localassoc._analyses.screen.record import Combination, Link, NotableCell, ScreenFindings
from localassoc._analyses.screen.sentences import Sentences
from localassoc._analyses.wording import (
    NOTEBOOK_ROWS,
    PAGE_ROWS,
    SOFTWARE,
    TOO_FEW,
    binning_methods,
    headed,
    preparing_methods,
    skipped_and_notes,
)
from localassoc._core.advice import ALL_ROWS
from localassoc._core.options.data import BASES
from localassoc._core.references import AGRESTI, FREEMAN_HALTON, cite
from localassoc._core.table import level_label
from localassoc._core.text import plural, printable
from localassoc._output.blocks import (
    Block,
    Enumerations,
    Lines,
    Listing,
    Report,
    Section,
    Statement,
    Statements,
)
from localassoc._output.columns import Coded, Column, Frame
from localassoc._output.numbers import (
    format_count,
    format_expected,
    format_value,
    seen_and_expected,
)
from localassoc._output.presentation import Presentation
from localassoc._output.scale import Scale
from localassoc._output.words import STAR_KEY, cell_in_words, cell_label, label, listing

_LEAST_ROWS, _MOST_ROWS = 5, 20
_DETAIL_ROWS = 100
_NAMED = 5
_HEADLINES = 7
_STRUCTURE = "The file's structure"
_ABOUT_LINKS = (
    "A direct link is a pair that no third column explains. V is its strength, from 0 to 1."
)
_SELECTED = "The search picked these, so their own p-values and effect sizes flatter them."
_CRAMER = cite("Cramér H (1946). Mathematical Methods of Statistics. Princeton University Press.")
_BERGSMA = cite(
    "Bergsma W (2013). A bias-correction for Cramér's V and Tschuprow's T. Journal of the Korean "
    "Statistical Society, 42, 323–328."
)
_FISHER_BY = {
    "exact": "exactly",
    "gamma": "from a gamma approximation to the tail of its statistic",
    "permutation": "by permutation",
}


@dataclass(frozen=True)
class ScreenPresentation(Presentation):
    """The file's structure and its links, or else the top of the ranking. A page has all three."""

    findings: ScreenFindings
    # Tests the cells of the leading combinations. Only a page with pictures asks for them.
    details: Callable[[], Sequence[Findings]]

    def frame(self) -> Frame:
        findings, rows = self.findings, self.findings.combinations
        frame: Frame = {
            place: Coded.of([row.columns[index] for row in rows])
            for index, place in enumerate(("first", "second", "third")[: findings.order])
        }
        for name in ("n", "effect", "pearson", "df", "pvalue", "pvalue_adjusted", "is_bound"):
            frame[name] = findings.each(name)
        frame["method"] = Coded.of([row.method for row in rows])
        for side in ("more", "fewer"):
            cells: list[NotableCell | None] = [getattr(row, side) for row in rows]
            frame[f"{side}_cell"] = Coded.of(
                [" + ".join(map(level_label, c.levels)) if c else None for c in cells]
            )
            frame[f"{side}_count"] = np.array([c.count if c else np.nan for c in cells], float)
            frame[f"{side}_expected"] = np.array([c.expected if c else np.nan for c in cells])
        for name in ("effect_corrected", "effect_low"):
            frame[name] = findings.each(name).astype(np.float64)
        frame["determined"] = np.array([row.determining is not None for row in rows])
        frame["caution"] = Coded.of([self._caution(row) or None for row in rows])
        explained_by = findings.network.explained_by if findings.network else [None] * len(rows)
        frame["explained_by"] = Coded.of(explained_by)
        return frame

    def remarks(self) -> list[str]:
        return [*self._sentences.structure(_MOST_ROWS), *self._notes()]

    def summary(self) -> list[str]:
        findings = self.findings
        leading = [
            f"{line.subject}: {line.seen} ({line.figures})."
            for block in self._leading(_HEADLINES)
            for line in block.statements
        ]
        opening = [findings.heading, *findings.overview()]
        return [*opening, *leading, *self.remarks(), *findings.warnings]

    def terminal(self) -> list[Block]:
        findings, legend = self.findings, []
        body, n_shown = self._body(min(_MOST_ROWS, max(_LEAST_ROWS, findings.n_significant)))
        if n_shown < len(findings.ranked):
            every = plural(len(findings.combinations), findings.noun)
            legend.append(f"{ALL_ROWS} lists all {every}.")
        if any(row.method in ("permutation", "bootstrap") for row in findings.combinations):
            legend.append(f"Tables with small counts were simulated, with seed {findings.seed}.")
        return [
            Lines([findings.heading, *findings.overview()]),
            *body,
            Lines([*self._legend(), *legend, *self._notes()], "legend"),
        ]

    def notebook(self) -> list[Block]:
        findings = self.findings
        warnings = headed("Warning", findings.warnings)
        return [
            Lines([findings.heading], "title"),
            Lines(findings.overview()),
            *self._body(NOTEBOOK_ROWS)[0],
            Lines([*self._legend(), *warnings, *self._notes()], "legend"),
        ]

    def report(self, *, pictures: bool = True) -> Report:
        findings, details = self.findings, self.details() if pictures else []
        sections, leading = [], self._leading(_HEADLINES)
        if structure := self._sentences.structure(PAGE_ROWS):
            sections.append(Section("structure", _STRUCTURE, [Lines([text]) for text in structure]))
        if self._links and len(leading[0].statements) < len(self._links):
            sections.append(Section("links", "All the direct links", [self._link_listing()]))
        if findings.ranked:
            legend = Lines([f"{self._about_v()} {STAR_KEY}"], "legend")
            ranking = self._ranking(findings.ranked[:PAGE_ROWS])
            sections.append(Section("table", f"All the {findings.noun}s", [*ranking, legend]))
        if pictures:
            sections = self._illustrated(sections, details)
        if key := self._sentences.key():
            sections.append(Section("names", "The columns in full", [Lines(key)]))
        warnings = [f"{detail.title}: {text}" for detail in details for text in detail.warnings]
        searched = " ".join([f"{findings.heading}.", *findings.overview()])
        is_quiet = findings.ranked and not findings.n_significant
        return Report(
            title=f"What goes with {findings.targets}" if findings.target else "What goes together",
            file=findings.origin.file,
            findings=[
                *leading,
                Lines([searched], "body" if leading else "lead"),
                Lines(self._legend() if self._links else [], "legend"),
                Lines([TOO_FEW] if is_quiet else []),
            ],
            sections=sections,
            warnings=list(map(printable, [*findings.warnings, *warnings])),
            notes=[remark.removeprefix("Note: ") for remark in self._notes()],
            methods=screen_methods(findings, details),
            repeat=repeat(findings.request, findings.origin),
        )

    @cached_property
    def _sentences(self) -> Sentences:
        return Sentences(self.findings)

    @property
    def _links(self) -> Sequence[Link]:
        return self.findings.network.links if self.findings.network else ()

    @property
    def _is_sorted_out(self) -> bool:
        """Whether there are significant pairs, and they were sorted into links and the rest."""
        return bool(self.findings.network and self.findings.n_significant)

    def _body(self, n_rows: int) -> tuple[list[Block], int]:
        """Give the structure and then the links, or else so many rows; and how many are shown."""
        blocks: list[Block] = []
        if structure := self._sentences.structure(_NAMED):
            blocks.append(Lines([f"{_STRUCTURE}:", *structure]))
        if not self._is_sorted_out:
            shown = self.findings.ranked[:n_rows]
            return [*blocks, *self._ranking(shown), Lines(self._cautions(shown))], len(shown)
        leading = self._leading(_HEADLINES)
        blocks += [Lines([f"{block.heading}:"], "label") for block in leading]
        blocks += [*leading, Enumerations(self._sentences.explained(_NAMED))]
        return blocks, sum(len(block.statements) for block in leading)

    def _leading(self, most: int) -> list[Statements]:
        """Word the leading links, or without a network the first significant combinations."""
        findings = self.findings
        if findings.network:
            return [self._sentences.links(most)] if self._links else []
        hits = [self._statement(row) for row in findings.ranked[:_NAMED] if row.significant]
        more = findings.n_significant - len(hits)
        return [Statements("Strongest first", hits, more)] if hits else []

    def _legend(self) -> list[str]:
        """Explain what `_body` shows."""
        if self._is_sorted_out:
            return [_ABOUT_LINKS] if self._links else []
        stars = f" {STAR_KEY}" * bool(self.findings.n_significant)
        return [self._about_v() + stars] if self.findings.ranked else []

    def _link_listing(self) -> Listing:
        links, sentences = self._links[:PAGE_ROWS], self._sentences
        n, effects, pvalues, bounds = (
            np.array([getattr(link, name) for link in links])
            for name in ("n", "effect", "pvalue_adjusted", "is_bound")
        )
        scale = Scale.of_effects(effects)
        columns = [
            Column.of_texts("Columns", [sentences.pair(link.columns) for link in links]),
            Column("n", n, "N", "N", format_count),
            Column("effect", effects, scale.title, "V", _two_places, scale=lambda _: scale),
            self.findings.adjust.column(pvalues, bounds),
            Column.of_texts("For example", list(map(sentences.contrast, links))),
        ]
        omitted = f"Shown: the first {len(links):,} of {len(self._links):,}."
        omitted *= len(links) < len(self._links)
        return Listing("Direct links", columns, np.arange(len(links)), omitted=omitted)

    def _illustrated(self, sections: list[Section], details: Sequence[Findings]) -> list[Section]:
        """Add the network before these sections; and after them, the map and some tables' cells."""
        from localassoc._analyses.associate.plots.kinds import cell_pictures
        from localassoc._analyses.screen.plots import screen_pictures
        from localassoc._output.plots.canvas import Gallery

        gallery = Gallery()
        first, *others = screen_pictures(gallery, self.findings)
        sections = [
            Section("plots", "Overview", [first]),
            *sections,
            *(Section("map", "Every column against every other", [other]) for other in others),
        ]
        blocks: list[Block] = [Lines([_SELECTED], "warning")]
        for rank, detail in enumerate(details, start=1):
            shown = AssociationPresentation(detail)
            content = [
                *shown.verdict("body"),
                Lines(overview(detail), "figures"),
                *cell_pictures(gallery, detail, most=1),
                *shown.shaded_table(_DETAIL_ROWS, f"Cells of {detail.title}"),
            ]
            blocks.append(Section("detail", f"{rank}. {detail.title}", content))
        noun = "link" if self._links else self.findings.noun
        heading = f"The strongest {noun}{'s' if len(details) > 1 else ''} in detail"
        return [*sections, Section("details", heading, blocks)] if details else sections

    def _ranking(self, shown: Sequence[Combination]) -> list[Listing]:
        """List these combinations as a table; give no table if there are none."""
        if not shown:
            return []
        findings = replace(self.findings, combinations=tuple(shown))
        rows, effects = np.arange(len(shown)), findings.each("shown_effect")
        scale = Scale.of_effects(effects)
        notable = Column.of_texts("", [_notable(findings.printed_cell(row)) for row in shown])
        low = Column("effect_low", findings.each("effect_low"), "Lower limit", "low", _two_places)
        cautions = list(map(self._caution, shown))
        columns = [
            Column("rank", rows + 1, "Rank", None, format_count),
            Column.of_texts("Columns", [self._sentences.pair(row.columns) for row in shown]),
            Column("n", findings.each("n"), "N", "N", format_count),
            Column("effect", effects, scale.title, "V", _two_places, scale=lambda _: scale),
            *[low] * findings.is_corrected,
            findings.adjust.column(findings.each("pvalue_adjusted"), findings.each("is_bound")),
            replace(
                notable,
                title="Most above expected: seen (expected)",
                short_title="Most above expected: count (expected)",
            ),
        ]
        if self._is_sorted_out:
            columns.append(Column.of_texts("Explained by", self._sentences.verdicts(len(shown))))
        if any(cautions):
            # A terminal has no room for it, and gives them as sentences.
            texts = Column.of_texts("Caution", [text or "-" for text in cautions])
            columns.append(replace(texts, short_title=None))
        omitted = ""
        if len(rows) < (total := len(self.findings.ranked)):
            omitted = (
                f"Shown: the first {len(rows):,} of {total:,}. A result saved as CSV has the rest."
            )
        return [Listing("Ranking", columns, rows, findings.each("significant"), omitted=omitted)]

    def _statement(self, combination: Combination) -> Statement:
        seen = "associated"
        if cell := self.findings.printed_cell(combination):
            subject = cell_in_words(combination.columns, cell.levels)
            seen = f"for example, {subject} was {seen_and_expected(cell.count, cell.expected)}"
        low = (
            ""
            if combination.effect_low is None
            else f", at least {_two_places(combination.effect_low)}"
        )
        p = self.findings.adjust.phrase(combination.pvalue_adjusted, combination.is_bound)
        figures = f"Cramér's V {_two_places(combination.shown_effect)}{low}, {p}"
        if caution := self._caution(combination):
            figures += f"; it {caution}"
        return Statement(listing(list(map(label, combination.columns))), seen, figures)

    def _about_v(self) -> str:
        findings = self.findings
        scale = ", from 0 to 1" if findings.order == 2 else " for what the pairs leave unexplained"
        if not findings.is_corrected:
            return f"V is Cramér's V{scale}."
        return f"V is Cramér's V{scale}, ranked by its lower 95% limit."

    def _caution(self, combination: Combination) -> str:
        caution = " and ".join(self.findings.cautions(combination))
        if combination.relation:
            return (
                f"{combination.relation} (the pair {caution})" if caution else combination.relation
            )
        return caution

    def _cautions(self, shown: Sequence[Combination]) -> list[str]:
        return [f"Caution: {row.title} {text}." for row in shown if (text := self._caution(row))]

    def _notes(self) -> list[str]:
        return skipped_and_notes(self.findings.skipped, self.findings.notes)


def links_frame(links: Sequence[Link]) -> Frame:
    """Give the direct links at full precision."""
    return {
        "first": Coded.of([link.columns[0] for link in links]),
        "second": Coded.of([link.columns[1] for link in links]),
        "effect": np.array([link.effect for link in links], dtype=np.float64),
        "pvalue_adjusted": np.array([link.pvalue_adjusted for link in links], dtype=np.float64),
    }


def _two_places(value: float) -> str:
    return format_value(value, 2)


def _notable(cell: NotableCell | None) -> str:
    """`Blond + Blue: 94 (46.1)`."""
    if cell is None:
        return "-"
    figures = f"{format_count(cell.count)} ({format_expected(cell.expected)})"
    return f"{cell_label(cell.levels)}: {figures}"


def screen_methods(findings: ScreenFindings, details: Sequence[Findings]) -> str:
    """The search, and how its strongest combinations were looked at."""
    noun, total = findings.noun, len(findings.combinations)
    scope = findings.targets and f" that included {findings.targets}"
    parts = [
        *preparing_methods(findings.origin),
        f"In {plural(findings.n, 'case')} of {plural(len(findings.columns), 'variable')}, we "
        f"screened every {noun} of variables{scope} ({total:,} in all).",
        *_of_questions(findings),
        *binning_methods(findings.bins, findings.origin),
        f"Any variable with more than {findings.max_levels} levels had its rarest levels merged.",
        {
            "drop": f"A case was left out of each {noun} in which it had a missing value.",
            "level": "Missing values formed a level of their own.",
            "error": "No value was missing.",
        }[findings.origin.missing],
        *_tests(findings),
        findings.adjust.methods(plural(total, noun)),
        *_ranking(findings),
        *_linking(findings),
    ]
    if details:
        top = noun if len(details) == 1 else plural(len(details), noun)
        engines = sorted({detail.test.cell_method.name for detail in details if detail.test})
        names = [
            {"bootstrap": "parametric bootstrap", "design": "design-based"}.get(name, name)
            for name in engines
        ]
        parts.append(
            f"In the {top} shown in detail, each cell was measured by "
            f"{details[0].measure.in_words}. These cells' {' or '.join(names)} p-values "
            "were adjusted within their table and not for the search, so they are exploratory."
        )
    return " ".join([*parts, SOFTWARE])


def _of_questions(findings: ScreenFindings) -> list[str]:
    if findings.tick_base is None:
        return []
    return [
        "Each option of a tick-all-that-apply question was a variable, ticked or not, among "
        f"{BASES[findings.tick_base]}; no {findings.noun} had two options of one question."
    ]


def _tests(findings: ScreenFindings) -> list[str]:
    """Say, for the methods paragraph, how the combinations were tested."""
    if findings.sample_size and findings.origin.design:
        null = "for independence" if findings.order == 2 else "against the model of its three pairs"
        return [
            *findings.sample_size.methods(findings.origin.design),
            f"Each {findings.noun} was tested {null} by {TABLE_TEST}.",
            "Where a cell was expected to hold fewer than 5 effective cases, the p-value was at "
            "least Bonferroni's from the design-based tests of the cells.",
            "Effect sizes were those of the weighted tables, at their effective sample sizes.",
        ]
    used, pairs = Counter[str](row.method for row in findings.combinations), findings.order == 2
    others = len(findings.combinations) - used["asymptotic"]
    pearson = "Pearson's X² and the chi-squared distribution"
    if not pairs:
        sentences = [
            f"Each triple was tested against the log-linear model of its three pairs ({AGRESTI}), "
            "by the smaller of Pearson's X² and G² and the chi-squared distribution."
        ]
        if findings.bins:
            sentences.append("A triple with a binned variable can depart from it by binning alone.")
    elif others and findings.is_corrected:
        ways = [
            f"{how} for {plural(used[way], 'pair')}"
            for way, how in _FISHER_BY.items()
            if way in used
        ]
        seed = f" (seed {findings.seed})" if used["permutation"] else ""
        sentences = [
            f"Each pair was tested for independence by Fisher's test ({FREEMAN_HALTON})"
            + (
                f", or if every expected count was 100 or more, by {pearson}."
                if used["asymptotic"]
                else "."
            ),
            f"Fisher's p-value was found {listing(ways)}{seed}.",
        ]
    else:
        sentences = [f"Each pair was tested for independence by {pearson}."]
    if others and not (pairs and findings.is_corrected):
        how = "permutation" if pairs else "parametric bootstrap"
        sentences.append(
            f"For {plural(others, findings.noun)} with a small p-value and expected counts too "
            f"small to rely on it, the p-value of X² was found by {how} instead "
            f"(seed {findings.seed})."
        )
    if pairs and any(row.is_bound for row in findings.combinations):
        sentences.append(
            "Where no permutation was as extreme, the p-value is an upper bound: that of the "
            "simulation, or if smaller, Bonferroni's from the exact tests of the pair's cells."
        )
    return sentences


def _ranking(findings: ScreenFindings) -> list[str]:
    """Say, for the methods paragraph, how the combinations were ranked."""
    by = f"Cramér's V ({_CRAMER})"
    if findings.is_corrected:
        by = f"a lower 95% limit of {by}, corrected for bias ({_BERGSMA})"
    if findings.order == 3:
        by += ", computed from the X² that the pairs left unexplained"
    sentences = [f"Significant {findings.noun}s were ranked by {by}."]
    if findings.is_corrected and not findings.sample_size:
        test = ", and out of Fisher's test if each variable had two others" * (findings.order == 2)
        sentences.append(f"Levels seen once were left out of V{test}.")
    if findings.apart:
        sentences.append(
            f"In {plural(len(findings.apart), 'pair')} one variable determined the other. Such "
            "pairs were listed apart, and counted as not significant in adjusting the rest."
        )
    return sentences


def _linking(findings: ScreenFindings) -> list[str]:
    """Say, for the methods paragraph, how direct links were told from other significant pairs."""
    if not (findings.network and findings.n_significant):
        return []
    sentences = []
    if findings.network.copies:
        sentences.append("Of pairs that differed only by a copy of a variable, one was kept.")
    if findings.network.shared:
        sentences.append(
            "A level that several variables shared, or that skipped other questions, was kept in "
            "one variable, and the others' pairs were tested again without it."
        )
    readjusted = " after adjusting again with the explained pairs counted as not significant"
    return [
        *sentences,
        "For each significant pair we tried up to three variables that were more strongly "
        "associated with both of its own. One explained the pair if G² less its df fell below a "
        "fifth when the expected counts were summed over that variable's levels, or below three "
        "fifths and to within four standard deviations of zero. Any other pair "
        f"was a direct link if it was significant{findings.adjust.wording(readjusted, '')}. This "
        "describes the data, and is not a test of conditional independence.",
    ]
