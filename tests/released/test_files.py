"""The results that commit ebd6bcf saved, and the codebooks that it read, are still read."""

import json

import pytest
from outputs import run
from reference import DATA, ROOT
from released.interface import BIRTHS, CODEBOOK, frames, key_paths, pinned

import localassoc as la

# Advice about the data may come and go.
pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

RELEASED = {name: fact for release in pinned().values() for name, fact in release.items()}
SAVED = sorted(DATA.glob("saved-v*/ebd6bcf_*.json"))
CLASSES = {
    "association": la.Association,
    "comparison": la.Comparison,
    "cooccurrence": la.Association,
    "kernel": la.KernelAssociation,
    "patterns": la.Patterns,
    "screen": la.Screen,
}


def test_there_is_a_saved_result_of_every_kind_and_format():
    documents = [json.loads(path.read_text(encoding="utf-8")) for path in SAVED]
    assert {(one["format_version"], one["kind"]) for one in documents} == {
        *((1, kind) for kind in CLASSES),
        *((2, kind) for kind in ("association", "comparison", "screen")),
    }


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_result_loads_with_its_keys_and_columns(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved, loaded = json.loads(path.read_text(encoding="utf-8")), la.load(path)
    assert isinstance(loaded, CLASSES[saved["kind"]])
    assert set(key_paths("", saved)) <= set(key_paths("", loaded.to_dict()))
    for fact, frame in frames(path.stem.removeprefix("ebd6bcf_").replace("_", " "), loaded):
        assert len(frame)
        assert [column for column in frame.columns if column in RELEASED[fact]] == RELEASED[fact]
    assert saved["columns"][0] in str(loaded)
    loaded.save("again.json")
    assert la.load("again.json").to_frame().equals(loaded.to_frame())


@pytest.mark.parametrize(
    ("column", "levels", "dropped"),
    [
        ("race", ("Other", "Black", "White"), 0),
        ("ftv", ("4", "3", "2", "1", "0", "5"), 1),
        ("ptl", ("0", "1"), 18),
        ("lwt", ("<110", "110 to <130", "≥130"), 0),
        ("age", ("[10,20]", "(20,50]"), 0),
    ],
)
def test_a_codebook_gives_labels_levels_missing_codes_and_bins(column, levels, dropped):
    table = la.tabulate(ROOT / BIRTHS, ["low", column], codebook=ROOT / CODEBOOK)
    assert (table.levels["low"], table.levels[column]) == (("No", "Yes"), levels)
    assert table.n_dropped == dropped


def test_a_codebook_gives_titles_and_tick_boxes():
    line = ["compare", ROOT / BIRTHS, "Risks", "lwt", "--by", "low", "--codebook", ROOT / CODEBOOK]
    code, out, err = run(*line)
    assert code == 0, err
    for words in ("Low birth weight", "Mother's weight (lb)", "Risks", "smoke"):
        assert words in out
