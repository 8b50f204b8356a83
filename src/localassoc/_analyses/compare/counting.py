"""Counting every table of a comparison, in one reading of the data."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from localassoc._analyses.associate.measuring import MAX_DESIGN_CELLS
from localassoc._analyses.compare.options import SummaryKind
from localassoc._analyses.compare.record import LETTERS, YES_OF_NO, Crosstab, Factor, net_factor
from localassoc._analyses.compare.scales import (
    as_factor,
    as_number,
    nets_of,
    scores_of,
    summary_of,
    warn_of_short_scales,
)
from localassoc._analyses.strata import grouped_given, narrow_strata
from localassoc._core.advice import option
from localassoc._core.arrays import Counts, Ints
from localassoc._core.errors import InputError, quoted, unknown, warn
from localassoc._core.options import is_list
from localassoc._core.options.data import TICKED
from localassoc._core.options.levels import OTHERS
from localassoc._core.table import Bins, Level
from localassoc._core.table.cells import cell_keys, sum_by
from localassoc._core.table.sample import Sample
from localassoc._core.text import plural
from localassoc._data.count.encoder import Wanted, encode
from localassoc._data.count.encoding import Encoding
from localassoc._data.count.numbers import NumberRows, ValueCounts, count_values, cut_among_complete
from localassoc._data.count.questions import Options, Questions
from localassoc._data.count.store import Sampled
from localassoc._data.prepare.prepare import Dataset
from localassoc._data.values.matching import as_typed, find_level
from localassoc._stats.fisher import can_differ

# A column with more has its rarest levels merged, with a note.
_MOST_LEVELS = 100
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """The counts of some columns, by stratum. Each column's last place is for a missing value."""

    counts: Counts
    # Under a design, the sums by cluster in the same cells.
    sample: Sample | None

    def moved(self, axis: int, places: Sequence[int], size: int) -> "Cells":
        """Move each position of an axis to one of `size` new ones, or drop it for -1."""
        if list(places) == list(range(size)):
            return self
        new, shape = np.array(places), list(self.counts.shape)
        shape[axis] = size
        counts, old = np.zeros(shape, self.counts.dtype), np.moveaxis(self.counts, axis, 0)
        np.add.at(np.moveaxis(counts, axis, 0), new[new >= 0], old[new >= 0])
        if self.sample is None:
            return Cells(counts, None)
        codes = self.sample.codes.copy()
        codes[:, axis] = new[codes[:, axis]]
        return Cells(counts, self.sample.recoded(codes, shape))

    def at(self, place: int) -> "Cells":
        """Keep the cases at one level of the first column, which is then left out."""
        sample, counts = self.sample, self.counts[:, place]
        if sample:
            codes = np.where(sample.codes[:, 1:2] == place, np.delete(sample.codes, 1, axis=1), -1)
            sample = sample.recoded(codes, counts.shape)
        return Cells(counts, sample)

    def scored(self, scores: Sequence[float | None]) -> NumberRows:
        """Turn cells that are (strata, levels, groups) into rows that hold their levels' scores."""
        sample, numbers = self.sample, np.array([*scores, None], dtype=np.float64)
        codes = sample.codes if sample else np.argwhere(self.counts)
        cases = sample.rows if sample else self.counts[*codes.T]
        kept = ~np.isnan(numbers[codes[:, 1]])
        strata, levels, groups = codes[kept].T
        return NumberRows(
            values=numbers[levels],
            cells=strata * self.counts.shape[2] + groups,
            cases=cases[kept].astype(np.float64),
            design=Sampled(sample.group, sample.weights, sample.squares).take(kept)
            if sample
            else None,
        )

    def crosstab(self, outcome: Factor, by: Factor, event: int | None, reference: int) -> Crosstab:
        """Make the table of cells that are (strata, levels, groups)."""
        table = _crosstab(outcome, by, self.counts, event, reference)
        if (sample := self.sample) is None:
            return table
        full, shape = self.counts.shape, table.counts.shape
        weights = sum_by(cell_keys(sample.codes, full), sample.weights, self.counts.size)
        return replace(
            table,
            weighted=_crosstab(outcome, by, weights.reshape(full), event, reference),
            sample=sample.recoded(np.where(sample.codes < shape, sample.codes, -1), shape),
        )


@dataclass(frozen=True, kw_only=True)
class Asked:
    """The columns in each role, by name, and what is asked of them."""

    outcomes: Sequence[str]
    # If not, the outcomes are all the other columns, and may be IDs or boxes.
    outcomes_named: bool
    by: Sequence[str]
    given: Sequence[str]
    within: Sequence[str]
    event: Any
    references: Mapping[str, Any]
    # By outcome, and under "*" for the other numbers.
    summary: Mapping[str, SummaryKind]


