"""A survey of a million rows, beside R's survey package and Python's svy.

Usage: python benchmarks/survey.py [--rows N]

SVY_PYTHON names a Python that has svy, if this one has not. Each program starts with the rows in
memory, and is timed from stating the design to having the test. Ours also tests every cell.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

PYTHON = """
import sys, timeit, polars as pl, {library}
rows, parts = pl.read_csv(sys.argv[1], schema_overrides={{"w": pl.Float64}}), sys.argv[2] == "full"
strata, clusters = ("s", "c") if parts else (None, None)
def run():
    return {analysis}
print(run(), min(timeit.repeat(run, number=1, repeat=3)))
"""
OURS = PYTHON.format(
    library="localassoc as la",
    analysis='la.associate(rows, ["a", "b"], design=la.Design(weights="w", strata=strata, '
    "clusters=clusters)).test().global_pvalue",
)
SVY = PYTHON.format(
    library="svy",
    analysis='svy.Sample(rows, svy.Design(wgt="w", stratum=strata, psu=clusters))'
    '.categorical.tabulate("a", "b").stats.f.p_value',
)
R = """
suppressMessages(library(survey))
given <- commandArgs(TRUE)
rows <- read.csv(given[1], colClasses = c("factor", "factor", "numeric", "integer", "integer"))
seconds <- system.time({
  design <- if (given[2] == "full") svydesign(~c, strata = ~s, weights = ~w, data = rows)
    else svydesign(~1, weights = ~w, data = rows)
  p <- svychisq(~ a + b, design)$p.value
})[["elapsed"]]
cat(format(p, digits = 12), seconds)
"""


def survey(n):
    """Two columns that are independent, in 2,000 clusters within 100 strata."""
    rng = np.random.default_rng(1)
    cluster = rng.integers(0, 2000, n)
    a, b = ((rng.normal(size=n) + rng.normal(0, 0.3, 2000)[cluster]) for _ in range(2))
    columns = {"a": np.digitize(a, [-1, -0.3, 0.3, 1]), "b": np.digitize(b, [-0.7, 0, 0.7])}
    weights = rng.lognormal(5, 0.6, n).round(2)
    return pl.DataFrame(columns | {"w": weights, "s": cluster // 20, "c": cluster})


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    print("| Design | localassoc | R's survey | svy |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder, "rows.csv"), Path(folder, "peer.R")
        survey(options.rows).write_csv(file)
        script.write_text(R)
        svy = os.environ.get("SVY_PYTHON", sys.executable)
        programs = [[sys.executable, "-c", OURS], ["Rscript", script], [svy, "-c", SVY]]
        for design, title in (("full", "Weights, strata and clusters"), ("weights", "Weights")):
            cells = []
            for program in programs:
                done = subprocess.run([*program, file, design], capture_output=True, text=True)
                if cells and done.returncode:
                    print(done.stderr.strip().splitlines()[-1], file=sys.stderr)
                    cells.append("not run")
                    continue
                done.check_returncode()
                pvalue, seconds = map(float, done.stdout.split())
                if not cells:
                    own_pvalue, own_seconds = pvalue, seconds
                ratio = f" ({seconds / own_seconds:.1f}x)" if cells else ""
                other = "" if np.isclose(pvalue, own_pvalue, 1e-6, 0) else f", p = {pvalue:.4g}"
                cells.append(f"{seconds:.3g} s{ratio}{other}")
            print("| " + " | ".join([title, *cells]) + " |", flush=True)


if __name__ == "__main__":
    main()
