"""The intervals and the trend test, against published values, SciPy and their definitions.

The values for Hosmer and Lemeshow's births are from R 4.2.2, epitools and statsmodels.
"""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.stats.contingency import odds_ratio

from localassoc._analyses.compare.inference import tables
from localassoc._analyses.compare.inference.pair_tests import TwoByTwo
from localassoc._stats import two_by_two
from localassoc._stats.discrete import Family, adjust_continuous, adjust_discrete
from localassoc._stats.models.null import Chain
from localassoc._stats.two_by_two import adjusted_contrasts

quick = settings(max_examples=40, derandomize=True, deadline=None)
groups = st.integers(1, 60).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


def of(function, *counts):
    return function(*np.array(counts, float)[..., None])[..., 0]


def test_smoking_and_low_birth_weight():
    risk, odds, difference = of(two_by_two.score_contrasts, 30, 74, 29, 115)
    assert_allclose(risk, [1.6076421, 1.0568932, 2.4361735], atol=1e-7)
    # R finds its roots to four digits.
    assert_allclose(odds, [2.0219436, 1.02878, 3.96490], rtol=1e-4)
    assert_allclose(difference, [0.1532315, 0.0175783, 0.2871171], atol=1e-7)
    risk, odds, _ = of(two_by_two.wald_contrasts, 30, 74, 29, 115)
    assert_allclose(risk, [1.6076421, 1.0578124, 2.4432623], atol=1e-7)
    assert_allclose(odds, [2.0219436, 1.0806596, 3.7831115], atol=1e-7)


@quick
@given(groups, groups)
def test_shares_and_odds_ratios_agree_with_scipy(first, second):
    (a, m), (c, n) = first, second
    limits = stats.binomtest(a, m).proportion_ci(method="wilson")
    assert_allclose(of(two_by_two.wilson, a, m), [a / m, *limits], atol=1e-12)
    if 0 < a + c < m + n:
        limits = odds_ratio([[a, m - a], [c, n - c]]).confidence_interval()
        assert_allclose(of(two_by_two.odds_ratio, a, m, c, n)[1:], limits, rtol=1e-7)


@pytest.mark.parametrize(
    "table", [(1, 10**7, 5000, 10**7), (4000, 9000, 300, 8000), (9, 9, 0, 10**6)]
)
def test_the_exact_limits_of_large_tables_leave_the_right_tail(table):
    a, m, c, n = table
    support = np.arange(max(0, a + c - n), min(m, a + c) + 1)
    log_p = stats.hypergeom.logpmf(support, m + n, m, a + c)
    log_p += support * math.log(of(two_by_two.odds_ratio, *table)[1])
    weights = np.exp(log_p - log_p.max())
    assert weights[support >= a].sum() / weights.sum() == pytest.approx(0.025, rel=1e-5)


@quick
@given(groups, groups)
def test_koopmans_limits_are_where_pearsons_statistic_is_critical(first, second):
    (a, m), (c, n) = first, second
    for ratio in of(two_by_two.risk_ratio, a, m, c, n)[1:]:
        if not 0 < ratio < np.inf:
            continue

        def lack_of_fit(q, ratio=ratio):
            return -stats.binom.logpmf([a, c], [m, n], [ratio * q, q]).sum()

        bounds = (1e-12, min(1, 1 / ratio) * (1 - 1e-12))
        q = optimize.minimize_scalar(lack_of_fit, bounds=bounds, options={"xatol": 1e-12}).x
        terms = [(x - k * p) ** 2 / (k * p * (1 - p)) for x, k, p in ((a, m, ratio * q), (c, n, q))]
        assert sum(terms) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


@pytest.mark.parametrize("function", [two_by_two.score_contrasts, two_by_two.wald_contrasts])
def test_an_empty_cell_gives_zero_or_infinity_with_its_other_limit(function):
    for figures in of(function, 0, 10, 4, 12)[:2]:
        assert list(figures[:2]) == [0, 0]
        assert 0.5 < figures[2] < 2
    for figures in of(function, 4, 12, 0, 10)[:2]:
        assert list(figures[::2]) == [np.inf, np.inf]
        assert 0.5 < figures[1] < 2
    *ratios, difference = of(function, 0, 10, 0, 12)
    assert np.isnan(ratios).all()
    assert difference[1] < 0 == difference[0] < difference[2]