class Values(NamedTuple):
    """An outcome's numbers or scores, counted in the cells (strata, groups and no group)."""

    counts: ValueCounts
    kind: SummaryKind
    # As in `Summary`.
    scores: tuple[float | None, ...]


@dataclass(frozen=True)
class Counted:
    """The tables, an outcome at a time, and what there is to say of them."""

    tables: list[Crosstab]
    # Each table's cells with its missing values, by the names of its outcome and groups.
    cells: dict[tuple[str, str], Cells]
    encoding: Encoding
    n: float
    notes: list[str]
    warnings: list[str]
    # The outcomes whose options, which have a table each here, are to be shown together.
    questions: list[Options]
    # For each column of subgroups, the cells (strata, subgroups, levels, groups).
    subgroups: list[tuple[Factor, Cells]]
    # The outcomes that have a summary, each with its kind and its levels' scores.
    summaries: dict[str, tuple[SummaryKind, dict[Level, float]]]
    # For each combination of the codes of `given`, its stratum, or -1.
    strata: Ints
    given: Sequence[str]

    def of_event(self, table: Crosstab) -> Crosstab:
        """Make a table again with two levels: the rest, and its event."""
        assert table.event is not None
        cells = self.cells[table.outcome.name, table.by.name]
        return _net_tables(table, cells, {"event": [table.event]})[0]

    def values(self, table: Crosstab) -> Values:
        """Count the numbers or the scores of a table whose outcome has a summary."""
        outcome, by, encoding = table.outcome, table.by, self.encoding
        (kind, scores), n_groups = self.summaries[outcome.name], len(by.levels) + 1
        if not outcome.is_number:
            by_level = tuple(map(scores.get, outcome.levels))
            rows = self.cells[outcome.name, by.name].scored(by_level)
            return Values(ValueCounts.of(lambda: [rows]), kind, by_level)
        groups = [*map(by.levels.index, encoding.columns[by.name].levels), len(by.levels)]
        cells = np.where(self.strata[..., None] < 0, -1, self.strata[..., None] * n_groups + groups)
        # A value outside the column's bins is missing here too.
        levels = (*encoding.columns[outcome.name].levels, None)
        cell_of = np.array([np.full_like(cells, -1) if x is None else cells for x in levels])
        others = [outcome.name, *self.given, by.name]
        return Values(count_values(encoding, outcome.name, others, cell_of), kind, ())


def count_tables(dataset: Dataset, asked: Asked) -> Counted:
    """Count each outcome by each column of groups, within the strata of `given`.

    A case is left out only of the tables in which it has a missing value.
    """
    encoding, outcomes = _encoded(dataset, asked)
    entries = defaultdict(dict, {} if dataset.is_counted else dataset.codebook.columns)
    rows, columns, within = _factors(dataset, encoding, replace(asked, outcomes=outcomes), entries)
    summaries = {}
    for at, row in enumerate(rows):
        column, entry = encoding.columns[row.name], entries[row.name]
        if chosen := summary_of(column, entry, asked.summary, counted=dataset.is_counted):
            kind, is_number = chosen
            rows[at] = as_number(row.name, row.title) if is_number else row
            summaries[row.name] = kind, {} if is_number else scores_of(column, entry)
    events = _events([row for row in rows if not row.is_number], encoding, asked.event)
    reference = {group.name: _reference(group, encoding, asked.references) for group in columns}
    wanted = [(outcome, group) for outcome in rows for group in columns]
    if within and len(wanted) > 1:
        raise InputError(
            f"Subgroups ({option('within')}) need one outcome and one column in {option('by')}, "
            "and a tick-all-that-apply question stands for several. Compare them one at a time."
        )
    in_subgroups = [(factor, *wanted[0]) for factor in within]
    every, strata, lost = _count_cells(encoding, asked.given, [*wanted, *in_subgroups])
    cells = {(a.name, b.name): part for (a, b), part in zip(wanted, every, strict=False)}
    scales = {name: scores for name, (_, scores) in summaries.items() if scores}
    tables, warnings = [], warn_of_short_scales(scales, entries)
    for outcome in rows:
        nets, doubts = nets_of(outcome, encoding.columns[outcome.name], entries[outcome.name])
        warnings += doubts
        for by in columns:
            of_table = cells[outcome.name, by.name]
            table = of_table.crosstab(outcome, by, events.get(outcome.name), reference[by.name])
            tables.append(
                replace(table, nets=_net_tables(table, of_table, nets)) if nets else table
            )
    warnings += map(warn, _doubts_of_strata(encoding, asked.given, every[0].counts, tables))
    notes = _notes_on_levels(encoding, [row for row in rows if not row.is_number], columns)
    if lost:
        lacked = quoted(asked.given)
        notes.insert(0, f"Left out of every table for lack of {lacked}: {plural(lost, 'case')}.")
    named = [encoding.questions.named[x] for x in outcomes if x in encoding.questions.named]
    whole = [
        question
        for question in named
        if question.labels and events.keys().isdisjoint(question.labels)
    ]
    lacking = [x.name for x in rows if not (x.name in events or x.tick_base or x.is_number)]
    if events and (lacking := lacking + [question.name for question in whole]):
        absent = f"No case has the event {asked.event!r} in {quoted(lacking)}"
        warnings.append(warn(f"{absent}, so there are no ratios for that."))
    return Counted(
        tables=tables,
        cells=cells,
        encoding=encoding,
        n=every[0].counts.sum().item(),
        notes=notes,
        warnings=warnings,
        questions=whole,
        subgroups=list(zip(within, every[len(wanted) :], strict=True)),
        summaries=summaries,
        strata=strata,
        given=asked.given,
    )


