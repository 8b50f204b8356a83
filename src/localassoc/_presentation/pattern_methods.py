"""The methods paragraph of a search for patterns."""

from localassoc._document.words import format_p
from localassoc._methods.adjustments import ADJUSTMENTS, WESTFALL_YOUNG
from localassoc._presentation.common import SOFTWARE, binning_methods, preparing_methods
from localassoc._records.patterns import PatternFindings
from localassoc._references import FISHER, cite
from localassoc._text import plural

_TARONE = cite(
    "Tarone RE (1990). A modified Bonferroni method for discrete data. Biometrics, 46, 515–522."
)
_WEBB = cite("Webb GI (2007). Discovering significant patterns. Machine Learning, 68, 1–33.")
_ZELEN = cite(
    "Zelen M (1971). The analysis of several 2 × 2 contingency tables. Biometrika, 58, 129–137."
)


def pattern_methods(found: PatternFindings) -> str:
    """The search, its test, and how its findings were thinned out."""
    used = [*found.columns, *found.given, found.target[0], *(found.exposure or ())[:1]]
    parts = [
        *preparing_methods(found.origin, list(map(str, used))),
        f"In {plural(found.n, 'case')}, we searched conjunctions of up to "
        f"{plural(found.max_conditions, 'condition')} on {plural(len(found.columns), 'variable')}"
        f" ({plural(found.n_searched, 'pattern')}). A condition was one level of a variable, or "
        "all the levels of an ordered variable up to or from a cut.",
        *binning_methods(found.bins),
    ]
    if found.n_dropped:
        parts.append(f"We left out another {found.n_dropped:,} with a missing value.")
    if found.origin.missing == "drop":
        parts.append("A missing value of a searched variable met no condition.")
    elif found.origin.missing == "level":
        parts.append("Missing values formed a level of their own.")
    parts += _confirming(found) if found.exposure else _testing(found)
    parts.append(
        "A pattern was called redundant unless each of its conditions, tested one-sided among the "
        f"cases that met the others, had p ≤ {format_p(found.condition_level)} ({_WEBB}). Of "
        "patterns that shared at least 70% of their combined cases, or differed only in where "
        "they cut the same variables, we report the strongest."
    )
    if not found.exposure:
        parts.append(
            "Nor do we report a pattern that contains a stronger one, if it had "
            f"p > {found.alpha:g} without that one's cases."
        )
    return " ".join([*parts, SOFTWARE])


def _testing(found: PatternFindings) -> list[str]:
    side = "two-sided" if found.alternative == "two-sided" else "one-sided"
    test = f"Fisher's exact test ({FISHER})"
    if found.given:
        test = f"the exact test of its count summed over strata, {found.strata}"
    how = f"Tarone's bound ({_TARONE})"
    if found.n_resamples:
        how = (
            f"the smallest p-value in each of {plural(found.n_resamples, 'permutation')} of the "
            f"outcome{' within strata' * bool(found.given)} (seed {found.seed}; "
            f"{WESTFALL_YOUNG})"
        )
    return [
        f"The share with {found.event} in each pattern was compared with that in all other cases "
        f"by {test}, {side}.",
        f"The family-wise error rate was held to {found.alpha:g} by {how}, which gave a threshold "
        f"of {format_p(found.threshold)}.",
    ]


def _confirming(found: PatternFindings) -> list[str]:
    return [
        f"The search used {plural(found.n_explored or 0, 'case')} taken at random (seed "
        f"{found.seed}), and ranked patterns by how far the odds ratio of {found.exposed} and "
        f"{found.event} differed from that of the other cases"
        f"{', ' * bool(found.given)}{found.strata}.",
        f"The best {found.n_candidates} were tested in the remaining cases by the exact "
        f"conditional test of interaction ({_ZELEN}), one-sided in the direction that the search "
        "had found, with each combination of the pattern's variables keeping its own margins.",
        f"These p-values were adjusted by Holm's method ({ADJUSTMENTS['holm'].citation}), to hold "
        f"the family-wise error rate to {found.alpha:g}. Shares and odds ratios are those of all "
        "the cases.",
    ]
