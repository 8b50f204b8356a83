"""Medians, means and their tests, against the figures that `reference.R` gave in R 4.2.2."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import one_line
from scipy import stats

import localassoc as la

HERE = Path(__file__).parent
PATIENTS, R = HERE / "patients.csv", json.loads((HERE / "reference.json").read_text())
NUMBERS, STATISTICS = ["age", "crp", "pain"], ["n", "mean", "sd", "median", "q1", "q3"]
SAMPLING = {
    "plain": {},
    "repeated": {"weights": "times"},
    "weights": {"design": la.Design(weights="w")},
    "strata": {"design": la.Design(weights="w", strata="stratum")},
    "clusters": {"design": la.Design(weights="w", strata="stratum", clusters="psu")},
}
pytestmark = pytest.mark.filterwarnings("ignore:In .* effective")


def summarised(data, kind, outcomes=NUMBERS, by=("arm", "site"), **options):
    result = la.compare(data, outcomes, by, summary=dict.fromkeys(outcomes, kind), rng=1, **options)
    tests = pl.DataFrame(result.tests).filter(summary=kind)
    return pl.DataFrame(result.summaries), tests


@pytest.mark.parametrize("sampling", SAMPLING)
@pytest.mark.parametrize("kind", ["median", "mean"])
def test_every_figure_is_that_of_r(kind, sampling):
    summaries, tests = summarised(PATIENTS, kind, **SAMPLING[sampling])
    assert len(tests) == 6
    for outcome, by, pvalue in tests.select("outcome", "by", "pvalue").rows():
        of_ranks, of_means, *figures = R[f"{sampling} {outcome} {by}"]
        ours = summaries.filter(outcome=outcome, by=by).select(STATISTICS).to_numpy()
        assert_allclose(ours.ravel(), figures, rtol=1e-8)
        assert pvalue == pytest.approx(of_ranks if kind == "median" else of_means, rel=1e-7)


@pytest.mark.parametrize("sampling", ["weights", "strata", "clusters"])
def test_given_under_a_design_is_a_regression_on_the_strata(sampling):
    _, tests = summarised(PATIENTS, "mean", ["crp"], "site", given="sex", **SAMPLING[sampling])
    assert tests["pvalue"].to_list() == pytest.approx(R[f"{sampling} given"])


def test_given_compares_within_strata():
    _, tests = summarised(PATIENTS, "mean", ["crp"], "arm", given="sex")
    assert tests["pvalue"].to_list() == pytest.approx(R["stratified"])


def test_small_groups_have_the_exact_test_of_ranks_with_ties_too():
    _, tests = summarised(PATIENTS, "median", ["crp"], "arm", where="stratum = 1")
    assert tests.select("pvalue", "method").row(0) == (pytest.approx(*R["exact"]), "wilcoxon-exact")
    values = np.array([1, 1, 2, 2, 2, 3, 5, 2, 3, 5, 5, 7])
    _, tests = summarised({"y": values, "g": [0] * 7 + [1] * 5}, "median", ["y"], "g")
    ranks = stats.rankdata(values) - 6.5
    enumerated = stats.permutation_test(
        (ranks[:7], ranks[7:]), lambda x, _: abs(x.sum()), alternative="greater"
    )
    assert tests["pvalue"].item() == pytest.approx(enumerated.pvalue)


def test_letters_are_welchs_tests_of_the_pairs():
    summaries, _ = summarised(PATIENTS, "mean", ["pain"], "site")
    assert [pvalue <= 0.05 for pvalue in R["pairs"]] == [False, True, False]
    assert summaries["letters"].to_list() == ["C", "", ""]


def test_standardised_differences():
    result = la.compare(PATIENTS, ["pain", "crp", "sex"], ["site", "arm"], summary="mean")
    smd = {(row["outcome"], row["by"]): row["smd"] for row in result.tests.to_dicts()}
    assert smd["pain", "site"] == pytest.approx(*R["smd"])
    (_, first, first_sd, *_), (_, second, second_sd, *_) = np.reshape(
        R["plain crp arm"][2:], (2, 6)
    )
    assert smd["crp", "arm"] == pytest.approx(
        abs(first - second) / np.sqrt((first_sd**2 + second_sd**2) / 2)
    )
    p, q = result.to_frame().filter(outcome="sex", by="arm", level="f")["share"]
    assert smd["sex", "arm"] == pytest.approx(abs(p - q) / np.sqrt((p * (1 - p) + q * (1 - q)) / 2))


def test_fractional_weights_give_summaries_and_no_test():
    summaries, tests = summarised(PATIENTS, "median", ["crp"], "site", weights="w")
    expected = np.reshape(R["weights crp site"][2:], (3, 6))[:, [1, 3, 4, 5]]
    assert_allclose(summaries.select("mean", "median", "q1", "q3"), expected, rtol=1e-8)
    assert tests["method"].item() == "none"


def hold_few_rows(monkeypatch):
    monkeypatch.setattr("localassoc._data.count.opening.FIRST_ROWS", 100)
    monkeypatch.setattr("localassoc._data.count.opening.MOST_HELD", 100)
    monkeypatch.setattr("localassoc._data.count.opening.BATCH_VALUES", 300)
    for module in ("store", "engine"):
        monkeypatch.setattr(f"localassoc._data.count.{module}.MOST_TOTALLED", 80)


@pytest.mark.parametrize(
    ("engine", "sampling", "as_text"),
    [
        ("lazy", "clusters", False),
        ("lazy", "repeated", True),
        ("duckdb", "clusters", False),
        ("duckdb", "plain", True),
    ],
)
def test_every_engine_gives_the_same(engine, sampling, as_text, store, monkeypatch):
    frame, arguments = pl.read_csv(PATIENTS), ("median", ["age", "crp"], "site")
    expected = summarised(frame, *arguments, **SAMPLING[sampling])
    hold_few_rows(monkeypatch)
    data = store(frame.cast({"crp": pl.String} if as_text else {}), engine)
    summaries, tests = summarised(data, *arguments, **SAMPLING[sampling])
    assert_allclose(summaries.select(STATISTICS), expected[0].select(STATISTICS))
    assert_allclose(tests["pvalue"], expected[1]["pvalue"])


@pytest.mark.parametrize("engine", ["polars", "lazy", "dask"])
def test_too_many_values_are_rounded_about_the_middle_and_that_is_said(engine, store, monkeypatch):
    for module in ("numbers", "engine"):
        monkeypatch.setattr(f"localassoc._data.count.{module}.MOST_VALUES", 100)
    frame = pl.read_csv(PATIENTS).with_columns(pl.col("crp") + 1e6)
    if engine != "polars":
        hold_few_rows(monkeypatch)
    data = store(frame, engine)
    result = la.compare(data, "crp", "site", summary="mean")
    exact = np.reshape(R["plain crp site"][2:], (3, 6))[:, 1:] + np.array([1, 0, 1, 1, 1]) * 1e6
    errors = np.abs(pl.DataFrame(result.summaries).select(STATISTICS[1:]).to_numpy() - exact)
    assert 1e-6 < errors.max() < 1e-3
    assert "rounded to 4 significant digits" in " ".join(result.notes)


@pytest.mark.parametrize("design", [None, la.Design(weights="w")])
@pytest.mark.parametrize("kind", ["median", "mean"])
def test_groups_that_are_empty_single_or_constant_still_show(kind, design, tmp_path):
    data = {"y": [*range(12), 0.1, 0.1, 0.1, 7, None, 3], "g": [*"a" * 12, *"bbbcd", None]}
    data["w"] = [1.5] * 18
    result = la.compare(data, "y", "g", summary=kind, design=design)
    assert result.summaries["n"].to_list() == [12, 3, 1, 0]
    assert result.summaries["sd"][1] == 0
    assert "nan" not in str(result)
    result.save(tmp_path / "saved.json")
    assert str(la.load(tmp_path / "saved.json")) == str(result)


def test_a_difference_that_rests_on_one_large_cluster_is_flagged():
    sizes, means = [500, *[10] * 6] * 2, [1.0, *[0.1, -0.1] * 3, 0.0, *[0.1, -0.1] * 3]
    psu = np.repeat(range(14), sizes)
    data = {"psu": psu, "g": psu // 7, "y": np.repeat(means, sizes) + np.sin(range(len(psu)))}
    with pytest.warns(la.LocalassocWarning, match="too few effective clusters"):
        result = la.compare(data, "y", "g", summary="mean", design=la.Design(clusters="psu"))
    assert result.tests["pvalue"].item() < 0.001
    assert result.summaries["letters"].to_list() == ["", ""]
    assert "<0.001?" in str(result)


def test_a_grid_whose_item_lacks_an_answer_is_warned_of():
    scale = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    data = {"Q1": scale * 8, "Q2": scale[1:] * 10, "Q3": scale[:4] * 10, "g": [*"aaabb"] * 8}
    asked = {"by": "g", "summary": {"Q*": "mean"}}
    with pytest.warns(la.LocalassocWarning, match="The scores of 'Q2' do not compare"):
        la.compare(data, ["Q1", "Q2", "Q3"], **asked)
    listed = la.compare(data, ["Q1", "Q2"], levels={"Q1": scale, "Q2": scale}, **asked)
    assert "do not compare" not in one_line(listed)
    assert "3.50 (1.13)" in str(listed)
