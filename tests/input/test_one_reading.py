"""The data is opened once, each column is read in one way, and one rule finds a level."""

import operator
import unicodedata
import warnings
from collections import Counter

import duckdb
import numpy as np
import polars as pl
import pytest
from outputs import printed

import localassoc as la

QUICK = {"n_resamples": 99, "rng": 1, "workers": 1}
DECOMPOSED = unicodedata.normalize("NFD", "Zoë")


@pytest.fixture(autouse=True)
def _quiet():
    with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
        yield


def noise(size):
    """True for one row in eleven."""
    return np.arange(size) % 11 == 0


def rows_of(result):
    return pl.DataFrame(result.to_frame()).fill_nan(None).rows()


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_score_in_a_file_is_searched_with_thresholds(form, store):
    score = np.arange(400) % 10
    frame = pl.DataFrame({"score": score, "y": np.where((score >= 5) ^ noise(400), "yes", "no")})
    patterns = la.discover(store(frame, form), "y=yes", **QUICK)
    assert patterns.to_frame()["conditions"][0] == "score >= 5"


@pytest.mark.parametrize("descending", [False, True])
def test_a_column_that_the_file_is_sorted_by_is_no_id(descending, store):
    income = 20_000 + 7 * np.random.default_rng(1).choice(9000, 400, replace=False)
    frame = pl.DataFrame({"income": income, "y": (income > np.median(income)) ^ noise(400)})
    path = store(frame.sort("income", descending=descending), "csv")
    assert not la.screen(path, rng=1).skipped
    assert la.discover(path, "y=true", **QUICK).to_frame()["conditions"][0].startswith("income >")


@pytest.mark.parametrize("name", ["row", "patient_id"])
def test_a_named_column_is_never_skipped_as_an_id(name):
    late = (np.arange(200) >= 100) ^ noise(200)
    frame = pl.DataFrame({name: range(200), "y": late.astype(int), "z": [0, 1] * 100})
    assert list(la.screen(frame, rng=1).skipped) == [name]
    assert not la.screen(frame, [name, "y"], rng=1).skipped
    assert not la.screen(frame, target=name, rng=1).skipped
    assert len(la.discover(frame, "y=1", columns=[name], **QUICK).to_frame())
    assert set(la.compare(frame, [name, "z"], "y", rng=1).to_frame()["outcome"]) == {name, "z"}


DESIGN = {"design": la.Design(strata="stratum", clusters="cluster")}
ANALYSES = {
    "associate": lambda data: la.associate(data, ["x", "y"]),
    "where": lambda data: la.associate(data, ["x", "y"], where="cluster in c,d"),
    "design": lambda data: la.associate(data, ["x", "y"], **DESIGN).intervals(),
    "compare": lambda data: la.compare(data, ["y", "listed"], "x", rng=1),
    "compare design": lambda data: la.compare(data, "y", "x", **DESIGN),
    "screen": lambda data: la.screen(data, ["x", "y", "stratum"], rng=1),
    "discover": lambda data: la.discover(data, "y=u", columns=["x", "stratum"], **QUICK),
    "cooccur": lambda data: la.cooccur(data, ["x", "y"], case="cluster"),
    "split": lambda data: la.cooccur(data, "listed", split=";"),
    "list": lambda data: la.cooccur(data, "items"),
    "kernel": lambda data: la.associate_kernel(data, ["x", "size"]),
    "subgroups": lambda data: la.associate(data, ["x", "y"]).subgroups(data, "stratum"),
}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_collation_merges_no_levels(analysis):
    rng = np.random.default_rng(2)
    letters = {"x": "aAb", "stratum": "sS", "cluster": "cCdD"}
    frame = pl.DataFrame({name: rng.choice(list(text), 300) for name, text in letters.items()})
    frame = frame.with_columns(
        y=pl.Series(np.where((frame["x"] == "a").to_numpy() & (rng.random(300) < 0.9), "u", "U")),
        listed=pl.Series(rng.choice(["p;q", "P;q", "p", "q", "P;Q", "Q"], 300)),
        size=rng.normal(size=300),
    )
    connection = duckdb.connect()
    connection.register("plain", frame.to_arrow())
    collated = ", ".join(f"{name} VARCHAR COLLATE NOCASE" for name in frame.columns[:-1])
    connection.execute(f"CREATE TABLE t ({collated}, size DOUBLE); INSERT INTO t FROM plain")
    relation = connection.sql("SELECT *, [x, y] AS items FROM t")
    expected = rows_of(ANALYSES[analysis](frame.with_columns(items=pl.concat_list("x", "y"))))
    assert rows_of(ANALYSES[analysis](relation)) == [pytest.approx(row) for row in expected]


