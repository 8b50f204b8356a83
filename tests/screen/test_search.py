"""What is taken from a screen says so, and triples say what their bins can do."""

import numpy as np
import openpyxl
import polars as pl
import pytest
from outputs import one_line, report_of

import localassoc as la
from localassoc._output.numbers import format_p


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    path = tmp_path_factory.mktemp("noise") / "noise.csv"
    pl.DataFrame(np.random.default_rng(1).integers(0, 3, (300, 12))).write_csv(path)
    return path


def outputs(result, folder):
    for ending in ("html", "xlsx", "json"):
        result.save(folder / f"result.{ending}")
    summary = openpyxl.load_workbook(folder / "result.xlsx")["Summary"]
    drawn = result.plot().findobj(lambda artist: hasattr(artist, "get_text"))
    return [
        str(result),
        result._repr_html_(),
        (folder / "result.html").read_text(),
        report_of(result).methods,
        " ".join(text.get_text() for text in drawn),
        " ".join(str(cell.value) for cell in summary["A"]),
        " ".join(result._presentation.remarks()),
        str(la.load(folder / "result.json").test(rng=2)),
    ]


@pytest.mark.parametrize("step", ["intervals", "subgroups"])
def test_a_detail_carries_its_search_into_every_output(step, noise, tmp_path):
    found = la.screen(noise, rng=1)
    adjusted, tested = found.to_frame()["pvalue_adjusted"][0], found.detail(0).test(rng=1)
    assert tested.pvalue.min() < 0.05 < adjusted
    by = next(name for name in pl.read_csv(noise).columns if name not in tested.columns)
    result = tested.intervals(rng=1) if step == "intervals" else tested.subgroups(noise, by)
    for text in outputs(result, tmp_path):
        words = " ".join(text.split())
        assert "picked from a search of 66 pairs" in words
        assert f"not significant, with adjusted p = {format_p(adjusted)}" in words
    assert result.to_dict()["search"]["search_pvalue"] == adjusted


def test_its_repeat_is_the_screen_and_then_the_detail(noise):
    result = la.screen(noise, max_levels=2, rng=1).detail(3, measure="pmi").test(rng=2)
    repeat, names = report_of(result).repeat, {}
    exec(repeat.text, names)
    assert "result.detail(rank=3, measure='pmi')" in repeat.text
    assert (names["result"].to_dict(), repeat.needs_data) == (result.to_dict(), False)


def test_a_triple_that_only_its_bins_made_comes_with_a_warning():
    # Any three normal variables are wholly explained by their pairs.
    rng = np.random.default_rng(1)
    z = rng.normal(size=20_000)
    data = {"x": z + rng.normal(0, 0.7, z.size), "y": z + rng.normal(0, 0.7, z.size), "z": z}
    with pytest.warns(la.LocalassocWarning, match="only the bins made"):
        result = la.screen(data, order=3, bins={"x": [-9, 0, 1, 9]}, rng=1)
    text = one_line(result)
    assert "explain the triple, with x in 3 bins, y in 4 bins and z in 4 bins" in text
    assert "1 triple is significant" in text
    assert result.to_frame()["caution"][0] == "may come from the bins of x, y and z"
    with pytest.warns(la.LocalassocWarning, match="Within a bin"):
        assert "may come from the bins" in " ".join(result.detail().notes)
