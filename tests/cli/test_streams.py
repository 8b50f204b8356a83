"""Standard output and error that are full, closed, or not UTF-8."""

import io
import json
import os
import subprocess
import sys
from contextvars import copy_context

import pytest

from localassoc._cli import main


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture
def data(tmp_path):
    rows = "café,Да\ncafé,Нет\n茶,Да\ntea,Нет\n" * 20
    (tmp_path / "d.csv").write_text(f"drink,answer\n{rows}NA,Да\n", encoding="utf-8")
    return str(tmp_path / "d.csv")


def on_terminal(monkeypatch, encoding, *arguments):
    streams = [Terminal(io.BytesIO(), encoding) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    monkeypatch.setattr(sys, "argv", ["localassoc", *arguments])
    for tuning in ("gc.freeze", "gc.set_threshold"):
        monkeypatch.setattr(tuning, lambda *_: None)
    with pytest.raises(SystemExit, match=r"^0$"):
        copy_context().run(main)
    return [stream.buffer.getvalue().decode(encoding) for stream in streams]


@pytest.mark.parametrize(
    ("encoding", "title", "label"),
    [("ascii", "x", r"caf\u00e9"), ("cp1252", "×", "café"), ("cp437", "x", "café")],
)
def test_a_terminal_that_is_not_utf8(monkeypatch, data, encoding, title, label):
    out, err = on_terminal(monkeypatch, encoding, "analyze", data)
    assert out.startswith(f"drink {title} answer")
    assert all(text in out for text in (label, r"\u8336", r"\u0414\u0430"))
    assert "Cram\\" not in out
    lines = [line for line in out.splitlines() if "count (exp.)" in line]
    header = next(line for line in out.splitlines() if "  answer:" in line)
    assert {len(line) for line in lines} == {len(header)}
    assert f"encoding, {encoding}, lacks some characters" in err


def test_json_on_such_a_terminal_is_valid(monkeypatch, data):
    out, _ = on_terminal(monkeypatch, "ascii", "analyze", data, "--format", "json")
    assert "café" in str(json.loads(out))


def shell(redirection, *arguments):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-m", "localassoc"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)


needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="There is no /dev/full")


@needs_full
@pytest.mark.parametrize(("redirection", "reason"), [(">/dev/full", "space"), (">&-", "closed")])
def test_output_that_cannot_be_written(data, tmp_path, redirection, reason):
    saved = tmp_path / "result.json"
    for arguments in (["--version"], ["screen", "-h"], ["analyze", data, "--output", saved]):
        run = shell(redirection, *arguments)
        (message,) = run.stderr.splitlines()
        assert (run.returncode, message[:38]) == (2, "Error: Cannot write to standard output")
        assert reason in message
    assert saved.exists()


@needs_full
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_messages_that_cannot_be_written_leave_the_output_whole(data, redirection):
    run = shell(redirection, "analyze", data, "--format", "csv")
    assert (run.returncode, len(run.stdout.splitlines())) == (0, 7)


def test_another_failure_of_the_system_is_an_error(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    tmp_path.rmdir()
    with pytest.raises(SystemExit, match=r"^2$"):
        main(["analyze", "d.csv"])
    assert "Check the working folder" in capsys.readouterr().err
