"""Messages name flags on the command line, keywords in Python, and neither in a document."""

import ast
import functools
import re
import zipfile
from pathlib import Path

import pytest
from outputs import printed, run

import localassoc as la
from localassoc._cli.app import _COMMANDS
from localassoc._core.advice import option, speaking_in_flags, spoken, without_advice

PACKAGE = Path(la.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")


@functools.cache
def modules():
    """The parsed source of whatever names an option, apart from the front doors."""
    paths = {str(path.relative_to(PACKAGE)): path for path in PACKAGE.rglob("*.py")}
    return [
        (path.name, ast.parse(text))
        for name, path in paths.items()
        if not re.search("^_cli|^_app|options|advice", name)
        and re.search(r"--[a-z]|option\(", text := path.read_text())
    ]


def calls(tree, name):
    named = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in named if getattr(call.func, "id", "") == name]


def test_every_flag_that_a_message_names_exists():
    helps = " ".join(printed(command, "--help") for command in _COMMANDS)
    flags, named = set(FLAG.findall(helps)), set()
    for _, tree in modules():
        keywords = [call.args[0] for call in calls(tree, "option")]
        typed = [option(x.value) for x in keywords if isinstance(x, ast.Constant)]
        typed += [ast.unparse(call.args[-1]) for call in calls(tree, "either")]
        named.update(FLAG.findall(" ".join(typed)))
    for call in calls(ast.parse((PACKAGE / "_core" / "advice.py").read_text()), "either"):
        named.update(FLAG.findall(ast.unparse(call.args[-1])))
    assert len(named) > 30
    assert named - flags == set()


def test_no_sentence_has_a_flag_written_into_it():
    sentences = [
        (name, node.value)
        for name, tree in modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert [x for x in sentences if re.search(r"\(--[a-z]|(with|or|,) --[a-z]", x[1])] == [
        x for x in sentences if x[0] == "codebook_draft.py" and "--codebook" in x[1]
    ]


@pytest.mark.parametrize(
    ("arguments", "python", "flag"),
    [
        (["min_count"], "min_count", "--min-count"),
        (["by_length", True], "by_length=True", "--by-length"),
        (["header_row", 3], "read(..., header_row=3)", "--header-row 3"),
        (["bins", {"my age": 4}], "bins={'my age': 4}", "--bins 'my age=4'"),
        (["exclude", ["a", "-b"]], "exclude=['a', '-b']", "--exclude a --exclude=-b"),
    ],
)
def test_spellings(arguments, python, flag):
    with speaking_in_flags():
        assert spoken(option(*arguments)) == f"`{flag}`"
    assert spoken(option(*arguments)) == f"`{python}`"


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (f"Row 5 was the header ({option('header_row')}). Odd.", "Row 5 was the header. Odd."),
        (f"It is odd. Use {option('where', 'a. b')} or don't. It's so.", "It is odd. It's so."),
        (f"Use {option('bins', {'a`. b': 1})}.", ""),
        (f"In '`a`. b', 9 is odd. Use {option('na_values')}.", "In '`a`. b', 9 is odd."),
        ("`code` goes with `--x` (`rm -rf`).", "`code` goes with `--x` (`rm -rf`)."),
    ],
)
def test_only_advice_is_taken_out(text, kept):
    assert without_advice(text) == kept


@pytest.fixture
def untidy(tmp_path):
    """A file with a title, a code for missing and more pairs than a page lists."""
    rows = [f"{'ab'[at % 2]},{at % 5 or 999},{at % 3},w{at % 29},v{at % 31}" for at in range(900)]
    path = tmp_path / "untidy.csv"
    path.write_text("A study\n\narm,dose,grade,word,verb\n" + "\n".join(rows))
    return path


def test_each_caller_hears_its_own(untidy):
    with pytest.warns(la.LocalassocWarning, match=r"`levels=\{'dose': \{'999': None\}\}`") as heard:
        la.associate(untidy, ["arm", "dose"])
    assert not FLAG.search(str(heard[0].message))
    assert run("analyze", untidy, "arm", "dose")[2].rstrip().endswith("`--levels dose=999:`.")
    _, out, err = run("analyze", untidy, "arm", "dose", "--levels", "dose=999:")
    assert "N = 720 (180 dropped)" in out
    assert not err


@pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")
@pytest.mark.parametrize(
    "analysis",
    [
        lambda data: la.associate(data, ["word", "dose"], min_count=7).test("exact"),
        lambda data: la.compare(data, "dose", by="arm"),
        lambda data: la.cooccur(data, ["word", "dose"]),
        lambda data: la.discover(data, "arm=a", columns=["dose", "grade"], n_resamples=0),
        lambda data: la.screen(data, ["arm", "dose", "grade"], rng=1),
    ],
)
def test_documents_keep_the_doubt_and_lose_the_advice(analysis, untidy, tmp_path):
    result = analysis(untidy)
    for ending in ("md", "tex", "docx", "xlsx"):
        result.save(path := tmp_path / f"result.{ending}")
        if ending in ("md", "tex"):
            text = path.read_text()
        else:
            with zipfile.ZipFile(path) as parts:
                text = "".join(parts.read(x).decode() for x in parts.namelist() if ".xml" in x)
        assert "looks like a code for missing" in text
        assert not re.search(r"`|asciigrave|levels=|to.?_frame|header.?_row", text)
