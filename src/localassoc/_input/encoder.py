"""Every usable column as small codes, for a search, and why the others are not usable."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._errors import InputError, quoted
from localassoc._input.files import File
from localassoc._input.hints import named_as_counts, weights_hint
from localassoc._input.labels import Labels
from localassoc._input.prepare import Prepared, prepare
from localassoc._input.rare_levels import OTHER
from localassoc._input.tabulate import count_table
from localassoc._table import Bins, Level, Origin, Table, Unit

DEFAULT_BINS = "quantile:4"
# A numeric column with no more values than this is a scale or a code, and is not binned.
_FEW_VALUES = 10
_ID_NAME = re.compile(r"(?i:(^|[\W_])id($|[\W_]))|[a-z]I[dD]$")
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d")
_ID = "looks like an ID"


@dataclass(frozen=True)
class Encoded:
    """One column: each row's position in `levels`, or `len(levels)` where it is missing."""

    levels: tuple[Level, ...]
    codes: Counts
    ordered: bool
    bins: Bins | None


@dataclass
class Encoding:
    """The columns of a screen."""

    weights: Floats | None
    unit: Unit
    origin: Origin
    columns: dict[str, Encoded] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """The number of cases, missing values or not."""
        if self.weights is None:
            return len(next(iter(self.columns.values())).codes)
        return int(self.weights.sum())

    def count(self, names: Sequence[str]) -> Ints:
        """The dense table of these columns, over the cases that have all of them."""
        columns = [self.columns[name] for name in names]
        shape = [len(column.levels) + 1 for column in columns]
        size = int(np.prod(shape))
        keys = columns[0].codes.astype(np.min_scalar_type(size))
        for column, length in zip(columns[1:], shape[1:], strict=True):
            keys *= length
            keys += column.codes
        counts = np.bincount(keys, self.weights, size).reshape(shape)
        return counts[(slice(-1),) * len(shape)].astype(np.int64)

    def add(
        self, name: str, column: Labels, bins: Bins | None, max_levels: int, missing_level: bool
    ) -> None:
        """Keep a column, or record why it is skipped. A `missing_level` is last and stays apart."""
        levels = list(column.levels[: -1 if missing_level else None])
        codes = np.where(column.codes < 0, len(levels), column.codes)
        cases = np.bincount(codes, self.weights, len(levels) + 1)
        missing_level = missing_level and cases[-1] > 0
        present = cases[:-1]
        kept = np.flatnonzero(present)
        reason = None
        if len(kept) + missing_level < 2:
            reason = "has only one value" if len(kept) else "is empty"
        elif bins is None and len(kept) > _FEW_VALUES:
            reason = _too_many(name, present[kept], max_levels)
        if reason:
            self.skipped[name] = reason
            return
        lookup = np.full(len(levels) + 1, -1)
        if len(kept) > max_levels and bins is None:
            lookup[kept] = max_levels - 1
            rare = len(kept) - max_levels + 1
            # A level that is already called "(other)" is pooled too.
            common = [at for at in np.argsort(-present, kind="stable") if levels[at] != OTHER]
            kept = np.sort(common[: max_levels - 1])
            self.notes.append(f"The {rare:,} rarest levels of {name!r} are merged as {OTHER}.")
            levels = [*(levels[at] for at in kept), OTHER]
        else:
            levels = [levels[at] for at in kept]
        lookup[kept] = np.arange(len(kept))
        lookup[lookup < 0] = len(levels)
        if missing_level:
            levels.append(None)
        narrow = lookup.astype(np.min_scalar_type(len(levels)))
        self.columns[name] = Encoded(tuple(levels), narrow[codes], column.ordered, bins)


def encode_columns(
    data: Any, columns: Any, options: Mapping[str, Any], max_levels: int
) -> Encoding:
    """The columns, in memory. Numeric ones are cut at their quartiles, unless they have bins.

    `options` are as for `prepare`. A column with more than `max_levels` has its rarest merged.
    """
    if isinstance(data, Table) or (isinstance(data, File) and data.options["crosstab"]):
        table = count_table(data, columns, {**options, "missing": "drop"})
        return _encode_table(table, max_levels)
    return _encode_rows(prepare(data, columns, options), max_levels)


def _encode_table(table: Table, max_levels: int) -> Encoding:
    """The occupied cells stand in for weighted rows."""
    weights, notes = table.values.astype(np.float64), list(table.notes)
    encoding = Encoding(weights, table.unit, table.origin, notes=notes, warnings=table.warnings)
    for axis, name in enumerate(table.columns):
        column = Labels(table.levels[axis], table.codes[:, axis], name in table.ordered)
        encoding.add(name, column, table.bins.get(name), max_levels, missing_level=False)
    return encoding


