import bz2
import codecs
import csv
import gzip
import io
import lzma
import random
import subprocess
import sys
from collections import Counter
from itertools import compress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import localassoc as la
from localassoc._core.advice import spoken
from localassoc._data.files import File, decoding, delimited, records
from localassoc._data.opening import column_names

CLEAN = "Town,Improved,n\nOrléans,None,3\nOrléans,Some,4\nLyon,None,5\nLyon,Some,6\n"
ROWS = CLEAN.splitlines()


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(params=[1, 10**9], ids=["merged", "parsed"])
def small_blocks(monkeypatch, request):
    monkeypatch.setattr(delimited, "_MANY_BYTES", request.param)
    monkeypatch.setattr(decoding, "FIRST_BYTES", 256)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 300)


def each_row(form):
    return "".join(form(number, row) + "\n" for number, row in enumerate(ROWS))


def cells(table):
    return {
        tuple(axis[at] for axis, at in zip(table.levels, code, strict=True)): count
        for code, count in zip(table.codes.tolist(), table.values.tolist(), strict=True)
    }


SAME = {
    "clean": CLEAN,
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "mixed ends": CLEAN.replace("3\n", "3\r").replace("4\n", "4\r\n"),
    "no last end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "bar": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "title": "Trial results\n" + CLEAN,
    "title with a comma": "Trial results, 2024\n" + CLEAN,
    "title as wide as the table": "Trial, results, 2024\n\n" + CLEAN,
    "padded titles": "Trial results,,\nExported:,today,\n,,\n" + CLEAN,
    "comments": "# made by a script, version 2\n# do not edit\n" + CLEAN,
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n"),
    "empty rows": CLEAN.replace("4\n", '4\n,,\n , ,\n"","",""\n'),
    "empty columns": each_row(lambda _, row: "," + row.replace(",", ",,") + ",,"),
    "separator ends each case": each_row(lambda number, row: row + "," * bool(number)),
    "separator ends the header": each_row(lambda number, row: row + "," * (not number)),
    "spaces": each_row(lambda _, row: " " + row.replace(",", " ,\xa0") + " "),
    "spaces round quotes": each_row(lambda _, row: '"' + row.replace(",", '" , "') + '"'),
    "write.csv": each_row(lambda number, row: f'"{number or ""}",{row}'),
    "write.table": each_row(
        lambda number, row: (f'"{number}" ' if number else "") + row.replace(",", " ")
    ),
    "decomposed": CLEAN.replace("é", "e\u0301", 1),
    "decimal commas": CLEAN.replace(",", ";").replace("3", "3,0").replace("5", "5,00"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "gzipped utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_a_messy_file_gives_the_clean_table(save, form):
    path = save(SAME[form])
    for data in (path, la.read(path), la.read(path).select("*")):
        table = la.tabulate(data, weights="n")
        assert table.columns == ("Town", "Improved")
        assert table.levels == (("Lyon", "Orléans"), ("None", "Some"))
        assert table.counts.tolist() == [[5, 6], [3, 4]]
        assert table.n_dropped == 0


def test_what_was_skipped_is_noted(save):
    notes = la.tabulate(save('Title\n"",a,b\n1,x,y\n,,\n2,x,z\n')).notes
    assert len(notes) == 3
    for words, note in zip(["from row 2", "row names", "1 empty row"], notes, strict=True):
        assert words in note


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Orléans", "Besançon"]),
        ("cp1251", ["Москва и область", "Нижний Новгород", "Санкт-Петербург"]),
        ("cp932", ["東京都の病院", "大阪府のクリニック", "北海道です"]),
    ],
)
def test_a_code_page_is_guessed_aloud(save, encoding, labels):
    path = save(("a,b\n" + "".join(f"{label},x\n" for label in labels)).encode(encoding))
    with pytest.warns(la.LocalassocWarning, match=f"read as {encoding}.*encoding="):
        guessed = la.tabulate(path)
    assert set(guessed.levels["a"]) == set(labels)
    assert la.tabulate(File(path, encoding=encoding)) == guessed


