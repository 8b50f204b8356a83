"""Lazy frames, which bin and count inside their own engine: Polars, DuckDB, Dask and Spark."""

import copy
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import date, datetime
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from localassoc._core.errors import InputError
from localassoc._core.table import Kind
from localassoc._data.columns import distinct_names
from localassoc._data.engines import local
from localassoc._data.engines.frames import declared_levels, to_series
from localassoc._data.engines.local import (
    CASES,
    SQUARES,
    WEIGHT,
    WEIGHTLESS,
    Counted,
    CountQuery,
    design_values,
    is_weight,
    refuse_survey_weight,
)
from localassoc._data.engines.polars_plans import collect_errors, lazy_batches
from localassoc._data.source import FIRST_VALUES, Batch, Source, file_title
from localassoc._data.values.labels import check_level_count, check_scalar, is_text
from localassoc._data.values.matching import level_key
from localassoc._data.values.numbers import NumberReader, refuse_weight
from localassoc._data.values.recoding import RecodedNumbers, number_renames, report_number_renames

_PROBE_ROWS = 20_000
# Stands for the fractional part of a missing weight, so that one maximum finds either.
_NO_WEIGHT = 2.0
_DUCKDB_CASTS = {
    # Polars cannot take these from DuckDB, or takes them for bytes.
    **dict.fromkeys(("INTERVAL", "BIT", "TIME WITH TIME ZONE"), "::VARCHAR"),
    # Under a collation such as NOCASE, `a` and `A` would be one group with either's spelling.
    "VARCHAR": " COLLATE C",
}
_DAYS = [(day - date(1970, 1, 1)).days for day in (date.min, date.max)]
_UNITS_A_DAY = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


