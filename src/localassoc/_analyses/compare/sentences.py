"""What a comparison says of its methods: under each table, and in a paragraph for a paper."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from localassoc._analyses.associate.record.design import LEVERAGE
from localassoc._analyses.compare.record import (
    EFFECTS,
    SMALL_BASE,
    SUMMARY_TESTS,
    ComparisonFindings,
    Crosstab,
    Factor,
    Figures,
    InferenceWording,
    Pairs,
    short_listing,
    with_nets,
)
from localassoc._analyses.wording import (
    SOFTWARE,
    binning_methods,
    conditions_in_words,
    preparing_methods,
    quantiles,
)
from localassoc._core.options.data import BASES
from localassoc._core.references import cite, uncited
from localassoc._core.text import alternatives, capitalised, plural
from localassoc._output.blocks import (
    ABOVE,
    BELOW,
    DAGGER,
    DOUBLE_DAGGER,
    SECTION,
    Footnote,
    PaperTable,
)
from localassoc._output.numbers import format_count, percent
from localassoc._output.words import ALPHA, label, listing

_MOST_SCORED = 3
# The name of Fisher's test, where every table had it in the same way.
_FISHER: dict[tuple[str, ...], str] = {
    ("exact",): "Fisher's exact test",
    ("gamma",): "a large-sample approximation to Fisher's test",
}
_YANG = cite(
    "Yang D, Dalton JE (2012). A unified approach to measuring the effect size between two groups "
    "using SAS. SAS Global Forum, paper 335-2012."
)


def left_out(factor: Factor, cases: float) -> str:
    """Say how many cases were left out for having no value of this column."""
    return f"Left out: {plural(cases, 'case')} with {label(factor.title)} not recorded."


def contradiction(findings: ComparisonFindings) -> str:
    """Say which figure to trust where an interval and its p-value disagree."""
    trust = "the p-value, which is exact"
    if findings.sample_size:
        trust = "the one that shows no difference"
    return f"The interval and the p-value disagree. Trust {trust}."


def among_alike(findings: ComparisonFindings) -> str:
    """Qualify a mark under `given`, where it can go against the shares that it stands beside."""
    return f", among cases alike in {findings.strata}" * bool(findings.given)


def footnotes(
    findings: ComparisonFindings,
    pairs: Pairs,
    table: PaperTable,
    reading: Sequence[str],
    interaction: str | None = None,
) -> list[Footnote]:
    """Explain what the table shows: in one note, and then a line for each mark that it has.

    `reading` is what its layout has to say, and `interaction` the effect that subgroups test.
    """
    entries = [entry for row in table.rows for entry in row.entries]
    words = {word for heading in table.headings for line in heading.lines for word in line.split()}
    marks = {entry.mark for entry in entries} | {word[-1] for word in words if word[:-1].isdigit()}
    wording, sentences = findings.inference.wording, []
    if findings.is_weighted and all(table.outcome.is_number for table, _ in pairs):
        sentences.append("Figures are weighted, and N is not.")
    elif findings.is_weighted:
        sentences.append("Cells are the unweighted n (weighted %).")
    sentences += reading
    if conditions := findings.origin.where:
        sentences.append(f"Only cases where {conditions_in_words(conditions)}.")
    factors = (factor for table, _ in pairs for factor in (table.outcome, table.by))
    if base := next((factor.tick_base for factor in factors if factor.tick_base), None):
        sentences.append(f"Shares of ticks are of {BASES[base]}, and can add to more than 100%.")
    if findings.is_weighted and any(x.method == "quantile" for x in findings.bins.values()):
        sentences.append(f"Cut at {quantiles(findings.origin)}.")
    if wording is None:
        sentences.append("Counts and shares are weighted, and were not tested.")
    elif findings.given:
        adjusted = "Tests and effects are" if findings.has_event else "Tests are"
        sentences.append(f"{adjusted} adjusted for {findings.strata}, and the rest is not.")
    if wording and interaction and "p" in findings.parts:
        way = uncited(wording.interactions[interaction]).partition(", or ")[0]
        sentences.append(f"Interaction is of the {EFFECTS[interaction]}, by {way}.")
        if any(row.role == "group" and row.entries[-1].text == "-" for row in table.rows):
            sentences.append("A dash for it means too few events or clusters to test it.")
    elif "p" in findings.parts and (tests := _test_names(findings, pairs)):
        sentences.append(f"P-values are by {alternatives(tests)}.")
    if "smd" in findings.parts and not interaction:
        sentences.append("SMD, standardised mean difference.")
    level = f"p ≤ {ALPHA}{findings.adjust.wording(', adjusted', '')}"
    alike = among_alike(findings)
    explained = {
        f"{ABOVE} {BELOW}": f"Higher or lower than in the other groups together{alike} ({level}).",
        DAGGER: f"Fewer than {SMALL_BASE} cases.",
        DOUBLE_DAGGER: "Too few cases or clusters to rely on this p-value.",
        SECTION: contradiction(findings),
    }
    notes = [Footnote(" ".join(sentences))] * bool(sentences)
    if any(entry.letters for entry in entries):
        letters = f"Letters name the groups that a figure is higher than{alike} ({level})."
        notes.append(Footnote(letters))
    return notes + [Footnote(text, mark) for mark, text in explained.items() if marks & {*mark}]


def methods(findings: ComparisonFindings) -> str:
    """Write the methods paragraph, in words that can go in a paper."""
    factors = (*findings.outcomes, *findings.by, *(within.factor for within in findings.subgroups))
    titles = {factor.name: factor.title for factor in factors} | findings.given
    are_all = math.isclose(findings.n_compared, findings.n)
    some = "" if are_all else f"{format_count(findings.n_compared)} of "
    sentences = [
        f"We compared groups in {some}{plural(findings.n, 'case')}, leaving a case out only of the "
        "tables in which it had a missing value.",
        *preparing_methods(findings.origin),
        *binning_methods(findings.bins, findings.origin, titles),
        *_of_questions(findings.pairs),
        *_of_summaries(findings),
    ]
    if findings.sample_size and findings.origin.design:
        sentences += findings.sample_size.methods(findings.origin.design)
    if any(figures.design and figures.design.allows_for_leverage for figures in findings.figures):
        sentences.append(LEVERAGE)
    if "smd" in findings.parts:
        sentences.append(
            "A standardised mean difference is the gap between two means over the root of the mean "
            f"of their variances; for categories, its multivariate form ({_YANG}); and for more "
            "than two groups, the mean over pairs."
        )
    if (wording := findings.inference.wording) is None:
        return " ".join([*sentences, "Shares were weighted, and not tested.", SOFTWARE])
    if findings.given:
        sentences.append(f"Tests, ratios and differences were adjusted for {findings.strata}.")
    sentences += _of_effects(findings, wording)
    if findings.subgroups:
        effect = [*findings.effects, "risk_ratio"][0]
        sentences.append(
            f"Whether the {EFFECTS[effect]} differs between subgroups was tested by "
            f"{wording.interactions[effect]}, with no adjustment for multiple testing."
        )
    elif "p" in findings.parts:
        sentences += _of_tests(findings, _tested(findings, findings.pairs), wording)
    if {"marks", "letters"} & {*findings.parts} and not findings.subgroups:
        sentences += _of_marks(findings, wording)
    return " ".join([*filter(None, sentences), SOFTWARE])


def _tested(findings: ComparisonFindings, pairs: Pairs) -> Pairs:
    """List the tables whose tests are shown. A risk table shows the trend of its event alone."""
    tested: list[tuple[Crosstab, Figures]] = []
    for table, figures in with_nets(pairs):
        if figures.event_tests and findings.form == "risk":
            unscored = replace(table, outcome=replace(table.outcome, scores=None))
            tested += [
                (unscored, figures.of_event),
                (table, replace(figures.of_event, test=figures.test, trend=None)),
            ]
        else:
            tested.append((table, figures))
    return tested


def _test_names(findings: ComparisonFindings, pairs: Pairs) -> list[str]:
    """Name briefly the tests of whole variables in these tables."""
    methods = dict.fromkeys(
        tested.test.method
        for _, figures in _tested(findings, pairs)
        for tested in (figures, *figures.options, figures.summary)
        if tested and tested.test
    )
    names = {"rao-scott": "the Rao-Scott test", **SUMMARY_TESTS}
    names["wilcoxon-exact"] = names["wilcoxon"]
    ways = tuple(methods.keys() - names.keys())
    of_counts = "the Mantel-Haenszel test" if findings.given else _FISHER.get(ways, "Fisher's test")
    return list(dict.fromkeys(names.get(method, of_counts) for method in methods))


def _of_summaries(findings: ComparisonFindings) -> list[str]:
    """Say how numbers were summarised, and how the levels of scales were scored."""
    summaries = {table.outcome: x.summary for table, x in findings.pairs if x.summary}
    shown = {
        "median": "the median and the interquartile range (IQR), from quartile to quartile",
        "mean": "the mean and the standard deviation (SD)",
    }
    kinds = "; or by ".join(dict.fromkeys(shown[summary.kind] for summary in summaries.values()))
    sentences = [f"Numbers are summarised by {kinds}."] * bool(kinds)
    scales = defaultdict(list)
    for outcome, summary in summaries.items():
        steps = zip(outcome.labels, summary.scores, strict=False)
        each = (f"{x} {'left out' if y is None else f'as {y:.10g}'}" for x, y in steps)
        scales[", ".join(each)].append(label(outcome.title))
    scales.pop("", None)
    for scored, titles in scales.items():
        sentences.append(
            f"In {short_listing(titles, f'{len(titles)} scales')}, we scored {scored}."
        )
    return sentences


def _of_questions(pairs: Pairs) -> list[str]:
    """Who is in the base of any tick-all-that-apply questions, and how their options add up."""
    factors = [factor for table, _ in pairs for factor in (table.outcome, table.by)]
    if not (base := next((factor.tick_base for factor in factors if factor.tick_base), None)):
        return []
    text = f"The base of a tick-all-that-apply question is {BASES[base]}."
    if any(table.outcome.tick_base for table, _ in pairs):
        text += " A case can tick several options, so their shares can add to more than 100%."
    if any(table.by.tick_base for table, _ in pairs):
        text += " Groups by different options overlap, so each is compared only with those who did "
        text += "not tick it."
    return [text]


def _of_option_tests(findings: ComparisonFindings, pairs: Pairs, wording: InferenceWording) -> str:
    """Say how the options of tick-all-that-apply questions were tested; nothing if none was."""
    tested = [
        (table, option.test)
        for table, figures in pairs
        for option in figures.options
        if option.test
    ]
    ways = "; or by ".join(dict.fromkeys(wording.tests[test.method] for _, test in tested))
    title, sizes = findings.adjust.title, {len(table.base) > 2 for table, _ in tested}
    if findings.adjust.function is None and True in sizes:
        title = "Benjamini-Hochberg" + " (discrete, for two groups)" * (False in sizes)
    how = findings.adjust.wording(
        f"adjusted over the question's options by {title}", "not adjusted"
    )
    return ways and f"Each option is tested as ticked or not, by {ways}. Its p-value is {how}."


def _of_scores(pairs: Pairs) -> str:
    """Say how the levels of the tables that have a trend were scored."""
    scored = {
        label(factor.title): ", ".join(f"{score:.10g}" for score in factor.scores)
        for table, figures in pairs
        for factor in (table.outcome, table.by)
        if figures.trend and factor.scores
    }
    if len(scored) > _MOST_SCORED:
        return "Levels are scored by their own numbers or the codebook's, or else in equal steps."
    ways = "".join(f"{scores} in {title}; " for title, scores in scored.items())
    return f"Levels are scored {ways}{'otherwise ' * bool(ways)}in equal steps."


def _of_effects(findings: ComparisonFindings, wording: InferenceWording) -> list[str]:
    """Say how the ratios and differences that are shown were found."""
    every = [*findings.figures, *(x for within in findings.subgroups for x in within.figures)]
    contrasts = [figures.contrasts for figures in every if figures.contrasts is not None]
    if not (contrasts and findings.effects):
        return []
    kind = "Mantel-Haenszel estimates " * bool(findings.given)
    ways = {wording.contrasts[effect]: EFFECTS[effect] for effect in findings.effects}
    how = listing([way + f" for {name}s" * (len(ways) > 1) for way, name in ways.items()])
    names = listing([f"{EFFECTS[effect]}s" for effect in findings.effects])
    sentences = [
        f"{capitalised(names)} are {kind}against the reference, with "
        f"{percent(findings.level)} confidence intervals (CI) by {how}."
    ]
    ratios = np.concatenate([effects[:2, 0] for effects in contrasts], axis=1)
    if (findings.given or findings.origin.design) and np.isin(ratios, (0, np.inf)).any():
        sentences.append("A ratio of 0 or infinity has a score limit, which is approximate.")
    if any(np.isnan(effects[:, 0]).any() for effects in contrasts):
        sentences.append("A dash stands for a figure that empty cells leave undefined.")
    return sentences


def _of_tests(findings: ComparisonFindings, pairs: Pairs, wording: InferenceWording) -> list[str]:
    """Say how the p-values of these tables were found."""
    tests = []
    if way := _ways(findings, pairs, "test", wording.tests):
        tests.append(f"P-values of whole variables are by {way}.")
    of_numbers = (figures.summary and figures.summary.test for _, figures in pairs)
    if ways := list(dict.fromkeys(SUMMARY_TESTS[test.method] for test in of_numbers if test)):
        tests.append(f"Numbers were compared by {alternatives(ways)}.")
    if any(table.nets for table, _ in pairs):
        tests.append("A net was tested as in it or not.")
    if any(figures.contrasts is not None and table.count.size > 4 for table, figures in pairs):
        tests.append(f"Those of single groups are against the reference, by {wording.cells}.")
    if "trend" in findings.parts and (way := _ways(findings, pairs, "trend", wording.trends)):
        tests.append(f"Trend is by {way}. {_of_scores(pairs)}")
    if any(figures.homogeneity for _, figures in pairs):
        tests.append(
            f"Homogeneity across {findings.strata} is by {wording.homogeneity}; where its p-value "
            "is small, no one adjusted figure holds for all strata."
        )
    if findings.given and not all(figures.homogeneity for _, figures in pairs):
        tests.append("Where no homogeneity is given, the strata are too small to test it.")
    if (len(pairs) > 1 and any(figures.test for _, figures in pairs)) or len(tests) > 1:
        tests.append("These p-values are not adjusted for multiple testing.")
    return [*tests, _of_option_tests(findings, pairs, wording)]


def _ways(findings: ComparisonFindings, pairs: Pairs, field: str, names: Mapping[str, str]) -> str:
    """The commonest method of a test, and then each other with the tables that had it."""
    tables = defaultdict(list)
    for table, figures in pairs:
        if test := getattr(figures, field):
            parts = [table.outcome] * (len(findings.outcomes) > 1) + [table.by] * (
                len(findings.by) > 1
            )
            tables[names[test.method]].append(" by ".join(label(factor.title) for factor in parts))
    ways = sorted(tables, key=lambda way: -len(tables[way]))
    for at, way in enumerate(ways[1:], start=1):
        which = short_listing(
            list(dict.fromkeys(tables[way])), f"{len(tables[way]):,} of the cross-tables"
        )
        ways[at] = f"for {which}, by {way}"
    return "; ".join(ways)


def _of_marks(findings: ComparisonFindings, wording: InferenceWording) -> list[str]:
    """Say what is behind the arrows, the shading and the letters."""
    sentences, in_pairs = [], findings.has_letters(findings.pairs)
    if not all(outcome.is_number for outcome in findings.outcomes):
        family = "each cross-table's cells" + ", and separately its pairs of groups" * in_pairs
        others = "all other groups together" + ", and in each other group" * in_pairs
        sentences += [
            f"Any intervals of shares are by {wording.shares}. Each share was compared with that "
            f"in {others}, by {wording.cells}, two-sided.",
            findings.adjust.methods(family).replace("P-values", "Those p-values"),
            "Any shading deepens with the local association (Ducher's Z).",
        ]
    if in_pairs and any(figures.summary for figures in findings.figures):
        title = findings.adjust.title if findings.adjust.function else "Benjamini-Hochberg"
        how = findings.adjust.wording(f"adjusted over the pairs by {title}", "not adjusted")
        sentences.append(f"Numbers were also compared between each pair of groups, {how}.")
    return sentences