def test_a_code_page_may_first_show_late(save, small_blocks):
    path = save(b"a,b\n" + b"x,y\n" * 500 + b"caf\xe9,y\n")
    with pytest.warns(la.LocalassocWarning, match="café"):
        assert cells(la.tabulate(path)) == {("x", "y"): 500, ("café", "y"): 1}


@pytest.mark.parametrize("position", [3, 250, 499])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (b"x,y\n", "has 2 fields where 3 are expected: 'x,y'"),
        (b"x,y,z,w\n", "has 4 fields where 3 are expected: 'x,y,z,w'"),
        (b"x,y\nx,y,z,w\n", "has 2 fields"),
        (b'x,"y,z"\n', "has 2 fields"),
        (b'x,"y,z\n', "opens a quote"),
        (b"caf\xe9,y,z\n", "is not utf-8"),
    ],
)
def test_a_bad_row_is_found_anywhere(save, small_blocks, position, row, message):
    rows = ["é,y,z\n".encode()] * 500
    rows[position] = row
    with pytest.raises(la.InputError, match=f"Row {position + 2} of .*{message}"):
        la.tabulate(save(b"a,b,c\n" + b"".join(rows)), ["a"])


def test_a_clean_file_is_read_once(save, small_blocks, monkeypatch):
    path = save("a,b,n\n" + '"x, y",NA,1.5\n\n' * 2000)
    lines, read = decoding._lines, []
    monkeypatch.setattr(decoding, "_lines", lambda s: (read.append(p) or p for p in lines(s)))
    assert la.tabulate(path, weights="n", missing="level").n == 3000
    assert 1 <= sum(map(len, read)) / path.stat().st_size < 1.02


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "Lyon,So", "Row 6 .*'Lyon,So'.*cut off"),
        (CLEAN + 'Lyon,Some,"7', "Row 6 .*cut off"),
        (CLEAN.encode() + "Orlé".encode()[:-1], "Row 6.*cut off"),
        (gzip.compress(CLEAN.encode() * 50, mtime=0)[:-20], "cut off|whole"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:12] + b"\xff" * 40, "damaged|whole"),
        (lzma.compress(CLEAN.encode())[:30] + b"\xff" * 40, "damaged|whole"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("a;b|c\nd;e|f\n", "equally well.*separator="),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("<html><table>", "HTML"),
    ],
)
def test_a_broken_file_is_refused(save, content, message):
    with pytest.raises(la.InputError, match=message):
        la.tabulate(save(content))


FIELD = st.text('ab,;"\n\t é', max_size=5)