def _encoded(dataset: Dataset, asked: Asked) -> tuple[Encoding, list[str]]:
    """Read the columns. Also give the outcomes, with any questions that were found among them."""
    outcomes, grouping = list(asked.outcomes), [*asked.by, *asked.within, *asked.given]
    wanted = Wanted(
        names=[*outcomes, *grouping],
        max_levels=_MOST_LEVELS,
        unnamed=() if asked.outcomes_named else outcomes,
        summarised=outcomes if OTHERS in asked.summary else asked.summary,
        as_is=asked.given,
        keeps_constants=True,
        by_box=not asked.outcomes_named,
    )
    encoding = encode(dataset, wanted)
    questions = encoding.questions
    _check_questions(questions, asked)
    for name in filter(questions.named.__contains__, outcomes):
        if "nets" in dataset.codebook.columns.get(name, ()):
            raise InputError(
                f"A case can tick several options of {name!r}, so it cannot have nets. Merge its "
                f"options with {option('levels')}."
            )
    _skip_constants(encoding, outcomes, asked.given, asked.event)
    if not asked.outcomes_named:
        taken = set(questions.columns(grouping))
        sets = {name: boxes for name, boxes in dataset.sets.items() if name in questions.named}
        question_of = {box: name for name, boxes in sets.items() for box in boxes}
        names = (x if x in encoding.columns else question_of.get(x, x) for x in outcomes)
        outcomes = [x for x in dict.fromkeys(names) if taken.isdisjoint(questions.columns([x]))]
    return encoding, outcomes


def _factors(
    dataset: Dataset, encoding: Encoding, asked: Asked, entries: Mapping[str, Any]
) -> list[list[Factor]]:
    """Describe the outcomes, the columns of groups and those of subgroups, less any skipped."""
    questions = encoding.questions
    for name in asked.given:
        _usable(encoding, [name], "adjust for")
    rows = _usable(encoding, questions.columns(asked.outcomes), "tabulate")
    columns = _usable(encoding, questions.columns(asked.by), "group by")
    within = asked.within and _usable(encoding, questions.columns(asked.within), "divide by")
    # A case that lacks the only outcome, or the only column of groups, is in no table.
    required = [*asked.given, *rows[: len(asked.outcomes) == 1], *columns[: len(asked.by) == 1]]
    # Quantile bins are to share out the cases that are in the tables, and not all the rows.
    for name, column in list(encoding.columns.items()) if not dataset.is_counted else ():
        spec = encoding.origin.bins.get(name, entries[name].get("bins"))
        lacked = [x for x in required if x != name and encoding.columns[x].has_missing]
        if lacked and column.bins and column.bins.method == "quantile" and isinstance(spec, str):
            cut_among_complete(encoding, name, spec, lacked)
    ticks = dict.fromkeys(questions.columns(list(questions.named)), dataset.tick_boxes)

    def factor(name: str, event: Any) -> Factor:
        title = encoding.titles.get(name, name)
        described = as_factor(encoding.columns[name], title, entries[name], event)
        return replace(described, tick_base=ticks[name]) if name in ticks else described

    if is_list(asked.event):
        _position(asked.event, (), None, "event")
    roles = (rows, asked.event), (columns, None), (within, None)
    return [[factor(name, event) for name in names] for names, event in roles]