class EngineSource(Source):
    """A Narwhals lazy frame. Its rows stay in the engine, unless they are asked for."""

    def __init__(self, frame: Any) -> None:
        import narwhals.stable.v2 as nw

        self.implementation, self.is_dask = frame.implementation, is_dask(frame)
        given = given_names(frame)
        super().__init__(distinct_names(given))
        # Engines read stars, dots and carets in a name as syntax, so columns go by position.
        plain = [f"c{position}" for position in range(len(given))]
        self._plain = dict(zip(self.names, plain, strict=True))
        self._frame: Any = nw.from_native(with_plain_columns(frame, plain))
        self._unfiltered: EngineSource | None = None

    @property
    def unfiltered(self) -> "EngineSource":
        return self._unfiltered or self

    def filter(self, keep: Any) -> "EngineSource":
        """The rows where an expression from `numbers` or `among` is true."""
        part = copy.copy(self)
        part._frame, part._unfiltered = self._frame.filter(keep), self.unfiltered
        return part

    def distinct(self, name: str, most: int) -> pl.Series:
        import narwhals.stable.v2 as nw

        with self._reading():
            self._declare([name])
            column = self._frame.select(self._plain[name])
            check_scalar(name, dtype := column.collect_schema().dtypes()[0])
            if self.implementation.is_duckdb() and dtype in (nw.Date, nw.Datetime):
                # As DuckDB spells them, so that `among` finds `infinity` and the others alike.
                column = column.select(nw.all().cast(nw.String))
            return self.collect(column.unique().head(most)).to_series()

    def distinct_of(self, names: Sequence[str], most: int) -> dict[str, pl.Series]:
        return {name: self.distinct(name, most) for name in names}

    def first_values(self, names: Sequence[str]) -> dict[str, pl.Series]:
        with suppress(InputError):
            return self.first_rows(names, FIRST_VALUES)[0] if names else {}
        return {}

    def column(self, name: str) -> Any:
        """An expression for a column as it is stored."""
        import narwhals.stable.v2 as nw

        return nw.col(self._plain[name])

    def n_rows(self) -> int:
        """The number of rows."""
        import narwhals.stable.v2 as nw

        repeats = self.totals_by(nw.lit(0), None).repeats
        assert repeats is not None
        return int(repeats.sum())

    def numbers(self, name: str) -> tuple[Any, Kind, str | None] | None:
        """An expression for a column on the scale of `Bins.edges`, its kind and its time zone.

        None if the column has to be read value by value, as text has.
        """
        import narwhals.stable.v2 as nw

        from localassoc._data.bins.index import as_number, kind_of

        plain = self._plain[name]
        dtype = self._frame.select(plain).collect_schema()[plain]
        if dtype in (nw.Date, nw.Datetime):
            if self.text_format.na_values or number_renames(self, name):
                return None
            kind = kind_of(dtype)
            return (
                as_number(plain, kind, self.implementation),
                kind,
                getattr(dtype, "time_zone", None),
            )
        if not dtype.is_numeric() or name in self.declared:
            return None
        markers = dict.fromkeys(self.text_format.na_values)
        values = _renamed(self._floats(plain, dtype), number_renames(self, name) | markers)
        return values, "number", None

    def among(self, name: str, distinct: pl.Series, chosen: pl.Series) -> Any:
        """An expression for whether a row holds one of the chosen of its column's values."""
        import narwhals.stable.v2 as nw

        plain = self._plain[name]
        column, dtype = nw.col(plain), self._frame.select(plain).collect_schema()[plain]
        if distinct.dtype.is_float():
            column, distinct = self._floats(plain, dtype), _doubles(distinct)
        gap, with_gaps = column.is_null(), (distinct.is_null() & chosen).any()
        if is_text(distinct.dtype):
            column = column.cast(nw.String)
        # The shorter list makes the smaller query.
        most = 2 * chosen.sum() > len(chosen)
        values = distinct.filter(chosen != most).drop_nulls().to_list()
        listed = column.is_in(values).fill_null(False) if values else gap & ~gap
        present = (~listed if most else listed) & ~gap
        return present | gap if with_gaps else present

    def totals_by(self, key: Any, weights: str | None) -> Batch:
        """The rows merged by an expression: its value as "key", and their weight as "cases"."""
        import narwhals.stable.v2 as nw

        frame, by, sums = self._frame.with_columns(key=key), ["key"], {"rows": _rows()}
        if weights is not None and (numbers := self.numbers(weights)):
            frame = frame.with_columns(cases=nw.when(numbers[0] > 0).then(numbers[0]))
            sums["cases"] = nw.col("cases").sum()
        elif weights is not None:
            frame, by = frame.with_columns(cases=nw.col(self._plain[weights])), ["key", "cases"]
        with self._reading():
            totals = self.collect(_grouped(frame, by, sums))
        rows = totals["rows"].cast(pl.Int64)
        if "cases" in sums:
            totals = totals.with_columns(pl.col("cases") / rows)
        return Batch(totals.to_dict(), None, rows.to_numpy())

    def _floats(self, key: str, dtype: Any) -> Any:
        """A column of numbers as doubles, with null for NaN."""
        import narwhals.stable.v2 as nw

        column = nw.col(key)
        if dtype == nw.Float32:
            # Through text, so that a stored 0.7 falls on the same side of an edge at 0.7.
            column = nw.when(~column.is_null()).then(column.cast(nw.String))
        column = column.cast(nw.Float64)
        return column if self.is_dask else column.fill_nan(None)

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        with self._reading():
            self._declare(names)
            frame = self.collect(self.stored(names))
        rows = None if self._unfiltered else range(len(frame))
        yield Batch(dict(zip(names, frame.get_columns(), strict=True)), rows)

    def head(self, names: Sequence[str], rows: int) -> dict[str, pl.Series] | None:
        if not self.implementation.is_polars():
            return None
        with self._reading():
            frame = self.collect(self._frame.select(*(self._plain[n] for n in names)).head(rows))
        return dict(zip(names, frame.get_columns(), strict=True))

    def stored(self, names: Sequence[str]) -> Any:
        """A lazy frame of these columns, on which `numbers` and `among` can be worked out."""
        return self._frame.select(*(self._plain[name] for name in names))

    def streamed_batches(self, names: Sequence[str], rows: int) -> Iterator[Batch]:
        """The rows of a Polars frame, about so many at a time."""
        with self._reading():
            self._declare(names)
            frame = self.stored(names).to_native()
            for part in lazy_batches(frame, rows):
                yield Batch(dict(zip(names, part.get_columns(), strict=True)), None)

    def columns_as(self, names: Mapping[str, str]) -> Any:
        """A Narwhals frame of these columns as they are stored, each under its key."""
        import narwhals.stable.v2 as nw

        self._declare(list(names.values()))
        return self._frame.select(**{key: nw.col(self._plain[n]) for key, n in names.items()})

    def first_rows(self, names: Sequence[str], most: int) -> tuple[dict[str, pl.Series], bool]:
        """Fetch about `most` rows at most, and tell whether they are all the rows."""
        with self._reading():
            self._declare(names)
            frame = self.stored(names)
            if self.is_dask:
                columns, whole = starts_of_partitions(frame.to_native(), most)
            else:
                columns = self.collect(frame.head(most + 1)).get_columns()
                whole = len(columns[0]) <= most
        return dict(zip(names, columns, strict=True)), whole

    def find(self, name: str, value: Any) -> int | None:
        if not self.implementation.is_polars():
            return None
        column = pl.col(self._plain[name])
        rows = self.unfiltered._frame.to_native().select(column).with_row_index("row")
        first = rows.filter(column.eq_missing(value)).head(1).collect()["row"]
        return first[0] + (self.origin.file is not None) if len(first) else None

    def as_polars(self) -> pl.LazyFrame:
        """The Polars frame that this was made from."""
        frame: pl.LazyFrame = self._frame.to_native()
        return frame.select(pl.col(plain).alias(name) for name, plain in self._plain.items())

    def count(self, query: CountQuery) -> Counted:
        """Bin and count with one group-by."""
        with self._reading():
            return self._count(query)

    def _count(self, query: CountQuery) -> Counted:
        import narwhals.stable.v2 as nw

        keys = query.keys
        self._declare([name for name in keys if name not in query.bins])
        wanted = keys if query.weights is None else {**keys, query.weights: CASES}
        named = {key: name for name, key in wanted.items()} | dict(query.sampling)
        frame = self._frame.select(**{key: nw.col(self._plain[n]) for key, n in named.items()})
        schema = frame.collect_schema()
        for key, name in named.items():
            check_scalar(name, schema[key])
        numeric = [key for name, key in wanted.items() if name in query.bins or key == CASES]
        dated = [key for key in numeric if key != CASES and schema[key] in (nw.Date, nw.Datetime)]
        numeric = [key for key in numeric if key not in dated]
        renames = {name: by_code for name in query.bins if (by_code := number_renames(self, name))}
        if (
            self.text_format.na_values
            or not all(schema[key].is_numeric() for key in numeric)
            or any(keys[name] in dated for name in renames)
        ):
            return self._count_text(frame, query)
        if numeric:
            frame = frame.with_columns(**{key: self._floats(key, schema[key]) for key in numeric})
        for name, by_code in renames.items():
            frame = self._with_renames(frame, name, keys[name], by_code, query.weights is not None)
        if query.weights is not None:
            cases = nw.col(CASES)
            fraction = nw.when(cases.is_null()).then(_NO_WEIGHT).otherwise(cases % 1)
            frame = frame.with_columns(fraction=fraction)
        bins = {}
        if query.bins:
            if query.weights is not None:
                self._check_weights(self.collect(frame.select(**_weight_summary())), query)
            bins = local.learn(frame, query)
            frame = local.with_bin_numbers(frame, bins, query)
        if query.weights is None:
            return Counted(self._count_rows(frame, query, CASES, [*keys.values()]), bins)
        counts = self._group(frame, query, _weight_summary())
        self._check_weights(counts, query)
        return Counted(counts.select(*keys.values(), pl.col("total").alias(CASES)), bins)

    def _with_renames(
        self, frame: Any, name: str, key: str, renames: Mapping[str, float | None], weighted: bool
    ) -> Any:
        """The frame with some codes of a column of doubles replaced, which is noted."""
        import narwhals.stable.v2 as nw

        codes, cases_by_code = _codes(renames), {}
        if codes:
            coded = frame.filter(nw.col(key).is_in(list(codes.values())))
            cases = nw.col(CASES).sum() if weighted else _rows()
            cases_by_code = dict(
                self.collect(_grouped(coded, [key], {"total": cases})).select(key, "total").rows()
            )
        report_number_renames(
            self, name, {old: cases_by_code.get(code, 0) for old, code in codes.items()}
        )
        return frame.with_columns(**{key: _renamed(nw.col(key), renames)})

    def _count_text(self, frame: Any, query: CountQuery) -> Counted:
        """Count numbers that are held as text by their spellings, and then read those here."""
        by = [key for key in frame.collect_schema().names() if key not in query.sampling]
        counts = self._count_rows(frame, query, "rows", by)
        cases = counts["rows"].cast(pl.Float64)
        if query.weights is not None:
            reader = NumberReader(self, query.weights, "a column of weights")
            cases *= reader.read_weights(counts[CASES])
        columns = {key: counts[key] for key in query.keys.values()}
        for name in query.bins:
            reader = RecodedNumbers(self, name, "a binned column")
            columns[query.keys[name]] = reader.read(columns[query.keys[name]], cases)
            reader.report()
        columns |= {key: counts[key] for key in (*query.sampling, SQUARES) if key in counts}
        counts = pl.DataFrame({**columns, CASES: cases})
        return local.count_frame(counts, query) if query.bins else Counted(counts)

    def _count_rows(self, frame: Any, query: CountQuery, rows: str, by: list[str]) -> pl.DataFrame:
        """The rows of each combination of `by` in each cluster, and their sums of weights."""
        import narwhals.stable.v2 as nw

        sums, sampling = {rows: _rows()}, query.sampling
        if WEIGHT not in sampling or not (dtype := frame.collect_schema()[WEIGHT]).is_numeric():
            counts = self._group(frame, query, sums, [*by, *sampling])
            return counts.with_columns(
                **design_values(self, sampling, counts.to_dict(), counts[rows])
            )
        markers, weight = dict.fromkeys(self.text_format.na_values), nw.col(WEIGHT)
        frame = frame.with_columns(**{WEIGHT: _renamed(self._floats(WEIGHT, dtype), markers)})
        valid = is_weight(weight).fill_null(False)
        frame = frame.with_columns(
            **{
                SQUARES: weight * weight,
                WEIGHTLESS: (weight == 0).fill_null(False),
                "bad": (~valid).cast(nw.Int32),
            }
        )
        sums |= {key: nw.col(key).sum() for key in (WEIGHT, SQUARES, "bad")}
        counts = self._group(
            frame, query, sums, [*by, WEIGHTLESS, *(k for k in sampling if k != WEIGHT)]
        )
        if counts["bad"].sum():
            bad = self.collect(frame.filter(~valid).select(WEIGHT).head(1)).item()
            refuse_survey_weight(self, sampling[WEIGHT], bad, np.nan if bad is None else bad)
        return counts.drop("bad")

    def _group(
        self, frame: Any, query: CountQuery, sums: dict[str, Any], by: Sequence[str] = ()
    ) -> pl.DataFrame:
        """Run the group-by, and refuse a result with too many cells."""
        if self.implementation.is_polars() and query.columns:
            _probe_levels(frame.to_native(), query)
        grouped = _grouped(frame, by or list(query.keys.values()), sums)
        counts = self.collect(grouped.head(local.MAX_OCCUPIED_CELLS + 1))
        local.check_counts(counts, query)
        return counts.with_columns(pl.col(name).cast(pl.Float64) for name in sums)

    def _check_weights(self, summary: pl.DataFrame, query: CountQuery) -> None:
        name = query.weights or ""
        if (summary["fraction"] == _NO_WEIGHT).any():
            refuse_weight(self, name, None, np.nan)
        least: Any = summary["least"].min()
        if least is not None and least < 0:
            refuse_weight(self, name, int(least) if least % 1 == 0 else least, least)
        if summary["total"].is_infinite().any():
            refuse_weight(self, name, np.inf, np.inf)
        if (summary["fraction"] > 0).any():
            self.unit = "weights"

    def _declare(self, names: Sequence[str]) -> None:
        """Record the order of those of these columns whose type has one."""
        import narwhals.stable.v2 as nw

        for name in names:
            column = self._frame.select(self._plain[name])
            declared: Any = None
            if self.is_dask:
                series = column.to_native()[self._plain[name]]
                if getattr(series.dtype, "ordered", False):
                    declared = declared_levels(series.cat.as_known())
            elif isinstance(dtype := column.collect_schema().dtypes()[0], nw.Enum):
                declared = list(dtype.categories)
            if declared is not None:
                self.declared[name] = declared

    def collect(self, frame: Any) -> pl.DataFrame:
        """Run a query on this source's frame, and fetch what it gives."""
        return collected(frame)

    def _reading(self) -> AbstractContextManager[None]:
        return collect_errors(self.origin.file and file_title(self.origin.file))


