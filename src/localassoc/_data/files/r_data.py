"""R's .rds and .RData files: data frames as cases, and tables as counts.

`rdata` parses the file. Its own conversion is not used, since that converts every object of a
workspace, by way of pandas, and fails on any one that it does not know.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from localassoc._core.advice import option
from localassoc._core.arrays import Counts
from localassoc._core.errors import InputError, quoted
from localassoc._core.table import Level, to_level
from localassoc._core.table.totals import TOTAL, percentages
from localassoc._data.columns import distinct_names, resolve_columns
from localassoc._data.files.file import File
from localassoc._data.files.formats import open_bytes
from localassoc._data.files.layout import unnamed
from localassoc._data.notes import Remarks
from localassoc._data.source import MemorySource, Source

# The flags with which R marks a text's encoding.
_LATIN1, _UTF8 = 1 << 2, 1 << 3
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_ATOMIC = ("LGL", "INT", "REAL", "STR")


def open_r_data(file: File) -> Source:
    """Open the file's one data frame or table, or the one that `sheet` names."""
    name, chosen, others = _choose(_parse(file), file)
    source = _open_frame(chosen, file) if chosen.is_a("data.frame") else _open_table(chosen, file)
    source.text_format = file.text_format(typed=True)
    if others and file.options["sheet"] is None:
        source.remarks.note(f"{name!r} was read, as the only table in {file.title}.")
    return source


@dataclass(frozen=True)
class _Object:
    """An R object as it was parsed, and the encoding of the text that R left unmarked."""

    node: Any
    encoding: str

    @property
    def type(self) -> str:
        """R's name for the type of storage, such as INT."""
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        return dict(self._pairs(self.node.attributes))

    def texts_of(self, attribute: str) -> list[str]:
        """An attribute's values as text, or none if the object lacks it."""
        value = self.attributes.get(attribute)
        return value.texts() if value and value.type in _ATOMIC else []

    def is_a(self, *classes: str) -> bool:
        return not set(classes).isdisjoint(self.texts_of("class"))

    def members(self) -> list[tuple[str, "_Object"]]:
        """The names and the elements of a list or a workspace."""
        if self.type != "VEC":
            return list(self._pairs(self.node))
        names = self.texts_of("names") or [""] * len(self.node.value)
        return list(zip(names, map(self._child, self.node.value), strict=True))

    def texts(self) -> list[str]:
        """A vector's values as text, with an empty text for NA."""
        return ["" if value is None else str(to_level(value)) for value in self.stored()]

    def stored(self) -> pl.Series:
        """A vector's values without regard to its class, and null for NA."""
        values = self.node.value
        if self.type == "STR":
            return pl.Series([self._text(text) for text in values], dtype=pl.String)
        if self.type == "REAL":
            return pl.Series(np.asarray(values, np.float64), nan_to_null=True)
        plain = np.asarray(values, np.bool_ if self.type == "LGL" else np.int64)
        return pl.Series(plain).scatter(np.flatnonzero(np.ma.getmaskarray(values)), None)

    def _child(self, node: Any) -> "_Object":
        return _Object(node.referenced_object or node, self.encoding)

    def _pairs(self, node: Any) -> Iterator[tuple[str, "_Object"]]:
        while node is not None and node.info.type.name == "LIST":
            name = node.tag and self._text(self._child(node.tag).node.value)
            yield name or "", self._child(node.value[0])
            node = node.value[1]

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        # R itself reads what it marks as Latin-1 as Windows' superset of it.
        marked = "utf-8" if node.info.gp & _UTF8 else "cp1252" if node.info.gp & _LATIN1 else None
        try:
            return str(node.value.decode(marked or self.encoding))
        except (UnicodeError, LookupError):
            if marked:
                return str(node.value.decode("latin-1"))
            raise InputError(
                f"The R file holds {node.value[:40]!r}, which is not {self.encoding}. Give the "
                f"encoding, which for Western text from Windows is {option('encoding', 'cp1252')}."
            ) from None


