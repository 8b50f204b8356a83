"""Figures are from R 4.2.2's mantelhaen.test on UCBAdmissions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import analyse

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore:The odds ratios differ")


@pytest.fixture(scope="module")
def pooled():
    return analyse("admissions", given="Dept", measure="adjusted").pooled()


def test_it_agrees_with_mantel_haenszel(pooled):
    assert pooled.levels == (("Admitted", "Rejected"), ("Female", "Male"))
    assert pooled.count.tolist() == [[557, 1198], [1278, 1493]]
    assert pooled.mantel_haenszel == pytest.approx(1.5246067, abs=5e-8)
    assert_allclose(pooled.local**2, 1.5246067, atol=5e-8)
    assert pooled.odds_ratio[0, 1] == pytest.approx(0.9046968, abs=5e-8)
    limits = pooled.to_frame().select("odds_ratio_low", "odds_ratio_high").row(1)
    assert limits == pytest.approx((0.7719074, 1.0603298), abs=5e-8)
    assert_allclose(pooled.pvalue, 0.227762526798)
    assert pooled.global_pvalue == pytest.approx(0.227762526798)
    assert len(pooled.to_frame()) == 4


def test_its_other_tests(pooled):
    asymptotic = pooled.test("asymptotic")
    assert_allclose([*asymptotic.pvalue.flat, asymptotic.global_pvalue], 0.216923697056)
    assert pooled.test("exact", alternative="less").pvalue[0, 1] == pytest.approx(0.11599366896)
    permuted = pooled.test("permutation", alternative="less", adjust="minP", rng=1)
    assert permuted.pvalue[0, 1] == pytest.approx(0.116, abs=0.012)


def test_the_general_statistic():
    result = analyse("admissions", given="Gender").pooled()
    assert (result.mantel_haenszel, result.df) == (pytest.approx(684.222591041), 5)


def test_the_place_of_the_strata_does_not_matter(pooled):
    moved = analyse("admissions", ["Admit", "Dept", "Gender"], given="Dept", measure="adjusted")
    assert_allclose(moved.pooled().local, pooled.local)


def test_matched_pairs_give_mcnemars_exact_test():
    # 9 pairs with only the case exposed, 2 with only the control, and 5 with both.
    exposed = [1, 0] * 9 + [0, 1] * 2 + [1, 1] * 5
    data = {"exposed": exposed, "case": [1, 0] * 16, "pair": np.arange(32) // 2}
    result = la.associate(data, given="pair").pooled()
    assert result.pvalue[1, 1] == pytest.approx(2 * (1 + 11 + 55) / 2**11)
    assert result.odds_ratio[1, 1] == pytest.approx(9 / 2)


def test_pooling_needs_strata():
    with pytest.raises(la.InputError, match="given"):
        analyse("admissions").pooled()
