"""The options that read a file, and those that prepare its rows for counting."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from localassoc._options.option import (
    Flag,
    Integer,
    Names,
    OneColumn,
    Option,
    PerColumn,
    Switch,
    Typed,
    given,
)
from localassoc._options.values import Column, Missing


class _Separator(Option):
    def to_words(self, value: Any) -> list[str]:
        return ["tab" if value == "\t" else value]


class _Sheet(Option):
    def to_words(self, value: Any) -> list[str] | None:
        # The flag takes a name, never a position.
        return [value] if isinstance(value, str) else None


class _MissingCodes(Option):
    """Python lists all that means missing. The command line adds to `NA`, or takes it away."""

    def flags(self) -> list[Flag]:
        keep = Flag("--keep-na", None, "NA is a level, not missing.")
        return [Flag(self.flag, self.metavar, self.help, repeatable=True), keep]

    def parse(self, typed: Typed, names: Names) -> list[str] | None:
        if not (self.flag in typed or "--keep-na" in typed):
            return None
        return [*([] if "--keep-na" in typed else ["NA"]), *typed.get(self.flag, ())]

    def spell(self, value: Any) -> list[str]:
        words = [word for text in value if text != "NA" for word in given(self.flag, text)]
        return words if "NA" in value else [*words, "--keep-na"]


class Reading(TypedDict, total=False):
    """Overrides for what is detected about a file."""

    encoding: Annotated[
        str | None,
        Option("--encoding", "NAME", "Such as cp1252.", 'Of a text file, such as "cp1252".'),
    ]
    separator: Annotated[
        str | None,
        _Separator("--separator", "CHAR", "Such as ; or tab.", 'Of a text file, such as ";".'),
    ]
    decimal: Annotated[
        str | None,
        Option(
            "--decimal",
            "CHAR",
            "The decimal mark: . or ,",
            'The decimal mark of numbers written as text: "." or ",".',
        ),
    ]
    sheet: Annotated[
        str | int | None,
        _Sheet(
            "--sheet",
            "NAME",
            "The sheet of a workbook.",
            "A workbook's sheet, by name or 0-based position.",
        ),
    ]
    header_row: Annotated[
        int | None, Integer("--header-row", "N", "The row of column names, from 1; 0 for none.")
    ]
    na_values: Annotated[
        Sequence[str] | None,
        _MissingCodes(
            "--na",
            "TEXT",
            "Means missing too. Repeatable.",
            'What means missing, besides an empty cell. By default "NA"; `[]` for nothing.',
        ),
    ]
    crosstab: Annotated[
        bool,
        Switch(
            "--crosstab",
            None,
            "The file is a ready cross-table of counts.",
            "The file is a ready cross-table. The frame has a row per cell, with its count.",
            default=False,
        ),
    ]
    format: Annotated[
        str | None,
        Option(
            "--input-format",
            "NAME",
            "Such as csv, if the name does not say.",
            '"csv", "tsv", "parquet", "arrow", "jsonl", "xlsx", "xls", "ods", "sav", "por", "dta", '
            '"sas7bdat" or "xpt".',
        ),
    ]


class Selecting(TypedDict, total=False):
    """How rows become cases."""

    weights: Annotated[
        Column | None,
        OneColumn(
            "--weights",
            "COLUMN",
            "Each row's number of cases.",
            "A column that gives each row's number of cases.",
        ),
    ]


class Preparing(Selecting, total=False):
    """How rows become counts."""

    bins: Annotated[
        Mapping[Any, Any] | None,
        PerColumn(
            "--bins",
            "COLUMN=BINS",
            "Cut a numeric column: age=4, age=0,18,65,120, or age=quantile:4, kmeans:4, auto or "
            "mdl:0.3. Repeatable.",
            "For each numeric column, a number of equal-width bins, a list of edges, or a method "
            'such as "quantile:4".',
        ),
    ]
    missing: Annotated[
        Missing,
        Option(
            "--missing",
            "drop|level|error",
            "What to do with missing values.",
            '"drop" the cases with a missing value, make it a "level", or raise an "error".',
            default="drop",
        ),
    ]


class Counting(Preparing, total=False):
    """How rows become counts."""

    pool_below: Annotated[
        int | None,
        Integer(
            "--pool-below",
            "N",
            "Merge levels with fewer cases into (other).",
            'Merge each column\'s levels that have fewer cases than this into "(other)".',
        ),
    ]
