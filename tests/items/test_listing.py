"""The pairs of one item, the columns that are shown, and the words round them."""

import json
import re
import shlex

import numpy as np
import openpyxl
import polars as pl
import pytest
from cooccur_calibration import simulate
from items.reports import long, reports
from outputs import printed, repeat_arguments, report_of

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore:.*times as often as expected overall")

DATA = reports()
BOTH = ["drug", "event"]
# The totals of whole milk and yogurt in the groceries data of Hahsler, Hornik and Reutterer.
GROCERIES = {
    "basket": [["whole milk", "yogurt"], ["whole milk"], ["yogurt"], ["other"]],
    "n": [551, 2513 - 551, 1372 - 551, 9835 - 2513 - 1372 + 551],
}


def listed(result):
    """The printed list, as a row of texts under each heading."""
    headings, *rows = (re.split(r"  +", x) for x in str(result).split("\n\n")[1].split("\n"))
    return [dict(zip(headings, row, strict=False)) for row in rows]


@pytest.mark.parametrize(
    ("columns", "item", "wanted", "options"),
    [
        (BOTH, "D3", ["d3"], {}),
        (BOTH, ["d3", "e2"], ["d3", "e2"], {"given": "sex", "min_count": 2}),
        ("event", "e4", ["e4"], {"by_length": True}),
    ],
)
def test_an_items_rows_are_those_of_the_full_result(columns, item, wanted, options, tmp_path):
    full, result = (
        la.cooccur(DATA, columns, item=asked, **options).test().intervals("empirical")
        for asked in (None, item)
    )
    has_item = pl.any_horizontal(pl.col(*full.columns).is_in(wanted))
    assert 0 < len(result.to_frame()) < len(full.to_frame())
    assert result.to_frame().equals(full.to_frame().filter(has_item))
    assert f"“{wanted[0]}”" in report_of(result).methods
    result.save(tmp_path / "saved.json")
    loaded = la.load(tmp_path / "saved.json")
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))
    assert loaded.test(adjust="holm").to_frame().equals(result.test(adjust="holm").to_frame())


def test_an_item_that_is_not_there_is_refused(tmp_path):
    for item, message in (("d33", "Did you mean 'd3'"), ([], "empty list")):
        with pytest.raises(la.InputError, match=message):
            la.cooccur(DATA, BOTH, item=item)
    saved = json.dumps(la.cooccur(DATA, BOTH, item="d3").to_dict())
    (tmp_path / "saved.json").write_text(saved.replace('"item": ["d3"]', '"item": ["gone"]'))
    with pytest.raises(la.InputError, match="damaged"):
        la.load(tmp_path / "saved.json")


def test_an_item_with_no_pair_says_so():
    result = la.cooccur(GROCERIES, "basket", weights="n", item="other")
    assert "there is no pair with “other”" in str(result)
    with pytest.raises(la.InputError, match="no pair with “other”"):
        result.plot()


def test_the_command_takes_items_and_repeats_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pl.DataFrame(long(DATA)).with_columns(pl.col("drug").replace("d0", "salt, iodised"))
    rows.write_csv("r.csv")
    command = "cooccur r.csv drug age --case id --item 'salt, iodised' --item 40"
    saved = printed(*shlex.split(command), "--format", "json")
    (tmp_path / "saved.json").write_text(saved)
    result = la.load("saved.json")
    assert result._findings.items == ("salt, iodised", "40")
    assert printed(*repeat_arguments(result), "--format", "json") == saved


def test_support_and_confidence_are_those_of_the_groceries():
    row = la.cooccur(GROCERIES, "basket", weights="n", measure="lift").to_frame().row(0, named=True)
    assert [row[x] for x in ("support", "confidence", "confidence_reverse", "local")] == (
        pytest.approx([551 / 9835, 551 / 2513, 551 / 1372, 1.5717351])
    )


