"""What an analysis of the items within cases found, in sentences."""

from localassoc._document.blocks import Statements
from localassoc._document.words import cases, format_count, label, listing
from localassoc._input.items.baskets import ITEM
from localassoc._measures import MEASURES
from localassoc._presentation.common import SOFTWARE, TOO_FEW, binning_methods, preparing_methods
from localassoc._presentation.findings import NAMED, statement
from localassoc._presentation.shares import told_apart
from localassoc._records.cooccurrence import PairFindings
from localassoc._records.empirical import EmpiricalIntervals
from localassoc._records.pooled import MANTEL_HAENSZEL
from localassoc._records.ranking import SORTED_BY
from localassoc._references import FISHER
from localassoc._text import plural

NOT_CAUSE = "A pair that stands out is a lead to follow up, and does not show a cause."


def cases_of(found: PairFindings) -> str:
    """`3,356 cases`."""
    n = found.table.n
    return plural(n, "case") if found.table.unit == "cases" else f"a weight of {format_count(n)}"


def overview(found: PairFindings) -> list[str]:
    """The cases, the items, the pairs and the null hypothesis."""
    sizes = zip(found.shape, found.pairs.columns, strict=False)
    items = listing([f"{plural(size, 'item')} of {label(name)}" for size, name in sizes])
    if found.pairs.columns == (ITEM,):
        items = plural(found.shape[0], ITEM)
    return [
        f"{cases(found.table.n, found.table.n_dropped)}, with {items}",
        f"Pairs that occur: {int((found.count > 0).sum()):,} of {found.n_cells:,} possible",
        f"Null hypothesis: {found.hypothesis()}.",
    ]


def verdict(found: PairFindings) -> str:
    """The answer."""
    if found.test is None:
        return "No test was run, so any of the pairs below may be chance."
    least = f" with at least {plural(found.min_count, 'case')}" * (found.min_count > 1)
    sides = {"greater": ["more"], "less": ["less"]}.get(found.test.alternative, ["more", "less"])
    hits = {"more": len(found.above), "less": len(found.below)}
    opening = f"Among {cases_of(found)}, "
    if not (ways := [way for way in sides if hits[way]]):
        either = " or ".join(sides)
        return (
            f"{opening}no pair{least} occurs significantly {either} often than expected. {TOO_FEW}"
        )
    first = hits[ways[0]]
    rest = "".join(f", and {hits[way]:,} {way} often" for way in ways[1:])
    return (
        f"{opening}{plural(first, 'pair')}{least} occur{'s' * (first == 1)} significantly "
        f"{ways[0]} often than expected{rest}."
    )


def statements(found: PairFindings) -> list[Statements]:
    """The first of the list, and the clearest deficits: the significant ones, if tested."""
    above = (
        found.above
        if found.test
        else found.listed[found.count[found.listed] > found.expected[found.listed]]
    )
    below = found.below[found.test.pvalue[found.below].argsort()] if found.test else found.below
    sides = (("More", above, found.in_order(above, NAMED)), ("Less", below, below[:NAMED]))
    return [
        Statements(
            f"{opening} often than expected",
            [statement(found, pair, 2, _as_shares(found, pair)) for pair in named],
            len(pairs) - len(named),
        )
        for opening, pairs, named in sides
        if len(pairs)
    ]


def _as_shares(found: PairFindings, pair: int) -> str:
    total = found.pairs.first[:, found.codes[pair, 0]].sum()
    seen, usual = told_apart(found.count[pair] / total, found.expected[pair] / total)
    first, second = (f"“{label(item)}”" for item in found.levels_of(pair))
    return f"{seen} of the cases with {first} list {second}, against {usual} expected"


def legend(found: PairFindings) -> list[str]:
    """How to read the list."""
    pooled = ", Mantel-Haenszel's over the strata" * found.sums_strata
    key, spans = SORTED_BY[found.sorted_by], found.intervals
    if found.sorted_by == "value":
        key = found.measure.title
    elif spans and found.sorted_by == "low":
        shrunken = "the shrunken " * isinstance(spans, EmpiricalIntervals)
        key = f"the low end of the {spans.title} of {shrunken}{found.measure.title}"
    lines = [
        f"Sorted by {key}{', then by count' * (found.sorted_by != 'count')}.",
        "IC is log2 of observed over expected, with 0.5 added to each"
        + (", and IC025 its lower 95% limit." if found.table.unit == "cases" else "."),
        "ROR and PRR are the odds ratio and risk ratio of the second item, with the first against "
        f"without{pooled}.",
    ]
    if isinstance(found.intervals, EmpiricalIntervals):
        lines.append(
            "EBGM is observed over expected, shrunk by what all the pairs show, and EB05 its 5th "
            "percentile."
        )
    return [*lines, *(line for part in found.parts for line in part.legend(found))]


def shading(rules: list[str]) -> str:
    """What a shaded figure means, if any can be."""
    return (
        f"Shaded figures meet a customary threshold: {'; '.join(rules)}. These thresholds do not "
        "allow for the number of pairs."
    ) * bool(rules)


def methods(found: PairFindings) -> str:
    """What was done, in words that can go in a paper."""
    table, columns = found.table, list(map(label, found.pairs.columns))
    paired = "two items of {}" if found.pairs.within else "an item of {} and an item of {}"
    sentences = [
        *preparing_methods(found.origin),
        f"In {cases_of(found)}, we counted the cases that listed each pair of "
        f"{paired.format(*columns)}, counting a case once however often it listed them.",
    ]
    if table.n_dropped:
        sentences.append(
            f"We left out another {format_count(table.n_dropped)} with no ID or no stratum."
        )
    summed = f", and were summed over {len(found.pairs.n):,} strata" * found.sums_strata
    ratios = f", as common ratios over the strata ({MANTEL_HAENSZEL})" * found.sums_strata
    sentences += [
        *binning_methods(table.bins),
        f"Expected counts assumed that {found.hypothesis()}{summed}.",
        f"Each pair was measured by {found.measure.in_words}.",
        *([f"We also report {MEASURES['ic'].in_words}."] * (found.measure.name != "ic")),
        "The reporting odds ratio (ROR) and the proportional reporting ratio (PRR) are those of "
        f"each pair's 2x2 table of cases{ratios}"
        f"{', with 95% Wald limits' * (table.unit == 'cases')}.",
    ]
    if found.min_count > 1:
        sentences.append(
            f"Only pairs with at least {plural(found.min_count, 'case')} are reported. Every "
            "figure was computed, and any adjustment made, on all the pairs."
        )
    if test := found.test:
        source = f"Fisher's exact test ({FISHER}) of each pair's 2x2 table"
        if test.cell_method.name != "exact":
            source = test.cell_method.of_cells(found, test)
        elif found.sums_strata:
            source = "the exact distribution of each pair's count, given its totals in each stratum"
        family = f"all {plural(found.n_cells, 'possible pair')}"
        family += ", those that never occur counted as p = 1" * bool(found.n_absent)
        sentences += [f"{test.sidedness} came from {source}.", test.adjust.methods(family)]
    else:
        sentences.append("The pairs were not tested.")
    sentences += (text for part in found.parts if part is not test for text in part.methods(found))
    return " ".join([*sentences, SOFTWARE])
