"""SPSS, Stata and SAS files, with their value labels and declared missing values."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from localassoc._errors import InputError
from localassoc._input.files.file import File
from localassoc._input.frames import to_series
from localassoc._input.source import Batch, Source
from localassoc._table import to_level
from localassoc._text import plural

_READERS = {
    "sav": "read_sav",
    "por": "read_por",
    "dta": "read_dta",
    "sas7bdat": "read_sas7bdat",
    "xpt": "read_xport",
}


class StatisticalSource(Source):
    """A file that pyreadstat reads. Only the columns asked for are loaded."""

    def __init__(self, file: File, format: str) -> None:
        self._file, self._reader = file, _READERS[format]
        # SPSS declares ordinary codes as missing. Keeping them lets us say how many there were.
        self._options: dict[str, Any] = {"user_missing": True} if format == "sav" else {}
        if file.options["encoding"] and format != "por":
            self._options["encoding"] = file.options["encoding"]
        meta = self._call(self._reader, file.location, metadataonly=True, **self._options)[1]
        super().__init__(meta.column_names)
        self.origin, self.text_format = file.origin, file.text_format(typed=True)
        self._missing = meta.missing_ranges
        labelled = meta.variable_value_labels
        if format in ("sas7bdat", "xpt"):
            labelled = self._catalog_labels(meta.variable_to_label)
        for name, labels in labelled.items():
            is_text = meta.readstat_variable_types[name] == "string"
            # Stata's and SAS's own missing values, .a to .z, have letters for codes.
            valid = {
                to_level(code): str(label).strip()
                for code, label in labels.items()
                if isinstance(code, str) == is_text
                and code == code
                and not self._is_missing(name, code)
            }
            if valid:
                self.value_labels[name] = valid

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        data = self._call(self._reader, self._file.location, usecols=list(names), **self._options)[
            0
        ]
        columns = {name: self._without_missing(name, to_series(data[name])) for name in names}
        yield Batch(columns, range(1, len(columns[names[0]]) + 1))

    def _is_missing(self, name: str, code: Any) -> bool:
        return any(span["lo"] <= code <= span["hi"] for span in self._missing.get(name, ()))

    def _without_missing(self, name: str, column: pl.Series) -> pl.Series:
        if name not in self._missing or column.dtype.is_temporal():
            return column
        codes = [
            code for code in column.drop_nulls().unique().sort() if self._is_missing(name, code)
        ]
        if not codes:
            return column
        gaps = column.is_in(codes).arg_true()
        self.remarks.notes.append(
            f"In {name!r}, {plural(len(gaps), 'row')} had a code that the file declares missing "
            f"({', '.join(str(to_level(code)) for code in codes[:12])})."
        )
        return column.scatter(gaps, None)

    def _catalog_labels(self, formats: dict[str, str]) -> dict[str, Any]:
        """Each column's value labels, given the name of its SAS format."""
        catalog = self._file.catalog
        if catalog is None:
            return {}
        known = self._call("read_sas7bcat", catalog)[1].value_labels
        self.remarks.notes.append(f"Value labels were read from {os.path.basename(catalog)!r}.")
        # A format's name may be followed by its width.
        plain = {name: used.rstrip(".0123456789") for name, used in formats.items()}
        return {name: known[used] for name, used in plain.items() if used in known}

    def _call(self, reader: str, path: str, **options: Any) -> tuple[Any, Any]:
        try:
            import pyreadstat
        except ImportError:
            raise InputError(
                f"Reading {self._file.title} needs the pyreadstat package, which comes with the "
                "extra localassoc[stats]. Install it: pip install pyreadstat"
            ) from None
        try:
            data, meta = getattr(pyreadstat, reader)(path, output_format="dict", **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            title = self._file.title if path == self._file.location else f"'{path}'"
            raise InputError(
                f"Cannot read {title}: {error}. It may be cut off, or need its encoding: "
                'read(..., encoding="cp1252") (--encoding).'
            ) from None
        return data, meta
