"""Lazy frames, which bin and count inside their own engine: Polars, DuckDB, Dask and Spark."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import polars as pl

from localassoc._input import counting
from localassoc._input.columns import distinct_names
from localassoc._input.counting import CASES, Counted, CountQuery
from localassoc._input.frames import declared_levels, to_series
from localassoc._input.labels import check_level_count, check_scalar
from localassoc._input.lazy_frames import collect_errors
from localassoc._input.numbers import NumberReader, refuse_weight
from localassoc._input.source import Batch, Source, file_title

_PROBE_ROWS = 20_000
# Stands for the fractional part of a missing weight, so that one maximum finds either.
_NO_WEIGHT = 2.0


class EngineSource(Source):
    """A Narwhals lazy frame. Only counts leave the engine, unless rows are asked for."""

    def __init__(self, frame: Any) -> None:
        import narwhals.stable.v2 as nw

        native, engine = frame.to_native(), frame.implementation
        dask = sys.modules.get("dask.dataframe")
        self._polars = engine.is_polars()
        self._dask = dask is not None and isinstance(native, dask.DataFrame)
        given = list(native.columns) if self._dask else frame.collect_schema().names()
        super().__init__(distinct_names(given))
        # Engines read stars, dots and carets in a name as syntax, so columns go by position.
        plain = [f"c{position}" for position in range(len(given))]
        self._plain = dict(zip(self.names, plain, strict=True))
        if self._polars:
            native = native.select(pl.nth(at).alias(name) for at, name in enumerate(plain))
        elif self._dask:
            native = native.copy()
            native.columns = plain
        elif engine.is_spark_like():
            native = native.toDF(*plain)
        elif engine.is_duckdb():
            native = native.project(", ".join(f"#{at + 1} AS {c}" for at, c in enumerate(plain)))
        else:
            native = frame.rename(dict(zip(given, plain, strict=True)))
        self._frame: Any = nw.from_native(native)

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        with self._reading():
            self._declare(names)
            frame = self._collect(self._frame.select(*(self._plain[name] for name in names)))
        yield Batch(dict(zip(names, frame.get_columns(), strict=True)), range(len(frame)))

    def find(self, name: str, value: Any) -> int | None:
        if not self._polars:
            return None
        column = pl.col(self._plain[name])
        rows = self._frame.to_native().select(column).with_row_index("row")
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
        frame = self._frame.select(**{key: nw.col(self._plain[n]) for n, key in wanted.items()})
        schema = frame.collect_schema()
        for name, key in wanted.items():
            check_scalar(name, schema[key])
        numeric = [key for name, key in wanted.items() if name in query.bins or key == CASES]
        dated = [key for key in numeric if key != CASES and schema[key] in (nw.Date, nw.Datetime)]
        numeric = [key for key in numeric if key not in dated]
        if self.text_format.na_values or not all(schema[key].is_numeric() for key in numeric):
            return self._count_text(frame, query)
        for key in numeric:
            column = nw.col(key)
            if schema[key] == nw.Float32:
                # Through text, so that a stored 0.7 falls on the same side of an edge at 0.7.
                column = nw.when(~column.is_null()).then(column.cast(nw.String))
            frame = frame.with_columns(column.cast(nw.Float64).alias(key))
            if not self._dask:
                frame = frame.with_columns(nw.col(key).fill_nan(None))
        if query.weights is not None:
            cases = nw.col(CASES)
            fraction = nw.when(cases.is_null()).then(_NO_WEIGHT).otherwise(cases % 1)
            frame = frame.with_columns(fraction=fraction)
        bins = {}
        if query.bins:
            if query.weights is not None:
                self._check_weights(self._collect(frame.select(**_weight_summary())), query)
            bins = counting.learn(frame, query)
            frame = counting.with_bin_numbers(frame, bins, query)
        if query.weights is None:
            return Counted(self._group(frame, query, {CASES: nw.len()}), bins)
        counts = self._group(frame, query, _weight_summary())
        self._check_weights(counts, query)
        return Counted(counts.select(*keys.values(), pl.col("total").alias(CASES)), bins)

    def _count_text(self, frame: Any, query: CountQuery) -> Counted:
        """Numbers held as text are counted as they are spelled, and then read here."""
        import narwhals.stable.v2 as nw

        counts = self._group(frame, query, {"rows": nw.len()}, frame.collect_schema().names())
        cases = counts["rows"].cast(pl.Float64)
        if query.weights is not None:
            reader = NumberReader(self, query.weights, "a column of weights")
            cases *= reader.read_weights(counts[CASES])
        columns = {key: counts[key] for key in query.keys.values()}
        for name in query.bins:
            reader = NumberReader(self, name, "a binned column")
            columns[query.keys[name]] = reader.read(columns[query.keys[name]], cases)
            reader.report()
        counts = pl.DataFrame({**columns, CASES: cases})
        return counting.count_frame(counts, query) if query.bins else Counted(counts)

    def _group(
        self, frame: Any, query: CountQuery, sums: dict[str, Any], by: Sequence[str] = ()
    ) -> pl.DataFrame:
        if self._polars:
            _probe_levels(frame.to_native(), query)
        grouped = frame.group_by(*(by or query.keys.values())).agg(**sums)
        counts = self._collect(grouped.head(counting.MAX_OCCUPIED_CELLS + 1))
        counting.check_counts(counts, query)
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
        import narwhals.stable.v2 as nw

        for name in names:
            column = self._frame.select(self._plain[name])
            declared: Any = None
            if self._dask:
                series = column.to_native()[self._plain[name]]
                if getattr(series.dtype, "ordered", False):
                    declared = declared_levels(series.cat.as_known())
            elif isinstance(dtype := column.collect_schema().dtypes()[0], nw.Enum):
                declared = list(dtype.categories)
            if declared is not None:
                self.declared[name] = declared

    def _collect(self, frame: Any) -> pl.DataFrame:
        collected: pl.DataFrame
        if self._polars:
            collected = frame.to_native().collect(engine="streaming")
        elif self._dask:
            columns = frame.to_native().compute().items()
            collected = pl.DataFrame({name: to_series(column) for name, column in columns})
        else:
            collected = frame.collect(backend="polars").to_native()
        return collected

    def _reading(self) -> AbstractContextManager[None]:
        return collect_errors(self.origin.file and file_title(self.origin.file))


def _weight_summary() -> dict[str, Any]:
    import narwhals.stable.v2 as nw

    cases = nw.col(CASES)
    return {"total": cases.sum(), "least": cases.min(), "fraction": nw.col("fraction").max()}


def _probe_levels(frame: pl.LazyFrame, query: CountQuery) -> None:
    """Polars groups in this process's memory, so look for an ID column before it starts."""
    head = frame.select(*query.keys.values()).head(_PROBE_ROWS).collect(engine="streaming")
    for name, key in query.keys.items():
        if head[key].n_unique() > 0.75 * _PROBE_ROWS:
            estimate = frame.select(pl.col(key).hash().approx_n_unique())
            check_level_count(name, int(0.9 * estimate.collect(engine="streaming").item()))
