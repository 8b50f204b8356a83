"""The gamma-Poisson shrinker."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import DATA, of_counts
from scipy import stats

import localassoc as la
from localassoc._analyses.associate.intervals import gamma_poisson
from localassoc._analyses.associate.record.intervals import GammaMixture


def sample(seed, spread, size=40):
    rng = np.random.default_rng(seed)
    lift = rng.lognormal(-(spread**2) / 2, spread, (size, size))
    return rng.poisson(np.outer(*rng.lognormal(0.3, 0.6, (2, size))) * lift), lift


def test_the_fda_reports_give_the_figures_of_openebgm():
    rows = np.loadtxt(DATA / "caers_pairs.csv", int, delimiter=",", skiprows=1)
    count, totals = rows[:, :2].repeat(rows[:, 2], axis=0).T
    prior = gamma_poisson.fit_prior(count, totals / 3356)
    assert (prior.converged, prior.is_point, prior.n_cells) == (True, False, 17_189)
    assert_allclose([*prior.shapes, *prior.rates], [3.25596, 2.02375, 0.399989, 1.90613], 1e-3)
    assert prior.weight == pytest.approx(0.0653073, rel=1e-3)
    assert prior.log_likelihood == pytest.approx(-4162.456, abs=0.02)
    assert (gamma_poisson.posterior(prior, count, totals / 3356, [0.05])[2] >= 2).sum() == 131
    ebgm, _, eb05 = gamma_poisson.posterior(
        prior, np.array([16, 7]), np.array([0.4064362, 0.2494041]), [0.05]
    )
    assert_allclose([*ebgm, *eb05], [23.26, 14.99, 15.68, 8.58], 1e-3)


@pytest.mark.parametrize(("count", "expected"), [(0, 2.0), (1, 0.01), (3, 0.4), (60, 50.0)])
def test_the_posterior_is_that_of_a_fine_grid(count, expected):
    prior = GammaMixture((3.0, 20.0), (0.2, 20.0), 0.1, 0.0, 100, True, False)
    lift = np.geomspace(1e-5, 300, 400_001)
    density = 0.1 * stats.gamma.pdf(lift, 3, scale=5) + 0.9 * stats.gamma.pdf(lift, 20, scale=0.05)
    mass = density * stats.poisson.pmf(count, lift * expected) * lift
    mass /= mass.sum()
    answers = [
        np.exp(mass @ np.log(lift)),
        mass[lift > 1].sum(),
        *np.interp([0.05, 0.95], mass.cumsum(), lift),
    ]
    found = gamma_poisson.posterior(prior, np.array([count]), np.array([expected]), [0.05, 0.95])
    assert_allclose(found[:, 0], answers, 1e-3)


def test_shrinking_brings_the_lifts_nearer_the_truth_and_covers_it():
    counts, truth = sample(1, 0.5)
    result = of_counts(counts, "lift").intervals("empirical", level=0.9)
    assert np.mean((result.estimate - truth) ** 2) < 0.5 * np.mean((result.local - truth) ** 2)
    assert 0.85 < np.mean((result.low < truth) & (truth < result.high)) < 0.95


def test_the_limits_are_carried_over_to_each_measure(tmp_path):
    counts, _ = sample(2, 0.5, 12)
    lift = of_counts(counts, "lift").intervals("empirical", level=0.9)
    frame = lift.to_frame()
    assert_allclose(frame.select("estimate", "low", "high"), frame.select("ebgm", "eb05", "eb95"))
    for measure, carried in (
        ("ic", np.log2(lift.low)),
        ("pmi", np.log2(lift.low)),
        ("d", (lift.low - 1) * lift.expected_count / lift.n),
    ):
        result = of_counts(counts, measure).intervals("empirical", level=0.9)
        assert_allclose(result.low, carried)
    result.save(tmp_path / "saved.json")
    loaded = la.load(tmp_path / "saved.json")
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))


@pytest.mark.parametrize("seed", range(6))
def test_pure_noise_leaves_no_cell_apart_from_independence(seed):
    result = of_counts(sample(seed, 0)[0], "lift").intervals("empirical")
    assert 0.7 < np.quantile(result.estimate, 0.01) < result.estimate.max() < 1.3
    assert ((result.low < 1) & (result.high > 1)).mean() > 0.99
    assert any("nearly the same value" in note for note in result.notes)


def test_a_handful_of_alike_signals_does_not_make_their_limits_narrow():
    expected = np.r_[np.full(4, 0.3), np.full(400, 10.0)]
    count = np.r_[np.full(4, 5), np.random.default_rng(0).poisson(10, 400)]
    ebgm, _, eb05 = gamma_poisson.posterior(
        gamma_poisson.fit_prior(count, expected), count, expected, [0.05]
    )
    assert 5 < eb05[0] < 0.7 * ebgm[0]


def test_empty_cells_that_the_prior_does_not_suit_get_no_interval():
    result = of_counts(5 * np.eye(60), "lift").intervals("empirical")
    assert (np.isnan(result.low) == (result.count == 0)).all()
    assert any("empty cells have no interval" in note for note in result.notes)


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(gamma_poisson, "_MOST_STEPS", 1)
    with pytest.warns(la.LocalassocWarning, match="did not converge"):
        result = of_counts(sample(1, 0.5)[0]).intervals("empirical")
    assert not result.to_dict()["intervals"]["gamma_prior"]["converged"]


def test_what_cannot_be_learned_is_refused():
    with pytest.raises(la.InputError, match=r"need 50 .* there are 16 and 16"):
        la.associate(la.datasets.hair_eye()).intervals("empirical")
    with pytest.raises(la.InputError, match="learn their prior"):
        of_counts(sample(1, 0.5)[0]).intervals("empirical", prior=3)
    layers = la.Table.from_counts([sample(seed, 0.5, 10)[0] for seed in (1, 2)])
    assert la.associate(layers, given=0, measure="ic").pooled().intervals("empirical").low.min() < 0
    with pytest.raises(la.InputError, match="over strata"):
        la.associate(layers, given=0, measure="odds_ratio").pooled().intervals("empirical")
