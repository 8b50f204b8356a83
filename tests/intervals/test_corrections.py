"""Our own corrections to intervals. Each test fails if its correction is taken out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import of_counts
from scipy import stats

import localassoc as la

STRONG = np.array([[9, 1], [1, 9]])


def intervals(counts, measure, method="bayes", **options):
    return of_counts(counts, measure).intervals(method, rng=1, **options)


@pytest.mark.parametrize("method", ["bayes", "bootstrap"])
def test_the_estimate_of_x2_is_x2_less_its_degrees_of_freedom(method):
    # The mean of a non-central chi-squared variable is its non-centrality plus its df.
    counts = 50 + 30 * np.eye(6)
    test = stats.chi2_contingency(counts)
    estimate = intervals(counts, "chisq", method).global_estimate
    assert estimate == pytest.approx(test.statistic - test.dof, abs=3)


def test_the_estimate_is_near_zero_on_sparse_noise():
    # Here G² averages 56 and its true value is 0. The bias of the plain draws leaves about 20.
    tables = np.random.default_rng(1).multinomial(100, np.full(64, 1 / 64), 12).reshape(-1, 8, 8)
    estimates = [intervals(one, "deviance", n_resamples=300).global_estimate for one in tables]
    assert np.mean(estimates) < 9


def test_the_default_prior_does_not_shrink_the_global_estimate():
    pearson = stats.chi2_contingency(STRONG, correction=False).statistic
    assert pearson - 1 < intervals(STRONG, "chisq").global_estimate < pearson


def test_a_signed_global_interval_holds_the_plain_posterior_interval():
    shares = stats.dirichlet(STRONG.ravel() + 0.5).rvs(50_000, random_state=1).reshape(-1, 2, 2)
    d = shares - shares.sum(axis=1, keepdims=True) * shares.sum(axis=2, keepdims=True)
    low, high = np.quantile((shares * d).sum(axis=(1, 2)), [0.025, 0.975])
    result = intervals(STRONG, "d")
    assert result.global_low < low + 0.005
    assert result.global_high > high - 0.005


@pytest.mark.parametrize("measure", ["z", "pmi", "deviance"])
def test_the_global_interval_holds_independence_unless_x2_rejects_it(measure):
    for counts in ([[3, 0], [1, 2]], [[6, 0], [5, 3]], [[2, 0, 0], [0, 2, 0], [0, 1, 1]]):
        assert stats.chi2_contingency(counts, correction=False).pvalue > 0.05
        result = intervals(counts, measure, n_resamples=500)
        assert result.global_low <= 0 <= result.global_high


@pytest.mark.parametrize(("measure", "least"), [("chisq", 0), ("pmi", 0), ("lift", 1)])
def test_a_global_value_with_a_floor_is_not_estimated_below_it(measure, least):
    result = intervals(np.full((4, 4), 25), measure, n_resamples=500)
    assert result.global_low == result.global_estimate == least < result.global_high


def test_a_global_interval_of_z_ends_at_one():
    assert intervals([[9, 0], [0, 9]], "z").global_high == 1


def test_a_cells_estimate_lies_between_its_value_and_independence():
    result = intervals(np.outer([1, 2, 9], [1, 3, 5]) + np.diag([0, 0, 1]), "pmi", n_resamples=500)
    assert (np.minimum(result.local, 0) <= result.estimate).all()
    assert (result.estimate <= np.maximum(result.local, 0)).all()


def test_a_resample_that_lacks_a_level_says_nothing_of_its_cells():
    # Every case of the first row is in the first column, so Z is 1 whenever that row is drawn.
    with pytest.warns(la.LocalassocWarning, match="no width"):
        result = intervals([[1, 0], [10, 20]], "z", "bootstrap")
    assert result.low[0, 0] == 1


def matched_pairs(one_kind, other_kind):
    layers = np.repeat([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], [one_kind, other_kind], axis=0)
    return of_counts(layers, given="A").pooled().intervals("bootstrap", rng=1)


def test_twenty_matched_pairs_are_enough_to_be_drawn_whole():
    result = matched_pairs(14, 6)
    # Z is twice the share of the pairs that are of the first kind, less 1. One pair is 0.1.
    ends = 2 * stats.binom.ppf([0.025, 0.975], 20, 0.7) / 20 - 1
    assert_allclose([result.low[0, 0], result.high[0, 0]], ends, atol=0.05)
    assert "rough" not in str(result)


def test_a_few_matched_pairs_get_a_note():
    assert "only rough" in str(matched_pairs(5, 3))
