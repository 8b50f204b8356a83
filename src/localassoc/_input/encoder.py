"""Every usable column as small codes, for a search, and why the others are not usable."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._errors import InputError, quoted
from localassoc._input.coded import Coded, Layout
from localassoc._input.files import File
from localassoc._input.hints import named_as_counts, weights_hint
from localassoc._input.labels import Labels
from localassoc._input.prepare import Prepared, prepare
from localassoc._input.rare_levels import OTHER
from localassoc._input.rows import Rows
from localassoc._input.tabulate import count_table
from localassoc._table import Bins, Level, Origin, Table, Unit

DEFAULT_BINS = "quantile:4"
# A numeric column with no more values than this is a scale or a code, and is not binned.
_FEW_VALUES = 10
_ID_NAME = re.compile(r"(?i:(^|[\W_])id($|[\W_]))|[a-z]I[dD]$")
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d")
_ID = "looks like an ID"
_EXAMPLES = 20_000


@dataclass(frozen=True)
class Encoded:
    """One column. A row's code is its position in `levels`, or `len(levels)` if it is missing."""

    levels: tuple[Level, ...]
    ordered: bool
    bins: Bins | None
    # The same rows in every column: the numbers that were binned, or else codes. NaN is missing.
    examples: Floats
    ordinal: bool = False
    # Its levels as they were declared or cut, with those that no case has.
    declared: tuple[Level, ...] = ()

    @property
    def merged(self) -> bool:
        """Whether one level stands for many rare ones."""
        return OTHER in self.levels


