"""A search for patterns, for each place that it is shown in."""

from dataclasses import dataclass, replace

import numpy as np

from localassoc._analyses.adjustments import ADJUSTMENTS, WESTFALL_YOUNG
from localassoc._analyses.discover.inference.exposure import SCALE_LEVEL
from localassoc._analyses.discover.record import Contrast, Effect, Pattern, PatternFindings
from localassoc._analyses.repeat import repeat
from localassoc._analyses.wording import (
    PAGE_ROWS,
    SOFTWARE,
    binning_methods,
    headed,
    preparing_methods,
    skipped_and_notes,
)
from localassoc._core.advice import ALL_ROWS
from localassoc._core.arrays import Counts
from localassoc._core.references import FISHER, cite
from localassoc._core.text import plural, printable
from localassoc._output.blocks import (
    Block,
    Entry,
    Heading,
    Lines,
    Listing,
    PaperTable,
    Report,
    Row,
    Section,
    Statement,
    Statements,
)
from localassoc._output.columns import Coded, Column, Frame, frame_of
from localassoc._output.numbers import (
    cases,
    format_count,
    format_p,
    format_rare_share,
)
from localassoc._output.presentation import Presentation
from localassoc._output.words import listing

_OPTIMISTIC = "The search picked these for looking strong: expect smaller differences in new data."
_APART = "Depends on the scale"
_SCALE = (
    "The odds ratio differs, but the risk ratio or the difference does not clearly differ the same "
    "way. A mere risk factor can do that."
)
_EFFECTS: dict[Effect, str] = {
    "risk_ratio": "Risk ratio",
    "odds_ratio": "Odds ratio",
    "risk_difference": "Difference, points",
}
_TARONE = cite(
    "Tarone RE (1990). A modified Bonferroni method for discrete data. Biometrics, 46, 515–522."
)
_WEBB = cite("Webb GI (2007). Discovering significant patterns. Machine Learning, 68, 1–33.")
_ZELEN = cite(
    "Zelen M (1971). The analysis of several 2 × 2 contingency tables. Biometrika, 58, 129–137."
)


