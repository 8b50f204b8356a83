"""Each message about columns and values that proposes an option leads to the right numbers.

Where a message spells out its flags, the test types just those.
"""

import csv
import io
import re
import shlex

import polars as pl
import pytest
from outputs import one_line, run

import localassoc as la

GROUP = ["a", "b"] * 10
FIRST, SECOND = [True] * 15 + [False] * 5, [False] * 18 + [True] * 2
AGES = [*range(20, 38)]


@pytest.fixture
def analyse(tmp_path):
    """Run a command on some columns. Return all that it said, and the rows of its CSV."""

    def analyse(columns, command, *more):
        path, saved = tmp_path / "data.csv", tmp_path / "result.csv"
        saved.write_text("")
        path.write_text(columns if isinstance(columns, str) else pl.DataFrame(columns).write_csv())
        name, *words = shlex.split(command)
        _, out, err = run(name, path, *words, *more, "--output", saved)
        rows = csv.DictReader(io.StringIO(saved.read_text("utf-8-sig")))
        return one_line(f"{out} {err}"), list(rows)

    return analyse


def proposed(said):
    return shlex.split(re.search(r"`(--[^`]*)`", said)[1])


def counts(rows, *keys):
    totals = {}
    for row in rows:
        key = " ".join(row[key] for key in keys)
        totals[key] = totals.get(key, 0) + float(row["count"])
    return totals


def boxes(yes, no, last=None):
    columns = {"Q_1": FIRST, "Q_2": SECOND}
    coded = {name: [yes if tick else no for tick in ticks] for name, ticks in columns.items()}
    coded["Q_1"][-1] = last or no
    return coded | {"g": GROUP}


@pytest.mark.parametrize(
    ("columns", "command", "keys", "expected"),
    [
        *(
            (boxes(*codes), "compare Q --by g", ["level"], {"1": 15, "2": 2})
            for codes in [(1, 2), (1, -99), (1, 0, 9), (1, 0, -1), (-1, 0), ("Yes", "No", "Unsure")]
        ),
        (boxes(1, 2), "cooccur g Q_*", ["Q_*"], {"1": 15, "2": 2}),
        (boxes(1, 0) | {"Q_3": FIRST}, "cooccur", ["item_1", "item_2"], {"Q_1 Q_3": 15}),
        (
            {"x": [0, 1, 1, 999] * 5, "g": GROUP},
            "analyze x g",
            ["x"],
            {"0": 5, "1": 10},
        ),
        (
            {"x": ["NA", "EU", "AS", "NA"] * 5, "g": GROUP},
            "analyze x g",
            ["x"],
            {"AS": 5, "EU": 5, "NA": 10},
        ),
        (
            {"x": [*map(str, AGES), "not known", "refused"], "g": GROUP},
            "compare x --by g",
            ["group"],
            {"a": 9, "b": 9},
        ),
        (
            {"x": list("uuvv"), "g": list("abab"), "Count": [5, 6, 7, 8]},
            "analyze x g",
            ["x"],
            {"u": 11, "v": 15},
        ),
        (
            {
                "x": ["u", "u", "v", "v", "Total", "Total"],
                "g": GROUP[:6],
                "n": [5, 6, 7, 9, 12, 15],
            },
            "analyze x g --weights n",
            ["x"],
            {"u": 11, "v": 16},
        ),
        ("u,a\nv,b\nu,b\nv,a\nu,a\n", "analyze", [], {"": 5}),
        (
            {"Status": ["IP Address"] * 18 + ["Survey Preview"] * 2, "g": GROUP}
            | {"ResponseId": range(20), "Finished": FIRST},
            "analyze g Finished",
            ["g"],
            {"a": 9, "b": 9},
        ),
        ({"x": ["u", "v", None, None], "g": [None, None, "a", "b"]}, "analyze x g", [], {"": 4}),
        (
            {"x": ["u;v", "u;w", "u;v", "w"], "id": range(4)},
            "cooccur x --case id",
            ["x_1", "x_2"],
            {"u v": 2, "u w": 1},
        ),
        ("u,v,w\nv,w,x\nx,u,v\n", "cooccur", ["item_1"], {"u": 4, "v": 4, "w": 1}),
    ],
)
def test_the_flags_of_a_message_give_the_right_counts(analyse, columns, command, keys, expected):
    said, _ = analyse(columns, command)
    if "as `--case`" in said:
        said = said.partition("as `--split`.")[2]
    _, rows = analyse(columns, command, *proposed(said))
    assert counts(rows, *keys) == expected


