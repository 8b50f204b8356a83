"""The order of a list of cells."""

from typing import Literal

import numpy as np

from localassoc._arrays import Counts, Floats, Ints

Sort = Literal["low", "value", "pvalue", "count"]
# After "Sorted by".
SORTED_BY: dict[Sort, str] = {
    "low": "the interval's lower limit",
    "value": "value",
    "pvalue": "p-value",
    "count": "count",
}


def rounded(values: Floats) -> Floats:
    """To about ten digits, so that values which differ by rounding error alone are tied."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(fraction * 2.0**33), exponent - 33))


def descending(key: Floats, count: Counts, most: int | None = None) -> Ints:
    """The positions of the `most` highest keys, from the top. Ties go by count, and NaN last."""
    if most is not None and 0 < most < len(key) // 2:
        # NaN is partitioned last. The margin keeps every value that could tie with the cut.
        falling = -key
        falling.partition(most - 1)
        cut = -falling[most - 1]
        if np.isfinite(cut):
            near = np.flatnonzero(key >= cut - 1e-9 * abs(cut))
            return near[descending(key[near], count[near])[:most]]
    return np.lexsort((-count, -rounded(key)))[:most]
