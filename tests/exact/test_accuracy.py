"""Relative accuracy down to 1e-300, by every route, against plain sums of positive terms."""

from functools import cache, reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr

from localassoc._stats.exact import exact_pvalues, pooled, pooled_pvalues
from localassoc._stats.exact.distribution import rule
from localassoc._stats.models.null import Chain

ALTERNATIVES = ["two-sided", "greater", "less"]


@pytest.fixture(params=["quickest", "as if large", "tails"])
def route(request, monkeypatch):
    """Cost picks the route, and a test's few cells would nearly always be listed."""
    if request.param != "quickest":
        monkeypatch.setattr("localassoc._stats.exact.cells.small_pmf", lambda chain: None)
        monkeypatch.setattr(pooled, "small_pmf", lambda chain: None)
    if request.param == "tails":
        monkeypatch.setattr("localassoc._stats.exact.pvalues._WIDEST", 0)
        monkeypatch.setattr(pooled, "_TILTING_COST", 0)


def hypergeometric(a, b, n):
    """The first count and the probabilities, from the ratios of neighbours."""
    mode = (a + 1) * (b + 1) // (n + 2)
    far = int(42 * (a * b * (n - a) * (n - b) / max(n, 1) ** 3) ** 0.5) + 300
    low, high = max(0, a + b - n, mode - far), min(a, b, mode + far)
    k = np.arange(low, high, dtype=np.float64)
    ratio = (a - k) * (b - k) / ((k + 1) * (n - a - b + k + 1))
    below, above = np.cumprod(1 / ratio[: mode - low][::-1]), np.cumprod(ratio[mode - low :])
    pmf = np.concatenate([below[::-1], [1], above])
    return low, pmf / pmf.sum()


def multiway_pmf(margins, separators):
    first, pmf = margins[0], np.ones(1)
    for margin, total in zip(margins[1:], separators[1:], strict=True):
        draws = {i: hypergeometric(first + i, margin, total) for i in np.flatnonzero(pmf).tolist()}
        first = min(low for low, _ in draws.values())
        after = np.zeros(max(low + one.size for low, one in draws.values()) - first)
        for i, (low, one) in draws.items():
            after[low - first :][: one.size] += pmf[i] * one
        pmf = after
    return first, pmf


def summed(pmf, alternative):
    if alternative == "two-sided":
        ascending = np.sort(pmf)
        return ascending.cumsum()[np.searchsorted(ascending, pmf * (1 + 1e-7), "right") - 1]
    return pmf.cumsum() if alternative == "less" else pmf[::-1].cumsum()[::-1]


