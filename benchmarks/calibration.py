"""Do the tests hold their level, and what power is left? Prints the tables of docs/calibration.md.

python benchmarks/calibration.py [--tables 1000] [--picture docs/images/calibration.png] [PART ...]
"""

import argparse
import sys
from functools import reduce
from itertools import product

import numpy as np
from study import ALPHA, limit, print_table, run

import localassoc as la

MARGINS = {
    ("4x4", "even"): [[0.25] * 4] * 2,
    ("4x4", "skewed"): [[0.5, 0.3, 0.15, 0.05]] * 2,
    ("3x3x3", "even"): [[1 / 3] * 3] * 3,
    ("3x3x3", "skewed"): [[0.6, 0.3, 0.1]] * 3,
}
PLAIN = [(*design, n) for design, n in product(MARGINS, (20, 100, 1000, 10_000))]
# The table in each stratum, the strata, and the cases per stratum.
STRATIFIED = [("2x2", 200, 4), ("2x2", 40, 10), ("3x3", 50, 6), ("3x3", 5, 30), ("3x3", 4, 1000)]
MEASURES = ["d", "z", "z_original", "pmi", "npmi", "npmi2", "chisq", "adjusted", "deviance", "lift"]
# The figures that are not promised to hold the level.
PEERS = ("residuals, Bonferroni", "zebu, z", "zebu, chisq", "subgroups alone")
PAIRS = [["A", "B"], ["A", "C"], ["B", "C"]]


def independent(shape, margins):
    return reduce(np.multiply.outer, map(np.array, MARGINS[shape, margins]))


def draw(rng, n, shares):
    """A table of n cases in which every column has two levels or more."""
    while True:
        counts = rng.multinomial(n, shares.ravel() / shares.sum()).reshape(shares.shape)
        if all(len(set(codes)) > 1 for codes in np.nonzero(counts)):
            return la.Table.from_counts(counts)


def cells_tested(result, **options):
    """The default's exact cell p-values, with next to no work on the global one.

    They are the same for every measure, and with "chisq" no exact global test is tried.
    """
    assert result.measure == "chisq"
    return result.test(n_resamples=1, rng=0, workers=1, **options)


def cell_pvalues(rng, table):
    """Each method's adjusted p-values."""
    result = la.associate(table, measure="chisq")
    resampled = {"n_resamples": 999, "rng": rng, "workers": 1}
    tests = {
        "default": cells_tested(result),
        "discrete": cells_tested(result, adjust="discrete"),
        "minP": result.test(adjust="minP", **resampled),
        "permutation": result.test("permutation", **resampled),
        "residuals, Bonferroni": result.test("asymptotic", adjust="bonferroni"),
    }
    pvalues = {name: tested.pvalue_adjusted for name, tested in tests.items()}
    for measure in ("z", "chisq"):
        tested = la.zebu.permtest(la.zebu.lassie(table, measure=measure), rng=rng)
        pvalues[f"zebu, {measure}"] = np.asarray(tested.local_p)
    return result, pvalues


def false_cells(rng, shape, margins, n):
    _, pvalues = cell_pvalues(rng, draw(rng, n, independent(shape, margins)))
    return {name: (p <= ALPHA).any() for name, p in pvalues.items()}


def planted_cell(rng, shape, margins, n):
    """The cell of each column's second level is raised by about four standard errors."""
    shares = independent(shape, margins)
    cell = (1,) * shares.ndim
    extra = 4 * np.sqrt(shares[cell] / n)
    shares[cell] += extra
    result, pvalues = cell_pvalues(rng, draw(rng, n, shares))
    if not all(1 in levels for levels in result.levels):
        return dict.fromkeys(pvalues, False)
    at = tuple(levels.index(1) for levels in result.levels)
    return {name: p[at] <= ALPHA and result.local[at] > 0 for name, p in pvalues.items()}


def seen_once(rng, n, labels):
    """An independent 3x3 table, and some cases with a mistyped label in one column or the other."""
    columns = rng.choice(3, (2, n), p=[0.6, 0.3, 0.1])
    for column in columns:
        column[rng.choice(n, labels, replace=False)] = 3 + np.arange(labels)
    result = la.associate(dict(zip("AB", columns, strict=True)), measure="chisq")
    tested = la.associate(result.table).test(n_resamples=199, rng=rng, workers=1)
    return {
        "default": (tested.pvalue_adjusted <= ALPHA).any(),
        "discrete": (cells_tested(result, adjust="discrete").pvalue_adjusted <= ALPHA).any(),
        "global": tested.global_pvalue <= ALPHA,
    }


