"""`where`, `levels`, `exclude`, `from:` bins and codebooks, as their users meet them."""

import datetime
import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from outputs import printed

import localassoc as la
from localassoc._analyses.repeat import repeat
from localassoc._core.options.levels import LevelsOption, check_levels
from localassoc._data.conditions import Condition, parse_conditions, spell_condition
from localassoc._data.count.tabulate import count_table
from localassoc._data.prepare.prepare import Dataset, prepare
from localassoc._data.values.natural_order import natural_order

SMOKE = {0: "No", 1: "Yes", 2: "Yes", 9: None}


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    smoke = rng.choice([0, 1, 2, 9], 400)
    return pl.DataFrame(
        {
            "age": rng.integers(10, 80, 400),
            "smoke": smoke,
            "pain": np.where(
                smoke + rng.random(400) > 1.5, "high", rng.choice(["low", "mid"], 400)
            ),
            "site": rng.choice(["A", "B", "C"], 400),
        }
    )


def kept(values, where, **options):
    table = la.tabulate({"x": values, "at": range(len(values))}, "at", where=where, **options)
    return [values[at] for at in table.levels["at"]]


def test_any_condition_can_be_spelled_and_read_back():
    rng = np.random.default_rng(0)
    parts = [*"ab=<>!,\"'`()[]≥1 ", " and ", " or ", " in ", " is missing", "not", "and"]

    def text():
        return "".join(rng.choice(parts, rng.integers(1, 5)))

    for _ in range(2000):
        names = [text(), text()]
        signs = rng.choice(["=", "!=", "<", ">=", "in", "not in", "is missing"], 2).tolist()
        sizes = [
            0 if sign[:2] == "is" else rng.integers(1, 3) if "in" in sign else 1 for sign in signs
        ]
        wanted = [
            Condition(name, sign, tuple(text() for _ in range(size)))
            for name, sign, size in zip(names, signs, sizes, strict=True)
        ]
        assert parse_conditions(" and ".join(map(str, wanted)), names) == wanted


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("balance = < 0 DM", [("balance", "=", "< 0 DM")]),
        (
            "balance = 0 <= x < 200 and age<=30",
            [("balance", "=", "0 <= x < 200"), ("age", "<=", "30")],
        ),
        ("days in bed ≥ 3", [("days in bed", ">=", "3")]),
        ("AGE NOT IN (1, 2)", [("age", "not in", "1", "2")]),
        ("balance == research and work in hand", [("balance", "=", "research and work in hand")]),
        ("`days in bed` is not missing", [("days in bed", "is not missing")]),
    ],
)
def test_conditions_as_people_type_them(text, read):
    parsed = parse_conditions(text, ["balance", "age", "days", "days in bed"])
    assert [(one.column, one.operator, *one.values) for one in parsed] == read
    assert spell_condition("balance", "=", "< 0 DM") == "balance = < 0 DM"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "age"}, "Cannot read the condition"),
        ({"where": "age ="}, "lacks a value"),
        ({"where": "age > 1 and sitte = A"}, "Did you mean 'site'"),
        ({"where": "site = A or site = B"}, "site in A,B"),
        ({"where": "__import__('os').getcwd() = 1"}, "Unknown column in where"),
        ({"where": "site >= B"}, "has no order"),
        ({"where": "pain >= mdi"}, "Did you mean 'mid'"),
        ({"where": "age > 2020-01-01"}, "holds numbers"),
        ({"where": "site = AA"}, "No row meets 'site = AA'.* nearest is 'A'"),
        ({"where": ["age > 50", "age < 20"]}, "No row meets 'age < 20' together"),
        ({"where": pl.col("age") > 1}, "conditions as text"),
        ({"levels": {"pain": "low"}}, "must be a list"),
        ({"levels": {"pain": ["low", "low"]}}, "twice"),
        ({"levels": {"age": {99: "old"}}, "bins": {"age": 2}}, "has bins"),
        ({"bins": {"age": "from:30,25"}}, "must rise"),
        ({"exclude": "agee"}, "Did you mean 'age'"),
        ({"codebook": "absent.toml"}, "Cannot read the codebook"),
    ],
)
def test_what_is_refused(frame, options, message):
    with pytest.raises(la.InputError, match=message):
        la.tabulate(frame, **options)