def test_hundreds_of_groups_are_merged_in_duckdb():
    frame = pl.DataFrame({"case": np.arange(1500) // 3, "item": np.arange(1500) * 7 % 600})
    frame = frame.with_columns(pl.format("i{}", "item").alias("item"))
    options = {"case": "case", "levels": {"item": {f"i{at}": f"g{at // 2}" for at in range(600)}}}
    result = la.cooccur(duckdb.from_arrow(frame.to_arrow()), "item", **options)
    assert rows_of(result) == rows_of(la.cooccur(frame, "item", **options))


def test_hundreds_of_numbers_are_recoded_in_duckdb():
    relation = duckdb.sql("SELECT range AS x, range % 2 AS y FROM range(600)")
    levels = {"x": {code: code + 1000 for code in range(400)}}
    table = la.tabulate(relation, levels=levels, bins={"x": [0, 999, 2000]})
    assert la.associate(table).count.tolist() == [[100, 100], [200, 200]]


@pytest.mark.parametrize("form", ["csv", "polars", "duckdb"])
@pytest.mark.parametrize("middle", [2**53, 2**53 + 1, -(2**53) - 1, 2**62 + 1])
def test_whole_numbers_past_doubles_compare_exactly(form, middle, store):
    ids = [middle + step for step in range(-3, 4)]
    data = store(pl.DataFrame({"id": ids, "place": list("abcdefg")}), form)
    signs = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
    signs |= {"=": operator.eq, "in": operator.eq, "!=": operator.ne, "not in": operator.ne}
    for sign, test in signs.items():
        kept = la.tabulate(data, ["place"], where=f"id {sign} {middle}").levels["place"]
        assert kept == tuple(x for x, at in zip("abcdefg", ids, strict=True) if test(at, middle))


def with_levels(first, second):
    """180 rows of the first level and 120 of the second, which goes with y = u where z = a."""
    raised = (np.arange(300) >= 180) & (np.arange(300) % 2 == 0)
    return {
        "x": [first] * 180 + [second] * 120,
        "y": np.where(raised ^ noise(300), "u", "v").tolist(),
        "z": list("ab") * 150,
    }


# Each option that names a level of "x", with what it gives.
NAMING = {
    "target": lambda data, x, **more: la.discover(data, ("x", x), **QUICK, **more),
    "exposure": lambda data, x, **more: la.discover(
        data, "y=u", exposure=("x", x), alternative="two-sided", **QUICK, **more
    ),
    "event": lambda data, x, **more: la.compare(data, "x", "y", event=x, rng=1, **more),
    "reference": lambda data, x, **more: la.compare(
        data, "y", "x", event="u", reference=x, rng=1, **more
    ),
    "structural_zeros": lambda data, x, **more: la.associate(
        {**data, "y": list("uvt") * 100}, ["x", "y"], structural_zeros=[(x, "t")], **more
    ),
    "where": lambda data, x: la.associate(data, ["y", "z"], where=f"x = {x}"),
    "levels": lambda data, x: la.associate(data, ["x", "y"], levels={"x": {x: "renamed"}}),
}


@pytest.mark.parametrize("option", NAMING)
@pytest.mark.parametrize(
    ("levels", "written"),
    [(("No", "Yes"), "yes"), ((False, True), 1), ((0, 1), True), (("Al", "Zoë"), DECOMPOSED)],
)
def test_every_option_finds_a_level_alike(option, levels, written):
    data, analyse = with_levels(*levels), NAMING[option]
    assert rows_of(analyse(data, written)) == rows_of(analyse(data, levels[1])) != []


@pytest.mark.parametrize("option", list(NAMING)[:5])
def test_a_bin_is_found_by_its_printed_name(option):
    data, bins = with_levels(1.5, 7.5), {"x": [0, 5.5, 10.5]}
    cut = la.tabulate(data, ["x"], bins=bins).bins["x"]
    label = cut.labels[1]
    assert cut.printed[label] != label
    by_words, by_label = (NAMING[option](data, x, bins=bins) for x in (cut.printed[label], label))
    assert rows_of(by_words) == rows_of(by_label) != []


@pytest.mark.parametrize("option", NAMING)
def test_the_exact_spelling_wins_and_an_ambiguous_one_is_not_guessed(option):
    def numbers(result):
        return Counter(x for row in rows_of(result) for x in row if isinstance(x, int))

    analyse, data = NAMING[option], with_levels("Yes", "yes")
    assert numbers(analyse(data, "yes")) == numbers(analyse(with_levels("No", "yes"), "yes"))
    if option == "levels":
        with pytest.warns(la.LocalassocWarning, match="'YES' in levels matches no value"):
            assert analyse(data, "YES").levels["x"] == ("Yes", "yes")
    else:
        with pytest.raises(la.InputError, match="YES"):
            analyse(data, "YES")


@pytest.mark.parametrize("option", ["where", "levels"])
def test_a_note_says_what_a_value_was_taken_for(option):
    notes = NAMING[option](with_levels("No", "Yes"), "yes").notes
    assert "'yes' was taken for 'Yes', as 'x' spells it." in notes


def test_an_item_keeps_its_name_in_the_notes_of_cooccur():
    data = {"bill": [1, 1, 2, 2, 3], "item": ["Beer 24 case", "Nuts", "Beer 24 case", "Gin", "Gin"]}
    result = la.cooccur(data, "item", case="bill", levels={"item": {"Beer 24 case": "Beer"}})
    assert "In 'item', 'Beer 24 case' became 'Beer' (2 rows)." in result.notes


CALLS = {
    "analyze x y": lambda path, **more: la.associate(path, ["x", "y"], **more),
    "compare y z --by x": lambda path, **more: la.compare(path, ["y", "z"], "x", **more),
    "screen": la.screen,
    "discover --target y=u": lambda path, **more: la.discover(path, "y=u", **QUICK, **more),
    "cooccur x y": lambda path, **more: la.cooccur(path, ["x", "y"], **more),
    "kernel x size": lambda path, **more: la.associate_kernel(path, ["x", "size"], **more),
}


@pytest.mark.parametrize("typed", [False, True], ids=["python", "command line"])
@pytest.mark.parametrize("command", CALLS)
def test_the_file_is_opened_once_and_the_options_are_checked_once(
    command, typed, store, monkeypatch
):
    from localassoc._core.options.data import Counting
    from localassoc._core.options.option import options_of
    from localassoc._data.files.delimited import DelimitedSource

    frame = pl.DataFrame({**with_levels("No", "Yes"), "size": np.arange(300) ** 1.5})
    path, calls = store(frame, "csv"), Counter()

    def counted(step, function):
        def call(*arguments, **keywords):
            calls[step] += 1
            return function(*arguments, **keywords)

        return call

    where = options_of(Counting)["where"]
    monkeypatch.setattr(DelimitedSource, "__init__", counted("opened", DelimitedSource.__init__))
    monkeypatch.setitem(vars(where), "check", counted("checked", where.check))
    if typed:
        name, *words = command.split()
        printed(name, path, *words, "--where", "z = a")
    else:
        CALLS[command](path, where="z = a")
    assert calls == {"opened": 1, "checked": 1}


def test_cooccur_counts_repeated_rows_in_duckdb_for_its_bins_and_notes():
    age = [20] * 60 + [30] * 20 + list(range(40, 60))
    frame = pl.DataFrame({"x": list("ab") * 50, "y": list("uuvvw") * 20, "age": age})
    options = {"given": "age", "bins": {"age": "quantile:4"}, "levels": {"y": {"w": None}}}
    result = la.cooccur(duckdb.from_arrow(frame.to_arrow()), ["x", "y"], **options)
    expected = la.cooccur(frame, ["x", "y"], **options)
    assert rows_of(result) == [pytest.approx(row) for row in rows_of(expected)]
    assert result.notes == expected.notes
