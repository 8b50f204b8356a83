"""Blocks as a LaTeX document that compiles as it is."""

from collections.abc import Iterable, Sequence

from localassoc._document.blocks import Block
from localassoc._document.paper import Paragraph, printed
from localassoc._document.table import Entry, PaperTable, Row
from localassoc._render import page_layout as page
from localassoc._render.latex_text import escaped, script_support

_STYLES = {
    "title": r"\section*{%s}",
    "heading": r"\subsection*{%s}",
    "label": r"\textbf{%s}\nopagebreak",
    "body": "%s",
    "item": r"\hangindent=1em\makebox[1em][l]{\textbullet}%s",
    "small": r"{\footnotesize %s\par}",
}


def render_latex(blocks: Iterable[Block]) -> str:
    """Tables use booktabs and longtable, so that they can be copied into a manuscript."""
    pieces = list(printed(blocks))
    landscape = page.needs_landscape(pieces)
    body = "\n\n".join(
        _STYLES[one.style] % escaped(one.text)
        if isinstance(one, Paragraph)
        else _table(one, landscape)
        for one in pieces
    )
    lines = [
        r"\documentclass[10pt]{article}",
        rf"\usepackage[a4paper,{'landscape,' * landscape}margin={page.MARGIN}bp]{{geometry}}",
        r"\usepackage{amssymb,array,booktabs,longtable}",
        r"\usepackage[table]{xcolor}",
        *script_support(body),
        r"\setlength{\parindent}{0pt}\setlength{\parskip}{4pt}\raggedright",
        r"\begin{document}",
        "",
        body,
        "",
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _table(table: PaperTable, landscape: bool) -> str:
    return "\n".join(
        [
            rf"\begingroup\small\setlength{{\tabcolsep}}{{{page.PADDING}pt}}",
            r"\renewcommand{\arraystretch}{1.15}\setlength{\LTpost}{2pt}\setlength{\parskip}{1pt}",
            *(line for panel in page.panels(table, landscape) for line in _panel(panel)),
            *(_STYLES["small"] % escaped(str(note)) for note in table.footnotes),
            r"\endgroup",
        ]
    )


def _panel(panel: page.Panel) -> list[str]:
    table = panel.table
    left = [True, *(heading.is_label for heading in table.headings)]
    inner = [f"{width - 2 * page.PADDING:.1f}pt" for width in panel.widths]
    sides = [r"\raggedright" if is_left else r"\centering" for is_left in left]
    columns = "".join(
        rf">{{{a}\arraybackslash}}p{{{b}}}" for a, b in zip(sides, inner, strict=True)
    )
    head = [r"\toprule", *_spans(panel)]
    names = [[table.stub], *(heading.lines for heading in table.headings)]
    head += [_line([r"\par ".join([_bold(a), *map(escaped, b)]) for a, *b in names]), r"\midrule"]
    title = _across(len(left), sum(panel.widths), r"\raggedright", _bold(table.title))
    return [
        rf"\begin{{longtable}}{{{columns}}}",
        *([_line([title])] if table.title else []),
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *map(_row, table.rows),
        r"\end{longtable}",
    ]


def _spans(panel: page.Panel) -> list[str]:
    cells, rules, start = [""], "", 1
    for text, count in panel.table.spans:
        width = sum(panel.widths[start : start + count])
        cells.append(_across(count, width, r"\centering", _bold(text)))
        rules += rf"\cmidrule(lr){{{start + 1}-{start + count}}}" if text else ""
        start += count
    return [_line(cells), rules] if rules else []


def _across(count: int, width: float, side: str, text: str) -> str:
    column = rf">{{{side}\arraybackslash}}p{{{width - 2 * page.PADDING:.1f}pt}}"
    return rf"\multicolumn{{{count}}}{{{column}}}{{{text}}}"


def _row(row: Row) -> str:
    label = {"group": r"\textbf{%s}", "aside": r"\textit{%s}"}.get(row.role, "%s")
    indent = rf"\leftskip={page.INDENT}pt\relax " * row.indented
    line = _line([indent + label % escaped(row.label), *map(_entry, row.entries)])
    # The star keeps a group's heading on the page of its first row.
    return line + "*" * (row.role == "group")


def _entry(entry: Entry) -> str:
    text = escaped(entry.text)
    if entry.mark:
        text += rf"\,{{\scriptsize {escaped(entry.mark)}}}"
    if entry.letters:
        text += rf"\,\textsuperscript{{{escaped(entry.letters)}}}"
    if not entry.shade:
        return text
    shade, ink = (colour[1:].upper() for colour in (entry.shade, entry.ink))
    return rf"\cellcolor[HTML]{{{shade}}}\textcolor[HTML]{{{ink}}}{{{text}}}"


def _bold(text: str) -> str:
    return rf"\textbf{{{escaped(text)}}}"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
