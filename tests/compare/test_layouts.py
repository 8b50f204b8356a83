"""A journal's Table 1 and a survey's banner: their rows, their parts and their files."""

import json
import re
from pathlib import Path

import docx
import numpy as np
import openpyxl
import polars as pl
import pytest
from outputs import printed, repeat_arguments, report_of
from reference import EXAMPLES

import localassoc as la

PATIENTS = Path(__file__).with_name("patients.csv")
BOOK = """
[columns.pain]
scores = [0, 25, 50, 75, 100]
nets = { "Bad (top two)" = [4, 5] }
"""
pytestmark = pytest.mark.filterwarnings("ignore:In .* effective")


def lines(result):
    return [" ".join(line.split()) for line in str(result).splitlines()]


def table_of(result):
    (table,) = result._presentation.sheets()
    return table


@pytest.fixture
def codebook(tmp_path):
    (tmp_path / "book.toml").write_text(BOOK)
    return tmp_path / "book.toml"


def test_a_table_1_has_medians_one_row_for_a_yes_and_no_marks():
    result = la.compare(EXAMPLES / "births.csv", ["lwt", "smoke"], "low", layout="table1")
    # As in R: quantile(lwt), by low too, and wilcox.test(lwt ~ low, correct = FALSE).
    medians = "126 (113 to 147) 131 (114 to 151) 121 (112 to 137)"  # 112 is 111.5 in R.
    assert f"lwt, median (IQR) {medians} <0.001" in lines(result)
    assert result.tests["pvalue"][0] == pytest.approx(0.0009334073)
    table = table_of(result)
    assert [row.label for row in table.rows] == ["lwt, median (IQR)", "smoke = 1, n (%)"]
    smokers = [x.text for x in table.rows[1].entries]
    assert smokers == ["174 (35%)", "105 (30%)", "69 (46%)", "0.001"]
    assert not any(x.mark or x.letters or x.shade for row in table.rows for x in row.entries)
    assert len(table.footnotes) == 1
    assert "quartiles" not in str(result)


def test_bins_are_the_default_and_say_how_to_get_a_summary():
    assert "summary='median'" in str(la.compare(PATIENTS, "age", "arm"))
    result = la.compare(PATIENTS, ["age", "crp"], "arm", summary="mean", bins={"crp": "from:1"})
    assert result.summaries["outcome"].unique().to_list() == ["age"]
    assert "summary=" not in str(result)


def test_with_no_outcomes_all_other_columns_are_used_but_the_design_and_ids():
    data = pl.read_csv(PATIENTS).with_row_index("id").drop("times")
    data = data.with_columns(**{f"q_{k}": pl.when(pl.col("id") % k == 0).then(1) for k in (2, 3)})
    design = la.Design(weights="w", strata="stratum", clusters="psu")
    result = la.compare(data, by="arm", given="sex", design=design, exclude="crp")
    assert result.columns == ("site", "age", "pain", "died", "q", "arm")
    assert list(result.skipped) == ["id"]


def test_the_parts_and_the_digits_are_chosen():
    table = table_of(
        la.compare(PATIENTS, ["age", "sex"], "site", layout="table1", show=["smd"], digits=2)
    )
    assert [heading.lines[0] for heading in table.headings] == ["x", "y", "z", "SMD"]
    assert [row.label for row in table.rows] == ["age, median (IQR)", "sex, n (%)", "f", "m"]
    assert re.fullmatch(r"\d+ \(\d\d\.\d\d%\)", table.rows[2].entries[0].text)
    table = table_of(la.compare(PATIENTS, "died", "site", event=1, show=["odds_ratio"]))
    assert [heading.lines[0] for heading in table.headings] == ["N", "died = 1", "Odds ratio"]
    assert [row.label for row in table.rows] == ["site", "x", "y", "z"]


def test_one_question_can_keep_its_groups_across():
    assert table_of(la.compare(PATIENTS, "pain", ["arm", "sex"])).headings[0].lines == ["N"]
    table = table_of(la.compare(PATIENTS, "pain", ["arm", "sex"], layout="banner"))
    assert [text for text, _ in table.spans] == ["", "arm", "sex"]
    assert table.headings[0].lines == ["Total", "N = 240"]


