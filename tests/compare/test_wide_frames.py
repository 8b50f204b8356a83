"""Work that many tables share must give each what it would have alone."""

import gc
import math

import numpy as np
import pandas as pd
import pytest

import localassoc as la
from localassoc._data.count.store import Coded, Layout
from localassoc._data.source import Source


def test_tables_that_share_a_pass_over_the_rows_have_their_own_counts():
    rng, sizes = np.random.default_rng(1), {"a": 3, "b": 11, "c": 7, "d": 300, "e": 1}
    codes = {name: rng.integers(size, size=30_000, dtype=np.uint16) for name, size in sizes.items()}
    layout = Layout.of(["ab", "cb", "ba", "aa", "e", "da", "ae", "dbc", "c"], sizes)
    tables = layout.tables(layout.count([Coded(codes, None)]), with_missing=True)
    for names, table in zip(layout.combinations, tables, strict=True):
        expected = np.zeros([sizes[name] for name in names])
        np.add.at(expected, tuple(codes[name] for name in names), 1)
        assert np.array_equal(table, expected)


def test_tables_of_one_shape_keep_their_own_scores_and_methods():
    rng = np.random.default_rng(1)
    even, uneven, few = rng.integers(0, 3, (3, 2500))
    outcomes = {
        "even": even,
        "uneven": uneven**3,
        "few": np.where(np.arange(2500) < 40, few, np.nan),
    }
    frame = pd.DataFrame({"group": rng.integers(0, 2, 2500), **outcomes})
    together = la.compare(frame, list(outcomes), "group", rng=1).tests
    alone = pd.concat(la.compare(frame, name, "group", rng=1).tests for name in outcomes)
    pd.testing.assert_frame_equal(together, alone.reset_index(drop=True), rtol=1e-12)
    r = np.corrcoef(frame["uneven"], frame["group"])[0, 1]
    assert together["trend_pvalue"][1] == pytest.approx(math.erfc(abs(r) * math.sqrt(2499 / 2)))


def test_a_frames_converted_columns_are_freed_without_the_garbage_collector():
    def n_sources():
        return sum(Source in type(value).__mro__ for value in gc.get_objects())

    frame = pd.DataFrame({"answer": list("abc") * 20, "group": list("xy") * 30})
    gc.disable()
    try:
        before = n_sources()
        la.compare(frame, "answer", "group", rng=1)
        assert n_sources() == before
    finally:
        gc.enable()
