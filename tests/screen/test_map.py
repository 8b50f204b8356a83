"""The column-by-column map of a screen."""

import numpy as np
import polars as pl
import pytest
from matplotlib.collections import PolyCollection
from outputs import printed

import localassoc as la


def families(columns, related=6):
    """Columns that copy one of two hidden ones most of the time, in turn, and then noise."""
    rng = np.random.default_rng(0)
    hidden, noise = rng.integers(2, size=(2, 400)), rng.integers(2, size=(columns, 400))
    return {
        f"{'ab'[at % 2] if at < related else 'noise'}{at}x{at}": np.where(
            rng.random(400) < 0.75 * (at < related), hidden[at % 2], noise[at]
        )
        for at in range(columns)
    }


def names_of(figure):
    return [tick.get_text() for tick in figure.axes[0].get_yticklabels()]


def words_of(figure):
    ax = figure.axes[0]
    return " ".join(" ".join(x.get_text() for x in (*ax.texts, *ax.get_legend().texts)).split())


def test_related_columns_are_together_and_only_their_pairs_have_colour():
    data = families(8)
    found = la.screen(data | {"copy": 1 - data["noise7x7"]}, adjust="holm", rng=1)
    figure = found.plot("map")
    names = names_of(figure)
    assert names[-1] == "noise6x6"
    assert "aaa" in (starts := "".join(name[0] for name in names))
    assert "bbb" in starts
    (tiles,) = (x for x in figure.axes[0].collections if isinstance(x, PolyCollection))
    cell = figure.axes[0].get_xlim()[1] / len(names)
    for path, (red, _, blue, _) in zip(tiles.get_paths(), tiles.get_facecolors(), strict=True):
        pair = {names[round(edge / cell)] for edge in path.vertices.min(axis=0)}
        assert (red > blue + 0.05) == ({name[0] for name in pair} in ({"a"}, {"b"}))
        assert (red < 0.3) == (pair == {"copy", "noise7x7"})
    assert f"{found.to_frame()['effect_corrected'][0]:.2f}" in words_of(figure)
    assert "One determines the other" in words_of(figure)


def test_of_many_columns_it_keeps_the_related_ones_and_says_so():
    data = dict(reversed(families(50).items()))
    figure = la.screen(data, adjust="holm", rng=1).plot("map")
    assert len(names_of(figure)) == 40
    assert sum(name[0] in "ab" for name in names_of(figure)) == 6
    assert "the 40 of 50 columns" in words_of(figure)


def test_what_it_cannot_show_is_refused():
    with pytest.raises(la.InputError, match="of triples"):
        la.screen(families(3), order=3, rng=1).plot("map")
    found = la.screen(families(3), rng=1)
    with pytest.raises(la.InputError, match="2 to 200 columns"):
        found.plot("map", top=1)
    with pytest.raises(la.InputError, match="'ranking'"):
        found.plot("matrix")


def test_the_command_draws_it_and_a_report_has_it(tmp_path):
    pl.DataFrame(families(4)).write_csv(path := tmp_path / "data.csv")
    command = ["screen", path, "--plot", tmp_path / "map.svg", "--plot-kind", "map"]
    printed(*command, "--output", tmp_path / "page.html")
    assert "Which columns go together" in (tmp_path / "map.svg").read_text()
    assert "Map of the columns" in (tmp_path / "page.html").read_text()


def test_a_weak_pair_is_pale_even_if_it_is_the_strongest():
    table = la.Table.from_counts([[2700, 2300], [2300, 2700]])
    tiles = la.screen(table, rng=1).plot("map").axes[0].findobj(PolyCollection)
    assert min(one.get_facecolor()[:, :3].min(initial=1) for one in tiles) > 0.5