@settings(
    derandomize=True,
    max_examples=80,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(FIELD, FIELD, FIELD), min_size=1, max_size=12),
    st.sampled_from(",;"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:.*differ only")
def test_it_reads_what_the_csv_module_writes(save, small_blocks, rows, mark, quoting, end, untidy):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=mark, quoting=quoting, lineterminator=end)
    writer.writerow("xyz")
    expected = Counter()
    for _ in range(12):
        writer.writerows(rows)
        expected.update(tuple(cell.strip() or None for cell in row) for row in rows)
        # A stray quote sends its block down the slow path.
        text.write(mark.join(['5"' if untidy else "5", "a", "b"]) + end)
        expected['5"' if untidy else "5", "a", "b"] += 1
    del expected[None, None, None]
    file = File(save(text.getvalue()), separator=mark, header_row=1)
    assert cells(la.tabulate(file, missing="level")) == expected


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("columns", ["a", "b", "ab", "ac", "db", "bcd", "abcd", "e", "ae", "af"])
def test_repeated_rows_are_counted_before_they_are_parsed(save, monkeypatch, quoting, columns):
    monkeypatch.setattr(delimited, "_MANY_BYTES", 1)
    monkeypatch.setattr(delimited.DelimitedSource, "head", lambda *_: None)
    parse, parsed = delimited.DelimitedSource._parse, []
    monkeypatch.setattr(
        delimited.DelimitedSource,
        "_parse",
        lambda self, text, rows, names: parsed.append(len(rows)) or parse(self, text, rows, names),
    )
    choices = {
        "a": ["x", "abcdefg", "abcdefgh", "abcdefgi"],
        "b": ["", "p,q", 'é".', "x"],
        "c": ["1", "2", "NA"],
        "d": ["1", "3"],
        "e": ["y" * 30, "y" * 29 + "z", "y" * 9],
        "f": ["far", "w" * 70],
    }
    pick = random.Random(0).choice
    rows = [{name: pick(values) for name, values in choices.items()} for _ in range(1500)]
    text = io.StringIO()
    writer = csv.DictWriter(text, choices, quoting=quoting)
    writer.writeheader()
    writer.writerows(rows)
    file, weights = File(save(text.getvalue()), na_values=[]), None if "d" in columns else "d"
    expected = Counter()
    for row in rows:
        expected[tuple(row[name] or None for name in columns)] += int(row.get(weights, 1))
    table = la.tabulate(file, list(columns), weights=weights, missing="level")
    assert cells(table) == expected
    assert sum(parsed) < len(rows) / 2
    assert la.tabulate(file.path, ["a", "c"], bins={"c": 2}).n_dropped == sum(
        row["c"] == "NA" for row in rows
    )


@pytest.mark.parametrize("separator", ",\t ")
def test_rows_are_merged_only_where_they_would_be_parsed_alike(separator):
    count_repeats = pytest.importorskip("localassoc._native").count_repeats
    draw, outcomes = random.Random(1), Counter()
    plain = ["a", "", "é", "a\0", "abcdefgh", "abcdefghi", '"a"', f'"{separator}"""', '""']
    odd = ['"', 'a"', ' "a"', '"a"b', '"a\nb"', "\r", "\n", " ", separator]
    for trial in range(3000):
        wanted = draw.choices([0, 1], k=draw.randint(1, 3))
        fields = plain * 6 + odd * (trial % 2)
        lines = (separator.join(draw.choices(fields, k=len(wanted))) for _ in range(trial % 9 + 1))
        text = "".join(line + draw.choice(["\n", "\r\n"]) for line in lines).encode()
        merged = count_repeats(text, ord(separator), wanted, 100)
        outcomes[merged is None] += 1
        if merged is None:
            continue
        assert records.regular_rows(text, separator, len(wanted)).empty is None
        rows = list(csv.reader(io.StringIO(text.decode(), newline=""), delimiter=separator))
        examples, places, counts = merged
        assert examples == b"".join(text.splitlines(True)[at] for at in places)
        found = Counter()
        for at, count in zip(places, counts, strict=True):
            found[tuple(compress(rows[at], wanted))] += count
        assert found == Counter(tuple(compress(row, wanted)) for row in rows)
    assert min(outcomes[True], outcomes[False]) > 500


def test_merged_rows_keep_their_numbers_and_need_no_compiled_code(save, small_blocks, monkeypatch):
    lines = ["a,b", *["x,1", "y,2"] * 400]
    lines[300], lines[500] = "", "z,oops"
    path = save("\n".join(lines) + "\n")
    with pytest.raises(la.InputError, match="row 501 of"):
        la.tabulate(path, "a", weights="b")
    table = la.tabulate(File(path, skip_rows=[150, 501]))
    assert cells(table) == {("x", "1"): 399, ("y", "2"): 398}
    assert "Skipped 1 empty row" in " ".join(table.notes)
    monkeypatch.setitem(sys.modules, "localassoc._native", None)
    assert cells(la.tabulate(File(path, skip_rows=[150, 501]))) == cells(table)


