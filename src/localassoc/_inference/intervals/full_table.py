"""Drawing whole tables: for the global value, pooled cells and models with no closed form."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._inference.intervals.draws import BATCH_VALUES, Draws
from localassoc._inference.progress import ProgressBar
from localassoc._models import pooled
from localassoc._models.fit import fit_batch
from localassoc._models.model import Model
from localassoc._models.null import Null

_KEPT_VALUES = 20_000_000


@dataclass(frozen=True)
class Scheme:
    """What is drawn: `n` units spread by `weights`, which `refit` turns into measured cells."""

    weights: Floats
    n: int
    # From a batch of draws to the cells' counts and null.
    refit: Callable[[Floats], tuple[Counts, Null]]

    def at_centre(self) -> tuple[Counts, Null]:
        """The cells of the mean draw."""
        return self.refit(self.weights[None] * (self.n / self.weights.sum()))


def by_cases(
    draws: Draws, counts: Counts, expected: Floats, model: Model, n: int, *, pool: bool
) -> Scheme:
    """Draw the cases of a table. `counts` has its shape, and `expected` is flat."""
    fitted = model.without_cells(expected.reshape(counts.shape) == 0)
    # A count that the margins fix differs from its fit by rounding alone, which Z would magnify.
    tolerance = 1e-5 if model.steps is None else 1e-12

    def refit(flat: Floats) -> tuple[Counts, Null]:
        tables = flat.reshape(-1, *counts.shape)
        if pool:
            flat, null, _ = pooled.pool(pooled.layered(tables, model, batched=True))
        else:
            null = fit_batch(tables, fitted, variance=draws.measure.needs_variance)
        return flat, null.snapped_to(flat, tolerance)

    return Scheme(draws.weights(counts.ravel(), expected), n, refit)


def by_strata(draws: Draws, layers: Counts, n: int) -> Scheme:
    """Draw whole strata of a pooled table, with the prior as one more stratum.

    A stratum of m cases shows (m - 1)/m of the excess in its population. Drawing the cases within
    it would lose that share again, which for matched pairs is half.
    """
    layers = layers[layers.any(axis=(1, 2))]

    def figures(strata: Counts) -> Floats:
        """(strata, figures, cells), for strata that are each a table of their own."""
        count, null, _ = pooled.pool(strata[:, None])
        assert null.variance is not None
        return np.stack([count, null.expected, null.low, null.high, null.variance], axis=1)

    own = figures(layers)
    expected = own[:, 1].sum(axis=0)
    prior = draws.weights(np.zeros(len(expected)), expected)

    def refit(drawn: Floats) -> tuple[Counts, Null]:
        sums = np.tensordot(drawn[:, : len(own)], own, 1)
        added = drawn[:, len(own) :].reshape(-1, *layers.shape[1:])
        sums += figures(added)
        sums *= n / sums[:, 0].sum(axis=1)[:, None, None]
        count, mean, low, high, variance = sums.transpose(1, 0, 2)
        fourfold = None
        if draws.measure.needs_fourfold:
            # A stratum that is drawn twice counts in a Mantel-Haenszel ratio as one twice its size.
            strata = np.hstack([drawn[:, : len(own), None, None] * layers, added[:, None]])
            fourfold = pooled.pool(strata)[1].fourfold
        null = Null(float(n), mean, np.zeros_like(mean), low, high, variance, fourfold)
        return count, null.snapped_to(count, 1e-12)

    weights = np.concatenate([np.ones(len(own)), prior])
    return Scheme(weights, round(weights.sum()), refit)


def draw_full_tables(draws: Draws, scheme: Scheme, cells: Ints) -> tuple[Floats, Floats]:
    """`Draws.summarise` for these cells, which may be none, and every drawn global value.

    When the cells' draws would not fit in memory, the same tables are drawn again for each part.
    """
    parts = np.array_split(cells, 1 + len(cells) * draws.n_resamples // _KEPT_VALUES)
    summaries, totals = [], np.empty(draws.n_resamples)
    with ProgressBar("Drawing tables", len(parts) * draws.n_resamples) as bar:
        for part in parts:
            values = np.empty((len(part), draws.n_resamples))
            for batch, drawn in _batches(draws, scheme):
                count, null = scheme.refit(drawn)
                totals[batch] = draws.measure.term(count, null).sum(axis=1)
                values[:, batch] = draws.local(count[:, part], null.take(part)).T
                bar.advance(len(drawn))
            summaries.append(draws.summarise(values))
    return np.hstack(summaries), totals


def value_at_centre(draws: Draws, scheme: Scheme) -> float:
    """The global value of the mean draw."""
    return float(draws.measure.term(*scheme.at_centre()).sum())


def measured_bias(draws: Draws, scheme: Scheme) -> float:
    """How much noise adds to the global value around the mean draw."""
    totals = draw_full_tables(replace(draws, n_resamples=1000), scheme, np.arange(0))[1]
    return float(totals.mean()) - value_at_centre(draws, scheme)


def _batches(draws: Draws, scheme: Scheme) -> Iterator[tuple[slice, Floats]]:
    generator, weights = np.random.default_rng([draws.seed, 1]), scheme.weights
    size = max(1, BATCH_VALUES // (5 * len(weights)))
    # The multinomial puts any rounding error in its last cell, which must not be an empty one.
    possible = np.flatnonzero(weights)
    for start in range(0, draws.n_resamples, size):
        drawn = np.zeros((min(size, draws.n_resamples - start), len(weights)))
        drawn[:, possible] = draws.tables(generator, weights[possible], scheme.n, len(drawn))
        yield slice(start, start + len(drawn)), drawn
