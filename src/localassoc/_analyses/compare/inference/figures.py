"""From counted tables to their figures, with those of options, nets, summaries and subgroups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localassoc._analyses.adjustments import ADJUSTMENTS, AdjustmentMethod
from localassoc._analyses.associate.record.design import SPARSE
from localassoc._analyses.compare.counting import Cells, Counted
from localassoc._analyses.compare.inference.summaries import Summariser
from localassoc._analyses.compare.record import (
    EFFECTS,
    FEW_UNITS,
    Crosstab,
    EventTests,
    Factor,
    Figures,
    Inference,
    OptionTests,
    Pairs,
    Subgroups,
    with_nets,
)
from localassoc._core.advice import option
from localassoc._core.errors import InputError, quoted, warn
from localassoc._data.count.questions import Options
from localassoc._output.numbers import format_share, p_phrase
from localassoc._output.words import ALPHA
from localassoc._stats.asymptotic import SMALL_EXPECTED
from localassoc._stats.fisher import can_differ
from localassoc._stats.interaction import some_pair_differs

# Blanks that differ with a p-value up to this are warned of if a finding rests on them.
_BLANKS_DIFFER = 0.25
_NO_VARIANCE = (
    "The design leaves no variance to test by, as when each group is one cluster or too few "
    "clusters have a value. A lack of marks does not show that the groups are alike."
)


def figures_of_tables(counted: Counted, inference: Inference, adjust: AdjustmentMethod) -> Pairs:
    """Pair each table with its figures, which hold those of its nets, event and summary."""
    pairs, encoding = [], counted.encoding
    for table, figures in _figures_by_table(counted.tables, counted.questions, inference, adjust):
        if table.nets:
            figures = replace(figures, nets=tuple(inference.figures(table.nets)))
        if table.event is not None and len(table.count) > 2 and inference.wording:
            (x,) = inference.figures([counted.of_event(table)])
            tests = EventTests(x.test, x.trend, x.homogeneity, x.is_doubtful)
            figures = replace(figures, event_tests=tests)
        if table.outcome.name in counted.summaries:
            values = counted.values(table)
            summariser = Summariser(
                counts=values.counts,
                shape=(len(table.counts), len(table.base) + 1),
                kind=values.kind,
                unit=encoding.unit,
                sample=encoding.sample,
            )
            figures = replace(figures, summary=summariser.summary(adjust, values.scores))
        pairs.append((table, figures))
    return pairs


def figures_of_subgroups(
    counted: Counted, inference: Inference, level: float
) -> tuple[Subgroups, ...]:
    """Make the only table again in each subgroup that has cases, and test for interaction."""
    whole, every = counted.tables[0], []
    n_levels, n_groups = whole.count.shape
    for factor, cells in counted.subgroups:
        used = np.flatnonzero(cells.counts[:, :-1, :-1, :-1].sum(axis=(0, 2, 3))).tolist()
        if not used:
            raise InputError(
                f"No case in the table has a value of {factor.name!r}. Leave it out of "
                f"{option('within')}."
            )
        tables = [
            cells.at(at).crosstab(whole.outcome, whole.by, whole.event, whole.reference)
            for at in used
        ]
        subgroups = [used.index(at) if at in used else -1 for at in range(len(factor.levels) + 1)]
        events = [*(int(at != whole.event) for at in range(n_levels)), -1]
        cells = cells.moved(1, subgroups, len(used)).moved(2, events, 2)
        figures, interaction = inference.figures(tables), np.full((len(EFFECTS), n_groups), np.nan)
        doubtful = np.zeros(interaction.shape, bool)
        for group in set(range(n_groups)) - {whole.reference}:
            sides = [{group: 0, whole.reference: 1}.get(at, -1) for at in range(n_groups + 1)]
            pair = cells.moved(3, sides, 2)
            interaction[:, group] = inference.interaction(pair.counts, pair.sample)
            if (significant := interaction[:, group] <= ALPHA).any() and _is_rough(pair):
                effects = np.array([x.contrasts for x in figures])[..., group]
                doubtful[:, group] = significant & ~some_pair_differs(effects, level, ALPHA)
                # In small subgroups of independent cases, the odds ratio's test is exact.
                doubtful[1, group] &= pair.sample is not None or len(pair.counts) > 1
        every.append(
            Subgroups(
                factor=replace(factor, levels=tuple(factor.levels[at] for at in used), scores=None),
                tables=tuple(table.without_sample() for table in tables),
                figures=tuple(figures),
                interaction=interaction,
                doubtful=doubtful,
            )
        )
    return tuple(every)


def warn_of_tests(pairs: Pairs) -> list[str]:
    """Warn of the tables whose test under a design is doubtful, or could not be made."""
    doubts = []
    if rough := [
        f"{table.outcome.name} by {table.by.name}"
        for table, figures in pairs
        if figures.summary and figures.summary.doubtful
    ]:
        doubts.append(warn(f"In {quoted(rough)}: {FEW_UNITS}"))
    if sparse := [
        f"{table.outcome.name} by {table.by.name}"
        for table, figures in with_nets(pairs)
        if figures.is_doubtful or figures.of_event.is_doubtful
    ]:
        doubts.append(warn(f"In {quoted(dict.fromkeys(sparse))}: {SPARSE}"))
    if untested := [
        f"{table.outcome.name} by {table.by.name}"
        for table, figures in pairs
        if figures.design and not (figures.test or figures.options) and can_differ(table.counts)
    ]:
        doubts.append(warn(f"In {quoted(untested)}: {_NO_VARIANCE}"))
    return doubts


def warn_of_blanks(
    counted: Counted, pairs: Pairs, inference: Inference, adjust: AdjustmentMethod
) -> list[str]:
    """Warn where groups differ in how many are outside a tick-all-that-apply question's base.

    An option's share then differs merely because another's does. So the options are tested again
    on the base of all cases, and those that no longer differ are named.
    """
    doubts = []
    for question in counted.encoding.questions.found:
        options = [table for table in counted.tables if table.outcome.name in question.labels]
        for by in dict.fromkeys(table.by for table in options if table.unanswered.any()):
            of_by = [table for table in options if table.by == by]
            (blanks,) = inference.figures([_regrouped(counted, of_by[0], [0, 0, 1])])
            if not blanks.test or blanks.test.pvalue > _BLANKS_DIFFER:
                continue
            of_all = [_regrouped(counted, table, [0, 1, 0]) for table in of_by]
            whole = [x for x in counted.questions if x.labels.keys() <= question.labels.keys()]
            holding = _differing(question, by, _figures_by_table(of_all, whole, inference, adjust))
            found = _differing(question, by, pairs)
            vanishing = [name for name in found if name not in holding]
            if blanks.test.pvalue > ALPHA and not vanishing:
                continue
            low, high = (format_share(end(blanks.share[0, 1])) for end in (np.nanmin, np.nanmax))
            outcome = "no difference that is shown vanishes"
            if vanishing:
                outcome = f"the difference in {quoted(vanishing)} vanishes"
            doubts.append(
                warn(
                    f"The base of {question.name!r} leaves out those who ticked nothing: from "
                    f"{low} to {high} of the groups of {by.name!r} "
                    f"({p_phrase(blanks.test.pvalue)}). On the base of all cases, {outcome}. If a "
                    f"blank means none of these, use {option('tick_boxes', 'all')}."
                )
            )
    return doubts


def _is_rough(pair: Cells) -> bool:
    """Tell whether too few events or units are in (strata, subgroups, levels, two groups)."""
    counts = pair.counts.sum(axis=0)
    expected = counts.sum(axis=2)[..., None] * counts.sum(axis=1)[:, None]
    expected = expected / np.maximum(counts.sum(axis=(1, 2)), 1)[:, None, None]
    is_sparse = bool(((expected > 0) & (expected < SMALL_EXPECTED)).any())
    if pair.sample is None:
        return is_sparse
    from localassoc._analyses.compare.inference.design import has_few_units

    return is_sparse or has_few_units(pair.sample, [1, 3])


def _regrouped(counted: Counted, table: Crosstab, places: Sequence[int]) -> Crosstab:
    """Count an option's not ticked, ticked and outside the base at these two levels."""
    cells = counted.cells[table.outcome.name, table.by.name].moved(1, places, 3)
    return cells.crosstab(table.outcome, table.by, None, table.reference)


