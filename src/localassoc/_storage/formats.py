"""The kinds of file that a result is saved as."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from localassoc._document.presentation import Presentation
from localassoc._render.csv import csv_bytes, csv_text
from localassoc._storage.files import PathLike, check_target, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_ENDINGS = (".png", ".svg", ".pdf")


def _page(shown: Presentation) -> str:
    from localassoc._render.html import render_page

    return render_page(shown.report())


def _workbook(shown: Presentation) -> bytes:
    from localassoc._render.xlsx import xlsx_bytes

    return xlsx_bytes(shown.frame(), shown.summary(), shown.sheets())


def _word(shown: Presentation) -> bytes:
    from localassoc._render.word import word_bytes

    return word_bytes(shown.paper())


def _latex(shown: Presentation) -> str:
    from localassoc._render.latex import render_latex

    return render_latex(shown.paper())


def _markdown(shown: Presentation) -> str:
    from localassoc._render.markdown import render_markdown

    return render_markdown(shown.paper())


# The content of a file with each ending. JSON is not here, since it holds more than is shown.
WRITERS: dict[str, Callable[[Presentation], str | bytes]] = {
    ".csv": lambda shown: csv_bytes(csv_text(shown.frame())),
    ".xlsx": _workbook,
    ".html": _page,
    ".docx": _word,
    ".tex": _latex,
    ".md": _markdown,
}
RESULT_ENDINGS = (*WRITERS, ".json")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a .png at print resolution, an .svg or a .pdf. The same figure gives the same bytes."""
    from localassoc._plots.figure import picture_bytes

    write_file(path, picture_bytes(figure, check_target(path, PICTURE_ENDINGS)))
