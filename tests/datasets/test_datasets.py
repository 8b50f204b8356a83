import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from reference import DATA, EXAMPLES
from scipy import special, stats

import localassoc as la
from localassoc import datasets

SIMULATORS = [datasets.simulate_trial, datasets.simulate_restaurant, datasets.simulate_salt]


def test_the_trial_has_the_published_counts():
    trial = datasets.trial()
    assert trial.columns == ["drug", "resistance", "prebiom", "postbiom"]
    assert set(trial.group_by("drug", "resistance", pl.col("postbiom") > 0.7).len().rows()) == {
        ("drug", "resistant", False, 39),
        ("placebo", "resistant", False, 43),
        ("placebo", "sensitive", False, 11),
        ("drug", "sensitive", True, 7),
    }
    assert trial["prebiom"].mean() == pytest.approx(0.3, abs=0.015)
    assert_frame_equal(trial, pl.read_csv(EXAMPLES / "trial.csv"))


@pytest.mark.parametrize(
    ("name", "n"), [("restaurant", 1000), ("hair_eye", 592), ("admissions", 4526)]
)
def test_cases_add_up_to_the_reference_counts(name, n):
    cases = getattr(datasets, name)()
    counts = pl.read_csv(DATA / f"{name}.csv")
    assert len(cases) == n
    assert cases.columns == counts.columns[:-1]
    assert set(cases.group_by(cases.columns).len().rows()) == set(counts.rows())


def test_levels_keep_the_order_of_the_source():
    assert la.tabulate(datasets.hair_eye()).levels == (
        ("Black", "Brown", "Red", "Blond"),
        ("Brown", "Blue", "Hazel", "Green"),
    )
    assert la.tabulate(datasets.admissions()).levels["Admit"] == ("Admitted", "Rejected")


def test_xor_is_independent_in_pairs_only():
    bits = datasets.xor()
    for pair in ([0, 1], [0, 2], [1, 2]):
        assert not la.associate(bits, pair).local.any()
    assert la.associate(bits, measure="pmi").global_value == pytest.approx(1)


@pytest.mark.parametrize("simulate", SIMULATORS)
def test_a_seed_repeats_a_simulation(simulate):
    assert simulate(50, rng=1).equals(simulate(50, rng=1))
    assert not simulate(50, rng=1).equals(simulate(50, rng=2))
    assert len(simulate(1, rng=np.random.default_rng(0))) == 1


@pytest.mark.parametrize("simulate", SIMULATORS)
@pytest.mark.parametrize("n", [0, -3, 2.5, "ten"])
def test_a_bad_size_is_refused(simulate, n):
    with pytest.raises(la.InputError, match="n must be a whole number"):
        simulate(n)


def test_the_simulated_trial_follows_its_design():
    trial = datasets.simulate_trial(40_000, rng=1)
    assert trial.schema == datasets.trial().schema
    rise = pl.col("postbiom") - pl.col("prebiom")
    groups = trial.group_by("drug", "resistance").agg(pl.len(), mean=rise.mean(), sd=rise.std())
    assert len(groups) == 4
    for drug, resistance, n, mean, sd in groups.rows():
        responds = (drug, resistance) == ("drug", "sensitive")
        assert n / 40_000 == pytest.approx(0.1 if resistance == "sensitive" else 0.4, abs=0.01)
        assert (mean, sd) == pytest.approx((0.5 if responds else 0.2, 0.05), abs=0.003)


def test_simulated_meals_form_a_chain():
    meals = datasets.simulate_restaurant(100_000, rng=1)
    assert meals.schema == datasets.restaurant().schema
    counts, seen = la.tabulate(meals).counts, la.tabulate(datasets.restaurant()).counts
    assert counts.sum(axis=(1, 2)) / 100_000 == pytest.approx([1 / 3] * 3, abs=0.006)
    for axis in (0, 2):
        ours, theirs = (c.sum(axis) / c.sum(axis).sum(1, keepdims=True) for c in (counts, seen))
        assert ours == pytest.approx(theirs, abs=0.01)
    pearson = sum(stats.chi2_contingency(counts[:, main]).statistic for main in range(3))
    assert stats.chi2.sf(pearson, 12) > 0.001


def test_salt_acts_only_in_the_sensitive_who_are_older():
    survey = datasets.simulate_salt(60_000, rng=1)
    assert survey.schema == pl.read_csv(EXAMPLES / "salt.csv").schema
    age, salt = survey["age"].to_numpy(), survey["salt"].to_numpy()
    sensitive, male = (survey["sensitive"] == "yes").to_numpy(), survey["sex"] == "male"
    for ages in (age < 40, (age >= 40) & (age < 60), age >= 60):
        designed = special.expit((age[ages] - 55) / 7).mean()
        assert sensitive[ages].mean() == pytest.approx(designed, abs=0.01)
    excess = np.maximum(salt - 8, 0)
    terms = np.column_stack([age**0, age - 50, excess, excess * sensitive, male])
    fitted = np.linalg.lstsq(terms, survey["systolic"].to_numpy())[0]
    assert fitted == pytest.approx([124, 0.2, 0, 4, 0], abs=0.3)