@pytest.mark.parametrize("design", [None, la.Design(weights="w", clusters="psu")])
def test_a_net_is_the_merged_levels_beside_the_scales_own(codebook, design):
    options = {"design": design, "summary": {"pain": "mean"}}
    result = la.compare(PATIENTS, "pain", "site", codebook=codebook, **options)
    data = pl.read_csv(PATIENTS).with_columns(bad=pl.col("pain") > 3)
    merged = la.compare(data, "bad", "site", design=design)
    names = ["count", "share", "pvalue_adjusted", "letters"]
    net = result.to_frame().filter(level="Bad (top two)", net=True).select(names)
    assert net.rows() == [pytest.approx(row) for row in merged.to_frame()[3:].select(names).rows()]
    assert result.tests["pvalue"][1] == pytest.approx(merged.tests["pvalue"].item())
    plain = la.compare(PATIENTS, "pain", "site", **options).summaries["mean"]
    assert result.summaries["mean"].to_list() == pytest.approx((25 * (plain - 1)).to_list())
    labels = [row.label for row in table_of(result).rows]
    assert labels[5:8] == ["5", "Net: Bad (top two)", "Mean score, 0 to 100 (SD)"]
    assert (labels[8:10] == ["Unweighted base", "Weighted base"]) == bool(design)


def test_a_mean_score_leaves_out_what_is_off_the_scale():
    answers = ["Disagree", "Agree", "Strongly agree", "Don't know", "Strongly disagree"] * 2
    data = {"q": [*answers, "Agree", "Agree"], "g": [*"aaaaabbbbb", "b", "b"]}
    result = la.compare(data, "q", "g", summary={"q": "mean"})
    assert result.summaries.select("n", "mean").rows() == [(4, 2.5), (6, pytest.approx(16 / 6))]
    assert "Don't know left out" in report_of(result).methods


def test_the_codebooks_scores_are_those_of_the_trend(tmp_path):
    (book := tmp_path / "book.toml").write_text("[columns.site]\nscores = [1, 2, 10]")
    data = pl.read_csv(PATIENTS).with_columns(
        dose=pl.col("site").replace_strict({"x": 1, "y": 2, "z": 10})
    )
    trends = la.compare(data, "died", ["site", "dose"], codebook=book).tests["trend_pvalue"]
    assert trends[0] == trends[1] > 0


@pytest.mark.parametrize(
    "words",
    [
        "age crp pain died --by site --layout table1 --summary crp=mean --show p,smd --digits 1",
        "pain age --by site sex --summary mean --summary pain=mean --survey-weights w",
        "pain --by site arm --summary pain=median",
        "--by arm --exclude psu --layout table1 --show none",
        "died --event 1 --by arm --within site age --level 0.9",
    ],
)
def test_each_form_is_repeated_saved_and_loaded(words, codebook, tmp_path):
    saved = tmp_path / "saved.json"
    text = printed("compare", PATIENTS, *words.split(), "--codebook", codebook, "--output", saved)
    result = la.load(saved)
    assert f"{result}\n" == text
    again = repeat_arguments(result)
    assert json.loads(printed(*again, "--format", "json"))["tables"] == result.to_dict()["tables"]
    for ending in ("md", "tex", "csv", "xlsx"):
        result.save(tmp_path / f"saved.{ending}")
    assert table_of(result).rows[-1].label in result._repr_html_()


