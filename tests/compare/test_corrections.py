"""Our own corrections to comparisons, each on the smallest data that shows it."""

import warnings

import numpy as np
import polars as pl
import pytest
from outputs import one_line
from scipy.stats import multivariate_hypergeom

import localassoc as la
from localassoc._analyses.compare.inference.tables import trend_statistic
from localassoc._stats.asymptotic import chi_squared_pvalue

NO_EFFECT = {"risk_ratio": 1, "odds_ratio": 1, "risk_difference": 0}


def two_groups(events, sizes, **options):
    data = {"y": [1, 1, 0, 0], "g": list("abab"), "n": [*events, *np.subtract(sizes, events)]}
    return la.compare(data, "y", "g", event=1, weights="n", **options)


def test_a_row_that_contradicts_itself_is_marked_in_the_table_and_the_forest():
    result = two_groups([3, 1], [500, 20])
    assert "8.33 (1.20 to 53.9)#" in one_line(result)
    assert "Trust the p-value" in one_line(result)
    drawn = [x.get_text() for x in result.plot().findobj(lambda x: hasattr(x, "get_text"))]
    assert "8.33 (1.20 to 53.9)§" in drawn
    assert "Trust the p-value" in " ".join(" ".join(drawn).split())
    assert "#" not in one_line(two_groups([3, 10], [500, 20]))


@pytest.mark.parametrize(("level", "interval"), [(0.95, "score"), (0.9, "wald")])
def test_exactly_the_intervals_that_disagree_with_their_p_value_are_marked(level, interval):
    marks = 0
    for events in range(8, 18):
        result = two_groups([6, events], [40, 40], level=level, interval=interval)
        row = result.to_frame().row(3, named=True)
        differs = row["reference_pvalue"] <= 1 - level
        expected = [
            (row[f"{effect}_low"] > null or row[f"{effect}_high"] < null) != differs
            for effect, null in NO_EFFECT.items()
        ]
        (table,) = result._presentation.sheets()
        assert [entry.mark == "§" for entry in table.rows[-1].entries[2:5]] == expected
        marks += sum(expected)
    assert marks


def pets(dogs, cats=(60, 60)):
    """Two towns of 200, in each of which cats and dogs are exactly independent."""
    rows = []
    for town, cat, dog in zip("AB", cats, dogs, strict=True):
        both = cat * dog // 200
        rows += [(town, "Cat;Dog", both), (town, "Cat", cat - both), (town, "Dog", dog - both)]
        rows.append((town, None, 200 - cat - dog + both))
    return pl.DataFrame(rows, ["town", "pets", "n"], orient="row")


@pytest.mark.parametrize("event", [None, "ticked"])
def test_a_finding_that_rests_on_the_blanks_is_named(event):
    with pytest.warns(la.LocalassocWarning, match="from 28% to 56%.*difference in 'Cat' vanishes"):
        la.compare(pets([40, 120]), "pets", "town", weights="n", event=event)


def test_blanks_are_not_warned_of_if_they_are_alike_or_in_the_base():
    with warnings.catch_warnings(action="error"):
        la.compare(pets([40, 120]), "pets", "town", weights="n", tick_boxes="all")
        la.compare(pets([40, 120], cats=[120, 40]), "pets", "town", weights="n")


