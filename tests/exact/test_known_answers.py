"""Exact p-values against R, and against every shuffle of small tables."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from localassoc._stats.exact import exact_pvalues, pooled_pvalues
from localassoc._stats.models.fit import dense_chain
from localassoc._stats.models.model import Model, independence
from localassoc._stats.models.null import Chain

ALTERNATIVES = ["two-sided", "greater", "less"]


def cell_pvalues(counts, alternative="two-sided", model=None):
    counts = np.array(counts)
    chain = dense_chain(counts, model or independence(counts.ndim))
    return exact_pvalues(chain, counts.ravel(), alternative)


def pooled(strata, alternative):
    strata = np.array(strata)
    chain = dense_chain(strata, independence(strata.ndim, (0,)))
    shape = len(chain.margins), len(strata), -1
    chain = Chain(chain.margins.reshape(shape), chain.separators.reshape(shape))
    return pooled_pvalues(chain, strata.sum(axis=0).ravel(), alternative)


# R 4.2.2: fisher.test
@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([[5829225, 5692693], [5760959, 5760959]], 6.12621271262393e-178),
        ([[61, 17493], [95, 84145]], 8.95853892674307e-11),
        ([[40, 1], [1, 40]], 7.91930816621954e-21),
    ],
)
def test_all_four_cells_match_fisher_test(counts, expected):
    p = cell_pvalues(counts)
    assert_allclose(p, expected, rtol=1e-10)
    assert_allclose(p, p[0], rtol=1e-12)


ADMISSIONS = [
    [[512, 89], [313, 19]],
    [[353, 17], [207, 8]],
    [[120, 202], [205, 391]],
    [[138, 131], [279, 244]],
    [[53, 94], [138, 299]],
    [[22, 24], [351, 317]],
]
# Agresti (1990): rabbits given penicillin. The first and last strata have one arrangement.
RABBITS = [[[0, 6], [0, 5]], [[3, 3], [0, 6]], [[6, 0], [2, 4]], [[5, 1], [6, 0]], [[2, 0], [5, 0]]]


# R 4.2.2: mantelhaen.test(exact = TRUE)
@pytest.mark.parametrize(
    ("strata", "expected"),
    [
        (ADMISSIONS, [0.227762526798206, 0.899007838762791, 0.115993668960254]),
        (RABBITS, [0.0399449035812672, 0.0199724517906336, 0.99862258953168]),
    ],
)
def test_pooled_matches_mantelhaen_test(strata, expected):
    both, greater, less = (pooled(strata, alternative) for alternative in ALTERNATIVES)
    assert_allclose(both, expected[0], rtol=1e-10)
    assert_allclose(greater, np.take(expected, [1, 2, 2, 1]), rtol=1e-10)
    assert_allclose(less, np.take(expected, [2, 1, 1, 2]), rtol=1e-10)


def shuffles(column, within):
    """Every distinct rearrangement of a column that keeps its counts at each value of `within`."""
    kept = Counter(zip(column, within, strict=True))
    return [
        one for one in set(permutations(column)) if Counter(zip(one, within, strict=True)) == kept
    ]


def count_rows(*columns):
    counts = np.zeros(np.max(columns, axis=1) + 1, dtype=np.int64)
    np.add.at(counts, columns, 1)
    return counts


def enumerated(tables, observed, alternative):
    p = []
    for counts, k in zip(np.reshape(tables, (len(tables), -1)).T, observed.ravel(), strict=True):
        ways = np.bincount(counts)[counts]
        extreme = {"greater": counts >= k, "less": counts <= k}
        p.append(extreme.get(alternative, ways <= (counts == k).sum()).mean())
    return p


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_three_way_matches_every_shuffle(alternative):
    a, b, c = (0, 0, 0, 0, 1, 1, 1), (0, 0, 0, 1, 1, 2, 0), (0, 0, 0, 0, 1, 1, 0)
    free = [0] * 7
    tables = [count_rows(a, *rest) for rest in product(shuffles(b, free), shuffles(c, free))]
    observed = count_rows(a, b, c)
    expected = enumerated(tables, observed, alternative)
    assert_allclose(cell_pvalues(observed, alternative), expected, rtol=1e-12)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_strata_match_every_shuffle(alternative):
    site, a, b = (0, 0, 0, 0, 1, 1, 1, 1), (0, 0, 1, 1, 0, 0, 1, 2), (0, 0, 1, 1, 0, 0, 0, 1)
    tables = np.array([count_rows(site, a, one) for one in shuffles(b, site)])
    observed = count_rows(site, a, b)
    expected = enumerated(tables, observed, alternative)
    assert_allclose(cell_pvalues(observed, alternative, independence(3, (0,))), expected)
    expected = enumerated(tables.sum(axis=1), observed.sum(axis=0), alternative)
    assert_allclose(pooled(observed, alternative), expected)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_a_path_of_margins_matches_every_shuffle(alternative):
    a, b = (0, 0, 1, 0, 1, 1, 1), (0, 0, 0, 0, 0, 1, 1)
    c, d = (0, 0, 0, 1, 1, 0, 1), (0, 0, 1, 1, 0, 1, 1)
    tables = [count_rows(x, b, c, y) for x, y in product(shuffles(a, b), shuffles(d, c))]
    observed = count_rows(a, b, c, d)
    p = cell_pvalues(observed, alternative, Model(((0, 1), (1, 2), (2, 3))))
    assert_allclose(p, enumerated(tables, observed, alternative))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("scale", [1, 10**9])
def test_one_possible_count_gives_one(alternative, scale):
    forced = np.array([[0, 0], [200, 300]]) * scale
    strata = np.stack([forced, 0 * forced, forced.T])
    assert_array_equal(cell_pvalues(forced, alternative), 1)
    assert_array_equal(cell_pvalues(strata, alternative, independence(3, (0,))), 1)
    assert_array_equal(cell_pvalues(forced + 1, alternative, Model(((0, 1),))), 1)
    assert_array_equal(pooled(strata, alternative), 1)


@pytest.mark.parametrize("scale", [1, 10**3, 10**8, 10**13])
def test_the_mode_gives_exactly_one(scale):
    two_way = np.outer([1, 2, 4], [3, 2]) * scale
    assert_array_equal(cell_pvalues(two_way), 1)
    assert_array_equal(cell_pvalues(np.multiply.outer(two_way, [1, 2])), 1)
    assert_array_equal(pooled([two_way, 2 * two_way], "two-sided"), 1)


@pytest.mark.parametrize("scale", [10**4, 10**9, 10**14])
def test_below_the_smallest_double_is_zero(scale):
    two_way = np.array([[5, 0], [1, 4]]) * scale
    for p in (
        cell_pvalues(two_way),
        cell_pvalues(np.stack([two_way, two_way])),
        pooled([two_way, two_way], "two-sided"),
    ):
        assert_array_equal(p, 0)
        assert not np.signbit(p).any()
    assert_array_equal(cell_pvalues(two_way, "less"), [1, 0, 0, 1])