def test_conditions_see_new_names_and_then_stored_codes():
    codes, levels = [0, 1, 2, 9, None], {"x": SMOKE}
    assert kept(codes, "x = Yes", levels=levels) == [1, 2]
    assert kept(codes, "x = 2", levels=levels) == [2]
    assert kept(codes, "x != No", levels=levels) == [1, 2]
    assert kept(codes, "x >= 1", levels=levels) == [1, 2]
    assert kept(codes, "x is missing", levels=levels) == [9, None]
    assert kept([1, 2, 3], "x = 1", levels={"x": {1: 3, 3: 1}}) == [3]


def test_conditions_on_awkward_values():
    assert kept(["7", "007", "7.0"], "x = 7") == ["7", "7.0"]
    assert kept([2**53, 2**53 + 1], f"x = {2**53 + 1}") == [2**53 + 1]
    assert kept(["5", "unknown", "20"], "x != unknown and x > 9") == ["20"]
    assert kept(["0", "1", "2", "3 or more"], "x >= 2") == ["2", "3 or more"]
    assert kept(["Agree", "Unsure", "Neutral", "Disagree"], "x >= Neutral") == ["Agree", "Neutral"]
    moments = [datetime.datetime(2024, 1, day, 15) for day in (1, 2, 3)]
    assert kept(moments, "x <= 2024-01-02") == moments[:2]
    assert kept(moments, "x <= 2024-01-02 12:00") == moments[:1]
    with pytest.warns(la.LocalassocWarning, match="only in letter case"):
        assert kept(["A", "a"], "x = A") == ["A"]


def test_conditions_on_a_column_of_many_values(tmp_path):
    special = ["NA", " ", "5.50", " id7 ", "é", "999"]
    values = [*special, *(f"{at}.25" for at in range(1000, 1400))]
    (path := tmp_path / "s.csv").write_text("x,g\n" + "".join(f"{x},a\n" for x in values), "utf-8")
    for where, n in [("x is missing", 3), ("x in 5.5,id7,é", 3), ("x != id7", 402)]:
        assert la.tabulate(path, "g", where=where, levels={"x": {999: None}}).n == n


def test_a_comparison_warns_of_a_code_for_missing():
    ages = [*range(20, 70), 999]
    with pytest.warns(la.LocalassocWarning, match="999"):
        assert kept(ages, "x >= 69") == [69, 999]
    assert kept(ages, "x >= 69", levels={"x": {999: None}}) == [69]


def test_labelled_codes_go_by_label_or_code(tmp_path):
    path = tmp_path / "s.sav"
    data = pd.DataFrame({"race": [1, 2, 3, 3], "pain": [1, 2, 3, 1]})
    labels = {"race": {1: "White", 2: "Black", 3: "Asian"}, "pain": {1: "Low", 2: "Mid", 3: "High"}}
    pyreadstat.write_sav(data, path, variable_value_labels=labels, column_labels=["Origin", None])
    assert [la.tabulate(path, where=w).n for w in ("race = 3", "race = Asian", "pain >= Mid")] == [
        2
    ] * 3
    assert la.tabulate(path, levels={"race": {2: "Other", "Asian": "Other"}}).levels[0] == (
        "White",
        "Other",
    )
    table = count_table(Dataset(path, {}, natural=True), None)
    assert (table.ordered, table.ordinal) == ({"race", "pain"}, {"pain"})
    assert table.titles == {"race": "Origin"}


def test_notes_give_the_cases_affected():
    data = {"age": [10, 30, None, 40, 50], "smoke": [0, 9, 1, 1, 2], "n": [1, 2, 4, 8, 16]}
    for rows in (data, pl.LazyFrame(data)):
        table = la.tabulate(rows, "smoke", weights="n", where="age >= 18", levels={"smoke": SMOKE})
        assert table.notes == (
            "Where age >= 18: kept 26 of 31 cases. Of those left out, 4 had no value of 'age'.",
            "In 'smoke', 9 became missing (2 cases); 1, 2 became 'Yes' (24 cases).",
        )


