"""The reference tables in data/, and their answers from R and zebu."""

import csv
import json
from pathlib import Path

import numpy as np

import localassoc as la

ROOT = Path(__file__).parents[1]
DATA, EXAMPLES = ROOT / "tests" / "data", ROOT / "examples"
NAMES = ["admissions", "arthritis", "hair_eye", "restaurant", "restaurant_main_dessert"]
MEASURES = ["d", "z", "z_original", "pmi", "npmi", "npmi2", "chisq", "adjusted", "deviance", "lift"]
# Hauser (1979): fathers' occupations by sons'.
HAUSER = [
    [1414, 521, 302, 643, 40],
    [724, 524, 254, 703, 48],
    [798, 648, 856, 1676, 108],
    [756, 914, 771, 3325, 237],
    [409, 357, 441, 1611, 1832],
]
# Too large for the exact search. R's simulated fisher.test gives 0.377, and 0.478 with 30 for 32.
CLIFF = np.array([[263, 146, 64, 28], [134, 100, 40, 17], [81, 45, 32, 7], [20, 12, 9, 2]])


def answers(name):
    return json.loads((DATA / f"{name}.json").read_text())


def analyse(name, columns=None, **options):
    return la.associate(DATA / f"{name}.csv", columns, weights="count", **options)


def in_file_order(name, result, array):
    """The array's cells in the order of the rows of the table's file."""
    with open(DATA / f"{name}.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    cells = [[result.levels[c].index(row[c]) for c in result.columns] for row in rows]
    return array[tuple(np.transpose(cells))]


def of_counts(counts, measure="z", **options):
    return la.associate(la.Table.from_counts(counts), measure=measure, **options)


def as_rows(counts):
    """One row per case, in columns named A, B, C..."""
    counts = np.asarray(counts)
    cells = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0)
    return dict(zip("ABCDEFG", cells.T, strict=False))