def test_a_quote_can_be_a_word_in_tab_separated_text(save):
    pairs = [("he", "said"), ('"', "yes"), ("yes", "sir"), ('"', "he"), ("sir", '"'), ('"', '"')]
    path = save("first\tsecond\n" + "".join("\t".join(pair) + "\n" for pair in pairs))
    assert cells(la.tabulate(path)) == dict.fromkeys(pairs, 1)


def test_a_block_may_start_like_compressed_data(save):
    assert cells(la.tabulate(save("a,b\nx^2,y\nx,z\n"))) == {("x^2", "y"): 1, ("x", "z"): 1}


def test_labels_are_not_guessed(save):
    table = la.tabulate(save("code,x\n007,None\n7,null\n10,nan\n2,TRUE\n"))
    assert table.levels == (("2", "007", "7", "10"), ("None", "TRUE", "nan", "null"))


def test_whole_numbers_merge_but_decimal_codes_do_not(save):
    table = la.tabulate(save("a\n1\n1.0\n2.0\n"))
    assert cells(table) == {("1",): 2, ("2.0",): 1}
    assert "one level" in table.notes[0]
    with pytest.warns(la.LocalassocWarning, match="'250' and '250.0'"):
        assert la.tabulate(save("icd\n250\n250.0\n250.1\n")).shape == (3,)


@pytest.mark.parametrize("other", ["YES", "ｙｅｓ", "yes."])
def test_lookalike_levels_are_never_split_in_silence(save, other):
    with pytest.warns(la.LocalassocWarning, match="differ only") as caught:
        table = la.tabulate(save(f"a,b\nyes,x\n{other},x\n"))
    assert table.shape == (2, 1)
    assert list(map(spoken, table.warnings)) == [str(caught[0].message)]


@pytest.mark.filterwarnings("ignore:Each row was counted as one case")
@pytest.mark.filterwarnings("ignore:.*looks like a code")
def test_na_is_missing_unless_kept(save):
    path = save("country,b,n\nNA,x,5\nFR,x,1\n,x,2\n?,x,1\n")
    for data in (path, la.read(path)):
        table = la.tabulate(data, weights="n")
        assert (table.levels[0], table.n_dropped) == (("?", "FR"), 7)
        assert "(5 cases)" in table.notes[0]
        assert "--keep-na" in table.notes[0]
    assert la.tabulate(la.read(path, na_values=[])).levels[0] == ("?", "FR", "NA")
    assert la.tabulate(la.read(path, na_values="?")).levels[0] == ("FR", "NA")
    assert la.read(path).collect()["country"].to_list() == [None, "FR", None, "?"]
    with pytest.raises(la.InputError, match=r"'country', row \d .*missing value \(2 cases"):
        la.tabulate(path, missing="error")


def test_headers(save):
    path = save("id,Score,score,x,x\n1,a,b,c,d\n2,a,b,c,d\n")
    assert column_names(path) == ("id", "Score", "score", "x (1)", "x (2)")
    assert la.tabulate(path, ["ID", "x (2)", 3]).levels[1:] == (("d",), ("c",))
    for name in ("x", "SCORE"):
        with pytest.raises(la.InputError, match="2 columns are called"):
            la.tabulate(path, [name])


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("a,,c\nx,p,1\nx,p,2\n", ("a", "column 2", "c")),
        ("a,b,,\nx,p,q,1\ny,r,s,2\nx,p,q,3\n", ("a", "b", "column 3", "column 4")),
        (",a\n0,x\n1,y\n", ("a",)),
        ("a,b\n\nu,v\nx,y\nu,y\nx,v\n", ("a", "b")),
        ("Weight, kg;Height, cm\n70,5;180,5\n60,5;170,5\n", None),
        ("word\nice cream\ntea\n", ("word",)),
        ('"a;b",c\n"d;e",f\n', ("a;b", "c")),
    ],
)
def test_a_header_is_not_taken_for_a_title(save, content, names):
    assert column_names(save(content)) == (names or ("Weight, kg", "Height, cm"))


