"""The app in Chromium, from upload to download."""

import shlex
import shutil

import docx
import openpyxl
from app_driver import EXAMPLES
from outputs import printed

MARKUP = ["<img src=x onerror=alert(1) id=made>", "=1+1", "\"'></td><b id=made>&amp;"]


def word_tables(path):
    return [[cell.text for cell in row.cells] for x in docx.Document(path).tables for row in x.rows]


def sheets(path):
    return [list(sheet.values) for sheet in openpyxl.load_workbook(path)]


def test_a_clinician_goes_from_a_workbook_to_a_risk_table_in_word(new_tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tab = new_tab()
    assert tab.violations() == []
    tab.open(shutil.copy(EXAMPLES / "surgery.xlsx", tmp_path))
    assert "Colorectal surgery wound audit" in tab.text("tr.left-out")
    assert "Study ID" in tab.text("tr.header")
    assert "'999' looks like a code for missing" in tab.text(".card .warning")

    tab.click("Edit SSI")
    tab.type("Title in tables", "Infection")
    tab.type("Name of 0", "No")
    tab.type("Name of 1", "Yes")
    tab.page.get_by_label("LTFU means missing").check()
    assert tab.violations() == []
    tab.click("Apply")
    tab.click("Edit DM")
    for value, name in {"N": "No", "no": "No", "Y": "Yes", "yes": "Yes"}.items():
        tab.type(f"Name of {value}", name)
    tab.click("Apply")
    tab.click("Edit BMI")
    tab.pick("Codes that mean missing", "999")
    tab.type("Cut-points", "30, 25")
    tab.click("Apply")
    assert "BMI" in tab.text("dialog [role=alert]")
    tab.type("Cut-points", "25, 30")
    tab.click("Apply")
    tab.unfold("Keep only some rows")
    tab.pick("Column", "Age")
    tab.page.get_by_label("Comparison").select_option("is at least")
    tab.pick("Value", "18")
    tab.click("Add the filter")
    assert tab.violations() == []

    tab.click("Ask a question")
    tab.click("How do groups differ?")
    tab.pick("Outcomes or questions", "SSI")
    tab.pick("Groups to compare", "DM", "BMI")
    tab.pick("Event, for risks and ratios", "Yes")
    shown = tab.text(".paper")
    tab.reload()
    assert tab.text(".paper") == shown
    tab.unfold("More options")
    tab.unfold("The command and the Python")
    assert tab.violations() == []

    printed(
        *("compare", "surgery.xlsx", "SSI", "--by", "DM", "BMI", "--event", "Yes"),
        *("--levels", "SSI=0:No,1:Yes,LTFU:", "--levels", "DM=N:No,no:No,Y:Yes,yes:Yes"),
        *("--levels", "BMI=999:", "--bins", "BMI=from:25,30", "--where", "Age >= 18"),
        *("--output", "typed.docx"),
    )
    downloaded = word_tables(tab.download("Word"))
    assert downloaded[1:] == word_tables("typed.docx")[1:]
    assert "Infection" in " ".join(downloaded[0])
    assert all(cell.split()[0] in shown for row in downloaded[1:] for cell in row if cell)

    tab.download("the codebook of your choices")
    command, python = tab.page.locator("#ask pre").all_inner_texts()
    printed(*shlex.split(command)[1:], "--output", "repeated.docx")
    exec(f"{python}\nresult.save('python.docx')", {})
    assert word_tables("repeated.docx") == word_tables("python.docx") == downloaded
    assert tab.download("PNG").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in tab.download("SVG").read_bytes()
    assert "Infection" in tab.download("HTML").read_text("utf-8")


def test_a_survey_analyst_gets_a_weighted_banner_and_keeps_the_choices(
    new_tab, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    tab = new_tab()
    tab.open(shutil.copy(EXAMPLES / "library.csv", tmp_path))
    tab.page.get_by_label("Codebook file").set_input_files(EXAMPLES / "library.toml")
    tab.settle()
    tab.unfold("Weights, strata and clusters")
    tab.pick("Survey weights", "wt")
    tab.pick("Strata", "branch")
    assert "“Keep only rows where: 'wt is not missing'”" in tab.text(".teaser")
    tab.unfold("Keep only some rows")
    tab.pick("Column", "wt")
    tab.page.get_by_label("Comparison").select_option("is not missing")
    tab.click("Add the filter")
    codebook = tab.download("Download these choices")

    again = new_tab()
    again.drop(tmp_path / "library.csv")
    again.drop(codebook)
    again.click("Ask a question")
    again.click("How do groups differ?")
    again.pick("Outcomes or questions", "Q1", "Q3")
    again.pick("Groups to compare", "Q5", "Q6")
    printed(
        *("compare", "library.csv", "Q1", "Q3", "--by", "Q5", "Q6", "--survey-weights", "wt"),
        *("--strata", "branch", "--codebook", codebook.name, "--where", "wt is not missing"),
        *("--output", "typed.xlsx"),
    )
    assert sheets(again.download("Excel")) == sheets("typed.xlsx")
    assert "Survey weights: wt" in again.text(".result .tags")
    assert again.violations() == []


def test_a_link_opens_its_pair_and_a_cell_is_said_in_percentages(new_tab):
    tab = new_tab()
    tab.click("Applications to Berkeley")
    assert "Gender × Dept" in tab.text(".teaser")
    tab.click("What stands out")
    assert tab.violations() == []
    # The strongest link is drawn last.
    tab.page.locator("polyline").last.dispatch_event("click")
    tab.settle()
    assert tab.text(".result h2") == "Gender × Dept"
    tab.click("All the links")
    tab.page.get_by_role("link", name="Admit × Dept").press("Enter")
    tab.settle()
    assert "Admit × Dept was picked from a search of 3 pairs" in tab.text(".result")
    tab.page.locator("td.clickable:visible").first.press("ArrowRight")
    # Of 1,755 who were admitted, 370 applied to B; of 2,771 who were not, 215.
    assert tab.text(".said").startswith("21% of Admit “Admitted” have Dept “B”, against 8%")
    assert tab.violations() == []


def test_what_is_bad_is_said_in_place_and_tabs_and_text_stay_apart(new_tab, tmp_path):
    quoted = ['"' + text.replace('"', '""') + '"' for text in MARKUP]
    rows = [f"{quoted[0]},b", *[f"{quoted[0]},x", f"{quoted[1]},x", f"{quoted[2]},y"] * 20]
    (tmp_path / "marked.csv").write_text("\n".join(rows))
    (tmp_path / "empty.csv").write_text("")
    tab, other = new_tab(), new_tab()
    tab.open(tmp_path / "marked.csv")
    other.click("A simulated drug trial")
    assert all(text in tab.text(".card") for text in MARKUP)
    tab.click("Ask a question")
    tab.click("Which values go together")
    tab.pick("Two or more columns", "<img", "b")
    shown = tab.text(".result table")
    assert all(text in shown for text in MARKUP)
    assert tab.page.locator("#made").count() == 0
    tab.page.bring_to_front()
    tab.click("Copy the table")
    assert "\n'=1+1\t" in tab.page.evaluate("navigator.clipboard.readText()")

    tab.unfold("More options")
    tab.type("Resamples", "many")
    assert tab.text("[role=alert]") == "“Resamples” takes a whole number, not 'many'."
    assert not tab.text(".result table")
    tab.type("Resamples", "")
    tab.open(tmp_path / "empty.csv")
    assert "'empty.csv' is empty" in tab.text("[role=alert]")
    with open(tmp_path / "large.csv", "wb") as large:
        large.truncate(200_000_001)
    tab.open(tmp_path / "large.csv")
    assert "localassoc app FILE" in tab.text("[role=alert]")
    assert tab.text(".result table") == shown

    tab.click("Open another file")
    tab.click("Applications to Berkeley")
    tab.click("Open another file")
    tab.click("marked.csv")
    tab.click("Ask a question")
    assert tab.text(".result table") == shown
    other.reload()
    assert other.text(".card h3") == "drug resistance prebiom postbiom"


def test_long_work_shows_its_progress_and_can_be_cancelled(new_tab):
    tab = new_tab()
    tab.click("The meals of")
    tab.click("Ask a question")
    tab.click("Which values go together")
    tab.unfold("More options")
    tab.page.get_by_label("Test", exact=True).select_option("permutation")
    tab.type("Resamples", "1e10")
    tab.pick("Two or more columns", "Starter")
    tab.page.keyboard.type("Main\n")
    tab.page.wait_for_selector("#ask .progress:has-text('permuting') progress[value]")
    tab.click("Cancel")
    assert "Cancelled" in tab.text(".progress")
    tab.type("Resamples", "99")
    assert tab.text(".result h2") == "Starter × Main"