def _grouped(frame: Any, by: Sequence[str], sums: Mapping[str, Any]) -> Any:
    import narwhals.stable.v2 as nw

    return frame.with_columns(one=nw.lit(1, nw.Int64)).group_by(*by).agg(**sums)


def _rows() -> Any:
    """The number of rows in a group of `_grouped`. Polars' own count stops at 2**32."""
    import narwhals.stable.v2 as nw

    return nw.col("one").sum()


def _doubles(values: pl.Series) -> pl.Series:
    """Turn fetched numbers into doubles, as `EngineSource._floats` does."""
    exact = values.cast(pl.String) if values.dtype == pl.Float32 else values
    return exact.cast(pl.Float64).fill_nan(None)


def _codes(renames: Mapping[str, float | None]) -> dict[str, float]:
    """The codes that a column of numbers can hold."""
    return {old: float(key) for old in renames if isinstance(key := level_key(old), Decimal)}


def _renamed(values: Any, renames: Mapping[str, float | None]) -> Any:
    """An expression of doubles, with some replaced by others or by null."""
    return replaced(values, [([code], renames[old]) for old, code in _codes(renames).items()])


def replaced(column: Any, groups: Sequence[tuple[list[Any], Any]]) -> Any:
    """An expression in which each group of values gives way to its new value, or to null for None.

    The tests form a balanced tree, since a chain of hundreds is too deep for an engine to plan.
    """
    import narwhals.stable.v2 as nw

    def among(chosen: Sequence[tuple[list[Any], Any]]) -> Any:
        return column.is_in([value for old, _ in chosen for value in old]).fill_null(False)

    def new_value(chosen: Sequence[tuple[list[Any], Any]]) -> Any:
        if len(chosen) == 1:
            return nw.lit(chosen[0][1])
        first, second = chosen[: len(chosen) // 2], chosen[len(chosen) // 2 :]
        return nw.when(among(first)).then(new_value(first)).otherwise(new_value(second))

    dropped = [group for group in groups if group[1] is None]
    changed = [group for group in groups if group[1] is not None]
    kept = nw.when(~among(dropped)).then(column) if dropped else column
    return nw.when(among(changed)).then(new_value(changed)).otherwise(kept) if changed else kept


def _weight_summary() -> dict[str, Any]:
    """Make the aggregates that `_check_weights` reads."""
    import narwhals.stable.v2 as nw

    cases = nw.col(CASES)
    return {"total": cases.sum(), "least": cases.min(), "fraction": nw.col("fraction").max()}


def _probe_levels(frame: pl.LazyFrame, query: CountQuery) -> None:
    """Refuse a column of too many values before Polars groups it in this process's memory."""
    head = frame.select(*query.keys.values()).head(_PROBE_ROWS).collect(engine="streaming")
    for name, key in query.keys.items():
        if head[key].n_unique() > 0.75 * _PROBE_ROWS:
            estimate = frame.select(pl.col(key).hash().approx_n_unique())
            check_level_count(name, int(0.9 * estimate.collect(engine="streaming").item()))


def is_dask(frame: Any) -> bool:
    """Whether a Narwhals frame is Dask's, which a plugin may serve."""
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(frame.to_native(), dask.DataFrame)


def given_names(frame: Any) -> list[Any]:
    """A Narwhals frame's column names. Its schema would hide those that are repeated."""
    if is_dask(frame) or frame.implementation.is_spark_like():
        return list(frame.to_native().columns)
    return list(frame.collect_schema().names())


def with_plain_columns(frame: Any, plain: list[str]) -> Any:
    """The native frame, with its columns renamed by position and of types that can be counted."""
    native, engine = frame.to_native(), frame.implementation
    if engine.is_polars():
        return native.select(pl.nth(at).alias(name) for at, name in enumerate(plain))
    if is_dask(frame):
        native = native.copy()
        native.columns = plain
        return _with_plain_floats(native)
    if engine.is_spark_like():
        return _with_known_zone(_without_collations(native.toDF(*plain)))
    if engine.is_duckdb():
        casts = (_DUCKDB_CASTS.get(str(kind), "") for kind in native.types)
        return native.project(
            ", ".join(f"#{at + 1}{cast} AS {plain[at]}" for at, cast in enumerate(casts))
        )
    return frame.rename(dict(zip(given_names(frame), plain, strict=True))).to_native()


def collected(frame: Any) -> pl.DataFrame:
    """The rows of a Narwhals lazy frame."""
    rows: pl.DataFrame
    if frame.implementation.is_polars():
        rows = frame.to_native().collect(engine="streaming")
        return rows
    if is_dask(frame):
        columns = frame.to_native().compute().items()
        return pl.DataFrame({name: to_series(column) for name, column in columns})
    rows = frame.collect(backend="polars").to_native()
    if frame.implementation.is_spark_like():
        # Spark hands moments over in UTC, but takes their hours in its session's zone.
        return rows.with_columns(
            pl.col(name).dt.convert_time_zone(_session_zone(frame.to_native()))
            for name, dtype in rows.schema.items()
            if getattr(dtype, "time_zone", None)
        )
    return pl.DataFrame([_with_infinite_dates_as_text(column) for column in rows])


def starts_of_partitions(frame: Any, most: int) -> tuple[list[pl.Series], bool]:
    """The first rows of every partition of a Dask frame, and whether they are all."""
    import dask
    import pandas as pd

    each = most // frame.npartitions + 1
    parts = dask.compute(*(part.head(each + 1) for part in frame.to_delayed()))  # type: ignore
    columns = [to_series(column) for _, column in pd.concat(parts).items()]
    return columns, max(map(len, parts)) <= each


def summed_in_tree(parts: list[Any], add: Callable[[Any, Any], Any], at_once: int) -> Any:
    """Compute the sum of Dask's delayed parts. No task holds more than `at_once` of them."""
    from dask.delayed import delayed

    while len(parts) > 1:
        groups = (parts[at : at + at_once] for at in range(0, len(parts), at_once))
        parts = [delayed(reduce)(add, group) for group in groups]
    return parts[0].compute()


def _with_plain_floats(frame: Any) -> Any:
    """A Dask frame whose floats are NumPy's, with one kind of missing value and one zero.

    Its group-by fails on keys that mix NaN with null or 0 with -0, and Arrow widens a single
    float before it writes it as text.
    """
    floats = {
        name: frame[name].astype(getattr(dtype, "numpy_dtype", dtype)) + 0
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "f"
    }
    return frame.assign(**floats) if floats else frame


def _without_collations(frame: Any) -> Any:
    """A Spark frame whose text compares letter for letter, as that of any other source does."""
    collated = {
        name: re.sub(r" collate \w+", "", kind)
        for name, kind in frame.dtypes
        if " collate " in kind
    }
    return frame.withColumns({name: frame[name].cast(kind) for name, kind in collated.items()})


def _session_zone(frame: Any) -> str:
    return str(frame.sparkSession.conf.get("spark.sql.session.timeZone"))


def _with_known_zone(frame: Any) -> Any:
    """A Spark frame. In a zone that Polars lacks, such as +05:30, moments become clock times."""
    moments = [name for name, kind in frame.dtypes if kind == "timestamp"]
    try:
        if moments:
            pl.Series([datetime(2000, 1, 1)]).dt.convert_time_zone(_session_zone(frame))
    except pl.exceptions.PolarsError:
        return frame.withColumns({name: frame[name].cast("timestamp_ntz") for name in moments})
    return frame


def _with_infinite_dates_as_text(column: pl.Series) -> pl.Series:
    """Turn dates into text if any is DuckDB's `infinity`, which Python cannot hold."""
    if column.dtype not in (pl.Date, pl.Datetime):
        return column
    days = column.to_physical() / _UNITS_A_DAY.get(getattr(column.dtype, "time_unit", ""), 1)
    early, late = days < _DAYS[0], days > _DAYS[1] + 1
    if not (early | late).any():
        return column
    finite = pl.select(pl.when(~(early | late)).then(column)).to_series().dt.to_string("iso:strict")
    ends = pl.when(early).then(pl.lit("-infinity")).when(late).then(pl.lit("infinity"))
    return pl.select(ends.otherwise(finite).alias(column.name)).to_series()
