"""What a comparison shows, in its tables, its files and its plots."""

import json
import warnings

import docx
import numpy as np
import openpyxl
import pytest
from outputs import report_of

import localassoc as la


@pytest.fixture(scope="module")
def births(counted_births):
    options = {"bins": {"lwt": "from:110,130,150"}, "levels": {"smoke": {0: "No", 1: "Yes"}}}
    return la.compare(counted_births, "low", ["smoke", "race", "lwt"], event=1, rng=1, **options)


def test_word_and_the_workbook_hold_the_table(births, tmp_path):
    births.save(tmp_path / "t.docx")
    (table,) = docx.Document(tmp_path / "t.docx").tables
    rows = {
        row.cells[0].text: [" ".join(c.text.split()) for c in row.cells[1:]] for row in table.rows
    }
    assert rows["Yes"][:4] == ["74", "30 (41%) ▲", "1.61 (1.06 to 2.44)", "2.02 (1.03 to 3.96)"]
    assert (rows["smoke"][-1], rows["2"][0], rows["<110"][2]) == ("0.036", "26 †", "Reference")
    births.save(tmp_path / "t.xlsx")
    rows = {row[0]: row for row in openpyxl.load_workbook(tmp_path / "t.xlsx")["Table 1"].values}
    numbers = [value for value in rows["Yes"] if isinstance(value, int | float)]
    assert numbers[:6] == pytest.approx([74, 30, 30 / 74, 1.6076421, 1.0568932, 2.4361735])


def test_the_page_says_the_finding_in_shares(births):
    _, findings = report_of(births).findings
    assert findings.statements[1].seen == "41% of smoke “Yes”, against 25% of the rest"


def test_a_finding_that_the_strata_reverse_says_so():
    data = {
        "s": [0] * 4 + [1] * 4,
        "g": list("aabb") * 2,
        "y": [1, 0] * 4,
        "n": [5, 95, 180, 720, 630, 270, 90, 10],
    }
    result = la.compare(data, "y", "g", given="s", weights="n", event=1)
    (statement,) = report_of(result).findings[1].statements
    assert statement.seen.startswith(
        "27.0% of g “b”, against 63.5% of the rest overall, and higher"
    )


def test_the_forest_draws_each_ratio_at_its_place(births):
    (ax,) = births.plot(effect="odds_ratio").axes
    (squares,) = (x for x in ax.lines if x.get_marker() == "s" and x.get_mfc() != "white")
    ratios = births.to_frame().filter(level="1").drop_nans("odds_ratio_low")["odds_ratio"]
    assert np.exp(squares.get_xdata()) == pytest.approx(ratios.to_list())
    labels = [tick.get_text() for tick in ax.get_yticklabels()]
    assert [labels[row] for row in squares.get_ydata()][:3] == ["Yes", "2", "3"]


def test_bars_are_as_long_as_the_shares(births):
    (ax,) = births.plot("bars").axes
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(
        births.to_frame()["share"].to_list()
    )


def test_an_endless_interval_has_an_arrow():
    data = {"y": [1, 1, 0, 0, 0, 0], "g": list("bbbaaa")}
    (ax,) = la.compare(data, "y", "g", event=1).plot().axes
    assert [len(x.get_xdata()) for x in ax.lines if x.get_marker() in "<>"] == [0, 1]


def test_a_forest_needs_an_event(counted_births):
    with pytest.raises(la.InputError, match="Give `event"):
        la.compare(counted_births, "low", "smoke").plot("forest")


@pytest.mark.parametrize(
    ("key", "place", "value"),
    [
        ("counts", (0, 0, 0), 85),
        ("share", (0, 1, 1), 0.4),
        ("contrasts", (1, 0, 1), 9.0),
        ("letters", (0, 0), "Z"),
    ],
)
def test_an_edited_figure_is_refused(births, key, place, value, tmp_path):
    document = births.to_dict()
    node = document["tables"][0][key]
    for index in place[:-1]:
        node = node[index]
    node[place[-1]] = value
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(la.InputError, match="damaged or was edited"):
        la.load(tmp_path / "edited.json")


# Seed 9 draws no case with the event, which is refused.
@pytest.mark.parametrize("seed", [*range(9), 10, 11])
def test_any_small_data_is_shown_and_restored(seed, tmp_path):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 25)
    data = {
        name: [
            None if rng.random() < 0.15 else int(x) for x in rng.integers(0, rng.integers(2, 5), n)
        ]
        for name in "pqghs"
    }
    data["w"] = rng.choice([1, 3, 0.5 * (seed % 5 == 0)], n)
    options = {
        "event": [None, 1][seed % 2],
        "given": [None, None, "s"][seed % 3],
        "missing": str(rng.choice(["drop", "level"])),
        "interval": str(rng.choice(["score", "wald"])),
        "levels": {"p": [0, 1, 2, 3], "g": [0, 1, 2, 3]} if rng.random() < 0.5 else None,
    }
    with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
        outcomes, by = list("pq"[: rng.integers(1, 3)]), list("gh"[: rng.integers(1, 3)])
        result = la.compare(data, outcomes, by, weights="w", **options)
    result.save(tmp_path / "result.json")
    assert la.load(tmp_path / "result.json").to_dict() == result.to_dict()
    assert "nan" not in str(result) + result._repr_html_()
    result.save(tmp_path / "result.xlsx")
