"""A result knows every file that it came from, and is never saved over one."""

import gc
import os
import sys

import polars as pl
import pyreadstat
import pytest
from outputs import run
from polars.testing import assert_frame_equal

import localassoc as la
from localassoc._data.files import File

ROWS = pl.DataFrame({"a": list("xxxyyzxy") * 5, "b": list("uuvvvuuv") * 5, "c": list("pqrst") * 8})
AB = ["a", "b"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("data")
    for name in ("data/jan.csv", "data/feb.csv", "other.csv"):
        ROWS.write_csv(name)
    return tmp_path.resolve()


def assert_protects(result, *paths):
    for path in paths:
        with pytest.raises(la.InputError, match="is the data that was analysed"):
            result.save(path)
        assert_frame_equal(pl.read_csv(path), ROWS)


def jan():
    return la.read("data/jan.csv")


def feb():
    return la.read("data/feb.csv")


JANUARY = {
    "path": lambda: "data/jan.csv",
    "read": jan,
    "filter": lambda: jan().filter(pl.col("c") != "p"),
    "with_columns": lambda: jan().with_columns(a=pl.col("a") + "!"),
    "select": lambda: jan().select(AB),
    "head": lambda: jan().head(10),
    "group_by": lambda: jan().group_by("a", "b", "c").len(),
    "collect": lambda: jan().collect(),
    "filter and collect": lambda: jan().filter(pl.col("c") != "p").collect(),
    "scan_csv": lambda: pl.scan_csv("data/jan.csv").filter(pl.col("c") != "p"),
    "cut down": lambda: la.tabulate(la.tabulate("data/jan.csv", bins={}, pool_below=6), AB),
}
BOTH = {
    "folder": lambda: "data",
    "glob": lambda: "data/*.csv",
    "read folder": lambda: la.read("data").select(AB),
    "concat": lambda: pl.concat([jan(), feb()]),
    "join": lambda: jan().select("a", "c").join(feb().select("b", "c"), on="c"),
    "read and scan": lambda: pl.concat([pl.scan_csv("data/jan.csv"), feb()]),
    "sum": lambda: la.tabulate("data/jan.csv") + la.tabulate("data/feb.csv"),
}


@pytest.mark.parametrize("case", [*JANUARY, *BOTH])
def test_every_file_is_known_and_no_other(case, folder):
    result = la.associate({**JANUARY, **BOTH}[case](), AB)
    files = [folder / "data/jan.csv", *[folder / "data/feb.csv"] * (case in BOTH)]
    os.chdir("data")
    assert sorted(result.table.origin.files) == sorted(map(str, files))
    assert_protects(result, "jan.csv", *files)
    result.save("../other.csv")
    result.save("new.csv")


def test_unrelated_data_claims_no_file():
    frame = jan()
    la.tabulate(frame.collect())
    for data in (ROWS, ROWS.lazy(), ROWS.to_dict(), pl.scan_csv(ROWS.write_csv().encode())):
        assert la.tabulate(data).origin.files == ()


def test_links_and_other_spellings(folder, monkeypatch):
    os.symlink("data/jan.csv", "soft.csv")
    os.link("data/jan.csv", "hard.csv")
    monkeypatch.setenv("HOME", str(folder))
    result = la.associate("soft.csv", AB)
    assert_protects(result, "data/jan.csv", "soft.csv", "hard.csv", "~/data/../data/jan.csv")


def test_a_frame_reads_the_same_file_after_the_folder_changes():
    frames = [jan(), jan().select(AB), la.read("data")]
    os.chdir("data")
    assert [la.tabulate(frame, AB).n for frame in frames] == [40, 40, 80]


@pytest.mark.parametrize("writer", ["parquet", "ipc", "ipc_stream", "ndjson", "json", "excel"])
@pytest.mark.parametrize("options", [{}, {"na_values": ["p"]}])
def test_frames_derived_from_every_format(writer, options, folder):
    getattr(ROWS, f"write_{writer}")("d.xlsx")
    frame = la.read("d.xlsx", **options)
    assert_frame_equal(frame.select(AB).collect(), ROWS.select(AB))
    for derived, n in [(frame.filter(pl.col("a") != "z"), 35), (frame.head(9), 9)]:
        table = la.tabulate(derived, AB)
        assert (table.n, table.origin.files) == (n, (str(folder / "d.xlsx"),))


def test_scan_parquet(folder):
    ROWS.write_parquet("d.parquet")
    assert la.tabulate(pl.scan_parquet("*.parquet")).origin.files == (str(folder / "d.parquet"),)


def test_a_sas_catalog_is_one_of_the_files(folder):
    pyreadstat.write_xport(ROWS, "data/d.xpt")
    (folder / "data/formats.sas7bcat").touch()
    names = ("data/d.xpt", "data/formats.sas7bcat")
    assert File("data/d.xpt").files == tuple(str(folder / name) for name in names)
    assert File("data/jan.csv").files == (str(folder / "data/jan.csv"),)


def test_other_kinds_of_result():
    screen = la.screen("data", max_levels=2, rng=0)
    assert screen.detail(0).table.origin.file is None
    subgroups = la.associate("data/jan.csv", AB).subgroups("data/feb.csv", "c")
    kernel = la.associate_kernel(la.read("data").with_row_index("x"), ["x", "a"])
    for result in (screen, screen.detail(0), subgroups, kernel):
        assert_protects(result, "data/jan.csv", "data/feb.csv")


def test_a_table_cut_down_after_dropping_cases():
    table = la.tabulate(la.tabulate(la.read("data/jan.csv", na_values=["p"])), AB)
    assert table.origin.file is None
    assert_protects(la.associate(table), "data/jan.csv")


def test_a_loaded_result_protects_the_file_that_it_names():
    la.associate("data/jan.csv", AB).save("saved.json")
    assert_protects(la.load("saved.json"), "data/jan.csv")


@pytest.mark.parametrize("data", ["data", "data/*.csv", "-"])
def test_the_command_line_refuses_before_the_work(data, monkeypatch):
    with open("data/jan.csv") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        code, out, err = run("analyze", data, *AB, "--output", "data/jan.csv")
    assert (code, out) == (2, "")
    assert "is the data that was analysed" in err
    assert_frame_equal(pl.read_csv("data/jan.csv"), ROWS)


@pytest.mark.parametrize("writer", ["csv", "parquet"])
def test_standard_input_outlives_the_frame_that_read_it(writer, monkeypatch):
    getattr(ROWS, f"write_{writer}")("piped.csv")
    with open("piped.csv") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert (File("-").files, redirected.tell()) == (("-",), 0)
        frame = la.read("-").select(AB)
        gc.collect()
        result = la.associate(frame)
        # Polars scans a temporary copy of a piped Parquet file, which is then listed too.
        assert (result.n, result.table.origin.files[-1]) == (40, "-")
        with pytest.raises(la.InputError, match="is the data"):
            result.save("piped.csv")
        result.save("other.csv")


def test_a_loaded_result_knows_its_files_without_naming_them(folder):
    table = la.tabulate("data", AB)
    la.associate(table + table).intervals(prior=la.tabulate("other.csv", AB)).save("result.json")
    assert "jan" not in (folder / "result.json").read_text()
    os.chdir("data")
    assert_protects(la.load("../result.json"), "jan.csv", "feb.csv", "../other.csv")


def test_two_outputs_cannot_share_a_path():
    flags = ["--by", "c", "--output", "o.csv", "--labels", "./o.csv"]
    code, _, err = run("subgroups", "other.csv", *AB, *flags)
    assert (code, os.path.exists("o.csv")) == (2, False)
    assert "--output and --labels would both write" in err
