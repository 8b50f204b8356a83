"""The whole permutation test beside its peers. It needs a quiet machine, and R with vcd.

Usage: python benchmarks/permutation.py [two-way] [multi-way] [measures] [memory]

Each time is the best of several whole calls, divided by the resamples. Ours includes building the
table, the measure and the cells' p-values; the peers give a global p-value only. A peer is given
fewer resamples when it would take over a second.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial, reduce
from pathlib import Path

import numpy as np

import localassoc as la

DEFAULT, MANY = 9999, 99_999


def table(shape, n, strata=0):
    """A table under independence, whose margins fall as 1/sqrt(rank). Strata come last."""
    margins = [np.arange(1, levels + 1) ** -0.5 for levels in shape]
    shares = reduce(np.multiply.outer, margins + [np.ones(strata)] * bool(strata))
    counts = np.random.default_rng(1).multinomial(int(n), shares.ravel() / shares.sum())
    return counts.reshape(shares.shape)


def best(call, budget=1.0):
    """The shortest of at least three runs, in seconds."""
    times, start = [], time.perf_counter()
    while len(times) < 3 or time.perf_counter() - start < budget:
        before = time.perf_counter()
        call()
        times.append(time.perf_counter() - before)
    return min(times)


def our_test(counts, resamples, workers, measure="chisq", stratified=False, adjust="BH"):
    given = [counts.ndim - 1] if stratified else None
    result = la.associate(la.Table.from_counts(counts), measure=measure, given=given)
    return result.test("permutation", n_resamples=resamples, workers=workers, adjust=adjust, rng=1)


def ours(counts, resamples, workers, **options):
    return 1e6 * best(partial(our_test, counts, resamples, workers, **options)) / resamples


def peer(test, resamples):
    """Microseconds per resample of `test(resamples)`."""
    resamples = max(3, min(resamples, int(10 / best(partial(test, 10), 0))))
    return 1e6 * best(partial(test, resamples)) / resamples


def scipy_test(counts, resamples):
    from scipy import stats

    method = stats.MonteCarloMethod(n_resamples=resamples, rng=np.random.default_rng(1))
    return stats.chi2_contingency(counts, correction=False, method=method).pvalue


def numpy_test(counts, stratified, resamples):
    """Shuffle each column but the first, within strata if there are any, and count the rows."""
    rng = np.random.default_rng(1)
    counts = np.moveaxis(counts, -1, 0) if stratified else counts[None]
    rows = np.repeat(np.arange(counts.size), counts.ravel())
    stratum, *columns = np.unravel_index(rows, counts.shape)
    axes = set(range(1, counts.ndim))
    totals = np.maximum(counts.sum(tuple(axes), keepdims=True), 1)
    shares = [counts.sum(tuple(axes - {axis}), keepdims=True) / totals for axis in axes]
    expected = np.maximum(reduce(np.multiply, shares, totals).ravel(), 1e-300)
    observed, hits = ((counts.ravel() - expected) ** 2 / expected).sum(), 0
    for _ in range(resamples):
        cell = stratum * counts.shape[1] + columns[0]
        for column, levels in zip(columns[1:], counts.shape[2:], strict=True):
            if stratified:
                cell = cell * levels + column[np.argsort(stratum + rng.random(len(rows)))]
            else:
                cell = cell * levels + rng.permutation(column)
        random = np.bincount(cell, minlength=counts.size)
        hits += ((random - expected) ** 2 / expected).sum() >= observed
    return (1 + hits) / (1 + resamples)


R_SCRIPT = """
x <- as.table(array(c({counts}), c({shape})))
names(dimnames(x)) <- letters[seq_along(dim(x))]
test <- function(n) {{
    start <- Sys.time()
    {call}
    as.numeric(Sys.time() - start, units = "secs")
}}
invisible(test(20))
n <- max(20, min({resamples}, floor(20 / test(20))))
cat(1e6 * min(replicate(if (test(n) < 0.1) 20 else 3, test(n))) / n)
"""
CHISQ_TEST = "chisq.test(x, simulate.p.value = TRUE, B = n)"
COINDEP_TEST = "vcd::coindep_test(x, {}n = n, indepfun = function(r) sum(r^2), aggfun = sum)"


def r_peer(call, counts, resamples):
    """Microseconds per resample, or None where R or its package is not installed."""
    if not shutil.which("Rscript"):
        return None
    values, shape = (", ".join(map(str, part)) for part in (counts.ravel("F"), counts.shape))
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "peer.R")
        script.write_text(
            R_SCRIPT.format(counts=values, shape=shape, call=call, resamples=resamples)
        )
        done = subprocess.run(["Rscript", script], capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        return None
    if done.returncode:
        raise RuntimeError(done.stderr)
    return float(done.stdout)


def figure(value):
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def header(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|---|{'---:|' * (len(columns) - 1)}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


OUR_COLUMNS = ("Ours, 1 worker", "Ours, 2", "Speed-up, 1", "Speed-up, 2")


def compared(counts, resamples, peers, **options):
    """The peers' times, ours, and our speed-up over the fastest of them."""
    fastest = min(value for value in peers if value is not None)
    times = [ours(counts, resamples, workers, **options) for workers in (1, 2)]
    return [*map(figure, peers + times), *(f"{figure(fastest / t)}x" for t in times)]