def _net_tables(
    table: Crosstab, cells: Cells, nets: Mapping[str, Collection[int]]
) -> tuple[Crosstab, ...]:
    """Make each net's table, of the cases that are not in it and those that are."""
    return tuple(
        cells.moved(1, [*(int(at in members) for at in range(len(table.count))), 2], 3).crosstab(
            net_factor(table.outcome, name), table.by, None, table.reference
        )
        for name, members in nets.items()
    )


def _count_cells(
    encoding: Encoding, given: Sequence[str], tables: Sequence[Sequence[Factor]]
) -> tuple[list[Cells], Ints, float]:
    """Count each table in the strata that have cases. Give `Counted.strata`, and the cases lost."""
    names = [(*given, *(factor.name for factor in factors)) for factors in tables]
    _check_size(encoding, names)
    counted, n_given = encoding.tables(names, with_missing=True), len(given)
    totals = counted[0].sum(axis=tuple(range(n_given, counted[0].ndim)))
    occupied = np.asarray(totals > 0)
    for axis in range(n_given):
        np.moveaxis(occupied, axis, 0)[-1] = False
    if not occupied.any():
        raise InputError(f"No case has all of {quoted(given)}. Adjust for fewer columns.")
    stratum_of = np.where(occupied, occupied.cumsum().reshape(occupied.shape) - 1, -1)
    samples: Iterable[Sample | None] = repeat(None)
    if encoding.sample:
        _check_design_size(tables, int(occupied.sum()))
        samples = encoding.samples(names, with_missing=True)
    every = []
    for factors, full, sample in zip(tables, counted, samples, strict=False):
        cells = Cells(full[occupied], sample)
        if sample:
            strata = np.broadcast_to(stratum_of[*sample.codes.T[:n_given]], len(sample.codes))
            codes = np.column_stack([strata, sample.codes[:, n_given:]])
            cells = replace(cells, sample=sample.recoded(codes, cells.counts.shape))
        for axis, factor in enumerate(factors, start=1):
            places = [
                int(level is None) if factor.is_number else factor.levels.index(level)
                for level in encoding.columns[factor.name].levels
            ]
            cells = cells.moved(axis, [*places, len(factor.levels)], len(factor.levels) + 1)
        every.append(cells)
    return every, stratum_of, np.asarray(totals)[~occupied].sum().item()


def _skip_constants(
    encoding: Encoding, outcomes: Collection[str], given: Collection[str], event: Any
) -> None:
    """Skip the columns of one value, but for outcomes that are known to have another level."""
    for name, column in list(encoding.columns.items()):
        if len(column.levels) > 1 or name in given:
            continue
        opposite = YES_OF_NO.get(str(column.levels[0]).casefold())
        if len(column.declared) == 1 and opposite == str(event).casefold():
            column = encoding.columns[name] = replace(column, declared=(*column.levels, event))
        if name not in outcomes or len(set(column.declared) - {None}) < 2:
            encoding.skipped[name] = "has only one value"
            del encoding.columns[name]


def _notes_on_levels(
    encoding: Encoding, rows: Sequence[Factor], columns: Sequence[Factor]
) -> list[str]:
    """Note the ordered levels that no case has, and the groups that are too many for letters."""
    notes = []
    for factor in (*rows, *columns):
        column = encoding.columns[factor.name]
        unused = [level for level in column.declared if level not in (*factor.levels, None)]
        if unused and column.ordered and not column.merged:
            notes.append(f"No case has {quoted(unused)} in {factor.name!r}, so that is not shown.")
    if many := [by.name for by in columns if len(by.levels) > len(LETTERS)]:
        notes.append(
            f"There are too many groups in {quoted(many)} to compare each pair by letters."
        )
    return notes


def _doubts_of_strata(
    encoding: Encoding, given: Sequence[str], layers: Counts, tables: Sequence[Crosstab]
) -> list[str]:
    """Describe strata so wide that they leave confounding, or so narrow that none compares."""
    doubts = grouped_given(encoding, given)
    if encoding.unit != "weights" and (narrow := narrow_strata(given, layers.sum(axis=(1, 2)))):
        doubts += narrow
    elif untested := [
        f"{table.outcome.name} by {table.by.name}"
        for table in (tables if given else ())
        if can_differ(table.count[None]) and not can_differ(table.counts)
    ]:
        doubts.append(
            f"In {quoted(untested)}, no stratum of {quoted(given)} has both two groups and two "
            f"outcomes, so nothing can be tested. Give fewer strata, as with {option('bins')} for "
            "a measurement."
        )
    return doubts