def partial_null(rng, size, n):
    """Cases move within the first half of the rows and columns, so all other cells stay null."""
    shares, half = np.full((size, size), 1.0), size // 2
    shares[:half, :half] += 0.9 * (np.eye(half) - np.roll(np.eye(half), 1, axis=1))
    result = la.associate(draw(rng, n, shares), measure="chisq")
    null = (shares == 1)[np.ix_(*result.levels)]
    found = {
        name: cells_tested(result, adjust=adjust).pvalue_adjusted <= ALPHA
        for name, adjust in (("default", "BH"), ("discrete", "discrete"))
    }
    minp = result.test(adjust="minP", n_resamples=199, rng=rng, workers=1).pvalue_adjusted <= ALPHA
    rates = {name: (hits & null).sum() / max(hits.sum(), 1) for name, hits in found.items()}
    return {**rates, "minP (any false cell)": (minp & null).any()}


def true_cells(rng, size, n, diagonal):
    """This share of the cases lies on the diagonal, and the rest is spread evenly."""
    shares = diagonal * np.eye(size) / size + (1 - diagonal) / size**2
    result = la.associate(draw(rng, n, shares), measure="chisq")
    right = (result.local > 0) == np.equal.outer(*result.levels)
    return {
        adjust: (right & (cells_tested(result, adjust=adjust).pvalue_adjusted <= ALPHA)).sum()
        for adjust in ("BH", "discrete")
    }


def false_global(rng, shape, margins, n):
    table = draw(rng, n, independent(shape, margins))
    rejects = {name: global_rejects(rng, la.associate(table, measure=name)) for name in MEASURES}
    return {"default": global_rejects(rng, la.associate(table), "auto"), **rejects}


def global_rejects(rng, result, method="permutation"):
    return result.test(method, n_resamples=199, rng=rng, workers=1).global_pvalue <= ALPHA


def false_stratified(rng, shape, strata, size):
    """Each stratum has margins of its own, so the two columns are related until it is given."""
    margins = rng.dirichlet(np.full(int(shape[0]), 2), (2, strata))
    table = draw(rng, strata * size, np.einsum("sa,sb->abs", *margins))
    result = la.associate(table, given="C", measure="chisq")
    minp = la.associate(table, given="C").test(adjust="minP", n_resamples=199, rng=rng, workers=1)
    return {
        "default": (cells_tested(result).pvalue_adjusted <= ALPHA).any(),
        "discrete": (cells_tested(result, adjust="discrete").pvalue_adjusted <= ALPHA).any(),
        "minP": (minp.pvalue_adjusted <= ALPHA).any(),
        "pooled": (result.pooled().pvalue_adjusted <= ALPHA).any(),
        "global": minp.global_pvalue <= ALPHA,
        "global chisq": global_rejects(rng, result),
    }


def no_interaction(shape):
    """Shares in which A and B have the same odds ratios at every level of C."""
    a, b, c = np.ix_(*(np.linspace(-1, 1, int(size)) for size in shape.split("x")))
    return np.exp(0.5 * a * b + 0.6 * a * c + 0.4 * b * c + 0.5 * a + 0.3 * b)


def false_iterative(rng, shape, n):
    result = la.associate(draw(rng, n, no_interaction(shape)), margins=PAIRS, measure="chisq")
    tested = result.test(n_resamples=399, rng=rng)
    return {
        "default": (tested.pvalue_adjusted <= ALPHA).any(),
        "global chisq": tested.global_pvalue <= ALPHA,
    }


def false_subgroups(rng, shape, n):
    """C shifts the margins of A and B, and leaves their association as it is."""
    table = draw(rng, n, no_interaction(shape))
    try:
        result = la.associate(table, ["A", "B"]).subgroups(table, "C")
    except la.InputError:
        # No subgroups were found, so nothing is claimed.
        return {"subgroups alone": False, "test of interaction": False}
    return {
        "subgroups alone": (result.test(n_resamples=1, rng=0).pvalue_adjusted <= ALPHA).any(),
        "test of interaction": result.interaction.pvalue <= ALPHA,
    }


