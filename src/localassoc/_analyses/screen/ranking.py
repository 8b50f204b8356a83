"""From a screen's tables to its ranking, with false discoveries controlled across all of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.copies import find_determining
from localassoc._analyses.screen.inference import Fitted, Tests, fit_in_batches
from localassoc._analyses.screen.record import Combination, NotableCell
from localassoc._core.arrays import Floats, Ints
from localassoc._data.count.encoding import Encoded
from localassoc._output.words import ALPHA
from localassoc._stats.cramers_v import (
    corrected_v,
    deviance_terms,
    handful,
    levels_in_use,
)


def rank_combinations(
    counts: Mapping[tuple[str, ...], Ints],
    columns: Mapping[str, Encoded],
    adjust: AdjustmentMethod,
    seed: int,
) -> list[Combination]:
    """Every table's figures and test, in the order of `ScreenFindings.combinations`."""
    names, tables = list(counts), list(counts.values())
    tests = Tests(tables)

    def tested_batches() -> Iterator[tuple[Ints, Fitted]]:
        for at, fitted in fit_in_batches(tables):
            tests.add(at, fitted)
            yield at, fitted

    figures = table_figures(tested_batches(), names, columns)
    tests.refine(adjust, seed)
    return ranked(
        names, figures, tests.pvalue, tests.method.tolist(), tests.is_bound.tolist(), adjust
    )


def table_figures(
    batches: Iterable[tuple[Ints, Fitted]],
    names: Sequence[tuple[str, ...]],
    columns: Mapping[str, Encoded],
) -> dict[int, dict[str, Any]]:
    """For each table by its position, the fields of its `Combination` that need no test."""
    figures: dict[int, dict[str, Any]] = {}
    for at, fitted in batches:
        axes = [[columns[name] for name in names[index]] for index in at.tolist()]
        figures.update(zip(at.tolist(), _figures(fitted, axes), strict=True))
    return figures


def ranked(
    names: Sequence[tuple[str, ...]],
    figures: Mapping[int, dict[str, Any]],
    pvalues: Floats,
    methods: Sequence[Any],
    bounds: Sequence[bool],
    adjust: AdjustmentMethod,
) -> list[Combination]:
    """The tables with their adjusted p-values, in order."""
    adjusted = adjust.apply(pvalues)
    copies = [i for i, fields in figures.items() if fields["determining"] and adjusted[i] <= ALPHA]
    # Copies are no discoveries. Counted as such, they would lower the bar for all the others.
    others = np.ones(len(names), dtype=bool)
    others[copies] = False
    adjusted[others] = adjust.apply(pvalues[others], len(names))
    ranking = []
    for index, (pvalue, after) in enumerate(np.stack([pvalues, adjusted], axis=1).tolist()):
        fields = figures[index]
        if others[index]:
            fields["determining"] = None
        if pvalue > ALPHA or fields["determining"]:
            fields["handful"] = None
        test = {"pvalue": pvalue, "pvalue_adjusted": after, "method": methods[index]}
        is_bound = after < 1 and bounds[index]
        ranking.append(Combination(names[index], **fields, **test, is_bound=is_bound))
    return sorted(ranking, key=_place)


def _place(combination: Combination) -> tuple[bool, bool, float, float]:
    """The sort key: significant tables by strength, then the others by p-value, then copies."""
    is_copy, significant = combination.determining is not None, combination.significant
    strength = (combination.effect_low or 0) * significant
    return is_copy, not significant, -strength, combination.pvalue


def _figures(fitted: Fitted, axes: Sequence[Sequence[Encoded]]) -> list[dict[str, Any]]:
    """For each table of a batch, the fields of its `Combination` that need no test."""
    counts, expected, df = fitted.counts, fitted.expected, fitted.df
    n, pearson = counts.sum(fitted.cell_axes), fitted.pearson()
    largest = np.where(df > 0, n * (levels_in_use(counts).min(axis=0) - 1), np.inf)
    repeated = fitted.without_levels_seen_once
    corrected, low = corrected_v(repeated.counts, repeated.expected, repeated.df)
    residuals = (np.sign(counts - expected) * deviance_terms(counts, expected)).reshape(len(n), -1)
    fields = {
        "n": n.tolist(),
        "effect": np.sqrt(pearson / largest).tolist(),
        "pearson": pearson.tolist(),
        "df": df.tolist(),
        "more": _notable(fitted, axes, residuals.argmax(axis=1)),
        "fewer": _notable(fitted, axes, residuals.argmin(axis=1)),
        "effect_corrected": corrected.tolist(),
        "effect_low": low.tolist(),
        "handful": [cases or None for cases in handful(counts, expected, df).tolist()],
        "determining": find_determining(counts, axes) if counts.ndim == 3 else [None] * len(n),
    }
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _notable(
    fitted: Fitted, axes: Sequence[Sequence[Encoded]], cells: Ints
) -> list[NotableCell | None]:
    """The record of one given cell of each table; None where a table fits its model exactly."""
    codes = np.unravel_index(cells, fitted.counts.shape[1:])
    at = (np.arange(len(cells)), *codes)
    counts, expected = fitted.counts[at].tolist(), fitted.expected[at].tolist()
    departs, notable = fitted.pearson() >= 1e-9, []
    for table, cell in enumerate(np.transpose(codes).tolist()):
        levels = tuple(column.levels[code] for column, code in zip(axes[table], cell, strict=True))
        record = NotableCell(levels, counts[table], expected[table])
        notable.append(record if departs[table] else None)
    return notable