@dataclass
class Encoding:
    """The columns of a screen."""

    _weights: Floats | None
    unit: Unit
    origin: Origin
    columns: dict[str, Encoded] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    _codes: dict[str, Counts] = field(default_factory=dict)

    @property
    def n(self) -> int:
        """The number of cases, missing values or not."""
        if self._weights is None:
            return len(next(iter(self._codes.values())))
        return int(self._weights.sum())

    def batches(self, names: Sequence[str]) -> Iterator[Coded]:
        """The rows of these columns."""
        yield Coded({name: self._codes[name] for name in names}, self._weights)

    def tables(
        self, combinations: Sequence[Sequence[str]], *, with_missing: bool = False
    ) -> list[Any]:
        """The dense table of each combination of columns, all in one pass over the rows.

        They hold whole counts, or for weights their sums. With `with_missing`, each axis has one
        more place, for the cases that lack that column.
        """
        sizes = {name: len(column.levels) + 1 for name, column in self.columns.items()}
        layout = Layout.of(combinations, sizes)
        cells = layout.count(self.batches(layout.names))
        return layout.tables(
            cells.astype(np.int64) if self.unit == "cases" else cells, with_missing
        )

    def count(self, names: Sequence[str]) -> Ints:
        """The table of one combination, over the cases that have all of its columns."""
        table: Ints = self.tables([names])[0]
        return table

    def add(
        self,
        name: str,
        column: Labels,
        bins: Bins | None,
        max_levels: int | None,
        missing_level: bool,
        values: Floats | None = None,
    ) -> None:
        """Keep a column, or record why it is skipped. A `missing_level` is last and stays apart."""
        levels = list(column.levels[: -1 if missing_level else None])
        codes = np.where(column.codes < 0, len(levels), column.codes)
        cases = np.bincount(codes, self._weights, len(levels) + 1)
        missing_level = missing_level and cases[-1] > 0
        present = cases[:-1]
        kept = np.flatnonzero(present)
        reason = None
        if max_levels is None:
            max_levels = len(kept)
        elif len(kept) + missing_level < 2:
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
        self._codes[name] = codes = narrow[codes]
        rows = np.arange(len(codes)) if self._weights is None else np.flatnonzero(self._weights)
        rows = rows[:: 1 + len(rows) // _EXAMPLES]
        if values is None:
            examples = np.where(codes[rows] < len(levels), codes[rows], np.nan)
        else:
            examples = values[rows]
        self.columns[name] = Encoded(
            tuple(levels), column.ordered, bins, examples, column.ordinal, column.levels
        )


def encode_columns(
    data: Any,
    columns: Any,
    options: Mapping[str, Any],
    max_levels: int,
    as_is: Collection[str] = (),
    natural: bool = False,
) -> Encoding:
    """The columns, in memory. Numeric ones are cut at their quartiles, unless they have bins.

    `options` and `natural` are as for `prepare`. Past `max_levels`, the rarest levels are merged.
    The columns in `as_is` are never skipped or merged, and binned only on request.
    """
    if isinstance(data, Table) or (isinstance(data, File) and data.options["crosstab"]):
        table = count_table(data, columns, {**options, "missing": "drop"}, natural=natural)
        return _encode_table(table, max_levels, as_is)
    return _encode_rows(prepare(data, columns, options, natural=natural), max_levels, as_is)


def _encode_table(table: Table, max_levels: int, as_is: Collection[str]) -> Encoding:
    """The occupied cells stand in for weighted rows."""
    weights, notes = table.values.astype(np.float64), list(table.notes)
    encoding = Encoding(
        weights, table.unit, table.origin, notes=notes, warnings=table.warnings, titles=table.titles
    )
    for axis, name in enumerate(table.columns):
        column = Labels(
            table.levels[axis], table.codes[:, axis], name in table.ordered, name in table.ordinal
        )
        encoding.add(
            name,
            column,
            table.bins.get(name),
            None if name in as_is else max_levels,
            missing_level=False,
        )
    return encoding


def _encode_rows(prepared: Prepared, max_levels: int, as_is: Collection[str]) -> Encoding:
    specs = prepared.query.bins
    for name, spec in specs.items():
        if str(spec).startswith("mdl") or (isinstance(spec, Bins) and spec.supervised):
            raise InputError(
                f"A screen cannot use bins that are chosen by looking at other columns. Give "
                f"{name!r} unsupervised ones, such as {DEFAULT_BINS!r}."
            )
    rows = prepared.load()
    encoding = Encoding(rows.weights, rows.unit, prepared.origin, titles=prepared.titles)
    automatic = {}
    for name in rows.columns:
        try:
            read = _read(
                rows, name, specs.get(name), None if name in as_is else max_levels, encoding.notes
            )
        except InputError as error:
            if name in specs or name in as_is:
                raise
            read = f"cannot be read. {str(error).removesuffix('.')}"
        if isinstance(read, str):
            encoding.skipped[name] = read
            continue
        column, bins, values = read
        if bins and name not in specs:
            automatic[name] = DEFAULT_BINS
        column = rows.handle_missing(name, column)
        most = None if name in as_is else max_levels
        encoding.add(name, column, bins, most, column.levels[-1:] == (None,), values)
    if automatic:
        encoding.notes.append(f"Numeric columns are cut at their quartiles: {quoted(automatic)}.")
    if rows.weights is None:
        counts = filter(rows.is_numeric, named_as_counts(rows.columns))
        prepared.source.remarks.warnings += map(weights_hint, counts)
    notes, encoding.warnings = rows.remarks()
    encoding.notes += _merge_na_notes(notes)
    encoding.origin = prepared.origin.with_options(bins={**prepared.origin.bins, **automatic})
    return encoding


def _read(
    rows: Rows, name: str, spec: Any, max_levels: int | None, notes: list[str]
) -> tuple[Labels, Bins | None, Floats | None] | str:
    """A column's levels, with its bins and numbers if it is cut; or why it is skipped."""
    if spec:
        values, kind = rows.numbers(name)
    elif max_levels and rows.is_numeric(name):
        try:
            values, kind = rows.numbers(name)
        except InputError:
            # A few values serve as labels, whatever numbers or dates they stand for.
            if len(rows.labels(name).levels) > _FEW_VALUES:
                raise
        else:
            if _is_continuous(values):
                if kind == "number" and _is_row_id(name, values, rows.weights):
                    return _ID
                spec = DEFAULT_BINS
    if spec:
        column, bins = rows.cut(name, values, kind, spec)
        if outside := np.count_nonzero(rows.outside[name]):
            notes.append(
                f"{outside:,} rows of {name!r} are outside its bins, and count as missing."
            )
        return column, bins, values
    column = rows.labels(name)
    if max_levels and (stray := _stray_text(column.levels)):
        mixed = f"holds numbers and text such as {stray!r}"
        advice = "If that means missing, list it in read(..., na_values=) (--na)"
        if len(column.levels) > max_levels:
            return f"{mixed}. {advice}"
        notes.append(f"{name!r} {mixed}, so it is not cut into bins. {advice}.")
    return column, None, None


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
