"""The names and sources of the methods for independent cases."""

from localassoc._methods.comparing.tables import N_RESAMPLES
from localassoc._records.comparison import EFFECTS, InferenceWording
from localassoc._references import AGRESTI, FISHER, cite

_WILSON = cite(
    "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
    "Journal of the American Statistical Association, 22, 209–212."
)
_KOOPMAN = cite(
    "Koopman PAR (1984). Confidence intervals for the ratio of two binomial proportions. "
    "Biometrics, 40, 513–517."
)
_NEWCOMBE = cite(
    "Newcombe RG (1998). Interval estimation for the difference between independent proportions: "
    "comparison of eleven methods. Statistics in Medicine, 17, 873–890."
)
_GREENLAND = cite(
    "Greenland S, Robins JM (1985). Estimation of a common effect parameter from sparse follow-up "
    "data. Biometrics, 41, 55–68."
)
_SATO = cite(
    "Sato T (1989). On the variance estimator for the Mantel-Haenszel risk difference. Biometrics, "
    "45, 1323–1324."
)
_TARONE = cite(
    "Tarone RE (1985). On heterogeneity tests based on efficient scores. Biometrika, 72, 91–95."
)
_SIMULATED = f"from {N_RESAMPLES:,} random tables"
_CONTRASTS = {
    "score": (
        f"Koopman's score method ({_KOOPMAN})",
        "the exact conditional method",
        f"Newcombe's method ({_NEWCOMBE})",
    ),
    "wald": (f"Wald's method ({AGRESTI}), or with an empty cell, by a score or exact method",) * 3,
}
_ADJUSTED = (
    f"the Greenland-Robins variance ({_GREENLAND})",
    "the Robins-Breslow-Greenland variance",
)
_ADJUSTED_DIFFERENCE = {
    "score": f"Newcombe's method ({_NEWCOMBE}) with Sato's variance ({_SATO})",
    "wald": f"Sato's variance ({_SATO})",
}


def exact_wording(interval: str, stratified: bool) -> InferenceWording:
    """The words for these options."""
    fisher = f"Fisher's exact test ({FISHER})"
    trend = f"the linear-by-linear test ({AGRESTI}) on scores 1, 2, 3 and so on"
    contrasts = _CONTRASTS[interval]
    if stratified:
        contrasts = (*_ADJUSTED, _ADJUSTED_DIFFERENCE[interval])
        fisher, trend = "the exact Mantel-Haenszel test", f"{trend}, within strata"
    table = "Fisher's statistic of the summed counts" if stratified else "Fisher's test"
    within = " shuffled within strata" * stratified
    return InferenceWording(
        shares=f"Wilson's method ({_WILSON})",
        cells=fisher,
        contrasts=dict(zip(EFFECTS, contrasts, strict=True)),
        tests={
            "exact": fisher,
            "permutation": f"{table}, {_SIMULATED}{within}",
            "gamma": f"{table}, by a large-sample approximation",
            "mantel-haenszel": f"the Cochran-Mantel-Haenszel test ({AGRESTI})",
        },
        trends={
            "exact": f"{trend}, exact",
            "permutation": f"{trend}, {_SIMULATED}",
            "asymptotic": f"{trend}, asymptotic",
        },
        homogeneity=f"the Breslow-Day test with Tarone's correction ({_TARONE}), of each cell's "
        "odds ratio against the rest in the strata large enough for it, with Bonferroni's "
        "adjustment beyond a 2 × 2 table",
    )
