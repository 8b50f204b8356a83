"""Describing many columns in one reading of the data, and keeping the usable ones as codes.

Rows that fit in memory are held. Any others are kept in a temporary file or stay in their engine.
Either way, each column is described from its totals.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from localassoc._core.arrays import Floats
from localassoc._core.errors import InputError, quoted
from localassoc._core.table import Bins
from localassoc._core.table.table import sample_in
from localassoc._core.text import plural
from localassoc._data.count.encoding import Encoded, Encoding
from localassoc._data.count.levels import OTHER, Narrowed, narrowed
from localassoc._data.count.opening import open_store, unreadable_columns
from localassoc._data.count.questions import (
    OPTION_LEVELS,
    Options,
    WithOptions,
    base_notes,
    check_apart,
)
from localassoc._data.count.store import Columns, Held, LikeAnId, Sampled, Store
from localassoc._data.count.tabulate import count_table
from localassoc._data.describe.answers import (
    Answers,
    NotAQuestion,
    OneBox,
    read_answers,
    shared_wording,
)
from localassoc._data.describe.column import (
    DEFAULT_BINS,
    Described,
    Description,
    Use,
    describe_column,
    describe_labels,
    unreadable,
    unusable,
)
from localassoc._data.describe.questions import describe_listed, find_sets
from localassoc._data.describe.rows import Rows
from localassoc._data.notes import Remarks
from localassoc._data.prepare.doubts import named_as_counts, warn_of_totals_in, weights_hint
from localassoc._data.prepare.prepare import Dataset, Prepared
from localassoc._data.values.labels import Labels, label_column
from localassoc._data.values.matching import find_level, unknown_level
from localassoc._data.values.missing_codes import warn_of_unused_codes


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What an analysis of many columns asks of them."""

    # The columns and questions, by name. None is all of them.
    names: Sequence[str] | None
    # A column with more levels has its rarest merged.
    max_levels: int
    # Columns that the user named beside `names`. Those in `names` count as named too.
    named: Collection[str] = ()
    # Those in `names` that the user did not name, so that they may be taken for IDs.
    unnamed: Collection[str] = ()
    # Columns whose numbers are summarised, so that their default bins go unmentioned.
    summarised: Collection[str] = ()
    # Columns that are never skipped or merged, and are binned only on request.
    as_is: Collection[str] = ()
    # Whether a column of one value is kept, for the analysis to judge.
    keeps_constants: bool = False
    # For some columns, the level that is set against all their others, as the user wrote it.
    focus: Mapping[str, Any] = field(default_factory=dict)
    # Whether a box stands for its option. If not, it stands for its column as it is.
    by_box: bool = False
    takes_design: bool = True


def encode(dataset: Dataset, wanted: Wanted) -> Encoding:
    """Describe each column, and code its rows. Measurements are cut at their quartiles."""
    if dataset.is_counted:
        return _encode_table(dataset, wanted)
    asked = [name for name in wanted.names or dataset.names if name not in dataset.excluded]
    questions = []
    if dataset.takes_questions:
        questions = [
            question
            for question in find_sets(dataset.source, asked, dataset.codebook, by_box=wanted.by_box)
            # A first mention that is the target is a column of its own.
            if question.layout != "mentions" or set(question.columns).isdisjoint(wanted.named)
        ]
        check_apart(questions, () if wanted.by_box else asked)
    boxes = [box for question in questions for box in question.columns]
    names = wanted.names and [
        name for name in dict.fromkeys([*wanted.names, *boxes]) if name in dataset.names
    ]
    prepared = dataset.prepare(names, takes_design=wanted.takes_design, boxes=boxes)
    _refuse_supervised(prepared.query.bins)
    return _RowEncoder(dataset, wanted, prepared).encode(questions, asked)


