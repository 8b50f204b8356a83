"""`localassoc screen`."""

from typing import Any

from localassoc._cli.output import Output, check_outputs, deliver
from localassoc._cli.parser import COLUMNS, Command, CommandLine
from localassoc._options.data import Preparing, Reading
from localassoc._request.options import Screening


def screen(line: CommandLine) -> None:
    """Search all the columns of a file, and rank the pairs that go together."""
    check_outputs(line)
    deliver(line, screened(line))


def screened(line: CommandLine) -> Any:
    """The `Screen`."""
    from localassoc._analyses.screen import screen

    return screen(line.data, line.columns, **line.options(Screening))


COMMAND = Command(screen, [COLUMNS], [Preparing, Screening, Output, Reading])
