"""Cells that are summed over the strata, with Mantel and Haenszel's figures."""

from dataclasses import dataclass

import numpy as np

from localassoc._analyses.associate.record.cells import Cells, Part
from localassoc._analyses.associate.record.design import HOMOGENEITY_TEST, rao_scott_f
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.significance import at_floor
from localassoc._core.arrays import Floats
from localassoc._core.references import ROBINS, TARONE, cite
from localassoc._output.columns import Column
from localassoc._output.numbers import format_estimate, format_value, p_phrase
from localassoc._output.words import ALPHA, label, listing
from localassoc._stats.fisher import N_RESAMPLES
from localassoc._stats.models.model import Axes

MANTEL_HAENSZEL = cite(
    "Mantel N, Haenszel W (1959). Statistical aspects of the analysis of data from retrospective "
    "studies of disease. Journal of the National Cancer Institute, 22, 719–748."
)


BRESLOW_DAY = cite(
    "Breslow NE, Day NE (1980). Statistical Methods in Cancer Research, Volume I: The Analysis of "
    "Case-Control Studies. International Agency for Research on Cancer."
)


@dataclass(frozen=True)
class Homogeneity:
    """The test that each cell's odds ratio is the same in every stratum."""

    # Those of the cell that differs most.
    statistic: float
    df: int
    # Its p-value, times the number of distinct cells that were tested.
    pvalue: float
    n_tests: int
    # Under a design the statistic is Rao and Scott's F for the whole table, with these df.
    f_df: tuple[float, float] | None = None

    def __str__(self) -> str:
        if self.f_df:
            return f"{p_phrase(self.pvalue)} ({rao_scott_f(self.statistic, self.f_df)})"
        cell = "" if self.n_tests == 1 else ", in the cell that differs most"
        statistic = f"{format_value(self.statistic)} on {self.df:,} df{cell}"
        return f"{p_phrase(self.pvalue)} (Breslow-Day-Tarone {statistic})"


@dataclass(frozen=True, eq=False)
class Pooling(Part):
    """Each cell's common odds ratio against the rest, with 95% confidence limits."""

    key = "pooled"

    odds_ratio: Floats
    odds_ratio_low: Floats
    odds_ratio_high: Floats
    # None when the table has too many cells for it.
    mantel_haenszel: float | None
    # None where nothing was tested, or the strata are too small to compare.
    homogeneity: Homogeneity | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def figures(self, cells: Cells) -> list[Column]:
        limits = self.odds_ratio_low, self.odds_ratio_high
        return [
            Column(
                "odds_ratio",
                self.odds_ratio,
                "Odds ratio",
                "odds ratio",
                format=format_estimate,
                beside=limits,
            ),
            Column("odds_ratio_low", self.odds_ratio_low),
            Column("odds_ratio_high", self.odds_ratio_high),
        ]

    def lead(self, cells: Cells) -> list[str]:
        if not (test := self.homogeneity) or test.pvalue > ALPHA:
            return []
        return [f"The odds ratios differ between strata, so pooling them can mislead: {test}."]

    def findings(self, cells: Cells) -> list[str]:
        if not (test := self.homogeneity) or test.pvalue <= ALPHA:
            return []
        return [f"The odds ratios do not differ significantly between strata: {test}."]

    def legend(self, cells: Cells) -> list[str]:
        limits = ", with 95% limits" if self._has_limits else ""
        return [f"Odds ratios are Mantel-Haenszel's, of each cell against the rest{limits}."]

    def methods(self, cells: Cells) -> list[str]:
        how = "by linearisation" if cells.origin.design else f"({ROBINS})"
        limits = f", with 95% confidence limits {how}" if self._has_limits else ""
        sentences = [
            "Observed and expected counts were summed over the strata, and each cell was given "
            f"its common odds ratio against the rest of the table ({MANTEL_HAENSZEL}){limits}."
        ]
        if self._has_limits and np.isin(self.odds_ratio, (0, np.inf)).any():
            sentences.append("A ratio of 0 or infinity has Sato's score limit.")
        if self.homogeneity and self.homogeneity.f_df:
            sentences.append(HOMOGENEITY_TEST)
        elif test := self.homogeneity:
            many = f", with Bonferroni's adjustment for {test.n_tests} cells" * (test.n_tests > 1)
            sentences.append(
                "Its homogeneity across the strata was tested by the Breslow-Day test with "
                f"Tarone's correction ({BRESLOW_DAY}; {TARONE}){many}. That test left out any "
                "stratum that expected less than one case in a cell, and allowed for its own bias "
                "in many small ones."
            )
        return sentences

    @property
    def _has_limits(self) -> bool:
        return not np.isnan(self.odds_ratio_low).all()


@dataclass(frozen=True, eq=False)
class PooledTest(Part):
    """Beside the test of a table within strata, the test that `compare` makes of the same table."""

    key = "pooled_test"

    pooled_pvalue: float
    # Whether it came from random tables.
    is_simulated: bool = False

    def questions(self, cells: Cells) -> tuple[str, str]:
        """Say what the test of the whole table asks, and what this one asks and finds."""
        strata = listing([label(cells.columns[axis]) for axis in cells.strata])
        is_bound = self.is_simulated and at_floor(self.pooled_pvalue, N_RESAMPLES)
        return (
            f"for an association at any level of {strata}, in any direction.",
            f"Pooled over {strata}: {p_phrase(self.pooled_pvalue, is_bound)}, for one in the same "
            "direction throughout.",
        )

    def methods(self, cells: Cells) -> list[str]:
        return [
            "An association in the same direction in all strata was tested on the counts summed "
            f"over them ({MANTEL_HAENSZEL})."
        ]


@dataclass(frozen=True, eq=False)
class PooledFindings(Findings):
    """A result summed over strata. `table` still has them, while `levels` and the cells do not."""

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
