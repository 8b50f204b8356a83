"""The kernel estimate: `accuracy` and `level` are seeded, and `speed` needs a quiet machine.

Usage: python benchmarks/kernel.py [accuracy] [level] [speed]
"""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import polars as pl

import localassoc as la

RUNS = 3000


def normal_pair(rng, n, rho):
    x = rng.normal(size=n)
    return {"x": x, "y": rho * x + np.sqrt(1 - rho**2) * rng.normal(size=n)}


def normal_pmi(result, rho):
    """The closed form on the result's grid, in bits."""
    x, y = np.meshgrid(*result.grid, indexing="ij")
    exponent = (2 * rho * x * y - rho**2 * (x**2 + y**2)) / (2 * (1 - rho**2))
    return (exponent - np.log(1 - rho**2) / 2) / np.log(2)


def accuracy():
    print("Mean mutual information in bits, over 20 bivariate normal samples\n")
    sizes = (100, 1000, 50_000)
    print("| Correlation | True | " + " | ".join(f"N = {n:,}" for n in sizes) + " |")
    print("|---:|---:|" + "---:|" * len(sizes))
    rng, errors = np.random.default_rng(1), []
    for rho in (0, 0.3, 0.6, 0.9):
        means = []
        for n in sizes:
            results = [la.associate_kernel(normal_pair(rng, n, rho)) for _ in range(20)]
            means.append(f"{np.mean([result.global_value for result in results]):.3f}")
            if (rho, n) == (0.6, 50_000):
                errors = [(r.local - normal_pmi(r, rho))[r.count >= 100] for r in results]
        print(f"| {rho} | {np.log2(1 / (1 - rho**2)) / 2:.3f} | {' | '.join(means)} |")
    error = np.sqrt(np.mean(np.concatenate(errors) ** 2))
    print(f"\nRMS error of the surface where count >= 100 (0.6, N = 50,000): {error:.3f} bits\n")


def level():
    cases = {
        "Normal, N = 50": lambda rng: normal_pair(rng, 50, 0),
        "Normal, N = 2,000": lambda rng: normal_pair(rng, 2000, 0),
        "Log-normal and Cauchy, N = 500": lambda rng: {
            "x": rng.lognormal(0, 2, 500),
            "y": rng.standard_cauchy(500),
        },
        "Half zeros, and rounded, N = 500": lambda rng: {
            "x": rng.exponential(size=500) * (rng.random(500) < 0.5),
            "y": rng.normal(0, 3, 500).round(),
        },
        "Normal and three uneven levels, N = 500": lambda rng: {
            "x": rng.normal(size=500),
            "y": rng.choice(["a", "b", "c"], 500, p=[0.8, 0.15, 0.05]),
        },
    }
    print(f"Rejections at 5% in {RUNS:,} independent data sets (standard error 0.4%)\n")
    print("| Data | Global test | Any region |\n|---|---:|---:|")
    for seed, (name, draw) in enumerate(cases.items()):
        rng, hits = np.random.default_rng(seed), np.zeros(2)
        for _ in range(RUNS):
            result = la.associate_kernel(draw(rng)).test(n_resamples=99, rng=rng, workers=1)
            hits += [result.global_pvalue <= 0.05, (result.pvalue_adjusted <= 0.05).any()]
        print(f"| {name} | {hits[0] / RUNS:.1%} | {hits[1] / RUNS:.1%} |", flush=True)
    print()


def speed():
    from scipy.stats import gaussian_kde

    def seconds(work, repeat=5):
        return min(timeit.repeat(work, number=1, repeat=repeat))

    rng = np.random.default_rng(1)
    small, large = normal_pair(rng, 50_000, 0.6), normal_pair(rng, 1_000_000, 0.6)
    points = np.reshape(np.meshgrid(*la.associate_kernel(small).grid), (2, -1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pair.csv")
        pl.DataFrame(large).write_csv(path)
        rows = [
            (
                "1,000,000 rows from CSV",
                seconds(lambda: la.associate_kernel(path)),
                "`polars.read_csv` alone",
                seconds(lambda: pl.read_csv(path)),
            ),
            (
                "1,000,000 rows in memory",
                seconds(lambda: la.associate_kernel(large)),
                "`polars.read_csv` alone",
                seconds(lambda: pl.read_csv(path)),
            ),
            (
                "50,000 rows in memory",
                seconds(lambda: la.associate_kernel(small)),
                "`scipy.stats.gaussian_kde`, same grid",
                seconds(lambda: gaussian_kde(list(small.values()))(points), repeat=1),
            ),
        ]
    print("| Estimate | localassoc | Peer | Peer's time | Ratio |")
    print("|---|---:|---|---:|---:|")
    for task, ours, peer, theirs in rows:
        print(f"| {task} | {ours:.3f} s | {peer} | {theirs:.3f} s | {ours / theirs:.2g} |")
    for data in (small, large):
        test = la.associate_kernel(data).test
        print(f"\nTest of {len(data['x']):,} rows, 999 resamples: {seconds(test, 1):.2f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "level", "speed"):
        {"accuracy": accuracy, "level": level, "speed": speed}[part]()
