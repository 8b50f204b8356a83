"""`compare` from end to end. Expected values are from R 4.2.2 unless they are computed here."""

import itertools
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from outputs import one_line, printed, repeat_arguments
from reference import CLIFF, EXAMPLES
from scipy import stats

import localassoc as la
from localassoc._analyses.compare.inference.tables import exact_trend_pvalue
from localassoc._stats.fisher import fisher_exact
from localassoc._stats.models.model import independence

SIMULATED_BIRTHS = EXAMPLES / "births.csv"
BINS = {"lwt": "from:110,130,150"}


def of_counts(counts, **options):
    counts = np.array(counts)
    places = np.indices(counts.shape).reshape(counts.ndim, -1)
    data = dict(zip(["s", "y", "g"][-counts.ndim :], places, strict=True)) | {"n": counts.ravel()}
    return la.compare(data, "y", "g", weights="n", rng=1, **options)


def row(result, **labels):
    return result.to_frame().filter(**labels).row(0, named=True)


def test_the_risk_table_of_the_births(counted_births):
    result = la.compare(counted_births, "low", ["smoke", "race", "lwt"], event=1, bins=BINS)
    assert_allclose(result.tests["pvalue"], [0.03617650, 0.07888813, 0.02494963], atol=1e-8)
    assert result.tests["method"].to_list() == ["exact"] * 3
    assert result.tests["trend_pvalue"].is_nan().to_list() == [True, False, False]
    smokers = row(result, by="smoke", group="1", level="1")
    expected = {"count": 30, "total": 74, "share": 30 / 74, "risk_ratio_low": 1.0568932}
    expected |= {"odds_ratio": 2.0219436, "risk_difference_high": 0.2871171}
    assert {name: smokers[name] for name in expected} == pytest.approx(expected, abs=1e-7)
    black = row(result, by="race", group="2", level="1")
    assert (black["odds_ratio"], black["reference_pvalue"]) == pytest.approx(
        (2.3275362, 0.08433263)
    )
    weights = result.to_frame().filter(by="lwt", level="1")
    assert weights.select("count", "total").rows() == [(21, 42), (17, 68), (12, 38), (9, 41)]
    assert result.to_frame().filter(level="0")["odds_ratio"].is_nan().all()


def test_wald_intervals_and_another_reference(counted_births):
    result = la.compare(counted_births, "low", "smoke", event="1", reference=1, interval="wald")
    found = row(result, group="0", level="1")
    assert 1 / found["odds_ratio_low"] == pytest.approx(3.7831115)
    assert row(result, group="1", level="1")["odds_ratio"] == 1


def test_given_adjusts_the_ratios_and_the_tests(counted_births):
    result = la.compare(counted_births, "low", "smoke", event=1, given="race")
    found = row(result, group="1", level="1")
    odds = [found[f"odds_ratio{end}"] for end in ("", "_low", "_high")]
    assert odds == pytest.approx([3.0863813, 1.4907396, 6.3899486])
    assert [found["pvalue"], result.tests["pvalue"].item()] == pytest.approx([0.00287634475571] * 2)
    result = la.compare(la.datasets.admissions(), "Admit", "Gender", given="Dept")
    assert result.tests["homogeneity_pvalue"].item() == pytest.approx(0.00207140, abs=1e-8)
    result = la.compare(la.datasets.admissions(), "Admit", "Dept", given="Gender")
    assert result.tests["pvalue"].item() == pytest.approx(1.26610540991e-145, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("counts", "pvalue", "error"),
    [
        ([(1, 3, 10, 6), (2, 3, 10, 7), (1, 6, 14, 12), (0, 1, 9, 11)], 0.782684939, 1e-9),
        ([(29, 7, 7), (13, 7, 21)], 0.001393195342, 1e-12),
        (CLIFF, 0.377, 0.015),
        (np.where(CLIFF == 32, 30, CLIFF), 0.478, 0.015),
    ],
)
def test_fishers_test_of_a_table(counts, pvalue, error):
    assert of_counts(counts).tests["pvalue"].item() == pytest.approx(pvalue, abs=error)


