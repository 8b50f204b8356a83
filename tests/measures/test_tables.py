import pickle

import numpy as np
import pandas as pd
import pytest
from reference import analyse, of_counts

import localassoc as la


def test_tables_add_over_the_union_of_their_levels():
    first = la.tabulate({"a": ["x", "z", None], "b": [1, 2, 2]})
    second = la.tabulate({"b": [2, 10], "a": ["z", "y"]})
    total = first + second
    assert total.levels == (("x", "y", "z"), (1, 2, 10))
    assert total.counts.tolist() == [[1, 0, 0], [0, 0, 1], [0, 2, 0]]
    assert total.n_dropped == 1
    assert sum([first, second]) == total


def test_a_files_spelling_and_a_frames_values_are_the_same_levels():
    spelled = la.tabulate({"a": ["1", "2.5", "007"], "b": ["TRUE", "FALSE", "TRUE"]})
    total = spelled + la.tabulate({"a": [1, 2.5, 7], "b": [True, False, True]})
    assert total.levels == (("1", "2.5", "007", 7), ("FALSE", "TRUE"))
    assert total.counts.tolist() == [[0, 2], [2, 0], [0, 1], [0, 1]]


def test_tables_with_other_columns_or_bins_do_not_add():
    data = {"a": [1.0, 2.0, 9.0], "b": ["x", "y", "x"], "c": [1, 2, 3]}
    with pytest.raises(la.InputError, match="same columns"):
        la.tabulate(data, ["a", "b"]) + la.tabulate(data, ["a", "c"])
    with pytest.raises(la.InputError, match="different bins"):
        la.tabulate(data, ["a", "b"], bins={"a": 2}) + la.tabulate(data, ["a", "b"], bins={"a": 3})


def test_a_crosstab_keeps_its_names_and_answers_in_pandas():
    frame = pd.DataFrame({"a": list("xxyyx"), "b": list("uvuvu"), "c": [1, 1, 1, 2, 2]})
    table = la.Table.from_counts(pd.crosstab([frame.a, frame.b], frame.c))
    assert table == la.tabulate(frame)
    assert isinstance(la.associate(table).to_frame(), pd.DataFrame)
    with pytest.raises(la.InputError, match="total of the others"):
        la.Table.from_counts(pd.crosstab(frame.a, frame.b, margins=True))


@pytest.mark.parametrize(
    ("counts", "levels", "message"),
    [
        ([[1, -2], [3, 4]], None, "not negative"),
        ([[1, np.nan], [3, 4]], None, "finite"),
        ([[1, 2], [3]], None, "equal length"),
        ([["1", "a"], ["2", "b"]], None, "must be numbers"),
        ([[2**53, 1], [1, 1]], None, "held exactly"),
        ([[1, 2], [3, 4]], {"a": ["x"], "b": ["u", "v"]}, "shape"),
        ([[1, 2], [3, 4]], {"a": ["x", "x"], "b": ["u", "v"]}, "2 times"),
        ([[1, 2], [3, 4]], ["ab", "cd"], "list of labels"),
    ],
)
def test_bad_counts_are_refused(counts, levels, message):
    with pytest.raises(la.InputError, match=message):
        la.Table.from_counts(counts, levels)


def test_levels_that_never_occur_are_left_out_and_named():
    table = la.Table.from_counts([[3, 0, 1], [2, 0, 5]], {"a": ["x", "y"], "b": ["u", "v", "w"]})
    result = la.associate(table)
    assert result.levels["b"] == result.levels[1] == ("u", "w")
    assert "Levels of 'b' that never occur are left out: 'v'." in str(result)


@pytest.mark.parametrize(
    ("data", "columns", "message"),
    [
        ({"Hair": [1, 2], "Eye": [1, 2]}, ["Hiar", "Eye"], "Did you mean 'Hair'"),
        ({"a": [1, 2], "b": [1, 2]}, ["a"], "at least two columns"),
        ({"a": [1, 1], "b": [1, 2]}, None, "'a' has only one level"),
        (la.Table.from_counts([[0, 0], [0, 0]]), None, "no cases"),
        ({"id": range(3000), "b": np.arange(3000) % 500}, None, "'id' looks like an ID"),
        ({"x": np.arange(9000) % 3001 / 7, "b": np.arange(9000) % 500}, None, "'x' .* needs bins"),
    ],
)
def test_data_that_cannot_be_analysed_is_refused(data, columns, message):
    with pytest.raises(la.InputError, match=message):
        la.associate(data, columns)


def test_an_id_in_a_small_table_is_warned_of():
    with pytest.warns(la.LocalassocWarning, match="'id' looks like an ID"):
        la.associate({"id": range(100), "b": [0, 1] * 50})


@pytest.mark.parametrize("kind", [int, str])
def test_many_whole_numbers_are_offered_bins(kind):
    data = {"age": [kind(row % 60) for row in range(600)], "b": [0, 1, 1] * 200}
    assert "If it is a measurement, use `bins={'age': 4}`" in str(la.associate(data))
    assert "measurement" not in str(la.associate(data, bins={"age": 60}))


def test_an_unknown_measure_suggests_the_nearest():
    with pytest.raises(la.InputError, match="Did you mean 'chisq'"):
        of_counts([[1, 2], [3, 4]], "chisqr")


def test_a_result_is_frozen_and_pickles():
    result = analyse("arthritis").test(rng=1)
    with pytest.raises(AttributeError):
        result.local = 0
    for array in (result.count, result.local, result.expected_count, result.pvalue):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert analyse("arthritis").pvalue is None
