import json
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import report_of, run
from reference import DATA, EXAMPLES
from scipy.stats import chi2_contingency, false_discovery_control
from scipy.stats.contingency import association

import localassoc as la

TRIAL = EXAMPLES / "trial.csv"


@pytest.fixture(scope="module")
def survey():
    rng, n = np.random.default_rng(1), 4000
    age = rng.normal(50, 10, n)
    frame = pd.DataFrame(
        {
            "row": np.arange(n),
            "patient_id": rng.integers(10**6, 10**6 + 900, n),
            "code": [f"P{index}" for index in rng.permutation(n)],
            "remark": [f"seen on ward {index % 2500}" for index in range(n)],
            "study": "one",
            "blank": np.nan,
            "age": age,
            "pressure": age + rng.normal(0, 10, n),
            "smoker": rng.choice(["yes", "no"], n),
            "scale": rng.integers(1, 6, n),
        }
    )
    frame["cough"] = np.where(rng.random(n) < 0.2, frame.smoker, rng.choice(["yes", "no"], n))
    frame.loc[::10, "cough"] = None
    return frame


def test_it_is_useful_with_no_options(survey, tmp_path):
    survey.to_csv(tmp_path / "survey.csv", index=False)
    for data in (survey, tmp_path / "survey.csv"):
        result = la.screen(data, rng=1)
        assert set(result.skipped) == {"row", "patient_id", "code", "remark", "study", "blank"}
        ranked = result.to_dict()["combinations"]
        found = [one["columns"] for one in ranked if one["pvalue_adjusted"] <= 0.05]
        assert found == [["age", "pressure"], ["smoker", "cough"]]
        assert "Skipped: study has only one value." in str(result)


def test_figures_match_scipy(survey):
    frame = la.screen(survey, ["smoker", "scale", "cough"]).to_frame()
    for row in frame.itertuples():
        table = pd.crosstab(survey[row.first], survey[row.second]).to_numpy()
        x2, pvalue, df, expected = chi2_contingency(table, correction=False)
        assert (row.pearson, row.pvalue, row.df, row.n) == pytest.approx(
            (x2, pvalue, df, table.sum())
        )
        assert row.effect == pytest.approx(association(table))
        assert row.more_expected == pytest.approx(expected[table == row.more_count].item())
    assert_allclose(frame.pvalue_adjusted, false_discovery_control(frame.pvalue))


def test_a_target_and_its_detail(survey):
    result = la.screen(survey, target="pressure", rng=1)
    assert len(result) == 4
    bins = dict.fromkeys(["pressure", "age"], "quantile:4")
    assert result.detail().table == la.tabulate(survey, ["pressure", "age"], bins=bins)
    assert la.screen(survey, ["smoker"], target="cough").detail().n_dropped == 400


def test_several_targets_give_each_of_their_combinations_once(survey):
    result = la.screen(survey, target=["cough", "age", "cough"], rng=1)
    pairs = [set(pair) for pair in result.to_frame()[["first", "second"]].to_numpy()]
    every = combinations(["age", "pressure", "smoker", "scale", "cough"], 2)
    wanted = [set(pair) for pair in every if {"cough", "age"} & set(pair)]
    assert sorted(map(sorted, pairs)) == sorted(map(sorted, wanted))
    assert "7 pairs that include cough or age" in str(result)


def test_a_repeated_target_flag_is_kept(tmp_path):
    path, targets = tmp_path / "screen.json", ["--target", "drug", "--target", "resistance"]
    assert run("screen", str(TRIAL), *targets, "--output", str(path))[0] == 0
    loaded = la.load(path)
    assert len(loaded) == 5
    assert " ".join(targets) in report_of(loaded).repeat.text


def test_a_column_that_cannot_be_understood_is_skipped():
    data = pl.DataFrame(
        {
            "stamp": [f"3/4/2024 9:{minute:02}:00" for minute in range(60)],
            "wave": ["1/2/2024", "1/3/2024"] * 30,
            "lists": [[1, 2]] * 60,
            "records": [{"a": 1}] * 60,
            "drink": ["tea", "coffee", "tea"] * 20,
        }
    )
    for kind in (data, data.lazy(), data.to_arrow()):
        result = la.screen(kind, rng=1)
        assert result.detail().columns == ("wave", "drink")
        assert "the day or the month" in result.skipped["stamp"]
        assert all("lists or records" in result.skipped[name] for name in ("lists", "records"))
    with pytest.raises(la.InputError, match="the day or the month"):
        la.screen(data, bins={"stamp": 2})


