"""The permutation test: draw tables, and count those as extreme as the observed one."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._inference.permutation.extremes import thresholds
from localassoc._inference.permutation.lookup import CountFunction, Scorer, plan_windows
from localassoc._inference.permutation.native_sampler import NativeSampler, is_available
from localassoc._inference.permutation.numpy_sampler import NumpySampler
from localassoc._inference.permutation.tally import Tally
from localassoc._inference.progress import ProgressBar
from localassoc._inference.resampling import GlobalTail, StepDown, monte_carlo_pvalue, tested_as
from localassoc._measures import Measure
from localassoc._models.fit import dense_chain
from localassoc._models.model import Axes, Model
from localassoc._models.null import Chain, Null
from localassoc._options import Alternative


@dataclass(frozen=True)
class Permuted:
    """What a permutation test found. Cells are flat, in row-major order."""

    pvalue: Floats | None
    global_pvalue: float
    minp: Floats | None
    # The implementation and its algorithm. With the seed, they fix the tables drawn.
    sampler: str


def random_tables(
    counts: Ints,
    shuffle: Model,
    n_resamples: int,
    *,
    seed: int,
    workers: int | None,
    progress: bool = True,
) -> Iterator[Ints]:
    """Batches (batch, *counts.shape) of random tables with the margins that `shuffle` fixes."""
    with ProgressBar("Permuting", n_resamples, enabled=progress) as bar:
        for tables in _sampler(counts, shuffle, seed, workers).tables(n_resamples):
            yield tables.reshape(-1, *counts.shape)
            bar.advance(len(tables))


def permutation_test(
    counts: Ints,
    shuffle: Model,
    measure: Measure,
    null: Null,
    *,
    alternative: Alternative,
    n_resamples: int,
    seed: int,
    workers: int | None,
    cells: bool,
    scores: CountFunction | None = None,
    summed_over: Axes = (),
    chain: Chain | None = None,
) -> Permuted:
    """Test the global value, and each cell if `cells`, against tables drawn under `shuffle`.

    `null` is flat and belongs to the measure's model, whose margins `shuffle` must also fix.
    `alternative` concerns the cells. `scores(cells, counts)` gives p-values, on which the
    step-down minP is done. With `summed_over`, every table is first summed over those strata, and
    `null`, `scores` and the results refer to the summed cells. A caller that already has
    `dense_chain(counts, shuffle)` can save time by passing it as `chain`.
    """
    measure = tested_as(measure)
    parts = _parts(counts.shape, summed_over)

    def summed(values: Counts) -> Counts:
        return values[..., parts].sum(axis=-1) if summed_over else values

    observed, chain = summed(counts.ravel()), chain or dense_chain(counts, shuffle)
    mean, variance = map(summed, chain.moments(exact=True))
    low, high = map(summed, chain.bounds())
    deviation = np.sqrt(variance)
    below, above = thresholds(observed, alternative, mean, chain, parts)
    tail = GlobalTail(
        measure.term(observed, null),
        upper_tail=measure.upper_tail,
        size=_typical_size(measure, null, deviation),
    )
    windows = plan_windows(mean, deviation, low, high, n_resamples)
    scorer = Scorer(scores, windows, _threads(workers)) if scores else None
    step_down = StepDown(scorer(observed[None])[0]) if scorer else None
    tally = Tally(measure, null, below, above, tail, scorer, step_down)

    sampler = _sampler(counts, shuffle, seed, workers)
    with ProgressBar("Permuting", n_resamples) as bar:
        if windows and isinstance(sampler, NativeSampler) and not summed_over:
            for done in sampler.fill(tally, windows, n_resamples):
                bar.advance(done)
        else:
            for tables in sampler.tables(n_resamples):
                tally.add(summed(tables))
                bar.advance(len(tables))
    return Permuted(
        monte_carlo_pvalue(tally.hits, n_resamples) if cells else None,
        tail.pvalue(),
        step_down.pvalues() if step_down else None,
        sampler.name,
    )


def _sampler(
    counts: Ints, shuffle: Model, seed: int, workers: int | None
) -> NativeSampler | NumpySampler:
    assert shuffle.steps is not None
    if is_available():
        return NativeSampler(counts, shuffle.steps, seed, _threads(workers))
    return NumpySampler(counts, shuffle.steps, seed)


def _threads(workers: int | None) -> int:
    """No more than the cores that this process may use, since more would only take memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(workers or cores or 1, cores or 1)


def _parts(shape: tuple[int, ...], summed_over: Axes) -> Ints:
    """For each tested cell, the flat cells that add up to it."""
    kept = [axis for axis in range(len(shape)) if axis not in summed_over]
    cells = np.arange(prod(shape)).reshape(shape).transpose(*kept, *summed_over)
    return cells.reshape(prod(shape[axis] for axis in kept), -1)


def _typical_size(measure: Measure, null: Null, deviation: Floats) -> float:
    """About the sum of a resample's absolute terms. Terms of one sign need no such allowance."""
    if measure.upper_tail:
        return 0.0
    counts = np.minimum(np.ceil(null.expected + deviation), null.high)
    return float(np.abs(measure.term(counts, null)).sum())
