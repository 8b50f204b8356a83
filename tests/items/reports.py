"""Made-up reports, and their pairs counted by hand."""

from collections import Counter
from itertools import combinations, product

import numpy as np


def reports(n=300, seed=0):
    """One row for each case, with lists that may repeat an item."""
    rng = np.random.default_rng(seed)

    def items(prefix, size):
        shares = 1 / np.arange(1, size + 1)
        names = [f"{prefix}{at}" for at in range(size)]
        return [
            rng.choice(names, 1 + rng.poisson(1.2), p=shares / shares.sum()).tolist()
            for _ in range(n)
        ]

    return {
        "id": [f"r{at}" for at in range(n)],
        "drug": items("d", 12),
        "event": items("e", 15),
        "sex": rng.choice(["f", "m"], n).tolist(),
        "age": rng.integers(1, 90, n).tolist(),
        "n": rng.integers(0, 4, n).tolist(),
    }


def separated(data, separator=";"):
    return data | {name: list(map(separator.join, data[name])) for name in ("drug", "event")}


def long(data):
    """A row for each drug and event of a case, in no order."""
    rows = [
        (case, *pair, *rest)
        for case, drugs, events, *rest in zip(*data.values(), strict=True)
        for pair in product(drugs, events)
    ]
    rows = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
    return dict(zip(data, map(list, zip(*rows, strict=True)), strict=True))


def by_hand(data, columns):
    """Each pair's count and expected count."""
    sides = [list(map(set, data[name])) for name in columns]
    totals = [Counter(item for case in side for item in case) for side in sides]
    cases = zip(*sides, strict=True)
    pairs = Counter(
        frozenset(pair) if len(own) == 1 else pair
        for own in cases
        for pair in (combinations(own[0], 2) if len(own) == 1 else product(*own))
    )
    return {
        pair: (count, totals[0][a] * totals[-1][b] / len(sides[0]))
        for pair, count in pairs.items()
        for a, b in [pair]
    }


def counted(result):
    key = frozenset if result.columns[0].endswith("_1") else tuple
    return {key(row[:2]): row[2:4] for row in rows_of(result)}


def rows_of(result):
    frame = result.to_frame()
    if hasattr(frame, "itertuples"):
        return list(frame.itertuples(index=False, name=None))
    return (
        frame.rows() if hasattr(frame, "rows") else [tuple(x.values()) for x in frame.to_pylist()]
    )
