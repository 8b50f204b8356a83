"""Outcomes down the side and groups across the top: a Table 1, or a banner."""

from collections.abc import Iterator, Sequence

from localassoc._document.shares import share_decimals
from localassoc._document.table import Entry, Heading, PaperTable, Row
from localassoc._document.words import label
from localassoc._presentation.comparison import entries
from localassoc._presentation.comparison.footnotes import cell_contents, footnotes, left_out
from localassoc._records.comparison import LETTERS, ComparisonFindings, Pairs

_OUTSIDE_BASE = {"answered": "Left blank", "ticked": "Ticked nothing"}


def banner(found: ComparisonFindings, pairs: Pairs) -> PaperTable:
    """Shares are of each column. `pairs` has all of `found.by` for each of its outcomes."""
    width, lettered = len(found.by), entries.has_letters(pairs)
    first = [table for table, _ in pairs[:width]]
    # With one column of groups, the total is of those groups, so that each row adds up.
    n = found.n if width > 1 else first[0].n + first[0].unanswered.sum().item()
    headings = [Heading(["Total", _size(n)], parts=entries.SHARE_PARTS)]
    for table in first:
        span, sizes = label(table.by.title), (table.base + table.unanswered).tolist()
        for at, (group, size) in enumerate(zip(table.by.labels, sizes, strict=True)):
            letter = f" ({LETTERS[at]})" if lettered and len(sizes) <= len(LETTERS) else ""
            headings.append(Heading([group + letter, _size(size)], span, entries.SHARE_PARTS))
        headings += [Heading(["p"], span)] * bool(found.inference.wording)
    rows = [
        row
        for start in range(0, len(pairs), width)
        for row in _rows(found, pairs[start : start + width], n, lettered)
    ]
    reading = f"Cells are {cell_contents(found)} of the cases in each column that have a value."
    if width == 1 and (lost := found.n - n) > 1e-9 * n:
        reading += left_out(first[0].by, lost)
    elif any(table.n_ungrouped for table, _ in pairs):
        reading += " The total includes cases whose group is missing."
    notes = footnotes(found, pairs, reading, lettered=lettered)
    title = found.title_of([table for table, _ in pairs]) if found.has_event else found.title
    stub = "Question" if found.of_questions else "Characteristic"
    return PaperTable(title, stub, headings, rows, notes)


def _size(n: float) -> str:
    entry = entries.base_entry(n, "N = ")
    return entry.text + entry.mark


def _rows(found: ComparisonFindings, pairs: Pairs, n: float, lettered: bool) -> Iterator[Row]:
    """One outcome: its bases and tests, its levels, the number missing, and further tests."""
    outcome, decimals = pairs[0][0].outcome, share_decimals(found.n)
    tested = bool(found.inference.wording)
    base, totals = entries.total_entries(pairs[0][0], len(pairs) > 1, decimals)
    incomplete = n - base > 1e-9 * n

    def across(total: Entry, groups: list[list[Entry]], tests: Sequence[Entry] = ()) -> list[Entry]:
        ends = tests or [Entry()] * len(pairs)
        parts = ([*own, *[end] * tested] for own, end in zip(groups, ends, strict=True))
        return [total, *(entry for part in parts for entry in part)]

    blank = [[Entry()] * len(table.base) for table, _ in pairs]
    total, bases = Entry(), blank
    if incomplete:
        total = entries.base_entry(base, "n = ")
        bases = [[entries.base_entry(x, "n = ") for x in table.base.tolist()] for table, _ in pairs]
    tests = [Entry() if own.options else entries.table_entry(own) for _, own in pairs]
    title = label(outcome.title) + " (all that apply)" * outcome.has_options
    yield Row(title, across(total, bases, tests), "group")
    for level, name in enumerate(outcome.labels):
        cells = [
            [
                entries.cell_entry(table, own, (level, group), decimals, lettered)
                for group in range(len(table.base))
            ]
            for table, own in pairs
        ]
        tests = [entries.option_entry(own.options[level]) for _, own in pairs if own.options]
        yield Row(name, across(totals[level], cells, tests), "member")
    if incomplete:
        missing = [list(map(entries.count_entry, table.unanswered.tolist())) for table, _ in pairs]
        name = _OUTSIDE_BASE.get(outcome.tick_base or "", "Missing")
        yield Row(name, across(entries.count_entry(n - base), missing), "aside")
    for field, name in entries.FURTHER_TESTS.items():
        if any(further := [getattr(own, field) for _, own in pairs]):
            tests = [entries.test_entry(test) if test else Entry() for test in further]
            yield Row(name, across(Entry(), blank, tests), "aside")