def test_with_one_stratum_the_adjusted_figures_are_the_textbooks():
    table = [30], [74], [29], [115]
    wald = of(partial(adjusted_contrasts, wald=True), *table)
    assert_allclose(wald, of(two_by_two.wald_contrasts, 30, 74, 29, 115))
    assert_allclose(
        of(adjusted_contrasts, *table)[2], of(two_by_two.risk_difference, 30, 74, 29, 115)
    )


def test_the_adjusted_difference_nears_the_textbooks_in_large_strata():
    table = [900, 150], [1000, 2000], [2500, 30], [3000, 900]
    wald = of(partial(adjusted_contrasts, wald=True), *table)
    assert_allclose(of(adjusted_contrasts, *table)[2], wald[2], atol=2e-4)


def test_the_adjusted_risk_ratio_and_difference_of_the_tolbutamide_trial():
    # The worked example in Rothman's Epidemiology: An Introduction, stratified by age.
    risk, _, difference = of(adjusted_contrasts, [8, 22], [106, 98], [5, 16], [120, 85])
    assert (round(risk[0], 2), round(difference[0], 3)) == (1.33, 0.035)


def test_an_adjusted_ratio_of_zero_keeps_its_upper_limit():
    none = of(adjusted_contrasts, [0, 0], [10, 20], [3, 5], [10, 20])
    endless = of(adjusted_contrasts, [3, 5], [10, 20], [0, 0], [10, 20])
    assert_allclose(none[:2, :2], 0)
    assert_allclose(none[:2, 2], 0.45, atol=0.1)
    assert_allclose(endless[:2, 1], 1 / none[:2, 2])
    assert of(adjusted_contrasts, [0, 0], [10, 20], [0, 0], [10, 20])[2, 2] > 0.1


def steps(layers):
    return [np.arange(float(size)) for size in layers.shape[1:]]


def test_trend_statistics():
    # From R: (N - 1) * cor(x, y)^2 of the arthritis trial, and prop.trend.test of the births.
    arthritis = np.array([[[29, 7, 7], [13, 7, 21]]])
    assert tables.trend_statistic(arthritis, steps(arthritis)) == pytest.approx(12.85901774)
    weights = np.array([[[21, 51, 26, 32], [21, 17, 12, 9]]])
    # Cochran and Armitage's statistic has N where this one has N - 1.
    assert tables.trend_statistic(weights, steps(weights)) * 189 / 188 == pytest.approx(
        5.180296, abs=1e-6
    )


@pytest.mark.parametrize(
    "layers",
    [
        [[[3, 1, 1], [0, 1, 3]]],
        [[[0, 1, 2], [2, 1, 1]], [[1, 2, 1], [1, 0, 1]]],
        [[[2, 0], [1, 2], [1, 3]]],
    ],
)
def test_the_trend_test_agrees_with_every_shuffle(layers):
    layers, sums = np.array(layers), []
    binary = layers if layers.shape[1] == 2 else layers.swapaxes(1, 2)
    for layer in binary:
        scores = np.repeat(range(3), layer.sum(axis=0)).tolist()
        sums.append(list(map(sum, itertools.combinations(scores, layer[1].sum()))))
    totals = np.array(list(map(sum, itertools.product(*sums))))
    distance = abs(binary[:, 1].sum(axis=0) @ np.arange(3) - totals.mean())
    expected = np.mean(abs(totals - totals.mean()) >= distance - 1e-9)
    assert tables.exact_trend_pvalue(layers, steps(layers)) == pytest.approx(expected)
    assert tables.permuted_trend_pvalue(layers, 9999, 1, steps(layers)) == pytest.approx(
        expected, abs=0.02
    )


def test_a_pair_goes_untested_only_where_its_verdict_is_plain():
    rng = np.random.default_rng(1)
    sizes, risk = (10 ** rng.uniform(1.5, 4, (2, 1, 20_000))).astype(int), rng.uniform(size=20_000)
    events = rng.binomial(sizes, risk**3 * rng.choice([1, 1, 0.6], sizes.shape))
    pairs = TwoByTwo.of(np.stack([events[0], sizes[0], events[1], sizes[1]]))
    exact, quick = pairs.pvalues(), pairs.deciding_pvalues()
    assert 0.05 < exact[quick == 1].min() < 0.1
    assert 0 < exact[quick == 0].max() < 1e-8


def test_the_quick_adjustment_is_the_discrete_one_for_continuous_tests():
    pvalues = np.array([0.2, 0.001, 1, 0.03, 0.03, 0.6, 0])
    family = Family.of(Chain(*np.zeros((2, 2, 0), int)), len(pvalues))
    assert_allclose(adjust_continuous(pvalues), adjust_discrete(pvalues, family, "two-sided"))
