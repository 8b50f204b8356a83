"""The description of a column: what it holds, in which levels, and how each of those was decided.

A description depends only on which values the column has and on the number of cases of each. So it
is the same from any file format, engine or order of the rows.
"""

import re
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np

from localassoc._core.arrays import Counts, Floats
from localassoc._core.errors import InputError
from localassoc._core.options.levels import levels_advice
from localassoc._core.table import Bins, Kind, Level
from localassoc._data.describe.ids import ID, id_like_labels, id_like_numbers
from localassoc._data.describe.rows import Rows
from localassoc._data.source import Recoding
from localassoc._data.values.labels import Labels
from localassoc._data.values.matching import level_key
from localassoc._data.values.natural_order import spelled_numbers
from localassoc._data.values.numbers import is_numeral

ColumnKind = Literal[
    "labels",
    "ordered labels",
    "number",
    "date",
    "options",
    "ID or free text",
    "constant",
    "unreadable",
]
# Answers listed in a cell, a box for each option, or a first, second and third mention.
SetLayout = Literal["listed", "boxes", "mentions"]
DEFAULT_BINS = "quantile:4"
# A numeric column with no more values than this is a scale or a code, and is not cut.
FEW_VALUES = 10
# Labels past this many are free text, unless the user names the column. They are never all held.
MOST_LABELS = 100_000
_MOST_WORDS = 8
_DECIMAL_COMMA = re.compile(r"-?(0|[1-9]\d*)(,\d\d?)?")


@dataclass(frozen=True)
class Decision:
    """Why a column is read as it is."""

    # Whether the user or the file said so. If not, it is a guess.
    declared: bool
    # What it rests on, in words that follow the column's name.
    evidence: str
    # The option that overrides it, if any can.
    override: str | None = None


@dataclass(frozen=True, kw_only=True)
class Description:
    """What one column holds, or one set of options, which may take up several."""

    name: str
    kind: ColumnKind
    # Its levels or bins, in order. Some may have no case.
    levels: tuple[Level, ...] = ()
    ordered: bool = False
    # Whether the levels are steps of one quantity, so that a trend has a meaning.
    ordinal: bool = False
    # The levels that keep it from being ordinal, such as "Don't know".
    off_scale: tuple[Level, ...] = ()
    # The number that each level spells, if all of them spell one.
    scores: dict[Level, float] = field(default_factory=dict)
    bins: Bins | None = None
    # Of a set of options: its layout, its columns, and what parts the answers in a listing cell.
    layout: SetLayout | None = None
    columns: tuple[str, ...] = ()
    separator: str | None = None
    # Its options in order, known once its columns have been read as levels.
    options: tuple[str, ...] = ()
    # By their subjects: "kind", and where they apply, "order" and "bins".
    decisions: dict[str, Decision] = field(default_factory=dict)


@dataclass(frozen=True)
class Use:
    """What an analysis wants of a column."""

    # "labels" takes its values as they stand. "quartiles" finds out what it holds, and cuts a
    # measurement. "numbers" finds out too, and leaves numbers and dates as they are.
    reading: Literal["labels", "quartiles", "numbers"] = "labels"
    # The bins that the user gave it.
    bins: Any = None
    # A column that the user names is never taken for an ID.
    named: bool = True
    # The most levels that the analysis keeps apart.
    max_levels: int = 30


class Described(NamedTuple):
    """A column's description, with each row's level or number."""

    description: Description
    # None if the column is of no use, or was left as numbers.
    labels: Labels | None = None
    numbers: tuple[Floats, Kind] | None = None


def describe_column(rows: Rows, name: str, use: Use) -> Described:
    """Decide what a column holds, and read it as that. `rows` must stand for all the cases."""
    if name in rows.bins:
        return _binned(name, rows.labels(name), rows.bins[name], use)
    if use.bins is not None:
        return _binned(name, *rows.cut(name, *rows.numbers(name), use.bins), use)
    if use.reading == "numbers" and rows.is_numeric(name):
        numbers = rows.numbers(name)
        description = Description(name=name, kind=_kind(numbers[1]), decisions=_numeric(numbers[1]))
        return Described(description, numbers=numbers)
    if use.reading == "quartiles":
        trial = rows.quiet()
        if (measured := measurements(trial, name)) is not None:
            if not use.named and (evidence := id_like_numbers(name, *measured, rows.weights)):
                return unusable(name, "ID or free text", evidence)
            rows.source.remarks.entries += trial.source.remarks.entries
            return _binned(name, *rows.cut(name, *measured, DEFAULT_BINS), use)
        if not use.named and rows.has_more_values_than(name, MOST_LABELS):
            return unusable(name, "ID or free text", f"{ID} or free text")
    labels = rows.labels(name)
    described = describe_labels(name, labels, rows.weights, use)
    if use.reading == "quartiles" and (stray := _stray_text(name, labels.levels)):
        mixed, advice = stray
        if len(labels.levels) > use.max_levels:
            return unusable(name, "unreadable", f"{mixed}. {advice}")
        rows.source.remarks.note(
            f"{name!r} {mixed}, so it is not cut into bins. {advice}.", column=name
        )
    return described._replace(description=_with_order(described.description, rows))