_PLAIN = ["Table", "Margins", "N"]
PARTS = {
    "cells": ("Tables with any false discovery (%)", _PLAIN, false_cells, PLAIN),
    "power": ("Tables in which the planted cell is found (%)", _PLAIN, planted_cell, PLAIN),
    "discrete": (
        "True cells found in 100 tables",
        ["Levels", "N", "Extra share on the diagonal"],
        true_cells,
        [(4, 20, 0.3), (4, 20, 0.4), (4, 20, 0.5), (4, 100, 0.3), (20, 200, 0.15)],
    ),
    "once": (
        "False alarms with levels seen once (%)",
        ["N", "Such levels in each column"],
        seen_once,
        [(30, 3), (200, 6), (2000, 6), (200, 30)],
    ),
    "partial": (
        "False discovery rate when some cells are associated (%)",
        ["Levels", "N"],
        partial_null,
        [(4, 50), (4, 500), (8, 200), (8, 2000)],
    ),
    "global": ("Global tests that reject a true null (%)", _PLAIN, false_global, PLAIN),
    "strata": (
        "Stratified tables with any false discovery (%)",
        ["Table", "Strata", "Cases in each"],
        false_stratified,
        STRATIFIED,
    ),
    "iterative": (
        "Tables with any false discovery under a model of all pairs (%)",
        ["Table", "N"],
        false_iterative,
        [
            ("2x2x3", 40),
            ("2x2x3", 150),
            ("2x2x20", 120),
            ("2x2x40", 80),
            ("2x2x40", 300),
            ("3x3x3", 30),
            ("3x3x3", 100),
            ("3x3x3", 2000),
        ],
    ),
    "subgroups": (
        "False alarms when a column only shifts the margins (%)",
        ["Table", "N"],
        false_subgroups,
        [("2x2x2", 60), ("2x2x2", 2000), ("2x2x4", 500), ("2x2x20", 200), ("3x3x3", 5000)],
    ),
}


def draw_picture(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.2), layout="constrained")
    grid = figure.subplots(2, len(MARGINS), sharex=True, sharey="row")
    styles = {
        "default": ("#0072B2", "o"),
        "minP": ("#009E73", "s"),
        "residuals, Bonferroni": ("#E69F00", "^"),
        "zebu, chisq": ("#CC79A7", "D"),
        "zebu, z": ("#D55E00", "v"),
    }
    for row, part in zip(grid, ("cells", "power"), strict=True):
        for axes, design in zip(row, MARGINS, strict=True):
            points = {key[2]: value for key, value in results[part].items() if key[:2] == design}
            for name, (colour, marker) in styles.items():
                values = [100 * figures[name] for figures in points.values()]
                axes.plot(list(points), values, marker=marker, color=colour, label=name, ms=5)
            axes.set_xscale("log")
            if part == "cells":
                axes.axhline(100 * ALPHA, color="black", lw=0.8, ls="--")
                axes.set_yscale("symlog", linthresh=5)
                axes.set_yticks(
                    [0, 2.5, 5, 10, 25, 50, 100], ["0", "2.5", "5", "10", "25", "50", "100"]
                )
                axes.set(title=", ".join(design), ylim=(0, 130))
            else:
                axes.set(xlabel="N", ylim=(0, 100))
    grid[0, 0].set_ylabel("Any false discovery (%)")
    grid[1, 0].set_ylabel("Planted cell found (%)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--tables", type=int, default=1000)
    parser.add_argument("--picture")
    options = parser.parse_args()
    results = {}
    for part in options.parts or PARTS:
        title, headings, trial, designs = PARTS[part]
        results[part] = run(trial, options.tables, designs)
        print_table(title, headings, results[part])
    if options.picture:
        draw_picture(results, options.picture)
    ours = [
        share
        for part in results.keys() - {"power", "discrete"}
        for figures in results[part].values()
        for name, share in figures.items()
        if name not in PEERS
    ]
    if ours:
        most = limit(options.tables, len(ours))
        print(
            f"\nLargest of our {len(ours)} levels: {max(ours):.2%}. Simulation allows {most:.2%}."
        )
        sys.exit(int(max(ours) > most))


if __name__ == "__main__":
    main()
