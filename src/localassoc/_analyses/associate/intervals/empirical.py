"""Empirical Bayes intervals, which shrink each cell by what the other cells show."""

import numpy as np

from localassoc._analyses.associate.intervals.plan import IntervalMethod, Plan, fitted_parts
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.intervals import (
    EmpiricalIntervals,
    Intervals,
    too_few_to_learn,
)
from localassoc._core.arrays import Floats
from localassoc._core.errors import InputError, warn
from localassoc._core.references import cite
from localassoc._output.numbers import percent

DUMOUCHEL = cite(
    "DuMouchel W (1999). Bayesian data mining in large frequency tables, with an application to "
    "the FDA spontaneous reporting system. The American Statistician, 53, 177–190."
)
# A prior that would fill this many times the cells that are occupied does not suit the empty ones.
_TOO_FULL = 1.25


class Empirical(IntervalMethod):
    """DuMouchel's gamma-Poisson shrinker of the lift, carried over to the measure's scale."""

    name = "empirical"
    record = EmpiricalIntervals

    def run(self, plan: Plan) -> Intervals:
        from localassoc._analyses.associate.intervals.gamma_poisson import (
            expected_occupied,
            fit_prior,
            posterior,
        )

        findings, tail = plan.findings, (1 - plan.level) / 2
        if plan.prior is not None:
            raise InputError("Empirical intervals learn their prior from the cells. Leave it out.")
        if findings.sums_strata and findings.measure.needs_fourfold:
            raise InputError(
                "Empirical intervals are for the lift, which over strata does not fix the "
                f"{findings.measure.title}. Use them with the measure 'ic' or 'lift'."
            )
        count, expected = findings.count, findings.expected
        free = np.empty(len(count), dtype=bool)
        for place, fit in fitted_parts(findings):
            free[place] = fit.null.varies
        # Where the margins fix a count, the data say nothing of its association.
        fitted = free & (count > 0)
        if obstacle := too_few_to_learn(count[fitted]):
            raise InputError(obstacle)
        prior = fit_prior(count[fitted], expected[fitted])
        notes, warnings = [], []
        if (free != fitted).any() and (
            expected_occupied(prior, expected[free]) > _TOO_FULL * prior.n_cells
        ):
            free = fitted
            notes.append(
                "Far more cells are empty than the prior allows, which was learned from the "
                "occupied ones. So the empty cells have no interval."
            )
        lifts = np.full((6, len(count)), np.nan)
        lifts[:, free] = posterior(prior, count[free], expected[free], (0.05, 0.95, tail, 1 - tail))
        ebgm, positive, eb05, eb95, low, high = lifts
        if prior.is_point:
            notes.append(
                "The counts differ from their expected counts no more than chance and one common "
                "lift would make them, so every cell is shrunk to nearly the same value."
            )
        if not prior.converged:
            warnings.append(
                "The fit of the empirical prior did not converge, so the shrunken values and their "
                "limits may be wrong. Compare them with 'bayes' intervals."
            )
        low, high, estimate = (_on_scale(findings, lift) for lift in (low, high, ebgm))
        return EmpiricalIntervals(
            method=self,
            level=plan.level,
            low=low,
            high=high,
            estimate=estimate,
            prob_positive=positive,
            notes=tuple(notes),
            warnings=tuple(map(warn, warnings)),
            gamma_prior=prior,
            ebgm=ebgm,
            eb05=eb05,
            eb95=eb95,
        )

    def legend(self, intervals: Intervals) -> str:
        assert isinstance(intervals, EmpiricalIntervals)
        return (
            f"Intervals are {percent(intervals.level)} empirical Bayes intervals around the "
            f"shrunken value, with a prior learned from {intervals.gamma_prior.n_cells:,} counts."
        )

    def methods(self, intervals: Intervals) -> str:
        assert isinstance(intervals, EmpiricalIntervals)
        prior = intervals.gamma_prior
        return (
            "The ratio of the observed to the expected count was shrunk by the gamma-Poisson "
            f"shrinker ({DUMOUCHEL}). Its prior, a mixture of two gamma distributions, was fitted "
            f"by zero-truncated maximum likelihood to the {prior.n_cells:,} counts above zero "
            f"({prior}){'' if prior.converged else ', and that fit did not converge'}. Shrunken "
            "values are the posterior geometric mean (EBGM), and intervals are "
            f"{percent(intervals.level)} equal-tailed posterior intervals, both carried over to "
            "the scale of the measure."
        )


EMPIRICAL = Empirical()


def _on_scale(findings: Findings, lift: Floats) -> Floats:
    """The measure of the count that this lift implies, or of the nearest that the margins allow."""
    measure, values = findings.measure, np.empty(len(lift))
    if measure.of_lift:
        return measure.of_lift(lift)
    for place, fit in fitted_parts(findings):
        null, known = fit.null, ~np.isnan(lift[place])
        count = np.clip(np.where(known, lift[place], 1) * null.expected, null.low, null.high)
        values[place] = np.where(known, measure.local(count, null), np.nan)
    return values
