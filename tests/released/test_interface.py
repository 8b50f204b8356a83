"""Nothing that was released is lost or changed. Additions are free."""

import json
from pathlib import Path

import pytest
from released.interface import facts, run

import localassoc as la

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())
FLAGS = [name.split() for name, fact in RELEASED.items() if fact in ("switch", "value")]
DEFAULTS = {name: fact for name, fact in RELEASED.items() if name.endswith(" default")}
TRIAL = Path(__file__).parents[2] / "examples" / "trial.csv"
# A good value for each flag that has no default, and any flag that must come with it.
VALUES = {
    "--alpha": "0.05",
    "--bandwidth": "0.3,0.5",
    "--bins": "A=4",
    "--by": "D",
    "--categorical": "A",
    "--decimal": ",",
    "--encoding": "cp1252",
    "--given": "C",
    "--group": "A,B",
    "--header-row": "2",
    "--input-format": "csv",
    "--intervals": "bayes",
    "--labels": "labels.csv",
    "--margin": "A,B",
    "--max-levels": "5",
    "--na": "-99",
    "--output": "out.html",
    "--plot": "plot.png",
    "--plot-kind": "mosaic --plot plot.png",
    "--pool-below": "5",
    "--pooled": "--given C",
    "--prior": "2.5 --intervals",
    "--separator": "tab",
    "--sheet": "Data",
    "--structural-zero": "a,b",
    "--target": "A",
    "--thresholds": "-0.1,0.1",
    "--weights": "n",
    "--workers": "1",
}


def kept(name, now):
    if name.endswith(": columns") and now is not None:
        return [column for column in now if column in RELEASED[name]] == RELEASED[name]
    return now == RELEASED[name]


def test_every_name_parameter_default_flag_column_and_key_is_kept():
    now = facts()
    lost = [
        f"{name}: was {fact!r}, is {now.get(name, 'gone')!r}"
        for name, fact in RELEASED.items()
        if not kept(name, now.get(name))
    ]
    assert not lost, "\n".join(lost)


def test_errors_and_warnings_keep_their_base_classes():
    assert issubclass(la.InputError, ValueError)
    assert issubclass(la.LocalassocWarning, UserWarning)


def test_the_version_is_printed():
    assert run("--version") == (0, f"localassoc {la.__version__}\n", "")


@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_each_flag_is_accepted(command, flag, tmp_path, monkeypatch):
    """The command gets as far as looking for its file."""
    monkeypatch.chdir(tmp_path)
    columns = [] if flag in ("--target", "--order", "--max-levels") else ["A", "B"]
    words = [flag, *DEFAULTS.get(f"{command} {flag} default", VALUES.get(flag, "")).split()]
    for needed in set(RELEASED[f"{command} requires"]) - {flag}:
        words += [needed, VALUES[needed]]
    code, out, err = run(command, "absent.csv", *columns, *words)
    if flag in ("-h", "--help"):
        assert (code, out.split()[:3]) == (0, ["usage:", "localassoc", command])
    else:
        assert code == 2
        assert "no file 'absent.csv'" in err


@pytest.mark.parametrize(
    "line",
    [
        "analyze drug resistance --intervals",
        "subgroups drug postbiom --bins postbiom=0,0.7,1 --by resistance --intervals",
        "screen",
        "kernel prebiom postbiom",
    ],
)
def test_the_defaults_that_help_states_are_the_ones_used(line):
    command, *words = line.split()
    defaults = [
        f"{name.split()[1]}={value}"
        for name, value in DEFAULTS.items()
        if name.split()[0] == command
    ]
    implied = run(command, TRIAL, *words)
    assert implied[0] == 0
    assert run(command, TRIAL, *words, *defaults) == implied
