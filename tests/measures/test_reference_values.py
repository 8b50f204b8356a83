import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import MEASURES, NAMES, analyse, answers, in_file_order, of_counts
from scipy.stats import chi2_contingency
from scipy.stats.contingency import association

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore:With more than two variables")


@pytest.mark.parametrize(
    ("name", "measure"), [(name, measure) for name in NAMES for measure in answers(name)["local"]]
)
def test_measures_match_zebu_and_r(name, measure):
    result, expected = analyse(name, measure=measure), answers(name)
    local = np.array(expected["local"][measure], dtype=float)
    assert_allclose(in_file_order(name, result, result.local), local, rtol=1e-9, atol=1e-12)
    overall = expected["global"]["chisq" if measure == "adjusted" else measure]
    assert result.global_value == pytest.approx(overall, rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_deviance_and_lift_match_their_definitions(name):
    result = analyse(name, measure="deviance")
    count = result.count
    g2, _, df, expected = chi2_contingency(count, correction=False, lambda_="log-likelihood")
    deviance = 2 * (count * np.log(count / expected) - (count - expected))
    assert_allclose(result.local, np.sign(count - expected) * np.sqrt(deviance), rtol=1e-9)
    assert (result.global_value, result.g2, result.df) == pytest.approx((g2, g2, df))
    lift = analyse(name, measure="lift")
    assert_allclose(lift.local, count / expected)
    assert lift.global_value == pytest.approx((count**2 / expected).sum() / count.sum())


def test_cramers_v_matches_scipy():
    result = analyse("hair_eye")
    assert result.cramers_v == pytest.approx(association(result.count))
    assert analyse("restaurant").cramers_v is None


def test_agrestis_adjusted_residuals():
    result = of_counts([[762, 327, 468], [484, 239, 477]], "adjusted")
    assert_allclose(result.local[0], [4.5020535, 0.6994517, -5.3159455], atol=5e-8)


def test_zeros_stay_zeros():
    result = of_counts([[1, 0, 10], [2, 1, 1], [1, 0, 0]], "chisq")
    # R's chisq.test.
    assert result.global_value == pytest.approx(9.950, abs=5e-4)
    assert result.count[0, 1] == 0


def test_manning_and_schutzes_word_pair():
    both, first, second, n = 150, 12_593, 932, 14_307_668
    counts = [[both, first - both], [second - both, n - first - second + both]]
    assert of_counts(counts, "deviance").global_value == pytest.approx(1291.319, abs=5e-4)


def test_plinks_d_prime_from_shares():
    result = of_counts([[0.027563, 0.063346], [0.042134, 0.866957]])
    # The shares are published to six places, which leaves D' uncertain by about 1e-5.
    assert result.local[0, 0] == pytest.approx(0.33501, abs=1e-5)


def test_the_trial_by_both_versions_of_z():
    # The original Z is from zebu's vignette.
    counts = [[39, 7], [54, 0]]
    original, z = of_counts(counts, "z_original"), of_counts(counts)
    assert_allclose(original.local, [[-0.08835905, 1], [1, -1]], atol=5e-9)
    assert original.global_value == pytest.approx(0.575539971949509)
    assert z.local.tolist() == [[-1, 1], [1, -1]]
    assert z.global_value == pytest.approx(0.22)


@pytest.mark.parametrize(("measure", "value"), [("pmi", -np.inf), ("npmi", -1), ("npmi2", -1)])
def test_empty_cells(measure, value):
    result = of_counts([[5, 0], [0, 5]], measure)
    assert result.local.tolist() == [[1, value], [value, 1]]
    assert result.global_value == 1


def test_npmi_passes_one_on_three_variables_and_warns():
    counts = np.zeros((2, 2, 2), int)
    counts[0, 0, 0] = counts[1, 1, 1] = 5
    with pytest.warns(la.LocalassocWarning, match="npmi2"):
        assert of_counts(counts, "npmi").local[0, 0, 0] == pytest.approx(2)
    assert of_counts(counts, "npmi2").local[0, 0, 0] == 1


def test_a_difference_below_rounding_keeps_its_sign():
    # The first cell's expected count is n - 2 + 1/n, which a double cannot tell from its count.
    n = 10**12
    assert of_counts([[n - 2, 1], [1, 0]]).local.tolist() == [[-1, 1], [1, -1]]
    assert of_counts([[n - 2, 1], [1, 0]], "d").local[0, 0] * n**2 == pytest.approx(-1)


def test_huge_counts_match_exact_arithmetic():
    counts = np.random.default_rng(0).integers(10**12, 10**12 + 10**5, (2, 3, 2))
    n = int(counts.sum())
    totals = [int(counts[0].sum()), int(counts[:, 0].sum()), int(counts[:, :, 0].sum())]
    expected = Fraction(math.prod(totals), n**2)
    z = (int(counts[0, 0, 0]) - expected) / (
        min(totals) - expected if counts[0, 0, 0] > expected else expected
    )
    assert of_counts(counts).local[0, 0, 0] == pytest.approx(float(z), rel=1e-12, abs=0)
    assert of_counts(counts, "deviance").g2 == pytest.approx(of_counts(counts).pearson, rel=1e-6)


@pytest.mark.parametrize("measure", MEASURES)
def test_fractional_independence_is_exact(measure):
    result = of_counts(np.outer([0.1, 0.7, 0.2], [0.3, 0.7]), measure)
    assert (result.local == (measure == "lift")).all()
