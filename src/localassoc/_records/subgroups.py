"""How a result's subgroups were made, and the test that confirms them."""

from dataclasses import dataclass
from typing import Any, Literal

from localassoc._document.words import ALPHA, crossed, label, listing, named_cell, p_phrase
from localassoc._records.cells import Cells, Part, chi_squared_statistics
from localassoc._records.significance import AdjustmentMethod, at_floor
from localassoc._references import AGRESTI
from localassoc._table import Level


@dataclass(frozen=True)
class Interaction:
    """The test that an association differs across the levels of other columns."""

    pearson: float
    g2: float
    df: int
    pvalue: float
    method: Literal["asymptotic", "bootstrap"]
    n_resamples: int | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Member:
    """An occupied cell of the first analysis, and the subgroup that its cases are in."""

    levels: tuple[Level, ...]
    subgroup: str


@dataclass(frozen=True, eq=False)
class Subgrouping(Part):
    """The subgroups are the levels of the result's first column."""

    key = "subgroups"

    # The first analysis's columns.
    columns: tuple[str, ...]
    thresholds: tuple[float, float]
    alpha: float | None
    # The first analysis's saved form, without its cells.
    first: dict[str, Any]
    members: tuple[Member, ...]
    interaction: Interaction | None
    # The adjustment of the first analysis's test, if `alpha` used it.
    adjust: AdjustmentMethod | None

    def findings(self, cells: Cells) -> list[str]:
        low, high = self.thresholds
        rule = f"thresholds {low:g} and {high:g}" + (
            f", alpha {self.alpha:g}" if self.alpha else ""
        )
        lines = [f"Subgroups of {crossed(self.columns)} ({rule}):"]
        for name in cells.levels[0]:
            own = [named_cell(self.columns, m.levels) for m in self.members if m.subgroup == name]
            more = f"; and {len(own) - 4:,} more" if len(own) > 4 else ""
            lines.append(f"  {name}: {'; '.join(own[:4])}{more}")
        return lines

    def lead(self, cells: Cells) -> list[str]:
        test = self.interaction
        if test is None:
            return ["There is no test of interaction, so these subgroups are only exploratory."]
        question = f"Does the association differ by {_by(cells)}? Test of interaction:"
        if test.df == 0:
            return [
                f"{question} these data cannot tell (0 df).",
                "The margins alone fix every count, so the subgroups are not confirmed.",
            ]
        is_bound = test.n_resamples is not None and at_floor(test.pvalue, test.n_resamples)
        how = "asymptotic" if test.method == "asymptotic" else "by parametric bootstrap"
        statistics = chi_squared_statistics(test.pearson, test.g2, test.df)
        return [
            f"{question} {p_phrase(test.pvalue, is_bound)} ({how}); {statistics}.",
            ("It does." if test.pvalue <= ALPHA else "These data do not show that it does.")
            + " The subgroups and their p-values below are exploratory: they also follow any "
            "column that only shifts a margin.",
        ]

    def preamble(self, cells: Cells) -> list[str]:
        first, (low, high) = self.first, self.thresholds
        pooled = ", summed over the strata" if first["pooled"] else ""
        sentences = [
            f"Each case was put in a subgroup by the {cells.measure.title} of its combination of "
            f"{listing(list(map(label, self.columns)))}{pooled}, against the hypothesis that "
            f"{first['model']['null_hypothesis']}: Positive above {high:g}, Negative below "
            f"{low:g}, and otherwise Independent."
        ]
        if self.alpha is not None:
            how = "unadjusted"
            if self.adjust and self.adjust.title:
                how = f"{self.adjust.title} adjusted"
            sentences.append(
                f"A combination whose {first['test']['cell_method']}, {how} p-value was above "
                f"{self.alpha:g} was Independent."
            )
        return sentences

    def methods(self, cells: Cells) -> list[str]:
        sentences = ["The subgroups came from the same data, so this analysis is exploratory."]
        if (test := self.interaction) and test.df:
            how = "the chi-squared distribution"
            if test.n_resamples is not None:
                how = (
                    f"the larger of the p-values from {how} and from a parametric bootstrap "
                    f"({test.n_resamples:,} tables, seed {test.seed})"
                )
            sentences.append(
                f"Whether the association differed by {_by(cells)} was tested by Pearson's X² "
                f"against the log-linear model without that interaction ({AGRESTI}), with {how}."
            )
        return sentences


def _by(cells: Cells) -> str:
    return listing(list(map(label, cells.columns[1:])))
