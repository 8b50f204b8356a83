"""Files as survey tools, spreadsheets and terminals write them. All are made up."""

import csv
import io
import zipfile

import pandas as pd
import pytest
from outputs import printed

import localassoc as la
from localassoc._data.files import File, decoding, open_file
from localassoc._data.values.listed_answers import answer_separator
from localassoc._data.values.tick_boxes import find_tick_boxes

PAIRS = [("Tea", "Yes"), ("Tea", "No"), ("Coffee", "Yes"), ("Coffee", "No")] * 5
CASES = "".join(f"{drink},{cycles}\n" for drink, cycles in PAIRS)
EVEN = [[5, 5], [5, 5]]


@pytest.mark.parametrize("sheet", [False, True])
def test_skip_rows_counts_as_a_spreadsheet_does(export, sheet):
    text = "x,y\na,b\nunit,unit\n\n" + CASES + "one,too,many\n"
    path = export([line.split(",") for line in text.splitlines()] if sheet else text)
    table = la.tabulate(la.read(path, skip_rows=[25, 1, 3]))
    assert (table.columns, table.counts.tolist()) == (("a", "b"), EVEN)
    assert "3 rows" in table.notes[0]
    assert table.origin.read_options == {"skip_rows": [1, 3, 25]}
    with pytest.warns(la.LocalassocWarning, match="names 26, but .* ends at row 25"):
        la.tabulate(File(path, skip_rows=[1, 3, 25, 26]))


def test_skip_rows_in_any_block(export, monkeypatch):
    monkeypatch.setattr(decoding, "FIRST_BYTES", 256)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 300)
    path = export("id,a\n" + "".join(f'{row},"x\ny"\n' for row in range(2, 900)))
    skipped = {2, 3, 40, *range(300, 420), 899}
    kept = la.read(path, skip_rows=skipped).collect()["id"].cast(int)
    assert kept.to_list() == sorted(set(range(2, 900)) - skipped)


def test_skip_rows_on_the_command_line(export):
    path = export("a,b\n" + CASES * 2)
    assert "20 rows of" in printed("analyze", path, "--skip-rows", "2,3", "--skip-rows", "4-21")
    for rows in (2, [0], ["x"]):
        with pytest.raises(la.InputError, match="skip_rows"):
            la.read(path, skip_rows=rows)


def each(form):
    return "".join(form.format(*pair, id=at + 1) + "\n" for at, pair in enumerate(PAIRS))


def as_rows(text):
    return list(csv.reader(io.StringIO(text)))


WITH_ID = each("{id},{},{}")
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{at}""}}"' for at in range(3))
HEADERS = {
    "Qualtrics": f'id,a,b\nID,"Drink,\nif any?",Cycle?\n{IMPORT_IDS}\n' + WITH_ID,
    "Qualtrics' workbook": "ResponseId,a,b\nResponse ID,Drink?,Cycle?\n" + each("R_{id},{},{}"),
    "SurveyMonkey": "Respondent ID,a,b\n,Response,Open-Ended Response\n" + WITH_ID,
    "group over names": "ID,Habits,\n,a,b\n" + WITH_ID,
    "group with no name under": ",Habits,\nID,a,b\n" + WITH_ID,
    "repeated group": "who,Habits,Habits\nid,a,b\n" + WITH_ID,
    "three levels": "ID,2024 wave,\n,Habits,\n,a,b\n" + WITH_ID,
    "source": "a,b\n" + CASES + "\nSource: made up\n* Adults only\n",
    "long note": "a,b\n" + CASES + ',\n"Counts are rounded, and may not add up",\n',
    "sums": "a,b,id\n" + each("{},{},{id}") + "Total,,210\n",
    "count of rows": "a,b\n" + CASES + "Total,20\n",
    "rule and notes": "a,b\n" + CASES + "---\nDataset: none\nQuery date\n",
}
PASTED = {
    "Markdown": "| a | b |\n|:-|--:|\n" + each("| {} | {} |"),
    "Markdown without edges": "a | b\n--- | ---\n" + each("{} | {}"),
    "fenced": "```csv\na,b\n" + CASES + "```\n",
    "underlined title": "Drinks, cycling, and more\n=====\na,b\n" + CASES,
    "psql": "   a    |  b\n--------+-----\n" + each(" {:6} | {}") + "(20 rows)\n",
    "MySQL": "+---+---+\n| a | b |\n+---+---+\n"
    + each("| {} | {} |")
    + "+---+---+\n20 rows in set\n",
    "grid": "+---+---+\n| a | b |\n+===+===+\n" + each("| {} | {} |\n+---+---+"),
    "R": "        a   b\n" + each("{id:<2} {:>6} {:>3}"),
    "pandas": pd.DataFrame(PAIRS, columns=["a", "b"]).to_string() + "\n\n[20 rows x 2 columns]",
    "sqlite": "a       b\n------  ---\n" + each("{:6}  {}"),
    "titled": "Drinks and cycling in town\n\na        b\n" + each("{:8} {}"),
}


