"""How a file was read and what its columns hold, for the page; and a column's edits as an entry."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from localassoc._app.choices import Choices
from localassoc._app.files import HeldSource
from localassoc._app.jobs import report_progress
from localassoc._core.advice import without_advice
from localassoc._core.errors import InputError
from localassoc._core.options.data import NaturalSelecting
from localassoc._core.options.design import design_columns
from localassoc._core.options.option import options_of
from localassoc._core.table import to_level
from localassoc._core.table.levels import printed_level
from localassoc._core.text import plural
from localassoc._data.describe.answers import read_answers
from localassoc._data.describe.column import (
    DEFAULT_BINS,
    Description,
    Use,
    cases_by_level,
    describe_column,
    measurements,
    unreadable,
)
from localassoc._data.describe.questions import describe_listed, guess_sets
from localassoc._data.describe.rows import Rows
from localassoc._data.prepare.prepare import Dataset
from localassoc._data.values.labels import is_text, label_column
from localassoc._data.values.matching import level_key, stored_key
from localassoc._data.values.missing_codes import suspected_codes
from localassoc._data.values.numbers import tidy_text
from localassoc._data.values.recoding import recoding_of
from localassoc._output.numbers import format_count

_FIRST_CASES, _MOST_ROWS = 5, 30
# A column with more levels has only so many listed, and is not edited level by level.
_MOST_LEVELS = 200
_CONSEQUENCES = {
    "bins": ", so it is cut at its quartiles",
    "number": ", so each is a level",
    "ID or free text": ", so searches leave it out",
    "options": ", so each is an option",
}
_OF_LEVELS = ("labels", "levels", "missing")
_CUT_POINTS = re.compile(r"-?\d[-\d.,;\s]*")
# A column's description, with the cases of each level and last those that are missing.
_Counted = tuple[Description, list[float]]


class EditedLevel(msgspec.Struct):
    """A stored value, and what becomes of it."""

    value: str
    name: str
    missing: bool


class Edit(msgspec.Struct):
    """What the editor of a column shows."""

    title: str
    # In order. None for a column with too many to list, or that is cut into bins.
    levels: list[EditedLevel] | None
    ordinal: bool
    missing: list[str]
    cuts: str
    # The other columns whose levels are to become the same.
    also: list[str] = []


def describe_data(held: HeldSource, choices: Choices, worded: Callable[[str], str]) -> Any:
    """Describe the file's first rows and every column. A choice that fails still shows the rows."""
    described = {"names": held.names, "preview": _preview(held), "columns": [], "sets": []}
    remarks = held.remarks
    try:
        dataset = _dataset(held, choices.typed)
        remarks = dataset.source.remarks
        described |= _columns(held, dataset, worded)
    except InputError as error:
        described["error"] = worded(str(error))
    general = dict.fromkeys(note for note in remarks.entries if note.column not in held.names)
    hints = [held.hints[-1]] if held.hints and len(held.names) == 1 else []
    return described | {
        "notes": [worded(note.worded()) for note in general if not note.is_warning],
        "warnings": [worded(x) for x in (*(x.worded() for x in general if x.is_warning), *hints)],
    }


def column_editor(held: HeldSource, choices: Choices, name: str) -> dict[str, Any]:
    """Give what a column's editor starts with: its `Edit`, and the rows of each stored value."""
    stored = _stored_levels(held, name)
    dataset = _of_all_rows(held, choices)
    prepared, entry = dataset.prepare([name]), dataset.codebook.columns.get(name, {})
    source, bins = dataset.source, entry.get("bins", "")
    description = _described(prepared.load(), name, prepared.query.bins.get(name), named=True)[0]
    renames = source.recodings[name].renames
    names = {stored_key(source, name, old): new for old, new in renames.items()}
    place = {level_key(level): at for at, level in enumerate(description.levels)}
    levels = []
    for value in stored:
        new = names.get(level_key(value), value)
        levels.append(EditedLevel(value, value if new is None else str(new), missing=new is None))
    levels.sort(key=lambda x: len(place) if x.missing else place.get(level_key(x.name), len(place)))
    is_listed = len(levels) <= _MOST_LEVELS and description.bins is None
    edit = Edit(
        title=source.titles.get(name, ""),
        levels=levels if is_listed else None,
        ordinal=description.ordinal,
        missing=[] if is_listed else [old for old, new in renames.items() if new is None],
        cuts=_written_cuts(choices.own_entry(name).get("bins", bins)),
    )
    return {
        "edit": msgspec.to_builtins(edit),
        "rows": [[value, format_count(rows)] for value, rows in stored.items() if is_listed],
        "alike": _alike(held, name) if is_listed else [],
        "suspects": suspected_codes(stored),
        "canCut": bool(description.bins or description.scores) or not is_listed,
    }