def test_header_row(save):
    path = save("u,v\nx,y\nu,v\n")
    with pytest.warns(la.LocalassocWarning, match="header_row=0"):
        la.tabulate(path)
    assert cells(la.tabulate(File(path, header_row=0))) == {("u", "v"): 2, ("x", "y"): 1}
    assert la.tabulate(File(path, header_row=2)).columns == ("x", "y")
    with pytest.raises(la.InputError, match=r"Row 9 .* is empty"):
        la.read(path, header_row=9)


@pytest.mark.parametrize(
    ("mark", "weights", "decimal", "total"),
    [
        (";", ["1.234,5", "2"], None, 1236.5),
        (";", ["1 234", "1\u202f000,25"], None, 2234.25),
        (";", ["1'234.5", "1e1"], None, 1244.5),
        (";", ["1.234", "0.5"], None, 1.734),
        (";", ["1.234", "2"], ",", 1236),
        (";", ["1.234", *["0"] * 400, "0,5"], None, 1234.5),
        (",", ['"1,234"', '"1,000,000"'], None, 1_001_234),
        (",", ['"1,234"', "2"], ".", 1236),
        (",", ['"1,234"', "2"], ",", 3.234),
        (",", ["1.234", "2"], None, 3.234),
        ("\t", ["1.234", "2.000"], None, 3.234),
    ],
)
def test_numbers_as_people_write_them(save, small_blocks, mark, weights, decimal, total):
    path = save(f"a{mark}n\n" + "".join(f"x{mark}{weight}\n" for weight in weights))
    frame = la.read(path, decimal=decimal)
    for data in (frame, frame.select("*")) if decimal else (frame,):
        assert la.tabulate(data, weights="n").n == pytest.approx(total)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;n\nx;2\nx;1.234\n", "row 3 .*could be 1234 or 1.234.*decimal="),
        ('a,n\nx,2\nx,"1,234"\n', "row 3 .*could be 1234 or 1.234"),
        ("a\tn\nx\t2\nx\t1.234\n", "could be 1234"),
        ("a;n\nx;0,5\nx;1,5\nx;0.5\n", "row 4 .*'0.5'.*',' as its decimal mark"),
        ("a,n\nx,2\n\nx,-3\n", "row 4 .*'-3'.*not negative"),
        ("a,n\nx,2\nx,\n", "row 3 .*no weight"),
        ("a,n\nx,2\nx,NA\n", "row 3 .*no weight"),
        ("a,n\nx,2\nx,inf\n", "row 3 .*finite"),
    ],
)
def test_bad_weights(save, content, message):
    with pytest.raises(la.InputError, match=message):
        la.tabulate(save(content), weights="n")


def test_read_warns_of_a_point_that_a_derived_frame_would_trust(save):
    with pytest.warns(la.LocalassocWarning, match="decimals or thousands"):
        la.read(save("a;n\nx;1.200\nx;950\n"))


def test_text_in_a_binned_column(save, small_blocks):
    path = save("a,crp\n" + "x,1\nx,9\n" * 200 + "x,<5\n")
    with pytest.raises(la.InputError, match=r"'crp', row 402 .*'<5'"):
        la.tabulate(path, bins={"crp": 2})
    table = la.tabulate(File(path, na_values=["<5"]), bins={"crp": 2})
    assert (table.counts.tolist(), table.n_dropped) == ([[200, 200]], 1)
    assert table.notes == ("'<5' in 'crp' was read as missing (1 case).",)


@pytest.mark.parametrize(
    "days",
    [
        ("2024-02-01", "2024-12-25"),
        ("2024/2/1", "2024/12/25"),
        ("01.02.2024", "25.12.2024"),
        ("01/02/2024", "25/12/2024"),
        ("2/1/2024", "12/25/2024"),
        ("1 Feb 2024", "25 December 2024"),
        ("01feb2024", "25dec2024"),
        ("2024-02-01 09:30", "2024-12-25T09:30:00.5"),
        ("2024-02-01", "2024-02-02T23:30:00-02:00"),
    ],
)
def test_dates_in_a_binned_column(save, small_blocks, days):
    first = [days[0]] * (1 if ":" in days[1] else 100)
    path = save("a,day\n" + "".join(f"x,{day}\n" for day in [*first, days[1]]))
    table = la.tabulate(path, bins={"day": ["2024-01-31", "2024-02-03", "2024-12-31"]})
    assert table.counts.tolist() == [[len(first), 1]]