class _Encoder:
    """Adds described columns to an encoding."""

    def __init__(
        self, encoding: Encoding, wanted: Wanted, remarks: Remarks, pool_below: int
    ) -> None:
        self.encoding, self.wanted, self.remarks = encoding, wanted, remarks
        self.store, self._pool_below = encoding.stored, pool_below

    def use_of(self, name: str, bins: Any = None) -> Use:
        """Say what the analysis wants of a column."""
        wanted = self.wanted
        return Use(
            reading="labels" if name in (*wanted.as_is, *wanted.focus) else "quartiles",
            bins=bins,
            named=name in wanted.named or not (wanted.names is None or name in wanted.unnamed),
            max_levels=wanted.max_levels,
        )

    def add(self, description: Description, labels: Labels | None, weights: Floats | None) -> None:
        """Keep a column, given its totals' levels and weights, or record why it is skipped."""
        name, encoding = description.name, self.encoding
        evidence = description.decisions["kind"].evidence
        if labels is None:
            encoding.skipped[name] = evidence
            self.remarks.forget(name)
            return
        as_is = name in self.wanted.as_is
        if name in self.wanted.focus:
            labels = _against_the_rest(description, labels, self.wanted.focus[name])
            description = replace(description, ordinal=False, bins=None, scores={})
        if description.bins or as_is or name in self.wanted.focus:
            kept = narrowed(labels, weights)
        else:
            kept = narrowed(labels, weights, self.wanted.max_levels, self._pool_below)
        encoding.n = int(kept.cases.sum())
        least = 1 if self.wanted.keeps_constants and {*kept.levels} - {None, OTHER} else 2
        if len(kept.levels) < least and not as_is:
            reason = "has only one value" if set(kept.levels) - {None} else "is empty"
            encoding.skipped[name] = "has only rare values" if kept.n_merged else reason
            return
        if description.kind == "ID or free text":
            self.remarks.note(f"{name!r} {evidence}, but is used since it was named.", column=name)
        if kept.n_merged:
            rarest = f"The {plural(kept.n_merged, 'rarest level')} of {name!r}"
            self.remarks.note(
                f"{rarest} {'is' if kept.n_merged == 1 else 'are'} merged as {OTHER}."
            )
        self.store.keep(name, kept.codes)
        encoding.columns[name] = Encoded(
            **vars(description) | {"levels": kept.levels},
            declared=labels.levels,
            has_missing=bool(kept.cases[-1]),
            read_examples=partial(_examples, self.store, name, len(kept.levels), description.bins),
        )


def _against_the_rest(description: Description, labels: Labels, written: Any) -> Labels:
    """Recode a column as two levels: the one that was written, and all the others."""
    place = find_level(written, labels.levels, description.bins)
    if place is None:
        raise unknown_level("target", description.name, written, labels.levels)
    if len(labels.levels) == 2:
        return labels
    codes = np.where(labels.codes < 0, -1, labels.codes != place)
    return Labels((labels.levels[place], OTHER), codes, ordered=True)


def _examples(store: Store, name: str, n_levels: int, bins: Bins | None) -> Floats:
    """A column's numbers if it was binned from them, or else its codes, in rows that are cases."""
    if bins and isinstance(store, Columns) and store.first is not None:
        values, weights = store.first.numbers(name)[0], store.first.weights
    else:
        rows = store.examples([name])
        values, weights = (
            np.where(rows.codes[name] < n_levels, rows.codes[name], np.nan),
            rows.weights,
        )
    return values if weights is None else values[weights > 0]


def _refuse_supervised(specs: Mapping[str, Any]) -> None:
    """Refuse bins that were learned from other columns."""
    for name, spec in specs.items():
        if spec.supervised if isinstance(spec, Bins) else str(spec).startswith("mdl"):
            raise InputError(
                "Bins that are chosen by looking at other columns would make these p-values too "
                f"small. Give {name!r} unsupervised ones, such as {DEFAULT_BINS!r}."
            )


def _encode_table(dataset: Dataset, wanted: Wanted) -> Encoding:
    """Encode data that is counted already, whose occupied cells stand in for weighted rows."""
    pool_below = dataset.options["pool_below"]
    dataset.options.update({"missing": "drop", "pool_below": None})
    table = count_table(dataset, wanted.names)
    _refuse_supervised(table.bins)
    sample = sample_in(table)
    cells, cases = (sample.codes, sample.rows) if sample else (table.codes, table.values)
    weights = cases.astype(np.float64)
    design = Sampled(sample.group, sample.weights, sample.squares) if sample else None
    store = Held(None, weights, design)
    store.sample = sample
    origin = table.origin.with_options(pool_below=pool_below) if pool_below else table.origin
    encoding = Encoding(store, origin, table.unit, titles=table.titles, warnings=table.warnings)
    encoder = _Encoder(encoding, wanted, Remarks(), pool_below or 0)
    for name, levels, codes in zip(table.columns, table.levels, cells.T, strict=True):
        labels = Labels(levels, codes, name in table.ordered, name in table.ordinal)
        use = Use() if name in table.bins else encoder.use_of(name)
        description, kept, _ = describe_labels(name, labels, weights, use)
        encoder.add(replace(description, bins=table.bins.get(name)), kept, weights)
    encoding.notes = [*table.notes, *encoder.remarks.tell()[0]]
    return encoding


