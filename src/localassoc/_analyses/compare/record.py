"""A comparison of groups: its tables of counts, and the figures that were found for each."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from string import ascii_uppercase
from typing import Literal

import numpy as np

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.associate.record.design import SampleSize
from localassoc._analyses.compare.options import Layout, Part, SummaryKind
from localassoc._core.arrays import Bools, Counts, Floats
from localassoc._core.options.data import TickBase
from localassoc._core.request import Request
from localassoc._core.table import Bins, Level, Origin
from localassoc._core.table.levels import printed_level
from localassoc._core.table.sample import Sample
from localassoc._core.text import printable
from localassoc._output.numbers import share_decimals
from localassoc._output.words import ALPHA, label, listing

# The contrasts with the reference, in the order of `Figures.contrasts`.
EFFECTS = {
    "risk_ratio": "risk ratio",
    "odds_ratio": "odds ratio",
    "risk_difference": "risk difference",
}
# The rows of `Summary.statistics`.
STATISTICS = ("n", "mean", "sd", "median", "q1", "q3")
# The tests of summaries, by `TableTest.method`.
SUMMARY_TESTS = {
    "wilcoxon": "the Wilcoxon rank-sum test",
    "wilcoxon-exact": "the exact Wilcoxon rank-sum test",
    "kruskal-wallis": "the Kruskal-Wallis test",
    "welch-t": "Welch's t test",
    "welch-f": "Welch's F test",
    "stratified-median": "the Cochran-Mantel-Haenszel test of ranks",
    "stratified-mean": "the Cochran-Mantel-Haenszel test of means",
    "design-median": "the design-based rank test",
    "design-mean": "the design-based Wald test",
}
# The one level of a number that is summarised.
RECORDED = "(recorded)"
# The answers of a variable of two, in lower case.
YES_OF_NO = {"no": "yes", "n": "y", "false": "true", "0": "1", "0.0": "1.0"}
LETTERS = ascii_uppercase
# The usual line in survey reports, below which a share is too unsteady to quote alone.
SMALL_BASE = 30
FEW_UNITS = (
    "There are too few effective clusters, cases or events to rely on this p-value, and no two "
    "groups differ once that is allowed for."
)
_LONGEST_LIST = 60
# The optional parts that each form shows by default.
_PARTS: dict[str, tuple[Part, ...]] = {
    "table1": ("total", "missing", "p"),
    "banner": ("total", "missing", "p", "trend", "marks", "letters"),
    "subgroups": ("total", "missing", "p", "risk_ratio"),
}
_PARTS["risk"] = (*_PARTS["banner"], "risk_ratio", "odds_ratio", "risk_difference")


@dataclass(frozen=True)
class Factor:
    """An outcome, or a column of groups."""

    name: str
    title: str
    levels: tuple[Level, ...]
    # Its order means something, so that it can have a trend.
    ordinal: bool
    # For a tick-all-that-apply question or one of its options, who its shares are of.
    tick_base: TickBase | None = None
    # Its levels are such a question's options, of which a case may have any number.
    has_options: bool = False
    # Its levels' places in a trend, if they are not 1, 2, 3 and so on.
    scores: tuple[float, ...] | None = None
    # It has a summary in place of levels.
    is_number: bool = False

    @property
    def labels(self) -> list[str]:
        """The levels, safe to show."""
        return list(map(label, self.levels))


@dataclass(frozen=True, eq=False)
class Crosstab:
    """One outcome by one column of groups."""

    outcome: Factor
    by: Factor
    # As (strata, levels, groups). There is one stratum if none was given.
    counts: Counts
    # The cases that each group's shares are of, as (strata, groups). They are kept apart from the
    # counts, which sum to them only if a case has exactly one level.
    bases: Counts
    # For each group, its cases that lack the outcome.
    unanswered: Counts
    # For each level, its cases that lack a group; and how many cases those are.
    ungrouped: Counts
    n_ungrouped: float
    # The positions of the level whose risk is compared, and of the group it is compared with.
    event: int | None
    reference: int
    # Under a design the counts above are rows. This is the same table of their weights, and the
    # sums by cluster of its (strata, levels, groups), which are not saved.
    weighted: "Crosstab | None" = None
    sample: Sample | None = None
    # For each net, a table whose second level is the net's name, and whose first is all the rest.
    nets: tuple["Crosstab", ...] = ()

    @cached_property
    def count(self) -> Counts:
        """The counts as (levels, groups), summed over the strata."""
        return np.asarray(self.counts.sum(axis=0))

    @cached_property
    def base(self) -> Counts:
        """The cases that each group's shares are of, summed over the strata."""
        return np.asarray(self.bases.sum(axis=0))

    @property
    def n(self) -> float:
        """The cases in the table."""
        return self.base.sum().item()  # type: ignore[no-any-return]

    @property
    def for_shares(self) -> "Crosstab":
        """The table that shares are taken from: under a design, that of the weights."""
        return self.weighted or self

    @property
    def shares_of_levels(self) -> Floats:
        """Each group's share of the cases that have a level, as (levels, groups)."""
        weights = self.for_shares.count
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(weights / np.where(totals > 0, totals, np.nan))

    def without_sample(self) -> "Crosstab":
        """Drop the sums by cluster, which a result does not keep."""
        if self.sample is None:
            return self
        return replace(self, sample=None, nets=tuple(net.without_sample() for net in self.nets))

    @property
    def has_small_base(self) -> bool:
        """Whether some group's shares rest on few cases."""
        return bool(((self.base > 0) & (self.base < SMALL_BASE)).any())


