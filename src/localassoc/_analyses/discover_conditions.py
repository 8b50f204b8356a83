"""The conditions that a column offers a search, as `where` reads them and in plain words."""

import math
from collections.abc import Sequence
from itertools import pairwise

from localassoc._arrays import Ints
from localassoc._inference.patterns.cases import conditions_of
from localassoc._input.binning.dates import to_moment
from localassoc._input.conditions import spell_condition
from localassoc._input.encoder import Encoded, Encoding
from localassoc._input.rare_levels import OTHER
from localassoc._table import Bins, Level, level_label

_NUMBER_WORDS = {"<": "under", "<=": "at most", ">": "over", ">=": "at least"}
_DATE_WORDS = {"<": "before", "<=": "up to", ">": "after", ">=": "from"}


def conditions_in(columns: Sequence[Encoded]) -> Ints:
    """Every condition on these columns. Merged rare levels are no group, and so make none."""
    alone = [[at for at, level in enumerate(one.levels) if level != OTHER] for one in columns]
    return conditions_of(alone, list(map(_n_ordered, columns)))


def _n_ordered(column: Encoded) -> int:
    levels = [level for level in column.levels if level is not None]
    numbers = all(map(_is_number, levels)) and all(a < b for a, b in pairwise(levels))  # type: ignore[operator]
    return len(levels) if (column.ordinal or column.bins or numbers) and not column.merged else 0


def _is_number(level: Level) -> bool:
    return isinstance(level, int | float) and not isinstance(level, bool)


def spelled(encoding: Encoding, name: str, low: int, high: int) -> tuple[str, str]:
    """The condition that a column's code is in this range: for `where`, and in words."""
    column, title = encoding.columns[name], encoding.titles.get(name, name)
    first, last = column.levels[low], column.levels[high]
    if first is None:
        return spell_condition(name, "=", None), f"{title} is missing"
    if column.bins:
        # Bins that were given, and not learned from these rows, may leave some rows outside.
        learned = isinstance(encoding.origin.bins.get(name), str | int)
        limits = _limits(column.bins, str(first), str(last), outer=not learned)
        words = _NUMBER_WORDS if column.bins.kind == "number" else _DATE_WORDS
        texts = [spell_condition(name, sign, exact) for sign, exact, _ in limits]
        said = " but ".join(f"{words[sign]} {short}" for sign, _, short in limits)
        return " and ".join(texts), f"{title} is {said}"
    sign, level = ("=", first) if low == high else ("<=", last) if low == 0 else (">=", first)
    said = level_label(level) if _is_number(level) else f"“{level_label(level)}”"
    said = said if sign == "=" else f"{_NUMBER_WORDS[sign]} {said}"
    return spell_condition(name, sign, level), f"{title} is {said}"


def _limits(bins: Bins, first: str, last: str, *, outer: bool) -> list[tuple[str, str, str]]:
    """Each end of a run of bins: its sign, its exact value, and that value for reading."""
    start, stop = bins.labels.index(first), bins.labels.index(last) + 1
    ends = [
        (">=" if bins.closed_left or start == 0 else ">", start),
        ("<" if bins.closed_left else "<=", stop),
    ]
    inner = [(sign, at) for sign, at in ends if 0 < at < len(bins.labels)]
    limits = []
    for sign, at in ends if outer or not inner else inner:
        if math.isinf(edge := bins.edges[at]):
            continue
        if bins.kind == "number":
            exact = repr(edge).removesuffix(".0")
            rounded = f"{edge:.6g}" if abs(edge) < 1e6 else f"{edge:.0f}"
            limits.append((sign, exact, min(exact, rounded, key=len)))
        else:
            moment = to_moment(edge, bins.kind).isoformat()
            limits.append((sign, moment, moment.replace("T", " ")))
    return limits
