"""Headers of several rows: those of survey tools, and groups above names."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from localassoc._input.files.ends import Columns, Row, is_rule

_IMPORT_ID = re.compile(r"""\{["']ImportId["']""")
_RESPONSE = ("Response", "Open-Ended Response")
_RESPONDENT = re.compile(r"respondent[ _]?id", re.IGNORECASE)


class Header(NamedTuple):
    """Each field's name, and its title or an empty text."""

    names: list[str]
    titles: list[str]
    # How many of the rows below the first belong to the header, and what they are.
    more_rows: int = 0
    kind: str = ""


def read_header(first: Row, body: Sequence[Row], above: Row = ()) -> Header:
    """The header that starts with `first`, or with the row `above` if the names need it."""
    names, width = list(first), len(first)
    untitled = [""] * width
    rows = [[*row[:width], *untitled[len(row) :]] for row in body[:3]]
    for at, row in enumerate(rows):
        if 2 * sum(bool(_IMPORT_ID.match(cell)) for cell in row) > sum(map(bool, row)):
            # Qualtrics adds these words to a question that has a box for text too.
            titles = [cell.replace(" - Selected Choice", "") for cell in rows[0]]
            return Header(names, titles if at else untitled, at + 1, "part of Qualtrics' header")
    if body and is_rule(body[0]) and (len(body[0]) < width or _is_only_rule(body)):
        return Header(names, untitled, 1, "a rule")
    if len(body) < 3:
        return Header(names, untitled)
    below = Columns(body[1:])
    if _is_survey_monkey(names, rows[0], below):
        questions = _spread(names, rows[0])
        options = ["" if cell in _RESPONSE else cell for cell in rows[0]]
        joined = [_joined(pair) for pair in zip(questions, options, strict=True)]
        return Header(joined, untitled, 1, "part of SurveyMonkey's header")
    if _restates(names, rows[0], below):
        return Header(names, rows[0], 1, "the wordings of the columns")
    levels: list[Row] = [names]
    for depth in (1, 2):
        if _repeated(_paths(levels)) and _subdivides(names, rows[:depth], Columns(body[depth:])):
            levels = [names, *rows[:depth]]
    more_rows = len(levels) - 1
    upper = [*above[:width], *untitled[len(above) :]]
    unnamed = any(heading and not name for heading, name in zip(upper, names, strict=True))
    clearer = len(_repeated(_paths([upper, names]))) < len(_repeated([(n,) for n in names if n]))
    if not more_rows and any(upper[1:]) and (clearer or unnamed):
        levels.insert(0, upper)
    if len(levels) == 1:
        return Header(names, untitled)
    paths = _paths(levels)
    times = Counter(path[-1] for path in paths if path)
    names = [path[-1] if path and times[path[-1]] == 1 else _joined(path) for path in paths]
    return Header(names, list(map(_joined, paths)), more_rows, "a lower level of the header")


def _is_only_rule(body: Sequence[Row]) -> bool:
    """Dashes that recur among the cases stand for missing values."""
    row, below = body[0], Columns([row for row in body[1:] if row is not body[-1]])
    return not row[0] or not any(below.times(at, cell) for at, cell in enumerate(row) if cell)


def _is_survey_monkey(names: Row, second: Row, below: Columns) -> bool:
    """Its second row is blank under the respondent, and says `Response` or names an option."""
    responses = [at for at, cell in enumerate(second) if cell in _RESPONSE]
    if second[0] or below.times(0, "") or any(below.times(at, second[at]) for at in responses):
        return False
    options = [cell for name, cell in zip(names, second, strict=True) if not name]
    return bool(responses or (_RESPONDENT.fullmatch(names[0]) and options and all(options)))


def _restates(names: Row, second: Row, below: Columns) -> bool:
    """`StartDate` over `Start Date`, as in Qualtrics' workbooks, or its older `V1` over words."""

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    if not all(second) or any(below.times(at, cell) for at, cell in enumerate(second)):
        return False
    pairs = zip(names, second, strict=True)
    alike = [name for name, cell in pairs if name != cell and letters(name) == letters(cell) != ""]
    return len(alike) > 1 or "ResponseId" in alike or (names[0], second[0]) == ("V1", "ResponseID")


def _repeated(paths: Sequence[tuple[str, ...]]) -> list[int]:
    """The columns that have the same headings as another."""
    times = Counter(paths)
    return [at for at, path in enumerate(paths) if path and times[path] > 1]


def _subdivides(names: Row, rows: Sequence[Row], below: Columns) -> bool:
    """Whether these rows tell apart columns that share a heading, in words that no case has."""
    cells = [(at, cell) for row in rows for at, cell in enumerate(row) if cell]
    return (
        all(rows[-1][at] for at in _repeated(_paths([names])))
        and not any(below.times(*cell) for cell in cells)
        and sum(below.is_foreign(*cell) for cell in cells) >= max(2, len(cells) / 2)
    )


def _paths(levels: Sequence[Row]) -> list[tuple[str, ...]]:
    """Each column's headings, from the top down."""
    spread = [_spread(upper, levels[-1]) for upper in levels[:-1]]
    last = _spread(levels[0], ["?"] * len(levels[0])) if len(levels) == 1 else levels[-1]
    return [tuple(filter(None, path)) for path in zip(*spread, last, strict=True)]


def _spread(upper: Row, lower: Row) -> list[str]:
    """A heading reaches over the blanks to its right, as far as there are names under them."""
    spread: list[str] = []
    for heading, name in zip(upper, lower, strict=True):
        spread.append(heading or (spread[-1] if spread and name else ""))
    return spread


def _joined(path: Sequence[str]) -> str:
    return " - ".join(dict.fromkeys(filter(None, path)))
