"""Gathering the options of a tick-all-that-apply question into one table, and one family."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localassoc._input.questions.encoding import Options
from localassoc._methods.adjustments import ADJUSTMENTS
from localassoc._records.comparison import (
    Crosstab,
    Factor,
    Figures,
    Inference,
    OptionTests,
    Pairs,
)
from localassoc._records.significance import AdjustmentMethod


def with_questions(
    tables: Sequence[Crosstab],
    questions: Sequence[Options],
    inference: Inference,
    adjust: AdjustmentMethod,
) -> Pairs:
    """Each table with its figures. Each of these questions takes the place of its options."""
    pairs = zip(tables, inference.figures(tables), strict=True)
    found = {(table.outcome.name, table.by.name): (table, own) for table, own in pairs}
    for question in questions:
        first, *others = question.labels
        for by in [group for outcome, group in found if outcome == first]:
            parts = [found[first, by], *(found.pop((name, by)) for name in others)]
            table = _stacked(question, [table for table, _ in parts])
            figures = inference.of_options(table, parts)
            tests = _tests([own for _, own in parts], figures, adjust)
            found[first, by] = table, replace(figures, options=tests)
    return list(found.values())


def _stacked(question: Options, tables: Sequence[Crosstab]) -> Crosstab:
    """The options share their bases. Each gives its second level, which is those who ticked it."""
    first, options = tables[0], tuple(question.labels.values())
    return replace(
        first,
        outcome=Factor(
            question.name, question.title, options, False, first.outcome.tick_base, True
        ),
        counts=np.stack([table.counts[:, 1] for table in tables], axis=1),
        ungrouped=np.array([table.ungrouped[1] for table in tables]),
        weighted=first.weighted and _stacked(question, [table.for_shares for table in tables]),
        sample=None,
    )


def _tests(
    options: Sequence[Figures], whole: Figures, adjust: AdjustmentMethod
) -> tuple[OptionTests, ...]:
    pvalues = np.array([own.test.pvalue if own.test else np.nan for own in options])
    tested, adjusted = ~np.isnan(pvalues), pvalues.copy()
    if adjust.function is None and whole.pvalue.shape[1] == 2:
        # Only between two groups is an option's test that of a cell, whose distribution is known.
        adjusted = np.maximum(whole.pvalue_adjusted[:, 0], pvalues)
    elif tested.any():
        adjusted[tested] = (adjust if adjust.function else ADJUSTMENTS["BH"]).apply(pvalues[tested])
    return tuple(
        OptionTests(own.test, min(after, 1.0) if own.test else None, own.trend)
        for own, after in zip(options, adjusted.tolist(), strict=True)
    )
