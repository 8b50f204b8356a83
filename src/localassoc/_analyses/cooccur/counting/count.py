"""From any data to the counts of its items and their pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from localassoc._analyses.cooccur.counting.local import count_locally
from localassoc._analyses.cooccur.counting.query import BasketSource, ItemQuery
from localassoc._analyses.cooccur.counting.sets import ITEM
from localassoc._analyses.cooccur.counting.vocabulary import Tallies, Vocabulary, too_many_strata
from localassoc._analyses.cooccur.pairs import PairCounts, Tally, pair_columns, run_starts
from localassoc._core.advice import option
from localassoc._core.arrays import Counts, Ints
from localassoc._core.errors import InputError, quoted, warn
from localassoc._core.table import Level, Levels, Table
from localassoc._core.table.cells import cell_codes, sum_by
from localassoc._core.table.table import annotated
from localassoc._core.text import plural
from localassoc._data.engines.lazy import EngineSource
from localassoc._data.prepare.prepare import Prepared
from localassoc._data.values.listed_answers import answer_separator

# The most totals of an item in a stratum.
_MOST_TOTALS = 50_000_000
_AT_ONCE = 2**20


class CountedItems(NamedTuple):
    """All that is kept of the cases."""

    # The cases in each stratum, with their origin and notes.
    strata: Table
    pairs: PairCounts
    # Rows of a stratum's place and the numbers of items in the first and last columns.
    lengths: Ints
    # The cases in each of those rows.
    cases: Counts


def count_items(prepared: Prepared, query: ItemQuery) -> CountedItems:
    """Count in bounded memory, or inside the data's engine."""
    source = prepared.source
    if isinstance(source, EngineSource) and source.is_dask:
        from localassoc._analyses.cooccur.counting.partitions import count_partitions

        vocabulary, tallies = count_partitions(source, prepared, query)
    elif isinstance(source, EngineSource) and (
        source.implementation.is_duckdb() or source.implementation.is_spark_like()
    ):
        from localassoc._analyses.cooccur.counting.engines import count_in_engine

        vocabulary, tallies = count_in_engine(source, prepared, query)
    else:
        vocabulary, tallies = count_locally(prepared, query)
    doubts = list(_unsplit_doubts(query, vocabulary))
    _check(prepared, query, tallies, doubts)
    kind = np.int64 if source.unit == "cases" else np.float64
    keys, stratum = np.unique(tallies.lengths[:, 0], return_inverse=True)
    cases = tallies.cases.astype(kind)
    strata = _strata(prepared, query, vocabulary, tallies, keys, sum_by(stratum, cases, len(keys)))
    pairs = _pairs(query, vocabulary, tallies, keys, strata.values.astype(kind))
    lengths = np.column_stack([stratum, tallies.lengths[:, 1:]])
    if isinstance(source, BasketSource):
        doubts += _header_doubts(source, pairs)
    # The steps before this one take each row for a case.
    notes, warnings = source.remarks.tell("row" if query.case else "case")
    strata = annotated(strata, [*notes, *_notes(query, tallies)], [*warnings, *map(warn, doubts)])
    return CountedItems(strata, pairs, lengths, cases)


def _check(prepared: Prepared, query: ItemQuery, tallies: Tallies, doubts: list[str]) -> None:
    """Refuse counts that have no cases or no pairs, or rows without an ID if those are errors."""
    if tallies.n_without_case and (prepared.missing == "error" or not len(tallies.cases)):
        raise InputError(
            f"Column {query.case!r} has no case ID in {plural(tallies.n_without_case, 'row')}. "
            "Give every row its case"
            + (
                f", or leave them out with {option('missing', 'drop')}."
                if len(tallies.cases)
                else "."
            )
        )
    if not len(tallies.cases):
        raise InputError(
            f"No cases are left: each lacks a value of {quoted(query.given)}. Leave that out, or "
            f"count missing as a level with {option('missing', 'level')}."
            if tallies.n_dropped
            else f"No cases are left: every weight in {prepared.query.weights!r} is 0. Check it."
        )
    if not len(tallies.pairs.keys):
        what = "two different items of" if len(query.items) == 1 else "an item in both of"
        raise InputError(
            f"No case has {what} {quoted(query.items)}, so there are no pairs. If a case has "
            f"several rows, name the column of its ID as {option('case')}. If a cell holds several "
            f"items, give what separates them as {option('split')}."
            + "".join(f" {doubt}" for doubt in doubts)
        )


