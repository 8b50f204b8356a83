"""`localassoc report`."""

import sys
from dataclasses import replace
from typing import Annotated, TypedDict

from localassoc._cli.analyze import ANALYSIS, inferred, measured
from localassoc._cli.output import check_outputs
from localassoc._cli.parser import COLUMNS, Command, CommandLine
from localassoc._cli.screen import screened
from localassoc._cli.streams import write_output
from localassoc._errors import InputError
from localassoc._options.data import Reading
from localassoc._options.option import Option
from localassoc._request.options import Screening
from localassoc._text import printable


class _Page(TypedDict, total=False):
    """Where the result goes."""

    output: Annotated[str, Option("--output", "FILE", "The .html file to write.")]


def report(line: CommandLine) -> None:
    """Write a page to hand on: findings, plots, a table and methods."""
    check_outputs(line, {"--output": [".html"]})
    of_analysis, of_screen = line.changed(*ANALYSIS), line.changed(Screening)
    if "--intervals" in line.typed and "--intervals" not in of_analysis:
        of_analysis.append("--intervals")
    if line.arguments:
        if unused := [flag for flag in of_screen if flag not in of_analysis]:
            raise InputError(
                f"{unused[0]} is for a screen, and naming columns asks for an analysis of them. "
                f"Leave out the columns, or use `localassoc screen` with --output."
            )
        result = inferred(line, measured(line, line.columns))
    else:
        if unused := [flag for flag in of_analysis if flag not in of_screen]:
            raise InputError(
                f"With no columns named, the report is a screen, which cannot use "
                f"{', '.join(unused)}. Name the columns to analyse."
            )
        result = screened(line)
    path = line.options(_Page)["output"]
    result.save(path)
    if sys.stdout is not None:
        write_output(f"Wrote {printable(path)}\n")


COMMAND = Command(
    report,
    [replace(COLUMNS, help="Names, or positions from 0. With none, a screen of all.")],
    [_Page, *ANALYSIS, Screening, Reading],
    required=["--output"],
)