def test_word_and_the_workbook_hold_the_summary_and_no_flags(tmp_path):
    options = {
        "codebook": EXAMPLES / "surgery.toml",
        "layout": "table1",
        "summary": {"BMI": "median"},
    }
    result = la.compare(EXAMPLES / "surgery.xlsx", ["BMI", "DM"], "SSI", **options)
    result.save(tmp_path / "t.docx")
    document = docx.Document(tmp_path / "t.docx")
    assert document.tables[0].rows[2].cells[2].text == table_of(result).rows[0].entries[1].text
    text = " ".join(paragraph.text for paragraph in document.paragraphs)
    assert "header_row" in str(result)
    assert "was taken from row 4, skipping 2 title rows." in text
    assert "header_row" not in text
    result.save(tmp_path / "t.xlsx")
    rows = {row[0]: row for row in openpyxl.load_workbook(tmp_path / "t.xlsx")["Table 1"].values}
    quartiles = np.ravel(result.summaries.select("median", "q1", "q3"))
    assert rows["Body mass index (kg/m²), median (IQR)"][4:10] == pytest.approx(quartiles)


@pytest.mark.parametrize(("place", "value"), [((0, 0), 7), ((4, 1), 99), ((2, 0), -1)])
def test_an_edited_summary_is_refused(place, value, tmp_path):
    document = la.compare(PATIENTS, "age", "arm", summary="median").to_dict()
    document["tables"][0]["summary"]["statistics"][place[0]][place[1]] = value
    (tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(la.InputError, match="damaged or was edited"):
        la.load(tmp_path / "edited.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "table2"}, "Did you mean 'table1'"),
        ({"summary": "mode"}, "'median', 'mean'"),
        ({"summary": {"site": "mean"}}, "neither numbers nor a scale"),
        ({"summary": {"crp": "mean"}}, "not among the outcomes"),
        ({"summary": {"age": "mean"}, "bins": {"age": 3}}, "has both `bins"),
        ({"outcomes": "age", "summary": "mean", "event": 60}, "has no level 60"),
        ({"show": ["pvalue"]}, "Unknown part"),
        ({"show": ["risk_ratio"]}, "give `event"),
        ({"digits": -1}, "from 0 to 6"),
        ({"layout": "risk", "percent": "row"}, "Leave out `percent"),
        ({"within": "sex"}, "need one outcome"),
        ({"outcomes": "died", "event": 1, "within": "arm"}, "both in `by"),
        ({"outcomes": "died", "event": 1, "within": "sex", "weights": "w"}, "fractional"),
        ({"outcomes": "died", "event": 1, "within": "sex", "layout": "banner"}, "of their own"),
        ({"by": None}, "at least one column in `by"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(la.InputError, match=message):
        la.compare(PATIENTS, **{"outcomes": ["age", "site"], "by": "arm", **options})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("scores = [1, 2]", "has 5 levels"),
        ('scores = ["a", 1]', "a number for"),
        ("nets = [4]", "must be like"),
    ],
)
def test_bad_scores_and_nets(entry, message, codebook):
    codebook.write_text(f"[columns.pain]\n{entry}")
    with pytest.raises(la.InputError, match=message):
        la.compare(PATIENTS, "pain", "arm", codebook=codebook)


def test_a_level_of_a_net_that_matches_nothing_is_warned_of(codebook):
    codebook.write_text("[columns.pain]\nnets = { Bad = [5, 6] }")
    with pytest.warns(la.LocalassocWarning, match="6 in the net 'Bad' matches no value"):
        la.compare(PATIENTS, "pain", "arm", codebook=codebook)


def test_a_pattern_names_a_whole_grid(codebook):
    data = pl.read_csv(PATIENTS).select("arm", Q5_a="pain", Q5_b=6 - pl.col("pain"))
    codebook.write_text('[columns."Q5_*"]\nnets = { Top = [4, 5] }')
    result = la.compare(
        data, "Q5_*", "arm", summary={"Q5_*": "mean", "Q5_b": "median"}, codebook=codebook
    )
    assert result.tests["option"].to_list() == [None, "Top", None] * 2
    assert result.tests["summary"].drop_nulls().to_list() == ["mean", "median"]


def test_a_yes_or_no_written_with_decimals_takes_one_row():
    data = {"dm": ["0.0", "1.0", "0.0", None] * 10, "arm": [*"aaaabbbb"] * 5}
    assert "dm = 1.0, n (%)" in str(la.compare(data, "dm", "arm", layout="table1"))