def test_a_large_table_is_approximated_closely_and_says_so():
    counts = np.array([(700, 650, 12, 40), (600, 660, 5, 45)])
    result = of_counts(counts)

    exact = fisher_exact(counts, independence(2), thorough=True)
    assert result.tests["pvalue"].item() == pytest.approx(exact, rel=0.1)
    assert "large-sample approximation" in one_line(result)


@pytest.mark.parametrize("adjust", ["discrete", "holm", "none"])
@pytest.mark.parametrize("columns", [["Hair", "Eye"], ["low", "race"], ["ftv", "smoke"]])
def test_cells_are_those_of_an_association(columns, adjust):
    data = la.datasets.hair_eye() if "Hair" in columns else SIMULATED_BIRTHS
    ours = la.compare(data, *columns, adjust=adjust).to_frame()
    theirs = la.associate(data, columns).test("exact", adjust=adjust).to_frame()
    for name in ("count", "local", "pvalue", "pvalue_adjusted"):
        assert_allclose(ours[name], theirs[name], rtol=1e-9)


@pytest.mark.parametrize(
    "counts", [[(30, 10, 22, 8), (10, 30, 18, 30)], [(900, 500, 560), (300, 700, 600), (5, 0, 14)]]
)
def test_letters_are_pairwise_fisher_tests_adjusted_within_the_table(counts):
    counts = np.array(counts)
    bases, pvalues, expected = counts.sum(axis=0), {}, np.full(counts.shape, "", object)
    for level, (i, j) in itertools.product(
        range(len(counts)), itertools.permutations(range(len(bases)), 2)
    ):
        a, c = counts[level, [i, j]]
        if a / bases[i] > c / bases[j]:
            pvalues[level, i, j] = stats.fisher_exact([[a, bases[i] - a], [c, bases[j] - c]]).pvalue
    tests = len(pvalues) / (2 if len(counts) == 2 else 1)
    for (level, i, j), pvalue in pvalues.items():
        expected[level, i] += "ABCD"[j] * bool(pvalue * tests <= 0.05)
    assert any(expected.ravel())
    letters = of_counts(counts, adjust="bonferroni").to_frame()["letters"]
    assert letters.to_list() == expected.ravel().tolist()


def test_a_case_is_left_out_only_where_it_lacks_a_value():
    data = {"p": ["y", "n", None, "y", "n"], "q": list("aabbb"), "g": ["u", "u", "v", "v", None]}
    result = la.compare(data, ["p", "q"], "g")
    assert result.tests["n"].to_list() == [3, 4]
    lines = [" ".join(line.split()) for line in str(result).splitlines()]
    assert "Missing 1 0 1" in lines
    assert "Left out: 1 case with g not recorded." in " ".join(lines)
    assert la.compare(data, ["p", "q"], "g", missing="level").tests["n"].to_list() == [5, 5]


def test_an_empty_group_or_table_has_no_figures_and_still_shows(tmp_path):
    data = {"p": ["y", "n", None, None, "y"], "g": list("uuvvu"), "h": [None, None, "a", "b", None]}
    result = la.compare(data, "p", ["g", "h"], event="y")
    assert result.tests["pvalue"].is_nan().all()
    assert np.isnan(
        [row(result, group="v", level="y")[one] for one in ("share", "risk_ratio")]
    ).all()
    for ending in ("html", "xlsx", "json"):
        result.save(tmp_path / f"result.{ending}")
    assert str(la.load(tmp_path / "result.json")) == str(result)


def test_a_banner_lists_what_it_cannot_tabulate_and_notes_what_it_cut():
    data = pl.read_csv(SIMULATED_BIRTHS).with_columns(name=pl.lit("mother"))
    result = la.compare(data, ["name", "age", "ui"], ["smoke", "race"])
    assert list(result.skipped) == ["name"]
    assert result.tests["outcome"].to_list() == ["age", "age", "ui", "ui"]
    assert all(text in str(result) for text in ("Skipped: name has only one value", "quartiles"))