def edited(held: HeldSource, choices: Choices, name: str, edit: Edit | None) -> Choices:
    """Write what was changed in a column's editor into the codebook. None takes its entry out."""
    if edit is None:
        return choices.with_entry(name, {})
    before = msgspec.convert(column_editor(held, choices, name)["edit"], Edit)
    entry = choices.own_entry(name)
    if edit.title != before.title:
        entry["title"] = edit.title
    if edit.missing != before.missing:
        entry["missing"] = edit.missing
    if edit.levels and (edit.levels, edit.ordinal) != (before.levels, before.ordinal):
        entry |= _recoding(edit, before, entry)
    if edit.cuts != before.cuts:
        entry.pop("bins", None)
        if cuts := edit.cuts.strip():
            points = ",".join(re.findall(r"[^,;\s]+", cuts))
            entry["bins"] = f"from:{points}" if _CUT_POINTS.fullmatch(cuts) else cuts
    # An empty key is kept only where it has to override a pattern's.
    cleared = _dataset(held, choices.with_entry(name, {}).typed).codebook.columns.get(name, {})
    changed = choices.with_entry(name, {k: v for k, v in entry.items() if v or k in cleared})
    prepared = _of_all_rows(held, changed).prepare([name])
    if entry.get("bins") and name not in prepared.query.bins:
        raise InputError(
            f"{name!r} cannot have both cut-points and names or an order for its levels. Clear "
            "the cut-points, or undo the other changes."
        )
    description = _described(prepared.load(), name, prepared.query.bins.get(name), named=True)[0]
    if before.ordinal and not edit.ordinal and description.ordinal and not description.bins:
        raise InputError(
            f"The levels of {name!r} are a known scale, so in this order they are always read as "
            "one. Tick that again, or give them other names or another order."
        )
    now = _of_all_rows(held, changed).codebook.columns
    recoding = {key: value for key, value in now.get(name, {}).items() if key in _OF_LEVELS}
    for other in edit.also:
        kept = {k: v for k, v in changed.own_entry(other).items() if k not in _OF_LEVELS}
        changed = changed.with_entry(other, kept | recoding)
    return changed


def shown_bins(held: HeldSource, choices: Choices, names: Sequence[str]) -> list[str]:
    """Spell, as words of `--bins`, the bins that were guessed for any of these columns."""
    if not (names := [name for name in dict.fromkeys(names) if name in held.names]):
        return []
    prepared = _dataset(held, choices.typed).prepare(names, takes_design=True)
    rows = prepared.load()
    return [
        f"{name}={DEFAULT_BINS}"
        for name in names
        if name not in prepared.query.bins and measurements(rows.merged(name)[0], name)
    ]


def _alike(held: HeldSource, name: str) -> list[str]:
    """List the other columns that hold the very same values, as the items of a grid do."""
    stored = held.distinct_of(_readable(held), _MOST_LEVELS + 1)
    values = {other: set(map(str, column.drop_nulls())) for other, column in stored.items()}
    return [other for other in values if other != name and values[other] == values[name]]


def _readable(held: HeldSource) -> list[str]:
    return [name for name in held.names if name not in held.unreadable]


