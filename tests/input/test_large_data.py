"""Data that is too large to hold gives what it would give in memory. The limits are made small."""

import datetime
import warnings

import duckdb
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from outputs import one_line

import localassoc as la
from localassoc._core.table.table import sample_in
from localassoc._data.count import engine, opening, sample, spool, store
from localassoc._data.count.encoder import Wanted, encode
from localassoc._data.count.store import Held
from localassoc._data.engines.lazy import EngineSource
from localassoc._data.files.delimited import DelimitedSource
from localassoc._data.prepare.prepare import Dataset

ROWS = 3000


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    age, start = rng.normal(50, 15, ROWS).round(2), datetime.datetime(2024, 1, 1, 12)
    return pl.DataFrame(
        {
            "row": np.arange(ROWS),
            "remark": [f"remark {at}" for at in rng.permutation(ROWS)],
            "age": pl.Series(np.where(rng.random(ROWS) < 0.1, np.nan, age), nan_to_null=True),
            "old": age > 62,
            "seen": [start + datetime.timedelta(hours=int(h)) for h in rng.integers(0, 9999, ROWS)],
            "town": [f"t{code}" for code in rng.zipf(1.4, ROWS) % 90],
            "arm": rng.choice(np.array(["a", "b", "it's", None]), ROWS).tolist(),
            "late": np.where(np.arange(ROWS) < 2000, 0, rng.integers(0, 50, ROWS)),
            "text": [f"{value:.1f}" for value in 9 * rng.random(ROWS)],
            "n": rng.integers(0, 4, ROWS),
        }
    )


@pytest.fixture
def _small_limits(monkeypatch):
    monkeypatch.setattr(opening, "MOST_HELD", 3000)
    monkeypatch.setattr(opening, "FIRST_ROWS", 300)
    monkeypatch.setattr(opening, "BATCH_VALUES", 5000)
    monkeypatch.setattr(store, "MOST_TOTALLED", 100)
    monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 20_000)


def in_files(frame, folder):
    for at, part in enumerate(frame.iter_slices(700)):
        part.write_csv(folder / f"{at}.csv")
    return folder


@pytest.fixture(
    params=["csv", "parquet", "duckdb", "dask", pytest.param("spark", marks=pytest.mark.spark)]
)
def large(request, data, store, tmp_path, _small_limits):
    return in_files(data, tmp_path) if request.param == "csv" else store(data, request.param)


@pytest.mark.parametrize(
    "options",
    [
        {"exclude": ["n"]},
        {
            "columns": ["age", "arm", "town", "old"],
            "weights": "n",
            "missing": "level",
            "where": ["late < 40"],
            "levels": {"arm": {"b": "a"}},
            "bins": {"age": "from:-99,40,60"},
        },
    ],
    ids=["plain", "prepared"],
)
def test_a_screen_is_the_same_as_in_memory(large, data, options, monkeypatch):
    expected = la.screen(data, rng=1, **options)
    monkeypatch.delattr(EngineSource, "batches")
    monkeypatch.delattr(Held, "batches")
    monkeypatch.setattr(engine, "MOST_JOINT_CELLS", 1000)
    result = la.screen(large, rng=1, **options)
    assert result.skipped == expected.skipped
    saved, wanted = result.to_dict(), expected.to_dict()
    for key in ("n", "bins", "notes"):
        assert saved[key] == wanted[key]
    assert saved["tables"]["counts"] == wanted["tables"]["counts"]
    assert "age determines old" in one_line(result)


def test_tables_and_batches_of_sums_of_weights(large, data):
    # Any positive number serves as a weight here.
    names, options = ["town", "arm", "old"], {"weights": "age", "where": ["age > 0"]}
    with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
        encoding = encode(
            Dataset(large, options), Wanted(names=names, max_levels=5, as_is=["town"])
        )
    kept = data.filter(pl.col("age") > 0)
    by_town, three_way = encoding.tables([["town"], names], with_missing=True)
    sums = dict(kept.group_by("town").agg(pl.col("age").sum()).rows())
    assert_allclose(by_town, [*map(sums.get, encoding.columns["town"].levels), 0])
    assert three_way[:, -1].sum() == pytest.approx(
        kept.filter(pl.col("arm").is_null())["age"].sum()
    )
    codes = np.concatenate([batch.codes["town"] for batch in encoding.batches(names)])
    sizes = kept.group_by("town").len().sort("len")["len"]
    assert_array_equal(np.sort(np.bincount(codes)), sizes)


@pytest.mark.parametrize("limited", [False, True])
def test_a_file_is_read_to_its_end_once(limited, data, tmp_path, monkeypatch, request):
    if limited:
        request.getfixturevalue("_small_limits")
    data.drop("n").write_csv(tmp_path / "data.csv")
    readings, body = [], DelimitedSource._body

    def watched(self):
        readings.append("begun")
        yield from body(self)
        readings[-1] = "ended"

    monkeypatch.setattr(DelimitedSource, "_body", watched)
    la.screen(tmp_path / "data.csv")
    assert readings == ["ended"]


