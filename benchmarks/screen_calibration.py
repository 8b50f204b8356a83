"""Does a screen hold its level? Prints the screen's table in docs/calibration.md."""

from study import ALPHA, print_table, run

import localassoc as la

# The kind of noise, its rows, and the order of the screen.
NOISE = [("even", 500, 2), ("rare", 100, 2), ("rare", 2000, 2), ("even", 500, 3), ("rare", 200, 3)]


def false_screen(rng, kind, rows, order):
    """12 columns for pairs and 6 for triples: a third numeric, the others with 2 or 4 levels."""
    levels = [[0.5] * 2, [0.25] * 4] if kind == "even" else [[0.95, 0.05], [0.7, 0.2, 0.07, 0.03]]
    columns = []
    for _ in range(4 if order == 2 else 2):
        columns += [rng.choice(len(p), rows, p=p) for p in levels] + [rng.lognormal(size=rows)]
    found = la.screen({f"x{i}": column for i, column in enumerate(columns)}, order=order, rng=rng)
    return {"screen": found.to_frame()["pvalue_adjusted"].min() <= ALPHA}


if __name__ == "__main__":
    title = "Screens of pure noise with any false discovery (%)"
    print_table(title, ["Levels", "Rows", "Order"], run(false_screen, 2000, NOISE))
