"""Counting items inside DuckDB or Spark by a join."""

from collections.abc import Mapping
from functools import reduce
from operator import and_, or_
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import polars as pl

from localassoc._analyses.cooccur.counting.query import MAX_PAIRS_OF_CASE, ItemQuery
from localassoc._analyses.cooccur.counting.sets import BETWEEN_ITEMS, ItemSet
from localassoc._analyses.cooccur.counting.vocabulary import (
    Tallies,
    Vocabulary,
    Words,
    check_pair_count,
)
from localassoc._analyses.cooccur.pairs import tally_of
from localassoc._core.arrays import Ints
from localassoc._core.table import to_level
from localassoc._data.engines.lazy import EngineSource, replaced
from localassoc._data.engines.local import MAX_OCCUPIED_CELLS
from localassoc._data.prepare.prepare import Prepared
from localassoc._data.source import no_rows
from localassoc._data.values.labels import (
    MAX_LEVELS,
    SPACES,
    check_level_count,
    check_scalar,
    is_text,
)
from localassoc._data.values.numbers import NumberReader

# Control characters that join a row's cells, and stand for a missing cell.
_BETWEEN_CELLS, _NO_CELL = "\x1e", "\x1d"


def count_in_engine(
    source: EngineSource, prepared: Prepared, query: ItemQuery
) -> tuple[Vocabulary, Tallies]:
    """Count items and pairs in DuckDB or Spark. Only distinct values and counts leave it."""
    items = {f"i{at}": name for at, name in enumerate(query.items)}
    given = {f"g{at}": name for at, name in enumerate(query.given)}
    others = {"case": query.case, "weight": prepared.query.weights}
    names = items | given | {key: name for key, name in others.items() if name is not None}
    members = {
        key: {f"{key}_{at}": column for at, column in enumerate(query.columns_of(name))}
        for key, name in items.items()
        if name in query.sets
    }
    plain = {key: name for key, name in names.items() if key not in members}
    frame = source.columns_as(reduce(or_, members.values(), plain))
    schema = frame.collect_schema()
    for key in names.keys() - items.keys():
        check_scalar(names[key], schema[key])
    if not len(source.collect(frame.head(1))):
        raise no_rows()
    cells: dict[str, tuple[str | None, Any]] = {}
    for key in items:
        if key in members:
            cell, dtype = _joined(query.sets[names[key]], members[key], schema, query.split)
            frame = frame.with_columns(cell.alias(key)).drop(*members[key])
            cells[key] = BETWEEN_ITEMS, dtype
        else:
            frame, cells[key] = _as_text(frame, key, names[key], query.split)
    frame = _with_weights(source, frame, prepared.query.weights)
    frame, n_without_case = _with_cases(source, frame, query, [*items, *given])
    sides = {key: _entries(frame, key, *cells[key]) for key in items}
    distinct = {}
    for key, name in (items | given).items():
        counts = sides.get(key, frame).group_by(key).agg(count=nw.col("rows").sum())
        counts = counts.with_columns(nw.col("count").cast(nw.Int64))
        distinct[name] = source.collect(counts.head(MAX_LEVELS + 1))
        check_level_count(name, len(distinct[name]))
    vocabulary = Vocabulary(prepared, query, distinct)
    words = {key: vocabulary.words[name] for key, name in (items | given).items()}
    for key in items:
        side = _merged(sides[key].drop("rows"), key, words[key])
        sides[key] = side.filter(~nw.col(key).is_null()).unique()
    for key in given:
        frame = _merged(frame, key, words[key])
    cases = frame.select("case", "weight", *given).unique()
    if query.case is not None:
        _check_cases(
            source, cases, query, {k: n for k, n in names.items() if k in (*given, "weight")}
        )
    for length, key in zip(("first", "last"), (min(items), max(items)), strict=True):
        per_case = sides[key].group_by("case").agg(**{length: nw.len()})
        cases = cases.join(per_case, on="case", how="left")
        cases = cases.with_columns(nw.col(length).fill_null(0).cast(nw.Int64))
    cases = cases.filter(nw.col("weight") > 0)

    def counted(rows: Any, by: list[str]) -> tuple[pl.DataFrame, Ints]:
        """The weight of each combination in each stratum, and that stratum's key."""
        keys = dict.fromkeys([*by, *given, *["last"] * query.by_length])
        sums = rows.group_by(*keys).agg(nw.col("weight").sum())
        counts = source.collect(sums.head(MAX_OCCUPIED_CELLS + 1))
        check_pair_count(len(counts))
        length = counts["last"].to_numpy() if query.by_length else np.zeros(len(counts), np.int64)
        return counts, vocabulary.strata([words[key].encode(counts[key]) for key in given], length)

    lengths, stratum = counted(cases, ["first", "last"])
    n_dropped, lengths = lengths["weight"].filter(stratum < 0).sum(), lengths.filter(stratum >= 0)
    shapes = np.column_stack([stratum[stratum >= 0], lengths["first"], lengths["last"]])
    if known := [~nw.col(key).is_null() for key in given if None not in words[key].levels]:
        cases = cases.filter(reduce(and_, known))
    if (query.n_pairs(*shapes.T[1:]) > MAX_PAIRS_OF_CASE).any():
        _refuse_long_case(source, cases, query)

    def tally(rows: Any, keys: dict[str, Words]) -> Any:
        counts, strata = counted(rows.join(cases, on="case"), list(keys))
        codes = [column.encode(counts[key]) for key, column in keys.items()]
        if len(codes) > len(items):
            # The engine's order of the items is not that of their levels.
            codes = [np.minimum(*codes), np.maximum(*codes)]
        place = codes[0] * vocabulary.n_items[-1] + codes[1] if len(codes) == 2 else codes[0]
        return tally_of(place * vocabulary.n_strata + strata, counts["weight"].to_numpy())

    last = max(items)
    pairs = sides["i0"].join(sides[last].rename({last: "partner"}), on="case")
    if len(items) == 1:
        pairs = pairs.filter(nw.col("i0") < nw.col("partner"))
    return vocabulary, Tallies(
        items=[tally(sides[key], {key: words[key]}) for key in items],
        pairs=tally(pairs, {"i0": words["i0"], "partner": words[last]}),
        lengths=shapes,
        cases=lengths["weight"].to_numpy(),
        n_dropped=float(n_dropped),
        n_without_case=n_without_case,
    )