@dataclass(frozen=True)
class PatternsPresentation(Presentation):
    """The findings in words. Frames and pages also have the other significant patterns."""

    findings: PatternFindings

    def frame(self) -> Frame:
        return frame_of(self._columns())

    def remarks(self) -> list[str]:
        findings = self.findings
        notes = list(findings.notes)
        if len(findings.patterns) < findings.n_significant:
            notes.append(
                f"{len(findings.patterns):,} of the {findings.n_significant:,} significant "
                "patterns are kept: those that are not redundant, and then the rest by p-value."
            )
        return skipped_and_notes(findings.skipped, notes)

    def summary(self) -> list[str]:
        findings = self.findings
        named = list(map(self._numbered, findings.printed))
        return [
            findings.title,
            *self._opening(),
            *named,
            *self._limits(),
            *self.remarks(),
            *findings.warnings,
        ]

    def terminal(self) -> list[Block]:
        findings, limits = self.findings, self._limits()
        if len(findings.patterns) > len(findings.printed) and not findings.exposure:
            limits[-1] += f" {ALL_ROWS} lists them."
        return [
            Lines([findings.title, *self._opening()]),
            *(self._tables() if findings.exposure else [self._statements()]),
            Lines([*limits, *self.remarks()], "legend"),
        ]

    def notebook(self) -> list[Block]:
        findings = self.findings
        return [
            Lines([findings.title], "title"),
            Lines(self._opening()),
            *self._tables(),
            Lines(
                [*self._limits(), *headed("Warning", findings.warnings), *self.remarks()], "legend"
            ),
        ]

    def report(self, *, pictures: bool = True) -> Report:
        findings = self.findings
        counts, verdict = self._opening()
        sections = []
        # A printed document has only the findings.
        if findings.patterns and pictures:
            sections = [
                Section("patterns-plot", "Plot", [self._picture()]),
                Section("patterns", "Significant patterns", [self._listing()]),
            ]
        return Report(
            title=findings.title,
            file=findings.origin.file,
            findings=[
                Lines([verdict], "lead"),
                Lines([counts], "figures"),
                *self._tables(),
                Lines(self._limits(), "legend"),
            ],
            sections=sections,
            warnings=list(map(printable, findings.warnings)),
            notes=[remark.removeprefix("Note: ") for remark in self.remarks()],
            methods=pattern_methods(findings),
            repeat=repeat(findings.request, findings.origin),
            cases=cases(findings.n, findings.n_dropped),
        )

    def _opening(self) -> list[str]:
        """Give the counts, and the number of findings with what they cover."""
        findings = self.findings
        share = format_rare_share(findings.everyone.share)
        used = cases(findings.n, findings.n_dropped)
        verdict = [findings.verdict()]
        for part in findings.coverage:
            who = "Together they hold" if len(findings.printed) > 1 else "It holds"
            if len(findings.coverage) > 1:
                who = f"The {'higher' if part.above else 'lower'} shares are in"
            verdict.append(
                f"{who} {format_rare_share(part.cases)} of the cases, and "
                f"{format_rare_share(part.events)} of those with {findings.event}."
            )
        return [f"{used}; {findings.count:,} ({share}) have {findings.event}.", " ".join(verdict)]

    def _limits(self) -> list[str]:
        """Say what a reader needs in order not to conclude too much, and last what was searched."""
        findings = self.findings
        if findings.patterns:
            return [_OPTIMISTIC, findings.searched()]
        claim = "the effect is the same for all" if findings.exposure else "there is no association"
        cause = "there may be too few cases to tell"
        if findings.narrow_strata:
            cause = "the strata discard much of the information"
        return [f"That does not show that {claim}: {cause}.", findings.searched()]

    def _numbered(self, pattern: Pattern) -> str:
        return f"{pattern.finding}. {self.findings.in_words(pattern)}"

    def _statements(self) -> Statements:
        """Word each finding's share against that of the other cases."""
        findings = self.findings
        against = f"expected {findings.strata}" if findings.given else "of the rest"
        statements = [
            Statement(
                subject=findings.in_words(pattern),
                seen=f"{pattern.inside}, against "
                f"{format_rare_share(findings.compared_share(pattern))} {against}",
                figures=findings.adjusted(pattern),
            )
            for pattern in findings.printed
        ]
        return Statements("Findings", statements, more=0)

    def _tables(self) -> list[Block]:
        """Lay out the findings: in one table, or with an exposure in a small table each."""
        findings, printed = self.findings, self.findings.printed
        if not findings.exposure:
            return [self._shares()] if printed else []
        if not printed:
            return [self._effects("Overall", {})] if findings.overall else []
        blocks: list[Block] = []
        first_apart = next((pattern for pattern in printed if pattern.depends_on_scale), None)
        for pattern in printed:
            if pattern is first_apart:
                blocks += [Lines([_APART], "label"), Lines([_SCALE], "legend")]
            sides = dict(zip(("These cases", "The rest"), pattern.contrasts or (), strict=True))
            blocks.append(
                self._effects(f"{self._numbered(pattern)} ({findings.adjusted(pattern)})", sides)
            )
        return blocks

    def _shares(self) -> PaperTable:
        findings = self.findings
        against = f"Expected {findings.strata}" if findings.given else "In the rest"
        rows = []
        for pattern in findings.printed:
            texts = (
                str(pattern.inside),
                format_rare_share(findings.compared_share(pattern)),
                format_p(pattern.pvalue_adjusted, findings.is_bound(pattern)),
            )
            rows.append(Row(self._numbered(pattern), list(map(Entry, texts))))
        headings = [Heading([text]) for text in (findings.event, against, "Adjusted p")]
        return PaperTable(title="", stub="Finding", headings=headings, rows=rows)

    def _effects(self, title: str, sides: dict[str, Contrast]) -> PaperTable:
        """Tabulate the exposure's effect in some sets of cases, and in all."""
        findings = self.findings
        sides = sides | ({"All cases": findings.overall} if findings.overall else {})
        contrasts = sides.values()
        rows = [
            Row(findings.exposed, [Entry(str(contrast.exposed)) for contrast in contrasts]),
            Row(findings.control, [Entry(str(contrast.unexposed)) for contrast in contrasts]),
        ]
        for effect, name in _EFFECTS.items():
            if findings.overall or effect == "odds_ratio":
                heading = f"{name}{' (95% CI)' * bool(findings.overall)} {findings.strata}".rstrip()
                rows.append(
                    Row(heading, [Entry(contrast.estimate(effect)) for contrast in contrasts])
                )
        return PaperTable(
            title=title,
            stub=f"Share with {findings.event}",
            headings=[Heading([name]) for name in sides],
            rows=rows,
        )

    def _picture(self) -> Block:
        from localassoc._analyses.discover.plots import draw_patterns
        from localassoc._output.plots.canvas import Gallery, picture

        figure = draw_patterns(Gallery().canvas(), self.findings, title="", caption="")
        return picture(figure, self.findings.title, "Shares. The table has the same figures.")

    def _listing(self) -> Listing:
        """List the findings, and then the other significant patterns by p-value."""
        findings, patterns = self.findings, self.findings.patterns
        order = np.argsort([pattern.finding or np.inf for pattern in patterns], kind="stable")
        words = Column.of_texts("Pattern", list(map(findings.in_words, patterns)))
        columns = [words, *(column for column in self._columns() if column.title)]
        omitted = f"Shown: {PAGE_ROWS:,} of {len(order):,}. A result saved as CSV has the rest."
        return Listing(
            name="Significant patterns",
            columns=columns,
            rows=order[:PAGE_ROWS],
            omitted=omitted if len(order) > PAGE_ROWS else "",
        )

    def _columns(self) -> list[Column]:
        findings, rows = self.findings, self.findings.patterns

        def each(name: str, kind: type = float) -> Counts:
            return np.array([getattr(pattern, name) for pattern in rows], kind)

        size, count, expected = each("size", np.int64), each("count", np.int64), each("expected")
        texts = [" and ".join(pattern.conditions) for pattern in rows]
        bounds = np.array(list(map(findings.is_bound, rows)), bool)
        folded = [
            None if pattern.folded_into is None else texts[pattern.folded_into] for pattern in rows
        ]
        of_target = [
            Column("count", count, "With the target", format=format_count),
            Column("share", count / size, "Share", format=format_rare_share),
            Column("lift", count / np.where(expected > 0, expected, np.nan), "Lift"),
            Column("local", each("local")),
        ]
        rest = (findings.count - count) / (findings.n - size)
        of_rest = Column("share_rest", rest, "Share in the rest", format=format_rare_share)
        if findings.exposure:
            *of_target, of_rest = (replace(column, title=None) for column in (*of_target, of_rest))
        adjusted = each("pvalue_adjusted")
        return [
            Column("conditions", Coded.of(texts)),
            Column(
                "n_conditions", np.array([len(pattern.conditions) for pattern in rows], np.int64)
            ),
            Column("size", size, "Cases", format=format_count),
            *of_target,
            Column("pvalue", each("pvalue"), "p", format=format_p),
            Column("pvalue_adjusted", adjusted, "Adjusted p", format=format_p, beside=(bounds,)),
            Column("redundant", each("redundant", bool)),
            Column("folded_into", Coded.of(folded)),
            Column("is_bound", bounds),
            Column("expected_count", expected),
            of_rest,
            *(self._exposure_columns() if findings.exposure else []),
            Column("finding", Coded.of([pattern.finding for pattern in rows])),
        ]

    def _exposure_columns(self) -> list[Column]:
        columns = []
        for side, (name, title) in enumerate([("", ""), ("_rest", " in the rest")]):
            contrasts = [
                pattern.contrasts[side] for pattern in self.findings.patterns if pattern.contrasts
            ]
            for arm in ("exposed", "unexposed"):
                shares = np.array([getattr(contrast, arm).share for contrast in contrasts], float)
                heading = f"Share if {arm}{title}"
                columns.append(
                    Column(f"share_{arm}{name}", shares, heading, format=format_rare_share)
                )
            ratios = np.array([contrast.odds_ratio for contrast in contrasts], float)
            columns.append(Column(f"odds_ratio{name}", ratios, f"Odds ratio{title}"))
        apart = Coded.of([pattern.depends_on_scale for pattern in self.findings.patterns])
        return [*columns, Column("depends_on_scale", apart)]


