"""The interaction and the association at each level, with or without subgroups."""

import numpy as np
import pytest
from plots.extents import drawn_texts
from scipy import stats

import localassoc as la

LEVELS = {"arm": ["A", "B"], "y": [0, 1], "sex": ["f", "m"]}
CROSSOVER = la.Table.from_counts([[[10, 40], [40, 10]], [[40, 10], [10, 40]]], LEVELS)


def test_a_crossover_has_its_interaction_and_the_cells_of_each_level(tmp_path):
    result = la.associate(CROSSOVER, ["arm", "y"]).subgroups(CROSSOVER, "sex").test(rng=1)
    # Every cell expects 25 and is 15 away.
    assert result.interaction.pearson == pytest.approx(8 * 15**2 / 25)
    within = la.associate(CROSSOVER, given="sex").test(rng=1)
    assert result.to_frame().equals(within.to_frame())
    low, high = 16 * np.exp(np.array([-1, 1]) * stats.norm.ppf(0.975) * np.sqrt(2 / 10 + 2 / 40))
    assert f"sex m: 16.0 ({low:.2f} to {high:.1f}); N = 100" in str(result)
    assert "sex f: 0.063 (" in str(result)
    for ending in ("html", "docx", "json"):
        result.save(tmp_path / f"result.{ending}")
    assert str(la.load(tmp_path / "result.json")) == str(result)


def test_a_larger_table_gives_each_level_its_effect_size():
    data = la.datasets.restaurant()
    result = la.associate(data, ["Main", "Dessert"]).subgroups(data, "Starter")
    for level in result.to_dict()["subgroups"]["at_levels"]:
        alone = la.associate(data.filter(Starter=level["levels"][0]), ["Main", "Dessert"])
        assert level["cohens_w"] == pytest.approx(np.sqrt(alone.pearson / alone.n))


def test_structural_zeros_hold_at_each_level():
    ring = np.array([[0, 30, 10], [10, 0, 30], [30, 10, 0]])
    table = la.Table.from_counts(np.stack([ring, ring.T], axis=-1))
    result = la.associate(table, ["A", "B"], structural_zeros="diagonal").subgroups(table, "C")
    assert result.interaction.pvalue < 1e-10
    assert np.isnan(result.local[[0, 1, 2], [0, 1, 2]]).all()


def test_no_subgroups_and_no_test_is_still_refused():
    table = la.Table.from_counts(CROSSOVER.counts + 0.5, LEVELS)
    with pytest.raises(la.InputError, match="Every case is Independent"):
        la.associate(table, ["arm", "y"]).subgroups(table, "sex")


def test_a_plot_says_how_strong_the_association_is_at_each_level():
    # The odds ratio is 4 and then 16, while the Positive subgroup is the smaller at 16.
    table = la.Table.from_counts([[[400, 40], [20, 10]], [[20, 10], [4, 40]]], LEVELS)
    figure = la.associate(table, ["arm", "y"]).subgroups(table, "sex").plot()
    caption = " ".join(" ".join(text.get_text() for text in drawn_texts(figure)).split())
    assert "sex f: 4.00 (" in caption
    assert "sex m: 16.0 (" in caption
    assert "do not show where the association is strong" in caption