def describe_labels(name: str, labels: Labels, weights: Floats | None, use: Use) -> Described:
    """Describe a column whose levels are known, given the cases that each row stands for."""
    kind: ColumnKind = "ordered labels" if labels.ordinal else "labels"
    decision, scores = Decision(True, "is taken as it stands", "bins"), {}
    if use.reading != "labels":
        cases = cases_by_level(labels, weights)[:-1]
        cases = cases[(cases > 0) & np.array([x is not None for x in labels.levels], dtype=bool)]
        evidence = len(cases) > FEW_VALUES and id_like_labels(name, cases, use.max_levels)
        if evidence and not use.named:
            return unusable(name, "ID or free text", evidence)
        scores = _scores(labels.levels)
        decision = Decision(False, "holds text", "levels")
        if len(cases) < 2:
            kind = "constant"
            decision = Decision(False, "has only one value" if len(cases) else "is empty")
        elif evidence:
            kind, decision = "ID or free text", Decision(False, evidence, "exclude")
        elif scores and not labels.ordinal:
            kind, decision = "number", Decision(False, "holds few numbers", "levels")
    description = Description(
        name=name,
        kind=kind,
        levels=labels.levels,
        ordered=labels.ordered,
        ordinal=labels.ordinal,
        off_scale=labels.off_scale,
        scores=scores,
        decisions={"kind": decision},
    )
    return Described(description, labels)


def unusable(name: str, kind: ColumnKind, evidence: str) -> Described:
    """Describe a column that is left out, for a reason that follows its name."""
    decision = Decision(False, evidence, "columns" if kind == "ID or free text" else "levels")
    return Described(Description(name=name, kind=kind, decisions={"kind": decision}))


def unreadable(name: str, error: InputError) -> Described:
    """Describe a column that is left out because reading it gave this error."""
    return unusable(name, "unreadable", f"cannot be read. {str(error).removesuffix('.')}")


def measurements(rows: Rows, name: str) -> tuple[Floats, Kind] | None:
    """Read the column's numbers or dates, if its cases have so many that it needs bins."""
    if len(rows) <= FEW_VALUES or not rows.is_numeric(name):
        return None
    try:
        values, kind = rows.numbers(name)
    except InputError:
        # A few values serve as labels, whatever numbers or dates they stand for.
        if len(rows.labels(name).levels) > FEW_VALUES:
            raise
        return None
    counted = values if rows.weights is None else values[rows.weights > 0]
    # The first rows nearly always show that there are many, which saves sorting the column.
    many = any(
        len(np.unique(part[~np.isnan(part)])) > FEW_VALUES for part in (counted[:200], counted)
    )
    return (values, kind) if many else None


def cases_by_level(labels: Labels, weights: Floats | None) -> Counts:
    """Count the cases of each level, and last those with a missing value."""
    cases = np.bincount(labels.codes + 1, weights, len(labels.levels) + 1)
    return np.concatenate([cases[1:], cases[:1]])


def _kind(kind: Kind) -> ColumnKind:
    return "number" if kind == "number" else "date"


def _numeric(kind: Kind) -> dict[str, Decision]:
    """Give the decision that a column holds numbers, or dates."""
    return {"kind": Decision(False, f"holds only {_kind(kind)}s", "levels")}


def _binned(name: str, labels: Labels, bins: Bins, use: Use) -> Described:
    """Describe a column of numbers or dates that has been cut into bins."""
    decision = Decision(True, "has bins", "bins")
    if use.bins is None:
        decision = Decision(False, f"has more than {FEW_VALUES} values", "bins")
    description = Description(
        name=name,
        kind=_kind(bins.kind),
        levels=labels.levels,
        ordered=True,
        ordinal=True,
        bins=bins,
        decisions={**_numeric(bins.kind), "bins": decision},
    )
    return Described(description, labels)


def _scores(levels: tuple[Level, ...]) -> dict[Level, float]:
    """The number that each level spells, as text or as a number; none unless all spell one."""
    scores: dict[Level, float] = {}
    for level in levels:
        if isinstance(key := level_key(level), Decimal):
            scores[level] = float(key)
        elif level is not None:
            commas = all(x is None or _DECIMAL_COMMA.fullmatch(str(x)) for x in levels)
            return spelled_numbers([x for x in levels if x is not None]) if commas else {}
    return scores


def _stray_text(name: str, levels: tuple[Level, ...]) -> tuple[str, str] | None:
    """What is wrong and what to do, if the levels are many numbers and a few words."""
    words = [level for level in levels if isinstance(level, str) and not is_numeral(level)]
    if len(levels) <= FEW_VALUES or not 0 < len(words) <= len(levels) / 5:
        return None
    as_missing = {name: dict.fromkeys(words[:_MOST_WORDS])}
    return (
        f"holds numbers and text such as {words[0]!r}",
        f"If that means missing, pass {levels_advice(as_missing)}",
    )


def _with_order(description: Description, rows: Rows) -> Description:
    """Add the decision on the order of the levels, if they have one."""
    name, source = description.name, rows.source
    recoding, decisions = source.recodings.get(name, Recoding()), dict(description.decisions)
    if recoding.order and description.ordered:
        decisions["order"] = Decision(True, "has its levels listed", "levels")
    elif name in source.declared or name in source.value_labels:
        decisions["order"] = Decision(True, "has an order in the data", "levels")
    elif description.ordered:
        decisions["order"] = Decision(False, "has labels with a natural order", "levels")
    return replace(description, decisions=decisions)
