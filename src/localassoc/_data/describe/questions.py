"""Which columns make up a set of options, and in which layout: by codebook, name or content."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import polars as pl

from localassoc._core.errors import quoted
from localassoc._core.table import to_level
from localassoc._data.describe.codebook import Codebook
from localassoc._data.describe.column import MOST_LABELS, Decision, Description, SetLayout
from localassoc._data.engines.lazy import EngineSource
from localassoc._data.source import Source
from localassoc._data.values.labels import is_text
from localassoc._data.values.listed_answers import (
    MOST_OPTIONS,
    SEPARATORS,
    answer_separator,
    may_list_answers,
)
from localassoc._data.values.missing_codes import NUMBER_CODES
from localassoc._data.values.natural_order import natural_order
from localassoc._data.values.numbers import is_numeral, tidy_text
from localassoc._data.values.tick_boxes import (
    box_values,
    by_question,
    find_tick_boxes,
    is_no,
    is_tick,
    is_write_in,
    likely_questions,
    option_in_name,
)

# What stands in a later mention for "no more".
_FILLERS = ("0", "-1", *(f"{code:.0f}" for code in NUMBER_CODES))
# It takes so many different rows of several answers to guess that none is repeated by design.
_LEAST_COMBINATIONS = 6
_MOST_COMBINATIONS = 1_000_000


def sets_by_name(source: Source, codebook: Codebook) -> dict[str, tuple[str, ...]]:
    """The sets of columns that a user may name as one question: declared, or named alike."""
    declared = {name: tuple(boxes) for name, boxes in codebook.tick_boxes.items()}
    return by_question(source.names) | declared


def find_sets(
    source: Source, names: Sequence[str], codebook: Codebook, *, by_box: bool
) -> list[Description]:
    """Describe the sets of options that these names stand for.

    With `by_box`, a set is also found by the name of any of its boxes, or of all its mentions.
    """
    wanted, sets = set(names), []
    for name, columns in sets_by_name(source, codebook).items():
        declared = name in codebook.tick_boxes
        named = name in wanted and name not in source.names
        if named or (declared and (by_box or len(columns) == 1) and wanted.intersection(columns)):
            question = describe_set(source, name, columns, declared=declared)
            if named or question.layout != "mentions" or wanted.issuperset(columns):
                sets.append(question)
        elif name in wanted and (boxes := _boxes_of_list(source, name)):
            sets.append(boxes)
    taken = {column for question in sets for column in question.columns}
    guessed = guess_sets(source, [x for x in names if x not in taken]) if by_box else []
    return sets + [
        question
        for question in guessed
        if taken.isdisjoint(question.columns)
        # A box that says no as well as yes is a variable as it stands.
        and not any(is_no(x) for box in question.columns for x in source.box_values.get(box, ()))
    ]


def guess_sets(source: Source, names: Sequence[str]) -> list[Description]:
    """Find the sets with a box among these columns, or with all their mentions among them."""
    wanted = set(names)
    alike = (boxes for boxes in likely_questions(source.names).values() if wanted & set(boxes))
    values = box_values(source, list(dict.fromkeys(box for boxes in alike for box in boxes)))
    sets = {
        name: _described(name, "boxes", boxes, declared=False)
        for name, boxes in find_tick_boxes(values).items()
        if len(boxes) > 1 and wanted.intersection(boxes)
    }
    for name, columns in by_question(source.names).items():
        if name in wanted and name in source.names and (boxes := _boxes_of_list(source, name)):
            sets[name] = boxes
        elif name not in sets and wanted >= set(columns) and _seem_mentions(source, name, columns):
            sets[name] = _described(name, "mentions", columns, declared=False)
    return list(sets.values())


def describe_set(
    source: Source, name: str, columns: Sequence[str], *, declared: bool
) -> Description:
    """Find the layout of columns that the user gave as one set: `declared`, or by name.

    What has no other layout is taken for boxes, which `levels` may yet make of it.
    """
    if len(columns) == 1:
        texts = _texts(source, columns[0], source.unfiltered.distinct(columns[0], MOST_LABELS))
        present = (mark for mark in SEPARATORS if any(mark in text for text in texts))
        separator = answer_separator(texts) or next(present, None) or answer_separator(texts, "/+ ")
        return _described(name, "listed", columns, declared=True, separator=separator or ";")
    stored = set_values(source, columns)
    values = {column: _texts(source, column, stored[column]) for column in columns}
    boxes = [x for x in columns if _is_box(values[x]) and not is_write_in(x, values[x])]
    if not declared:
        # A column beside the boxes, such as one for comments, is not part of the question.
        worded = [x for x in columns if x not in boxes and all(map(_is_worded, values[x]))]
        if len(boxes) > max(1, len(worded)) and not _share_answers(values):
            kept = [column for column in columns if column not in worded]
            return _described(name, "boxes", kept, declared=True, beside=worded)
    layout: SetLayout = "boxes"
    if len(boxes) < len(columns) and _are_mentions(source, values, declared=declared):
        layout = "mentions"
    return _described(name, layout, columns, declared=True)


def describe_boxes(name: str, columns: Sequence[str]) -> Description:
    """Describe columns of which each `holds_ticks` as one set."""
    return _described(name, "boxes", columns, declared=False)


def describe_listed(source: Source, name: str, stored: pl.Series) -> Description | None:
    """Describe a column whose cells list answers, given its values in the rows in use.

    If those show a separator, the rows that `where` left out are evidence too. In doubt, the column
    stays as it is, with a note.
    """
    if not (is_text(stored.dtype) and _has_separator(stored.cast(pl.String))):
        return None
    if source.unfiltered is not source:
        stored = source.unfiltered.distinct(name, MOST_LABELS + 1)
    stored = stored.unique()
    texts = _texts(source, name, stored) if len(stored) <= MOST_LABELS else set()
    separators = [mark for mark in SEPARATORS if mark != source.text_format.decimal]
    if separator := answer_separator(texts, separators):
        return _described(name, "listed", [name], declared=False, separator=separator)
    if may_list_answers(texts):
        source.remarks.note(
            f"{name!r} is read as it stands. If its cells list several answers, name it under "
            "[tick_boxes] in a codebook.",
            column=name,
        )
    return None


def set_values(source: Source, columns: Sequence[str]) -> dict[str, pl.Series]:
    """Find the different stored values of a set's columns, as far as they bear on its layout."""
    return source.unfiltered.distinct_of(columns, MOST_OPTIONS + 2)