def with_screen(page: Report, screen: Presentation) -> Report:
    """The patterns' page, followed by the ranking of whole columns against the same target."""
    screened = screen.report(pictures=False)
    ranking = [block for section in screened.sections for block in section.blocks]
    section = Section("screen", "Each column as a whole", [*screened.findings[:1], *ranking])
    again = page.repeat
    if again.is_python == screened.repeat.is_python:
        again = replace(again, text=f"{again.text}\n{screened.repeat.text}")
    return replace(
        page,
        sections=[*page.sections, section],
        warnings=list(dict.fromkeys([*page.warnings, *screened.warnings])),
        methods=f"{page.methods.removesuffix(SOFTWARE)}{screened.methods}",
        repeat=again,
    )


def pattern_methods(findings: PatternFindings) -> str:
    """Describe the search, its test, and how its findings were chosen."""
    used = [*findings.columns, *findings.given, findings.target[0], *(findings.exposure or ())[:1]]
    parts = [
        *preparing_methods(findings.origin, list(map(str, used))),
        f"In {plural(findings.n, 'case')}, we searched conjunctions of up to "
        f"{plural(findings.max_conditions, 'condition')} on "
        f"{plural(len(findings.columns), 'variable')} ({plural(findings.n_searched, 'pattern')}). "
        "A condition was one level of a variable, or all the levels of an ordered variable up to "
        "or from a cut.",
        *binning_methods(findings.bins),
    ]
    if findings.n_dropped:
        other_arm = " or another exposure" * any(
            "reference" in call.arguments for call in findings.request
        )
        parts.append(f"We left out another {findings.n_dropped:,} with a missing value{other_arm}.")
    if findings.origin.missing == "drop":
        parts.append("A missing value of a searched variable met no condition.")
    elif findings.origin.missing == "level":
        parts.append("Missing values formed a level of their own.")
    parts += _testing_interaction(findings) if findings.exposure else _testing(findings)
    parts.append(
        "A pattern was called redundant unless each of its conditions, tested one-sided among the "
        f"cases that met the others, had p ≤ {format_p(findings.condition_level)} ({_WEBB})."
    )
    return " ".join([*parts, _choosing(findings), SOFTWARE])


