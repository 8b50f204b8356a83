"""Tables pasted from a terminal, whose columns are lined up with spaces."""

import re
from collections.abc import Sequence

from localassoc._input.files.ends import NUMERIC, is_note, is_rule

_WORD = re.compile(r"\S+")
Span = tuple[int, int]


def is_aligned(lines: Sequence[str]) -> bool:
    """Whether most of these lines are padded, and keep to two or more columns."""
    filled = [line for line in lines if line.strip()]
    padded = sum("  " in line.rstrip() for line in filled)
    return 2 * padded >= len(filled) > 1 and len(_columns(lines)[0]) > 1


def split_aligned(lines: Sequence[str]) -> list[list[str]]:
    """Each line's cells. A line outside the table is one cell, in the column where it starts."""
    spans, table = _columns(lines)
    rows = []
    for at, line in enumerate(lines):
        if at in table and not is_rule([line.strip()]):
            rows.append([line[start:end].strip() for start, end in spans])
        else:
            indent = len(line) - len(line.lstrip())
            column = min(sum(end <= indent for _, end in spans), len(spans) - 1)
            rows.append([*[""] * column, line.strip()])
    return rows


def _columns(lines: Sequence[str]) -> tuple[list[Span], range]:
    """Where the columns are, and the lines that keep to them."""
    words = [
        [] if is_rule([line.strip()]) else [word.span() for word in _WORD.finditer(line)]
        for line in lines
    ]
    padded = [
        at
        for at, line in enumerate(lines)
        if len(words[at]) > 1 and "  " in line.rstrip() and not is_note(line, set_apart=False)
    ]
    if not padded:
        return [], range(0)
    first, last = padded[0], padded[-1] + 1
    spans = _runs(words[first:last])
    # The longest lines have no padding. Unlike a title, they leave the columns as they are.
    while (
        first and words[first - 1] and len(wider := _runs([spans, words[first - 1]])) >= len(spans)
    ):
        first, spans = first - 1, wider
    while (
        last < len(lines)
        and words[last]
        and len(wider := _runs([spans, words[last]])) >= len(spans)
    ):
        last, spans = last + 1, wider
    return _joined(spans, [lines[at] for at in range(first, last) if words[at]]), range(first, last)


def _runs(lines: Sequence[Sequence[Span]]) -> list[Span]:
    """The stretches in which some line has a word."""
    runs: list[Span] = []
    for start, end in sorted({span for line in lines for span in line}):
        if runs and start <= runs[-1][1]:
            runs[-1] = (runs[-1][0], max(end, runs[-1][1]))
        else:
            runs.append((start, end))
    return runs


def _joined(spans: Sequence[Span], lines: Sequence[str]) -> list[Span]:
    """The columns, without those that are only the second word of `North A` or `30 (75%)`."""

    def cells(span: Span) -> list[str]:
        return [line[span[0] : span[1]].strip() for line in lines]

    # Above the names, R prints the name of the variable.
    top = next((at for at, line in enumerate(lines) if len(line.split()) > 1), 0)
    joined = [spans[0]]
    for span in spans[1:]:
        left, right = cells(joined[-1])[top:], cells(span)[top:]
        close = span[0] == joined[-1][1] + 1
        # ftable names its row variables on a line of their own, under blanks.
        named = any(right[:2]) if not left[0] else bool(right[0])
        brackets = any(right[1:]) and all(cell.startswith("(") for cell in right[1:] if cell)
        heading_only = not any(right[1:]) and bool(left[0])
        # Over a column that is aligned to the right, the first word of a name stands alone.
        first_word = bool(left[0]) and not any(left[1:]) and not lines[top].startswith(" ")
        follows = all(one for one, other in zip(left[1:], right[1:], strict=True) if other)
        numbers = all(map(NUMERIC.fullmatch, (left[-1], right[-1])))
        second_word = not named and follows and not numbers
        if brackets or (close and (second_word or heading_only or first_word)):
            joined[-1] = (joined[-1][0], span[1])
        else:
            joined.append(span)
    return joined
