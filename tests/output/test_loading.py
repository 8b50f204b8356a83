"""Every kind of result loads, and a damaged one is refused at once."""

import contextlib
import copy
import json
import pickle
import random
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from outputs import one_line, report_of
from reference import DATA

import localassoc as la

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

STRANGE = [None, "x", "", -1, 0, 0.5, 7, 1e308, 10**400, True, [], {}, [[]], ["x"], {"x": 1}, "inf"]


def others():
    trial, salt = la.datasets.trial(), la.datasets.simulate_salt(150, rng=1)
    return {
        "screen": lambda: la.screen(trial, rng=1),
        "triples": lambda: la.screen(trial, order=3, target="drug", missing="level", rng=1),
        "risks": lambda: la.compare(trial, "drug", ["resistance", "prebiom"], event="drug", rng=1),
        "adjusted": lambda: la.compare(trial, ["drug", "prebiom"], "postbiom", given="resistance"),
        "patterns": lambda: la.discover(salt, "sensitive=yes", n_resamples=99, rng=1),
        "kernel": lambda: la.associate_kernel(salt, salt.columns[:2]).test(n_resamples=99, rng=1),
        "categorical": lambda: la.associate_kernel(trial, ["drug", "postbiom"], measure="npmi"),
    }


def reloaded(document, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(document))
    return la.load(tmp_path / "result.json")


@pytest.mark.parametrize("name", others())
def test_the_other_kinds_are_restored_whole(name, tmp_path):
    result = others()[name]()
    loaded = reloaded(result.to_dict(), tmp_path)
    assert (type(loaded), str(loaded)) == (type(result), str(result))
    assert loaded.to_dict() == result.to_dict()
    assert loaded.to_frame().equals(result.to_frame())
    if isinstance(result, la.Screen):
        assert loaded.detail(1).to_dict() == result.detail(1).to_dict()
    elif isinstance(result, la.KernelAssociation):
        again = {"n_resamples": 19, "rng": 3}
        assert loaded.test(**again).to_dict() == result.test(**again).to_dict()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("saved-v1/screen_*.json")), ids=lambda path: path.stem
)
def test_a_released_screen_prints_its_figures_and_says_what_it_lacks(path):
    loaded = la.load(path)
    rows = [line.split() for line in path.with_suffix(".txt").read_text("utf-8").splitlines()]
    shown = one_line(loaded)
    assert {" ".join(row[:3]) in shown for row in rows if "×" in row} == {True}
    saved = json.loads(path.read_text())["combinations"]
    assert loaded.to_frame()["pvalue"].to_list() == [one["pvalue"] for one in saved]
    with pytest.raises(la.InputError, match="without its tables"):
        loaded.detail()


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("saved-v1/kernel_*.json")), ids=lambda path: path.stem
)
def test_a_released_kernel_has_its_figures_and_says_what_it_lacks(path):
    loaded, saved = la.load(path), json.loads(path.read_text())
    assert_array_equal(loaded.local, np.array(saved["local"], dtype=float))
    printed = path.with_suffix(".txt").read_text("utf-8").split("\n\n")
    assert {
        part in str(loaded) for part in printed if re.match(r".*kernel est|Significant", part)
    } == {True}
    assert "approximate" in str(loaded)
    with pytest.raises(la.InputError, match="without its counts"):
        loaded.test()


def test_the_margins_of_a_kernel_saved_without_them_are_estimated_closely(tmp_path):
    salt = la.datasets.simulate_salt(2000, rng=1)
    saved = la.associate_kernel(salt, salt.columns[:2]).to_dict()
    old = {k: v for k, v in saved.items() if k not in ("request", "cells", "axes", "has_counts")}
    cells = reloaded(old, tmp_path).to_dict()["cells"]
    for axis in (0, 1):
        true, estimated = (np.sum(c, axis=axis).cumsum() / 2000 for c in (saved["cells"], cells))
        assert_allclose(estimated, true, atol=0.03)


@pytest.mark.parametrize("name", ["pooled", "subgroups", "screen_pairs", "kernel_date"])
def test_a_released_result_can_be_drawn_and_written_as_a_page(name, tmp_path):
    la.load(DATA / "saved-v1" / f"{name}.json").save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<h2>Methods</h2>", "Repeat the analysis", "image/svg"))


def places(node, path=()):
    """The path of every field, with only the first and the last item of each list."""
    yield path
    if isinstance(node, dict | list) and node:
        for key in node if isinstance(node, dict) else {0, len(node) - 1}:
            yield from places(node[key], (*path, key))


def edits(document):
    for path in list(places(document))[1:]:
        for value in [KeyError, *STRANGE]:
            yield path, value


def edited(node, path, value):
    """A copy with this value at the path, or for `KeyError` with nothing there."""
    node, key = copy.copy(node), path[0]
    if len(path) > 1:
        node[key] = edited(node[key], path[1:], value)
    elif value is KeyError:
        del node[key]
    else:
        node[key] = value
    return node


def use(result, tmp_path):
    """All that can be done with a result may be refused, but must not crash."""
    str(result), result._repr_html_(), result.to_frame()
    result.save(tmp_path / "again.json")
    assert la.load(tmp_path / "again.json").to_dict() == result.to_dict()
    steps = {
        la.Association: [
            lambda: result.test(n_resamples=19, rng=1),
            lambda: result.intervals(n_resamples=100, rng=1),
            lambda: result.pooled(),
        ],
        la.Comparison: [lambda: result],
        la.Patterns: [lambda: result],
        la.Screen: [lambda: result.detail().test(n_resamples=19, rng=1)],
        la.KernelAssociation: [lambda: result.test(n_resamples=19, rng=1)],
    }
    for step in steps[type(result)]:
        with contextlib.suppress(la.InputError):
            report_of(step())


@pytest.mark.parametrize(
    "name", ["infinite", "pooled", "subgroups", "zeros", "screen_bins", "kernel_codes", *others()]
)
def test_an_edited_result_is_refused_on_loading_or_works(name, tmp_path):
    if name in others():
        document = others()[name]().to_dict()
    else:
        document = json.loads((DATA / "saved-v1" / f"{name}.json").read_text())
    refused = 0
    for path, value in random.Random(1).sample(list(edits(document)), 40):
        try:
            result = reloaded(edited(document, path, value), tmp_path)
        except la.InputError:
            refused += 1
        else:
            use(result, tmp_path)
    assert refused > 10


@pytest.mark.parametrize("depth", [100, 900, 100_000])
def test_deep_nesting_is_refused(depth, tmp_path):
    text = (DATA / "saved-v1" / "subgroups.json").read_text()
    nested = f'"first": {{"x": {"[" * depth}{"]" * depth}, '
    (tmp_path / "deep.json").write_text(text.replace('"first": {', nested))
    with pytest.raises(la.InputError, match="not a saved result"):
        la.load(tmp_path / "deep.json")
