"""The options of each analysis. Those that read and prepare data are in `_options.data`.

Free of NumPy until a registry's names are asked for, so that `--help` is quick.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, TypedDict

from localassoc._errors import InputError
from localassoc._options import Alternative, Column
from localassoc._options.data import Counting, Preparing, Selecting
from localassoc._options.option import (
    ColumnList,
    ColumnSets,
    Flag,
    Integer,
    Names,
    Number,
    OneColumn,
    Option,
    Switch,
    Typed,
    comma_list,
    joined,
)
from localassoc._options.tick_boxes import TICK_BOXES, TickBoxes
from localassoc._text import alternatives

DEFAULT_THRESHOLDS = (-0.05, 0.05)


def _measures() -> Iterable[str]:
    from localassoc._measures import MEASURES

    return MEASURES


def _tests() -> Iterable[str]:
    from localassoc._methods.tests import TESTS

    return TESTS


def _adjustments() -> Iterable[str]:
    from localassoc._methods.adjustments import ADJUSTMENTS

    return [name for name in ADJUSTMENTS if name != "fdr"]


def _adjustments_of_screens() -> Iterable[str]:
    return [name for name in _adjustments() if name not in ("discrete", "minP")]


def _intervals() -> Iterable[str]:
    from localassoc._methods.intervals import INTERVALS

    return INTERVALS


class _Seed(Integer):
    """Python draws a fresh seed. A command gives the same output every time, unless asked."""

    def flags(self) -> list[Flag]:
        return replace(self, default=1).flags() if self.default is None else super().flags()

    def parse(self, typed: Typed, names: Names) -> Any:
        return super().parse(typed, names) if self.flag in typed else 1


class _Cells(Option):
    """`a,b` for each cell, or the name of a set of cells."""

    repeatable = True

    def from_words(self, words: Sequence[str], names: Names) -> Any:
        return "diagonal" if list(words) == ["diagonal"] else list(map(comma_list, words))

    def to_words(self, value: Any) -> list[str] | None:
        if isinstance(value, str):
            return [value]
        return None if any(None in cell for cell in value) else list(map(joined, value))


class _Intervals(Option):
    """The flag asks for intervals at all, and may stand alone."""

    def flags(self) -> list[Flag]:
        names = tuple(_intervals())
        return [
            Flag(
                self.flag, "[METHOD]", self.help.format(alternatives(names)), optional_values=names
            )
        ]


class _Prior(Number):
    """Earlier counts are recorded as the arguments of `tabulate`, and have no flag."""

    def to_words(self, value: Any) -> list[str] | None:
        return None if isinstance(value, dict) else super().to_words(value)

    def to_python(self, value: Any) -> str:
        if not isinstance(value, dict):
            return repr(value)
        return f"la.tabulate({value['data']!r}, weights={value['weights']!r}, missing='level')"


class _List(Option):
    def from_word(self, word: str, names: Names) -> list[str]:
        return comma_list(word)


class _Targets(ColumnList):
    """A single target is recorded as its name."""

    def to_words(self, value: Any) -> list[str] | None:
        return super().to_words([value] if isinstance(value, str) else value)


class _Rank(Integer):
    """No command picks from a screen, so such a result is repeated in Python."""

    def to_words(self, value: Any) -> None:
        return None


class _Bandwidth(Option):
    def from_word(self, word: str, names: Names) -> float | list[float]:
        try:
            widths = list(map(float, comma_list(word)))
        except ValueError:
            widths = []
        if len(widths) not in (1, 2):
            raise InputError(
                f"--bandwidth takes one number, or one for each column as in 0.3,0.5, not {word!r}."
            )
        return widths[0] if len(widths) == 1 else widths

    def to_words(self, value: Any) -> list[str] | None:
        return None if isinstance(value, list) and None in value else super().to_words(value)


SEED = _Seed(
    "--seed",
    "N",
    "The seed of every random draw.",
    "A seed or a NumPy generator. The result records the seed.",
)
WORKERS = Integer(
    "--workers",
    "N",
    "Threads; by default, all.",
    "Threads, by default one per core. They do not change the result.",
)
ADJUST = Option(
    "--adjust",
    "METHOD",
    "{choices}.",
    "The adjustment for many tests: {choices}.",
    default="BH",
    choices=_adjustments,
)
RESAMPLES = Integer("--resamples", "N", "The number of random tables.", default=9999, stated=True)
MEASURE = Option("--measure", "NAME", "{choices}.", default="z", stated=True, choices=_measures)
SORT = Option(
    "--sort",
    "KEY",
    "List by low (the lower limit), value, pvalue or count.",
    'Sort lists and the frame by "low", "value", "pvalue" or "count". By default, lists go by the '
    "lower limit if there is one, and otherwise by value. Ties go by count.",
)


class Associating(Counting, total=False):
    """The measure and the null model."""

    measure: Annotated[str, MEASURE]
    given: Annotated[
        Column | Sequence[Column] | None,
        ColumnList(
            "--given",
            "COLUMNS",
            "Allow for these: A or A,B. Repeatable.",
            "Strata: the other columns are independent within each combination of these.",
        ),
    ]
    margins: Annotated[
        Sequence[Sequence[Column]] | None,
        ColumnSets(
            "--margin",
            "A,B",
            "A margin that the null keeps. Repeatable.",
            'The margins that the null model keeps, such as [["A", "B"], ["C"]].',
        ),
    ]
    structural_zeros: Annotated[
        Any,
        _Cells(
            "--structural-zero",
            "a,b",
            "An impossible cell, or 'diagonal'. Repeatable.",
            'Cells that cannot occur: a list of level tuples, a Boolean array, or "diagonal".',
        ),
    ]
    min_count: Annotated[
        float,
        Number(
            "--min-count",
            "N",
            "List only cells with this many cases.",
            "List only the cells with this many cases. No figure changes, so p-values are "
            "still adjusted over all the cells.",
            default=0,
        ),
    ]
    sort: Annotated[str | None, SORT]
    percent: Annotated[
        Literal["row", "column"] | None,
        Option(
            "--percent",
            "row|column",
            "Show each cell's share of its row or column, and the totals.",
            "Show each cell's share of its row (a level of the first column) or of its column, "
            "and the totals.",
        ),
    ]


class Pooled(TypedDict, total=False):
    """The measure and the null model."""

    pooled: Annotated[
        bool, Switch("--pooled", None, "Sum the cells over the --given strata.", default=False)
    ]


class _TestMethod(TypedDict, total=False):
    method: Annotated[
        str,
        Option(
            "--test",
            "METHOD",
            "{choices}; or none.",
            '{choices}. "auto" gives exact cell p-values and Fisher\'s test of the table. '
            '"bootstrap" is for models that cannot be shuffled.',
            default="auto",
            stated=True,
            choices=_tests,
        ),
    ]


class TestSettings(TypedDict, total=False):
    """The keywords of `test`."""

    alternative: Annotated[
        Alternative,
        Option(
            "--alternative",
            "SIDE",
            "two-sided, greater or less.",
            "For the cells: any difference, or only more or fewer cases than expected.",
            default="two-sided",
        ),
    ]
    adjust: Annotated[str, ADJUST]
    groups: Annotated[
        Sequence[Sequence[Column]] | None,
        ColumnSets(
            "--group",
            "A,B",
            "Columns shuffled together. Repeatable.",
            "Lists of columns that are shuffled together. The measure stays as it is.",
        ),
    ]
    n_resamples: Annotated[int, RESAMPLES]
    rng: Annotated[Any, SEED]
    workers: Annotated[int | None, WORKERS]


class Testing(_TestMethod, TestSettings):
    """The test and the intervals."""


class _IntervalMethod(TypedDict, total=False):
    method: Annotated[
        str,
        _Intervals(
            "--intervals",
            "METHOD",
            "Add intervals: {}. Alone, bayes.",
            '"bayes" draws from the Dirichlet posterior; "bootstrap" resamples the table; '
            '"empirical" shrinks each cell by a prior that is learned from all of them; '
            '"analytic" is the usual formula of an odds ratio, a risk ratio or an IC. '
            'With a design, the default gives "design" intervals.',
            default="bayes",
            stated=True,
        ),
    ]


class IntervalSettings(TypedDict, total=False):
    """The keywords of `intervals`."""

    level: Annotated[
        float,
        Number(
            "--level",
            "P",
            "The intervals' level.",
            "The share of the draws that an interval holds.",
            default=0.95,
        ),
    ]
    prior: Annotated[
        Any,
        _Prior(
            "--prior",
            "N",
            "The strength of the intervals' prior, in cases.",
            'For "bayes": the prior\'s strength in cases (2 by default), or earlier counts as a '
            "`Table` or an array of this result's shape.",
        ),
    ]
    n_resamples: Annotated[
        int,
        Integer("--draws", "N", "The number of draws for intervals.", default=4000, stated=True),
    ]
    rng: Annotated[Any, SEED]


class Estimating(_IntervalMethod, IntervalSettings):
    """The test and the intervals."""


class Labelling(TypedDict, total=False):
    """The subgroups."""

    thresholds: Annotated[
        tuple[float, float],
        _List(
            "--thresholds",
            "LOW,HIGH",
            "The range that counts as independent.",
            "A cell is Negative below the first, and Positive above the second. For lift, the "
            "default is 0.95 and 1.05.",
            default=DEFAULT_THRESHOLDS,
            stated=True,
        ),
    ]
    alpha: Annotated[
        float | None,
        Number(
            "--alpha",
            "P",
            "Cells with a larger adjusted p are independent.",
            "A cell whose adjusted p-value is above this is Independent.",
        ),
    ]


class Subgrouping(Labelling, total=False):
    """The subgroups."""

    by: Annotated[
        Column | Sequence[Column],
        ColumnList(
            "--by",
            "COLUMNS",
            "What may explain the subgroups. Repeatable.",
            "One or more further columns.",
        ),
    ]


class Screening(Preparing, total=False):
    """What a screen looks at."""

    target: Annotated[
        Column | Sequence[Column] | None,
        _Targets(
            "--target",
            "COLUMN",
            "Only combinations with this column. Repeatable.",
            "Search only the combinations that include this column, or any of these.",
        ),
    ]
    order: Annotated[
        int,
        Integer(
            "--order",
            "2|3",
            "Pairs, or triples that no pair explains.",
            "2 for pairs; 3 for triples, each tested for what its three pairs do not explain.",
            default=2,
        ),
    ]
    adjust: Annotated[str, replace(ADJUST, choices=_adjustments_of_screens)]
    max_levels: Annotated[
        int | None,
        Integer(
            "--max-levels",
            "N",
            "Merge the rarest levels beyond this many.",
            "A column with more levels has its rarest merged. 30 for pairs, 10 for triples.",
        ),
    ]
    # Among those who ticked something, one option's association would show in the others too.
    tick_boxes: Annotated[TickBoxes, replace(TICK_BOXES, default="all")]
    rng: Annotated[Any, SEED]


class Detailing(TypedDict, total=False):
    """One combination of a screen."""

    rank: Annotated[int, _Rank("--rank", "N", "Its position, from 0.", default=0, stated=True)]
    measure: Annotated[str, MEASURE]


class Smoothing(Selecting, total=False):
    """The estimate."""

    measure: Annotated[
        str,
        Option(
            "--measure",
            "pmi|npmi",
            "PMI in bits, or normalised.",
            '"pmi" in bits, or "npmi", which lies between -1 and 1.',
            default="pmi",
            stated=True,
        ),
    ]
    bandwidth: Annotated[
        Any,
        _Bandwidth(
            "--bandwidth",
            "H[,H]",
            "In standard deviations of normal scores, such as 0.3.",
            "The kernel's width in standard deviations of the normal scores, from 0.05 to 2: one "
            "number, one for each column, or a dict by column. By default it follows from N.",
        ),
    ]
    categorical: Annotated[
        Column | None,
        OneColumn(
            "--categorical",
            "COLUMN",
            "A column of numbers that are codes.",
            "A column of numbers that are codes. Text and two-valued columns need not be named.",
        ),
    ]
    min_count: Annotated[
        float,
        Number(
            "--min-count",
            "N",
            "Mask points with fewer cases near them.",
            "A point is masked when fewer cases than this are near it, seen and expected.",
            default=5,
        ),
    ]


class SurfaceTesting(TypedDict, total=False):
    """The test."""

    n_resamples: Annotated[int, replace(RESAMPLES, default=999)]
    rng: Annotated[Any, SEED]
    workers: Annotated[int | None, WORKERS]