def holds_ticks(source: Source, name: str, stored: pl.Series) -> bool:
    """Tell whether these values are all a box's: usual ticks and noes, or the end of its name."""
    if stored.dtype.is_nested():
        return False
    texts = _texts(source, name, stored.unique())
    return _is_box(texts) and all(
        is_tick(x) or is_no(x) or x == "-1" or name.endswith(x) for x in texts
    )


def _described(
    name: str,
    layout: SetLayout,
    columns: Sequence[str],
    *,
    declared: bool,
    separator: str | None = None,
    beside: Sequence[str] = (),
) -> Description:
    """Describe a set of options. `beside` are the columns that are named like it, but hold text."""
    evidence = {
        "listed": "lists answers",
        "boxes": f"has {len(columns)} tick boxes" if len(columns) > 1 else "is a tick box",
        "mentions": f"has up to {len(columns)} mentions, of which each counts once",
    }[layout] + f", without the text in {quoted(beside)}" * bool(beside)
    return Description(
        name=name,
        kind="options",
        layout=layout,
        columns=tuple(columns),
        separator=separator,
        decisions={"kind": Decision(declared, evidence, "tick_boxes")},
    )


def _has_separator(texts: pl.Series) -> bool:
    """Tell whether any text holds a separator. A few are searched before a query could start."""
    if len(texts) > 100:
        return texts.str.contains_any([*SEPARATORS]).any()
    return any(mark in text for text in texts.to_list() if text for mark in SEPARATORS)


def _tidy(source: Source, stored: pl.Series) -> pl.Series:
    """Spell stored values alike in every format, with null for those that are missing."""
    texts = tidy_text(stored, (*source.text_format.na_values, "NaN"))
    return texts.str.replace(r"^(-?\d+)\.0+$", "$1")


def _texts(source: Source, name: str, stored: pl.Series) -> set[str]:
    """A column's answers as text, with their labels in place of codes."""
    if stored.dtype.is_nested() or stored.dtype in (pl.Binary, pl.Duration):
        return {str(to_level(value)) for value in stored.drop_nulls().to_list()}
    labels = {str(code): label for code, label in source.value_labels.get(name, {}).items()}
    return {labels.get(text) or text for text in _tidy(source, stored).drop_nulls()}


def _is_box(texts: Collection[str]) -> bool:
    """Tell whether a column has just one way to say yes, or only the usual ones."""
    ticks = [text for text in texts if not (is_no(text) or text == "-1")]
    return len(ticks) <= 1 or all(map(is_tick, ticks))


def _is_worded(text: str) -> bool:
    return not (is_tick(text) or is_no(text) or is_numeral(text))


def _boxes_of_list(source: Source, name: str) -> Description | None:
    """Describe the boxes beside a column that lists their options, as `tap well` does in Kobo."""
    alike = by_question(source.names).get(name, ())
    options = {box: option_in_name(box, name) for box in alike}
    longest_first = sorted(options.values(), key=len, reverse=True)
    option = re.compile(rf"(?<![^\s,;|])({'|'.join(map(re.escape, longest_first))})(?![^\s,;|])")

    def lists_them(stored: pl.Series) -> bool:
        return not any(option.sub("", x).strip(" ,;|") for x in _texts(source, name, stored))

    whole = source.unfiltered
    if not alike or not all(map(lists_them, whole.first_values([name]).values())):
        return None
    stored = whole.distinct(name, MOST_LABELS)
    # With one option in every cell, the boxes are only the dummies of a plain column.
    several = any(len(option.findall(text)) > 1 for text in _texts(source, name, stored))
    if not (several and lists_them(stored)):
        return None
    values = set_values(source, alike)
    boxes = [box for box in alike if holds_ticks(source, box, values[box])]
    return _described(name, "boxes", boxes, declared=False) if len(boxes) > 1 else None