def test_an_xor_triple_among_noise_ranks_first():
    bits = np.random.default_rng(1).integers(0, 2, (22, 500))
    data = {f"bit{index}": column for index, column in enumerate(bits)}
    data["xor"] = bits[3] ^ bits[17]
    assert la.screen(data, rng=1).to_frame()["pvalue_adjusted"].min() > 0.05
    triples = la.screen(data, order=3, rng=1)
    assert triples.to_frame().row(0)[:3] == ("bit3", "bit17", "xor")
    assert triples.detail().pearson == pytest.approx(triples.to_frame()["pearson"][0])


def test_a_chain_of_pairs_is_no_triple():
    result = la.screen(DATA / "restaurant.csv", weights="count", order=3, rng=1)
    assert result.to_frame()["pvalue"][0] > 0.05


def test_one_coincidence_between_rare_values_is_not_overrated():
    rare = np.arange(200) == 0
    row = la.screen({"a": rare, "b": rare}, rng=1).to_frame().row(0, named=True)
    assert (row["method"], row["pvalue"]) == ("exact", pytest.approx(1 / 200))


def test_text_among_numbers_is_named(survey):
    creatinine = survey.age.round(1).astype(str).where(survey.age > 30, "<5")
    result = la.screen(survey[["smoker", "scale"]].assign(creatinine=creatinine))
    assert "text such as '<5'" in result.skipped["creatinine"]


def test_rare_levels_are_merged_and_missing_can_be_a_level(survey):
    town = np.random.default_rng(1).zipf(1.5, len(survey)) % 200
    data = survey[["cough"]].assign(town=[f"t{code}" for code in town])
    result = la.screen(data, max_levels=5, missing="level", rng=1)
    assert result.detail().levels == (("no", "yes", None), ("t1", "t2", "t3", "t4", "(other)"))
    assert result.detail().n == len(survey)
    assert "rarest levels of 'town' are merged" in str(result)


def test_columns_that_never_meet():
    data = {"a": [1, 2, None, None], "b": [None, None, 1, 2]}
    assert la.screen(data).to_frame().select("n", "pvalue").row(0) == (0, 1)


def test_weights_and_tables_give_the_same_ranking():
    path = DATA / "admissions.csv"
    weighted = la.screen(path, weights="count", rng=1).to_frame()
    assert weighted.equals(la.screen(la.tabulate(path, weights="count"), rng=1).to_frame())
    with pytest.warns(la.LocalassocWarning, match="weights='count'"):
        la.screen(path)


def test_it_saves(survey, tmp_path):
    result = la.screen(survey, rng=1)
    for ending in ("csv", "xlsx", "json"):
        result.save(tmp_path / f"screen.{ending}")
    assert json.loads((tmp_path / "screen.json").read_text()) == result.to_dict()
    for saved in (pd.read_csv(tmp_path / "screen.csv"), pd.read_excel(tmp_path / "screen.xlsx")):
        assert_allclose(saved.effect, result.to_frame().effect)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 4}, "order must be"),
        ({"target": "smoker", "where": "smoker = yes"}, "target 'smoker' has only one value"),
        ({"columns": ["age"]}, "2 usable columns"),
        ({"adjust": "minP"}, "holm"),
        ({"adjust": "discrete"}, "cannot adjust by 'discrete'"),
        ({"target": "smoker=never"}, "Unknown level of the target 'smoker'"),
        ({"bins": {"age": "mdl"}}, "unsupervised"),
        ({"columns": ["smoker", "scale"], "weights": "age"}, "fractional"),
        (
            {"columns": ["smoker", "cough"], "missing": "error"},
            "'cough', row 0 .* has a missing value",
        ),
    ],
)
def test_bad_requests_are_refused(survey, options, message):
    with pytest.raises(la.InputError, match=message):
        la.screen(survey, **options)


def test_a_column_filled_in_for_one_outcome_is_named_as_a_leak():
    died = [True] * 30 + [False] * 170
    data = {
        "died": died,
        "cause": ["heart", "stroke"] * 15 + [None] * 170,
        # Four values that all fall among the 85% who lived are no surprise.
        "remark": [None] * 196 + ["late", "early"] * 2,
        "sex": ["f", "m"] * 100,
    }
    text = str(la.screen(data, target="died"))
    assert "'cause' is filled in only where died = True (30 cases)" in text
    assert "'remark' is filled in" not in text
    ranked = la.screen(data, target="died", missing="level")
    assert "cause determines died" in str(ranked)
    assert "filled in" not in str(ranked)


def test_the_advice_on_text_among_numbers_works_on_a_frame():
    data = {"years": [*map(str, range(49)), "unknown"] * 4, "a": [0, 1] * 100, "b": [0, 1] * 100}
    levels = {"years": {"unknown": None}}
    assert f"levels={levels!r}" in la.screen(data).skipped["years"]
    assert "quartiles: 'years'" in str(la.screen(data, levels=levels))
    assert "natural order" not in str(la.screen(data, levels="auto"))
