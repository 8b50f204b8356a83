"""The permutation test gives what its definition does on the very tables that it drew."""

from fractions import Fraction
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from localassoc._stats.exact import exact_pvalues
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.fit import dense_chain
from localassoc._stats.models.model import Model, independence, maximal
from localassoc._stats.models.null import fit_chain
from localassoc._stats.permutation import engine, permutation_test, random_tables, tally

ARTHRITIS = np.array([[19, 7, 6], [6, 5, 16]])


@pytest.fixture(params=["native", "numpy"])
def _either_sampler(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(engine, "is_available", lambda: False)
    else:
        pytest.importorskip("localassoc._native")


def null_of(counts, model=None):
    return fit_chain(dense_chain(counts, model or independence(counts.ndim)), variance=True)


def run(counts, measure="chisq", shuffle=None, null=None, **options):
    counts = np.asarray(counts)
    shuffle = shuffle or independence(counts.ndim)
    defaults = {"alternative": "two-sided", "n_resamples": 3000, "seed": 1, "workers": 2}
    null = null or null_of(counts, shuffle)
    return permutation_test(
        counts, shuffle, MEASURES[measure], null, cells=True, **defaults | options
    )


def drawn(counts, shuffle=None, n=3000):
    shuffle = shuffle or independence(counts.ndim)
    return np.concatenate(list(random_tables(counts, shuffle, n, seed=1, workers=1)))


def share(hits):
    return (1 + hits.sum(axis=0)) / (1 + len(hits))


def exact_means(counts, model):
    chain = dense_chain(counts, model)
    pairs = zip(chain.margins.T.tolist(), chain.separators[1:].T.tolist(), strict=True)
    return np.reshape([Fraction(prod(m), prod(s) or 1) for m, s in pairs], counts.shape)


def cell_pvalues(tables, observed, means):
    return share(abs(tables - means) >= abs(observed - means)).ravel()


def global_pvalue(tables, observed, measure, null):
    measure = MEASURES[measure]
    values = measure.term(tables.reshape(len(tables), -1), null).sum(axis=1)
    gap = values - measure.term(observed.ravel(), null).sum()
    if measure.upper_tail:
        return share(gap >= -1e-12)
    return min(1, 2 * min(share(gap >= -1e-12), share(gap <= 1e-12)))


@pytest.mark.usefixtures("_either_sampler")
def test_arthritis_matches_full_enumeration():
    result = run(ARTHRITIS, n_resamples=500_000)
    assert result.global_pvalue == pytest.approx(0.003442176, abs=4 * (0.0034 / 500_000) ** 0.5)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("n", [20, 2000])
def test_global_pvalue_of_every_measure(measure, n):
    counts = np.random.default_rng(n).multinomial(n, [1 / 12] * 12).reshape(2, 3, 2)
    expected = global_pvalue(drawn(counts), counts, measure, null_of(counts))
    assert run(counts, measure).global_pvalue == expected


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.data())
def test_any_table_and_any_decomposable_model(data):
    shape = data.draw(array_shapes(min_dims=2, max_dims=4, max_side=3))
    most = data.draw(st.sampled_from([1, 5, 100]))
    counts = data.draw(arrays(np.int64, shape, elements=st.integers(0, most), fill=st.nothing()))
    counts.flat[-1] += 1
    axes = st.sets(st.sampled_from(range(len(shape))), max_size=3)
    model = Model(maximal([*data.draw(st.lists(axes, max_size=3)), *zip(range(len(shape)))]))
    if model.steps is None:
        model = independence(len(shape))
    with pytest.MonkeyPatch.context() as patch:
        if data.draw(st.booleans()):
            patch.setattr(engine, "is_available", lambda: False)
        tables, result = drawn(counts, model, 150), run(counts, "z", model, n_resamples=150)
    assert tables.min() >= 0
    for margin in model.margins:
        others = tuple(a - len(shape) for a in range(len(shape)) if a not in margin)
        assert (tables.sum(axis=others) == counts.sum(axis=others)).all()
    assert (result.pvalue == cell_pvalues(tables, counts, exact_means(counts, model))).all()
    assert result.global_pvalue == global_pvalue(tables, counts, "z", null_of(counts, model))


def test_one_sided_cells():
    tables = drawn(ARTHRITIS)
    greater, less = run(ARTHRITIS, alternative="greater"), run(ARTHRITIS, alternative="less")
    assert (greater.pvalue == share(tables >= ARTHRITIS).ravel()).all()
    assert (less.pvalue == share(tables <= ARTHRITIS).ravel()).all()
    assert greater.global_pvalue == less.global_pvalue


@pytest.mark.usefixtures("_either_sampler")
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("counts", [[[0, 0], [200, 300]], [[3, 4, 5]], [[0, 7], [0, 0]]])
def test_one_possible_table_gets_one(counts, measure):
    result = run(counts, measure)
    assert result.global_pvalue == 1
    assert (result.pvalue == 1).all()