def two_way():
    columns = ("Table", "N", "Resamples", "vcd", "R", "SciPy", *OUR_COLUMNS)
    header("Two-way tables: microseconds per resample", *columns)
    for side, n in [(3, 1e3), (10, 1e5), (10, 1e7), (50, 5e3)]:
        counts = table((side, side), n)
        for resamples in (DEFAULT, MANY, 999_999)[: 3 if side == 3 else 2]:
            peers = [
                r_peer(call, counts, resamples) for call in (COINDEP_TEST.format(""), CHISQ_TEST)
            ]
            peers.append(peer(partial(scipy_test, counts), resamples))
            cells = compared(counts, resamples, peers)
            row(f"{side}x{side}", f"{n:,.0f}", f"{resamples:,}", *cells)


MULTI_WAY = {
    "3x3x3, N = 1,000": (table((3, 3, 3), 1e3), False),
    "4x4x4x4x4, N = 1e6": (table((4,) * 5, 1e6), False),
    "2x2 in 200 strata, N = 10,000": (table((2, 2), 1e4, 200), True),
    "3x3 in 200 strata, N = 100,000": (table((3, 3), 1e5, 200), True),
}


def multi_way():
    title = f"Multi-way and stratified tables: microseconds per resample, of {DEFAULT:,}"
    header(title, "Table", "vcd", "NumPy", *OUR_COLUMNS)
    for name, (counts, stratified) in MULTI_WAY.items():
        # vcd has no test of mutual independence of more than two variables.
        vcd = r_peer(COINDEP_TEST.format("3, "), counts, DEFAULT) if stratified else None
        peers = [vcd, peer(partial(numpy_test, counts, stratified), DEFAULT)]
        row(name, *compared(counts, DEFAULT, peers, stratified=stratified))


def measures():
    columns = ("Table", "Resamples", "`z`", "`npmi2`", "`minP`")
    header("Time over that of `chisq` with BH, two workers", *columns)
    tables = {
        "10x10, N = 1e5": (table((10, 10), 1e5), False),
        "10x10, N = 1e7": (table((10, 10), 1e7), False),
        "50x50, N = 5,000": (table((50, 50), 5e3), False),
    }
    for name, (counts, stratified) in (tables | MULTI_WAY).items():
        for resamples in (DEFAULT, MANY):
            timed = partial(ours, counts, resamples, 2, stratified=stratified)
            base, others = (
                timed(),
                [timed(measure="z"), timed(measure="npmi2"), timed(adjust="minP")],
            )
            row(name, f"{resamples:,}", *(f"{other / base:.2f}x" for other in others))


MEMORY_SCRIPT = """
import resource, runpy, sys
benchmark = runpy.run_path(sys.argv[1])
benchmark["our_test"](benchmark["table"]((10, 10), 1e5), int(sys.argv[2]), 2)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def memory():
    header("Peak memory of the process: 10x10, N = 1e5, two workers", "Resamples", "MB")
    for resamples in (10**4, 10**7):
        # Through a shell, since a child's peak starts at the size of the process that forked it.
        command = [sys.executable, "-c", MEMORY_SCRIPT, __file__, str(resamples)]
        peak = int(subprocess.check_output(["sh", "-c", '"$@"; exit', "sh", *command]))
        row(f"{resamples:,}", f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.1f}")


if __name__ == "__main__":
    # Large tables are warned that the resamples are too few to find anything.
    warnings.simplefilter("ignore", la.LocalassocWarning)
    parts = {"two-way": two_way, "multi-way": multi_way, "measures": measures, "memory": memory}
    for part in sys.argv[1:] or parts:
        parts[part]()
