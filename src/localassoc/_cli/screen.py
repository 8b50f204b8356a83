"""`localassoc screen`."""

from typing import Annotated, Any, TypedDict

from localassoc._cli.output import Output, check_outputs, deliver
from localassoc._cli.parser import COLUMNS, Command, CommandLine
from localassoc._errors import InputError
from localassoc._options.data import Preparing, Reading
from localassoc._options.option import Option
from localassoc._request.options import Screening


class _Drawing(TypedDict, total=False):
    """Where the result goes."""

    kind: Annotated[
        str | None, Option("--plot-kind", "KIND", "ranking, the default; or map, of all the pairs.")
    ]


def screen(line: CommandLine) -> None:
    """Search all the columns of a file, and rank the pairs that go together."""
    check_outputs(line)
    if "--plot-kind" in line.typed and "--plot" not in line.typed:
        raise InputError("--plot-kind needs --plot FILE, to say where to draw.")
    deliver(line, screened(line), **line.options(_Drawing))


def screened(line: CommandLine) -> Any:
    """The `Screen`."""
    from localassoc._analyses.screen import screen

    return screen(line.data, line.columns, **line.options(Screening))


COMMAND = Command(screen, [COLUMNS], [Preparing, Screening, Output, _Drawing, Reading])