def test_a_trend_needs_an_order_that_means_something():
    answers = ["Never"] * 9 + ["Often"] * 6 + ["Always"] * 8
    data = {"answer": answers, "group": list("aaaaaaabbaaabbbabbbbbbb")}
    assert la.compare(data, "answer", "group", levels=None).tests["trend_pvalue"].is_nan().all()
    assert la.compare(data, "answer", "group").tests["trend_pvalue"].item() < 0.05
    scale = ["Never", "Rarely", "Often", "Always"]
    with warnings.catch_warnings(action="ignore"):
        result = la.compare(data, "answer", "group", levels={"answer": scale})
    counts = result.to_frame().filter(group="a")
    assert counts.select("level", "count").rows() == list(zip(scale, [7, 0, 3, 1], strict=True))
    expected = exact_trend_pvalue(
        np.array([[[7, 0, 3, 1], [2, 0, 3, 7]]]), [np.arange(2.0), np.arange(4.0)]
    )
    assert result.tests["trend_pvalue"].item() == pytest.approx(expected)


def test_a_level_with_no_place_in_the_order_is_not_scored_as_the_highest():
    data = {"pain": ["low", "mid", "high", "unsure"] * 9 + ["unsure"] * 30}
    data["arm"] = ["a"] * 20 + ["b"] * 46
    order = ["low", "mid", "high"]
    listed = la.compare(data, "pain", "arm", levels={"pain": order})
    assert listed.tests["trend_pvalue"].is_nan().all()
    assert "For a test of trend, list them too" in " ".join(listed.notes)
    known = la.compare(data, "pain", "arm", levels={"pain": [{"unsure": None}, *order]})
    assert known.tests["trend_pvalue"].item() == pytest.approx(1)


def test_fractional_weights_give_shares_alone():
    result = of_counts([(1.5, 1.0), (0.5, 3.0)], event=1)
    frame = result.to_frame()
    assert frame["share"].to_list() == [0.75, 0.25, 0.25, 0.75]
    assert (
        frame.select("pvalue", "share_low", "odds_ratio").fill_nan(None).null_count().row(0)
        == (4,) * 3
    )
    assert "weights are fractional" in str(result)


def test_frames_are_in_the_users_library():
    result = la.compare(pd.read_csv(SIMULATED_BIRTHS), "low", "smoke")
    assert isinstance(result.tests, pd.DataFrame)
    assert list(result.to_frame()) == [
        *("outcome", "level", "by", "group", "count", "total", "share", "share_low", "share_high"),
        *("local", "pvalue", "pvalue_adjusted", "letters"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": "Admited"}, "Unknown event 'Admited'. Did you mean 'Admitted'"),
        (
            {"event": "Admitted", "reference": "males"},
            "reference for 'Gender'.*Did you mean 'Male'",
        ),
        ({"event": ["Admitted"]}, "one level"),
        ({"by": ["Gender", "Admit"]}, "'Admit' is both in the outcomes and in `by"),
        ({"given": "Gender"}, "'Gender' is both in `by"),
        ({"by": []}, "at least one column in `by"),
        ({"reference": "Male"}, "Give it as `event"),
        ({"event": "Admitted", "reference": {"Dept": "A"}}, "not in `by"),
        ({"by": ["Gender", "Dept"], "reference": "A"}, "which column"),
        ({"interval": "exact"}, "Choose from 'score', 'wald'"),
        ({"adjust": "minP"}, "use 'holm'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(la.InputError, match=message):
        la.compare(la.datasets.admissions(), "Admit", **{"by": "Gender", **options})


def test_an_outcome_that_lacks_the_event_is_warned_of():
    with pytest.warns(la.LocalassocWarning, match="No case has the event 3 in 'ui'"):
        result = la.compare(SIMULATED_BIRTHS, ["race", "ui"], "smoke", event=3)
    assert result.to_frame().filter(pl.col("risk_ratio") != 1).drop_nans("risk_ratio").height == 1


def test_the_command_and_its_repeat(counted_births, tmp_path):
    path = tmp_path / "births.csv"
    counted_births.write_csv(path)
    words = ["compare", str(path), "low", "--by", "smoke", "race", "--event", "1"]
    text = printed(*words, "--reference", "race=3")
    result = la.compare(path, "low", ["smoke", "race"], event=1, reference={"race": 3}, rng=1)
    assert text == f"{result}\n"
    assert printed(*repeat_arguments(result)) == text
    assert "30 (41%)+ 1.61 (1.06 to 2.44) 2.02 (1.03 to 3.96) 15 (2 to 29)" in " ".join(
        text.split()
    )
