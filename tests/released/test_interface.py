"""Nothing that was released is lost or changed. Additions are free."""

import ast
import re
from pathlib import Path

import pytest
from outputs import run
from reference import EXAMPLES
from released.interface import facts, objects, pinned, reports, results

import localassoc as la

# Advice about the data may come and go.
pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")

RELEASES = pinned()
RELEASED = {name: fact for release in RELEASES.values() for name, fact in release.items()}
FLAGS = [name.split() for name, fact in RELEASED.items() if fact in ("switch", "value")]
DEFAULTS = {name: fact for name, fact in RELEASED.items() if name.endswith(" default")}
PARAMETER = re.compile(r"(?P<function>\S+)\((?P<keyword>\w+)\)")
TRIAL = EXAMPLES / "trial.csv"
# A good value for each flag that has no default, and any flag that must come with it.
VALUES = {
    "--alpha": "0.05",
    "--bandwidth": "0.3,0.5",
    "--bins": "A=4",
    "--by": "D",
    "--case": "C",
    "--categorical": "A",
    "--clusters": "C",
    "--codebook": "codebook.toml",
    "--decimal": ",",
    "--encoding": "cp1252",
    "--event": "yes",
    "--exclude": "C",
    "--exposure": "B=b",
    "--given": "C",
    "--group": "A,B",
    "--header-row": "2",
    "--input-format": "csv",
    "--intervals": "bayes",
    "--labels": "labels.csv",
    "--levels": "A=a,b",
    "--margin": "A,B",
    "--max-levels": "5",
    "--na": "-99",
    "--output": "out.html",
    "--percent": "row",
    "--plot": "plot.png",
    "--plot-effect": "odds_ratio --event yes --plot plot.png",
    "--plot-kind": "mosaic --plot plot.png",
    "--pool-below": "5",
    "--pooled": "--given C",
    "--prior": "2.5 --intervals",
    "--reference": "D=d",
    "--separator": "tab",
    "--sheet": "Data",
    "--single-cluster": "centered --strata D --clusters C",
    "--skip-rows": "2,3",
    "--sort": "count",
    "--split": ";",
    "--strata": "D",
    "--structural-zero": "a,b",
    "--survey-weights": "w",
    "--target": "A",
    "--thresholds": "-0.1,0.1",
    "--title": "Mine",
    "--weights": "n",
    "--where": "A=a",
    "--workers": "1",
}
# The same, where one command needs another.
OWN_VALUES = {
    "compare --plot-kind": "bars --plot plot.png",
    "discover --target": "A=a",
    "report --alpha": "0.05 --target A=a",
    "report --exposure": "B=b --target A=a",
    "report --max-conditions": "3 --target A=a",
    "screen --plot-kind": "map --plot plot.png",
}


@pytest.fixture(scope="module")
def made():
    return results()


@pytest.fixture(scope="module")
def now(made):
    return facts(made)


def required_arguments(function, made):
    """Good values for what a function cannot do without."""
    admissions, salt = la.datasets.admissions(), la.datasets.simulate_salt(300, rng=1)
    two = admissions.select("Admit", "Gender")
    lassie = la.zebu.lassie(two)
    made["plain"].save("saved.json")
    by_function = {
        "la.associate_kernel": [salt.select("salt", "systolic")],
        "la.compare": [admissions, "Admit", "Gender"],
        "la.cooccur": [{"items": [cell.split(";") for cell in reports()["drugs"]]}],
        "la.discover": [admissions, "Admit=Admitted"],
        "la.load": ["saved.json"],
        "la.read": [TRIAL],
        "la.zebu.chisqtest": [lassie],
        "la.zebu.lassie_get": [lassie],
        "la.zebu.local_association": [la.zebu.estimate_prob(two)],
        "la.zebu.permtest": [lassie],
        "la.zebu.subgroups": [lassie, admissions],
        "la.zebu.write_lassie": [lassie, "lassie.csv"],
        "Association.subgroup_labels": [admissions],
        "Association.subgroups": [admissions, "Dept"],
        "Table.from_counts": [[[1, 2], [3, 4]]],
    }
    by_name = {"data": two, "x": two, "path": "result.json", "file": "lassie.csv"}
    if function in by_function:
        return by_function[function]
    return [by_name[name] for name in RELEASED[f"{function} requires"]]


