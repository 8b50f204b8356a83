"""Exact intervals for the cells of paired columns."""

import numpy as np

from localassoc._analyses.associate.intervals.plan import IntervalMethod, Plan
from localassoc._analyses.associate.measuring import fit_findings
from localassoc._analyses.associate.record.intervals import CLOPPER_PEARSON, Intervals
from localassoc._core.advice import PAIRING, option
from localassoc._core.errors import InputError
from localassoc._output.numbers import percent
from localassoc._stats.two_by_two import clopper_pearson

# These depend only on how a pair's cases divide, and not on how many they are.
_MEASURES = ("z", "z_original", "lift", "pmi")


class Paired(IntervalMethod):
    """The inverse of each cell's binomial test, so the two always agree."""

    name = "paired"

    def run(self, plan: Plan) -> Intervals:
        findings = plan.findings
        if not findings.is_paired:
            raise InputError(f"These intervals are for {PAIRING}. Add it, or use 'bayes'.")
        if plan.prior is not None:
            raise InputError(f"Paired intervals have no prior. Leave {option('prior')} out.")
        if findings.measure.name not in _MEASURES:
            raise InputError(
                f"{findings.measure.name} has no interval for paired columns. Use the "
                f"{option('measure')} 'z', 'lift' or 'pmi'."
            )
        fit = fit_findings(findings)
        null = fit.null
        counts = clopper_pearson(fit.count, null.high, plan.level) * null.high
        low, high = np.where(null.varies, findings.measure.local(counts, null), np.nan)
        return Intervals(method=self, level=plan.level, low=low, high=high)

    def legend(self, intervals: Intervals) -> str:
        return f"Intervals are {percent(intervals.level)} exact binomial intervals."

    def methods(self, intervals: Intervals) -> str:
        return (
            f"The cells have {percent(intervals.level)} exact binomial intervals "
            f"({CLOPPER_PEARSON}), given the sum of each change and its reverse."
        )


PAIRED = Paired()
