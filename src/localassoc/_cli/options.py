"""Groups of options that several commands share."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from localassoc._cli.parser import Option
from localassoc._errors import InputError
from localassoc._options import Column, IntervalMethod, Missing, TestMethod, choose

# Commands give the same output every time unless the user asks for another seed.
DEFAULT_SEED = 1


FileArgument = Annotated[str, Option(None, "FILE", "The data: a file, or - for standard input.")]
ColumnsArgument = Annotated[
    list[str] | None,
    Option(None, "COLUMN", "Names, or positions from 0. By default, all."),
]
Weights = Annotated[str | None, Option("--weights", "COLUMN", "Each row's number of cases.")]
Resamples = Annotated[int, Option("--resamples", "N", "The number of random tables.")]
Seed = Annotated[int, Option("--seed", "N", "The seed of every random draw.")]
Workers = Annotated[int | None, Option("--workers", "N", "Threads; by default, all.")]
Adjust = Annotated[
    str, Option("--adjust", "METHOD", "BH, BY, holm, hochberg, hommel, bonferroni, minP or none.")
]


def comma_list(text: str) -> list[str]:
    """The items of `a,b`, where an item with a comma is in double quotes."""
    return next(csv.reader([text], skipinitialspace=True), [])


def named_columns(data: Any, words: Sequence[str] | None) -> list[Column] | None:
    """Columns as typed: a number is a position unless a column has it as its name."""
    if not words:
        return None
    if not any(map(str.isdecimal, words)):
        return list(words)
    from localassoc._input.opening import column_names

    names = column_names(data)
    return [int(word) if word.isdecimal() and word not in names else word for word in words]


def listed_columns(data: Any, texts: Sequence[str] | None) -> list[Column] | None:
    """The same for a repeated option, where `A,B` is two columns unless one has that name."""
    if texts and any("," in text for text in texts):
        from localassoc._input.opening import column_names

        names = column_names(data)
        texts = [word for text in texts for word in ([text] if text in names else comma_list(text))]
    return named_columns(data, texts)


def named_column(data: Any, word: str | None) -> Column | None:
    """The same for an option that takes one column."""
    columns = named_columns(data, None if word is None else [word])
    return columns[0] if columns else None


@dataclass(frozen=True)
class Reading:
    """Overrides for what is detected about a file."""

    encoding: Annotated[str | None, Option("--encoding", "NAME", "Such as cp1252.")] = None
    separator: Annotated[str | None, Option("--separator", "CHAR", "Such as ; or tab.")] = None
    decimal: Annotated[str | None, Option("--decimal", "CHAR", "The decimal mark: . or ,")] = None
    sheet: Annotated[str | None, Option("--sheet", "NAME", "The sheet of a workbook.")] = None
    header_row: Annotated[
        int | None, Option("--header-row", "N", "The row of column names, from 1; 0 for none.")
    ] = None
    na: Annotated[list[str] | None, Option("--na", "TEXT", "Means missing too. Repeatable.")] = None
    keep_na: Annotated[bool, Option("--keep-na", None, "NA is a level, not missing.")] = False
    crosstab: Annotated[
        bool, Option("--crosstab", None, "The file is a ready cross-table of counts.")
    ] = False
    input_format: Annotated[
        str | None, Option("--input-format", "NAME", "Such as csv, if the name does not say.")
    ] = None

    def open(self, file: str) -> Any:
        """The file with these options, to pass as `data`."""
        from localassoc._input.files.file import File

        markers = None
        if self.na or self.keep_na:
            markers = [*([] if self.keep_na else ["NA"]), *(self.na or [])]
        return File(
            file,
            encoding=self.encoding,
            separator=self.separator,
            sheet=self.sheet,
            decimal=self.decimal,
            header_row=self.header_row,
            na_values=markers,
            crosstab=self.crosstab,
            format=self.input_format,
        )


@dataclass(frozen=True)
class Counting:
    """How rows become counts."""

    weights: Weights = None
    bins: Annotated[
        list[str] | None,
        Option(
            "--bins",
            "COLUMN=BINS",
            "Cut a numeric column: age=4, age=0,18,65,120, or age=quantile:4, kmeans:4, auto or "
            "mdl:0.3. Repeatable.",
        ),
    ] = None
    missing: Annotated[
        str, Option("--missing", "drop|level|error", "What to do with missing values.")
    ] = "drop"

    def keywords(self, data: Any) -> dict[str, Any]:
        """The library's `weights`, `bins` and `missing`."""
        bins = {}
        for text in self.bins or ():
            name, equals, spec = text.rpartition("=")
            column = named_column(data, name)
            if not equals or column in bins:
                raise InputError(
                    f"--bins takes COLUMN=BINS once for each column, as in age=4, not {text!r}."
                )
            bins[column] = spec
        return {
            "weights": named_column(data, self.weights),
            "bins": bins or None,
            "missing": choose("--missing", self.missing, Missing),
        }


