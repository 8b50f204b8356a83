"""Files as survey tools, spreadsheets and terminals write them. All are made up."""

import pytest
import xlsxwriter

import localassoc as la
from localassoc._cli.app import main
from localassoc._input.files import File, decoding

PAIRS = [("Tea", "Yes"), ("Tea", "No"), ("Coffee", "Yes"), ("Coffee", "No")] * 5
CASES = "".join(f"{drink},{cycles}\n" for drink, cycles in PAIRS)
EVEN = [[5, 5], [5, 5]]


@pytest.fixture
def save(tmp_path):
    def save(content, merges=()):
        if isinstance(content, str):
            (tmp_path / "d.csv").write_text(content, encoding="utf-8")
            return tmp_path / "d.csv"
        with xlsxwriter.Workbook(tmp_path / "d.xlsx") as book:
            sheet = book.add_worksheet()
            for cells in merges:
                sheet.merge_range(cells, "")
            for at, row in enumerate(content):
                sheet.write_row(at, 0, row)
        return tmp_path / "d.xlsx"

    return save


@pytest.mark.parametrize("sheet", [False, True])
def test_skip_rows_counts_as_a_spreadsheet_does(save, sheet):
    text = "x,y\na,b\nunit,unit\n\n" + CASES + "one,too,many\n"
    path = save([line.split(",") for line in text.splitlines()] if sheet else text)
    table = la.tabulate(la.read(path, skip_rows=[25, 1, 3]))
    assert (table.columns, table.counts.tolist()) == (("a", "b"), EVEN)
    assert "3 rows" in table.notes[0]
    assert table.origin.read_options == {"skip_rows": [1, 3, 25]}
    with pytest.warns(la.LocalassocWarning, match="names 26, but .* ends at row 25"):
        la.tabulate(File(path, skip_rows=[1, 3, 25, 26]))


def test_skip_rows_in_any_block(save, monkeypatch):
    monkeypatch.setattr(decoding, "FIRST_BYTES", 256)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 300)
    path = save("id,a\n" + "".join(f'{row},"x\ny"\n' for row in range(2, 900)))
    skipped = {2, 3, 40, *range(300, 420), 899}
    kept = la.read(path, skip_rows=skipped).collect()["id"].cast(int)
    assert kept.to_list() == sorted(set(range(2, 900)) - skipped)


def test_skip_rows_on_the_command_line(save, capsys):
    path = save("a,b\n" + CASES * 2)
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", str(path), "--skip-rows", "2,3", "--skip-rows", "4-21"])
    assert "20 rows of" in capsys.readouterr().out
    for rows in (2, [0], ["x"]):
        with pytest.raises(la.InputError, match="skip_rows"):
            la.read(path, skip_rows=rows)