@dataclass(frozen=True)
class TableTest:
    """A p-value of a whole table, and the name of the way that it was found."""

    pvalue: float
    method: str


@dataclass(frozen=True)
class OptionTests:
    """The tests of one option of a question, as ticked or not."""

    test: TableTest | None
    # That test's p-value, adjusted over the question's options.
    pvalue_adjusted: float | None
    trend: TableTest | None


@dataclass(frozen=True)
class EventTests:
    """The tests of an event against the rest, in an outcome that has more than two levels."""

    test: TableTest | None
    trend: TableTest | None
    homogeneity: TableTest | None
    # As in `DesignFigures`.
    doubtful: bool


@dataclass(frozen=True, eq=False)
class DesignFigures:
    """What a sample design adds to a table's figures."""

    share_se: Floats
    # None if the table has no test.
    effective_n: float | None
    df: int
    # The table's test is significant and no cell is, in a sparse table or with few clusters.
    doubtful: bool
    # False with no clusters, and in a result saved by a release that had no such correction.
    allows_for_leverage: bool = False


@dataclass(frozen=True, eq=False)
class Summary:
    """A number, or a scale's score, in each group."""

    kind: SummaryKind
    # As (`STATISTICS`, groups), then for all groups together, and then with the cases in none.
    statistics: Floats
    # For each group, the letters of those in which it is significantly lower.
    letters: tuple[str, ...]
    test: TableTest | None
    # Each level's score, or None for one that is off the scale. A number has no levels.
    scores: tuple[float | None, ...] = ()
    # Under a design: the test is significant on too few units, and no pair of groups bears it out.
    doubtful: bool = False
    # The column had too many different values to count each.
    is_rounded: bool = False


