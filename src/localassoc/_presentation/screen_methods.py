"""The methods paragraph of a screen."""

from collections import Counter
from collections.abc import Sequence

from localassoc._document.words import listing
from localassoc._options.tick_boxes import BASES
from localassoc._presentation.common import SOFTWARE, binning_methods, preparing_methods
from localassoc._records.association import Findings
from localassoc._records.design import TABLE_TEST
from localassoc._records.screen import ScreenFindings
from localassoc._references import AGRESTI, FREEMAN_HALTON, cite
from localassoc._text import plural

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


def screen_methods(found: ScreenFindings, details: Sequence[Findings]) -> str:
    """The search, and how its strongest combinations were looked at."""
    noun, total = found.noun, len(found.combinations)
    scope = found.targets and f" that included {found.targets}"
    parts = [
        *preparing_methods(found.origin),
        f"In {plural(found.n, 'case')} of {plural(len(found.columns), 'variable')}, we screened "
        f"every {noun} of variables{scope} ({total:,} in all).",
        *_of_questions(found),
        *binning_methods(found.bins, found.origin),
        f"Any variable with more than {found.max_levels} levels had its rarest levels merged.",
        {
            "drop": f"A case was left out of each {noun} in which it had a missing value.",
            "level": "Missing values formed a level of their own.",
            "error": "No value was missing.",
        }[found.origin.missing],
        *_tests(found),
        found.adjust.methods(plural(total, noun)),
        *_ranking(found),
    ]
    if details:
        top = noun if len(details) == 1 else plural(len(details), noun)
        engines = sorted({one.test.cell_method.name for one in details if one.test})
        names = [
            {"bootstrap": "parametric bootstrap", "design": "design-based"}.get(name, name)
            for name in engines
        ]
        parts.append(
            f"In the {top} ranked highest, each cell was measured by "
            f"{details[0].measure.in_words}. These cells' {' or '.join(names)} p-values "
            "were adjusted within their table and not for the search, so they are exploratory."
        )
    return " ".join([*parts, SOFTWARE])


def _of_questions(found: ScreenFindings) -> list[str]:
    if found.tick_base is None:
        return []
    return [
        "Each option of a tick-all-that-apply question was a variable, ticked or not, among "
        f"{BASES[found.tick_base]}; no {found.noun} had two options of one question."
    ]


def _tests(found: ScreenFindings) -> list[str]:
    if found.sample_size and found.origin.design:
        null = "for independence" if found.order == 2 else "against the model of its three pairs"
        return [
            *found.sample_size.methods(found.origin.design),
            f"Each {found.noun} was tested {null} by {TABLE_TEST}.",
            "Where a cell was expected to hold fewer than 5 effective cases, the p-value was at "
            "least Bonferroni's from the design-based tests of the cells.",
            "Effect sizes were those of the weighted tables, at their effective sample sizes.",
        ]
    used, pairs = Counter[str](one.method for one in found.combinations), found.order == 2
    others = len(found.combinations) - used["asymptotic"]
    pearson = "Pearson's X² and the chi-squared distribution"
    if not pairs:
        sentences = [
            f"Each triple was tested against the log-linear model of its three pairs ({AGRESTI}), "
            "by the smaller of Pearson's X² and G² and the chi-squared distribution."
        ]
        if found.bins:
            sentences.append("A triple with a binned variable can depart from it by binning alone.")
    elif others and found.is_corrected:
        ways = [
            f"{how} for {plural(used[way], 'pair')}"
            for way, how in _FISHER_BY.items()
            if way in used
        ]
        seed = f" (seed {found.seed})" if used["permutation"] else ""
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
    if others and not (pairs and found.is_corrected):
        how = "permutation" if pairs else "parametric bootstrap"
        sentences.append(
            f"For {plural(others, found.noun)} with a small p-value and expected counts too small "
            f"to rely on it, the p-value of X² was found by {how} instead (seed {found.seed})."
        )
    if pairs and any(one.is_bound for one in found.combinations):
        sentences.append(
            "Where no permutation was as extreme, the p-value is an upper bound: that of the "
            "simulation, or if smaller, Bonferroni's from the exact tests of the pair's cells."
        )
    return sentences


def _ranking(found: ScreenFindings) -> list[str]:
    by = f"Cramér's V ({_CRAMER})"
    if found.is_corrected:
        by = f"a lower 95% limit of {by}, corrected for bias ({_BERGSMA})"
    if found.order == 3:
        by += ", computed from the X² that the pairs left unexplained"
    sentences = [f"Significant {found.noun}s were ranked by {by}."]
    if found.is_corrected and not found.sample_size:
        test = ", and out of Fisher's test if each variable had two others" * (found.order == 2)
        sentences.append(f"Levels seen once were left out of V{test}.")
    if found.apart:
        sentences.append(
            f"In {plural(len(found.apart), 'pair')} one variable determined the other. Such pairs "
            "were listed apart, and counted as not significant in adjusting the rest."
        )
    return sentences
