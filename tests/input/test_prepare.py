"""Every analysis takes its rows from one step, and so treats them alike."""

import numpy as np
import polars as pl
import pytest

import localassoc as la

RNG = np.random.default_rng(0)
DATA = pl.DataFrame(
    {
        "n": RNG.integers(0, 4, 300),
        "x": np.where(RNG.random(300) < 0.1, np.nan, RNG.normal(size=300)),
        "g": RNG.choice(np.array(["u", "v", "w", None]), 300).tolist(),
    }
)
BINS = {"x": [-9, 0, 9]}


def test_the_analyses_drop_the_same_cases():
    expected = DATA.filter(pl.col("x").is_nan() | pl.col("g").is_null())["n"].sum()
    table = la.tabulate(DATA, weights="n", bins=BINS)
    assert table.n_dropped == la.associate_kernel(DATA, weights="n").n_dropped == expected


@pytest.mark.parametrize("missing", ["drop", "level"])
@pytest.mark.parametrize(
    "bins", [BINS, {1: "quantile:3"}, la.tabulate(DATA, "x", bins=BINS, weights="n").bins]
)
def test_a_screen_counts_what_tabulate_counts(missing, bins):
    options = {"weights": "n", "bins": bins, "missing": missing}
    table, screened = la.tabulate(DATA, **options), la.screen(DATA, **options).detail(0).table
    assert (screened, screened.origin) == (table, table.origin)


@pytest.mark.parametrize("analysis", [la.tabulate, la.screen])
def test_missing_values_are_refused_in_the_same_words(analysis):
    data = {"a": ["x", None, "y", None], "b": ["u", "u", "v", "v"], "n": [1, 0, 1, 2]}
    with pytest.raises(la.InputError, match=r"'a', row \d .* missing value \(2 cases in all\)"):
        analysis(data, weights="n", missing="error")
    with pytest.raises(la.InputError, match="'x' has a value outside its bins"):
        analysis({"x": [1, 2, 9], "b": ["u", "v", "v"]}, bins={"x": [0, 1, 2]}, missing="error")