def test_only_what_matches_nothing_anywhere_is_warned_of(frame):
    la.tabulate(frame, where="pain != low", levels={"pain": ["low", "mid", "high"]})
    for data in (frame, frame.lazy()):
        for options, nearest in [
            ({"levels": {"pain": ["low", "mid", "hgih"]}}, "'high'"),
            ({"levels": {"age": {999: None}}, "bins": {"age": 2}}, "79"),
            ({"where": "smoke in 0,8"}, "9"),
        ]:
            with pytest.warns(la.LocalassocWarning, match=f"The nearest is {nearest}"):
                la.tabulate(data, **options)


@pytest.mark.parametrize(
    ("entry", "levels", "ordinal"),
    [
        (["c", "a"], ("c", "a", "b"), False),
        (["c", "a", "b"], ("c", "a", "b"), True),
        ({"c": "Z", "a": "Y", "b": "Z"}, ("Z", "Y"), False),
        ({"a": "c"}, ("c", "b"), False),
        ({"b": None}, ("a", "c"), False),
        ([{"a": "x", "b": "y"}, "c", "y", "x"], ("c", "y", "x"), True),
    ],
)
def test_the_order_of_levels(entry, levels, ordinal):
    table = la.tabulate({"x": list("abc")}, levels={"x": entry})
    assert (table.levels["x"], "x" in table.ordinal) == (levels, ordinal)


def test_merging_lookalikes_settles_the_doubt():
    assert la.tabulate({"x": ["Male", "male", "F"]}, levels={"x": {"male": "Male"}}).shape == (2,)


@pytest.mark.parametrize(
    ("order", "ordinal"),
    [
        ("Under $1,000|$3,000 to 3,999|$10,000 to 14,999|$25,000 or more", True),
        ("< 0 DM|0 - 200 DM|> 200 DM", True),
        ("<10k|10-20k|20-50k|50k+", True),
        ("Less than 6 months|6 months to 1 year|1-2 years|More than 2 years", True),
        ("-10 to -5|-5 to 0|0 to 5", True),
        ("Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree", True),
        ("Never|Rarely|Sometimes|Often|Always", True),
        ("Not at all important|Somewhat important|Very important", True),
        ("Jan|Feb|Apr", False),
        ("Monday|Thursday|Friday", False),
        ("Site 2|Site 10", False),
        ("1-2|1-3|2-3", False),
    ],
)
def test_natural_orders(order, ordinal):
    levels = tuple(order.split("|"))
    assert natural_order(sorted(levels, reverse=True)) == (levels, ordinal)


def test_a_threshold_warns_of_the_levels_that_a_listed_order_lacks():
    data = {"size": ["low", "mid", "unsure", "high"] * 10, "a": [0, 1, 1, 0, 1] * 8}
    scale = ["low", "mid", "high"]
    with pytest.warns(la.LocalassocWarning, match="not listed count as the highest: 'unsure'"):
        assert la.tabulate(data, "a", where="size >= mid", levels={"size": scale}).n == 30
    # Renaming a level lists no order.
    renamed = {"size": {"mid": "medium", "unsure": None}, "*": "auto"}
    table = la.tabulate(data, "a", where="size >= medium", levels=renamed)
    assert (table.n, table.warnings) == (20, ())


def test_natural_order_is_not_the_default_of_a_table():
    data = {"pain": ["low", "mid", "high", "low"], "x": ["Good", "Poor", "Fair", "Refused"]}
    assert la.tabulate(data).levels["pain"] == ("high", "low", "mid")
    table = count_table(Dataset(data, {"levels": {"x": {}}}, natural=True), None)
    assert table.levels == (("low", "mid", "high"), ("Poor", "Fair", "Good", "Refused"))
    assert table.ordinal == {"pain"}
    assert count_table(Dataset(data, {"levels": None}, natural=True), None) == la.tabulate(data)
    assert not la.Table.from_counts([[1, 2], [3, 4]]).ordinal
    assert not la.tabulate(data, levels="auto", pool_below=2).ordinal