def _strata(
    prepared: Prepared,
    query: ItemQuery,
    vocabulary: Vocabulary,
    tallies: Tallies,
    keys: Ints,
    n: Counts,
) -> Table:
    """The table whose occupied cells are the strata that have these keys, in their order."""
    codes = cell_codes(keys, vocabulary.strata_shape or [1])
    axes: dict[str, list[Level]] = {}
    for name, column in zip(query.given, codes.T, strict=False):
        axes[name] = [vocabulary.words[name].levels[at] for at in np.unique(column)]
    if query.by_length:
        band, length = codes[keys.searchsorted(tallies.lengths[:, 0]), -1], tallies.lengths[:, 2]
        ends = ({length[band == at].min(), length[band == at].max()} for at in np.unique(band))
        name = f"length of {query.items[-1]}"
        axes[name + "_" * max(map(len, axes), default=0) * (name in axes)] = [
            " to ".join(map(str, sorted(limits))) for limits in ends
        ]
    axes = axes or {"cases": ["all"]}
    dropped = tallies.n_dropped
    return Table(
        levels=Levels(list(axes), axes.values()),
        codes=np.stack([np.unique(column, return_inverse=True)[1] for column in codes.T], axis=1),
        values=n,
        # A row with no ID may be a case, and counts as one here.
        n_dropped=tallies.n_without_case + (int(dropped) if dropped % 1 == 0 else dropped),
        bins={name: words.bins for name, words in vocabulary.words.items() if words.bins},
        origin=prepared.origin,
        unit=prepared.source.unit,
    )


def _pairs(
    query: ItemQuery, vocabulary: Vocabulary, tallies: Tallies, strata: Ints, n: Counts
) -> PairCounts:
    """The counts, on the items and the strata that occur."""
    size, levels, totals, places = vocabulary.n_strata, [], [], []
    for name, tally in zip(query.items, tallies.items, strict=True):
        every = vocabulary.words[name].levels
        used, item = np.unique(tally.keys // size, return_inverse=True)
        if len(used) * len(strata) > _MOST_TOTALS:
            raise too_many_strata(query)
        levels.append([every[at] for at in used.tolist()])
        totals.append(np.zeros((len(strata), len(used)), dtype=n.dtype))
        totals[-1][strata.searchsorted(tally.keys % size), item] = tally.counts
        places.append(used.searchsorted(np.arange(len(every))))
    keys, count = tallies.pairs.keys, tallies.pairs.counts.astype(n.dtype, copy=False)
    by_stratum = None
    if size > 1:
        keys, stratum = np.divmod(keys, size)
        starts = run_starts(keys)
        pair = np.arange(len(starts)).repeat(np.diff(starts, append=len(keys)))
        if len(strata) > 1:
            by_stratum = Tally(pair * len(strata) + strata.searchsorted(stratum), count)
        keys, count = keys[starts], np.add.reduceat(count, starts)
    codes = np.empty((len(keys), 2), dtype=np.int32)
    for start in range(0, len(keys), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        first, second = np.divmod(keys[part], vocabulary.n_items[-1])
        codes[part, 0], codes[part, 1] = places[0][first], places[-1][second]
    named = Levels(pair_columns(query.items), [levels[0], levels[-1]])
    return PairCounts(named, query.items, n, totals[0], totals[-1], codes, count, by_stratum)


def _notes(query: ItemQuery, tallies: Tallies) -> list[str]:
    notes = []
    if tallies.n_without_case:
        rows = plural(tallies.n_without_case, "row")
        notes.append(f"Dropped, for want of a case ID in {query.case!r}: {rows}.")
    for name, length in zip(query.items, tallies.lengths.T[1:], strict=False):
        if empty := tallies.cases[length == 0].sum():
            notes.append(f"N includes {plural(empty, 'case')} with no item of {name!r}.")
    return notes


def _unsplit_doubts(query: ItemQuery, vocabulary: Vocabulary) -> Iterator[str]:
    """Values that were taken for one item each, and look like several."""
    for name in query.items:
        texts = [level for level in vocabulary.words[name].levels if isinstance(level, str)]
        if texts and all(text[0] + text[-1] in ("[]", "()", "{}") for text in texts):
            yield (
                f"Column {name!r} holds text such as {texts[0][:40]!r}, each counted as one item. "
                "Pass lists. Dask turns those into text unless dataframe.convert-string is False."
            )
        elif query.split is None and name not in query.sets and (separator := _separator(texts)):
            yield (
                f"Cells of {name!r} seem to hold several items, and each was counted as one. To "
                f"take them apart, pass {option('split', separator)}."
            )


def _separator(texts: list[str]) -> str | None:
    """Guess what separates several items in these texts, if anything does.

    A comma is often part of a name, so it needs more evidence than a semicolon or a bar.
    """
    for separator in ";|":
        if 4 * sum(separator in text for text in texts) > len(texts):
            return separator
    return answer_separator(texts) if 4 * sum("," in text for text in texts) > len(texts) else None


def _header_doubts(source: BasketSource, pairs: PairCounts) -> list[str]:
    """Warn if the first basket looks like a header: it alone shares no item with the others."""
    first = next(batch for batch in source.batches([ITEM]) if len(batch.columns[ITEM]))
    totals = dict(zip(pairs.levels[0], pairs.first[0].tolist(), strict=True))
    items = [item.strip() for item in first.columns[ITEM][0]]
    others = list(totals.values()).count(1) - len(items)
    if pairs.n[0] < 20 or any(totals.get(item) != 1 for item in items):
        return []
    if others > 0.05 * pairs.first.sum() or first.rows is None or first.rows[0] > 1:
        return []
    return [
        f"The first line, {quoted(items, 4)}, shares no item with any other, and was counted as a "
        f"basket. If it is a header, name the column of items, or pass {option('header_row', 1)}."
    ]
