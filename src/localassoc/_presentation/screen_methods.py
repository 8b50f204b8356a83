"""The methods paragraph of a screen."""

from collections.abc import Sequence

from localassoc._document.words import label
from localassoc._presentation.common import SOFTWARE, binning_methods
from localassoc._records.association import Findings
from localassoc._records.screen import ScreenFindings
from localassoc._references import AGRESTI, cite
from localassoc._text import plural

_CRAMER = cite("Cramér H (1946). Mathematical Methods of Statistics. Princeton University Press.")


def screen_methods(found: ScreenFindings, details: Sequence[Findings]) -> str:
    """The search, and how its strongest combinations were looked at."""
    pairs, total = found.order == 2, len(found.combinations)
    noun = found.noun
    scope = "" if found.target is None else f" that included {label(found.target)}"
    parts = [
        f"In {plural(found.n, 'case')} of {plural(len(found.columns), 'variable')}, we screened "
        f"every {noun} of variables{scope} ({total:,} in all).",
        *binning_methods(found.bins),
        f"Any variable with more than {found.max_levels} levels had its rarest levels merged.",
        {
            "drop": f"A case was left out of each {noun} in which it had a missing value.",
            "level": "Missing values formed a level of their own.",
            "error": "No value was missing.",
        }[found.origin.missing],
        "Each pair was tested for independence by Pearson's X² and the chi-squared distribution."
        if pairs
        else "Each triple was tested against the log-linear model of its three pairs "
        f"({AGRESTI}), by the smaller of Pearson's X² and G² and the chi-squared distribution.",
    ]
    if simulated := sum(one.method != "asymptotic" for one in found.combinations):
        how = "permutation" if pairs else "parametric bootstrap"
        parts.append(
            f"For {plural(simulated, noun)} with a small p-value and expected counts too small to "
            f"rely on it, the p-value of X² was found by {how} instead (seed {found.seed})."
        )
    if pairs and any(one.is_bound for one in found.combinations):
        parts.append(
            "Where no permutation was as extreme, the p-value is an upper bound: that of the "
            "simulation, or if smaller, Bonferroni's from the exact tests of the pair's cells."
        )
    parts += [
        found.adjust.methods(plural(total, noun)),
        f"Significant {noun}s were ranked by Cramér's V ({_CRAMER})"
        + ("." if pairs else ", computed from the X² that the pairs left unexplained."),
    ]
    if details:
        top = noun if len(details) == 1 else plural(len(details), noun)
        engines = sorted({one.test.cell_method.name for one in details if one.test})
        names = [{"bootstrap": "parametric bootstrap"}.get(name, name) for name in engines]
        parts.append(
            f"In the {top} ranked highest, each cell was measured by "
            f"{details[0].measure.in_words}. These cells' {' or '.join(names)} p-values "
            "were adjusted within their table and not for the search, so they are exploratory."
        )
    return " ".join([*parts, SOFTWARE])
