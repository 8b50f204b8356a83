import csv
import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from reference import DATA, HAUSER, analyse, of_counts

import localassoc as la

AWKWARD = ["=1+1", "@SUM(A1)", "-2+3", "http://example.invalid", "007", "-1", "+", 'é\r,"x']
VERSIONS = {"format_version", "localassoc_version"}
ARRAYS = ["count", "expected_count", "local", "pvalue", "pvalue_adjusted", "low", "high"]


def examples():
    """One result of each shape that the saved format has."""
    mixed = {"x": [0.5, 1, 7, 9, 3, None] * 5, "y": [True, False, None, True, True] * 6}
    admitted = analyse("admissions", ["Admit", "Gender"]).test(rng=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.LocalassocWarning)
        return {
            "plain": analyse("hair_eye"),
            "infinite": of_counts([[5, 0], [1, 5]], "pmi").test(rng=1).intervals(prior=np.eye(2)),
            "binned": la.associate(mixed, bins={"x": [-np.inf, 2, np.inf]}, missing="level"),
            "fractional": of_counts([[0.5, 1.25], [2, 3]], min_count=1),
            "grouped": analyse("restaurant").test("permutation", groups=[[0, 1]], rng=1),
            "zeros": of_counts(HAUSER, structural_zeros="diagonal").test().intervals("bootstrap"),
            "pooled": analyse("admissions", given="Dept").pooled(),
            "subgroups": admitted.subgroups(DATA / "admissions.csv", "Dept", alpha=0.05).test(),
        }


RESULTS = examples()


@pytest.mark.parametrize("result", RESULTS.values(), ids=RESULTS)
def test_json_restores_a_result_whole(result, tmp_path):
    path = tmp_path / "result.json"
    result.save(path)
    assert json.loads(path.read_text(), parse_constant=pytest.fail) == result.to_dict()
    loaded = la.load(path)
    assert loaded.to_dict() == result.to_dict()
    assert (str(loaded), loaded.table, loaded.notes) == (str(result), result.table, result.notes)
    assert loaded.table.bins == result.table.bins
    for name in ARRAYS:
        assert_array_equal(getattr(loaded, name), getattr(result, name), strict=True)
    if result.count.dtype.kind == "i":
        assert loaded.test(rng=2).to_dict() == result.test(rng=2).to_dict()


def holds(new, old):
    """Whether `new` has all that `old` has. Later releases may add keys."""
    if isinstance(old, dict):
        return all(holds(new[key], old[key]) for key in old.keys() - VERSIONS)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


SAVED = sorted(DATA.glob("saved-v*/*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_saved_results_load_whole(path, tmp_path, monkeypatch):
    # Away from the data, which a loaded result would add to the files that it protects.
    monkeypatch.chdir(tmp_path)
    saved, loaded = json.loads(path.read_text()), la.load(path)
    assert path.parent.name == f"saved-v{saved['format_version']}"
    assert holds(loaded.to_dict(), saved)
    assert saved["columns"][0] in str(loaded)
    assert set(loaded.notes) >= {*saved.get("notes", ()), *saved.get("warnings", ())}


def test_infinite_and_undefined_values_in_json():
    document = of_counts([[5, 0], [1, 5]], "pmi").to_dict()
    assert document["format_version"] == 1
    assert document["global"]["pvalue"] is None
    assert document["cells"][1] == {
        "levels": [0, 1],
        "count": 0,
        "expected_count": pytest.approx(25 / 11),
        "local": "-inf",
        "pvalue": None,
        "pvalue_adjusted": None,
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: json.dumps({**saved, "format_version": 3}), "newer .* Upgrade"),
        (lambda saved: json.dumps({**saved, "cells": saved["cells"][1:]}), "damaged"),
        (lambda saved: json.dumps({**saved, "kind": "screen"}), "damaged"),
        (lambda saved: json.dumps({**saved, "kind": "forecast"}), "does not know"),
        (lambda saved: json.dumps(saved)[:-20], "not whole JSON"),
        (lambda saved: "[1, 2]", "not a saved result"),
    ],
)
def test_load_refuses_what_it_cannot_restore(change, message, tmp_path):
    (tmp_path / "result.json").write_text(change(analyse("arthritis").to_dict()))
    with pytest.raises(la.InputError, match=message):
        la.load(tmp_path / "result.json")


@pytest.fixture
def awkward():
    return la.associate(la.Table.from_counts([[1, 2]] * 8, {"=A1": AWKWARD, "count": ["u", "v"]}))


def test_labels_stay_text_in_xlsx(awkward, tmp_path):
    awkward.save(tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    cells = book["Results"]["A"]
    assert [cell.value for cell in cells[1:-2:2]] == AWKWARD[:-1]
    assert all(cell.data_type == "s" and cell.hyperlink is None for cell in cells)
    assert book["Results"]["C3"].value == 2
    assert (book["Summary"]["A1"].data_type, book["Summary"]["A2"].value[:6]) == ("s", "N = 24")


def test_labels_stay_text_in_csv(awkward, tmp_path):
    with pytest.warns(la.LocalassocWarning, match="apostrophe"):
        awkward.save(tmp_path / "result.csv")
    with open(tmp_path / "result.csv", encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:3] == ["'=A1", "count", "cell_count"]
    assert [row[0] for row in rows[::2]] == [f"'{text}" for text in AWKWARD[:3]] + AWKWARD[3:]


def test_csv_keeps_full_precision(tmp_path):
    result = analyse("hair_eye").test(rng=1)
    result.save(tmp_path / "result.CSV")
    assert pl.read_csv(tmp_path / "result.CSV").equals(result.to_frame())


@pytest.mark.parametrize("name", ["old.csv", "old.xlsx", "old.json"])
def test_a_failed_write_leaves_the_old_file(name, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / name).write_text("earlier work")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(la.InputError, match="No space left"):
        analyse("arthritis").save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier work"]


def test_bad_targets_are_refused(tmp_path):
    (tmp_path / "data.csv").write_bytes((DATA / "arthritis.csv").read_bytes())
    result = la.associate(tmp_path / "data.csv", weights="count")
    for name, message in [("data.csv", "was analysed"), ("a.doc", ".xlsx"), ("no/a.csv", "folder")]:
        with pytest.raises(la.InputError, match=message):
            result.save(tmp_path / name)


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (dict, pl.DataFrame),
        (pd.DataFrame, pd.DataFrame),
        (pl.LazyFrame, pl.DataFrame),
        (pa.table, pa.Table),
    ],
)
def test_to_frame_answers_in_the_callers_library_and_keeps_their_names(make, kind):
    frame = la.associate(make({"count": [7, 7, 9], "local": ["a", "b", "b"]})).to_frame()
    assert isinstance(frame, kind)
    assert pl.DataFrame(frame).select("count", "local", "cell_count", "cell_local").rows() == [
        (7, "a", 1, 1),
        (7, "b", 1, -1),
        (9, "a", 0, -1),
        (9, "b", 1, 1),
    ]


@pytest.mark.parametrize("name", ["kept.csv", "kept.json"])
def test_a_read_only_file_is_not_replaced(name, tmp_path):
    (tmp_path / name).write_text("mine")
    (tmp_path / name).chmod(0o444)
    with pytest.raises(la.InputError, match="is read-only"):
        la.associate(la.datasets.hair_eye()).save(tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"
