"""What every analysis says of its strata, and the two questions that strata allow."""

import warnings

import numpy as np
import polars as pl
import pytest
from outputs import one_line

import localassoc as la

ANALYSES = {
    "associate": lambda data, **options: la.associate(data, ["x", "y"], **options),
    "compare": lambda data, **options: la.compare(data, "y", "x", **options),
    "cooccur": lambda data, **options: la.cooccur(data, ["x", "y"], **options),
    "discover": lambda data, **options: la.discover(
        data, "y=yes", columns=["x"], n_resamples=99, **options
    ),
}


def adults(n, seed=1):
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "age": rng.integers(18, 90, n),
            "set": np.arange(n) // 2,
            "site": rng.integers(0, 4, n),
            "x": rng.choice(["a", "b"], n),
            "y": rng.choice(["no", "yes"], n),
        }
    )


def on_information(analysis, data, **options):
    with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
        return [note for note in analysis(data, **options).notes if "of the information" in note]


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_years_of_age_as_strata_get_the_same_warning_everywhere(analysis):
    data = adults(200)
    (warning,) = on_information(analysis, data, given="age")
    lost = (data["age"].n_unique() - 1) / 199
    assert f"about {100 * lost:.0f}% of the information" in warning
    assert [warning] == on_information(ANALYSES["associate"], data, given="age")
    assert not on_information(analysis, data, given="age", bins={"age": "from:40,65"})
    assert not on_information(analysis, adults(2000), given="age")
    assert not on_information(analysis, data, given="set")


def test_the_share_that_is_said_to_be_lost_is_the_loss_of_variance():
    """The variance of a cell's count over strata, against that in the one table."""
    ratios = []
    for seed in range(100):
        data = adults(200, seed).select("age", x=pl.col("x") == "a", y=pl.col("y") == "yes")
        x, y, n = pl.col("x").sum(), pl.col("y").sum(), pl.len().cast(pl.Float64)
        variance = (x / n * y * (n - x) * (n - y) / n / (n - 1)).fill_nan(0).alias("variance")
        within = data.group_by("age").agg(variance)["variance"].sum()
        said = 1 - (data["age"].n_unique() - 1) / 199
        ratios.append(within / data.select(variance).item() / said)
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("outcome", ["y", "site"])
@pytest.mark.parametrize("design", [None, la.Design(weights="age")])
def test_an_analysis_within_strata_gives_the_pooled_test_of_a_comparison(outcome, design, tmp_path):
    data = adults(120).with_columns(old=pl.col("age") > 50)
    options = {"given": "old", "design": design}
    result = la.associate(data, [outcome, "x"], **options).test(rng=1)
    compared = la.compare(data, outcome, "x", rng=1, **options).tests["pvalue"].item()
    assert result.to_dict()["pooled_test"]["pooled_pvalue"] == pytest.approx(compared, rel=1e-6)
    text = one_line(result)
    assert all(words in text for words in ("in any direction", "Pooled over old: p", "same direc"))
    result.save(tmp_path / "result.json")
    assert str(la.load(tmp_path / "result.json")) == str(result)
    assert "Pooled over old: p" not in str(result.pooled())


def test_opposite_associations_show_in_one_test_and_cancel_in_the_other():
    table = la.Table.from_counts([[[40, 10], [10, 40]], [[10, 40], [40, 10]]])
    result = la.associate(table, given="A").test(rng=1)
    assert result.global_pvalue < 0.001
    assert result.to_dict()["pooled_test"]["pooled_pvalue"] == pytest.approx(1)
