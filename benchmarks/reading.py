"""Reading a large CSV file, whole command, beside bare Polars and pandas. Needs a quiet machine.

Usage: python benchmarks/reading.py [ROWS]

ROWS is 10,000,000 by default; the largest file has ten times as many (about 3 GB, in a temporary
folder). Heap is the peak of the process's anonymous memory, so a mapped file does not count. It
is read from /proc, on Linux only.
"""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

POLARS = (
    "import polars as pl, sys; "
    "print(pl.scan_csv(sys.argv[1]).group_by('hair', 'eye').len().collect())"
)
PANDAS = (
    "import pandas as pd, sys; d = pd.read_csv(sys.argv[1], usecols=['hair', 'eye']); "
    "print(pd.crosstab(d.hair, d.eye))"
)


def write(path, rows, quote_style="necessary"):
    """An ID, three labels and a measurement: about 30 bytes a row."""
    rng = np.random.default_rng(0)
    with open(path, "wb") as file:
        for start in range(0, rows, 2_000_000):
            size = min(2_000_000, rows - start)

            def draw(*labels, size=size):
                return pl.Series(labels).gather(rng.integers(len(labels), size=size))

            pl.DataFrame(
                {
                    "id": rng.integers(10**6, 10**7, size),
                    "hair": draw("Black", "Brown", "Red", "Blond"),
                    "eye": draw("Brown", "Blue", "Hazel", "Green"),
                    "age": rng.normal(50, 10, size).round(1),
                    "sex": draw("Male", "Female"),
                }
            ).write_csv(file, include_header=not start, quote_style=quote_style)
    return path


def ours(path, *options):
    return ["-m", "localassoc", "analyze", path, *(options or ("hair", "eye"))]


def seconds(arguments, runs=5):
    """The shortest of several runs of the whole process."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def heap(arguments):
    """The peak of resident anonymous memory in MB, sampled every 5 ms."""
    peak = 0
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, TypeError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = max(peak, int(re.search(r"RssAnon:\s+(\d+)", status)[1]))
            time.sleep(0.005)
    if process.returncode:
        sys.exit(f"Failed: {arguments}")
    return peak * 1024 / 1e6 if peak else float("nan")


def row(case, own, peer, other):
    print(f"| {case} | {own:.2f} s | {peer} | {other:.2f} s | {own / other:.2f}x |", flush=True)


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        tiny, usual = write(f"{folder}/tiny.csv", 1000), write(f"{folder}/usual.csv", rows)
        print("| Case | localassoc | Peer | Peer's time | Ratio |\n|---|--:|---|--:|--:|")
        own, bare = seconds(ours(usual)), seconds(["-c", POLARS, usual])
        row(f"{rows:,} rows", own, "bare Polars count", bare)
        row(f"{rows:,} rows", own, "pandas crosstab", seconds(["-c", PANDAS, usual], 2))
        start, bare_start = seconds(ours(tiny)), seconds(["-c", POLARS, tiny])
        row("1,000 rows (start-up)", start, "bare Polars count", bare_start)
        row(f"{rows:,} rows, less start-up", own - start, "the same", bare - bare_start)
        quoted = write(f"{folder}/quoted.csv", rows, "non_numeric")
        bare = seconds(["-c", POLARS, quoted])
        row(f"{rows:,} rows, text in quotes", seconds(ours(quoted)), "bare Polars count", bare)
        large = write(f"{folder}/large.csv", 10 * rows)
        own_large, bare = seconds(ours(large), 2), seconds(["-c", POLARS, large], 2)
        row(f"{10 * rows:,} rows", own_large, f"localassoc, {rows:,} rows", own)
        row(f"{10 * rows:,} rows", own_large, "bare Polars count", bare)

        print(f"\n| Heap at {10 * rows:,} rows | Peak |\n|---|--:|")
        binned = ours(large, "hair", "age", "--bins", "age=4")
        for case, arguments in [
            ("localassoc", ours(large)),
            ("localassoc, one column binned", binned),
        ]:
            peak = heap(arguments)
            print(f"| {case} | {peak:.0f} MB |")
        print(f"| bare Polars count | {heap(['-c', POLARS, large]):.0f} MB |")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10_000_000)
