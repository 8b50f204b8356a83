"""Effects within subgroups, and their tests of interaction."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from outputs import one_line
from scipy import stats

import localassoc as la
from localassoc._stats.interaction import interaction_pvalues

HERE = Path(__file__).parent
PATIENTS, R = HERE / "patients.csv", json.loads((HERE / "reference.json").read_text())
EFFECTS = ["risk_ratio", "odds_ratio", "risk_difference"]
FIGURES = [effect + end for effect in EFFECTS for end in ("", "_low", "_high")]
DESIGNS = {
    "weights": la.Design(weights="w"),
    "strata": la.Design(weights="w", strata="stratum"),
    "clusters": la.Design(weights="w", strata="stratum", clusters="psu"),
}


def trial(by="arm", **options):
    return la.compare(PATIENTS, "died", by, event=1, rng=1, **options)


def interactions(result):
    return [result.effects[f"{effect}_interaction_pvalue"][0] for effect in EFFECTS]


@pytest.mark.parametrize("options", [{}, {"given": "sex"}, {"design": DESIGNS["clusters"]}])
def test_a_subgroups_effect_is_that_of_its_own_risk_table(options):
    row = trial(within=["site", "age"], **options).effects.row(1, named=True)
    alone = trial(where="site = y", **options).to_frame().filter(level="1")
    assert (row["within"], row["subgroup"], row["group"]) == ("site", "y", "b")
    assert [row[name] for name in FIGURES] == pytest.approx(alone.select(FIGURES).row(1))
    counts = [(row["reference_count"], row["reference_total"]), (row["count"], row["total"])]
    assert counts == alone.select("count", "total").rows()


def test_interaction_is_tested_as_by_glm_on_the_scale_that_is_shown():
    result = trial(within="site")
    ratio, odds, difference = interactions(result)
    assert [ratio, difference] == pytest.approx(R["interaction"], rel=1e-6)
    assert odds == pytest.approx(*R["odds"], rel=0.1)
    assert result.effects["interaction_pvalue"].to_list() == [ratio] * 3
    chosen = trial(within="site", show=["risk_difference", "p"])
    assert chosen.effects["interaction_pvalue"][0] == difference
    assert "Interaction is of the risk difference" in one_line(chosen)


def test_choosing_the_effect_keeps_the_overall_row_and_the_test_of_interaction():
    printed = one_line(trial(within="site", show=["odds_ratio"]))
    assert "Overall" in printed
    assert "Interaction is of the odds ratio" in printed


@pytest.mark.parametrize("name", DESIGNS)
def test_under_a_design_interaction_is_tested_as_by_svyglm(name):
    result = trial(within="site", design=DESIGNS[name])
    assert interactions(result) == pytest.approx(R[f"{name} interaction"], rel=1e-5)


def test_with_given_two_subgroups_are_compared_by_their_adjusted_intervals():
    result = trial(within="sex", given="site")
    estimate, _, high = np.log(result.effects.select(FIGURES[:3]).to_numpy().T)
    z = np.diff(estimate) / np.hypot(*(high - estimate) / stats.norm.isf(0.025))
    assert interactions(result)[0] == pytest.approx(2 * stats.norm.sf(abs(z[0])))


def test_small_subgroups_have_zelens_exact_test():
    a, m, c, n = counts = np.array([[0, 4, 1], [4, 5, 3], [3, 0, 1], [4, 4, 6]])

    def ways(events):
        each = zip(events, m, a + c, n, strict=True)
        return math.prod(math.comb(x, k) * math.comb(y, t - k) for k, x, t, y in each)

    tables = itertools.product(*(range(total + 1) for total in a + c))
    every = np.array([ways(events) for events in tables if sum(events) == a.sum()])
    expected = every[every <= ways(a)].sum() / every.sum()
    assert interaction_pvalues(*counts)[1] == pytest.approx(expected)


def test_a_subgroup_that_says_nothing_is_left_out_of_the_test():
    counts = np.array([[9, 3, 0, 2], [30, 30, 20, 9], [3, 9, 0, 0], [30, 30, 20, 0]])
    assert interaction_pvalues(*counts)[:2] == pytest.approx(
        interaction_pvalues(*counts[:, :2])[:2]
    )
    assert np.isnan(interaction_pvalues(*counts[:, [0, 3]])).all()


def test_the_forest_draws_each_effect_and_the_overall_one():
    result = trial(within=["site", "sex"])
    (ax,) = result.plot(effect="odds_ratio").axes
    overall, *places = ax.collections[-1].get_offsets()[:, 0]
    assert np.exp(places) == pytest.approx(result.effects["odds_ratio"].to_list())
    assert np.exp(overall) == pytest.approx(result.to_frame()["odds_ratio"][3])
    assert f"{interactions(result)[1]:.2f}" in [text.get_text() for text in ax.texts]


def test_each_further_arm_has_its_own_table():
    result = trial("site", within="sex")
    assert result.effects["group"].to_list() == ["y", "z"] * 2
    assert [table.title[-11:] for table in result._presentation.sheets()] == [
        "y against x",
        "z against x",
    ]
    assert len(result.plot().axes[0].get_yticks()) == 8


def test_an_interaction_that_rests_on_one_large_cluster_is_flagged():
    # Each subgroup and arm has six clusters of 10 and one of 500. One of the latter has 60% events.
    cells = [(g, arm, k) for g in "uv" for arm in "ab" for k in range(7)]
    rows = [
        (
            g,
            arm,
            f"{g}{arm}{k}",
            at < (2 + k % 2 * 2 if k else 300 if (g, arm) == ("v", "b") else 150),
        )
        for g, arm, k in cells
        for at in range(10 if k else 500)
    ]
    data = dict(zip(("g", "arm", "psu", "y"), zip(*rows, strict=True), strict=True))
    with pytest.warns(la.LocalassocWarning, match="In the interaction with 'g'"):
        result = la.compare(
            data, "y", "arm", event=True, within="g", design=la.Design(clusters="psu")
        )
    assert "<0.001?" in str(result)


def test_an_interaction_that_rests_on_few_events_is_flagged():
    data = {"s": [*"uuuuvvvv"], "g": [*"aabb"] * 2, "y": [1, 0] * 4}
    data["n"] = [2, 98, 0, 100, 0, 100, 2, 98]
    with pytest.warns(la.LocalassocWarning, match="In the interaction with 's'"):
        result = la.compare(data, "y", "g", event=1, within="s", weights="n")
    assert result.effects["interaction_pvalue"][0] < 0.05
