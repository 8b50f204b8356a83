"""The measures of local association: element-wise functions of a cell's count and its null.

Every function takes counts that broadcast against the null's arrays, so one definition serves
an observed table, a batch of random ones, posterior draws and a look-up table. A cell that the
model expects to be empty, and so is, gets the value of independence.
"""

import math
from typing import Any

import numpy as np

from localassoc._core.references import AGRESTI, GREENLAND, HABERMAN, ROBINS, cite
from localassoc._stats.measures import formulas
from localassoc._stats.measures.measure import Limits, Measure
from localassoc._stats.models.model import Model

__all__ = ["MEASURES", "Measure"]


def _npmi_caveat(model: Model) -> str | None:
    if len(model.margins) > 2 or model.structural_zeros:
        return "With more than two variables or structural zeros, npmi can pass 1. Use npmi2."
    return None


_BOUMA = cite(
    "Bouma G (2009). Normalized (pointwise) mutual information in collocation extraction. "
    "Proceedings of the Biennial GSCL Conference, 31–40."
)
_CHURCH = cite(
    "Church KW, Hanks P (1990). Word association norms, mutual information, and lexicography. "
    "Computational Linguistics, 16, 22–29."
)
_DUCHER = cite(
    "Ducher M, Cerutti C, Gustin MP, Paultre CZ (1994). Statistical relationships between systolic "
    "blood pressure and heart rate and their functional significance in conscious rats. Medical "
    "and Biological Engineering and Computing, 32, 649–655."
)
_LEWONTIN = cite(
    "Lewontin RC, Kojima K (1960). The evolutionary dynamics of complex polymorphisms. "
    "Evolution, 14, 458–472."
)
_ZEBU = cite(
    "Martin OMF, Ducher M (2023). zebu: Local Association Measures. R package, version 0.2.2. "
    "doi:10.32614/CRAN.package.zebu."
)
_DUNNING = cite(
    "Dunning T (1993). Accurate methods for the statistics of surprise and coincidence. "
    "Computational Linguistics, 19, 61–74."
)
_EVANS = cite(
    "Evans SJW, Waller PC, Davis S (2001). Use of proportional reporting ratios (PRRs) for signal "
    "generation from spontaneous adverse drug reaction reports. Pharmacoepidemiology and Drug "
    "Safety, 10, 483–486."
)
_NOREN = cite(
    "Norén GN, Hopstadius J, Bate A (2013). Shrinkage observed-to-expected ratios for robust and "
    "transparent large-scale pattern discovery. Statistical Methods in Medical Research, 22, 57–69."
)
_RYCHLY = cite(
    "Rychlý P (2008). A lexicographer-friendly association score. Proceedings of Recent Advances "
    "in Slavonic Natural Language Processing, 6–9."
)
_WALD = (
    "Wald intervals on the log scale. Nothing was added to empty cells: a ratio of 0 or infinity "
    f"took its other limit from Cornfield's fitted table, with continuity correction ({AGRESTI})"
)
_POOLED_WALD = (
    "Wald intervals on the log scale for the Mantel-Haenszel ratio ({}), with Sato's score limit "
    "for a ratio of 0 or infinity"
)
# A sum of these measures over the cells means nothing, so the table is summed up by G².
_BY_G2: dict[str, Any] = {"own_term": formulas.deviance_term, "empty_term": 2, "upper_tail": True}
_FOURFOLD: dict[str, Any] = {**_BY_G2, "needs_fourfold": True}
_UNIT: dict[str, Any] = {"bounded": True, "least_reach": 0.3}
_RESIDUAL: dict[str, Any] = {"upper_tail": True, "least_reach": 4.0}

MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            name="z",
            title="Ducher's Z",
            local=formulas.z,
            global_title="global Z",
            description=f"Ducher's Z ({_DUCHER}; {_ZEBU}), the difference between the observed "
            "and expected counts over the largest difference in that direction that the margins "
            "allow",
            **_UNIT,
        ),
        Measure(
            name="z_original",
            title="Ducher's original Z",
            local=formulas.z_original,
            global_title="global Z",
            description=f"the original form of Ducher's Z ({_DUCHER}), in which an excess of "
            "cases is divided by the largest that the margins allow, and a deficit by the "
            "expected count",
            **_UNIT,
        ),
        Measure(
            name="d",
            title="Lewontin's D",
            local=formulas.d,
            global_title="global D",
            description=f"Lewontin's D ({_LEWONTIN}), the observed share of the cases less the "
            "expected share",
        ),
        Measure(
            name="pmi",
            title="PMI (bits)",
            local=formulas.pmi,
            global_title="mutual information (bits)",
            description=f"pointwise mutual information ({_CHURCH}), the base-2 logarithm of the "
            "observed over the expected count",
            upper_tail=True,
            # Mutual information is G²/(2N ln 2).
            ranks_as="deviance",
            least_reach=1.0,
        ),
        Measure(
            name="npmi",
            title="normalised PMI",
            local=formulas.npmi,
            global_title="global normalised PMI",
            description=f"normalised pointwise mutual information ({_BOUMA}), the logarithm of "
            "the observed over the expected count, divided by minus the logarithm of the "
            "observed share",
            least_reach=0.3,
            caveat=_npmi_caveat,
        ),
        Measure(
            name="npmi2",
            title="multivariate normalised PMI",
            local=formulas.npmi2,
            global_title="global normalised PMI",
            description=f"multivariate normalised pointwise mutual information ({_BOUMA}; "
            f"{_ZEBU}), in which a positive value is divided by the largest that the margins "
            "allow",
            **_UNIT,
        ),
        Measure(
            name="chisq",
            title="Pearson residual",
            local=formulas.pearson,
            global_title="X²",
            description=f"the Pearson residual ({AGRESTI}), the observed less the expected count, "
            "over the square root of the expected count",
            own_term=formulas.pearson_term,
            empty_term=1,
            **_RESIDUAL,
        ),
        Measure(
            name="adjusted",
            title="adjusted residual",
            local=formulas.adjusted,
            global_title="X²",
            description=f"the adjusted residual ({HABERMAN}), the observed less the expected "
            "count, over its standard error",
            own_term=formulas.pearson_term,
            empty_term=1,
            needs_variance=True,
            **_RESIDUAL,
        ),
        Measure(
            name="deviance",
            title="deviance residual",
            local=formulas.deviance,
            global_title="G²",
            description=f"the deviance residual ({AGRESTI}), the signed square root of the cell's "
            "Poisson deviance",
            own_term=formulas.deviance_term,
            empty_term=2,
            **_RESIDUAL,
        ),
        Measure(
            name="lift",
            title="lift",
            local=formulas.lift,
            global_title="mean lift",
            description="lift, the observed over the expected count",
            upper_tail=True,
            neutral=1.0,
            # Mean lift is 1 + X²/N.
            ranks_as="chisq",
        ),
        Measure(
            name="odds_ratio",
            title="odds ratio",
            local=formulas.odds_ratio,
            global_title="G²",
            description=f"the odds ratio of the cell against the rest ({AGRESTI})",
            neutral=1.0,
            limits=Limits(
                function=formulas.odds_ratio_limits,
                title="Wald intervals",
                description=_WALD,
                pooled_description=_POOLED_WALD.format(ROBINS),
            ),
            **_FOURFOLD,
        ),
        Measure(
            name="risk_ratio",
            title="risk ratio",
            local=formulas.risk_ratio,
            global_title="G²",
            description=f"the risk ratio, or proportional reporting ratio ({_EVANS}): the share "
            "of cases with the second level among those with the first, over that among those "
            "without it",
            neutral=1.0,
            limits=Limits(
                function=formulas.risk_ratio_limits,
                title="Wald intervals",
                description=_WALD,
                pooled_description=_POOLED_WALD.format(GREENLAND),
            ),
            **_FOURFOLD,
        ),
        Measure(
            name="llr",
            title="log-likelihood ratio",
            local=formulas.llr,
            global_title="G²",
            description=f"the log-likelihood ratio ({_DUNNING}), which is G² of the cell against "
            "the rest, with a minus sign where there are fewer cases than expected",
            least_reach=15.0,
            **_FOURFOLD,
        ),
        Measure(
            name="logdice",
            title="logDice",
            local=formulas.logdice,
            global_title="G²",
            description=f"logDice ({_RYCHLY}), 14 plus the base-2 logarithm of the count over the "
            "mean of its two totals",
            neutral=math.nan,
            least_reach=14.0,
            **_FOURFOLD,
        ),
        Measure(
            name="ic",
            title="IC (bits)",
            local=formulas.ic,
            global_title="G²",
            description=f"the information component ({_NOREN}), the base-2 logarithm of the "
            "observed over the expected count, with 0.5 added to each",
            least_reach=1.0,
            limits=Limits(
                function=formulas.ic_limits,
                title="credible intervals, from Norén's gamma posterior",
                description="credible intervals from the gamma distribution whose shape and rate "
                f"are the observed and the expected count, each plus 0.5 ({_NOREN})",
                chance_positive=formulas.ic_positive,
            ),
            # The half cases only shrink it, which an estimate of the lift does not need again.
            of_lift=np.log2,
            **_BY_G2,
        ),
    )
}
