import io
import json
import subprocess
import sys

import polars as pl
import pytest
from outputs import printed, run
from reference import DATA, analyse

import localassoc as la

HAIR = [str(DATA / "hair_eye.csv"), "--weights", "count"]
ADMISSIONS = [str(DATA / "admissions.csv"), "--weights", "count"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, **options)


def test_the_main_job(tmp_path):
    code, out, err = run("analyze", *HAIR, "Hair", "Eye", "--plot", "a.png", "--output", "a.json")
    assert (code, err) == (0, "")
    assert "More often than expected: Blond + Blue; Black + Brown" in out
    assert "seed 1" in out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert f"{la.load('a.json')}\n" == out


def test_formats_agree_with_the_library():
    result = analyse("hair_eye").test(rng=1)
    assert json.loads(run("analyze", *HAIR, "--format", "json")[1]) == result.to_dict()
    text = run("analyze", *HAIR, "0", "1", "--format", "csv")[1]
    assert pl.read_csv(io.StringIO(text)).equals(result.to_frame())


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        ("--test none --measure pmi", lambda: analyse("admissions", measure="pmi")),
        ("--given Dept --pooled", lambda: analyse("admissions", given="Dept").pooled().test(rng=1)),
        (
            "--margin Admit,Dept --margin Gender --test asymptotic --adjust holm",
            lambda: analyse("admissions", margins=[[0, 2], [1]]).test("asymptotic", adjust="holm"),
        ),
        (
            "--group Gender,Dept --resamples 999 --seed 5 --alternative less",
            lambda: analyse("admissions").test(
                groups=[[1, 2]], n_resamples=999, rng=5, alternative="less"
            ),
        ),
        ("--intervals --test none", lambda: analyse("admissions").intervals(rng=1)),
        (
            "--test none --intervals bootstrap --level 0.9",
            lambda: analyse("admissions").intervals("bootstrap", level=0.9, rng=1),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The odds ratios differ")
def test_flags_reach_the_library(flags, call):
    out = run("analyze", *ADMISSIONS, *flags.split(), "--format", "json")[1]
    assert json.loads(out) == call().to_dict()


def test_warnings_go_to_standard_error():
    code, out, err = run("analyze", *HAIR, "--structural-zero", "Blond,Brown", "--format", "json")
    assert (code, json.loads(out)["n"]) == (0, 585)
    assert (
        err == "Warning: Cells declared structural zeros hold 7 of the cases, which are left out.\n"
    )


def test_subgroups_with_bins_and_labels(tmp_path):
    la.datasets.trial().write_csv(tmp_path / "trial.csv")
    flags = "--bins postbiom=0,0.7,1 --by prebiom --bins prebiom=2 --alpha 0.01"
    flags += " --thresholds -0.1,0.1 --labels rows.csv"
    code, out, _ = run("subgroups", "trial.csv", "drug", "postbiom", *flags.split())
    assert code == 0
    assert "Does the association differ by prebiom?" in out
    labels = pl.read_csv(tmp_path / "rows.csv")["subgroup"]
    assert dict(labels.value_counts().rows()) == {"Negative": 39, "Positive": 61}


def test_csv_output_keeps_its_notes_and_na_adds_to_the_default(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\nx,u\ny,v\nNA,u\n-99,v\nN/A,u\n")
    _, out, err = run("analyze", "a.csv", "--na", "-99", "--format", "csv")
    assert {row.split(",")[0] for row in out.splitlines()[1:]} == {"x", "y", "N/A"}
    assert all(text in err for text in ("N = 3 (2 dropped)", "'NA' in 'a'", "'N/A' counts as a"))


def test_labels_carry_the_files_row_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,c\nx,u,1\n\nx,u,2\ny,v,1\n,,\ny,u,2\n")
    assert run("subgroups", "a.csv", "a", "b", "--by", "c", "--labels", "rows.csv")[0] == 0
    assert pl.read_csv(tmp_path / "rows.csv")["row"].to_list() == [2, 4, 5, 7]


def test_several_strata_and_forgotten_weights(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,c,d\nx,u,1,1\ny,v,1,1\n")
    assert "given c and d" in run("analyze", "a.csv", "a", "b", "--given", "c,d")[1]
    assert "given c and d" in run("analyze", "a.csv", "a", "b", "--given", "c", "d")[1]
    assert "--weights count" in run("analyze", HAIR[0], "--test", "none")[2]


def test_screen():
    code, out, _ = run("screen", *ADMISSIONS, "--target", "Admit")
    assert code == 0
    assert out.index("Admit × Dept") < out.index("Admit × Gender")


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("Hair,Eye\na,b\nc,d\n", "Hair Eyes", "Did you mean 'Eye'"),
        ("a,b\nx,y\nz,w\n", "a", "at least two columns"),
        ("a,b\nx,y\nx,w\n", "", "only one level"),
        ("a,b\nx,\n,w\n", "", "missing"),
        ("a,b,w\nx,y,1\nz,v,-2\n", "--weights w", "negative"),
        ("a,b,w\nx,y,1.5\nz,v,2\n", "--weights w", "--test none"),
        ("a,b\nx,y\nz,w\n", "--bins a", "COLUMN=BINS"),
        ("a,b\nx,y\nz,w\n", "--test fisher", "Unknown test method"),
        ("a,b\nx,y\nz,w\n", "--draws 500", "Add --intervals"),
        ("a,b\nx,y\nz,w\n", "--output data.csv", "was analysed"),
        ("a,b\nx,y\nz,w\n", "--plot a.bmp", ".png"),
        ("a,b\nx,y\nz,w\n", "--weight a", "Did you mean '--weights'"),
        ("a,b\nx,y\nz,w\n", "--measure --seed 1", "expected one argument"),
        ("a,b\nx,y\nz,w\n", "--resamples many", "--resamples"),
    ],
)
def test_bad_input_exits_2(tmp_path, content, flags, message):
    (tmp_path / "data.csv").write_text(content)
    code, out, err = run("analyze", "data.csv", *flags.split())
    assert (code, out) == (2, "")
    assert message in err
    assert (tmp_path / "data.csv").read_text() == content


def test_standard_input_can_be_read_twice():
    arguments = ["-m", "localassoc", "subgroups", "-", "--by", "Dept", "--weights", "count"]
    done = python(*arguments, input=(DATA / "admissions.csv").read_bytes())
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"N = 4,526" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "polars", "scipy"}),
        (["analyze", *HAIR], {"scipy", "pandas", "matplotlib", "jinja2", "numpy.random"}),
    ],
)
def test_only_what_is_used_is_imported(arguments, absent):
    done = python("-X", "importtime", "-m", "localassoc", *arguments, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & absent


@pytest.mark.parametrize(
    ("command", "word"),
    [
        *((one, "--clusters") for one in ("cooccur", "discover", "kernel", "subgroups")),
        ("screen", "minP"),
    ],
)
def test_help_does_not_offer_what_the_command_refuses(command, word):
    for name, offered in ((command, False), ("analyze", True)):
        assert (word in printed(name, "--help")) == offered
