import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from reference import MEASURES, as_rows, of_counts

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore:With more than two variables")
quick = settings(max_examples=60, derandomize=True, deadline=None)
measures = st.sampled_from(MEASURES)


@st.composite
def tables(draw, most=30):
    """Tables in which every level occurs."""
    shape = draw(array_shapes(min_dims=2, max_dims=4, min_side=2, max_side=4))
    counts = draw(arrays(np.int64, shape, elements=st.just(0) | st.integers(0, most)))
    counts[tuple(np.arange(max(shape)) % size for size in shape)] += 1
    return counts


@quick
@given(tables(10**12), st.sampled_from(["z", "z_original", "npmi2"]))
def test_bounded_measures_stay_in_bounds_and_reach_them_exactly(counts, measure):
    local = of_counts(counts, measure).local
    assert (np.abs(local) <= 1).all()
    assert (local[counts == 0] == -1).all()
    for axis in range(counts.ndim):
        others = tuple(a for a in range(counts.ndim) if a != axis)
        assert (local[counts == counts.sum(axis=others, keepdims=True)] == 1).all()


@quick
@given(st.lists(st.lists(st.integers(1, 999), min_size=2, max_size=3), min_size=2, max_size=4))
def test_independence_is_exactly_zero(margins):
    counts = np.prod(np.broadcast_arrays(*np.ix_(*margins)), axis=0)
    for measure in MEASURES:
        assert (of_counts(counts, measure).local == (measure == "lift")).all()
    assert of_counts(counts).global_value == 0


@quick
@given(tables(), measures)
def test_the_sign_follows_the_expected_count(counts, measure):
    result = of_counts(counts, measure)
    assert_array_equal(
        np.sign(result.local - (measure == "lift")), np.sign(counts - result.expected_count)
    )


@quick
@given(tables(), measures, st.integers(0, 99))
def test_the_order_of_rows_columns_and_levels_does_not_matter(counts, measure, seed):
    rng = np.random.default_rng(seed)
    axes = rng.permutation(counts.ndim)
    orders = [rng.permutation(size) for size in counts.shape]
    rows = as_rows(counts[np.ix_(*orders)].transpose(axes))
    shuffle = rng.permutation(counts.sum())
    # The cells' p-values are exact, and the table's is not needed.
    quickly = {"n_resamples": 1, "rng": 1}
    moved = la.associate({c: v[shuffle] for c, v in rows.items()}, measure=measure).test(**quickly)
    result = of_counts(counts, measure).test(**quickly)
    for name in ("local", "pvalue", "pvalue_adjusted"):
        expected = getattr(result, name)[np.ix_(*orders)].transpose(axes)
        assert_allclose(getattr(moved, name), expected, rtol=1e-9, atol=1e-13)
    assert moved.global_value == pytest.approx(result.global_value)


@quick
@given(tables(), measures)
def test_weighted_equals_expanded(counts, measure):
    cells = dict(zip("ABCD", np.argwhere(counts).T, strict=False))
    weighted = la.associate({**cells, "w": counts[counts > 0]}, weights="w", measure=measure)
    expanded = la.associate(as_rows(counts), measure=measure)
    first, second = (r.test(n_resamples=49, rng=1).to_dict() for r in (weighted, expanded))
    assert (first["cells"], first["global"]) == (second["cells"], second["global"])
