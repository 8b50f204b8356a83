import gc
import os
import shutil
import sys
from contextlib import suppress

import duckdb
import pytest
import xlsxwriter


def pytest_configure():
    # With so many libraries loaded, each full search for garbage takes most of a second.
    gc.set_threshold(100_000)
    # Hypothesis would parse our modules for constants to try. That takes seconds, and makes its
    # seeded examples depend on which tests ran before. It has no setting for this.
    with suppress(ImportError):
        from hypothesis.internal.conjecture import providers

        providers.is_local_module_file = lambda _: False


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def spark():
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture
def store(request, tmp_path):
    """Puts a Polars frame in a file of this format, or in this engine."""

    def store(frame, form):
        match form:
            case "csv" | "parquet" | "xlsx":
                write = getattr(frame, f"write_{form}".replace("xlsx", "excel"))
                write(path := tmp_path / f"data.{form}")
                return path
            case "polars":
                return frame
            case "lazy":
                return frame.lazy()
            case "arrow" | "pandas":
                return getattr(frame, f"to_{form}")()
            case "duckdb":
                return duckdb.from_arrow(frame.to_arrow())
            case "dask":
                import dask.dataframe as dd

                return dd.from_pandas(frame.to_pandas(), npartitions=3)
            case "spark":
                return request.getfixturevalue("spark").createDataFrame(frame.to_arrow())
        raise ValueError(form)

    return store


@pytest.fixture
def export(tmp_path):
    """Saves text as a text file, and rows as a sheet with these cells merged."""

    def export(content, merges=()):
        if isinstance(content, str):
            (tmp_path / "d.csv").write_text(content, encoding="utf-8")
            return tmp_path / "d.csv"
        with xlsxwriter.Workbook(tmp_path / "d.xlsx") as book:
            sheet = book.add_worksheet()
            for cells in merges:
                sheet.merge_range(cells, "")
            for at, row in enumerate(content):
                sheet.write_row(at, 0, row)
        return tmp_path / "d.xlsx"

    return export


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("There is no chromium on PATH.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=[
                "--disable-background-networking",
                "--disable-gpu",
                "--disable-software-rasterizer",
            ],
        )
        yield browser
        browser.close()
