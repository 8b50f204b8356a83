"""What a column is taken for: no false guess, sets of options in every layout, and patterns."""

import warnings
from collections import Counter
from itertools import product

import column_guesses
import numpy as np
import polars as pl
import pytest

import localassoc as la
from localassoc._analyses.cooccur.counting import local
from localassoc._data.codebook_draft import draft_codebook

pytestmark = pytest.mark.filterwarnings("ignore:.*times as often as expected overall")
RNG = np.random.default_rng(0)
ITEMS = ["ache", "fever", "rash, itchy", "cough"]
CHOSEN = [RNG.permutation(ITEMS)[: RNG.integers(4)].tolist() for _ in range(80)]
CASES = {"id": [at // 2 for at in range(80)], "vax": RNG.choice(["A", "B"], 80).tolist()}
MENTIONS = {f"S{at + 1}": [x[at] if at < len(x) else None for x in CHOSEN] for at in range(3)}
SCALE = ["Never", "Rarely", "Often", "Always"]
GRID = {"Q5_1": SCALE * 5, "Q5_2": SCALE[1:] * 6 + SCALE[1:3], "sex": ["F", "F", "M", "M", "M"] * 4}


def boxes(yes, no):
    return {f"S_{item}": [yes if item in x else no for x in CHOSEN] for item in ITEMS}


def pairs(result):
    return {(first, second): count for first, second, count, *_ in result.to_frame().rows()}


def test_no_made_up_column_is_guessed_falsely_and_few_are_missed():
    with warnings.catch_warnings(action="ignore", category=la.LocalassocWarning):
        verdicts = list(column_guesses.made_up())
    assert [example for _, example, verdict in verdicts if verdict == "false"] == []
    missed = Counter(kind for kind, _, verdict in verdicts if verdict == "miss")
    assert missed == {"Options: listed": 1, "Scales, ranges and numbers": 5}


@pytest.fixture(params=["csv", "duckdb", "dask", pytest.param("spark", marks=pytest.mark.spark)])
def stored(request, store, monkeypatch):
    """Put columns in an engine, or in a file that is counted in parts."""
    if request.param == "csv":
        monkeypatch.setattr(local, "_MOST_HELD", 60)
        monkeypatch.setattr(local, "_BATCH_ROWS", 30)
    return lambda columns: store(pl.DataFrame(columns), request.param)


@pytest.mark.parametrize(("columns", "name"), [(MENTIONS, "S*"), (boxes(1, -1), "S")])
def test_a_set_gives_each_case_its_items_once(stored, columns, name):
    vaccines, symptoms = ({case: set() for case in CASES["id"]} for _ in range(2))
    for case, vaccine, chosen in zip(*CASES.values(), CHOSEN, strict=True):
        vaccines[case].add(vaccine)
        symptoms[case].update(chosen)
    expected = Counter(
        pair for case in vaccines for pair in product(vaccines[case], symptoms[case])
    )
    result = la.cooccur(stored(CASES | columns), ["vax", name], case="id")
    assert (result.n, pairs(result)) == (40, expected)


def test_a_table_of_boxes_and_listed_answers_are_baskets(stored):
    capital = [[item.capitalize() for item in ITEMS if item in chosen] for chosen in CHOSEN]
    expected = pairs(la.cooccur(capital))
    table = {item.capitalize(): [int(item in x) for x in CHOSEN] for item in ITEMS}
    listed = {"Q": [", ".join(chosen) or None for chosen in capital], "vax": CASES["vax"]}
    for result in (la.cooccur(stored(table)), la.cooccur(stored(listed), "Q")):
        assert (result.n, pairs(result)) == (80, expected)


def test_a_box_that_is_not_ticked_is_no_item():
    both = sum({"ache", "fever"} <= set(chosen) for chosen in CHOSEN)
    for yes, no in [(1, 0), ("Yes", "No"), ("x", None)]:
        counted = pairs(la.cooccur(boxes(yes, no), [f"S_{item}" for item in ITEMS]))
        assert counted["S_ache", "S_fever"] == both
        assert {item for pair in counted for item in pair} == {f"S_{item}" for item in ITEMS}
    # Any two columns are the two sides of a pair, and each of their values is an item.
    assert pairs(la.cooccur(boxes(1, 0), ["S_ache", "S_fever"]))[1, 1] == both
    result = la.cooccur(CASES | boxes("x", None), ["vax", "S_ache"])
    assert {second for _, second in pairs(result)} == {"x"}


def test_a_screen_takes_mentions_for_a_set_and_leaves_a_grid_and_a_target_alone():
    data = {"vax": CASES["vax"]} | MENTIONS
    assert set(la.screen(data, rng=1).to_frame()["second"]) == {f"S: {item}" for item in ITEMS}
    assert set(la.screen(data, target="S1", rng=1).to_frame()["first"]) == {"S1"}
    # One repeat, in the last row, shows that each column is a question of its own.
    grid = {name: [*values, "ache"] for name, values in data.items()}
    assert len(la.screen(grid, rng=1)) == 6


def test_a_code_is_one_option_however_its_columns_spell_it():
    data = {"Q_1": ["1", "2", "3", "1"], "Q_2": ["2.0", None, "1.0", None], "by": list("aabb")}
    frame = la.compare(data, "Q", "by").to_frame()
    assert frame.select("level", "count").rows()[:4] == [("1", 1), ("1", 2), ("2", 2), ("2", 0)]


def test_a_pattern_stands_for_the_columns_that_match():
    table = la.tabulate(GRID, "q5_*", levels={"Q5_1": SCALE, "Q5_*": SCALE[:0:-1]})
    assert (table.columns, table.levels) == (("Q5_1", "Q5_2"), (tuple(SCALE), tuple(SCALE[:0:-1])))
    assert la.tabulate(GRID, exclude="*_1").columns == ("Q5_2", "sex")
    assert set(la.compare(GRID, "Q5_*", "sex").to_frame()["outcome"]) == {"Q5_1", "Q5_2"}
    assert len(la.screen(GRID, target="Q5_*", rng=1)) == 3
    numbers = {"x1": range(8), "x2": range(8), "x*": [0, 1] * 4}
    assert la.tabulate(numbers, "x*").columns == ("x*",)
    assert la.tabulate(numbers, ["x1"], bins={"*1": 2}).shape == (2,)
    with pytest.raises(la.InputError, match=r"No column matches 'Q6_\*'"):
        la.tabulate(GRID, "Q6_*")


def test_a_typing_error_in_a_grids_levels_is_warned_of_once():
    with pytest.warns(la.LocalassocWarning, match="'Oftn'.*nearest is 'Often'") as caught:
        la.tabulate(GRID, levels={"Q5_*": {"Never": "No", "Oftn": "Yes"}})
    assert len(caught) == 1


def test_a_draft_codebook_has_one_entry_for_a_grid(tmp_path):
    data = GRID | {"Q5_2_TEXT": ["why", "how"] * 10}
    (book := tmp_path / "book.toml").write_text(draft := draft_codebook(data, None))
    assert '[columns."Q5_*"]' in draft
    assert "[columns.Q5_1]" not in draft
    table = la.tabulate(data, codebook=book)
    assert (table.levels["Q5_2"], table.ordinal) == (tuple(SCALE), {"Q5_1", "Q5_2"})
    assert table.levels["Q5_2_TEXT"] == ("how", "why")
