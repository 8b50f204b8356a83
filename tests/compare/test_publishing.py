"""Tables and plots that are handed over as they are: their titles, labels and cautions."""

import warnings

import openpyxl
import pytest
from outputs import one_line, printed
from reference import EXAMPLES

import localassoc as la


def surgery(by=("BMI", "DM"), **options):
    file, codebook = EXAMPLES / "surgery.xlsx", EXAMPLES / "surgery.toml"
    return la.compare(file, "SSI", by, codebook=codebook, where="Age >= 18", **options)


@pytest.fixture(scope="module")
def banner():
    with (
        pytest.warns(la.LocalassocWarning, match="ticked nothing"),
        pytest.warns(la.LocalassocWarning, match="fewer than 5 effective"),
    ):
        return la.compare(
            la.read(EXAMPLES / "library.csv", na_values=["-99"]),
            ["Q1", "Q3"],
            ["Q5", "Q6", "branch"],
            design=la.Design(weights="wt"),
            codebook=EXAMPLES / "library.toml",
            where="wt is not missing",
        )


def test_a_risk_table_reads_as_a_journal_would_print_it(tmp_path):
    result = surgery(event="Yes")
    text = one_line(result)
    assert text.startswith("Surgical site infection by Body mass index (kg/m²) and Diabetes")
    assert "20 cases with Surgical site infection not recorded. Only cases where Age ≥ 18." in text
    assert "(A)" not in text
    assert one_line(surgery(event="No")).startswith("Surgical site infection = No by")
    result.save(tmp_path / "table.md")
    paper = (tmp_path / "table.md").read_text("utf-8").replace("\\", "").replace("&lt;", "<")
    assert "Body mass index (kg/m²) was grouped as <25, 25 to <30 and ≥30." in paper


def test_a_title_of_ones_own_is_shown_drawn_and_saved(tmp_path):
    result = surgery(event="Yes", title="Table 2. Risk factors")
    result.save(tmp_path / "table.json")
    assert one_line(la.load(tmp_path / "table.json")).startswith("Table 2. Risk factors Char")
    drawn = result.plot().findobj(lambda one: hasattr(one, "get_text"))
    assert "Table 2. Risk factors" in [one.get_text() for one in drawn]


def test_a_banner_says_what_is_weighted_and_which_p_value_is_doubtful(banner):
    text = one_line(banner)
    assert text.startswith("Answers by Age, Gender and Branch")
    assert "Selected Choice" not in text
    assert "unweighted n (weighted %)" in text
    assert "0.002?" in text
    assert "? Too few cases or clusters to rely on this p-value" in text


def test_a_printed_workbook_breaks_between_groups_of_columns(banner, tmp_path):
    banner.save(tmp_path / "banner.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "banner.xlsx")["Table 1"]
    after = [sheet.cell(3, one.id + 1).value for one in sheet.col_breaks.brk]
    assert after == ["Gender", "Branch"]


def test_bars_keep_a_long_question_whole(banner):
    labels = " ".join(one.get_text() for one in banner.plot().axes[0].get_yticklabels())
    assert labels.startswith("Overall, how satisfied are you with the library? by Age")
    assert "…" not in labels


def levels(values, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.LocalassocWarning)
        return la.tabulate({"x": values, "y": ["a"] * len(values)}, **options).levels["x"]


def test_answers_that_are_none_go_last():
    values = ["Don’t know", "Man", "Other", "Prefer not to say", "Woman"]
    assert levels(values, levels="auto") == ("Man", "Woman", "Other", *values[::3])
    assert levels(values) == tuple(values)


def test_merging_the_ends_of_a_scale_keeps_its_middle_between_them():
    values = ["Very bad", "Poor", "Fair", "Good", "Very good"]
    nets = {"Very bad": "Unhappy", "Poor": "Unhappy", "Good": "Happy", "Very good": "Happy"}
    assert levels(values, levels={"*": "auto", "x": nets}) == ("Unhappy", "Fair", "Happy")


def test_a_code_among_worded_answers_is_warned_of():
    with pytest.warns(la.LocalassocWarning, match="'-99' looks like a code for missing"):
        la.tabulate({"x": ["Agree", "Disagree", "-99"], "y": ["a", "b", "a"]})
    la.tabulate({"x": ["below -99", "-99", "-98.5"], "y": ["a", "b", "a"]})


def test_previews_are_warned_of_until_they_are_left_out():
    file = EXAMPLES / "library.csv"
    for count in (la.compare, lambda file, *columns, **more: la.tabulate(file, columns, **more)):
        with pytest.warns(la.LocalassocWarning, match="Status not in Survey Preview"):
            count(file, "Q5", "branch")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            count(file, "Q5", "branch", where="Status not in Survey Preview")


def test_a_draft_codebook_offers_to_merge_spellings():
    draft = printed("codebook", EXAMPLES / "surgery.xlsx")
    assert [line for line in draft.splitlines() if "# labels" in line] == [
        '# labels = { F = "Female", f = "Female", M = "Male", m = "Male" }',
        '# labels = { N = "No", no = "No", Y = "Yes", yes = "Yes" }',
    ]


def test_a_workbook_of_several_pages_keeps_its_notes_in_the_column_that_they_repeat(
    banner, tmp_path
):
    banner.save(tmp_path / "banner.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "banner.xlsx")["Table 1"]
    assert not [cells for cells in sheet.merged_cells.ranges if cells.min_col == 1]
    note = next(x for x in sheet["A"] if str(x.value).startswith("Cells are"))
    lines = sheet.row_dimensions[note.row].height / 13
    assert note.alignment.wrap_text
    assert lines * sheet.column_dimensions["A"].width * 11 / 9 > len(note.value)
