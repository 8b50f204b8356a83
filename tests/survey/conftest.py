import json
from pathlib import Path

import polars as pl
import pytest
from reference import EXAMPLES

import localassoc as la


@pytest.fixture(scope="session")
def path():
    return str(EXAMPLES / "nhanes.csv")


@pytest.fixture(scope="session")
def nhanes(path):
    rows = pl.read_csv(path, null_values="NA")
    return rows.with_columns(site=pl.col("stratum") * 10 + pl.col("psu"))


@pytest.fixture(scope="session")
def full():
    return la.Design(weights="weight", strata="stratum", clusters="psu")


@pytest.fixture(scope="session")
def r():
    """The answers of R's survey package, from reference.R."""
    return json.loads(Path(__file__).with_name("reference.json").read_text())
