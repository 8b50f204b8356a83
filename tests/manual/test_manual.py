"""Runs every example in the manual, and compares the output that it shows with the real one.

A `text` block straight after a `python` or `sh` block is that block's output, in which a line of
`...` skips lines. `<!-- not run -->` before a block skips it. With REFRESH_DOCS=1, output blocks
that skip nothing in their middle are rewritten, and the tutorials' pictures are replaced.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from reference import ROOT

import localassoc as la
from localassoc._cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "examples" / "README.md"]
BLOCK = re.compile(
    r"^(?P<skip><!-- not run -->\n+)?```(?P<kind>python|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n*```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if "localassoc " in line and re.search(r" [|<>] ", line):
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            shell = ["bash", "-eo", "pipefail", "-c", line]
            print(subprocess.check_output(shell, env={**os.environ, "PATH": path}).decode(), end="")
        elif line.startswith("localassoc "):
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(line, comments=True)[1:])
            assert stop.value.code == 0, line
        elif line.startswith("python examples/"):
            print(
                subprocess.check_output([sys.executable, *shlex.split(line)[1:]]).decode(), end=""
            )


def matches(shown, real):
    lines = [r"(?:.*\n)*?" if x == "..." else re.escape(x) + r" *\n" for x in shown.splitlines()]
    return re.fullmatch("".join(lines) + r"\n*", real) is not None


def refreshed(shown, real):
    *kept, last = shown.splitlines() or [""]
    # Which lines an excerpt shows is its author's choice.
    if "..." in kept:
        return shown
    return "".join(real.splitlines(keepends=True)[: len(kept)]) + "...\n" if last == "..." else real


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.stem
)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    if not os.environ.get("REFRESH_DOCS"):
        # Nobody looks at the pictures, so they need not be fit to print.
        monkeypatch.setattr("localassoc._output.plots.figure._MOST_PIXELS", 2e5)
    names, wrong = {"__name__": "__main__"}, []

    def check(block):
        if block["skip"]:
            return block[0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", la.LocalassocWarning)
            exec(block["code"], names) if block["kind"] == "python" else run_commands(block["code"])
        real, shown = capsys.readouterr().out, block["output"]
        if shown is None:
            return block[0]
        if os.environ.get("REFRESH_DOCS"):
            shown = refreshed(shown, real)
        if not matches(shown, real):
            wrong.append(f"{block['code']}\nshows\n{shown}\nbut prints\n{real}")
        return f"{block.string[block.start() : block.start('output')]}{shown}```\n"

    text = BLOCK.sub(check, page.read_text())
    if text != page.read_text():
        page.write_text(text)
    for picture in tmp_path.glob("tutorial-*.png") if os.environ.get("REFRESH_DOCS") else ():
        shutil.copy(picture, ROOT / "docs" / "images")
    assert not wrong, "\n\n".join(wrong)


def test_links_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+\.\w+)", page.read_text())
    ]
    assert [f"{page.name}: {to}" for page, to in links if not (page.parent / to).exists()] == []
    assert set(PAGES[1:-1]) <= {(page.parent / to).resolve() for page, to in links}


def test_the_reference_names_the_whole_public_interface():
    entries = re.findall(
        r"^\.\. auto\w+:: ([\w.]+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE
    )
    assert {name.removeprefix("localassoc.") for name in entries} == {*la.__all__} - {"__version__"}
