"""Findings as shares, and what a summary names first."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from outputs import report_of
from reference import analyse, of_counts

import localassoc as la
from localassoc._analyses.associate.sentences import statements
from localassoc._output.words import shortened

# Hosmer and Lemeshow's births: smoke by low birth weight.
BIRTHS = la.Table.from_counts([[86, 29], [44, 30]], {"smoke": [0, 1], "low": [0, 1]})


def subjects(result):
    return [one.subject for side in statements(result._findings) for one in side.statements]


@pytest.mark.parametrize(("percent", "normalize"), [("row", "index"), ("column", "columns")])
def test_shares_are_those_of_pandas(percent, normalize, tmp_path):
    data = la.datasets.hair_eye().cast(str).to_dict(as_series=False)
    result = la.associate(data, percent=percent)
    expected = pd.crosstab(data["Hair"], data["Eye"], normalize=normalize)
    assert_allclose(result.to_frame()["share"], expected.to_numpy().ravel())
    result.save(tmp_path / "a.json")
    assert str(la.load(tmp_path / "a.json")) == str(result)


def test_a_grid_with_shares_has_totals():
    rows = [line.split() for line in str(la.associate(BIRTHS, percent="row")).splitlines()]
    assert ["row", "%", "59%", "41%", "100%"] in rows
    assert ["(total)", "count", "(exp.)", "130", "59", "189"] in rows
    assert "<br>189<br>row % 100%" in la.associate(BIRTHS, percent="row")._repr_html_()


def test_a_two_by_two_table_has_one_finding_and_one_plot():
    result = la.associate(BIRTHS).test()
    finding = "41% of smoke “1” have low “1”, against 25% of the rest"
    assert subjects(result) == [finding]
    assert finding in str(result)
    assert len(result._presentation.report().sections[0].blocks) == 1


def test_shares_are_within_the_stratum():
    result = analyse("admissions", ["Admit", "Gender"], given="Dept", percent="column").test(rng=1)
    assert subjects(result) == [
        "In Dept “A”, 38% of Gender “Male” have Admit “Rejected”, against 18% of the rest"
    ]


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
def test_a_pooled_finding_does_not_quote_crude_shares_that_point_the_other_way():
    # Charig and others (1986): open surgery did better in each stratum, and worse overall.
    stones = np.array([[[6, 71], [81, 192]], [[36, 25], [234, 55]]]) * 5
    (finding,) = subjects(of_counts(stones, given="C").pooled())
    assert finding == "78% of A “0” have B “1”, against 76% expected"


def test_the_summary_weighs_evidence_with_size():
    counts = np.full((3, 3), 1000)
    counts[0, 0] = 3000
    counts = np.pad(counts, (0, 1))
    counts[3, 3] = 3
    result = of_counts(counts).test(rng=1)
    assert result.local[3, 3] == 1 > result.local[0, 0]
    assert "expected: A 0 + B 0;" in str(result)


def test_heatmaps_show_counts_and_shares_and_fade_the_rest():
    result = analyse("hair_eye").test("exact")
    for show, text in [("count", "94***"), ("share", "94 (74%)***")]:
        assert text in [one.get_text() for one in result.plot(show=show).axes[0].texts]
    tested, plain = (
        one.plot().axes[0].collections[0].get_facecolors() for one in (result, analyse("hair_eye"))
    )
    significant = (result.pvalue_adjusted <= 0.05).ravel()
    assert np.array_equal(tested[significant], plain[significant])
    assert (tested[~significant, :3] > plain[~significant, :3]).all()
    colours = {one.get_text(): one.get_color() for one in result.plot().axes[0].texts}
    assert colours["−0.85***"] == "#ffffff"


def test_shortening_keeps_the_join_between_variables():
    first, second = "first " * 40 + "end", "second " * 40 + "stop"
    assert shortened(f"{first} × {second}", 40) == "first first…st end × second seco…d stop"
    table = la.Table.from_counts(
        np.eye(5) + 1, [[f"{x} {i}" for i in "abcde"] for x in (first, second)]
    )
    labels = la.associate(table).plot("cells", top=25).axes[0].get_yticklabels()
    assert all(" + second" in one.get_text().replace("\n", " ") for one in labels)


def test_a_risk_ratio_names_its_outcome_and_is_quoted_beside_its_own_shares():
    result = la.associate(BIRTHS, measure="risk_ratio", percent="column").test()
    assert result.local[1, 1] == pytest.approx((30 / 74) / (29 / 115))
    assert subjects(result) == ["41% of smoke “1” have low “1”, against 25% of the rest"]
    assert "takes low as the outcome, and compares each level of smoke with" in str(result)
    turned = la.associate(BIRTHS, ["low", "smoke"], measure="risk_ratio")
    assert "takes smoke as the outcome" in report_of(turned).methods


def test_shares_beside_pooled_figures_are_called_crude():
    result = la.associate(la.datasets.admissions(), given="Dept", percent="row")
    with pytest.warns(la.LocalassocWarning, match="differ between strata"):
        assert "They are not adjusted for Dept." in str(result.pooled())
    assert "not adjusted for" not in str(result)
