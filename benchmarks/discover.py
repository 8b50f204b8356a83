"""`discover` beside a matrix product and pysubgroup, and on many rows.

pysubgroup needs an older NumPy. Install it apart, and name that Python in PYSUBGROUP_PYTHON. With
`--cpu`, times are CPU seconds of one thread, which suits a busy machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl

import localassoc as la

CREDIT = Path(__file__).parents[1] / "examples" / "credit_levels.csv"
SHUFFLES = 9999

# By weighted relative accuracy, with no test, by the quickest of its exact searches. Asked for only
# the ten best, it can prune most patterns.
PYSUBGROUP = """
import sys, time, timeit, warnings
import pandas as pd, pysubgroup as ps
warnings.simplefilter("ignore")
data, clock = pd.read_csv(sys.argv[1], keep_default_na=False), getattr(time, sys.argv[2])
def run(search, size):
    space = ps.create_selectors(data, ignore=["default"])
    target = ps.BinaryTarget("default", "yes")
    task = ps.SubgroupDiscoveryTask(data, target, space, qf=ps.WRAccQF(), result_set_size=size,
                                    depth=3)
    search.execute(task)
searches = [ps.SimpleDFS(), ps.DFS(ps.BitSetRepresentation), ps.Apriori(use_numba=False)]
def best(size):
    return min(min(timeit.repeat(lambda: run(one, size), timer=clock, number=1, repeat=2))
               for one in searches)
print(best(10), best(200))
"""
LARGE = """
import sys, time
import localassoc as la
clock = getattr(time, sys.argv[2])
start = clock()
found = la.discover(sys.argv[1], "y=1", given=sys.argv[3] or None)
seconds = clock() - start
with open("/proc/self/status") as status:
    peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
print(seconds, peak / 1024, found.n_searched)
"""


def product(frame, clock):
    """The time of the float32 product alone, and the number of patterns.

    Making the patterns, shuffling and finding p-values are not counted.
    """
    codes = [np.unique(frame[name].to_numpy(), return_inverse=True)[1] for name in frame.columns]
    events = np.tile(codes.pop().astype(np.float32), (SHUFFLES, 1))
    shuffled = np.random.default_rng(1).permuted(events, axis=1).T.copy()
    patterns = []
    for length in (1, 2, 3):
        for some in combinations(codes, length):
            keys = np.ravel_multi_index(some, [own.max() + 1 for own in some])
            patterns.append(keys == np.unique(keys)[:, None])
    patterns, seconds = np.concatenate(patterns), 0.0
    counts = np.empty((4096, SHUFFLES), np.float32)
    for start in range(0, len(patterns), len(counts)):
        block = patterns[start : start + len(counts)].astype(np.float32)
        before = clock()
        np.matmul(block, shuffled, out=counts[: len(block)])
        seconds += clock() - before
    return seconds, len(patterns)


def small(options, clock, folder):
    rng = np.random.default_rng(1)
    noise = {f"x{i}": rng.choice(list("abc"), 1000) for i in range(20)}
    frames = {
        "German credit": pl.read_csv(CREDIT),
        "Noise, three levels": pl.DataFrame({**noise, "default": rng.choice(["no", "yes"], 1000)}),
    }
    headings = "Patterns | `discover` (s) | Product (s) | pysubgroup, 10 best (s) | 200 best (s)"
    print(f"\n| 1,000 rows, 20 columns, 3 conditions | {headings} |\n|---|--:|--:|--:|--:|--:|")
    for name, frame in frames.items():

        def search(frame=frame):
            return la.discover(frame, "default=yes", levels=None, workers=options.cpu or None)

        ours = min(timeit.repeat(search, timer=clock, number=1, repeat=5))
        theirs, patterns = product(frame, clock)
        assert search().n_searched == patterns
        peers = [theirs]
        if python := os.environ.get("PYSUBGROUP_PYTHON"):
            frame.write_csv(path := folder / "small.csv")
            peers += figures(python, PYSUBGROUP, path, clock.__name__)
        cells = [f"{seconds:.3g} ({seconds / ours:.1f}x)" for seconds in peers] + ["-"] * 2
        print(f"| {name} | {patterns:,} | {ours:.3f} | {' | '.join(cells[:3])} |", flush=True)


def large(clock, folder):
    print("\n| Parquet file | Patterns | Seconds | Peak memory (MB) |\n|---|--:|--:|--:|")
    labels = pl.Series(list("abcd"))
    for name, rows, columns, numeric, given in [
        ("1M rows, 30 nominal columns", 10**6, 30, False, ""),
        ("1M rows, 30 numeric columns", 10**6, 30, True, ""),
        ("1M rows, 30 nominal columns, one given", 10**6, 30, False, "x9"),
        ("100M rows, 4 columns", 10**8, 3, False, ""),
    ]:
        rng, path = np.random.default_rng(1), folder / "large.parquet"
        values = {f"x{i}": rng.random(10**6) for i in range(columns)}
        risk = 0.1 + 0.1 * (values["x0"] < 0.25) * (values["x1"] > 0.5) + 0.05 * values["x2"]
        if not numeric:
            values = {key: labels.gather((4 * own).astype(int)) for key, own in values.items()}
        frame = pl.LazyFrame({**values, "y": (rng.random(10**6) < risk).astype(np.int8)})
        pl.concat([frame] * (rows // 10**6)).sink_parquet(path)
        seconds, peak, patterns = figures(sys.executable, LARGE, path, clock.__name__, given)
        print(f"| {name} | {patterns:,.0f} | {seconds:.1f} | {peak:,.0f} |", flush=True)


def figures(python, script, *arguments):
    """The numbers on the last line that a script prints, in a process of its own."""
    output = subprocess.check_output([python, "-c", script, *arguments], text=True)
    return list(map(float, output.splitlines()[-1].split()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_const", const=1)
    parser.add_argument("--only", choices=["small", "large"])
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "large":
            small(options, clock, Path(folder))
        if options.only != "small":
            large(clock, Path(folder))


if __name__ == "__main__":
    main()
