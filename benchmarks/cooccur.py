"""`cooccur` beside vigipy and mlxtend, how its time and memory grow, and what by_length costs.

The peers need not be installed here: VIGIPY_PYTHON names a Python that has them. Every figure
comes from a process of its own, after its imports. The argument `by_length` prints the last table
alone.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import timeit
import warnings
from pathlib import Path

import numpy as np

ITEMS, BASKETS, MOST_FOR_MLXTEND = 10_000, 1_000_000, 100_000
# mlxtend needs over 1 GB for its baskets, though it is spared the pairs that are rarer than this.
MIN_COUNT = 5


def write_reports(path):
    """As many reports, rows, products and events as the FDA had on supplements in 2012."""
    rng = np.random.default_rng(1)
    products, events = (
        shares / shares.sum()
        for shares in (np.arange(1, 9000) ** -0.65, np.arange(3, 1400) ** -1.1)
    )
    lines = ["report,product,event"]
    for report in range(3356):
        named = rng.choice(len(products), rng.geometric(0.6), p=products)
        seen = rng.choice(len(events), rng.geometric(0.29), p=events)
        # The commonest products each have an event of their own.
        seen = [*seen, *(100 + one for one in named if one < 100 and rng.random() < 0.4)]
        lines += [f"{report},product {a},event {b}" for a in named for b in seen]
    path.write_text("\n".join(lines))


def write_baskets(path, n, skew):
    """Ten items on average, whose shares fall as rank to the power `skew`."""
    rng = np.random.default_rng(n)
    shares = np.arange(1.0, ITEMS + 1) ** -skew
    names = np.array([f"item {at}" for at in range(ITEMS)], dtype=object)
    with path.open("w") as file:
        for start in range(0, n, 50_000):
            ends = (1 + rng.poisson(9, min(50_000, n - start))).cumsum()
            items = names[rng.choice(ITEMS, ends[-1], p=shares / shares.sum())]
            file.writelines(",".join(basket) + "\n" for basket in np.split(items, ends[:-1]))


def write_uneven_baskets(path):
    """1,500 baskets of 1 to 400 items out of 1,000, which make some 30 strata of length."""
    rng = np.random.default_rng(2)
    shares = np.arange(10.0, 1010) ** -0.8
    lengths = np.clip(rng.lognormal(2.6, 1.15, 1500).astype(int), 1, 400)
    baskets = (rng.choice(1000, size, replace=False, p=shares / shares.sum()) for size in lengths)
    path.write_text("\n".join(",".join(f"item {at}" for at in basket) for basket in baskets))


def pvalues(path, by_length=False):
    import localassoc as la

    def work():
        result = la.cooccur(path, split=",", min_count=20, by_length=by_length)
        return len(result.test().to_frame())

    return work, 3


def pvalues_by_length(path):
    return pvalues(path, by_length=True)


def signals(path):
    import localassoc as la

    def work():
        result = la.cooccur(path, ["product", "event"], case="report")
        return len(result.test().intervals("empirical").to_frame())

    return work, 5


def vigipy_signals(path):
    import pandas as pd
    import vigipy

    counts = pd.read_csv(path).groupby(["product", "event"])["report"].nunique().reset_index()
    counts.columns = ["name", "AE", "count"]

    def work():
        table = vigipy.convert(counts, product_label="name", ae_label="AE", count_label="count")
        vigipy.bcpnn(table, min_events=1)
        vigipy.gps(table, min_events=1)
        return len(counts)

    return work, 5


def pairs(path):
    import localassoc as la

    def work():
        return len(la.cooccur(path, split=",", min_count=MIN_COUNT).to_frame())

    return work, 3


def mlxtend_pairs(path):
    """FP-growth on a sparse frame."""
    import pandas as pd
    from mlxtend.frequent_patterns import association_rules, fpgrowth
    from mlxtend.preprocessing import TransactionEncoder

    def work():
        baskets = [line.split(",") for line in Path(path).read_text().splitlines()]
        encoder = TransactionEncoder()
        has = encoder.fit(baskets).transform(baskets, sparse=True)
        frame = pd.DataFrame.sparse.from_spmatrix(has, columns=encoder.columns_)
        sets = fpgrowth(frame, (MIN_COUNT - 0.5) / len(baskets), use_colnames=True, max_len=2)
        return len(association_rules(sets, len(baskets), metric="lift", min_threshold=0)) // 2

    return work, 1


def measured(job, path):
    """Seconds, the peak of memory in GB, and the pairs found; None if the peer is absent."""
    peer = job in (vigipy_signals, mlxtend_pairs)
    python = os.environ.get("VIGIPY_PYTHON", sys.executable) if peer else sys.executable
    done = subprocess.run([python, __file__, job.__name__, path], capture_output=True, text=True)
    if peer and "ModuleNotFoundError" in done.stderr:
        return None
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def compare(name, path, ours, peer):
    own, theirs = measured(ours, path), measured(peer, path)
    assert theirs is None or theirs[2] == own[2], (own, theirs)
    beside = f"{theirs[0]:.2f} | {theirs[0] / own[0]:.1f}x" if theirs else "not installed | -"
    print(f"| {name} | {own[2]:,} | {own[0]:.2f} | {beside} |", flush=True)


def cost_of_by_length(folder):
    path = Path(folder, "data.csv")
    write_uneven_baskets(path)
    plain, by_length = (measured(job, path)[0] for job in (pvalues, pvalues_by_length))
    print("\n| Job | Without (s) | `by_length` (s) | Ratio |\n|---|--:|--:|--:|")
    print(f"| 1,500 uneven baskets | {plain:.2f} | {by_length:.2f} | {by_length / plain:.1f}x |")


def main(folder):
    path = Path(folder, "data.csv")
    print("\n| Job | Pairs | `cooccur` (s) | Peer (s) | Ratio |\n|---|--:|--:|--:|--:|")
    write_reports(path)
    compare("Signals in 3,356 reports, vigipy", path, signals, vigipy_signals)
    write_baskets(path, MOST_FOR_MLXTEND, 1)
    compare(f"{MOST_FOR_MLXTEND:,} baskets, mlxtend", path, pairs, mlxtend_pairs)
    print(
        f"\n| Baskets of {ITEMS:,} items | Time (s) | Peak memory (GB) | Against a tenth of them |"
    )
    print("|---|--:|--:|--:|")
    for name, skew in (("a few items common", 1), ("all equally common", 0)):
        figures = []
        for n in (BASKETS // 10, BASKETS):
            write_baskets(path, n, skew)
            figures.append(measured(pairs, path))
        (tenth, _, _), (seconds, peak, _) = figures
        print(f"| {BASKETS:,}, {name} | {seconds:.1f} | {peak:.2f} | {seconds / tenth:.1f}x |")
    cost_of_by_length(folder)


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["by_length"]):
        with tempfile.TemporaryDirectory() as scratch:
            (cost_of_by_length if sys.argv[1:] else main)(scratch)
    else:
        warnings.simplefilter("ignore")
        task, repeats = globals()[sys.argv[1]](sys.argv[2])
        found = []
        first = timeit.timeit(lambda: found.append(task()), number=1)
        unit = 1e9 if sys.platform == "darwin" else 1e9 / 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
        best = min([first, *timeit.repeat(task, number=1, repeat=repeats - 1)])
        print(json.dumps([best, peak, found[0]]))