@pytest.mark.usefixtures("_small_limits")
def test_text_far_down_a_numeric_column_skips_that_column_alone(data):
    text = data["text"].clone().scatter(ROWS - 5, "<5")
    result = la.screen(data.select("arm", "old", text).lazy())
    assert (len(result), list(result.skipped)) == (1, ["text"])
    assert "'<5'" in result.skipped["text"]


@pytest.mark.usefixtures("_small_limits")
def test_no_room_for_the_rows_is_an_error_that_says_what_to_do(data, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(la.InputError, match="Set TMPDIR"):
        la.screen(data.drop("n").lazy())


@pytest.mark.usefixtures("_small_limits")
def test_a_frame_that_changes_between_its_passes_is_refused():
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SELECT setseed(0.5)").fetchall()
    changing = connection.sql("SELECT range % 3 AS a, random() < 0.5 AS b FROM range(5000)")
    with pytest.raises(la.InputError, match="'b' had other values"):
        la.screen(changing)


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(3)
    return pl.DataFrame(
        {
            "a": rng.choice(np.array(["x", "y", "z", None]), ROWS).tolist(),
            "b": rng.integers(0, 2, ROWS),
            "size": rng.normal(size=ROWS).round(3),
            "stratum": rng.integers(0, 5, ROWS),
            "cluster": [f"c{code}" for code in rng.integers(0, 60, ROWS)],
            "w": rng.uniform(1, 5, ROWS) * (rng.random(ROWS) > 0.1),
            # A condition on this leaves nothing of the first batches.
            "row": np.arange(ROWS),
        }
    )


@pytest.mark.parametrize("form", ["lazy", "csv", "duckdb", "dask"])
@pytest.mark.parametrize(
    ("design", "where", "sparse"),
    [
        ({"weights": "w", "strata": "stratum", "clusters": "cluster"}, ["row >= 1500"], True),
        ({"weights": "w", "strata": "stratum"}, None, False),
        ({"clusters": "cluster"}, ["cluster != c7"], True),
    ],
    ids=["domain", "strata", "clusters"],
)
def test_the_sums_of_a_design_are_those_of_each_table_counted_alone(
    form, design, where, sparse, survey, store, tmp_path, monkeypatch, request
):
    options = {"design": la.Design(**design), "where": where, "bins": {"size": [-9, 0, 1, 9]}}
    pairs = [("a", "size"), ("size", "b"), ("b", "a", "size")]
    expected = [sample_in(la.tabulate(survey, pair, **options)) for pair in pairs]
    request.getfixturevalue("_small_limits")
    monkeypatch.setattr(engine, "BATCH_VALUES", 1000)
    monkeypatch.delattr(Held, "batches")
    if sparse:
        monkeypatch.setattr(sample, "_MOST_DENSE", 50)
        monkeypatch.setattr(sample, "_MOST_SUMS", 100)
    data = in_files(survey, tmp_path) if form == "csv" else store(survey, form)
    encoding = encode(Dataset(data, options), Wanted(names=["a", "b", "size"], max_levels=9))
    for streamed, held in zip(encoding.samples(pairs), expected, strict=True):
        assert_array_equal(streamed.stratum, held.stratum)
        assert_array_equal(streamed.units, held.units)
        assert_allclose(sums_by_cell(streamed), sums_by_cell(held))


def sums_by_cell(sums):
    """For each group and cell in order: its codes, rows, weights and squared weights."""
    keys, places = np.unique(np.c_[sums.group, sums.codes], axis=0, return_inverse=True)
    totals = [np.bincount(places.ravel(), term) for term in (sums.rows, sums.weights, sums.squares)]
    return np.column_stack([keys, *totals])


ROW = np.arange(ROWS)
# Columns whose first rows, or whose rows of weight 0, suggest another kind than the whole has.
MISLEADING = {
    "postcode": [*(str(10_000 + code % 150) for code in ROW[1:]), "01234"],
    "dose_id": np.where(ROW < ROWS / 2, ROW, ROW + 0.5),
    "ratio": [*map(str, ROW[5:]), *["Infinity"] * 5],
    "grade": np.where(ROW % 7, ROW % 5, ROW % 50),
}


@pytest.mark.usefixtures("_small_limits")
@pytest.mark.parametrize("name", MISLEADING)
def test_a_column_is_described_from_all_its_cases(name):
    frame = pl.DataFrame({name: MISLEADING[name], "b": ROW % 2, "w": 1.5 * (ROW % 7 > 0)})
    options = {"design": la.Design(weights="w")} if name == "grade" else {"exclude": "w"}

    def reading(data):
        encoding = encode(Dataset(data, options), Wanted(names=None, max_levels=200))
        return encoding.skipped, {name: column.levels for name, column in encoding.columns.items()}

    expected = reading(frame)
    for rows in (frame, frame.reverse()):
        for data in (rows, rows.lazy(), duckdb.from_arrow(rows.to_arrow())):
            assert reading(data) == expected