def _parse(file: File) -> _Object:
    try:
        from rdata import parser
    except ImportError:
        raise InputError(
            f"Reading {file.title} needs the rdata package, which comes with the extra "
            "localassoc[stats]. Install it: pip install rdata"
        ) from None
    with open_bytes(file.location) as stream:
        content = stream.read()
    known = parser.DEFAULT_ALTREP_MAP
    compact_forms = {
        **known,
        b"wrap_list": known[b"wrap_real"],
        b"deferred_string": partial(_numbers_as_text, known[b"deferred_string"]),
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parser.parse_data(content, altrep_constructor_dict=compact_forms)
    except MemoryError:
        raise
    except Exception as error:
        # The parser has no error of its own, and fails in a different way at each place.
        raise InputError(
            f"Cannot read {file.title} ({str(error)[:80] or type(error).__name__}). It is cut off, "
            "or holds an object that only R can read. In R, save the data frame alone with "
            "saveRDS(), or with write.csv()."
        ) from None
    # R in the C locale calls its encoding ASCII, and passes UTF-8 through.
    native = (parsed.extra.encoding or "utf-8").replace("ANSI_X3.4-1968", "utf-8")
    return _Object(parsed.object, file.options["encoding"] or native.replace("US-ASCII", "utf-8"))


def _numbers_as_text(expand: Any, state: Any) -> tuple[Any, Any]:
    """Expand what as.character() made of numbers. Left to itself, rdata turns NA into text."""
    numbers = np.ma.filled(state.value[0].value.astype(np.float64), np.nan)
    # R writes 15 digits.
    state.value[0].value = np.array([float(f"{number:.15g}") for number in numbers])
    info, texts = expand(state)
    for at in np.flatnonzero(np.isnan(numbers)):
        texts[at].value = None
    return info, texts


def _is_data(candidate: _Object) -> bool:
    """Whether an object is a data frame, or an array that may hold counts."""
    is_array = candidate.type in ("INT", "REAL") and "dim" in candidate.attributes
    return is_array or (candidate.type == "VEC" and candidate.is_a("data.frame"))


def _choose(root: _Object, file: File) -> tuple[str, _Object, bool]:
    """Return the name of the object to read, the object, and whether the file has others."""
    sheet = file.options["sheet"]
    if _is_data(root):
        if sheet not in (None, 0):
            raise InputError(f"{file.title} holds one object, so leave out {option('sheet')}.")
        return "", root, False
    members = root.members()
    names = distinct_names(name or str(at + 1) for at, (name, _) in enumerate(members))
    tables = {
        name: member for name, (_, member) in zip(names, members, strict=True) if _is_data(member)
    }
    if not tables:
        raise InputError(
            f"{file.title} holds no data frame or table{f', only {quoted(names)}' * bool(names)}. "
            "In R, make one with data.frame() or table(), and save it with saveRDS()."
        )
    if sheet is None and len(tables) > 1:
        first = next(iter(tables))
        raise InputError(
            f"{file.title} holds {len(tables)} tables: {quoted(tables, 30)}. Choose one, as in "
            f"{option('sheet', first)}."
        )
    (name,) = resolve_columns(list(tables), sheet or 0, "table")
    return name, tables[name], len(members) > 1


def _open_frame(frame: _Object, file: File) -> Source:
    """A data frame, a tibble or a data.table. Each column is converted when it is asked for."""
    members = frame.members()
    names = distinct_names(name or unnamed(at) for at, (name, _) in enumerate(members))
    every = dict(zip(names, (column for _, column in members), strict=True))
    columns = {name: column for name, column in every.items() if _is_column(column)}
    if not columns:
        raise InputError(f"The data frame in {file.title} has no columns of single values.")
    left_out = [name for name in every if name not in columns]
    row_names = frame.attributes.get("row.names")
    if file.options["crosstab"] and row_names and row_names.type == "STR":
        columns = {"": row_names, **columns}

    def convert(position: int) -> pl.Series:
        name = source.names[position]
        values = _values(columns[name])
        if columns[name].is_a("factor"):
            return columns[name].attributes["levels"].stored().gather(values - 1)
        return _without_declared_missing(values, columns[name], name, source)

    size = len(_values(next(iter(columns.values()))))
    source = MemorySource(list(columns), convert, range(1, size + 1))
    source.origin = file.origin
    for name, column in columns.items():
        if title := "".join(column.texts_of("label")[:1]).strip():
            source.titles[name] = title
        if column.is_a("ordered"):
            source.declared[name] = list(column.attributes["levels"].stored().drop_nulls())
        elif not file.options["crosstab"] and (labels := _value_labels(column)):
            source.value_labels[name] = labels
    if left_out:
        source.remarks.note(f"Left out {quoted(left_out)}: not columns of single values.")
        source.hints.append(f"{quoted(left_out)} cannot be read: not columns of single values.")
    return source


def _is_column(column: _Object) -> bool:
    """Whether there is one value for each row, as in the one-column matrix that scale() gives."""
    return column.is_a("POSIXlt") or (
        column.type in _ATOMIC and math.prod(map(int, column.texts_of("dim")[1:])) == 1
    )


def _values(column: _Object) -> pl.Series:
    """A column's values, as dates, times or durations if its class says so."""
    if column.is_a("integer64"):
        whole = np.asarray(column.node.value, np.float64).view(np.int64)
        return pl.Series(whole).scatter(np.flatnonzero(whole == np.iinfo(np.int64).min), None)
    if column.is_a("POSIXlt"):
        parts = {name: pl.lit(part.stored()) for name, part in column.members()[:6]}
        clock = (parts["hour"], parts["min"], parts["sec"].floor())
        day = (parts["year"] + 1900, parts["mon"] + 1, parts["mday"])
        return pl.select(pl.datetime(*day, *clock)).to_series()
    values = column.stored()
    if column.is_a("Date"):
        return values.floor().cast(pl.Int32, strict=False).cast(pl.Date)
    if not column.is_a("POSIXct", "difftime"):
        return values
    unit = _SECONDS.get("".join(column.texts_of("units")), 1)
    microseconds = (values * (1e6 * unit)).round().cast(pl.Int64, strict=False)
    if column.is_a("difftime"):
        return microseconds.cast(pl.Duration("us"))
    moments = microseconds.cast(pl.Datetime("us", "UTC"))
    # The clock is that of the column's zone. One that has none, or an unknown one, is in UTC.
    with suppress(pl.exceptions.PolarsError):
        moments = moments.dt.convert_time_zone("".join(column.texts_of("tzone")[:1]) or "UTC")
    return moments.dt.replace_time_zone(None)


def _value_labels(column: _Object) -> dict[Level, str]:
    """The label of each code that haven has labelled. A factor's levels are their own codes."""
    if column.is_a("factor"):
        return {level: level for level in column.attributes["levels"].stored() if level}
    if not ((labels := column.attributes.get("labels")) and labels.texts_of("names")):
        return {}
    codes = labels.stored().set(_is_declared_missing(labels.stored(), column), None)
    pairs = zip(codes, labels.texts_of("names"), strict=True)
    return {to_level(code): text for code, text in pairs if code is not None}


def _is_declared_missing(values: pl.Series, column: _Object) -> pl.Series:
    """Mark the codes that SPSS declared missing, which haven keeps beside the values."""
    missing = pl.repeat(False, len(values), eager=True)
    if codes := column.attributes.get("na_values"):
        missing |= values.is_in(codes.stored().cast(values.dtype).to_list())
    if ends := column.attributes.get("na_range"):
        missing |= values.is_between(*ends.stored())
    return missing.fill_null(False)


def _without_declared_missing(
    values: pl.Series, column: _Object, name: str, source: Source
) -> pl.Series:
    if not (missing := _is_declared_missing(values, column)).any():
        return values
    codes = ", ".join(str(to_level(code)) for code in values.filter(missing).unique().sort()[:12])
    source.remarks.note(f"In {name!r}, the file declares codes missing ({codes}).", column=name)
    return values.set(missing, None)


def _open_table(table: _Object, file: File) -> Source:
    """A table as one row for each cell, with a last column of counts."""
    if not (table.is_a("table", "ftable") or file.options["crosstab"]):
        raise InputError(
            f"{file.title} holds a matrix or an array, which could be cases or counts. For counts, "
            f"use {option('crosstab', True)}. For cases, save as.data.frame() of it."
        )
    axes = _axes(table)
    variables = [name or f"Var{at + 1}" for at, (name, _) in enumerate(axes)]
    names = distinct_names([*variables, "count"])
    remarks = Remarks()
    counts = table.stored().to_numpy().reshape([len(labels) for _, labels in axes], order="F")
    levels = [labels for _, labels in axes]
    for axis, labels in enumerate(levels):
        if (margin := _margin(labels, np.moveaxis(counts, axis, 0))) is not None:
            remarks.note(f"The totals of {names[axis]!r}, {labels[margin]!r}, were left out.")
            counts = np.delete(counts, margin, axis)
            levels[axis] = labels.gather(np.delete(np.arange(len(labels)), margin))
    if (counts % 1 > 0).any() and (counts.max() <= 1 or percentages(counts, whole_too=False)):
        remarks.warn(
            f"The table in {file.title} seems to hold shares, as from prop.table(). They were "
            "taken for numbers of cases, so N and every test may be wrong. Save the counts."
        )
    cells = np.unravel_index(np.arange(counts.size), counts.shape, "F")
    columns = [labels.gather(cell) for labels, cell in zip(levels, cells, strict=True)]
    columns.append(pl.Series(counts.ravel("F"), nan_to_null=True))
    source = MemorySource(names, columns.__getitem__, None)
    source.origin, source.remarks = replace(file.origin, count_column=names[-1]), remarks
    for name, labels in zip(names, levels, strict=False):
        source.declared[name] = list(labels.drop_nulls().unique(maintain_order=True))
    return source


def _margin(labels: pl.Series, counts: Counts) -> int | None:
    """Find the level that addmargins() added along the first axis, if it did."""
    for at, label in enumerate(labels if len(labels) > 2 else ()):
        if TOTAL.fullmatch(label or "") and np.allclose(2 * counts[at], counts.sum(0), rtol=1e-9):
            return at
    return None


def _axes(table: _Object) -> list[tuple[str, pl.Series]]:
    """Each variable's name and labels, from the one that varies fastest to the slowest."""
    if table.is_a("ftable"):
        sides = (table.attributes[side].members()[::-1] for side in ("row.vars", "col.vars"))
        return [(name, labels.stored()) for side in sides for name, labels in side]
    axes = [
        ("", pl.int_range(1, int(size) + 1, eager=True).cast(pl.String))
        for size in table.texts_of("dim")
    ]
    dimnames = table.attributes.get("dimnames")
    for at, (name, labels) in enumerate(dimnames.members() if dimnames else ()):
        axes[at] = (name, labels.stored() if labels.type == "STR" else axes[at][1])
    return axes