@dataclass(frozen=True, eq=False)
class Figures:
    """What was found for one table. Cells are (levels, groups), and NaN is a figure not found."""

    # The estimates, the lower limits and the upper limits, stacked.
    share: Floats
    local: Floats
    pvalue: Floats
    pvalue_adjusted: Floats
    # For each cell, the letters of the groups in which the level's share is significantly lower.
    letters: tuple[tuple[str, ...], ...]
    # As (`EFFECTS`, the estimate and its limits, groups). None with no event.
    contrasts: Floats | None = None
    reference_pvalue: Floats | None = None
    test: TableTest | None = None
    trend: TableTest | None = None
    homogeneity: TableTest | None = None
    # In place of `test` and `trend`, if the outcome has options.
    options: tuple[OptionTests, ...] = ()
    design: DesignFigures | None = None
    summary: Summary | None = None
    # Those of the table's `nets`.
    nets: tuple["Figures", ...] = ()
    event_tests: EventTests | None = None

    @property
    def of_event(self) -> "Figures":
        """The same, with the tests that belong beside the ratios: those of the event alone."""
        if (tests := self.event_tests) is None:
            return self
        return replace(
            self,
            test=tests.test,
            trend=tests.trend,
            homogeneity=tests.homogeneity,
            design=self.design and replace(self.design, doubtful=tests.doubtful),
        )

    @property
    def significant(self) -> Bools:
        """The cells that differ from the rest of their level."""
        return self.pvalue_adjusted <= ALPHA

    @property
    def is_doubtful(self) -> bool:
        """Whether the table's p-value is small, and not to be relied on."""
        return bool(self.design and self.design.doubtful)

    def contradictions(self, level: float, pvalues: Floats | float | None = None) -> Bools:
        """Find the intervals whose verdict is not that of their p-value, as (`EFFECTS`, groups).

        The p-values are those against the reference, unless others are shown beside them.
        """
        assert self.contrasts is not None
        pvalue = np.asarray(self.reference_pvalue if pvalues is None else pvalues)
        low, high, no_effect = self.contrasts[:, 1], self.contrasts[:, 2], [[1], [1], [0]]
        excludes = (low > no_effect) | (high < no_effect)
        return np.asarray(~np.isnan(low + pvalue) & (excludes != (pvalue <= round(1 - level, 12))))


Pairs = Sequence[tuple[Crosstab, Figures]]


@dataclass(frozen=True, eq=False)
class Subgroups:
    """The comparison made again at each level of one column."""

    factor: Factor
    tables: tuple[Crosstab, ...]
    figures: tuple[Figures, ...]
    # The p-values that an effect is the same at all levels, as (`EFFECTS`, groups).
    interaction: Floats
    # Which are significant on too few events or units, with no two subgroups to bear it out.
    doubtful: Bools

    @property
    def pairs(self) -> Pairs:
        """Each level's table with its figures."""
        return list(zip(self.tables, self.figures, strict=True))


def net_factor(outcome: Factor, name: str) -> Factor:
    """Describe a net of an outcome's levels, as not in it or in it."""
    return Factor(
        name=outcome.name, title=outcome.title, levels=(f"Not {name}", name), ordinal=False
    )


def with_nets(pairs: Pairs) -> Pairs:
    """List each table, and after it those of its nets."""
    return [
        pair
        for table, figures in pairs
        for pair in ((table, figures), *zip(table.nets, figures.nets, strict=True))
    ]


@dataclass(frozen=True)
class InferenceWording:
    """Each method as it is named after "by", with its citations."""

    shares: str
    # The test of a cell against the rest, and of one group against another.
    cells: str
    # The intervals of each of `EFFECTS`.
    contrasts: Mapping[str, str]
    # By `TableTest.method`.
    tests: Mapping[str, str]
    trends: Mapping[str, str]
    homogeneity: str
    # The test of interaction for each of `EFFECTS`.
    interactions: Mapping[str, str]