def _encode_rows(prepared: Prepared, max_levels: int) -> Encoding:
    specs = prepared.query.bins
    for name, spec in specs.items():
        if str(spec).startswith("mdl") or (isinstance(spec, Bins) and spec.supervised):
            raise InputError(
                f"A screen cannot use bins that are chosen by looking at other columns. Give "
                f"{name!r} unsupervised ones, such as {DEFAULT_BINS!r}."
            )
    rows = prepared.load()
    encoding = Encoding(rows.weights, rows.unit, prepared.origin)
    automatic = {}
    for name in rows.columns:
        if name in specs or rows.is_numeric(name):
            values, kind = rows.numbers(name)
            if name not in specs and _is_continuous(values):
                if kind == "number" and _is_row_id(name, values, rows.weights):
                    encoding.skipped[name] = _ID
                    continue
                automatic[name] = DEFAULT_BINS
        if spec := specs.get(name, automatic.get(name)):
            column, bins = rows.cut(name, values, kind, spec)
            if outside := np.count_nonzero(rows.outside[name]):
                note = f"{outside:,} rows of {name!r} are outside its bins, and count as missing."
                encoding.notes.append(note)
        else:
            column, bins = rows.labels(name), None
            if stray := _stray_text(column.levels):
                mixed = f"holds numbers and text such as {stray!r}"
                advice = "If that means missing, list it in read(..., na_values=) (--na)"
                if len(column.levels) > max_levels:
                    encoding.skipped[name] = f"{mixed}. {advice}"
                    continue
                encoding.notes.append(f"{name!r} {mixed}, so it is not cut into bins. {advice}.")
        column = rows.handle_missing(name, column)
        encoding.add(name, column, bins, max_levels, column.levels[-1:] == (None,))
    if automatic:
        encoding.notes.append(f"Numeric columns are cut at their quartiles: {quoted(automatic)}.")
    if rows.weights is None:
        counts = filter(rows.is_numeric, named_as_counts(rows.columns))
        prepared.source.remarks.warnings += map(weights_hint, counts)
    notes, encoding.warnings = rows.remarks()
    encoding.notes += _merge_na_notes(notes)
    encoding.origin = prepared.origin.with_options(bins={**prepared.origin.bins, **automatic})
    return encoding


def _merge_na_notes(notes: Sequence[str]) -> list[str]:
    """The notes, with those on many columns' NAs as one."""
    on_na = [note for note in notes if note.startswith("'NA' in ")]
    if len(on_na) <= 3:
        return list(notes)
    others = f"'NA' was read as missing in {len(on_na) - 1:,} more columns."
    return [*(note for note in notes if note not in on_na), on_na[0], others]


def _stray_text(levels: tuple[Level, ...]) -> str | None:
    """A text among many labels that are otherwise numbers."""
    if len(levels) <= _FEW_VALUES:
        return None
    texts = [level for level in levels if isinstance(level, str) and not _NUMERAL.fullmatch(level)]
    return texts[0] if 0 < len(texts) <= len(levels) / 5 else None


def _is_continuous(values: Floats) -> bool:
    # The first rows nearly always settle it, which saves sorting the column.
    return any(
        len(np.unique(part[~np.isnan(part)])) > _FEW_VALUES for part in (values[:200], values)
    )


def _is_row_id(name: str, values: Floats, weights: Floats | None) -> bool:
    """Whether these are whole numbers that name the rows rather than measure anything."""
    values = values[np.isfinite(values)]
    if np.any(values[:100] % 1) or np.any(values % 1):
        return False
    if _ID_NAME.search(name):
        return True
    if weights is not None and weights.max() > 1:
        return False
    steps = np.diff(values)
    consecutive = np.ptp(values) < 1.1 * len(values) and len(np.unique(values)) == len(values)
    return bool(consecutive or (len(values) >= 100 and (steps > 0).all()))


def _too_many(name: str, cases: Counts, max_levels: int) -> str | None:
    """Why a column of many labels is not worth screening; None if its common ones are."""
    if len(cases) >= 0.9 * cases.sum():
        return f"{_ID} or free text"
    if len(cases) <= max_levels:
        return None
    if _ID_NAME.search(name):
        return _ID
    common = np.sort(cases)[-(max_levels - 1) :].sum()
    if len(cases) > cases.sum() / 2 or common < cases.sum() / 5:
        return f"has {len(cases):,} different values, like an ID or free text"
    return None