def _differing(question: Options, by: Factor, pairs: Pairs) -> list[str]:
    """List a question's options that are shown as differing between these groups."""
    options = []
    for table, figures in pairs:
        marked = np.asarray(figures.significant.any(axis=1))
        if table.by == by and table.outcome.name in question.labels:
            differs = marked.any() or (figures.test and figures.test.pvalue <= ALPHA)
            options += [question.labels[table.outcome.name]] * bool(differs)
        elif table.by == by and table.outcome.name == question.name:
            for at, tests in enumerate(figures.options):
                differs = marked[at] or (tests.test and (tests.pvalue_adjusted or 0) <= ALPHA)
                options += [str(table.outcome.levels[at])] * bool(differs)
    return options


def _figures_by_table(
    tables: Sequence[Crosstab],
    questions: Sequence[Options],
    inference: Inference,
    adjust: AdjustmentMethod,
) -> Pairs:
    """Pair each table with its figures, joining the tables of a question's options into one."""
    pairs = zip(tables, inference.figures(tables), strict=True)
    by_names = {(table.outcome.name, table.by.name): (table, figures) for table, figures in pairs}
    for question in questions:
        first, *others = question.labels
        for by in [group for outcome, group in by_names if outcome == first]:
            parts = [by_names[first, by], *(by_names.pop((name, by)) for name in others)]
            table = _stacked(question, [table for table, _ in parts])
            figures = inference.of_options(table, parts)
            tests = _option_tests([of_option for _, of_option in parts], figures, adjust)
            by_names[first, by] = table, replace(figures, options=tests)
    return list(by_names.values())


