"""The figures that a signal list sets side by side. They follow from each pair's counts."""

from collections.abc import Iterator, Mapping

import numpy as np

from localassoc._arrays import Counts, Ints
from localassoc._measures import MEASURES
from localassoc._methods.intervals.analytic import USUAL_LEVEL
from localassoc._methods.requirements import counts_cases
from localassoc._models.items import fit_pairs
from localassoc._records.cooccurrence import PairFindings

# Each measure's columns: its value, and its 95% limits.
SIGNALS = {
    "ic": ("ic", "ic025", "ic975"),
    "odds_ratio": ("ror", "ror_low", "ror_high"),
    "risk_ratio": ("prr", "prr_low", "prr_high"),
}


def signal_figures(found: PairFindings, rows: Ints) -> dict[str, Counts]:
    """For these pairs alone, since all can be too many. Weights have no limits."""
    pairs = found.pairs
    figures = {
        "first_count": pairs.first.sum(axis=0)[pairs.codes[rows, 0]],
        "second_count": pairs.second.sum(axis=0)[pairs.codes[rows, 1]],
    }
    size = 3 if counts_cases(found.table) else 1
    figures |= {name: np.empty(len(rows)) for names in SIGNALS.values() for name in names[:size]}
    for place, some in pairs.blocks(rows):
        fit = fit_pairs(pairs, some)
        for measure, names in ((MEASURES[key], names) for key, names in SIGNALS.items()):
            assert measure.limits is not None
            figures[names[0]][place] = measure.local(fit.count, fit.null)
            if size > 1:
                limits = measure.limits.of(fit.count, fit.null, USUAL_LEVEL)
                figures[names[1]][place], figures[names[2]][place] = limits
    return figures


def criteria_met(figures: Mapping[str, Counts]) -> Iterator[tuple[str, str, Counts]]:
    """The customary thresholds of drug safety: the figure, the rule, and the rows that meet it."""
    enough = figures["count"] >= 3
    if "ic025" in figures:
        yield "ic", "IC025 > 0", figures["ic025"] > 0
        for name in ("ror", "prr"):
            rule = f"{name.upper()}'s lower limit > 1 with 3 cases or more"
            yield name, rule, enough & (figures[f"{name}_low"] > 1)
    if "eb05" in figures:
        yield "ebgm", "EB05 ≥ 2", figures["eb05"] >= 2