class Inference(ABC):
    """Turns tables into their shares, tests and intervals, under one way of sampling cases."""

    @abstractmethod
    def figures(self, tables: Sequence[Crosstab]) -> list[Figures]:
        """The figures of each table. They come all at once, so that work can be shared."""

    def of_options(self, table: Crosstab, options: Pairs) -> Figures:
        """Test a question's cells as one family, from each option's table of ticked or not."""
        return self.figures([table])[0]

    def interaction(self, counts: Counts, sample: Sample | None) -> Floats:
        """Test that each of `EFFECTS` is the same in all subgroups.

        The cells are (strata, subgroups, the event and the rest, a group and the reference).
        """
        return np.full(len(EFFECTS), np.nan)

    @property
    @abstractmethod
    def wording(self) -> InferenceWording | None:
        """How it names its methods; None if it tests nothing."""


@dataclass(frozen=True, eq=False)
class ComparisonFindings:
    """Every outcome by every column of groups."""

    tables: tuple[Crosstab, ...]
    figures: tuple[Figures, ...]
    inference: Inference
    # The cases that have every `given` column, whatever else they lack.
    n: float
    # Those columns' names, each with its title.
    given: dict[str, str]
    interval: str
    adjust: AdjustmentMethod
    seed: int
    bins: dict[str, Bins]
    # The columns that could not be tabulated, each with the reason.
    skipped: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    origin: Origin
    request: Request
    sample_size: SampleSize | None = None
    # The confidence level of every interval.
    level: float = 0.95
    # If it was chosen: whether a table with its groups across shows shares of rows or of columns.
    percent: Literal["row", "column"] | None = None
    # The form, its optional parts and the decimals of percentages, each if it was chosen.
    layout: Layout | None = None
    show: tuple[Part, ...] | None = None
    digits: int | None = None
    subgroups: tuple[Subgroups, ...] = ()

    @cached_property
    def form(self) -> str:
        """How the tables are laid out: as a `Layout`, or as "subgroups"."""
        if self.subgroups or self.layout:
            return "subgroups" if self.subgroups else str(self.layout)
        by_factors = len(self.outcomes) == 1 < len(self.by) and not self.outcomes[0].has_options
        return "risk" if (self.has_event or by_factors) and not self.percent else "banner"

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The optional parts that are shown. There are no p-values where nothing is tested."""
        parts = _PARTS[self.form] if self.show is None else self.show
        if self.show is None and self.form == "banner" and self.is_weighted:
            parts = (*parts, "base")
        # Choosing the subgroups' scale must not take away their test of interaction.
        if self.show and self.form == "subgroups" and all(part in EFFECTS for part in parts):
            parts = (*parts, "total", "missing", "p")
        return tuple(part for part in parts if part != "p" or self.inference.wording)

    @property
    def effects(self) -> list[str]:
        """The effects that are shown. The first is the one that is plotted."""
        return [part for part in self.parts if part in EFFECTS]

    @property
    def decimals(self) -> int:
        """The decimal places of percentages."""
        return share_decimals(self.n) if self.digits is None else self.digits

    @cached_property
    def printed(self) -> "ComparisonFindings":
        """A copy with its bins in words, for all that people read but not for frames or files."""

        def worded(factor: Factor) -> Factor:
            bins = self.bins.get(factor.name)
            return replace(factor, levels=tuple(printed_level(x, bins) for x in factor.levels))

        def each(tables: Sequence[Crosstab]) -> tuple[Crosstab, ...]:
            return tuple(
                replace(table, outcome=worded(table.outcome), by=worded(table.by))
                for table in tables
            )

        subgroups = (
            replace(within, factor=worded(within.factor), tables=each(within.tables))
            for within in self.subgroups
        )
        return replace(self, tables=each(self.tables), subgroups=tuple(subgroups))

    @cached_property
    def outcomes(self) -> list[Factor]:
        """The outcomes, in the order asked for."""
        return list({table.outcome.name: table.outcome for table in self.tables}.values())

    @cached_property
    def by(self) -> list[Factor]:
        """The columns of groups, in the order asked for."""
        return list({table.by.name: table.by for table in self.tables}.values())

    @property
    def pairs(self) -> Pairs:
        """Each table with its figures, an outcome at a time."""
        return list(zip(self.tables, self.figures, strict=True))

    @property
    def n_compared(self) -> float:
        """The cases, less those that lack the only outcome or the only column of groups."""
        first, by_many, of_many = self.tables[0], len(self.by) > 1, len(self.outcomes) > 1
        if by_many and of_many:
            return self.n
        return first.n + first.n_ungrouped * by_many + float(first.unanswered.sum()) * of_many

    def has_letters(self, pairs: Pairs) -> bool:
        """Whether letters are shown. Unasked, they are not between two groups or beside ratios."""
        # Letters compare shares of columns, and would mislead beside those of rows.
        if "letters" not in self.parts or self.percent == "row":
            return False
        return self.show is not None or any(
            len(table.base) > 2
            and not (figures.contrasts is not None and self.effects)
            and (
                any(map(any, figures.letters)) or (figures.summary and any(figures.summary.letters))
            )
            for table, figures in with_nets(pairs)
        )

    @property
    def has_event(self) -> bool:
        """Whether the risk of some level is compared."""
        return any(table.event is not None for table in self.tables)

    @property
    def title(self) -> str:
        """The user's title, or else one such as `low = 1 by smoke and race`."""
        return self.title_of(self.tables)

    @property
    def of_questions(self) -> bool:
        """Whether the outcomes are worded as a questionnaire's are."""
        return 2 * sum("?" in outcome.title for outcome in self.outcomes) > len(self.outcomes)

    def title_of(self, tables: Sequence[Crosstab], of_event: bool = True) -> str:
        """Make the title for these tables alone. With `of_event`, it names the event."""
        outcomes = list(dict.fromkeys(outcome_title(table, of_event) for table in tables))
        if chosen := next(
            filter(None, (call.arguments.get("title") for call in self.request)), None
        ):
            # Tables of one outcome each must still be told apart.
            apart = self.has_event and len(outcomes) == 1 < len(self.outcomes)
            return printable(str(chosen)) + f": {outcomes[0]}" * apart
        by = list(dict.fromkeys(label(table.by.title) for table in tables))
        many = "Answers" if self.of_questions else "Characteristics"
        what = short_listing(outcomes, "Outcomes" if self.has_event else many)
        if self.layout == "table1" and len(outcomes) > 1:
            what = "Characteristics"
        return (
            f"{what} {'By' if what.endswith('?') else 'by'} "
            f"{short_listing(by, 'characteristic' if self.has_event else 'group')}"
            + f", adjusted for {self.strata}"
            * bool(self.given and self.inference.wording and of_event)
            + ", in subgroups" * bool(self.subgroups and of_event)
        )

    def design_summary(self, pairs: Pairs) -> list[str]:
        """The sample design, if there is one, and the effective N of these tables."""
        if not (self.sample_size and self.origin.design):
            return []
        effective = (figures.design.effective_n for _, figures in pairs if figures.design)
        return [self.sample_size.summary(self.origin.design, effective)]

    @property
    def is_weighted(self) -> bool:
        """Whether shares are of survey weights, while counts are of rows."""
        return bool(self.origin.design and self.origin.design.weights)

    @property
    def strata(self) -> str:
        """The `given` columns, in words."""
        return listing(list(map(label, self.given.values())))


def short_listing(names: Sequence[str], otherwise: str) -> str:
    """List the names, or give `otherwise` if there are several and they would make a long line."""
    text = listing(names)
    return text if len(names) == 1 or len(text) <= _LONGEST_LIST else otherwise


def outcome_title(table: Crosstab, of_event: bool = True) -> str:
    """`low = 1`; or `low` if there is no event, or it is the Yes of a Yes or No."""
    title, labels = label(table.outcome.title), table.outcome.labels
    if table.event is None or not of_event:
        return title
    is_yes = len(labels) == 2 and labels[table.event].casefold() == "yes"
    return title if is_yes else f"{title} = {labels[table.event]}"
