"""What a report says to run is run, and must give the same result."""

import json
import shlex
import shutil
import subprocess

import numpy as np
import polars as pl
import pytest
from outputs import printed, report_of
from plots.cases import example
from reference import EXAMPLES

import localassoc as la

TRIAL = EXAMPLES / "trial.csv"
QUICK = {"n_resamples": 199, "rng": 7}
AWKWARD = ["it's $HOME; `x`", "-dash", 'a,"b"', "0", "w=x"]

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")


def figures(document):
    """Everything but the first analysis's own test, which subgroups need only for `alpha`."""
    document = json.loads(json.dumps(document))
    if made := document.get("subgroups"):
        del made["first"]
    return {**document, "notes": None}


def repeated(repeat, **names):
    if repeat.is_python:
        exec(repeat.text, names)
        return figures(names["result"].to_dict())
    program, command, *arguments = shlex.split(repeat.text)
    assert program == "localassoc"
    return figures(json.loads(printed(command, "--format", "json", *arguments)))


def check(result, *, python=False, **names):
    repeat = report_of(result).repeat
    assert (repeat.is_python, repeat.needs_data) == (python, bool(names))
    assert repeated(repeat, **names) == figures(result.to_dict())
    return repeat.text


def recovery(**options):
    return la.associate(TRIAL, ["drug", "postbiom"], bins={"postbiom": [0, 0.7, 1]}, **options)


COMMANDS = {
    "untested": lambda: example("hair_eye", measure="lift", min_count=10, pool_below=80),
    "unseeded": lambda: example("hair_eye").test(n_resamples=99),
    "one-sided": lambda: example("hair_eye").test(
        "permutation", alternative="less", adjust="minP", **QUICK
    ),
    "groups": lambda: example("restaurant").test(groups=[["Main", "Dessert"]], **QUICK),
    "given": lambda: example("admissions", ["Dept", "Admit", "Gender"], given="Dept").test(**QUICK),
    "pooled": lambda: example("admissions", given="Dept").pooled(),
    "pooled again": lambda: example("admissions", given="Dept").pooled().test("asymptotic"),
    "margins": lambda: example(
        "restaurant", margins=[["Starter", "Main"], ["Main", "Dessert"], ["Starter", "Dessert"]]
    ).test("bootstrap", **QUICK),
    "zeros": lambda: example("hair_eye", structural_zeros=[("Red", "Blue"), ("Black", "Green")]),
    "diagonal": lambda: example("hair_eye", structural_zeros="diagonal").test(**QUICK),
    "bayes": lambda: example("arthritis").test(**QUICK).intervals(level=0.8, prior=5, **QUICK),
    "bootstrap": lambda: example("hair_eye").test("exact").intervals("bootstrap", **QUICK),
    "bins": lambda: la.associate(
        TRIAL,
        [2, 3],
        bins={"prebiom": "kmeans:3", "postbiom": [-np.inf, 0.5, 0.55]},
        missing="level",
    ),
    "held out": lambda: la.associate(TRIAL, [1, 3], bins={"postbiom": "mdl:0.5"}).test(**QUICK),
    "subgroups": lambda: recovery().subgroups(TRIAL, "prebiom", bins={"prebiom": 2}).test(**QUICK),
    "alpha": lambda: (
        recovery(measure="z_original")
        .test(**QUICK)
        .subgroups(TRIAL, "resistance", thresholds=(-0.01, 0.01), alpha=0.01)
        .test(**QUICK)
    ),
    "kernel": lambda: la.associate_kernel(TRIAL, [2, 3], bandwidth=[0.3, 0.4]).test(**QUICK),
    "codes": lambda: la.associate_kernel(TRIAL, [0, 3], categorical=0, measure="npmi", min_count=2),
    "screen": lambda: la.screen(TRIAL, rng=3),
    "narrow screen": lambda: la.screen(
        TRIAL, [0, 2, 3], target="resistance", order=3, bins={"prebiom": 2}, adjust="holm", rng=3
    ),
}
CALLS = {
    "two seeds": lambda: example("hair_eye").test(**QUICK).intervals(n_resamples=100, rng=8),
    "earlier counts": lambda: example("arthritis").intervals(prior=[[1, 2, 3], [0, 5, 1]], **QUICK),
    "two tests": lambda: (
        recovery().test("exact").subgroups(TRIAL, "resistance", alpha=0.01).test(**QUICK)
    ),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_repeats_the_result(name):
    check(COMMANDS[name]())


@pytest.mark.parametrize("name", CALLS)
def test_python_stands_in_where_no_command_can(name):
    check(CALLS[name](), python=True)


def test_a_frame_gets_the_python_call():
    data = pl.read_csv(TRIAL)
    first = la.associate(data, ["drug", "postbiom"], bins={"postbiom": 2}).test(**QUICK)
    assert "la.associate(data, ['drug', 'postbiom']" in check(first, python=True, data=data)
    check(first.subgroups(data, "resistance", thresholds=(-np.inf, 0.1)), python=True, data=data)
    check(la.screen(data, rng=1), python=True, data=data)
    table = la.Table.from_counts([[[3, 9], [8, 2]], [[5, 5], [1, 7]]])
    check(la.associate(table, given="C").pooled(), python=True, data=table)


def test_options_of_reading_are_kept(tmp_path):
    path = tmp_path / "é.txt"
    path.write_bytes("title\na\tb\nNA\t1,5\né\t2,5\né\t1,5\n-9\t2,5\n".encode("cp1252"))
    options = {
        "encoding": "cp1252",
        "separator": "\t",
        "header_row": 2,
        "decimal": ",",
        "format": "csv",
    }
    check(la.associate(la.read(path, na_values=[], **options)))
    check(la.associate(la.read(path, na_values=["-9", "?"], **options)))
    path = tmp_path / "cross.csv"
    path.write_text("sex,yes,no\nf,10,3\nm,4,9\n")
    check(la.associate(la.read(path, crosstab=True), weights="count"))


def awkward(tmp_path, names):
    rng = np.random.default_rng(0)
    columns = {name: rng.choice(["a, b", 'say "x"'], 200) for name in names[:-1]}
    pl.DataFrame({**columns, names[-1]: rng.random(200)}).write_csv(tmp_path / "my data.csv")
    margins = [names[:3], names[2:]]
    return la.associate(tmp_path / "my data.csv", bins={names[-1]: 2}, margins=margins)


def test_awkward_names_survive_a_real_shell(tmp_path):
    text = check(awkward(tmp_path, AWKWARD))
    if not shutil.which("sh"):
        pytest.skip("There is no POSIX shell.")
    echo = subprocess.run(["sh", "-c", f"printf '%s\\n' {text}"], capture_output=True, text=True)
    assert echo.stdout.splitlines()[-5:] == AWKWARD
    path = tmp_path / "my data.csv"
    check(la.associate(path, AWKWARD[:3], structural_zeros=[("a, b", 'say "x"', "a, b")]))


def test_a_control_character_is_spelled_out_in_python(tmp_path):
    assert r"'a\u202eb'" in check(awkward(tmp_path, ["a\u202eb", *AWKWARD[1:]]), python=True)
