"""Our own corrections to kernel estimates. Each test fails if its correction is taken out."""

import numpy as np
import pytest
from scipy import stats

import localassoc as la


def unsmoothed(counts):
    """With well-parted values and the narrowest kernel, the surface is the table of counts."""
    x, group = np.indices(np.shape(counts)).reshape(2, -1)
    cells = {"x": x, "group": group, "w": np.ravel(counts)}
    return la.associate_kernel(cells, weights="w", categorical="group", bandwidth=0.05)


def test_a_point_is_masked_only_if_few_cases_are_both_seen_and_expected():
    counts = np.array([[8, 1, 1], [1, 40, 3], [1, 30, 15]])
    expected = stats.contingency.expected_freq(counts)
    assert expected[0, 0] < 5 < expected[0, 1]
    assert (unsmoothed(counts).mask == ((counts < 5) & (expected < 5))).all()


def test_the_test_is_of_the_largest_distance_in_square_roots_outside_the_mask():
    counts = np.array([[5, 1, 1], [8, 40, 3], [6, 26, 4]])
    rows, columns, n = counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    null = stats.hypergeom(n, rows[:, None], columns)

    def distance(tables):
        thin = (tables < 5) & (null.mean() < 5)
        return 2 * np.abs(np.sqrt(tables * null.mean()) - null.mean()) / null.std() * ~thin

    shuffled = stats.random_table(rows, columns).rvs(20_000, method="boyett", random_state=1)
    pvalue = np.mean(distance(shuffled).max(axis=(1, 2)) >= distance(counts).max() - 1e-6)
    result = unsmoothed(counts).test(n_resamples=20_000, rng=1)
    assert np.nanmin(result.pvalue_adjusted) == pytest.approx(pvalue, abs=0.01)


def test_mutual_information_is_never_negative():
    for seed in range(10):
        x, y = np.random.default_rng(seed).normal(size=(2, 100))
        assert la.associate_kernel({"x": x, "y": y}, bandwidth=2).global_value >= 0


def test_a_region_stays_within_one_level():
    result = unsmoothed([[60, 60, 5], [30, 30, 30], [5, 5, 60]]).test(n_resamples=99, rng=1)
    regions = result.to_dict()["regions"]
    assert {region["peak"][1] for region in regions} == {0, 1, 2}
    assert all(region["from"][1] == region["to"][1] for region in regions)
