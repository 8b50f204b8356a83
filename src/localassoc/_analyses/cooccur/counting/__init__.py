"""Counting the pairs of items that cases list.

The data is read twice. `vocabulary` first turns each column's distinct values into levels, since
items that are merged must count once in a case. Then `local` counts in this process, `engines`
inside DuckDB or Spark, or `partitions` on Dask's workers.
"""

from localassoc._analyses.cooccur.counting.count import CountedItems, count_items
from localassoc._analyses.cooccur.counting.query import ItemQuery, prepare_items

__all__ = ["CountedItems", "ItemQuery", "count_items", "prepare_items"]