def _choosing(findings: PatternFindings) -> str:
    """Say how the findings were chosen among the patterns that are not redundant."""
    if findings.chosen_by == "folding":
        return "Of the others that covered much the same cases, we report the strongest."
    steps = (
        "Among the others, up to ten findings were chosen stepwise, with a preference for fewer "
        "conditions. Each had to reach the threshold again,"
    )
    if not findings.exposure:
        strata = " and the strata" * bool(findings.given)
        return f"{steps} by the score test in a logistic model of the other findings{strata}."
    intervals = (
        "Shares are not adjusted. Effects and their intervals are Mantel and Haenszel's."
        if findings.given
        else "Intervals are Koopman's for risk ratios, exact for odds ratios and Newcombe's for "
        "differences."
    )
    return (
        f"{steps} with the other findings as strata. A finding was said to depend on the scale "
        "unless the risk ratio and the risk difference also differed from those of the rest, in "
        f"the same direction, at {SCALE_LEVEL:g}. {intervals} They do not allow for the search."
    )


def _testing(findings: PatternFindings) -> list[str]:
    """Say how patterns were tested, in a search with no exposure."""
    side = "two-sided" if findings.alternative == "two-sided" else "one-sided"
    test = f"Fisher's exact test ({FISHER})"
    if findings.given:
        test = f"the exact test of its count summed over strata, {findings.strata}"
    how = f"Tarone's bound ({_TARONE})"
    if findings.n_resamples:
        how = (
            f"the smallest p-value in each of {plural(findings.n_resamples, 'permutation')} of the "
            f"outcome{' within strata' * bool(findings.given)} (seed {findings.seed}; "
            f"{WESTFALL_YOUNG})"
        )
    return [
        f"The share with {findings.event} in each pattern was compared with that in all other "
        f"cases by {test}, {side}.",
        f"The family-wise error rate was held to {findings.alpha:g} by {how}, which gave a "
        f"threshold of {format_p(findings.threshold)}.",
    ]


def _testing_interaction(findings: PatternFindings) -> list[str]:
    """Say how patterns were tested, in a search with an exposure."""
    test = (
        f"The odds ratio of {findings.event} for {findings.exposed} against {findings.control} was "
        f"compared between a pattern and the other cases{', ' * bool(findings.given)}"
        f"{findings.strata}, by the exact conditional test of interaction ({_ZELEN}), with each "
        "combination of the pattern's variables keeping its own margins."
    )
    held = f"The family-wise error rate was held to {findings.alpha:g} by"
    if findings.method == "holdout":
        return [
            test,
            f"{held} searching {plural(findings.n_explored or 0, 'case')} taken at random (seed "
            f"{findings.seed}), testing the best {findings.n_candidates} one-sided in the others, "
            f"and adjusting by Holm's method ({ADJUSTMENTS['holm'].citation}).",
        ]
    return [
        test,
        f"{held} dividing it equally among the numbers of conditions, and then among all the "
        "patterns with each number. From the shortest patterns to the longest, two-sided p-values "
        f"had to reach {listing(list(map(format_p, findings.thresholds)))}. Woolf's statistic "
        f"picked the {plural(findings.n_candidates or 0, 'pattern')} to test.",
    ]
