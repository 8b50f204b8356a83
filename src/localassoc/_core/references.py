"""Citations. A method cites its source where it is defined, and a page lists the works it cites."""

import re

# Each full reference, by the way that it is cited in a text.
_CITED: dict[str, str] = {}


def cite(reference: str) -> str:
    """`Church and Hanks, 1990`, for a reference that starts `Church KW, Hanks P (1990).`"""
    authors, year = re.split(r" \((\d{4})\)\.", reference, maxsplit=1)[:2]
    names = [author.rpartition(" ")[0] for author in authors.split(", ")]
    short = f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'}, {year}"
    _CITED[short] = reference
    return short


def cited_in(text: str) -> list[str]:
    """The references of the works that the text cites, in alphabetical order."""
    return [
        _CITED[short]
        for short in sorted(_CITED, key=str.casefold)
        if re.search(rf"(\(|; ){re.escape(short)}[);]", text)
    ]


def uncited(text: str) -> str:
    """The text without its citations, for a footnote or a caption."""
    return re.sub(r" \([^()]*, \d{4}\)", "", text)


# The works that several methods cite.
AGRESTI = cite("Agresti A (2013). Categorical Data Analysis, 3rd edition. Wiley.")
EFRON = cite("Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman & Hall.")
FISHER = cite(
    "Fisher RA (1935). The logic of inductive inference. Journal of the Royal Statistical "
    "Society, 98, 39–82."
)
HABERMAN = cite(
    "Haberman SJ (1973). The analysis of residuals in cross-classified tables. Biometrics, 29, "
    "205–220."
)
FREEMAN_HALTON = cite(
    "Freeman GH, Halton JH (1951). Note on an exact treatment of contingency, goodness of fit and "
    "other problems of significance. Biometrika, 38, 141–149."
)
ROBINS = cite(
    "Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel-Haenszel variance "
    "consistent in both sparse data and large-strata limiting models. Biometrics, 42, 311–323."
)
GREENLAND = cite(
    "Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up "
    "data. Biometrics, 41, 55–68."
)
TARONE = cite(
    "Tarone RE (1985). On heterogeneity tests based on efficient scores. Biometrika, 72, 91–95."
)
