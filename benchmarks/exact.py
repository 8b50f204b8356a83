"""Exact p-values beside SciPy, and beside our own permutation test. It needs a quiet machine.

Usage: python benchmarks/exact.py

Each of our times is the best of several whole calls, from the counts to adjusted p-values.
"""

import time
import warnings
from functools import partial

import numpy as np
from permutation import best, table
from scipy.stats import fisher_exact

import localassoc as la

# SciPy is timed on this many cells, spread over the table, and scaled up.
PEER_CELLS = 1000


def associated(counts):
    """The table with each cell's share moved by a random factor, of about 1.6 either way."""
    rng = np.random.default_rng(1)
    shares = counts.ravel() * rng.lognormal(sigma=0.5, size=counts.size)
    return rng.multinomial(counts.sum(), shares / shares.sum()).reshape(counts.shape)


def ours(counts, method, pooled=False):
    given = [counts.ndim - 1] if pooled else None
    result = la.associate(la.Table.from_counts(counts), given=given)
    return (result.pooled() if pooled else result).test(method, rng=1, workers=2)


def fisher_loop(counts):
    """The seconds that a loop over every cell would take; the cells tried; their p-values."""
    rows, columns, n = counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    cells = np.random.default_rng(1).choice(counts.size, PEER_CELLS, replace=False)
    pvalues, start = [], time.perf_counter()
    for i, j in zip(*np.unravel_index(cells, counts.shape), strict=True):
        k, a, b = counts[i, j], rows[i], columns[j]
        pvalues.append(fisher_exact([[k, a - k], [b - k, n - a - b + k]]).pvalue)
    return (time.perf_counter() - start) * counts.size / PEER_CELLS, cells, np.array(pvalues)


def against_scipy():
    print()
    print("| 100x100, N = 1e6 | Ours | `fisher_exact` loop | Ratio | Largest difference |")
    print("|---|---|---|---|---|")
    null = table((100, 100), 1e6)
    for name, counts in [("Independent", null), ("Strongly associated", associated(null))]:
        seconds = best(partial(ours, counts, "exact"))
        peer, cells, expected = fisher_loop(counts)
        found, compared = ours(counts, "exact").pvalue.ravel()[cells], expected > 1e-300
        difference = np.abs(found[compared] / expected[compared] - 1).max()
        print(
            f"| {name} | {1e3 * seconds:.0f} ms | {1e3 * peer:,.0f} ms | {peer / seconds:.0f}x "
            f"| {difference:.0e} (relative) |"
        )


def against_permutation():
    print('| 10x10x10, N = 1e6 | Default `test()` | `test("permutation")` | Ratio |')
    print("|---|---|---|---|")
    null = table((10, 10, 10), 1e6)
    for name, counts in [("Independent", null), ("Strongly associated", associated(null))]:
        whole, part = (best(partial(ours, counts, method)) for method in ("auto", "permutation"))
        print(f"| {name} | {1e3 * whole:.0f} ms | {1e3 * part:.0f} ms | {whole / part:.2f}x |")


def other_shapes():
    print('| Table | N | `test("exact")` |')
    print("|---|---|---|")
    for shape, n, strata in [
        ((4, 4), 100, 0),
        ((100, 100), 1e15, 0),
        ((10, 10, 10), 1e10, 0),
        ((4,) * 5, 1e6, 0),
        ((2, 2), 5e4, 5000),
        ((10, 10), 1e5, 200),
        ((3, 3), 1e7, 5),
    ]:
        seconds = best(partial(ours, table(shape, n, strata), "exact", pooled=strata > 0))
        name = "x".join(map(str, shape)) + (f", pooled over {strata:,} strata" if strata else "")
        print(f"| {name} | {n:,.0f} | {1e3 * seconds:,.1f} ms |")


if __name__ == "__main__":
    # Large tables are warned that the resamples are too few to find anything.
    warnings.simplefilter("ignore", la.LocalassocWarning)
    for section in (against_scipy, against_permutation, other_shapes):
        section()
        print()
