"""Where a command's result goes: standard output, a file, a picture."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from localassoc._cli.parser import Option
from localassoc._options import choose
from localassoc._text import printable

_Format = Literal["text", "json", "csv"]
RESULT_ENDINGS = (".csv", ".xlsx", ".json", ".html")
_PICTURE_ENDINGS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Output:
    """Where the result goes."""

    format: Annotated[
        str, Option("--format", "text|json|csv", "What to print on standard output.")
    ] = "text"
    output: Annotated[
        str | None, Option("--output", "FILE", "Also save the result, in the form its name says.")
    ] = None
    plot: Annotated[str | None, Option("--plot", "FILE", "Draw a .png, .svg or .pdf.")] = None

    def check(self, source: str, endings: Sequence[str] = RESULT_ENDINGS) -> None:
        """Refuse before the work what could not be written after it."""
        from localassoc._input.files import File
        from localassoc._render.files import check_target, protect_source

        choose("--format", self.format, _Format)
        for path, allowed in ((self.output, endings), (self.plot, _PICTURE_ENDINGS)):
            if path is not None:
                check_target(path, allowed)
                protect_source(path, File(source).origin)

    def deliver(
        self, result: Any, columns: Callable[[], Any], remarks: Sequence[str], **plot_options: Any
    ) -> None:
        """Print, save and draw. For CSV, `columns` gives the rows, and `remarks` go to stderr."""
        from localassoc._render import files

        match self.format.lower():
            case "json":
                text = files.json_text(result.to_dict())
            case "csv":
                text = files.csv_text(columns())
                sys.stderr.writelines(f"{printable(line)}\n" for line in remarks)
                if sys.stdout.isatty():
                    text = "\n".join(map(printable, text.split("\n")))
            case _:
                text = f"{result}\n"
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        finally:
            # The files are wanted even if the reader of standard output has gone.
            if self.output is not None:
                result.save(self.output)
            if self.plot is not None:
                from localassoc._render.plots import save_figure

                save_figure(result.plot(**plot_options), self.plot)
