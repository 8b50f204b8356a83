"""The options that several analyses share. Free of NumPy, so that `--help` is quick."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from localassoc._core.options import whole_number
from localassoc._core.options.data import Counting
from localassoc._core.options.option import Flag, Integer, Names, Number, Option, Typed, options_of


def _measures() -> Iterable[str]:
    from localassoc._stats.measures import MEASURES

    return MEASURES


def adjustment_names(*without: str) -> Iterable[str]:
    """List the adjustments that `--help` offers, less those that an analysis refuses."""
    from localassoc._analyses.adjustments import ADJUSTMENTS

    return [name for name in ADJUSTMENTS if name not in ("fdr", *without)]


class _Seed(Integer):
    """Python draws a fresh seed. A command gives the same output every time, unless asked."""

    def flags(self) -> list[Flag]:
        return replace(self, default=1).flags() if self.default is None else super().flags()

    def parse(self, typed: Typed, names: Names) -> Any:
        return super().parse(typed, names) if self.flag in typed else 1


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
    check=lambda workers: None if workers is None else whole_number("workers", workers, 1),
)
ADJUST = Option(
    "--adjust",
    "METHOD",
    "{choices}.",
    "The adjustment for many tests: {choices}.",
    default="BH",
    choices=adjustment_names,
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


LEVEL = Number("--level", "P", "The intervals' level, such as 0.9.", default=0.95)
PERCENT = Option(
    "--percent",
    "row|column",
    "Show each cell's share of its row or column.",
    "Show each cell's share of its row (a level of the first column) or of its column.",
)


@dataclass(frozen=True)
class Function:
    """How a function is called in Python, and on a command line."""

    python: str
    options: type
    # The command that runs it. One with none adds its flags to the command before it.
    command: str | None = None
    # The options that prepare its data, which are all by default. Empty if it reads none.
    preparing: tuple[str, ...] = tuple(options_of(Counting))
    # The flags that keep its command from testing, if that tests by default.
    untested: tuple[str, ...] = ()
    # The flags that ask for it, apart from those of its options.
    flags: tuple[str, ...] = ()
    # What stands before its columns in Python, if they are not its second argument.
    columns: str = ""


NO_TEST = ("--test", "none")