def _stacked(question: Options, tables: Sequence[Crosstab]) -> Crosstab:
    """Stack the options' tables, which share their bases, by the second level: the ticks."""
    first, options = tables[0], tuple(question.labels.values())
    return replace(
        first,
        outcome=Factor(
            name=question.name,
            title=question.title,
            levels=options,
            ordinal=False,
            tick_base=first.outcome.tick_base,
            has_options=True,
        ),
        counts=np.stack([table.counts[:, 1] for table in tables], axis=1),
        ungrouped=np.array([table.ungrouped[1] for table in tables]),
        weighted=first.weighted and _stacked(question, [table.for_shares for table in tables]),
        sample=None,
    )


def _option_tests(
    options: Sequence[Figures], whole: Figures, adjust: AdjustmentMethod
) -> tuple[OptionTests, ...]:
    """Collect the test of each of a question's options, adjusted for the number of options."""
    pvalues = np.array([figures.test.pvalue if figures.test else np.nan for figures in options])
    tested, adjusted = ~np.isnan(pvalues), pvalues.copy()
    if adjust.function is None and whole.pvalue.shape[1] == 2:
        # Only between two groups is an option's test that of a cell, whose distribution is known.
        adjusted = np.maximum(whole.pvalue_adjusted[:, 0], pvalues)
    elif tested.any():
        adjusted[tested] = (adjust if adjust.function else ADJUSTMENTS["BH"]).apply(pvalues[tested])
    return tuple(
        OptionTests(figures.test, min(after, 1.0) if figures.test else None, figures.trend)
        for figures, after in zip(options, adjusted.tolist(), strict=True)
    )
