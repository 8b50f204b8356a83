"""What a user is shown, by a command and by a result."""

import contextlib
import io
import shlex

import pytest

from localassoc._cli import main


def run(*arguments):
    """Run a command in this process. Return its exit code, standard output and standard error."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as stop,
    ):
        main(list(map(str, arguments)))
    return stop.value.code, out.getvalue(), err.getvalue()


def printed(*arguments):
    """Run a command that must succeed, and return its standard output."""
    code, out, err = run(*arguments)
    assert code == 0, err
    return out


def one_line(result):
    """Give the text of a result without its wrapping and padding."""
    return " ".join(str(result).split())


def report_of(result):
    """Give the parts of a result's report, without drawing its pictures."""
    return result._presentation.report(pictures=False)


def repeat_arguments(result):
    """Give the arguments of the command that a report says repeats its result."""
    return shlex.split(report_of(result).repeat.text)[1:]
