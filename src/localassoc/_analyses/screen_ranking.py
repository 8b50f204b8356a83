"""From a screen's tables to its ranking, with false discoveries controlled across all of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localassoc._analyses.screen_copies import find_determining
from localassoc._analyses.screen_fits import Fitted, fit_in_batches
from localassoc._analyses.screen_tests import Tests
from localassoc._arrays import Floats, Ints
from localassoc._document.words import ALPHA
from localassoc._inference.cramers_v import (
    corrected_v,
    deviance_terms,
    handful,
    levels_in_use,
)
from localassoc._input.encoder import Encoded
from localassoc._records.screen import Combination, NotableCell
from localassoc._records.significance import AdjustmentMethod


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
    apart = [i for i, own in figures.items() if own["determining"] and adjusted[i] <= ALPHA]
    # Copies are no discoveries. Counted as such, they would lower the bar for all the others.
    others = np.ones(len(names), dtype=bool)
    others[apart] = False
    adjusted[others] = adjust.apply(pvalues[others], len(names))
    found = []
    for index, (pvalue, after) in enumerate(np.stack([pvalues, adjusted], axis=1).tolist()):
        own = figures[index]
        if others[index]:
            own["determining"] = None
        if pvalue > ALPHA or own["determining"]:
            own["handful"] = None
        test = {"pvalue": pvalue, "pvalue_adjusted": after, "method": methods[index]}
        is_bound = after < 1 and bounds[index]
        found.append(Combination(names[index], **own, **test, is_bound=is_bound))
    return sorted(found, key=_place)


def _place(one: Combination) -> tuple[bool, bool, float, float]:
    strength = (one.effect_low or 0) * one.significant
    return one.determining is not None, not one.significant, -strength, one.pvalue


def _figures(fitted: Fitted, axes: Sequence[Sequence[Encoded]]) -> list[dict[str, Any]]:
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
    codes = np.unravel_index(cells, fitted.counts.shape[1:])
    at = (np.arange(len(cells)), *codes)
    return [
        NotableCell(tuple(column.levels[c] for column, c in zip(own, cell, strict=True)), *figures)
        if departs
        else None
        for own, cell, departs, *figures in zip(
            axes,
            np.transpose(codes).tolist(),
            fitted.pearson() >= 1e-9,
            fitted.counts[at].tolist(),
            fitted.expected[at].tolist(),
            strict=True,
        )
    ]
