"""Counting items on Dask's workers, a partition at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dask.delayed import delayed

from localassoc._analyses.cooccur.counting import local
from localassoc._analyses.cooccur.counting.query import ItemQuery
from localassoc._analyses.cooccur.counting.vocabulary import Tallies, Vocabulary
from localassoc._core.table import Origin
from localassoc._data.engines.frames import open_columns
from localassoc._data.engines.lazy import EngineSource, summed_in_tree
from localassoc._data.engines.local import CountQuery
from localassoc._data.prepare.prepare import Prepared
from localassoc._data.source import MemorySource
from localassoc._data.values.labels import SPACES

# The results that one task adds up.
_AT_ONCE = 8


def count_partitions(
    source: EngineSource, prepared: Prepared, query: ItemQuery
) -> tuple[Vocabulary, Tallies]:
    """Count items and pairs on Dask's workers. Only distinct values and counts leave them."""
    names = query.read_with(prepared.query.weights)
    frame = source.columns_as({f"c{at}": name for at, name in enumerate(names)}).to_native()
    each = _Partition(names, replace(prepared.query, bins={}), query)
    looks = [delayed(each.look)(part) for part in frame.to_delayed()]
    seen = summed_in_tree(looks, local.Seen.add, _AT_ONCE)
    source.unit = seen.unit
    vocabulary = seen.vocabulary(prepared, query)
    if query.case is not None:
        ids = frame[f"c{names.index(query.case)}"]
        # IDs that differ only in the spaces around them are one case.
        frame = frame.assign(key=ids.astype("string").str.strip(SPACES)).shuffle("key")
    count = delayed(each.count)
    shared = delayed(vocabulary, traverse=False)
    counts = [count(part, shared) for part in frame.to_delayed()]
    tallies = summed_in_tree(counts, local.added, _AT_ONCE)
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
