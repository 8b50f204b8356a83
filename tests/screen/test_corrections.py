"""Our own corrections to a screen's tests. Each test fails if its correction is taken out."""

import pytest
from reference import as_rows, of_counts
from scipy import stats

import localassoc as la


def first_row(data, **options):
    return la.screen(data, rng=1, **options).to_frame().row(0, named=True)


@pytest.mark.parametrize(
    "counts",
    [[[[30, 2], [20, 25]], [[25, 20], [20, 22]]], [[[80, 90], [20, 95]], [[95, 12], [80, 15]]]],
)
def test_a_triple_takes_the_more_cautious_of_x2_and_g2(counts):
    fit = of_counts(counts, margins=[[0, 1], [0, 2], [1, 2]])
    cautious = stats.chi2.sf(min(fit.pearson, fit.g2), 1)
    assert first_row(as_rows(counts), order=3)["pvalue"] == pytest.approx(cautious, rel=1e-4)


def test_a_promising_triple_with_small_counts_is_simulated():
    # Zelen's exact test, over all the tables with these pairs, gives 0.07.
    found = first_row(as_rows([[[8, 1], [0, 2]], [[0, 4], [2, 5]]]), order=3)
    assert stats.chi2.sf(found["pearson"], 1) < 0.02
    assert found["pvalue"] > 0.05
