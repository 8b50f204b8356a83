"""Groups down the side, with an outcome's shares and the ratios of its event across."""

from collections.abc import Iterator, Sequence

from localassoc._document.shares import share_decimals
from localassoc._document.table import Entry, Heading, PaperTable, Row
from localassoc._document.words import label
from localassoc._presentation.comparison import entries
from localassoc._presentation.comparison.footnotes import cell_contents, footnotes, left_out
from localassoc._records.comparison import (
    EFFECTS,
    LETTERS,
    ComparisonFindings,
    Crosstab,
    Figures,
    Pairs,
    outcome_title,
)
from localassoc._text import capitalised


def risk_table(found: ComparisonFindings, pairs: Pairs) -> PaperTable:
    """Shares are of each row. `pairs` has one outcome, or binary ones by one column of groups."""
    first, figures = pairs[0]
    of_one = first.outcome == pairs[-1][0].outcome
    lettered, decimals = entries.has_letters(pairs), share_decimals(found.n)
    headings = _headings(found, first, figures, of_one)
    made, reading = [], f"Cells are {cell_contents(found)} of the N cases in each row."
    if of_one:
        base, totals = entries.total_entries(first, True, decimals)
        cells = [entries.base_entry(base), *(totals[level] for level in _shown(first))]
        made.append(_padded(headings, Row("Total", cells)))
        if (lost := found.n - base) > 1e-9 * found.n:
            reading += left_out(first.outcome, lost)
    for table, own in pairs:
        name = label(table.by.title) if of_one else outcome_title(table)
        made.append(_padded(headings, Row(name, [], "group"), entries.table_entry(own)))
        made += _groups(table, own, headings, decimals, lettered)
        lacking = table.n_ungrouped if of_one else found.n - table.n
        if lacking > 1e-9 * found.n:
            made.append(_padded(headings, Row("Missing", [entries.count_entry(lacking)], "aside")))
        for field, name in entries.FURTHER_TESTS.items():
            if test := getattr(own, field):
                made.append(_padded(headings, Row(name, [], "aside"), entries.test_entry(test)))
    notes = footnotes(found, pairs, reading, lettered=lettered)
    title = found.title_of([table for table, _ in pairs])
    return PaperTable(title, "Characteristic" if of_one else "Outcome", headings, made, notes)


def _shown(table: Crosstab) -> Sequence[int]:
    """Of two levels, the event says it all. Of more, the tests concern every one."""
    levels = range(len(table.count))
    return [table.event] if table.event is not None and len(levels) == 2 else levels


def _headings(
    found: ComparisonFindings, table: Crosstab, figures: Figures, of_one: bool
) -> list[Heading]:
    shown, headings = _shown(table), [Heading(["N"])]
    if len(shown) == 1:
        name = outcome_title(table) if of_one else "Events"
        headings.append(Heading([name, "n (%)"], parts=entries.SHARE_PARTS))
    else:
        span = label(table.outcome.title)
        headings += (Heading([one], span, entries.SHARE_PARTS) for one in table.outcome.labels)
    span = f"Adjusted for {found.strata}" if found.given else ""
    if len(shown) > 1:
        span = outcome_title(table) + f", adjusted for {found.strata}" * bool(found.given)
    for effect, name in EFFECTS.items() if figures.contrasts is not None else ():
        unit = "% " * (effect == "risk_difference")
        parts = ("Estimate", "Lower", "Upper")
        headings.append(Heading([capitalised(name), f"{unit}(95% CI)"], span, parts))
    return headings + [entries.P_HEADING] * bool(found.inference.wording)


def _groups(
    table: Crosstab, figures: Figures, headings: Sequence[Heading], decimals: int, lettered: bool
) -> Iterator[Row]:
    for group, name in enumerate(table.by.labels):
        cells, p = [entries.base_entry(table.base[group].item())], None
        for level in _shown(table):
            cells.append(entries.cell_entry(table, figures, (level, group), decimals, lettered))
        if figures.contrasts is not None and group == table.reference:
            cells += [Entry("Reference")] * len(EFFECTS)
        elif figures.contrasts is not None and figures.reference_pvalue is not None:
            for effect, own in zip(EFFECTS, figures.contrasts[:, :, group].tolist(), strict=True):
                cells.append(entries.effect_entry(effect, own, decimals))
            # In a 2x2 table it is the table's own p-value, which stands above.
            if table.count.size > 4:
                p = entries.p_entry(float(figures.reference_pvalue[group]))
        letter = f" ({LETTERS[group]})" if lettered and len(table.base) <= len(LETTERS) else ""
        yield _padded(headings, Row(name + letter, cells, "member"), p)


def _padded(headings: Sequence[Heading], row: Row, p: Entry | None = None) -> Row:
    """The row with an entry under every heading, and its p-value if there is a place for one."""
    cells = [*row.entries, *[Entry()] * (len(headings) - len(row.entries))]
    if p and headings[-1] is entries.P_HEADING:
        cells[-1] = p
    return Row(row.label, cells, row.role)