def _joined(
    items: ItemSet, columns: Mapping[str, str], schema: Any, split: str | None
) -> tuple[Any, Any]:
    """An expression for each row's items of a set as one text, and the type of those items."""
    parts, respellings = [], items.respellings
    dtype: Any = nw.String
    for key, name in columns.items():
        check_scalar(name, schema[key])
        if items.question.layout != "boxes":
            present = nw.col(key).fill_nan(None) if schema[key].is_float() else nw.col(key)
            parts.append(nw.when(~present.is_null()).then(nw.col(key).cast(nw.String)))
        elif name in items.ticks:
            option, ticks = items.ticks[name]
            stored = _text(key) if is_text(ticks.dtype) else nw.col(key)
            parts.append(nw.when(stored.is_in(ticks.to_list())).then(nw.lit(option)))
    if items.question.layout == "mentions":
        respellings = ((split, BETWEEN_ITEMS),) if split else ()
        dtype = nw.Float64 if all(schema[key].is_numeric() for key in columns) else dtype
    cell = nw.concat_str([part.fill_null("") for part in parts], separator=BETWEEN_ITEMS)
    for old, new in respellings:
        cell = cell.str.replace_all(old, new, literal=True)
    return cell, dtype


def _as_text(
    frame: Any, key: str, name: str, split: str | None
) -> tuple[Any, tuple[str | None, Any]]:
    """The frame with a column of lists as text; what separates its items, and their type."""
    dtype, native, engine = frame.collect_schema()[key], frame.to_native(), frame.implementation
    if not isinstance(dtype, nw.List | nw.Array):
        check_scalar(name, dtype)
        if dtype not in (nw.String, nw.Categorical, nw.Enum):
            return _without_nan(frame, key), (None, None)
        return frame.with_columns(_text(key).alias(key)), (split, nw.String)
    check_scalar(name, dtype.inner)
    if engine.is_duckdb():
        native = native.project(f"* REPLACE (array_to_string({key}, chr(31)) COLLATE C AS {key})")
    else:
        joined = f"array_join(cast({key} as array<string>), char(31)) as {key}"
        native = native.selectExpr(
            *(joined if column == key else f"`{column}`" for column in native.columns)
        )
    inner = dtype.inner if dtype.inner.is_numeric() else nw.String
    return nw.from_native(native), (BETWEEN_ITEMS, inner)


