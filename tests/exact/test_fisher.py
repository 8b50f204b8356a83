"""Fisher's test of a whole table: against R, brute force, and each way against another."""

import _thread
import signal
import threading
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement
from math import comb, factorial, prod

import numpy as np
import pytest
from reference import CLIFF
from scipy.special import gammaln
from scipy.stats import chi2_contingency
from scipy.stats import fisher_exact as scipy_fisher

from localassoc._stats import fisher
from localassoc._stats.exact import pooled_pvalues
from localassoc._stats.fisher import (
    enumerated_pvalue,
    fisher_exact,
    fisher_gamma_pvalues,
    fisher_test,
)
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.fit import dense_chain
from localassoc._stats.models.model import Model, independence
from localassoc._stats.models.null import fit_chain
from localassoc._stats.models.pooled import pool
from localassoc._stats.permutation import permutation_test, random_tables

TWO_WAY, STRATA = independence(2), independence(3, (0,))
ARTHRITIS = np.array([[29, 7, 7], [13, 7, 21]])


@pytest.fixture
def _compiled():
    pytest.importorskip("localassoc._native")


def table(shape, n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.multinomial(n, rng.dirichlet(np.ones(prod(shape)))).reshape(shape)


def run(counts, model=TWO_WAY, n_resamples=99_999, **options):
    return fisher_test(counts, model, n_resamples=n_resamples, seed=1, workers=1, **options)


def simulated(counts, model, measure=None, n_resamples=2000, **options):
    null = measure and fit_chain(dense_chain(counts, model), variance=False)
    options |= {"alternative": "two-sided", "seed": 1, "workers": 2, "cells": False}
    test = permutation_test(counts, model, measure, null, n_resamples=n_resamples, **options)
    return test.global_pvalue


@pytest.mark.usefixtures("_compiled")
@pytest.mark.parametrize(
    ("counts", "from_r"),
    [
        ([[1, 3, 10, 6], [2, 3, 10, 7], [1, 6, 14, 12], [0, 1, 9, 11]], 0.782684939),
        (ARTHRITIS, 0.001393195342),
        ([[73, 15, 42], [23, 11, 25]], 0.07888813),
        ([[21, 17, 12, 9], [21, 51, 26, 32]], 0.02494963),
    ],
)
def test_the_network_matches_r(counts, from_r):
    test = run(np.array(counts))
    assert (test.pvalue, test.method) == (pytest.approx(from_r, rel=2e-7), "exact")


def test_without_the_compiled_module_small_tables_are_still_exact(monkeypatch):
    monkeypatch.setattr(fisher, "is_available", lambda: False)
    assert fisher_exact(ARTHRITIS, TWO_WAY) == pytest.approx(0.001393195342, rel=1e-9)
    assert fisher_exact(CLIFF, TWO_WAY) is None


@pytest.mark.usefixtures("_compiled")
def test_a_table_that_r_gets_wrong():
    """R 4.2.2 gives 0.0481. Here the tables are counted in whole numbers, with no bounds."""
    rows = [
        "00031000000",
        "00001110021",
        "01110110001",
        "30110000101",
        "10001001000",
        "00102000100",
    ]
    counts = np.array([list(map(int, row)) for row in rows])

    @cache
    def ways(left, columns):
        found = Counter() if columns else Counter({1: 1})
        for chosen in combinations_with_replacement(range(6), columns[0]) if columns else ():
            column = [chosen.count(row) for row in range(6)]
            if number := prod(map(comb, left, column)):
                rest = tuple(sorted(a - b for a, b in zip(left, column, strict=True)))
                for value, more in ways(rest, columns[1:]).items():
                    found[value * prod(map(factorial, column))] += number * more
        return found

    every = ways(tuple(counts.sum(1).tolist()), tuple(counts.sum(0).tolist()))
    observed = prod(map(factorial, counts.ravel().tolist()))
    expected = sum(n for value, n in every.items() if value >= observed) / every.total()
    assert round(expected, 4) == 0.1508
    assert fisher_exact(counts, TWO_WAY) == pytest.approx(expected, rel=1e-10)


@pytest.mark.usefixtures("_compiled")
@pytest.mark.parametrize(
    ("shape", "model", "n"),
    [
        ((2, 3), TWO_WAY, 900),
        ((3, 3), TWO_WAY, 70),
        ((7, 2), TWO_WAY, 40),
        ((4, 4), TWO_WAY, 18),
        ((5, 5), TWO_WAY, 11),
        ((3, 2, 3), STRATA, 40),
        ((2, 4, 2), independence(3, (1,)), 70),
        ((2, 3, 2), Model(((0, 2), (1,))), 25),
    ],
)
def test_the_network_equals_enumeration(shape, model, n):
    for seed in range(12):
        counts = table(shape, n, seed)
        if seed % 2:
            counts = next(random_tables(counts, model, 1, seed=seed, workers=1))[0]
        expected = enumerated_pvalue(counts, model, 1e9)
        assert fisher_exact(counts, model) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("model", [independence(3), Model(((0, 1), (0, 2), (1, 2)))])
def test_enumeration_equals_brute_force(model):
    counts = np.array([[[3, 0], [1, 1]], [[1, 1], [0, 3]]])
    cases = combinations_with_replacement(range(8), 10)
    every = np.array([np.bincount(one, minlength=8) for one in cases]).reshape(-1, 2, 2, 2)
    for margin in model.margins:
        others = tuple(axis - 3 for axis in range(3) if axis not in margin)
        every = every[(every.sum(others) == counts.sum(others)).reshape(len(every), -1).all(1)]
    weight = np.exp(-gammaln(every + 1).sum((1, 2, 3)))
    expected = (
        weight[weight <= np.exp(-gammaln(counts + 1).sum()) * (1 + 1e-7)].sum() / weight.sum()
    )
    assert fisher_exact(counts, model) == pytest.approx(expected)


def test_a_two_by_two_table_keeps_its_cells_pvalue():
    counts = np.array([[5829225, 5692693], [5760959, 5760959], [0, 0]])
    # R's fisher.test.
    assert run(counts).pvalue == pytest.approx(6.126e-178, rel=1e-3, abs=0)
    assert run(ARTHRITIS[:, :2]).pvalue == pytest.approx(scipy_fisher(ARTHRITIS[:, :2]).pvalue)
    layers = table((5, 2, 2), 90)
    count, _, chain = pool(layers)
    expected = pooled_pvalues(chain, count, "two-sided")[0]
    assert run(layers, STRATA, pooled=True).pvalue == pytest.approx(expected)


def test_a_table_beyond_the_network_is_simulated_and_has_no_cliff():
    for count, from_r in [(32, 0.377), (30, 0.478)]:
        test = run(np.where(CLIFF == 32, count, CLIFF))
        assert (test.pvalue, test.method) == (pytest.approx(from_r, abs=0.006), "permutation")


@pytest.mark.usefixtures("_compiled")
def test_a_thorough_search_reaches_further():
    counts = np.array([[410, 380, 420], [350, 420, 370], [390, 400, 460]])
    assert fisher_exact(counts, TWO_WAY) is None
    expected = simulated(counts, TWO_WAY, n_resamples=200_000)
    assert fisher_exact(counts, TWO_WAY, thorough=True) == pytest.approx(expected, abs=1e-3)


@pytest.mark.usefixtures("_compiled")
def test_ctrl_c_stops_the_network(monkeypatch, request):
    # A job in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    monkeypatch.setitem(fisher._NETWORK_LIMITS, True, (1e15, 2**20, 2**23))
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        fisher_exact(90_000 + 300 * np.eye(3, dtype=int), TWO_WAY, thorough=True)


@pytest.mark.parametrize("n", [9, 60, 5000])
@pytest.mark.parametrize("model", [independence(3), STRATA, Model(((0, 1), (1, 2)))])
def test_simulation_orders_tables_by_their_factorials(model, n):
    counts = next(random_tables(table((3, 2, 4), n), model, 1, seed=5, workers=1))[0]
    drawn = np.concatenate(list(random_tables(counts, model, 2000, seed=1, workers=1)))
    hits = gammaln(drawn + 1).sum((1, 2, 3)) >= gammaln(counts + 1).sum() - 1e-8
    assert simulated(counts, model) == (1 + hits.sum()) / 2001


def test_huge_counts_do_not_cancel():
    counts = 10**14 + np.array([[2, -1, -1], [-1, 0, 1], [-1, 1, 0]]) * 8 * 10**6
    expected = chi2_contingency(counts).pvalue
    assert run(counts).pvalue == pytest.approx(expected, abs=0.005)


def test_with_a_measure_the_larger_pvalue_is_taken():
    larger = set()
    for counts in (CLIFF, np.array([[10, 2, 8], [3, 9, 7], [6, 6, 2]]), ARTHRITIS):
        each = simulated(counts, TWO_WAY, MEASURES["z"]), simulated(counts, TWO_WAY)
        assert simulated(counts, TWO_WAY, MEASURES["z"], with_fisher=True) == max(each)
        larger.add(np.argmax(each))
    assert larger == {0, 1}


def test_strata_that_cannot_vary_do_not_alter_a_pooled_test():
    layers = np.array([[[6, 2, 3], [2, 5, 3]], [[5, 3, 1], [3, 4, 4]], [[900, 0, 0], [0, 0, 0]]])
    few, padded = (run(some, STRATA, pooled=True) for some in (layers[:2], layers))
    assert padded.pvalue == pytest.approx(few.pvalue, abs=0.005)
    alone = run(layers[::2], STRATA, pooled=True)
    assert alone.pvalue == pytest.approx(fisher_exact(layers[0], TWO_WAY))


@pytest.mark.parametrize("n", [500, 20_000])
def test_the_gamma_tail_of_a_large_table_follows_its_permutation_test(n, monkeypatch):
    monkeypatch.setattr(fisher, "_MANY_CELLS", 100)
    null = np.random.default_rng(1).multinomial(n, np.full(400, 1 / 400)).reshape(20, 20)
    drawn = np.concatenate(list(random_tables(null, TWO_WAY, 5000, seed=2, workers=1)))
    order = np.argsort(-gammaln(drawn + 1).sum((1, 2)))
    for share in (0.01, 0.05, 0.5):
        test = run(drawn[order[int(5000 * share)]])
        assert (test.method, test.n_resamples) == ("gamma", 199)
        assert 0.6 < test.pvalue / share < 2


def test_a_large_table_with_few_cases_stops_early_only_if_plainly_null(monkeypatch):
    monkeypatch.setattr(fisher, "_MANY_CELLS", 100)
    monkeypatch.setattr(fisher, "fisher_exact", lambda *_, **__: None)
    assert run(np.eye(30, dtype=int) + np.eye(30, k=1, dtype=int)).n_resamples == 199
    test = run(2 * np.eye(30, dtype=int), n_resamples=999)
    assert (test.pvalue, test.method, test.n_resamples) == (0.001, "permutation", 999)


@pytest.mark.parametrize("shares", [[0.2] * 5, [0.01, 0.04, 0.1, 0.25, 0.6]])
def test_the_batched_gamma_tail_is_calibrated(shares):
    counts = np.diag(np.rint(500 * np.array([*shares, 0])).astype(int))
    drawn = np.concatenate(list(random_tables(counts, TWO_WAY, 100_000, seed=1, workers=1)))
    p = fisher_gamma_pvalues(drawn)
    for level in (0.05, 0.002):
        assert 0.65 < np.mean(p <= level) / level < 1.15
    assert p[:5] == pytest.approx(fisher_gamma_pvalues(drawn[:5, :5, :5]), rel=1e-6)


def test_the_batched_gamma_tail_declines_a_table_with_few_values():
    assert np.isnan(fisher_gamma_pvalues(np.array([[[1, 0, 0], [0, 1, 0], [0, 0, 200]]]))).all()