@dataclass(frozen=True)
class Modelling:
    """The measure and the null model."""

    measure: Annotated[
        str,
        Option(
            "--measure",
            "NAME",
            "z, z_original, d, pmi, npmi, npmi2, chisq, adjusted, deviance or lift.",
        ),
    ] = "z"
    given: Annotated[
        list[str] | None, Option("--given", "COLUMNS", "Allow for these: A or A,B. Repeatable.")
    ] = None
    margin: Annotated[
        list[str] | None, Option("--margin", "A,B", "A margin that the null keeps. Repeatable.")
    ] = None
    structural_zero: Annotated[
        list[str] | None,
        Option("--structural-zero", "a,b", "An impossible cell, or 'diagonal'. Repeatable."),
    ] = None
    pooled: Annotated[bool, Option("--pooled", None, "Sum the cells over the --given strata.")] = (
        False
    )
    pool_below: Annotated[
        int | None, Option("--pool-below", "N", "Merge levels with fewer cases into (other).")
    ] = None
    min_count: Annotated[
        float, Option("--min-count", "N", "List only cells with this many cases.")
    ] = 0

    def associate(self, data: Any, columns: list[str] | None, counting: dict[str, Any]) -> Any:
        """The untested analysis."""
        from localassoc._analyses.associate import associate

        zeros: Any = self.structural_zero or None
        if zeros is not None:
            zeros = "diagonal" if zeros == ["diagonal"] else list(map(comma_list, zeros))
        result = associate(
            data,
            named_columns(data, columns),
            measure=self.measure,
            given=listed_columns(data, self.given),
            margins=column_sets(data, self.margin),
            structural_zeros=zeros,
            pool_below=self.pool_below,
            min_count=self.min_count,
            **counting,
        )
        return result.pooled() if self.pooled else result


def column_sets(data: Any, texts: list[str] | None) -> Any:
    """The lists of columns in a repeated `A,B` option."""
    return [named_columns(data, comma_list(text)) or [] for text in texts] if texts else None


@dataclass(frozen=True)
class Inference:
    """The test and the intervals."""

    test: Annotated[
        str, Option("--test", "METHOD", "auto, exact, permutation, asymptotic, bootstrap or none.")
    ] = "auto"
    alternative: Annotated[str, Option("--alternative", "SIDE", "two-sided, greater or less.")] = (
        "two-sided"
    )
    adjust: Adjust = "BH"
    resamples: Resamples = 9999
    group: Annotated[
        list[str] | None, Option("--group", "A,B", "Columns shuffled together. Repeatable.")
    ] = None
    seed: Seed = DEFAULT_SEED
    workers: Workers = None
    intervals: Annotated[
        str | None,
        Option(
            "--intervals",
            "[bayes|bootstrap]",
            "Add intervals; alone, Bayesian.",
            get_args(IntervalMethod),
        ),
    ] = None
    level: Annotated[float, Option("--level", "P", "The intervals' level.")] = 0.95
    prior: Annotated[
        float | None, Option("--prior", "N", "The strength of the intervals' prior, in cases.")
    ] = None
    draws: Annotated[int, Option("--draws", "N", "The number of draws for intervals.")] = 4000

    def tested(self, result: Any, data: Any) -> Any:
        """The result with its test, unless that is none."""
        if choose("test method", self.test, Literal[TestMethod, "none"]) == "none":
            return result
        return result.test(
            self.test,
            alternative=self.alternative,
            n_resamples=self.resamples,
            adjust=self.adjust,
            groups=column_sets(data, self.group),
            rng=self.seed,
            workers=self.workers,
        )

    def apply(self, result: Any, data: Any) -> Any:
        """The result with its test and its intervals."""
        settings = {"level": self.level, "prior": self.prior, "n_resamples": self.draws}
        if self.intervals is not None:
            result = result.intervals(self.intervals, **settings, rng=self.seed)
        elif (self.level, self.prior, self.draws) != (Inference.level, None, Inference.draws):
            raise InputError("--level, --prior and --draws are for intervals. Add --intervals.")
        return self.tested(result, data)