@dataclass
class _Mentions:
    """What the rows show of whether some columns are first and later mentions."""

    # Whether any row gives an answer twice, and whether any has a blank before an answer.
    repeats: bool = False
    gaps: bool = False
    # The numbers of answers that rows have, and a few different rows with several.
    lengths: set[int] = field(default_factory=set)
    combinations: set[tuple[str | None, ...]] = field(default_factory=set)

    def add(self, source: Source, columns: Sequence[pl.Series]) -> "_Mentions":
        """Take in some more rows."""
        texts = (_tidy(source, column) for column in columns)
        frame = pl.DataFrame({str(at): column for at, column in enumerate(texts)}).unique()
        frame = frame.select(pl.all().replace(_FILLERS, None))
        answers = frame.select(pl.concat_list(pl.all()).list.drop_nulls()).to_series()
        lengths = answers.list.len()
        self.repeats |= bool((answers.list.n_unique() < lengths).any())
        self.gaps |= any((a.is_null() & b.is_not_null()).any() for a, b in pairwise(frame))
        self.lengths |= set(lengths.unique()) - {0}
        if len(self.combinations) < _LEAST_COMBINATIONS:
            self.combinations.update(frame.filter(lengths > 1).unique().head(20).rows())
        return self


def _read_mentions(source: Source, columns: Sequence[str]) -> _Mentions:
    """Look at all the rows, a batch at a time, or at their combinations inside an engine."""
    mentions = _Mentions()
    for batch in _batches(source.unfiltered, columns):
        mentions.add(source, batch)
    return mentions


def _batches(source: Source, columns: Sequence[str]) -> Iterator[list[pl.Series]]:
    if isinstance(source, EngineSource):
        yield source.collect(source.stored(columns).unique().head(_MOST_COMBINATIONS)).get_columns()
    else:
        yield from ([batch.columns[x] for x in columns] for batch in source.tallies(columns))


def _share_answers(values: Mapping[str, set[str]]) -> bool:
    """Tell whether the first column has many of the answers of each later one."""
    first, *later = (texts - set(_FILLERS) for texts in values.values())
    shared = all(4 * len(first & texts) >= len(texts) for texts in later)
    return len(first) > 1 and any(later) and shared


def _are_mentions(source: Source, values: Mapping[str, set[str]], *, declared: bool) -> bool:
    """Tell whether a given set is mentions, and not a grid, a ranking or oddly coded boxes."""
    answers = set().union(*values.values()) - set(_FILLERS)
    numbers = all(map(is_numeral, answers))
    if len(answers) < 3 if numbers else any(map(is_tick, answers)) and any(map(is_no, answers)):
        return False
    if len(answers) > MOST_OPTIONS or (declared and len(answers) > (4 if numbers else 2)):
        return declared or not numbers
    if not (declared or _share_answers(values)):
        return False
    mentions = _read_mentions(source, list(values))
    if mentions.repeats:
        # Open answers may get one code twice. Unlike a grid, they thin out.
        tapering = not mentions.gaps and len(mentions.lengths) > 1
        return tapering and not numbers and not _is_scale(answers)
    return mentions.lengths != {len(answers)}


def _seem_mentions(source: Source, name: str, columns: Sequence[str]) -> bool:
    """Guess that numbered columns are mentions: rows fill from the left, and repeat no word."""
    whole = source.unfiltered
    if not all(option_in_name(column, name).isdecimal() for column in columns):
        return False

    def are_words(stored: Mapping[str, pl.Series]) -> bool:
        if not all(is_text(x.dtype) or not x.count() for x in stored.values()):
            return False
        answers = set().union(*(_texts(source, key, x.unique()) for key, x in stored.items()))
        answers -= set(_FILLERS)
        return len(answers) <= MOST_OPTIONS and all(
            _is_worded(x) and not x[0].isdigit() for x in answers
        )

    # The first rows rule out most columns, which saves reading the rest.
    first = whole.first_values(columns[:2])
    if len(first) < 2 or not are_words(first) or _Mentions().add(source, [*first.values()]).repeats:
        return False
    stored = set_values(source, columns)
    values = {column: _texts(source, column, stored[column]) for column in columns}
    if not (are_words(stored) and _share_answers(values)) or _is_scale(values[columns[0]]):
        return False
    mentions = _read_mentions(source, columns)
    enough = len(mentions.combinations) >= _LEAST_COMBINATIONS and len(mentions.lengths) > 1
    return enough and not (mentions.repeats or mentions.gaps)


def _is_scale(answers: Collection[str]) -> bool:
    order = natural_order(sorted(answers))
    return order is not None and order.ordinal