def test_ambiguous_dates_are_refused(save):
    with pytest.raises(la.InputError, match="day or the month"):
        la.tabulate(save("a,day\nx,01/02/2024\nx,03/04/2024\n"), bins={"day": 2})


def test_a_file_too_large_to_keep_is_binned_alike(save, small_blocks, monkeypatch):
    rows = "".join(f"{number % 3},{number * 37 % 101},{number % 4}\n" for number in range(300))
    path = save("a,x,n\n" + rows)
    options = {"weights": "n", "bins": {"x": "quantile:4"}}
    kept = la.tabulate(path, **options)
    monkeypatch.setattr("localassoc._data.engines.local._MOST_KEPT", 100)
    monkeypatch.setattr("localassoc._data.engines.local._MOST_PENDING", 20)
    assert la.tabulate(path, **options) == kept
    with pytest.raises(la.InputError, match=r"^Column 'x', row 302 .*'<5'"):
        la.tabulate(save("a,x,n\n" + rows + "0,<5,1\n"), **options)


def test_a_frame_from_read_can_be_filtered(save, small_blocks):
    import polars as pl

    frame = la.read(save("a;b\n" + "x;u\ny;v\n" * 300))
    assert cells(la.tabulate(frame.filter(pl.col("a") == "y"), ["b"])) == {("v",): 300}
    assert frame.head(3).collect().rows() == [("x", "u"), ("y", "v"), ("x", "u")]
    assert frame.select(pl.len()).collect().item() == 600
    with pytest.raises(la.InputError, match=r"^Row 602"):
        la.tabulate(la.read(save("a;b\n" + "x;u\n" * 600 + "x\n")).select("*"))


def test_several_files(save, tmp_path):
    save("a,b\nx,1\n", "one.csv")
    save("b;a\n2;y\n", "two.csv")
    assert cells(la.tabulate(tmp_path / "*.csv")) == {("x", "1"): 1, ("y", "2"): 1}
    with pytest.raises(la.InputError, match=r"row 2 of .*one\.csv"):
        la.tabulate(tmp_path, weights="a")
    save("c,d\n1,2\n", "three.csv")
    with pytest.raises(la.InputError, match=r"three\.csv' has 'c', 'd'"):
        la.tabulate(tmp_path)


@pytest.mark.filterwarnings("ignore:Each row was counted as one case")
def test_paths_and_options(save, tmp_path):
    path = save(CLEAN, "trial [1].csv")
    assert la.tabulate(File(path, separator="comma", na_values=[])).origin.read_options == {
        "separator": ",",
        "na_values": [],
    }
    with pytest.raises(la.InputError, match=r"Did you mean .*trial \[1\]\.csv"):
        la.read(tmp_path / "trail [1].csv")
    for options, message in [
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"separator": "::"}, "one character"),
        ({"decimal": ";"}, "decimal"),
        ({"sheet": "x"}, "does not apply"),
        ({"format": "cvs"}, "Unknown file format"),
    ]:
        with pytest.raises(la.InputError, match=message):
            la.read(path, **options)


def test_standard_input_can_be_read_twice_without_pandas_or_pyarrow():
    script = (
        "import sys; sys.modules['pandas'] = sys.modules['pyarrow'] = None\n"
        "import localassoc as la\n"
        "data = la.read('-')\n"
        "print(la.tabulate(data, weights='n').n, la.tabulate(data, bins={'n': 2}).n)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=gzip.compress(CLEAN.encode(), mtime=0),
        capture_output=True,
    )
    assert done.stdout.split() == [b"18", b"4"], done.stderr
