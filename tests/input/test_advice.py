"""Each option that a message about a file proposes is followed, and must give the right table."""

import ast
import csv
import re
import shlex
import warnings

import polars as pl
import pyreadstat
import pytest
from outputs import run
from reference import DATA

import localassoc as la
from localassoc._core.advice import speaking_in_flags
from localassoc._data.files import File

R = DATA / "r"
PAIRS = [("Tea", "Yes"), ("Tea", "No"), ("Coffee", "Yes"), ("Coffee", "No")] * 5
EVEN = [[5, 5], [5, 5]]
HEADER = "shop,a,b,sold,share\n"
ROWS = [f"Shop {at},{a},{b},{100 + at},{at}%\n" for at, (a, b) in enumerate(PAIRS)]
CASES = "".join(ROWS)
KEYWORD = re.compile(r"`read\(\.\.\., (\w+)=([^.][^`]*)\)`")
FLAG = re.compile(r"`(--[a-z-]+ [^`]+|--crosstab)`")


def complaints(path, columns=None, **options):
    """The error, or else the warnings, of counting a file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            la.tabulate(File(path, **options), columns)
        except la.InputError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


@pytest.fixture
def follow():
    """Follows a proposal as a keyword and as a flag, and returns the table that both give."""

    def follow(path, columns=None, choice=0, flags=(), **options):
        message, *others = complaints(path, columns, **options)
        keyword, value = KEYWORD.findall(message)[choice]
        with speaking_in_flags():
            typed = shlex.split(FLAG.findall(complaints(path, columns, **options)[0])[choice])
        assert not any(f"{keyword}=" in other for other in others)
        options[keyword] = ast.literal_eval(value)
        table = la.tabulate(File(path, **options), columns)
        code, out, err = run("analyze", path, *(columns or ()), *flags, *typed)
        assert (code, err) == (0, "")
        assert f"N = {table.n:,.0f} " in out
        return table

    return follow


def in_blocks(before, after=lambda block: ""):
    blocks = [ROWS[at : at + 5] for at in range(0, 20, 5)]
    return "".join(before + "".join(block) + after(block) for block in blocks)


def sold(rows):
    return sum(int(row.split(",")[3]) for row in rows)


UNTIDY = {
    "wordings": HEADER + "Which shop?,Drink?,Cycle?,How many?,What part?\n" + CASES,
    "recurring names": in_blocks(HEADER),
    "recurring second header": HEADER + in_blocks("shop,1,2,units,of all\n"),
    "total of another name": HEADER + CASES + f"Kopā,,,{sold(ROWS)},9%\n",
    "total of no name": HEADER + CASES + f",,,{sold(ROWS)},9%\n",
    "wrong total": HEADER + CASES + "All shops,Tea,Yes,2000,9%\n",
    "total first": HEADER + f"England,Tea,Yes,{sold(ROWS)},9%\n" + CASES,
    "total and average": HEADER + CASES + f"Total,,,{sold(ROWS)},\nAverage,,,109.5,\n",
    "subtotals": HEADER + in_blocks("", lambda block: f"Subtotal,,,{sold(block)},\n"),
    "remarks": HEADER + CASES + "Checked,,,,\n,by Kim,,,\n,,,in May,\n",
}


@pytest.mark.parametrize("sheet", [False, True])
@pytest.mark.parametrize("kind", UNTIDY)
def test_doubtful_rows(export, follow, kind, sheet):
    text = UNTIDY[kind]
    path = export([line.split(",") for line in text.splitlines()] if sheet else text)
    table = follow(path, ["a", "b"])
    assert (table.counts.tolist(), table.n_dropped) == (EVEN, 0)


def test_headings_are_found_all_through_a_long_file(export, follow):
    path = export(HEADER + ("Where,What,Whether,Units,Part\n" + CASES * 30) * 3)
    assert follow(path, ["a", "b"]).counts.tolist() == [[450, 450], [450, 450]]


def test_a_header_under_a_note_as_wide_as_the_table(export, follow):
    path = export("Printed,on,Friday,page,one\n" + HEADER + CASES)
    assert follow(path, choice=1).columns == tuple(HEADER.strip().split(","))


@pytest.mark.parametrize("row", ["Tea\n", "Tea,Yes,1,2,3,4\n"])
def test_ragged_rows_one_after_another(export, follow, row):
    path = export(HEADER + CASES + row + CASES + row + CASES)
    assert "skip_rows=[22]" in complaints(path, ["a", "b"])[0]
    assert follow(path, ["a", "b"], skip_rows=[22]).n == 60


def test_no_rows_are_proposed_for_one_file_of_several(tmp_path):
    (tmp_path / "1.csv").write_text(UNTIDY["wordings"])
    (tmp_path / "2.csv").write_text(HEADER + CASES)
    (message,) = complaints(tmp_path, ["a", "b"])
    assert message.endswith("remove them from the file.")


@pytest.mark.parametrize("sign", "~^:")
def test_an_unusual_separator(export, follow, sign):
    path = export((HEADER + CASES).replace(",", sign))
    assert follow(path, ["a", "b"]).counts.tolist() == EVEN


def test_either_of_two_separators(export, follow):
    path = export("a;b|c\nd;e|f\ng;h|i\n")
    assert [follow(path, choice=at).columns for at in (0, 1)] == [("a", "b|c"), ("a;b", "c")]


def test_a_guessed_code_page(tmp_path, follow):
    (tmp_path / "d.csv").write_bytes("a,b\nZürich,x\nGenève,y\n".encode("cp1252"))
    assert follow(tmp_path / "d.csv").levels["a"] == ("Genève", "Zürich")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_no_encoding_is_proposed_against_a_byte_order_mark(tmp_path, encoding):
    (tmp_path / "d.csv").write_bytes("a,b\nx,é".encode(encoding)[:-1])
    assert "encoding=" not in complaints(tmp_path / "d.csv")[0]


def test_the_encoding_of_a_statistical_file(tmp_path, follow):
    path = tmp_path / "d.xpt"
    pyreadstat.write_xport(pl.DataFrame({"a": ["K?ln", "Bonn"], "b": ["x", "y"]}), path)
    path.write_bytes(path.read_bytes().replace(b"K?ln", "Köln".encode("cp1252")))
    assert follow(path).levels["a"] == ("Bonn", "Köln")
    path.write_bytes(path.read_bytes()[:300])
    assert "encoding=" not in complaints(path)[0]


def test_r_files(follow):
    assert follow(R / "windows.rds").levels["town"] == ("Bonn", "Köln")
    assert follow(R / "several.RData", ["arm", "pain"]).n == 4
    grid = follow(R / "several.RData", flags=["--sheet", "grid"], sheet="grid")
    assert grid.counts.tolist() == [[8, 12, 16], [10, 14, 18]]


def test_a_cross_table(export, follow):
    assert follow(export("arm,well,ill\nA,30,10\nB,20,25\n")).counts.tolist() == [
        [30, 10],
        [20, 25],
    ]


@pytest.mark.parametrize(
    ("text", "choice", "counts"),
    [
        ("0,1,2\n1,30,10\n2,20,25\n", 0, [[30, 10], [20, 25]]),
        ("30,10\n20,25\n", 1, [[30, 10], [20, 25]]),
        ("arm,well,ill\nA,30,10\nodd,1,2,3\nB,20,25\n", 0, [[30, 10], [20, 25]]),
        (
            ",well,ill\nSex,,\nF,30,10\nM,20,25\nAge,,\nold,9,15\nyoung,41,20\n",
            0,
            [[30, 10], [20, 25]],
        ),
    ],
    ids=range(4),
)
def test_faults_of_a_cross_table(export, follow, text, choice, counts):
    table = follow(export(text), choice=choice, flags=["--crosstab"], crosstab=True)
    assert table.counts.tolist()[-2:] == counts
    assert table.n == 85


def test_options_to_leave_out(export):
    path = export(HEADER + CASES)
    assert "Leave it out" in complaints(path, ["a", "b"], sheet="Data")[0]
    assert la.tabulate(path, ["a", "b"]).counts.tolist() == EVEN
    path = export("a,b\nx,u\ny,v\n")
    assert complaints(path, crosstab=True)[0].endswith("leave out `read(..., crosstab=...)`.")
    assert la.tabulate(path).n == 2


def test_a_point_that_could_be_either(export):
    path = export("a;n\nx;1.200\ny;2.400\n")
    with pytest.warns(la.LocalassocWarning, match='decimal="." or decimal=","'):
        la.read(path)
    totals = [la.tabulate(la.read(path, decimal=mark), weights="n").n for mark in ".,"]
    assert totals == pytest.approx([3.6, 3600])


CERTAIN = {
    "old Qualtrics": "V1,a,b,V2,\nResponseID,Drink?,Cycle?,,\n"
    + "".join(f"R_{at},{a},{b},,\n" for at, (a, b) in enumerate(PAIRS)),
    "total beside a percentage": HEADER + CASES + f"Grand Total,,,{sold(ROWS)},52%\n",
    "total with thousands": HEADER + CASES + f'Summe,,,"${sold(ROWS):,}",\n',
    "notes": "Shops,,,,\nPrinted,on,Friday,,late\nNot,,,,final\n" + HEADER + CASES,
    "note under a title": "Shops,,,,\nPrinted,on,Friday,,late\n" + HEADER + CASES,
}


@pytest.mark.parametrize("sheet", [False, True])
@pytest.mark.parametrize("kind", CERTAIN)
def test_what_is_certain_needs_no_advice(export, kind, sheet):
    text = CERTAIN[kind]
    path = export(list(csv.reader(text.splitlines())) if sheet else text)
    table = la.tabulate(path, ["a", "b"])
    assert (table.counts.tolist(), table.n_dropped) == (EVEN, 0)
