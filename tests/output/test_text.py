import re

import numpy as np
import pytest
from outputs import one_line
from reference import analyse, of_counts
from rich.cells import cell_len

import localassoc as la


def test_a_two_way_table_is_a_grid():
    assert str(analyse("arthritis", measure="chisq").test("exact")).split("\n\n")[:3] == [
        "Treatment × Improved: Pearson residual\n"
        "N = 84 (none dropped)\n"
        "Null hypothesis: Treatment and Improved are independent.\n"
        "The table as a whole: p = 0.0014 (Fisher's exact test).\n"
        "X² = 13.1\n"
        "X² = 13.1 and G² = 13.5 on 2 df; Cramér's V = 0.394",
        "Treatment  Improved:        Marked          None        Some\n"
        "Placebo    chisq             -1.94**        1.62**     -0.06\n"
        "           count (exp.)   7 (14.3)     29 (21.5)     7 (7.2)\n"
        "           adj. p           0.0031        0.0031           1\n"
        "Treated    chisq              1.98**       -1.66**      0.06\n"
        "           count (exp.)  21 (13.7)     13 (20.5)     7 (6.8)\n"
        "           adj. p           0.0031        0.0031           1",
        "More often than expected: Treated + Marked; Placebo + Improved None.\n"
        "Less often than expected: Placebo + Marked; Treated + Improved None.",
    ]


def test_a_multi_way_table_is_a_sorted_list():
    result = analyse("restaurant")
    rows = str(result).split("\n\n")[1].splitlines()[1:]
    assert [float(row.split()[-1]) for row in rows] == sorted(result.local.round(2).flat)[::-1]


def test_a_large_table_shows_its_strongest_cells():
    counts = np.full((40, 40), 20)
    counts[17, 33] = 400
    text = str(of_counts(counts).test("exact"))
    assert "1,568 are hidden" in text
    assert text.split("\n\n")[1].splitlines()[1].split()[:3] == ["17", "33", "400"]


def test_a_permutation_pvalue_at_its_floor_is_a_bound():
    text = str(of_counts([[90, 10], [10, 90]], "chisq").test("permutation", n_resamples=999))
    assert "p <= 0.001 (X², by permutation)" in text
    assert text.count("<=0.001") == 4


def test_labels_cannot_steer_the_terminal_and_wide_ones_line_up():
    levels = {"a\x1b[2J": ["漢字漢字", "x\ny\u202e"], "b": ["[bold]u", "v"]}
    text = str(la.associate(la.Table.from_counts([[5, 1], [2, 6]], levels)))
    assert text.replace("\n", "").isprintable()
    assert "x\\ny\\u202e" in text
    assert len({cell_len(line) for line in text.split("\n\n")[1].splitlines()}) == 1


@pytest.mark.parametrize(("n_words", "name"), [(200, "i + am"), (5, "first i + am")])
def test_a_short_word_in_a_vocabulary_is_not_named_as_a_code_is(n_words, name):
    others = [f"word{at}" for at in range(n_words)] * 2
    pairs = {"first": ["i"] * 30 + others, "second": ["am"] * 30 + ["is"] * len(others)}
    result = la.associate(pairs, measure="llr").test("exact")
    assert re.search(f"[:;] {re.escape(name)}[;.]", one_line(result))
    assert str(result).count("G² =") == 1


def test_a_legend_explains_only_what_is_shown(tmp_path):
    weak, strong = (
        la.associate(la.Table.from_counts([[count, 10], [10, 10]])).test() for count in (11, 90)
    )
    assert len(str(strong).split("\n\n")[-1].splitlines()) == 2
    assert "** p" in str(strong)
    assert "** p" not in str(weak)
    # A document has a methods paragraph for how the figures were made.
    strong.intervals(rng=7).save(tmp_path / "a.md")
    text = (tmp_path / "a.md").read_text(encoding="utf-8")
    assert (text.count("seed 7"), text.count("Cell p-values are")) == (1, 0)