@pytest.mark.parametrize("measure", ["chisq", "deviance", "pmi", "lift"])
@pytest.mark.parametrize("half", [49, 10**6 + 1, 5 * 10**9 + 3, 4 * 10**15 + 1])
def test_mirror_images_tie_however_large_the_table(half, measure):
    # Five cases split between two equal halves: 1-4 ties with 4-1, and 2-3 does not.
    counts = np.array([[1, 4], [half - 1, half - 4]])
    expected = share(~np.isin(drawn(counts)[:, 0, 0], [2, 3]))
    result = run(counts, measure)
    assert result.global_pvalue == expected
    assert (result.pvalue == expected).all()


def test_a_mean_just_off_a_half_makes_no_tie():
    # The first cell's mean is 2.5 + 6e-16, so 4 is nearer to it than 1 is.
    half = 2 * 10**15
    counts = np.array([[1, 4], [half, half - 4]])
    assert (run(counts).pvalue == share(np.isin(drawn(counts)[:, 0, 0], [0, 1, 5]))).all()


@pytest.mark.parametrize("measure", ["chisq", "pmi", "lift"])
@pytest.mark.parametrize("n", [10**10, 10**15])
def test_huge_tables_agree_with_the_chi_squared_limit(n, measure):
    counts = np.random.default_rng(3).multinomial(n, [1 / 9] * 9).reshape(3, 3)
    limit = stats.chi2_contingency(counts.astype(float)).pvalue
    assert run(counts, measure, n_resamples=40_000).global_pvalue == pytest.approx(limit, abs=0.01)


def test_groups_shuffle_together_while_the_measure_keeps_its_model():
    counts = np.random.default_rng(0).poisson(6, (2, 3, 2))
    shuffle, null = Model(((0,), (1, 2))), null_of(counts)
    tables, result = drawn(counts, shuffle), run(counts, "z", shuffle, null)
    assert result.global_pvalue == global_pvalue(tables, counts, "z", null)
    assert (result.pvalue == cell_pvalues(tables, counts, exact_means(counts, shuffle))).all()


@pytest.mark.usefixtures("_either_sampler")
def test_pooling_over_strata():
    # Each stratum's means are thirds, which add up to whole numbers.
    counts = np.stack([[[1, 0], [0, 2]]] * 6, axis=1)
    counts[:, :2] = [[[0, 1]], [[1, 1]]]
    model, pooled = independence(3, (1,)), counts.sum(axis=1)
    tables, null = drawn(counts, model).sum(axis=2), null_of(pooled)
    result = run(counts, "chisq", model, null, summed_over=(1,))
    means = exact_means(counts, model).sum(axis=1)
    assert (result.pvalue == cell_pvalues(tables, pooled, means)).all()
    assert result.global_pvalue == global_pvalue(tables, pooled, "chisq", null)


def step_down(scores, observed):
    """Westfall and Young's definition: each cell against the minimum over no stronger cells."""
    raw = np.array(
        [share(scores[:, observed >= p].min(axis=1) <= p * (1 + 1e-7)) for p in observed]
    )
    return np.array([raw[observed <= p].max() for p in observed])


@pytest.mark.usefixtures("_either_sampler")
@pytest.mark.parametrize(("shape", "mean"), [((3, 4), 1), ((3, 4), 60), ((2, 2, 3), 9)])
@pytest.mark.parametrize("n", [50, 3000])
@pytest.mark.parametrize("narrow", [False, True])
def test_minp_and_windows_of_any_width(shape, mean, n, narrow, monkeypatch):
    if narrow:
        monkeypatch.setattr(tally, "_reach", lambda deviation, _: 1.5 * deviation)
        monkeypatch.setattr(tally.Scorer, "_RUN", 16)
    counts = np.random.default_rng(2).poisson(mean, shape)
    counts.flat[0] += 3 + mean // 2
    chain, cells = dense_chain(counts, independence(len(shape))), np.arange(counts.size)

    def scores(cells, k):
        return exact_pvalues(chain, k, "two-sided", cells=cells)

    tables = drawn(counts, n=n)
    distinct, places = np.unique(tables.reshape(n, -1) * cells.size + cells, return_inverse=True)
    random = scores(distinct % cells.size, distinct // cells.size)[places].reshape(n, -1)
    result = run(counts, "npmi2", n_resamples=n, scores=scores, chain=chain)
    assert (result.minp == step_down(random, scores(cells, counts.ravel()))).all()
    assert result.global_pvalue == global_pvalue(tables, counts, "npmi2", null_of(counts))
    means = exact_means(counts, independence(len(shape)))
    assert (result.pvalue == cell_pvalues(tables, counts, means)).all()
