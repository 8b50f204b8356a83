"""Cells that are summed over the strata, with Mantel and Haenszel's figures."""

from dataclasses import dataclass

from localassoc._arrays import Floats
from localassoc._document.columns import Column
from localassoc._document.words import format_estimate, format_value, label, listing
from localassoc._models.model import Axes
from localassoc._records.association import Findings
from localassoc._records.cells import Cells, Part
from localassoc._references import cite

MANTEL_HAENSZEL = cite(
    "Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective "
    "studies of disease. Journal of the National Cancer Institute, 22, 719–748."
)
ROBINS = cite(
    "Robins J, Breslow N, Greenland S (1986). Estimators of the Mantel-Haenszel variance "
    "consistent in both sparse data and large-strata limiting models. Biometrics, 42, 311–323."
)


@dataclass(frozen=True, eq=False)
class Pooling(Part):
    """Each cell's common odds ratio against the rest, with 95% confidence limits."""

    key = "pooled"

    odds_ratio: Floats
    odds_ratio_low: Floats
    odds_ratio_high: Floats
    # None when the table has too many cells for it.
    mantel_haenszel: float | None

    def figures(self, cells: Cells) -> list[Column]:
        limits = self.odds_ratio_low, self.odds_ratio_high
        return [
            Column(
                "odds_ratio", self.odds_ratio, "Odds ratio", "odds ratio", format_estimate, limits
            ),
            Column("odds_ratio_low", self.odds_ratio_low),
            Column("odds_ratio_high", self.odds_ratio_high),
        ]

    def legend(self, cells: Cells) -> list[str]:
        return [
            "Odds ratios are Mantel-Haenszel's, of each cell against the rest, with 95% limits."
        ]

    def methods(self, cells: Cells) -> list[str]:
        return [
            "Observed and expected counts were summed over the strata, and each cell was given "
            f"its common odds ratio against the rest of the table ({MANTEL_HAENSZEL}), with 95% "
            f"confidence limits ({ROBINS})."
        ]


@dataclass(frozen=True, eq=False)
class PooledFindings(Findings):
    """`table` still has its strata, while `levels` and the cells do not."""

    chi_squared_titles = ("the Mantel-Haenszel statistic", "the Cochran-Mantel-Haenszel statistic")

    @property
    def summed_over(self) -> Axes:
        return self.model.given

    @property
    def chi_squared(self) -> float | None:
        pooling = self.part(Pooling)
        return pooling.mantel_haenszel if pooling else None

    @property
    def title(self) -> str:
        strata = [label(self.table.columns[axis]) for axis in self.summed_over]
        return f"{super().title}, pooled over {listing(strata)}"

    def goodness_of_fit(self, aside: str) -> str:
        fit = self.goodness
        if self.chi_squared is None:
            return fit.effect_size
        statistic = format_value(self.chi_squared) + aside
        return f"Mantel-Haenszel statistic = {statistic} on {fit.df} df; {fit.effect_size}"