@pytest.mark.parametrize(
    ("spec", "labels"),
    [
        ([0, 1, 40, "inf"], ("0 to 1", "2 to 40", "≥41")),
        (2, ("1 to 2500", "2501 to 5000")),
        ("quantile:4", ("1", "2", "3", "4 to 5000")),
        ("from:2,3", ("<2", "2 to <3", "≥3")),
    ],
)
def test_bins_of_whole_numbers(spec, labels):
    data = {"x": [1, 2, 3, 4, 5000], "n": [2, 2, 2, 1, 1]}
    options = {"bins": {"x": spec}, "weights": "n"}
    for rows in (data, pl.LazyFrame(data)):
        assert count_table(Dataset(rows, options, natural=True), None).levels[0] == labels
    halves = {**data, "x": [1, 2, 3, 4.5, 5000]}
    assert count_table(Dataset(halves, options, natural=True), None) == la.tabulate(
        halves, **options
    )


def test_levels_as_words():
    option = LevelsOption("--levels", "", "")
    awkward = {
        "a=b": ["10:30", "x, y", ">=5", "auto"],
        "c": {"1": 'say "no"', "9": None},
        "*": "auto",
    }
    words = option.to_words(check_levels(awkward))
    assert option.from_words(words, lambda: ["a=b", "c"]) == awkward


def test_a_ready_table_is_prepared_as_its_rows_would_be(frame):
    options = {"where": "age >= 18 and pain >= mid", "levels": {"smoke": SMOKE}, "exclude": "age"}
    counted, rows = (la.tabulate(data, **options) for data in (la.tabulate(frame), frame))
    assert counted.n_dropped == rows.n_dropped > 0
    assert la.associate(counted).table == la.associate(rows).table


def test_every_analysis_equals_itself_on_rows_prepared_by_hand(frame):
    options = {"where": "age >= 18", "levels": {"smoke": SMOKE, "site": {"C": "B"}}}
    adult = frame["age"] >= 18
    by_hand = frame.filter(adult).with_columns(
        pl.col("smoke").replace_strict(SMOKE), pl.col("site").replace("C", "B")
    )
    ours, theirs = la.associate(frame, [1, 2], **options), la.associate(by_hand, [1, 2])
    assert ours.subgroups(frame, "site").table == theirs.subgroups(by_hand, "site").table
    labels = pl.Series(ours.subgroup_labels(frame))
    assert labels.filter(adult).to_list() == theirs.subgroup_labels(by_hand)
    assert not labels.filter(~adult).count()
    assert (
        la.screen(frame, rng=1, **options).to_frame().equals(la.screen(by_hand, rng=1).to_frame())
    )
    smoothed = la.associate_kernel(frame, ["age", "smoke"], **options)
    assert smoothed.to_frame().equals(la.associate_kernel(by_hand, ["age", "smoke"]).to_frame())


def test_a_domain_keeps_every_cluster(frame):
    prepared = prepare(frame.lazy(), ["pain"], {"where": "site = A"})
    assert prepared.kept().tolist() == (frame["site"] == "A").to_list()


CODEBOOK = """
[columns.smoke]
title = "Ever smoked"
labels = { 0 = "No", 1 = "Yes", 2 = "Yes" }
missing = [9]
[columns.pain]
levels = ["low", "mid", "high"]
[columns.age]
bins = "from:40"
[columns.elsewhere]
missing = [99]
[tick_boxes]
Habits = ["smoke", "elsewhere"]
"""