@pytest.mark.parametrize("form", [*HEADERS, *PASTED])
def test_rows_that_are_certainly_not_cases(export, form):
    text = (HEADERS | PASTED)[form]
    for content in [text] if form in PASTED else [text, as_rows(text)]:
        path = export(content)
        for data in (path, la.read(path).select("*")):
            table = la.tabulate(data, ["a", "b"])
            assert table.levels == (("Coffee", "Tea"), ("No", "Yes"))
            assert (table.counts.tolist(), table.n_dropped) == (EVEN, 0)
        assert la.tabulate(path, ["a", "b"]).notes or form in PASTED


def test_wordings_become_titles(export):
    table = la.tabulate(export(HEADERS["Qualtrics"]), ["a", "b"])
    assert table.titles == {"a": "Drink,\nif any?", "b": "Cycle?"}
    for head in ("id,Before,,After,\n,x,y,x,y\n", ",Before,,After,\nid,x,y,x,y\n"):
        source = open_file(File(export(head + each("{id},{0},{1},{0},{1}"))))
        assert source.names == ("id", "Before - x", "Before - y", "After - x", "After - y")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a,b\nDrink?,Cycle?\n" + CASES, "2"),
        ("a,b\nDrink?,Cycle?\ntext,text\n" + CASES, "2,3"),
        ("a,b\n" + CASES + "Kopā,19\n", "22"),
        ("id,a,b\n" + WITH_ID + "Mean,,\nSD,,\n", "22,23"),
        ("a,b\n" + CASES * 900 + "Total,many\n", "18002"),
    ],
    ids=range(5),
)
def test_a_doubtful_row_is_kept_with_a_warning(export, text, rows):
    for content in (text, as_rows(text))[: 1 + (len(text) < 1000)]:
        path = export(content)
        with pytest.warns(la.LocalassocWarning, match=rf"skip_rows=\[{rows.replace(',', ', ')}\]"):
            table = la.tabulate(path, ["a", "b"])
        assert table.n + table.n_dropped == text.count("\n") - 1
        mended = la.tabulate(File(path, skip_rows=list(map(int, rows.split(",")))), ["a", "b"])
        assert mended.shape == (2, 2)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nWater,Yes\n" + CASES + "Milk,No\n",
        "a,b\n" + CASES + "\nTea,\n",
        "hip,age\n" + each("Partial,{id}") + "Total,20\nTotal,21\n",
        "id,a,b\n,Response,Response\n" + each("{id},{},Response"),
        "at,n\n" + each("2024-01-01  10:{id:02},{id}"),
        "a,,c\n" + each("{},{},{id}"),
        "a,b\n" + each("word{id},other{id}"),
        "a,b\n" + each("{}  with  milk,{}"),
    ],
    ids=range(8),
)
def test_true_cases_are_kept_without_a_warning(export, text):
    table = la.tabulate(export(text), missing="level")
    assert table.n == len(list(filter(None, text.splitlines()))) - 1


def test_a_footer_is_found_across_blocks(export, monkeypatch):
    monkeypatch.setattr(decoding, "FIRST_BYTES", 256)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 300)
    for more in range(0, 40, 3):
        path = export("a,b\n" + CASES * 20 + "Tea,No\n" * more + "\nNote: one\nand another\n")
        assert la.tabulate(path).n == 400 + more