@pytest.mark.parametrize(
    ("values", "command", "advice", "flags", "expected"),
    [
        (
            ["Normal", "Moderate", "High", "High"],
            "compare x --by g",
            "list them from the lowest in `--levels`",
            "--levels x=Normal,Moderate,High",
            "p for trend",
        ),
        (
            ["Never", "Often", "Always", "Don't know"],
            "compare x --by g",
            "If it means missing, say so in `--levels`",
            '--levels "x=Don\'t know:"',
            "p for trend",
        ),
        (["u", "U", "v", "v"], "compare x --by g", "merge them", "--levels x=U:u", "u 10 (50%)"),
        (["u", "N/A", "v", "v"], "compare x --by g", "`--na`", "--na N/A", "v 10 (67%)"),
        (
            ["1,250", "2,500"] * 2,
            "analyze x g --bins x=from:2",
            "`--decimal ,`",
            "--decimal ,",
            "≥2",
        ),
        (["1", "2", "3", "?"], "analyze x g --bins x=from:2", "--na='?'", "--na='?'", "N = 15"),
        (
            ["u", "v", "u", None],
            "analyze x g --missing error",
            "`--missing drop`",
            "--missing drop",
            "N = 15",
        ),
        (
            ["u", "v", "w", "w"],
            "analyze x g --where 'x > u'",
            "--levels",
            "--levels x=w,u,v",
            "kept 5 of",
        ),
    ],
)
def test_an_option_that_a_message_names_does_what_it_says(
    analyse, values, command, advice, flags, expected
):
    columns = {"x": values * 5, "g": ["a"] * 10 + ["b"] * 10}
    said, _ = analyse(columns, command)
    assert advice in said
    assert expected in analyse(columns, command, *shlex.split(flags))[0]


def test_the_other_base_that_a_note_offers_is_the_one_that_it_describes(analyse):
    for no, total in [(None, 20), (0, 17)]:
        said, _ = analyse(boxes(1, no), "compare Q --by g")
        _, rows = analyse(boxes(1, no), "compare Q --by g", *proposed(said))
        assert sum(float(row["total"]) for row in rows[:2]) == total


def test_a_codebook_asks_for_what_is_not_guessed(tmp_path):
    book = tmp_path / "book.toml"
    book.write_text('[tick_boxes]\nx = ["x"]\nQ = ["Q_*"]')
    data = {"x": ["Tea", "Tea, Jam", "Jam", "Bun"] * 5, "g": GROUP}
    data |= {"Q_1": list("uvwu") * 5, "Q_2": list("uuvw") * 5}
    assert "name it under [tick_boxes]" in one_line(la.compare(data, "x", "g"))
    with pytest.raises(la.InputError, match=r"name them as 'Q_\*'.*under \[tick_boxes\]"):
        la.compare(data, "Q", "g")
    assert set(la.compare(data, "Q_*", "g").to_frame()["outcome"]) == {"Q_1", "Q_2"}
    rows = la.compare(data, ["x", "Q"], "g", codebook=book).to_frame().to_dicts()
    assert counts(rows, "level") == {"Tea": 10, "Jam": 10, "Bun": 5, "u": 15, "v": 10, "w": 10}


def test_a_pattern_that_matches_too_much_points_to_the_set():
    data = {"S1": list("uvw"), "SV1": ["24.1"] * 3, "S2": ["v", None, "u"], "SV2": ["24.1"] * 3}
    with pytest.warns(la.LocalassocWarning, match="also matches 'SV1', 'SV2'.*name 'S'"):
        la.cooccur(data, "S*")
    assert la.cooccur(data, "S").to_frame()["count"].to_list() == [1, 1]


def test_a_warning_comes_once_and_only_of_a_column_in_use(analyse):
    titles = [*(f"Film {at}" for at in range(19)), "FILM 1"]
    columns = {"title": titles, "arm": [0, 1, 1, 999] * 5, "g": GROUP, "h": FIRST}
    with pytest.warns(la.LocalassocWarning) as caught:
        la.screen(columns, rng=1)
    assert ["'arm'" in str(warning.message) for warning in caught] == [True]
    assert "Warning" not in analyse(columns, "screen --exclude arm")[0]
