"""R's files, as tests/data/r/make.R writes them."""

import sys
from datetime import date, datetime, timedelta

import pytest
from reference import DATA

import localassoc as la
from localassoc._data.files import File

R = DATA / "r"
LATE, LATER = datetime(2024, 6, 30, 23, 30), datetime(2024, 7, 1, 0, 30)
TRIAL = {
    "arm": ["placebo", "low", "high", "placebo", "low", None],
    "pain": ["ouch", "fine", "agony", "fine", None, "ouch"],
    "town": ["Zürich", "NA", None, "Genève", "NA", "Zürich"],
    "cured": [True, False, None, True, True, False],
    "visits": [1, None, 3, 1, 2, 2],
    "weight": [61.5, None, 80, None, 72.25, 90],
    "dose": ["10", "200", "30", "10", "30", "10"],
    "id": [1, 2, 3, 4, 5, 6],
    "code": ["7", None, "7", "8", "8", "7"],
    "seen": [date(2024, 2, 29), None, date(1969, 12, 31), *(date(2024, 1, d) for d in (1, 1, 2))],
    "at": [LATE, None, LATER, LATE, LATE, LATE],
    "stay": [days and timedelta(days) for days in (1, 1.5, None, 2, 2, 2)],
}
CROSSED = [[8, 12, 16], [10, 14, 18]]


@pytest.mark.parametrize(
    "name",
    [
        "gzip.rds",
        "bzip2.rds",
        "xz.rds",
        "plain.rds",
        "ascii.rds",
        "version2.rds",
        "xz.RData",
        "one.RData",
    ],
)
def test_every_type_of_column(name):
    assert la.read(R / name).collect().to_dict(as_series=False) == TRIAL


@pytest.mark.parametrize("name", ["gzip.rds", "tibble.rds", "data_table.rds"])
def test_factors_keep_their_order_and_only_ordered_ones_are_ordinal(name):
    table = la.tabulate(R / name, ["arm", "pain"])
    assert table.levels == (("placebo", "low", "high"), ("fine", "ouch", "agony"))
    assert (table.ordinal, table.n_dropped) == ({"pain"}, 2)


def test_a_factor_is_never_taken_for_its_codes():
    assert la.tabulate(R / "gzip.rds", ["id"], weights="dose").n == 290
    with pytest.raises(la.InputError, match="needs numbers"):
        la.tabulate(R / "gzip.rds", ["id"], weights="arm")


def test_labelled_and_nested_columns():
    table = la.tabulate(R / "tibble.rds", ["sex"])
    assert (table.levels, table.counts.tolist()) == ((("Woman", "Man"),), [2, 3])
    assert table.titles == {"sex": "Sex at birth"}
    assert any("'lists', 'pairs'" in note for note in table.notes)
    frame = la.read(R / "tibble.rds").collect()
    assert frame.columns == ["arm", "pain", "sex", "broken_down", "scaled"]
    assert frame["broken_down"].to_list() == TRIAL["at"]


@pytest.mark.parametrize("sheet", ["counts", "flat", "crossed", "margins"])
def test_tables_are_counts(sheet):
    table = la.tabulate(la.read(R / "several.RData", sheet=sheet), ["smokes", "town"])
    assert table.levels == (("yes", "no"), ("York", "Bath", "Hull"))
    assert (table.counts.tolist(), table.ordinal) == (CROSSED, set())


def test_each_cell_of_a_flat_table_keeps_its_labels():
    tables = (File(R / "several.RData", sheet=sheet) for sheet in ("counts", "flat"))
    cube, flat = (la.tabulate(table, ["smokes", "town", "shift"]).counts for table in tables)
    assert cube[1, 2, 0] == 6
    assert cube.tolist() == flat.tolist()


def test_other_tables():
    table = la.tabulate(File(R / "several.RData", sheet="unnamed"))
    assert (table.columns, table.n, table.n_dropped) == (("Var1", "Var2"), 4, 2)
    wide = File(R / "several.RData", sheet="wide", crosstab=True)
    assert la.tabulate(wide).counts.tolist() == CROSSED
    assert la.tabulate(File(R / "list.rds", sheet=1)).counts.tolist() == CROSSED
    with pytest.warns(la.LocalassocWarning, match="prop.table"):
        la.tabulate(File(R / "several.RData", sheet="shares"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("several.RData", {}, "9 tables: 'trial', 'counts', .*'shares'. Choose"),
        ("several.RData", {"sheet": "model"}, "Unknown table 'model'"),
        ("vector.rds", {}, "no data frame or table"),
        ("gzip.rds", {"sheet": "trial"}, "one object"),
    ],
)
def test_the_object_must_be_clear(name, options, message):
    with pytest.raises(la.InputError, match=message):
        la.read(R / name, **options)


@pytest.mark.parametrize("name", ["plain.rds", "gzip.rds", "xz.RData"])
def test_a_file_that_is_cut_off(tmp_path, name):
    (tmp_path / name).write_bytes((R / name).read_bytes()[:-60])
    with pytest.raises(la.InputError, match=r"cut off|whole"):
        la.read(tmp_path / name)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(la.InputError, match=r"localassoc\[stats\].*pip install rdata"):
        la.read(R / "gzip.rds")


def test_a_factor_of_numbers_keeps_its_order_and_its_values():
    table = la.tabulate(R / "factors.rds", ["grade"])
    assert (table.levels, table.counts.tolist()) == ((("10", "3", "1"),), [1, 3, 2])
    assert not table.ordinal
    binned = la.tabulate(R / "factors.rds", ["grade"], bins={"grade": [0, 2, 10]})
    assert binned.counts.tolist() == [2, 4]
    assert la.tabulate(R / "factors.rds", ["kids"], where="grade > 2").n == 4


@pytest.mark.parametrize(("name", "first"), [("arm", "placebo"), ("pain", "ouch")])
def test_a_factor_of_words_is_refused_as_weights_and_for_bins(name, first):
    for options in ({"columns": "id", "weights": name}, {"columns": name, "bins": {name: 2}}):
        with pytest.raises(la.InputError, match=f"categories such as '{first}'") as refusal:
            la.tabulate(R / "gzip.rds", **options)
        assert "na_values" not in str(refusal.value)


def test_the_one_word_in_a_factor_of_numbers_can_be_made_missing():
    with pytest.raises(la.InputError, match=r"row 2 .* holds 'many'.*na_values=\['many'\]"):
        la.tabulate(R / "factors.rds", ["kids"], bins={"kids": [0, 1, 2]})
    data = la.read(R / "factors.rds", na_values=["many"])
    assert la.tabulate(data, ["kids"], bins={"kids": [0, 1, 2]}).counts.tolist() == [4, 1]
