"""What users pass to `associate_kernel`, and what they get back."""

import json
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from outputs import printed, run

import localassoc as la

RNG = np.random.default_rng(0)
X = RNG.normal(size=600)
DATA = {"count": X, "y": X + RNG.normal(size=600), "g": np.where(X > 0, "<i>$a$", "b\x1b[2J")}


@pytest.fixture(scope="module")
def tested():
    return la.associate_kernel(DATA, ["count", "g"]).test(rng=1, n_resamples=99)


def test_results_are_frozen_and_testing_makes_a_copy():
    result = la.associate_kernel(DATA, ["count", "y"])
    assert result.test(n_resamples=19).global_pvalue == 0.05
    assert result.global_pvalue is None
    assert result.pvalue_adjusted is None
    with pytest.raises(FrozenInstanceError):
        result.local = 0
    with pytest.raises(ValueError, match="read-only"):
        result.local[0, 0] = 0


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, pa.table])
def test_frames_come_back_in_the_same_library(make):
    days = np.datetime64("2020-01-01") + np.arange(600)
    frame = make({"count": X, "day": days})
    result = la.associate_kernel(frame)
    assert result.grid[1].dtype.kind == "M"
    assert type(result.to_frame()) is type(frame)
    rows = pl.DataFrame(pa.table(result.to_frame()))
    assert rows.columns == ["count", "day", "cell_count", "expected_count", "local", "mask"]
    assert rows["day"].dtype.is_temporal()
    np.testing.assert_array_equal(rows["local"].to_numpy().reshape(result.mask.shape), result.local)


def test_labels_stay_text(tested):
    assert "\x1b" not in str(tested)
    assert "<i>" not in tested._repr_html_()
    assert "&lt;i&gt;$a$" in tested._repr_html_()


def test_a_region_has_its_level_and_sign(tested):
    regions = tested.to_dict()["regions"]
    sides = {(r["peak"][1], r["sign"], r["peak"][0] > 0) for r in regions}
    assert {("<i>$a$", "positive", True), ("<i>$a$", "negative", False)} <= sides


def test_saved_files(tested, tmp_path):
    for ending in ("json", "csv", "xlsx", "html"):
        tested.save(tmp_path / f"result.{ending}")
    saved = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    assert saved == tested.to_dict()
    assert saved["test"]["seed"] == 1
    np.testing.assert_array_equal(np.array(saved["local"], dtype=float), tested.local)
    for frame in (pl.read_csv(tmp_path / "result.csv"), pl.read_excel(tmp_path / "result.xlsx")):
        assert frame["cell_count"].to_numpy() == pytest.approx(tested.count.ravel())
    page = (tmp_path / "result.html").read_text(encoding="utf-8")
    assert "<i>" not in page
    assert "Mutual information" in page


def test_codes_can_be_declared_categorical():
    data = {"x": X, "site": np.arange(600) % 4}
    assert la.associate_kernel(data).bandwidth[1] is not None
    for name in ("x", "x*"):
        result = la.associate_kernel(data, categorical="site", bandwidth={name: 1})
        assert result.bandwidth == (1, None)


def test_a_surface_that_is_all_masked_warns():
    with pytest.warns(la.LocalassocWarning, match="whole surface is masked"):
        result = la.associate_kernel({"x": X[:12], "y": X[12:24]})
    assert "No region" in str(result.test(n_resamples=19))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {}, "two columns, not 3"),
        ({"x": X > 0, "g": DATA["g"]}, {}, "Neither 'x' nor 'g' is continuous"),
        ({"x": X, "y": np.ones(600)}, {}, "'y' has one value"),
        ({"x": X, "y": np.full(600, np.nan)}, {}, "there are 0"),
        ({"x": X, "y": [*map(str, X[1:]), "n/a"]}, {}, "holds 'n/a'"),
        ({"x": X, "y": [f"id{i}" for i in range(600)]}, {}, "'id0'"),
        ({"x": X, "y": X}, {"categorical": "y"}, "600 levels"),
        ({"x": X, "y": X}, {"measure": "z"}, "'pmi', 'npmi'"),
        ({"x": X, "y": X}, {"bandwidth": 10}, "own units"),
        ({"x": X, "y": X}, {"bandwidth": "wide"}, "not 'wide'"),
        ({"x": X, "y": X}, {"bandwidth": {"z": 1}}, "Unknown column in bandwidth"),
        ({"x": X, "y": X}, {"min_count": -1}, "min_count"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(la.InputError, match=message):
        la.associate_kernel(data, **options)


def test_fractional_weights_are_estimated_but_not_tested():
    result = la.associate_kernel({"x": X, "y": -X, "w": np.full(600, 0.75)}, weights="w")
    assert result.n == 450
    with pytest.raises(la.InputError, match="not whole numbers"):
        result.test()


def test_the_command_gives_what_the_library_gives(tmp_path):
    path = tmp_path / "data.csv"
    pl.DataFrame(DATA).write_csv(path)

    command = ("kernel", path, "count", "1", "--bandwidth")

    out = printed(*command, "0.3,0.5", "--format", "json", "--plot", tmp_path / "plot.png")
    expected = la.associate_kernel(path, ["count", "y"], bandwidth=[0.3, 0.5]).test(rng=1).to_dict()
    assert json.loads(out) | {"source": 0} == expected | {"source": 0}
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    code, out, err = run(*command, "wide")
    assert (code, out) == (2, "")
    assert "--bandwidth takes" in err