def test_the_asked_item_is_printed_first_with_its_own_confidence(tmp_path):
    result = la.cooccur(GROCERIES, "basket", weights="n", item="yogurt").test()
    (row,) = listed(result)
    shown = [row[x] for x in ("basket_1", "basket_2", "support", "confidence", "reverse")]
    assert shown == ["yogurt", "whole milk", "5.6%", "40%", "22%"]
    (statement,) = report_of(result).findings[2].statements
    assert statement.subject.startswith("40% of the cases with “yogurt” list “whole milk”")
    result.save(tmp_path / "pairs.xlsx")
    cells = [x.value for x in openpyxl.load_workbook(tmp_path / "pairs.xlsx")["Table 1"][5]]
    assert (cells[:2], cells[-2:]) == (["yogurt", "whole milk"], [1372, 2513])
    assert cells[5] == pytest.approx(551 / 1372)
    # The risk ratio is not the same both ways, so its pair keeps the order that it was computed in.
    (row,) = listed(
        la.cooccur(GROCERIES, "basket", weights="n", item="yogurt", measure="risk_ratio")
    )
    assert (row["basket_1"], row["risk_ratio"]) == ("whole milk", "1.96")


@pytest.mark.parametrize("columns", [BOTH, ["event"]])
def test_the_columns_fit_the_job_and_a_document_has_no_code(columns, tmp_path):
    data, _ = simulate(np.random.default_rng(2), 300, spread=1.0)
    result = la.cooccur(data, columns, measure="odds_ratio").test()
    result.save(tmp_path / "pairs.md")
    document = (tmp_path / "pairs.md").read_text("utf-8").replace("\\", "").split("```")[0]
    for text in (str(result), result._repr_html_(), document):
        assert ("PRR" in text, "Support" in text) == (len(columns) == 2, len(columns) == 1)
    assert "lengths of the cases" in document
    assert not re.search(r" \(?--[a-z]|\w=\w|\(\)", document)


@pytest.mark.parametrize("measure", ["ic", "odds_ratio", "lift"])
def test_a_ratio_that_the_totals_fix_is_undefined(measure):
    with pytest.warns(la.LocalassocWarning, match=r"as `item`"):
        result = la.cooccur(long(DATA), BOTH, case="id", where="drug = d1", measure=measure).test()
    assert result.to_frame().select(pl.col("ror", "prr").fill_nan(None)).count().row(0) == (0, 0)
    assert {row[x] for row in listed(result) for x in ("IC", "ROR", "PRR")} == {"-"}
    assert "`item`" in str(result)
    assert "too few" not in str(result)
    assert "1.00" not in str(result)


@pytest.mark.parametrize(
    ("measure", "intervals", "heading"),
    [
        ("ic", {}, "IC025"),
        ("ic", {"method": "empirical"}, "EB05"),
        ("ic", {"method": "empirical", "level": 0.99}, "shrunken IC 0.5%"),
        ("ic", {"method": "analytic", "level": 0.9}, "IC 5%"),
        ("z", {"method": "empirical"}, "shrunken z 2.5%"),
        ("odds_ratio", {}, "ROR 2.5%"),
        ("logdice", {}, "logdice"),
    ],
)
def test_the_order_is_that_of_a_column_named_for_its_estimate(measure, intervals, heading):
    data, _ = simulate(np.random.default_rng(3), 1000, signals=15)
    result = la.cooccur(data, BOTH, measure=measure)
    result = result.intervals(**intervals) if intervals else result
    table = result._presentation.terminal()[1]
    columns = {column.short_title: column.numbers for column in table.columns}
    assert f"Sorted by {heading}." in str(result)
    assert (np.diff(columns[heading]) <= 1e-9).all()
    assert "low" not in columns


def test_the_methods_name_satos_limit_only_if_a_pooled_ratio_needs_it():
    assert "Sato" in report_of(la.cooccur(DATA, BOTH, given="sex", min_count=0)).methods
    assert "Sato" not in report_of(la.cooccur(DATA, BOTH, given="sex", min_count=20)).methods
    assert "Sato" not in report_of(la.cooccur(DATA, BOTH, min_count=0)).methods
