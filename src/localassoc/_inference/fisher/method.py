"""Choosing how to get the p-value: exactly, by permutation, or from a fitted tail."""

from dataclasses import dataclass
from typing import Literal

from localassoc._arrays import Ints
from localassoc._inference.fisher.exact import fisher_exact
from localassoc._inference.fisher.gamma import simulated_gamma_pvalue
from localassoc._inference.permutation.engine import fisher_values, permutation_test
from localassoc._models.model import Model

# With more cells than this, thousands of random tables take many seconds, so a few come first.
_MANY_CELLS, _FIRST_RESAMPLES = 10_000, 199
# Those few give the tail if the statistic has at least this variance, and so takes many values.
_LEAST_VARIANCE = 9.0
# Otherwise they settle a p-value that is at least this (after Besag and Clifford 1991).
_PLAINLY_LARGE = 0.2


@dataclass(frozen=True)
class FisherTest:
    """A p-value, and how it was found."""

    pvalue: float
    # "gamma" is a gamma tail with the mean and variance of the random tables' statistics.
    method: Literal["exact", "permutation", "gamma"]
    # The random tables that the p-value rests on, which may be fewer than were asked for.
    n_resamples: int | None = None
    sampler: str | None = None


def fisher_test(
    counts: Ints,
    model: Model,
    *,
    n_resamples: int,
    seed: int,
    workers: int | None,
    pooled: bool = False,
) -> FisherTest:
    """Test a decomposable model. With `pooled`, the counts are summed over `model.given`."""
    exact = fisher_exact(counts, model, pooled=pooled)
    if exact is not None:
        return FisherTest(exact, "exact")
    summed_over = model.given if pooled else ()
    if counts.size > _MANY_CELLS and n_resamples > _FIRST_RESAMPLES:
        observed, values, first = fisher_values(
            counts, model, _FIRST_RESAMPLES, seed=seed, workers=workers, summed_over=summed_over
        )
        if values.var() >= _LEAST_VARIANCE:
            pvalue = simulated_gamma_pvalue(observed, values)
            return FisherTest(pvalue, "gamma", _FIRST_RESAMPLES, first.sampler)
        if first.global_pvalue >= _PLAINLY_LARGE:
            return FisherTest(first.global_pvalue, "permutation", _FIRST_RESAMPLES, first.sampler)
    permuted = permutation_test(
        counts,
        model,
        None,
        None,
        alternative="two-sided",
        n_resamples=n_resamples,
        seed=seed,
        workers=workers,
        cells=False,
        summed_over=summed_over,
    )
    return FisherTest(permuted.global_pvalue, "permutation", n_resamples, permuted.sampler)
