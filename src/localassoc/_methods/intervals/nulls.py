"""The null behind a result's cells, for intervals that take each cell by itself."""

from collections.abc import Iterator

import numpy as np

from localassoc._arrays import Bools
from localassoc._inference.asymptotic import SMALL_EXPECTED
from localassoc._methods.measuring import fit_findings
from localassoc._models.items import fit_pairs
from localassoc._models.null import Fit
from localassoc._records.association import Findings
from localassoc._records.cooccurrence import PairFindings


def fitted_parts(findings: Findings) -> Iterator[tuple[slice, Fit]]:
    """Runs of cells, each with its fit. Pairs of items can be too many to fit at once."""
    variance = findings.measure.needs_variance
    if isinstance(findings, PairFindings):
        for place, some in findings.pairs.blocks():
            yield place, fit_pairs(findings.pairs, some, variance=variance)
    else:
        yield slice(None), fit_findings(findings, variance=variance)


def rare_cells(findings: Findings) -> Bools:
    """The cells that expect under 5 cases and hold under 10, or whose complement does.

    A count's distance from a bound is the count of a cell in its 2x2 table against the rest.
    """
    rare = np.empty(len(findings.count), dtype=bool)
    for place, fit in fitted_parts(findings):
        null = fit.null
        expected = np.minimum(null.expected - null.low, null.high - null.expected)
        seen = np.minimum(fit.count - null.low, null.high - fit.count)
        rare[place] = (expected < SMALL_EXPECTED) & (seen < 2 * SMALL_EXPECTED)
    return rare
