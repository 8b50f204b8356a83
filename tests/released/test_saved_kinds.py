"""Paired columns, summaries, subgroups, nets, links and findings, once saved, always load."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from reference import DATA

import localassoc as la

SAVED = DATA / "saved-kinds"
# What each result must still give, beside its frame.
PARTS = {
    "paired": lambda result: result.agreement.kappa and result.change.difference,
    "table1": lambda result: len(result.summaries),
    "banner": lambda result: len(result.summaries) and result.to_frame()["net"].any(),
    "event": lambda result: result.tests["event_pvalue"].item() > result.tests["pvalue"].item(),
    "subgroups": lambda result: len(result.effects),
    "links": lambda result: len(result.links) and result.shared,
    "findings": lambda result: result.to_frame()["finding"].max(),
    "exposure": lambda result: "Risk ratio" in str(result),
    "item": lambda result: set(result.to_frame()["drug"]) == {"drug 45"},
}


@pytest.mark.parametrize("name", PARTS)
def test_a_saved_result_keeps_its_figures(name):
    result = la.load(SAVED / f"{name}.json")
    frame = result.to_frame()
    frame = frame.cast({pl.Null: pl.String})
    saved = pl.read_csv(SAVED / f"{name}.csv", schema_overrides=frame.schema)
    assert_frame_equal(frame.select(saved.columns), saved)
    assert PARTS[name](result)