def test_merged_cells_hold_for_each_of_their_rows(export):
    rows = [[None, "site", "b"], *([None, None, cycles] for _, cycles in PAIRS)]
    rows[1][1], rows[9][1] = "East", "West"
    table = la.tabulate(export(rows, ["B2:B9", "B10:B19"]))
    assert (table.counts.tolist(), table.n_dropped) == ([[4, 4], [5, 5]], 2)
    assert "Merged cells in 'site'" in table.notes[0]
    with pytest.warns(la.LocalassocWarning, match="fill it down"):
        assert la.tabulate(export(rows)).n == 2


def test_merged_cells_in_an_open_document(tmp_path):
    def cell(text, more=""):
        kind = 'office:value-type="string"'
        return f"<table:table-cell {kind} {more}><text:p>{text}</text:p></table:table-cell>"

    rows = [cell("a") + cell("b"), cell("x", 'table:number-rows-spanned="2"') + cell("u")]
    rows += ["<table:covered-table-cell/>" + cell("v"), cell("y") + cell("u")]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    with zipfile.ZipFile(tmp_path / "d.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="S">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:document-content>",
        )
    assert la.tabulate(tmp_path / "d.ods").counts.tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize(
    ("head", "ticks", "question"),
    [
        ("id,Q3_1,Q3_2", ("Cat", "Dog"), "Q3"),
        ("id,Q3_1,Q3_2", ("1", "1"), "Q3"),
        ("id,Pets[SQ001],Pets[SQ002]", ("Y", "Y"), "Pets"),
        ("Respondent ID,Any pets?,\n,Cat,Dog", ("Cat", "Dog"), "Any pets?"),
        ("id,cat,dog", ("x", "Dog"), None),
    ],
)
def test_tick_boxes(export, head, ticks, question):
    rows = (f"{at},{ticks[0] * (at % 2)},{ticks[1] * (at % 4 == 1)}\n" for at in range(12))
    path = export(f"{head}\n{''.join(rows)}")
    table = la.tabulate(path, [1, 2])
    assert table.levels == ((ticks[0], "not ticked"), (ticks[1], "not ticked"))
    assert table.counts.tolist() == [[3, 3], [0, 6]]
    assert "tick box" in table.notes[-1]
    owners = [question] if question else table.columns
    assert [note.partition("' ")[0][1:] for note in table.notes[-len(owners) :]] == list(owners)


def test_blanks_that_are_missing_stay_missing(export):
    path = export("id,dose_1,dose_2,country\n" + "1,10,10,FR\n2,10,,\n3,,,FR\n" * 5)
    assert la.tabulate(path, [1, 2, 3]).n == 5
    path = export("id,smokes\n" + "1,Yes\n2,\n" * 200 + "3,No\n")
    assert la.tabulate(path, ["smokes"]).n_dropped == 200
    path = export("id,smokes\n" + "1,Yes\n2,\n3,No\n" * 5)
    assert la.tabulate(path, ["smokes"], where="id < 3").n_dropped == 5


def test_sets_are_found_in_frames_too():
    values = {"race___1": {0, 1}, "race___2": {0, 1}, "wave_1": {0, 1}, "wave_2": {0, 1}}
    values |= {"Q1_1": {"A", None}, "Q1_2": {"B", None}, "Q1_2_TEXT": {"why", None}}
    assert find_tick_boxes(values) == {"race": ("race___1", "race___2"), "Q1": ("Q1_1", "Q1_2")}


@pytest.mark.parametrize(
    ("values", "separator"),
    [
        ("1 2 3 1,2 1,3 2,3", ","),
        ("Cat Dog Cat;Dog Dog;Fish", ";"),
        ("1 1,5 2 2,5 5", None),
        ("1,1 1,2 2,1 0,3", None),
        ("Austin,TX Dallas,TX Reno,NV", None),
        ("1 2 1,200", None),
    ],
)
def test_separated_answers(values, separator):
    assert answer_separator(values.split()) == separator


def test_answers_are_not_decimals(export):
    answers = [f"{a},{b}" for a in range(1, 7) for b in range(a + 1, 7)] + list("123456")
    path = export("a,pets\n" + "".join(f'{at % 2},"{x}"\n' for at, x in enumerate(answers * 9)))
    assert "quartiles" not in str(la.screen(path))
    with pytest.raises(la.InputError, match=r"list of answers.*decimal="):
        la.tabulate(path, bins={"pets": 2})
    assert la.tabulate(File(path, decimal=","), bins={"pets": 2}).shape == (2, 2)
