"""Tick-all-that-apply questions in a screen, against counts made by hand and SciPy."""

import numpy as np
import pytest
from outputs import one_line
from scipy import stats

import localassoc as la

TOWN = ["A"] * 20 + ["B"] * 20
PETS = ["Cat"] * 12 + ["Cat;Dog"] * 3 + ["Dog;Fish", None, None, None, None]
PETS += ["Cat"] * 2 + ["Dog"] * 11 + ["Cat;Dog;Fish", "Fish", "Fish"] + [None] * 4
LISTED = {"Pets": PETS, "town": TOWN}
BOXES = {
    f"Pets_{pet}": [1 if pet in (pets or "") else None for pets in PETS]
    for pet in ("Cat", "Dog", "Fish")
} | {"town": TOWN}
# Of the 16 respondents in each town.
TICKS = {"Pets: Cat": (15, 3), "Pets: Dog": (4, 12), "Pets: Fish": (1, 3)}


def pairs(result):
    return sorted(result.to_frame().select("first", "second").rows())


@pytest.mark.parametrize("data", [LISTED, BOXES])
def test_each_option_is_screened_against_other_columns_only(data, tmp_path):
    result = la.screen(data, tick_boxes="answered", rng=1)
    assert pairs(result) == [(option, "town") for option in TICKS]
    for row in result.to_frame().iter_rows(named=True):
        ticks = TICKS[row["first"]]
        fisher = stats.fisher_exact([ticks, np.subtract(16, ticks)]).pvalue
        assert (row["n"], row["pvalue"]) == (32, pytest.approx(fisher))
    assert "are not screened against each other" in one_line(result)
    result.save(tmp_path / "screen.json")
    loaded = la.load(tmp_path / "screen.json")
    assert str(loaded) == str(result)
    assert loaded.detail(0).count.ravel().tolist() == [1, 13, 15, 3]


def test_a_question_or_a_box_can_be_named_and_keeps_the_whole_base():
    data = BOXES | {"half": [0, 1] * 20}
    assert len(la.screen(data, target="Pets", rng=1)) == 6
    assert pairs(la.screen(data, exclude="Pets", rng=1)) == [("town", "half")]
    for result in (
        la.screen(data, ["Pets_Cat", "town"], tick_boxes="answered", rng=1),
        la.screen(BOXES, target="Pets_Cat", tick_boxes="answered", rng=1),
        la.screen(BOXES, target="Pets: Cat", tick_boxes="answered", rng=1),
    ):
        assert result.to_frame().select("first", "second", "n").rows() == [
            ("Pets: Cat", "town", 32)
        ]
    assert len(la.screen(data, order=3, rng=1)) == 3
    with pytest.raises(la.InputError, match="options of one question"):
        la.screen(data, ["Pets"])


def test_an_option_that_nobody_ticked_is_skipped():
    result = la.screen(BOXES | {"Pets_Yak": [None] * 40}, target="Pets", rng=1)
    assert (len(result), result.skipped) == (3, {"Pets: Yak": "was ticked by no respondent"})


def test_under_a_design_an_option_is_tested_as_a_column_of_its_own():
    data, design = {"town": TOWN, "weight": [1.5, 1, 0.7, 2] * 10}, la.Design(weights="weight")
    result = la.screen(data | LISTED, target="Pets: Cat", design=design)
    alone = la.screen(data | {"cat": ["Cat" in (pets or "") for pets in PETS]}, design=design)
    assert result.to_frame()["pvalue"].item() == pytest.approx(alone.to_frame()["pvalue"].item())


def test_one_options_association_does_not_show_in_another():
    # Tea drinkers have cats, and dogs are independent of drink.
    data = {
        "drink": ["Tea", "Tea", "Coffee", "Coffee"] * 25,
        "Pets - Cat": ["Cat", "Cat", None, None] * 25,
        "Pets - Dog": ["Dog", None, None, "Dog"] * 25,
    }
    assert la.screen(data, target="Pets: Dog", rng=1).to_frame()["pvalue"].item() == 1
    among = la.screen(data, target="Pets: Dog", tick_boxes="ticked", rng=1)
    assert among.to_frame()["pvalue"].item() < 0.001
    assert "merely because another does" in one_line(among)


def test_boxes_that_say_no_are_screened_as_the_columns_that_they_are():
    data = {"race___1": [0, 1, 1, 0, 1] * 8, "race___2": [0, 1] * 20}
    assert pairs(la.screen(data, rng=1)) == [("race___1", "race___2")]


def test_it_can_be_turned_off():
    assert pairs(la.screen(LISTED, tick_boxes="columns", rng=1)) == [("Pets", "town")]


def test_columns_that_only_start_like_boxes_are_read_as_they_are():
    late = [None, "x"] * 1000 + ["y", "z", None, "w"] * 10
    data = {"q_1": late, "q_2": late[::-1][40:] + late[-40:], "half": [0, 0, 1] * 680}
    as_columns = la.screen(data, tick_boxes="columns", rng=1)
    assert la.screen(data, rng=1).to_frame().equals(as_columns.to_frame())