def _recoding(edit: Edit, before: Edit, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keys of an entry that rename, merge, order and drop levels as the editor shows."""
    levels = edit.levels or []
    kept = {x.value: x.name.strip() or x.value for x in levels if not x.missing}
    if not kept:
        raise InputError("Every level would be missing. Keep at least one.")
    moved = [x.value for x in levels] != [x.value for x in before.levels or ()]
    renamed = any(value != new for value, new in kept.items())
    # Labels come in the order of their names, which sets an order without making a scale of it.
    listing = not edit.ordinal and (moved or renamed or before.ordinal or "labels" in entry)
    return {
        "labels": {value: new for value, new in kept.items() if listing or value != new},
        "levels": list(dict.fromkeys(kept.values())) if edit.ordinal else "auto",
        "missing": [x.value for x in levels if x.missing],
    }


def _written_cuts(bins: Any) -> str:
    """Write a codebook's `bins` for the editor, where bare numbers are cut-points."""
    if isinstance(bins, str):
        return bins.removeprefix("from:").replace(",", ", ") if bins.startswith("from:") else bins
    return f"as in the codebook: {bins}"


def _dataset(held: HeldSource, typed: Mapping[str, Sequence[Any]]) -> Dataset:
    declared = options_of(NaturalSelecting).items()
    options = {name: option.parse(typed, lambda: held.names) for name, option in declared}
    return Dataset(held.fresh(), options | {"tick_boxes": "answered"}, natural=True)


def _of_all_rows(held: HeldSource, choices: Choices) -> Dataset:
    """Open the data with the codebook alone, since an edit must not depend on a filter."""
    return _dataset(held, {"--codebook": choices.typed.get("--codebook", ())})


def _stored_levels(held: HeldSource, name: str) -> dict[str, float]:
    """Count the rows of each of a column's values, before any choice."""
    source = held.fresh()
    source.recodings[name] = recoding_of(name, {}, natural=True)
    rows = Rows(source, source.load([name]), None, "drop", {}).merged(name)[0]
    description, counts = _listed_options(rows, name) or _counted(rows, name, Use("labels"))
    return dict(zip(map(str, description.levels), counts, strict=False))


def _described(rows: Rows, name: str, bins: Any, *, named: bool) -> _Counted:
    """Describe a column as the analyses do."""
    rows = rows.merged(name)[0]
    use = Use("quartiles", bins=bins, named=named)
    return _listed_options(rows, name) or _counted(rows, name, use)


def _counted(rows: Rows, name: str, use: Use) -> _Counted:
    """Describe a column of single values, and count them. One that is skipped has no levels."""
    description, labels, _ = describe_column(rows, name, use)
    if labels is None:
        stored = rows.stored[name]
        if is_text(stored.dtype):
            stored = tidy_text(stored, rows.source.text_format.na_values)
        return description, [rows.cases_in(stored.is_null().to_numpy())]
    return description, cases_by_level(labels, rows.weights).tolist()


def _listed_options(rows: Rows, name: str) -> _Counted | None:
    """Describe a column whose cells list answers, with its options for levels; else give None."""
    if (question := describe_listed(rows.source, name, rows.stored[name])) is None:
        return None
    labels = label_column(rows.source, name, rows.stored[name], rows.weights)
    cases = cases_by_level(labels, rows.weights)
    answers = read_answers(question, {name: labels.levels}, {name: cases}, rows.source)
    counts = [rows.cases_in(answers.ticks(x, {name: labels.codes})) for x in answers.options]
    return replace(question, levels=tuple(answers.options)), [*counts, float(cases[-1])]


def _columns(held: HeldSource, dataset: Dataset, worded: Callable[[str], str]) -> dict[str, Any]:
    """Describe the columns in the rows that are kept, the sets of options, and their size."""
    source = dataset.source
    of_design = design_columns(dataset.options["design"])
    weights = dataset.options["weights"] or source.origin.count_column
    names = [name for name in _readable(held) if name not in (weights, *of_design)]
    prepared = dataset.prepare(names, takes_design=True)
    rows = prepared.load()
    sets = {x.name: x.columns for x in guess_sets(source, names)} | source.tick_boxes
    set_of = {column: name for name, columns in sets.items() for column in columns}
    cards = []
    for at, name in enumerate(names):
        report_progress("Describing the columns", at / len(names))
        try:
            description, counts = _described(rows, name, prepared.query.bins.get(name), named=False)
        except InputError as error:
            description, counts = unreadable(name, error).description, []
        cards.append(_card(description, counts, dataset, set_of.get(name), worded))
    cards += (
        _card(unreadable(name, InputError(reason)).description, [], dataset, None, worded)
        for name, reason in held.unreadable.items()
    )
    size = [plural(len(rows), "row"), plural(len(dataset.names), "column")]
    if rows.weights is not None:
        size.insert(1, plural(rows.cases_in(np.ones(len(rows), bool)), "case"))
    return {
        "columns": cards,
        "sets": [name for name in sets if name not in dataset.names],
        "size": ", ".join(size),
    }


def _card(
    description: Description,
    counts: Sequence[float],
    dataset: Dataset,
    question: str | None,
    worded: Callable[[str], str],
) -> dict[str, Any]:
    """Say what the page shows of one column."""
    name, source = description.name, dataset.source
    *sizes, missing = counts or [0]
    guesses = list(map(worded, _guesses(description)))
    if question:
        known = "" if question in source.tick_boxes else ", as its name and values suggest"
        guesses.append(f"One of the options of {question!r}{known}.")
    remarks = dict.fromkeys(note for note in source.remarks.entries if note.column == name)
    return {
        "name": name,
        "title": source.titles.get(name, ""),
        "kind": description.kind,
        "levels": [
            {"name": str(printed_level(x, description.bins)), "n": n, "count": format_count(n)}
            for x, n in zip(description.levels[:_MOST_LEVELS], sizes, strict=False)
        ],
        "binned": description.bins is not None,
        "nLevels": len(description.levels),
        "missing": format_count(missing) if missing else "",
        "guesses": guesses,
        "notes": [
            _on_card(note.worded(), name) for note in remarks if sizes and not note.is_warning
        ],
        "warnings": [_on_card(note.worded(), name) for note in remarks if note.is_warning],
        "edited": name in dataset.codebook.columns,
    }


def _on_card(note: str, name: str) -> str:
    """Shorten a note for its column's own card, which has the name above and a way to edit."""
    text = without_advice(note) or note
    for opening, short in (
        (f"Column {name!r} ", "It "),
        (f"{name!r} ", "It "),
        (f"In {name!r}, ", ""),
    ):
        if text.startswith(opening):
            return short + text.removeprefix(opening)
    return text


def _guesses(description: Description) -> Iterator[str]:
    """Word each guess about a column: what it rests on, and what follows from it."""
    for subject, decision in description.decisions.items():
        guess = description.kind if subject == "kind" else subject
        # Text that is read as labels is no news, nor that what is cut into bins holds numbers.
        is_plain = subject == "kind" and (guess.endswith("labels") or description.bins)
        if not (decision.declared or is_plain):
            yield f"It {decision.evidence}{_CONSEQUENCES.get(guess, '')}."


def _preview(held: HeldSource) -> dict[str, Any]:
    """Give the first rows as the file has them, and any others seen that are not cases."""
    preview, rows = held.preview, []
    if preview.rows and held.numbers is not None:
        seen = np.array(sorted(preview.rows))
        cases = seen[np.isin(seen, held.numbers)].tolist()
        for number in seen.tolist():
            role = "case" if number in cases else "left out"
            role = "header" if number == preview.header_row else role
            if number in cases[:_FIRST_CASES] or (role != "case" and any(preview.rows[number])):
                rows.append({"number": number, "role": role, "cells": preview.rows[number]})
    else:
        names = _readable(held)
        first = [x.head(_FIRST_CASES).to_list() for x in held.load(names).values()]
        rows.append({"number": None, "role": "header", "cells": names})
        for number, row in enumerate(zip(*first, strict=True), 1):
            levels = zip(names, map(to_level, row), strict=True)
            labelled = (held.value_labels.get(name, {}).get(x, x) for name, x in levels)
            cells = ["" if cell is None else str(cell) for cell in labelled]
            rows.append({"number": number, "role": "case", "cells": cells})
    return {"rows": rows[:_MOST_ROWS], "sheets": preview.sheets, "sheet": preview.sheet}
