"""The adjustments for many tests."""

from functools import partial
from typing import Any

from localassoc._inference.adjust import adjust_pvalues
from localassoc._records.significance import AdjustmentMethod
from localassoc._references import cite

FDR, FWER = "false discovery rate", "family-wise error rate"

_BH = cite(
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B, 57, "
    "289–300."
)
_BY = cite(
    "Benjamini Y, Yekutieli D (2001). The control of the false discovery rate in multiple testing "
    "under dependency. Annals of Statistics, 29, 1165–1188."
)
_DOHLER = cite(
    "Döhler S, Durand G, Roquain E (2018). New FDR bounds for discrete and heterogeneous tests. "
    "Electronic Journal of Statistics, 12, 1867–1900."
)
_HOLM = cite(
    "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics, 6, 65–70."
)
_HOCHBERG = cite(
    "Hochberg Y (1988). A sharper Bonferroni procedure for multiple tests of significance. "
    "Biometrika, 75, 800–802."
)
_HOMMEL = cite(
    "Hommel G (1988). A stagewise rejective multiple test procedure based on a modified "
    "Bonferroni test. Biometrika, 75, 383–386."
)
_DUNN = cite(
    "Dunn OJ (1961). Multiple comparisons among means. Journal of the American Statistical "
    "Association, 56, 52–64."
)
WESTFALL_YOUNG = cite(
    "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for "
    "p-Value Adjustment. Wiley."
)


def _of_pvalues(name: Any, title: str, citation: str, rate: str) -> AdjustmentMethod:
    return AdjustmentMethod(name, title, citation, rate, partial(adjust_pvalues, method=name))


ADJUSTMENTS = {
    method.name: method
    for method in (
        _of_pvalues("BH", "Benjamini-Hochberg", _BH, FDR),
        _of_pvalues("fdr", "Benjamini-Hochberg", _BH, FDR),
        AdjustmentMethod("discrete", "discrete Benjamini-Hochberg", _DOHLER, FDR, None),
        _of_pvalues("BY", "Benjamini-Yekutieli", _BY, FDR),
        _of_pvalues("holm", "Holm", _HOLM, FWER),
        _of_pvalues("hochberg", "Hochberg", _HOCHBERG, FWER),
        _of_pvalues("hommel", "Hommel", _HOMMEL, FWER),
        _of_pvalues("bonferroni", "Bonferroni", _DUNN, FWER),
        AdjustmentMethod("minP", "Westfall-Young minP", WESTFALL_YOUNG, FWER, None, True),
        _of_pvalues("none", "", "", ""),
    )
}
