"""How the subgroups of a result were made, and whether the association differs between levels."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.associate.record.cells import Cells, Part, chi_squared_statistics
from localassoc._analyses.associate.record.significance import at_floor
from localassoc._core.references import AGRESTI
from localassoc._core.table import Level
from localassoc._output.json_records import saved_bins
from localassoc._output.numbers import (
    format_count,
    format_effect,
    format_value,
    p_phrase,
)
from localassoc._output.words import ALPHA, crossed, label, listing, named_cell

# A plot's caption gives the association at up to this many levels.
_MOST_IN_CAPTION = 6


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


@dataclass(frozen=True)
class LevelAssociation:
    """The first analysis's association among the cases at one level of the `by` columns."""

    levels: tuple[Level, ...]
    n: float
    # For a 2x2 table: the odds ratio of its last cell, with 95% limits. None if it is undefined.
    odds_ratio: float | None = None
    limits: tuple[float, float] | None = None
    # For any other: its effect size, and the levels of the cell with the largest Pearson residual.
    cohens_w: float | None = None
    most_in_excess: tuple[Level, ...] = ()


@dataclass(frozen=True, eq=False)
class Subgrouping(Part):
    """How cases were put into the subgroups that are the levels of the result's first column."""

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
    # Results of the first releases lack these two. Their `by` is all columns but the first.
    by: tuple[str, ...] = ()
    at_levels: tuple[LevelAssociation, ...] = ()
    # False if all cases fall into one subgroup. The cells are then those of the first analysis at
    # each level of `by`.
    is_divided: bool = True

    def findings(self, cells: Cells) -> list[str]:
        if not self.is_divided:
            return []
        low, high = self.thresholds
        rule = f"thresholds {low:g} and {high:g}" + (
            f", alpha {self.alpha:g}" if self.alpha else ""
        )
        lines = [f"Subgroups of {crossed(self.columns)} ({rule}):"]
        bins = list(map(saved_bins(self.first["bins"]).get, self.columns))
        for name in cells.levels[0]:
            members = [
                named_cell(self.columns, m.levels, bins) for m in self.members if m.subgroup == name
            ]
            more = f"; and {len(members) - 4:,} more" if len(members) > 4 else ""
            lines.append(f"  {name}: {'; '.join(members[:4])}{more}")
        return lines

    def lead(self, cells: Cells) -> list[str]:
        return [*self._interaction(cells), *self._at_levels(cells), *self._limit(cells)]

    def caution(self, cells: Cells) -> list[str]:
        heading, *levels = self._at_levels(cells) or [""]
        strengths = f"{heading} {'. '.join(map(str.strip, levels))}."
        fits = 0 < len(levels) <= _MOST_IN_CAPTION
        return [*self._interaction(cells), *[strengths] * fits, *self._limit(cells)]

    def _interaction(self, cells: Cells) -> list[str]:
        test = self.interaction
        if test is None:
            return ["There is no test of interaction, so these subgroups are only exploratory."]
        question = f"Does the association differ by {self._by(cells)}? Test of interaction:"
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
            "It does." if test.pvalue <= ALPHA else "These data do not show that it does.",
        ]

    def _at_levels(self, cells: Cells) -> list[str]:
        """A heading, and a line for the association at each level of `by`."""
        if not self.at_levels:
            return []
        first, by_bins = self.first, [cells.table.bins.get(name) for name in self.by]
        bins = saved_bins(first["bins"])
        heading = (
            f"{crossed(self.columns)} at each level, by Cohen's w and the cell most in excess:"
        )
        names = [name for name in first["model"]["columns"] if name not in first["model"]["given"]]
        if self.at_levels[0].cohens_w is None:
            last = [first["levels"][name][-1] for name in names]
            cell = named_cell(names, last, map(bins.get, names))
            adjusted = f", adjusted for {listing(list(map(label, first['model']['given'])))}"
            heading = (
                f"The odds ratio of {cell} at each level{adjusted * bool(first['model']['given'])}"
            )
            heading += " (95% CI):" if any(level.limits for level in self.at_levels) else ":"
        lines = [heading]
        for level in self.at_levels:
            text = "undefined"
            if level.odds_ratio is not None:
                limits = level.limits or (math.nan, math.nan)
                text = format_effect("odds_ratio", level.odds_ratio, *limits, 0)
            elif level.cohens_w is not None:
                text = format_value(level.cohens_w, 2)
            if level.most_in_excess:
                columns = first["model"]["columns"]
                text += f", {named_cell(columns, level.most_in_excess, map(bins.get, columns))}"
            where = named_cell(self.by, level.levels, by_bins)
            lines.append(f"  {where}: {text}; N = {format_count(level.n)}")
        return lines

    def _limit(self, cells: Cells) -> list[str]:
        if not self.is_divided:
            return [
                "Taken together, the cases all fall into one subgroup. So the cells shown are "
                f"those at each level of {self._by(cells)}."
            ]
        if not (self.interaction and self.interaction.df):
            return []
        return [
            f"The subgroups of {crossed(self.columns)} are exploratory. They also follow a change "
            "in one column alone, so their cells do not show where the association is strong."
        ]

    def _by(self, cells: Cells) -> str:
        return listing(list(map(label, self.by or cells.columns[1:])))

    def preamble(self, cells: Cells) -> list[str]:
        if not self.is_divided:
            return []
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
        sentences *= self.is_divided
        if (test := self.interaction) and test.df:
            how = "the chi-squared distribution"
            if test.n_resamples is not None:
                how = (
                    f"the larger of the p-values from {how} and from a parametric bootstrap "
                    f"({test.n_resamples:,} tables, seed {test.seed})"
                )
            sentences.append(
                f"Whether the association differed by {self._by(cells)} was tested by Pearson's X² "
                f"against the log-linear model without that interaction ({AGRESTI}), with {how}."
            )
        return sentences