def _check_questions(questions: Questions, asked: Asked) -> None:
    """Refuse a tick-all-that-apply question wherever a case must have one value."""
    for name in filter(questions.named.__contains__, asked.summary):
        raise InputError(
            f"A case can tick several options of {name!r}, so it has no score. Leave it out of "
            f"{option('summary')}."
        )
    for name in filter(questions.named.__contains__, asked.given):
        raise InputError(
            f"A case can tick several options of {name!r}, so they do not make strata. Adjust for "
            "the columns of single boxes, or read it as it is with "
            f"{option('tick_boxes', 'columns')}."
        )
    for name in filter(questions.named.__contains__, asked.references):
        raise InputError(
            f"A case can tick several options of {name!r}, so those who ticked each are compared "
            "with those who did not. Remove its reference."
        )


def _usable(encoding: Encoding, names: Sequence[str], purpose: str) -> list[str]:
    """Keep the columns that were not skipped, and refuse to go on with none."""
    usable = [name for name in names if name in encoding.columns]
    if not usable:
        skipped = encoding.skipped
        reasons = "".join(f" {name!r} {skipped.get(name, 'is excluded')}." for name in names[:5])
        raise InputError(f"There is nothing to {purpose}:{reasons} Choose another column.")
    return usable


def _check_size(encoding: Encoding, names: Sequence[Sequence[str]]) -> None:
    sizes = {name: len(column.levels) + 1 for name, column in encoding.columns.items()}
    if (
        cells := sum(math.prod(map(sizes.__getitem__, columns)) for columns in names)
    ) > _MOST_CELLS:
        raise InputError(
            f"These tables have {cells:,} cells, and a comparison holds {_MOST_CELLS:,}. Name "
            f"fewer columns, above all in {option('given')}, or merge their levels."
        )


def _crosstab(outcome: Factor, by: Factor, full: Counts, event: int | None, base: int) -> Crosstab:
    """Split stratum-by-level-by-group counts, whose last level and group are the missing."""
    counts, ungrouped = full[:, :-1, :-1].copy(), full[:, :-1, -1].sum(axis=0)
    return Crosstab(
        outcome=outcome,
        by=by,
        counts=counts,
        bases=counts.sum(axis=1),
        unanswered=full[:, -1, :-1].sum(axis=0),
        ungrouped=ungrouped,
        n_ungrouped=ungrouped.sum().item(),
        event=event,
        reference=base,
    )


def _events(outcomes: Sequence[Factor], encoding: Encoding, event: Any) -> dict[str, int]:
    """The event's position in each outcome that has it."""
    if event is None:
        return {}
    places = {
        outcome.name: _position(event, outcome.levels, encoding.columns[outcome.name].bins, "event")
        for outcome in outcomes
    }
    if not places:
        raise InputError(
            f"A number that is summarised has no level {event!r}. Give it {option('bins')}, or "
            f"leave out {option('event')}."
        )
    if max(places.values()) < 0:
        if all(outcome.tick_base for outcome in outcomes):
            raise InputError(
                f"The event of a tick-all-that-apply question is {TICKED!r}, not {event!r}: "
                f"{option('event', TICKED)} gives the ratios of each option."
            )
        levels = dict.fromkeys(level for outcome in outcomes for level in outcome.levels)
        raise unknown("event", event, map(as_typed, levels))
    return {name: place for name, place in places.items() if place >= 0}


def _reference(by: Factor, encoding: Encoding, references: Mapping[str, Any]) -> int:
    """The reference group's position. It is a level that has cases, by default the first."""
    column, place = encoding.columns[by.name], 0
    if by.name in references:
        place = _position(references[by.name], column.levels, column.bins, "reference")
    if place < 0:
        raise unknown(
            f"reference for {by.name!r}:", references[by.name], map(as_typed, column.levels)
        )
    return by.levels.index(column.levels[place])


def _position(value: Any, levels: Sequence[Level], bins: Bins | None, what: str) -> int:
    if is_list(value):
        raise InputError(
            f"The {what} is one level, not {value!r}. Merge several with {option('levels')}."
        )
    place = find_level(value, levels, bins)
    return -1 if place is None else place


def _check_design_size(tables: Sequence[Sequence[Factor]], n_strata: int) -> None:
    for factors in tables:
        size = n_strata * math.prod(len(factor.levels) for factor in factors)
        if size > MAX_DESIGN_CELLS:
            raise InputError(
                f"Under a design a table may have {MAX_DESIGN_CELLS:,} cells, and that of "
                f"{' by '.join(repr(factor.name) for factor in factors)} has {size:,}. Merge "
                f"{option('levels')}, or name fewer columns in {option('given')}."
            )