def sample_pvalues(first, pmf):
    """List an alternative, counts, their p-values, and whether the counts are of one cell."""
    possible = np.flatnonzero(pmf > 1e-300)
    typical = np.flatnonzero(pmf > 1e-6 * pmf.max())
    # As many counts of one cell, and as one count each of many cells.
    places = [(possible[:: possible.size // 40 + 1][::-1], True)]
    places += [
        (at[np.linspace(0, at.size - 1, 15).astype(int)], False) for at in (possible, typical)
    ]
    return [
        (alternative, first + at, pvalues[at], of_one_cell)
        for alternative in ALTERNATIVES
        for pvalues in [summed(pmf, alternative)]
        for at, of_one_cell in places
    ]


@cache
def answers_of_cell(margins, separators):
    return sample_pvalues(*multiway_pmf(margins, separators))


@cache
def answers_of_strata(strata):
    each = [multiway_pmf(totals[:-1], totals[-1:] * (len(totals) - 1)) for totals in strata]
    pmf = reduce(np.convolve, [pmf for _, pmf in each])
    return sample_pvalues(sum(first for first, _ in each), pmf)


def check(function, chain, answers):
    for alternative, counts, expected, of_one_cell in answers:
        if of_one_cell:
            p = function(chain, counts, alternative, cells=0 * counts)
        else:
            p = function(chain.take(0 * counts), counts, alternative)
        assert_allclose(p, expected, rtol=1e-9)


def chain_of(margins, separators):
    return Chain(np.array(margins)[..., None], np.array(separators)[..., None])


@pytest.mark.parametrize(
    ("margins", "separators"),
    [
        ([1, 1], 2),
        ([3000, 4000], 8000),
        ([10_000, 10_000], 10**6),
        ([40, 70], 10**7),
        ([10**5, 850_000], 10**9),
        ([3 * 10**9, 4 * 10**9], 10**10),
        ([5 * 10**9, 10**9 + 1], 10**10),
        ([2**53 - 9, 2**53 - 2**40], 2**53 - 1),
        ([2**52, 900], 2**53 - 1),
        ([300, 400, 500], 1000),
        ([3000, 2500, 2000], 6000),
        ([20_000, 15_000, 10_000], 10**5),
        ([900, 800, 700], 10**5),
        ([2000, 1000, 1500], 30_000),
        ([9, 9, 9], 12),
        ([10**10 - 500, 10**10 - 10**8, 10**10 - 3], 10**10),
        ([4000, 4000, 4000], [8000, 8000, 4005]),
        ([4000, 4000, 4000], [8000, 8000, 4000]),
        ([900, 500, 700, 1500, 1990], [2000, 1000, 2000, 1800, 2000]),
        ([150] * 9, 200),
    ],
)
def test_cells(route, margins, separators):
    separators = np.broadcast_to(separators, len(margins)).tolist()
    check(
        exact_pvalues,
        chain_of(margins, separators),
        answers_of_cell(tuple(margins), tuple(separators)),
    )


RNG = np.random.default_rng(1)
SMALL_STRATA = [(*RNG.integers(0, n + 1, 2).tolist(), n) for n in RNG.integers(0, 30, 200).tolist()]


@pytest.mark.parametrize(
    "strata",
    [
        SMALL_STRATA,
        [(1, 1, 2)] * 1500 + [(1, 2, 5)] * 500,
        [(50, 10**6 - 60, 10**6)] * 40,
        [(3, 5, 10**9), (40, 70, 10**8), (2, 2, 2)],
        [(200_000, 300_000, 10**6), (5000, 8000, 20_000), (3, 4, 9)],
        [(300, 400, 500, 1000), (10, 20, 30, 40), (0, 5, 5, 9)],
    ],
    ids=["small", "matched sets", "lopsided", "rare", "mixed", "three-way"],
)
def test_pooled(route, strata):
    totals = np.transpose(strata)
    chain = chain_of(totals[:-1], np.broadcast_to(totals[-1], totals[:-1].shape))
    check(pooled_pvalues, chain, answers_of_strata(tuple(strata)))


def test_a_wide_stratum_pooled_alone(route):
    n = 10**9
    chain = chain_of([[n // 3], [n // 4]], [[n], [n]])
    check(pooled_pvalues, chain, sample_pvalues(*hypergeometric(n // 3, n // 4, n)))


def test_three_way_tails_at_ten_billion():
    a, b, c, n = 3 * 10**9, 5 * 10**9, 4 * 10**9, 10**10
    chain = chain_of([a, b, c], [n] * 3)
    first, before = hypergeometric(a, b, n)
    j = first + np.arange(before.size - 1.0)
    mean, variance = chain.moments(exact=True)
    for z in (-36, -4, 1, 25):
        k = int(mean[0] + z * variance[0] ** 0.5)
        # One more case before the last draw lifts P(K >= k) by the chance that it is the k-th.
        middle = k * n // c if abs(z) < 5 else first + before.size // 2 + int(z * 9000)
        low, draw = hypergeometric(middle, c, n)
        ratio = (j + 1) / (j + 2 - k) * (n - j - c + k - 1) / (n - j)
        at, start = middle - first, draw[k - 1 - low]
        down = np.cumprod(np.append(start, 1 / ratio[:at][::-1]))[::-1]
        up = np.cumprod(np.append(start, ratio[at:]))[1:-1]
        lift = np.append(down, up) * (c - k + 1) / (n - j)
        if z > 0:
            low, draw = hypergeometric(first, c, n)
            tail = draw[k - low :].sum() + np.append(0, lift.cumsum())
            p = exact_pvalues(chain, np.array([k]), "greater")
        else:
            low, draw = hypergeometric(first + j.size, c, n)
            tail = draw[: max(k - low, 0)].sum() + np.append(lift[::-1].cumsum()[::-1], 0)
            p = exact_pvalues(chain, np.array([k - 1]), "less")
        assert p > 1e-300
        assert_allclose(p, before @ tail, rtol=1e-9)


def test_five_way_at_ten_billion_has_its_mean_and_variance():
    chain = chain_of(np.array([3, 9, 2, 5, 4]) * 10**9, [10**10] * 5)
    (mean,), (variance,) = chain.moments(exact=True)
    k = np.arange(int(mean - 9 * variance**0.5), int(mean + 9 * variance**0.5))
    pmf = np.diff(exact_pvalues(chain, k, "less", cells=0 * k), prepend=0)
    assert abs(pmf @ (k - mean)) < 1e-9 * variance**0.5
    assert_allclose(pmf @ (k - mean) ** 2, variance, rtol=1e-9)


def test_near_2_to_the_53_is_normal_with_its_ties():
    # This distribution is symmetric, and its other departures from the normal are of order 1 / N.
    n = 2**53 - 4
    chain = chain_of([n // 2, n // 2], [n, n])
    sd = n / 4 / (n - 1) ** 0.5
    step = (np.array([0.01, 0.3, 1, 5, 20, 36]) * sd).astype(np.int64)
    p = exact_pvalues(chain, n // 4 + step, "greater", cells=0 * step)
    assert_allclose(p, ndtr(-(step - 0.5) / sd), rtol=1e-9)
    tied = np.ceil(np.sqrt(step**2 - 2 * sd**2 * np.log1p(1e-7)))
    assert tied[0] < step[0]
    p = exact_pvalues(chain, n // 4 - step, "two-sided", cells=0 * step)
    assert_allclose(p, 2 * ndtr(-(tied - 0.5) / sd), rtol=1e-9)


def test_many_cells_of_every_kind_in_one_call():
    rng = np.random.default_rng(2)
    n = (10 ** rng.uniform(0.5, 6, 300)).astype(np.int64)
    a, b = (n ** rng.random((2, 300)) ** 0.5).astype(np.int64)
    chain = Chain(np.stack([a, b]), np.stack([n, n]))
    cells, counts, expected = [], [], []
    for cell, totals in enumerate(zip(a.tolist(), b.tolist(), n.tolist(), strict=True)):
        first, pmf = hypergeometric(*totals)
        at = rng.choice(np.flatnonzero(pmf > 1e-40), rng.choice([0, 1, 400]))
        cells += [cell] * at.size
        counts += (first + at).tolist()
        expected += summed(pmf, "two-sided")[at].tolist()
    order = rng.permutation(len(cells))
    cells, counts, expected = (np.array(one)[order] for one in (cells, counts, expected))
    assert_allclose(exact_pvalues(chain, counts, "two-sided", cells=cells), expected, rtol=1e-9)
    assert_allclose(exact_pvalues(chain.take(cells), counts, "two-sided"), expected, rtol=1e-9)
    one = Chain(chain.margins[:, None], chain.separators[:, None])
    assert_allclose(pooled_pvalues(one, counts, "two-sided", cells=cells), expected, rtol=1e-9)


@st.composite
def extreme_chains(draw):
    def part(n):
        near_an_end = min(int(10 ** draw(st.floats(-1, 15))), n)
        return draw(st.sampled_from([near_an_end, n - near_an_end, int(n * draw(st.floats(0, 1)))]))

    n = int(10 ** draw(st.floats(1, 15)))
    margins, separators = [part(n)], [n]
    for _ in range(draw(st.integers(1, 4))):
        separators.append(draw(st.sampled_from([n, margins[-1] + part(n - margins[-1])])))
        margins.append(part(separators[-1]))
    return chain_of(margins, separators)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(extreme_chains())
def test_any_margins_give_coherent_pvalues(chain):
    (low,), (high,) = chain.bounds()
    mean, variance = chain.moments(exact=True)
    k = (mean + np.array([-45, -20, -2, 0, 1, 20, 45]) * (variance**0.5 + 0.5)).astype(np.int64)
    k = np.unique(np.clip([low, *k, high], low, high))
    both, greater, less = (exact_pvalues(chain, k, one, cells=0 * k) for one in ALTERNATIVES)
    assert_allclose([greater[0], less[-1]], 1)
    assert (np.diff(greater) < 1e-9).all()
    assert (np.diff(less) > -1e-9).all()
    assert (both <= 1).all()
    assert (both >= np.minimum(greater, less) * (1 - 1e-6) - 1e-300).all()


@pytest.mark.parametrize("length", [49, 50, 77, 1000, 10**9])
def test_quadrature_sums_a_geometric_series(length):
    nodes, weights = rule(length)
    rate = 35 / length
    assert_allclose(weights @ np.exp(-rate * nodes), np.expm1(-35) / np.expm1(-rate), rtol=1e-11)
