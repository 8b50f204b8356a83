"""The functions whose calls a result records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from localassoc._options.data import Counting
from localassoc._options.option import options_of, without_defaults
from localassoc._records.request import Call
from localassoc._render.json import strict
from localassoc._request import options
from localassoc._request.comparing import ComparingGroups
from localassoc._request.cooccur import Cooccurring
from localassoc._request.discover import Discovering
from localassoc._table import Level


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


_NO_TEST = ("--test", "none")
FUNCTIONS = {
    "associate": Function("la.associate", options.Associating, "analyze", untested=_NO_TEST),
    "cooccur": Function("la.cooccur", Cooccurring, "cooccur", untested=_NO_TEST),
    "pooled": Function("result.pooled", options.Pooled, preparing=(), flags=("--pooled",)),
    "test": Function("result.test", options.Testing, preparing=()),
    "intervals": Function("result.intervals", options.Estimating, preparing=()),
    "subgroups": Function(
        "result.subgroups", options.Subgrouping, "subgroups", ("weights", "bins"), _NO_TEST
    ),
    "compare": Function("la.compare", ComparingGroups, "compare"),
    "screen": Function("la.screen", options.Screening, "screen"),
    "detail": Function("result.detail", options.Detailing, preparing=()),
    "discover": Function("la.discover", Discovering, "discover", columns="columns="),
    "associate_kernel": Function(
        "la.associate_kernel", options.Smoothing, "kernel", untested=_NO_TEST
    ),
}


def recorded(function: str, columns: Any = None, **checked: Any) -> Call:
    """A call as a result keeps it, from its checked options."""
    said = without_defaults(FUNCTIONS[function].options, strict(checked))
    named = {"columns": list(columns)} if columns else {}
    return Call(function, named | {name: value for name, value in said.items() if value != []})


def recorded_prior(
    columns: Sequence[str], cells: Sequence[tuple[Sequence[Level], float]]
) -> dict[str, Any] | None:
    """Earlier counts, given as (levels, count), as the arguments of `tabulate` that make them."""
    if not cells:
        return None
    count = "count" + "_" * max(map(len, columns)) * ("count" in columns)
    values = map(list, zip(*((*levels, cases) for levels, cases in cells), strict=True))
    return {"data": dict(zip([*columns, count], values, strict=True)), "weights": count}


def recorded_bandwidth(widths: Sequence[float | None]) -> Any:
    """The axes' bandwidths as one number, if one serves."""
    distinct = set(widths) - {None}
    return distinct.pop() if len(distinct) == 1 else list(widths)
