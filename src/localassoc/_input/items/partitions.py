"""Counting items on Dask's workers. Once its cases are whole, each partition is counted alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import dask

from localassoc._input.counting import CountQuery
from localassoc._input.engines import EngineSource
from localassoc._input.frames import open_columns
from localassoc._input.items import local
from localassoc._input.items.query import ItemQuery
from localassoc._input.items.vocabulary import Tallies, Vocabulary
from localassoc._input.labels import SPACES
from localassoc._input.prepare import Prepared
from localassoc._input.source import MemorySource
from localassoc._table import Origin

_AT_ONCE = 8
_task: Any = dask.delayed  # type: ignore[attr-defined]


def count_partitions(
    source: EngineSource, prepared: Prepared, query: ItemQuery
) -> tuple[Vocabulary, Tallies]:
    """Only distinct values and counts leave the workers."""
    names = query.read_with(prepared.query.weights)
    frame = source.columns_as({f"c{at}": name for at, name in enumerate(names)}).to_native()
    each = _Partition(names, replace(prepared.query, bins={}), query)
    seen = _summed([_task(each.look)(x) for x in frame.to_delayed()], local.Seen.add)
    source.unit = seen.unit
    vocabulary = seen.vocabulary(prepared, query)
    if query.case is not None:
        ids = frame[f"c{names.index(query.case)}"]
        # IDs that differ only in the spaces around them are one case.
        frame = frame.assign(key=ids.astype("string").str.strip(SPACES)).shuffle("key")
    count = _task(each.count)
    shared = _task(vocabulary, traverse=False)
    tallies = _summed([count(part, shared) for part in frame.to_delayed()], local.added)
    return vocabulary, tallies._replace(n_without_case=seen.n_without_case)


class _Partition:
    """What a worker needs to treat a partition as data of its own."""

    def __init__(self, names: Sequence[str], counted: CountQuery, query: ItemQuery) -> None:
        self._names, self._counted, self._query = names, counted, query

    def look(self, rows: Any) -> local.Seen:
        return local.look(self._prepared(rows), self._query)[0]

    def count(self, rows: Any, vocabulary: Vocabulary) -> Tallies:
        return local.count_parts(self._prepared(rows), self._query, vocabulary, [], 1)

    def _prepared(self, rows: Any) -> Prepared:
        columns = [rows[f"c{at}"] for at in range(len(self._names))]
        loaded = list(open_columns(self._names, columns).load(self._names).values())
        # A row's place in its partition would mean nothing to the user.
        source = MemorySource(self._names, loaded.__getitem__, None)
        return Prepared(source, self._counted, "drop", Origin())


def _summed(parts: list[Any], add: Callable[[Any, Any], Any]) -> Any:
    while len(parts) > 1:
        groups = (parts[at : at + _AT_ONCE] for at in range(0, len(parts), _AT_ONCE))
        parts = [_task(reduce)(add, group) for group in groups]
    return parts[0].compute()