def _text(key: str) -> Any:
    return nw.when(~nw.col(key).is_null()).then(nw.col(key).cast(nw.String))


def _without_nan(frame: Any, key: str) -> Any:
    if frame.collect_schema()[key].is_float():
        return frame.with_columns(nw.col(key).fill_nan(None))
    return frame


def _with_weights(source: EngineSource, frame: Any, name: str | None) -> Any:
    """Add the column `weight`: the checked weights as floats, or 1."""
    if name is None:
        return frame.with_columns(weight=nw.lit(1.0, nw.Float64))
    values = source.collect(frame.select("weight").unique()).to_series()
    NumberReader(source, name, "a column of weights").read_weights(values)
    return frame.with_columns(nw.col("weight").cast(nw.Float64))


def _with_cases(
    source: EngineSource, frame: Any, query: ItemQuery, keys: list[str]
) -> tuple[Any, int]:
    """The rows that have a case ID, and the number of those that have none.

    The column `rows` says how many of the data's rows each stands for.
    """
    frame = frame.with_columns(rows=nw.lit(1, nw.Int64))
    if query.case is None:
        # Engines cannot number their rows alike twice, so equal rows are one case with a weight.
        frame = frame.group_by(*keys).agg(nw.col("weight", "rows").sum())
        cells = [_text(key).fill_null(_NO_CELL) for key in keys]
        return frame.with_columns(case=nw.concat_str(cells, separator=_BETWEEN_CELLS)), 0
    frame = _without_nan(frame, "case")
    if frame.collect_schema()["case"] in (nw.String, nw.Categorical, nw.Enum):
        frame = frame.with_columns(case=_text("case").str.strip_chars(SPACES))
        frame = frame.with_columns(case=nw.when(nw.col("case") != "").then(nw.col("case")))
    missing = nw.col("case").is_null()
    n_missing = source.collect(frame.select(n=missing.cast(nw.Int64).sum())).item()
    return frame.filter(~missing), int(n_missing)


def _entries(frame: Any, key: str, separator: str | None, dtype: Any) -> Any:
    """A row for each item of each case."""
    frame, column, engine = frame.select("case", "rows", key), nw.col(key), frame.implementation
    if separator is None:
        return frame
    if engine.is_duckdb():
        frame = frame.with_columns(column.str.split(separator)).explode(key)
    else:
        # Spark splits at a regular expression.
        pattern = "".join(f"\\x{{{ord(char):x}}}" for char in separator)
        entries = f"explode_outer(split({key}, r'{pattern}')) as {key}"
        frame = nw.from_native(frame.to_native().selectExpr("`case`", "`rows`", entries))
    frame = frame.with_columns(column.str.strip_chars(SPACES))
    frame = frame.filter(column.is_null() | (column != ""))
    return frame if dtype == nw.String else frame.with_columns(column.cast(dtype))


def _merged(frame: Any, key: str, words: Words) -> Any:
    """One stored value for each level, and null for those that are missing."""
    values = pl.DataFrame({"value": words.stored, "code": words.codes})
    missing = [-1, *values.filter(pl.col("value").is_null())["code"]]
    groups = [
        (stored, None if code in missing else stored[0])
        for code, stored in values.drop_nulls().group_by("code").agg("value").iter_rows()
        if code in missing or len(stored) > 1
    ]
    return _without_nan(frame, key).with_columns(replaced(nw.col(key), groups).alias(key))


def _check_cases(source: EngineSource, cases: Any, query: ItemQuery, names: dict[str, str]) -> None:
    """Refuse a case whose rows differ in one of these columns: a stratum, or the weight."""
    for key, name in names.items():
        values = cases.select("case", key).unique().group_by("case").agg(n=nw.len())
        if len(varying := source.collect(values.filter(nw.col("n") > 1).head(1))):
            raise query.varies(to_level(varying["case"][0]), name)


def _refuse_long_case(source: EngineSource, cases: Any, query: ItemQuery) -> None:
    long = cases.filter(query.n_pairs(nw.col("first"), nw.col("last")) > MAX_PAIRS_OF_CASE)
    case, first, last = source.collect(long.select("case", "first", "last").head(1)).row(0)
    if query.case is not None:
        raise query.too_long(query.named(to_level(case)), first, last)
    start = case[:40].replace(BETWEEN_ITEMS, ", ")
    raise query.too_long(f"The row that starts {start!r}", first, last)