@pytest.mark.parametrize(
    "source", ["held", "spooled", "spooled numbers", "duckdb", "duckdb numbers"]
)
def test_quartiles_are_of_the_cases_in_the_table(source, monkeypatch):
    frame = pl.DataFrame({"arm": ["A", "B"] * 60 + [None] * 120, "age": np.arange(240) // 2})
    data = frame
    monkeypatch.setattr("localassoc._data.count.opening.FIRST_ROWS", 100)
    monkeypatch.setattr("localassoc._data.count.opening.MOST_HELD", 100)
    if source.endswith("numbers"):
        monkeypatch.setattr("localassoc._data.count.store.MOST_TOTALLED", 12)
    if source.startswith("spooled"):
        data = frame.lazy()
    elif source.startswith("duckdb"):
        data = pytest.importorskip("duckdb").from_arrow(frame.to_arrow())
    cells = pl.DataFrame(la.compare(data, "age", "arm").to_frame())
    assert cells["share"].to_list() == [0.25] * 8
    assert cells["level"][::2].to_list() == ["0 to 14", "15 to 29", "30 to 44", "45 to 59"]


def test_groups_too_are_cut_among_the_cases_that_have_the_outcome():
    data = {"y": [0, 1] * 20 + [None] * 40, "age": np.arange(80) + 0.5}
    result = la.compare(data, "y", "age", event=1, bins={"age": "quantile:2"})
    assert result.to_frame()["total"].to_list() == [20] * 4
    assert "Left out: 40 cases with y not recorded" in one_line(result)


def test_a_trial_with_no_events_has_a_difference():
    rows = {"arm": ["a"] * 105 + ["b"] * 101, "rash": ["no"] * 206}
    for result in (two_groups([0, 0], [105, 101]), la.compare(rows, "rash", "arm", event="yes")):
        row = result.to_frame().row(3, named=True)
        assert (row["count"], row["total"], row["risk_difference"]) == (0, 101, 0)
        # Wilson's upper limit of 0 in n is z² / (n + z²).
        limits = [row["risk_difference_low"], row["risk_difference_high"]]
        assert limits == pytest.approx([-3.841459 / 108.841459, 3.841459 / 104.841459])
    with pytest.raises(la.InputError, match="has only one value"):
        la.compare(rows, "rash", "arm", event="severe")


@pytest.mark.filterwarnings("ignore:'Yes' in levels")
def test_a_declared_level_that_no_case_has_keeps_its_row():
    data = {"arm": list("aabb"), "sex": list("fmfm"), "stroke": ["No"] * 4}
    result = la.compare(data, ["sex", "stroke"], "arm", levels={"stroke": ["No", "Yes"]})
    assert "Yes 0 (0%) 0 (0%) 0 (0%)" in one_line(result)
    assert result.tests["pvalue"].is_nan().to_list() == [False, True]
    assert list(la.compare(data, ["sex", "stroke"], "arm").skipped) == ["stroke"]


def test_a_few_numbers_are_the_scores_of_their_trend():
    doses, events, sizes = [10, 20, 40, 80], [5, 6, 10, 12], [40, 35, 38, 39]
    counts = np.array([np.subtract(sizes, events), events])
    # R's prop.trend.test(events, sizes, doses) is N r², and ours is (N - 1) r².
    statistic = trend_statistic(counts[None], [np.arange(2.0), np.array(doses, float)])
    assert chi_squared_pvalue(statistic * 152 / 151, 1) == pytest.approx(0.0394, abs=5e-5)
    data = {"dose": doses * 2, "y": [0] * 4 + [1] * 4, "n": counts.ravel()}
    result = la.compare(data, "y", "dose", event=1, weights="n")
    # By enumerating the multivariate hypergeometric distribution of the 33 events.

    tables = np.indices([34] * 3).reshape(3, -1).T
    tables = np.column_stack([tables, 33 - tables.sum(axis=1)])[tables.sum(axis=1) <= 33]
    chances, mean = multivariate_hypergeom.pmf(tables, sizes, 33), 33 * np.dot(sizes, doses) / 152
    extreme = np.abs(tables @ doses - mean) >= abs(np.dot(events, doses) - mean) - 1e-9
    assert result.tests["trend_pvalue"].item() == pytest.approx(chances[extreme].sum())


def test_an_interaction_is_said_of_the_arm_that_has_it():
    counts = [[[50, 50], [50, 50]], [[50, 50], [50, 50]], [[10, 90], [90, 10]]]
    levels = {"arm": ["control", "low", "high"], "sex": ["F", "M"], "died": ["no", "yes"]}
    result = la.compare(
        la.Table.from_counts(counts, levels), "died", "arm", event="yes", within="sex"
    )
    assert "the subgroups of sex (for high)." in result._presentation.report().findings[0].lines[0]
