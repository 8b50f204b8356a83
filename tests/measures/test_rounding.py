"""Our own guards against rounding error. Each test fails if its guard is taken out."""

from decimal import Decimal

import numpy as np
import pytest
from reference import of_counts
from scipy import stats

import localassoc as la


def test_g2_keeps_its_digits_near_independence():
    even, excess = 10**12, 1000
    counts = even + excess * np.array([[1, -1], [-1, 1]])
    exact = 2 * sum(k * (Decimal(k) / even).ln() for k in counts.ravel().tolist())
    assert of_counts(counts).g2 == pytest.approx(float(exact), rel=1e-9, abs=0)


def test_mantel_haenszel_tells_a_rare_level_from_a_redundant_one():
    layer = np.array([[3e8, 2e8 + 17, 1e8], [6e8 + 9e4, 4e8, 2e8 + 5], [1, 5, 20]])
    test = stats.chi2_contingency(layer)
    result = of_counts([layer, layer], given="A").pooled()
    # In large strata that are all alike, the statistic is the sum of their X².
    assert result.df == test.dof
    assert result.mantel_haenszel == pytest.approx(2 * test.statistic, rel=1e-6)


@pytest.mark.parametrize("weight", [1, 0.1, 0.3, 0.7, 1 / 3])
@pytest.mark.parametrize("n", [3, 5, 7, 9, 11])
def test_the_median_joins_the_lower_bin_on_any_scale_of_weights(n, weight):
    data = {"x": list(range(n)), "y": ["a"] * n, "w": [weight] * n}
    table = la.tabulate(data, weights="w", bins={"x": "quantile:2"})
    assert table.counts.ravel() / weight == pytest.approx([n // 2 + 1, n // 2])