def test_a_codebook(frame, tmp_path):
    book = tmp_path / "study.json"
    book.write_text(CODEBOOK)
    result = la.associate(frame, ["smoke", "pain"], codebook=book)
    assert result.levels == (("No", "Yes"), ("low", "mid", "high"))
    assert prepare(frame, None, {"codebook": book}).source.tick_boxes == {"Habits": ("smoke",)}
    explicit = la.tabulate(frame, [0, 1], codebook=book, bins={0: [0, 99]}, levels={1: [2, 1, 0]})
    assert explicit.levels == (("[0,99]",), (2, 1, 0))

    result.save(tmp_path / "result.json")
    loaded = la.load(tmp_path / "result.json")
    assert (loaded.table.titles, loaded.table.ordinal) == ({"smoke": "Ever smoked"}, {"pain"})
    with pytest.raises(la.InputError, match="Choose another name"):
        loaded.save(book)
    book.write_text("[columns.age]\nlevles = 1")
    assert loaded.subgroups(frame, "age").levels["age"] == ("<40", "≥40")
    with pytest.raises(la.InputError, match="Did you mean 'levels'"):
        la.tabulate(frame, codebook=book)


@pytest.mark.parametrize("command", ["analyze smoke pain", "subgroups smoke pain --by age"])
def test_the_repeat_command_prepares_alike(frame, tmp_path, command):
    data, book, saved = (tmp_path / name for name in ("s.csv", "s.toml", "r.json"))
    frame.write_csv(data)
    book.write_text(CODEBOOK)
    name, *words = command.split()
    words += ["--where", "site in A,B and age > 12", "--levels", "pain=mid:low,low,high"]
    words += ["--codebook", str(book), "--exclude", "site", "--test", "none"]
    printed(name, str(data), *words, "--output", str(saved))
    findings = la.load(saved)._findings
    again = repeat(findings.request, findings.origin).text
    assert printed(*shlex.split(again)[1:]) == printed(name, str(data), *words)
    assert "--where 'age > 12'" in again
    la.load(saved).save(tmp_path / "r.md")
    assert "only the cases where site in A,B and age" in (tmp_path / "r.md").read_text()


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_draft_codebook_works_as_it_stands(tmp_path, ending):
    data, book = tmp_path / f"s.{ending}", tmp_path / "s.toml"
    odd = 'a "b"\\\n\x1b[0m'
    frame = pl.DataFrame(
        {
            "How often?": ["Often", "Never", "Sometimes", "?"] * 5,
            "age": [*range(20, 39), 999],
            "month": ["Mar", "Jan"] * 10,
            "pet___1": [0, 1] * 10,
            "pet___2": [1, 1, 0, 0] * 5,
            odd: [odd, "x"] * 10,
        }
    )
    getattr(frame, f"write_{ending}")(data)
    book.write_text(draft := printed("codebook", str(data)))
    assert "#       5  Never\n#       5  Sometimes\n" in draft
    assert "\x1b" not in draft
    assert "# Guess: ID or free text, as it looks like an ID. Override: columns.\n" in draft
    assert "# Guess: options, as it has 2 tick boxes. Override: tick_boxes.\npet = " in draft
    table = la.tabulate(data, ["How often?", "age", "month"], codebook=book)
    assert table.levels[::2] == (("Never", "Sometimes", "Often"), ("Jan", "Mar"))
    assert (len(table.levels["age"]), table.ordinal) == (19, {"How often?"})
    assert prepare(data, None, {"codebook": book}).source.tick_boxes == {
        "pet": ("pet___1", "pet___2")
    }


@pytest.mark.parametrize(
    ("dotted", "quoted"),
    [
        ('[columns.Q1.a.b]\ntitle = "Dose"', '[columns."Q1.a.b"]'),
        ('[columns."Q1.a.b"]\nlabels = { 1.5 = "low" }', '"1.5" = ... in labels'),
        ('[tick_boxes]\nQ2.x = ["Q1.a.b"]', '"Q2.x" = ... in tick_boxes'),
    ],
)
def test_a_dotted_key_in_a_codebook_is_to_be_quoted(dotted, quoted, tmp_path):
    data, book = {"Q1.a.b": [1.5, 2.5]}, tmp_path / "book.toml"
    book.write_text(dotted)
    with pytest.raises(la.InputError, match=f"Quote it, as in {re.escape(quoted)}"):
        la.tabulate(data, codebook=book)
    key = quoted.split('"')[1]
    book.write_text(dotted.replace(key, f'"{key}"', 1))
    assert la.tabulate(data, codebook=book).n == 2
