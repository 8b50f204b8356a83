"""The compiled search."""

from collections.abc import Callable

import numpy as np

from localassoc._arrays import Floats, Ints
from localassoc._inference.patterns.cases import FOUND, Cases, Found, Test
from localassoc._inference.seeds import seed_words


class NativeSearch:
    """As `NumpySearch`, with other shuffles. No result depends on the number of workers."""

    # The number goes up whenever a change makes a seed draw different shuffles.
    name = "native-1"
    # How long a search takes, relative to the estimates.
    slowness = 1

    def __init__(
        self,
        rows: Cases,
        conditions: Ints,
        lengths: range,
        test: Test,
        workers: int,
        report: Callable[[float], None],
    ) -> None:
        from localassoc._native import PatternSearch

        arrays = rows.codes, rows.strata, rows.cases, rows.events, conditions
        self._search = PatternSearch(*arrays, lengths[0], lengths[-1], test, workers, report)

    def testable(self, alpha: float, most: int) -> dict[int, int]:
        return self._search.testable(alpha, most)

    def significant(self, threshold: float, level: float, limit: int) -> tuple[Found, int, int]:
        records, searched, significant = self._search.significant(threshold, level, limit)
        return np.frombuffer(records, FOUND), searched, significant

    def smallest(self, n_resamples: int, keep: int, ceiling: float, seed: int) -> Floats:
        return np.array(self._search.smallest(n_resamples, keep, ceiling, seed_words(seed)))
