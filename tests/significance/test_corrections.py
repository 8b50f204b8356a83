"""Our own corrections to tests. Each test fails if its correction is taken out."""

import numpy as np
import pytest
from reference import of_counts
from scipy import stats


def strata_of_four(*numbers):
    """The bootstrap's p-value for one odds ratio in all strata, and the exact one.

    Each stratum is a 2x2 table with margins of 2, so its first count is 2, 0 or 1, in 1, 1 and 4
    ways. X² grows with the number of strata at 2 or 0, which the margins keep in equal numbers.
    """
    kinds = [[[2, 0], [0, 2]], [[0, 2], [2, 0]], [[1, 1], [1, 1]]]
    result = of_counts(np.repeat(kinds, numbers, axis=0), margins=[[0, 1], [0, 2], [1, 2]])
    strata = sum(numbers)
    splits = [(k, k, strata - 2 * k) for k in range(strata // 2 + 1)]
    chance = stats.multinomial.pmf(splits, strata, [1 / 6, 1 / 6, 4 / 6])
    drawn = result.test("bootstrap", n_resamples=2999, rng=1)
    return drawn.global_pvalue, chance[numbers[0] :].sum() / chance.sum()


def test_draws_that_lose_a_margin_do_not_make_the_table_look_extreme():
    # Without each draw's own df this is 0.06, and with the smallest margin fixed, 0.075.
    drawn, exact = strata_of_four(3, 3, 8)
    assert 0.09 < drawn < exact


def test_draws_with_no_freedom_left_do_not_make_the_table_look_extreme():
    drawn, exact = strata_of_four(1, 1, 0)
    assert drawn > exact == pytest.approx(1 / 9)


def test_a_draw_that_equals_the_table_counts_against_it():
    # These margins allow two tables, which are equally likely.
    result = of_counts([[0, 1, 0], [0, 0, 1], [1, 0, 0]], structural_zeros="diagonal")
    assert np.nanmin(result.test("bootstrap", n_resamples=199, rng=1).pvalue) > 0.2


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_the_global_test_of_a_2x2_table_is_two_sided_whatever_its_cells_are(alternative):
    counts = [[12, 6], [7, 13]]
    result = of_counts(counts).test("exact", alternative=alternative)
    assert result.global_pvalue == pytest.approx(stats.fisher_exact(counts).pvalue)


def test_minp_is_never_below_the_exact_pvalue():
    for seed in range(10):
        result = of_counts([[12, 6], [7, 13]]).test(adjust="minP", n_resamples=199, rng=seed)
        assert (result.pvalue_adjusted >= result.pvalue).all()


def test_minp_keeps_the_order_of_the_exact_pvalues():
    # Counts this large are compared on the normal scale, which ranks near neighbours otherwise.
    mean = np.outer([1, 1, 2, 9, 30, 30], [150, 150, 200, 900, 3000, 3000])
    for seed in range(10):
        counts = np.rint(np.random.default_rng(seed).normal(mean, 2.5 * np.sqrt(mean)))
        result = of_counts(counts).test(adjust="minP", rng=1)
        order = np.lexsort((result.pvalue_adjusted.ravel(), result.pvalue.ravel()))
        assert (np.diff(result.pvalue_adjusted.ravel()[order]) >= 0).all()


def test_rare_levels_do_not_use_up_the_power_of_minp():
    # On the normal scale, two rare levels that meet by chance would outdo the common cells.
    counts = np.zeros((8, 8), dtype=int)
    counts[:2, :2] = [[70, 40], [40, 70]]
    counts[0, 2:] = counts[2:, 0] = 1
    result = of_counts(counts).test(adjust="minP", rng=1)
    assert result.pvalue_adjusted[1, 1] <= counts.size * result.pvalue[1, 1] + 0.002 < 0.05
