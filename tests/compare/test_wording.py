"""A table's p-values, notes and methods are of what stands beside them."""

import numpy as np
import pytest
from scipy import stats

import localassoc as la

# Deaths from other causes are as common at every stage, and the other two fates are not.
FATES = la.Table.from_counts(
    [[30, 20, 5], [5, 15, 30], [6, 7, 6]],
    {"fate": ["alive", "cancer", "other"], "stage": [1, 2, 3]},
)


def written(result, tmp_path):
    result.save(tmp_path / "table.md")
    return (tmp_path / "table.md").read_text(encoding="utf-8")


def p_of(text, row):
    line = next(line for line in text.splitlines() if row in line)
    return line.rstrip("| ").rpartition(" ")[2]


def rows_of(table):
    cells = np.repeat(np.argwhere(table.counts >= 0), table.counts.ravel(), axis=0)
    return {
        name: [table.levels[name][at] for at in codes]
        for name, codes in zip(table.columns, cells.T, strict=True)
    }


@pytest.mark.parametrize("how", ["plain", "given", "design"])
def test_the_tests_beside_ratios_are_those_of_the_event(how, tmp_path):
    data = rows_of(FATES)
    data |= {"site": [at % 2 for at in range(124)], "w": [1 + at % 3 for at in range(124)]}
    options = {"given": {"given": "site"}, "design": {"design": la.Design(weights="w")}}.get(
        how, {}
    )
    options |= {"event": "other", "rng": 1}
    result = la.compare(data, "fate", "stage", **options)
    data["fate"] = [fate if fate == "other" else "not" for fate in data["fate"]]
    merged = la.compare(data, "fate", "stage", **options)
    for name in ("pvalue", "trend_pvalue", "homogeneity_pvalue"):
        expected = pytest.approx(merged.tests[name].item(), nan_ok=True)
        assert result.tests[f"event_{name}"].item() == expected
    text, binary = written(result, tmp_path), written(merged, tmp_path)
    for row in ("**stage**", "p for trend"):
        assert p_of(text, row) == p_of(binary, row) != "<0.001"
    assert p_of(text, "p for all levels") == "<0.001"
    assert result.tests["pvalue"].item() < 0.001
    assert "tests are of fate = other against the rest" in text
    result.save(tmp_path / "result.json")
    assert written(la.load(tmp_path / "result.json"), tmp_path) == text


def test_two_groups_have_fishers_test_of_the_event():
    data = rows_of(FATES)
    result = la.compare(data, "fate", "stage", event="other", where="stage < 3")
    expected = stats.fisher_exact([[35, 35], [6, 7]]).pvalue
    assert result.tests["event_pvalue"].item() == pytest.approx(expected)


def test_the_methods_count_the_cases_that_have_a_group(tmp_path):
    data = {"arm": ["a", "b", "a", "b", None] * 20, "x": [0, 1] * 50, "y": [0, 1, 1, None] * 25}
    assert "in 80 of 100 cases" in written(la.compare(data, ["x", "y"], "arm"), tmp_path)
    assert "in 75 of 100 cases" in written(la.compare(data, "y", ["x", "arm"]), tmp_path)
    assert "in 100 cases" in written(la.compare(data, "x", ["y", "arm"]), tmp_path)


def test_marks_that_are_adjusted_say_so():
    data = la.datasets.admissions()
    said = "other groups together, among cases alike in Gender"
    result = la.compare(data, "Admit", "Dept", given="Gender")
    assert said in " ".join(str(result).split())
    assert "alike" not in str(la.compare(data, "Admit", "Dept"))


def test_nothing_is_said_of_figures_that_are_not_shown(tmp_path):
    data = {"age": list(range(60)), "arm": ["a", "b"] * 30, "w": [1, 2, 3] * 20}
    medians = la.compare(data, "age", "arm", summary="median", design=la.Design(weights="w"))
    assert "Figures are weighted, and N is not." in str(medians)
    assert "weighted %" not in str(medians)
    assert "each pair" not in written(medians, tmp_path)
    data = la.datasets.admissions()
    assert "each other group" not in written(la.compare(data, "Admit", "Gender"), tmp_path)
    assert "each other group" in written(la.compare(data, "Admit", "Dept"), tmp_path)
