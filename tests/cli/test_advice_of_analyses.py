"""Each option that an analysis proposes is typed as it stands, and must give the right figure."""

import re
import shlex

import numpy as np
import polars as pl
import pytest
from outputs import one_line, run

AT = np.arange(120)
CASES = {
    "arm": np.where(AT % 2, "drug", "control"),
    "site": np.where(AT < 60, "north", "south"),
    "died": np.where(AT % 3 == 0, "yes", "no"),
    "bmi": 20 + AT / 10,
    "pain_before": np.where(AT < 90, "yes", "no"),
    "pain_after": np.where(AT < 80, "yes", "no"),
    "gappy": [None if at < 20 else 1.5 for at in AT],
    "coded": np.where(AT < 30, -9, 2.5),
    "psu": [None if at < 10 else at % 12 for at in AT],
    "grade": AT % 3,
    "sampling_weight": 1000 + 37 * AT,
    "Q_1": [1 if at % 4 == 0 else None for at in AT],
    "Q_2": [1 if at % 4 < 2 else None for at in AT],
    "id": AT // 3,
    "item": [f"i{at % 7}" for at in AT],
    "ward": [None if at < 6 else "ab"[at // 60] for at in AT],
}


@pytest.fixture
def say(tmp_path):
    path = tmp_path / "cases.csv"
    pl.DataFrame(CASES).write_csv(path)

    def say(command, *more):
        name, *words = shlex.split(command)
        return one_line(" ".join(run(name, path, *words, *more)[1:]))

    return say


@pytest.mark.parametrize(
    ("command", "flag", "replaced", "expected"),
    [
        ("analyze pain_before pain_after", "--paired", "", "“yes” to “no” (10 against 0)"),
        ("analyze arm bmi", "--bins", "", "on 3 df"),
        ("analyze arm site died", "--margin", "", "(arm, site) and died are independent"),
        ("analyze arm died --survey-weights gappy", "--where", "", "weighted total 150"),
        ("analyze arm died --survey-weights coded", "--where", "", "weighted total 225"),
        ("analyze arm died --clusters psu", "--where", "", "N = 110"),
        (
            "analyze arm died --weights sampling_weight",
            "--survey-weights",
            "--weights sampling_weight",
            "N = 120 rows",
        ),
        ("compare bmi --by arm", "--summary", "", "26.0 (23.0 to 28.9)"),
        ("compare Q --by arm --event 1x", "--event", "--event 1x", "drug 30 0 (0%)"),
        (
            "compare died --by arm site --event yes --reference drug",
            "--reference",
            "--reference drug",
            "drug 60 20 (33%) Reference",
        ),
        ("screen Q_1 Q_2", "--tick-boxes", "", "Screen of 1 pair"),
        ("kernel bmi grade --test none", "--categorical", "", "N = 120"),
        ("cooccur item --case id --given ward --missing error", "--missing", "", "N = 38"),
    ],
)
def test_a_proposal_gives_the_right_figure(say, command, flag, replaced, expected):
    said = say(command)
    proposal = re.search(f"`({flag}[^`]*)`", said)
    assert proposal, said
    command = re.sub(" --missing error", "", command.replace(replaced, ""))
    followed = say(command, *shlex.split(proposal[1]))
    assert expected in followed
    assert proposal[0] not in followed


def test_a_pattern_names_the_columns_of_subgroups_and_of_codes(say):
    assert say("subgroups arm died --by sit*") == say("subgroups arm died --by site")
    kernel = "kernel bmi grade --test none --categorical"
    assert say(kernel, "gra*") == say(kernel, "grade")