def released_default(fact):
    return ast.literal_eval(fact.partition(", default ")[2])


def call_at_default(name, made):
    """Pass a parameter its released default, in each way that it could be passed."""
    function, keyword = PARAMETER.fullmatch(name).groups()
    owner, _, member = function.rpartition(".")
    call = getattr(objects(made)[owner], member)
    required, default = required_arguments(function, made), released_default(RELEASED[name])
    # A design must name something.
    others = {"weights": "w", "clusters": "c"} if function == "la.Design" else {}
    call(*required, **others | {keyword: default})
    if place := re.search(r" at (\d+),", RELEASED[name]):
        optional = [
            released_default(fact)
            for position in range(len(required), int(place[1]) + 1)
            for other, fact in RELEASED.items()
            if other.startswith(f"{function}(") and f" at {position}," in fact
        ]
        call(*required, *optional)


def kept(name, was, now):
    """Whether whatever relied on a released fact still works."""
    if now is None:
        return False
    if name.endswith(": columns"):
        return [column for column in now if column in was] == was
    if name.endswith(" requires"):
        return set(now) <= set(was)
    if was == "switch":
        # It may come to take a value. That it needs none is tried below.
        return now in ("switch", "value")
    if PARAMETER.fullmatch(name):
        (old_kind, old_default), (kind, default) = was.split(", ", 1), now.split(", ", 1)
        widened = old_kind == "keyword-only" and kind.startswith("positional or keyword")
        return (kind == old_kind or widened) and old_default in (default, "required")
    return now == was


def losses(release, now, made):
    for name, was in release.items():
        if name not in now and PARAMETER.fullmatch(name) and ", default " in was:
            # A keyword may leave a signature, as long as it is still accepted.
            try:
                call_at_default(name, made)
            except Exception as error:
                yield f"{name}: was {was!r}, is gone, and passing it gives {error!r}"
        elif not kept(name, was, now.get(name)):
            yield f"{name}: was {was!r}, is {now.get(name, 'gone')!r}"


@pytest.mark.parametrize("commit", RELEASES)
def test_every_name_parameter_default_flag_column_and_key_is_kept(
    commit, now, made, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    lost = list(losses(RELEASES[commit], now, made))
    assert not lost, "\n".join(lost)


def test_a_keyword_may_leave_a_signature_only_if_it_is_accepted(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    release = {"la.tabulate(pool_below)": RELEASED["la.tabulate(pool_below)"]}
    assert not list(losses(release, {}, made))
    monkeypatch.setattr(la, "tabulate", lambda data: None)
    assert "unexpected keyword" in next(losses(release, {}, made))


def test_errors_and_warnings_keep_their_base_classes():
    assert issubclass(la.InputError, ValueError)
    assert issubclass(la.LocalassocWarning, UserWarning)


def test_the_version_is_printed():
    assert run("--version") == (0, f"localassoc {la.__version__}\n", "")


@pytest.mark.parametrize(("command", "flag"), FLAGS)
def test_each_flag_is_accepted(command, flag, tmp_path, monkeypatch):
    """The command gets as far as looking for its file."""
    monkeypatch.chdir(tmp_path)
    Path("codebook.toml").touch()

    def value(flag):
        name = f"{command} {flag}"
        return OWN_VALUES.get(name, DEFAULTS.get(f"{name} default", VALUES.get(flag, ""))).split()

    searching = ("--target", "--order", "--max-levels", "--exclude", "--tick-boxes")
    columns = [] if flag in searching and command != "compare" else ["A", "B"]
    words = [flag, *value(flag)]
    for needed in set(RELEASED[f"{command} requires"]) - {flag}:
        words += [needed, *value(needed)]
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
        "compare resistance --by drug",
        "discover --target drug=drug",
        "cooccur drug resistance --intervals",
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