class _RowEncoder(_Encoder):
    """Encodes a file's or a frame's rows, with each question's options in place of its columns."""

    def __init__(self, dataset: Dataset, wanted: Wanted, prepared: Prepared) -> None:
        self._dataset, self._prepared, self._source = dataset, prepared, prepared.source
        self._unreadable: dict[str, InputError] = {}
        try:
            store = open_store(prepared)
        except InputError:
            self._unreadable = unreadable_columns(prepared)
            if not self._unreadable:
                raise
            others = tuple(name for name in prepared.query.columns if name not in self._unreadable)
            store = open_store(replace(prepared, query=replace(prepared.query, columns=others)))
        encoding = Encoding(store, prepared.origin, titles=prepared.titles)
        pool_below = dataset.options["pool_below"] or 0
        super().__init__(encoding, wanted, self._source.remarks, pool_below)
        self._answers: list[Answers] = []

    def encode(self, questions: Sequence[Description], asked: Collection[str]) -> Encoding:
        """Read these questions, and then each other column that was asked for."""
        query, encoding = self._prepared.query, self.encoding
        boxes = {box for question in questions for box in question.columns}
        self.store.read(
            {
                name: self.use_of(name, query.bins.get(name))
                if name not in boxes
                else Use(bins=query.bins.get(name))
                for name in query.columns
                if name not in self._unreadable
            }
        )
        for question in questions:
            named = question.name in asked and question.name not in self._dataset.names
            self._read_question(question, named=named)
        # Kobo has a column of listed answers beside the boxes, under the question's name.
        read = {x.question.name: x.question for x in self._answers}
        boxes = {box for question in read.values() for box in question.columns}
        boxes |= {name for name, x in read.items() if not x.decisions["kind"].declared}
        for name in query.columns:
            if name in asked and name not in boxes:
                self._read_column(name)
        if self._answers:
            self._add_options(asked)
        self._remark()
        encoding.unit = "design" if encoding.sample else self._source.unit
        return encoding

    def _read_column(self, name: str) -> None:
        """Add a column. One that cannot be read is skipped, unless the user has set it up."""
        use, rows = self.use_of(name, self._prepared.query.bins.get(name)), None
        try:
            if name in self._unreadable:
                raise self._unreadable[name]
            rows = self.store.totals(name)
            if self._is_list(name, rows):
                return
            described = describe_column(rows, name, use)
        except LikeAnId as evidence:
            described = unusable(name, "ID or free text", str(evidence))
        except InputError as error:
            if use.bins is not None or use.reading == "labels":
                raise
            described = unreadable(name, error)
        self._add_described(described, rows)

    def _add_described(self, described: Described, rows: Rows | None) -> None:
        description, labels, _ = described
        if labels is None or rows is None:
            self.add(description, None, None)
        else:
            self.add(description, rows.handle_missing(description.name, labels), rows.weights)

    def _is_list(self, name: str, rows: Rows) -> bool:
        """Read a column as a question, if its cells list answers."""
        may_be = self._dataset.takes_questions and name not in (
            *rows.bins,
            *self._prepared.query.bins,
        )
        question = describe_listed(self._source, name, rows.stored[name]) if may_be else None
        return question is not None and self._read_question(question, named=False, rows=rows)

    def _read_question(
        self, question: Description, *, named: bool, rows: Rows | None = None
    ) -> bool:
        """Keep a question's columns and find its options. False if it was a wrong guess."""
        source, n_notes = self._source, len(self.remarks.entries)
        declared = source.tick_boxes.copy()
        if question.layout == "boxes":
            source.tick_boxes[question.name] = question.columns
        try:
            kept = {box: self._read_box(question, box, rows) for box in question.columns}
            levels = {box: column.levels for box, column in kept.items()}
            cases = {box: column.cases for box, column in kept.items()}
            self._answers.append(read_answers(question, levels, cases, source))
        except NotAQuestion as refusal:
            if named or (question.decisions["kind"].declared and not isinstance(refusal, OneBox)):
                raise
            del self.remarks.entries[n_notes:]
            if question.name not in declared:
                source.tick_boxes.pop(question.name, None)
            return False
        for box, column in kept.items():
            self.store.keep(box, column.codes)
            self.remarks.forget(box, "blank box")
            self.encoding.n = int(column.cases.sum())
        return True

    def _read_box(self, question: Description, name: str, rows: Rows | None) -> Narrowed:
        """Read one column of a question as the levels that have cases."""
        query = self._prepared.query
        if name not in query.columns or name in query.bins:
            raise NotAQuestion(
                f"A column of the question {question.name!r} has bins, or is the weights or part "
                "of the design. Use it as one or the other."
            )
        if name in self._unreadable:
            raise self._unreadable[name]
        rows = self.store.totals(name) if rows is None else rows
        if question.layout == "listed":
            # What `levels` says of a list is for its options, and not for whole cells.
            labels = label_column(rows.source, name, rows.stored[name], rows.weights)
        else:
            labels = rows.labels(name)
        # A later mention is blank for all who had no more to say.
        if question.layout != "mentions" or name == question.columns[0]:
            labels = rows.handle_missing(name, labels)
        return narrowed(labels, rows.weights)

    def _add_options(self, asked: Collection[str]) -> None:
        """Put each question's options where its first column was. Its base has all its boxes."""
        encoding, excluded, base = self.encoding, self._dataset.excluded, self._dataset.tick_boxes
        notes, store = base_notes(self.store, self._answers, base), WithOptions(self.store, base)
        titles = dict(encoding.titles)
        places = {name: {name: column} for name, column in encoding.columns.items()}
        for answers, note in zip(self._answers, notes, strict=True):
            question = answers.question
            whole = question.layout != "boxes" or question.name in asked
            shown = {box for box in question.columns if whole or box in asked} - set(excluded)
            title = titles.get(question.name) or shared_wording(question, titles) or question.name
            options, columns = Options(question.name, title, {}), {}
            for option in question.options:
                boxes = answers.options[option]
                if shown.isdisjoint(boxes):
                    continue
                name = f"{question.name}: {option}"
                while name in store.options or name in encoding.columns:
                    name += " (option)"
                options.labels[name], store.options[name] = option, (answers, option)
                titles[name], columns[name] = f"{title}: {option}", _option(store, name, base)
                if question.layout == "boxes":
                    alone = replace(options, labels={name: option})
                    encoding.questions.named |= dict.fromkeys(boxes, alone)
            places[question.columns[0]] = columns
            encoding.questions.found.append(options)
            names = [question.name, *question.columns * (question.layout == "listed")]
            encoding.questions.named |= dict.fromkeys(names, options)
            hidden = [box for box in question.columns if box in excluded]
            counted = f" Excluded, but still counted as answers: {quoted(hidden)}." * bool(hidden)
            self.remarks.note(note + counted)
        in_order = (places.get(name, {}) for name in self._prepared.query.columns)
        encoding.columns = {name: column for place in in_order for name, column in place.items()}
        encoding.with_options, encoding.titles = store, titles

    def _remark(self) -> None:
        """Finish the notes and the origin, and give the warnings."""
        encoding, source, query = self.encoding, self._source, self._prepared.query
        cut = [name for name, column in encoding.columns.items() if column.bins]
        cut = [
            x for x in cut if x not in self.wanted.summarised or encoding.columns[x].kind == "date"
        ]
        automatic = {name: DEFAULT_BINS for name in cut if name not in query.bins}
        if automatic:
            self.remarks.note(f"Numeric columns are cut at their quartiles: {quoted(automatic)}.")
        if query.weights is not None:
            warn_of_totals_in(source, query.weights, query.columns)
        elif not query.sampling and (first := self.store.first) is not None:
            for name in filter(first.is_numeric, named_as_counts(first.columns)):
                self.remarks.warn(weights_hint(name))
        questions = [answers.question for answers in self._answers]
        lists = {x.columns[0] if x.layout == "listed" else x.name for x in questions}
        for condition in self._prepared.conditions:
            if condition.column in lists and condition.values:
                self.remarks.warn(
                    f"The condition {str(condition)!r} looks at the whole text of "
                    f"{condition.column!r}, so a case that gave that answer among others does not "
                    "match it."
                )
        warn_of_unused_codes(source, query.columns)
        notes, encoding.warnings = self.remarks.tell()
        encoding.notes = list(notes)
        encoding.origin = encoding.origin.with_options(
            bins={**encoding.origin.bins, **automatic},
            pool_below=self._dataset.options["pool_below"],
        )


def _option(store: WithOptions, name: str, base: str) -> Encoded:
    """Describe an option as a column of two levels."""
    return Encoded(
        name=name,
        kind="labels",
        levels=OPTION_LEVELS,
        ordered=True,
        declared=OPTION_LEVELS,
        has_missing=base != "all",
        read_examples=partial(_examples, store, name, len(OPTION_LEVELS), None),
    )
