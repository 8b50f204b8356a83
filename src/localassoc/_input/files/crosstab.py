"""A ready cross-table, turned into one row per cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from localassoc._arrays import Floats
from localassoc._errors import InputError
from localassoc._input.columns import distinct_names
from localassoc._input.files.layout import unnamed
from localassoc._input.labels import SPACES, is_text
from localassoc._input.numbers import NumberReader, refuse_weight
from localassoc._input.source import MemorySource, Source, TextFormat, file_title
from localassoc._table import to_level
from localassoc._table.totals import TOTAL
from localassoc._text import plural

# These are totals only if the numbers agree.
_MAYBE_TOTAL = re.compile(r"all|overall|n|column \d+|", re.IGNORECASE)


def melt_crosstab(wide: Source) -> Source:
    """Row labels in the first column, column labels in the header, and perhaps totals."""
    title = file_title(wide.origin.file or "")
    columns = wide.load(wide.names)
    if len(wide.names) < 2 or not len(columns[wide.names[0]]):
        raise InputError(
            f"{title} is not a cross-table, which has labels in its first column and counts in the "
            f"others. {' '.join(wide.column_hints())}".strip()
        )
    corner, *across = wide.names
    down = [
        "" if (level := to_level(v)) is None else str(level).strip(SPACES) for v in columns[corner]
    ]
    counts = np.stack([_counts(wide, name, columns[name]) for name in across], axis=1)
    if blanks := int(np.isnan(counts).sum()):
        wide.remarks.notes.append(f"{plural(blanks, 'empty cell')} of {title} counted as 0.")
    counts = np.nan_to_num(counts)
    down, counts = _without_totals(wide, "row", down, counts)
    across, transposed = _without_totals(wide, "column", across, counts.T)
    _refuse_repeats(title, down, across)
    names = distinct_names([*_variables(corner), "count"])
    long = [
        pl.Series([label or None for label in down for _ in across], dtype=pl.String),
        pl.Series(list(across) * len(down), dtype=pl.String),
        pl.Series(transposed.T.ravel()),
    ]
    if (long[2] % 1 == 0).all() and long[2].sum() < 2**53:
        long[2] = long[2].cast(pl.Int64)
    source = MemorySource(names, long.__getitem__, None)
    source.origin, source.remarks = replace(wide.origin, count_column=names[2]), wide.remarks
    # A label that was typed into a table is a level, unless the user says that it means missing.
    missing = tuple(wide.origin.read_options.get("na_values", ()))
    source.text_format = TextFormat(na_values=missing)
    for name, labels in zip(names, (down, across), strict=False):
        source.declared[name] = [label for label in labels if label and label not in missing]
    return source


def _variables(corner: str) -> list[str]:
    """A corner such as `Hair \\ Eye` names both variables."""
    both = [part.strip() for part in re.split(r"[\\/]", corner)]
    if len(both) == 2 and all(both):
        return both
    return ["row" if corner == unnamed(0) else corner, "column"]


def _counts(wide: Source, name: str, column: pl.Series) -> Floats:
    counts = NumberReader(wide, name, "a cross-table").read(column)
    if counts.dtype != pl.Float64:
        raise InputError(f"Column {name!r} holds dates, but a cross-table holds counts.")
    values = counts.to_numpy()
    # An empty cell is how a pivot table shows 0, but NA is a count that nobody knows.
    written = column.cast(pl.String).str.strip_chars(SPACES).fill_null("") != ""
    unknown = np.isnan(values) & written.to_numpy() & is_text(column.dtype)
    for at in np.flatnonzero(unknown | (values < 0) | np.isinf(values)):
        refuse_weight(wide, name, column[int(at)], values[at])
    return values


def _without_totals(
    wide: Source, side: str, labels: list[str], counts: Floats
) -> tuple[list[str], Floats]:
    for at, label in enumerate(labels):
        named = TOTAL.fullmatch(label)
        if len(labels) < 3 or not (named or at in (0, len(labels) - 1)):
            continue
        rest = np.delete(counts, at, axis=0)
        # Weighted tables are printed rounded, so their totals can be a little off.
        slack = 0.5 * len(labels) if named else 0
        agrees = np.isclose(counts[at], rest.sum(axis=0), rtol=1e-9, atol=slack)
        if named:
            agrees |= counts[at] == 0
        if agrees.all() and (named or _MAYBE_TOTAL.fullmatch(label)):
            note = f"The {side} of totals, {label!r}, was left out."
            if ((counts[at] > 0) & ~np.isclose(counts[at], rest.sum(axis=0))).any():
                wide.remarks.warnings.append(
                    f"{note} It is not quite the sum of the others; check them."
                )
            else:
                wide.remarks.notes.append(note)
            return labels[:at] + labels[at + 1 :], rest
        if named:
            wrong = np.flatnonzero(~agrees)[0]
            raise InputError(
                f"The {side} {label!r} of the cross-table has {counts[at, wrong]:.15g} where the "
                f"others add up to {rest[:, wrong].sum():.15g}. Correct the counts, or remove the "
                "totals."
            )
        if agrees.all():
            wide.remarks.warnings.append(
                f"The {side} {label!r} is the sum of the others, but was counted as a level. If it "
                "holds totals, remove it or call it 'Total'."
            )
    return labels, counts


def _refuse_repeats(title: str, down: Sequence[str], across: Sequence[str]) -> None:
    renamed = [
        name[:-4] for name in across if name.endswith(" (2)") and f"{name[:-4]} (1)" in across
    ]
    repeats = [label for label, times in Counter(down).items() if times > 1 and label] + renamed
    if repeats:
        raise InputError(
            f"The cross-table in {title} has the label {repeats[0]!r} more than once. Add the "
            "repeats up or rename one; if the file has one row per case, leave out crosstab."
        )
