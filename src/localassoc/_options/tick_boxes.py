"""The option that says who the shares of a tick-all-that-apply question are of."""

from functools import partial
from typing import Literal

from localassoc._options.option import Option
from localassoc._options.values import choose

TickBase = Literal["answered", "ticked", "all"]
TickBoxes = Literal[TickBase, "columns"]
# An option's two levels.
NOT_TICKED, TICKED = "not ticked", "ticked"
BASES = {
    "answered": "those who answered it, with a tick or an explicit no",
    "ticked": "those who ticked at least one option",
    "all": "all cases, even those who ticked nothing",
}
TICK_BOXES = Option(
    "--tick-boxes",
    "answered|ticked|all|columns",
    "Who a tick-all-that-apply question's shares are of; or read it as plain columns.",
    "Who is in the base of a tick-all-that-apply question: those with a tick or an explicit no, "
    'those with a tick, or all cases. "columns" reads such questions as plain columns.',
    default="answered",
    check=partial(choose, "base of tick boxes", literal=TickBoxes),
)
