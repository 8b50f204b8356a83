"""`localassoc report`."""

import pytest
from outputs import printed, run
from plots.cases import example
from reference import EXAMPLES

REPORT = ["report", EXAMPLES / "hair_eye.csv", "--weights", "count"]


def test_the_command_writes_the_page_that_save_does(tmp_path):
    assert "a.html" in printed(*REPORT, "Hair", "Eye", "--output", tmp_path / "a.html")
    example("hair_eye").test(rng=1).save(tmp_path / "b.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_with_no_columns_it_screens(tmp_path):
    page = tmp_path / "a.html"
    printed(*REPORT, "--adjust", "holm", "--target", "Eye", "--output", page)
    text = page.read_text(encoding="utf-8")
    assert "Screen of 1 pair that include" in text
    assert "Holm" in text
    assert "1. Eye × Hair" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--measure", "pmi", "--intervals"], "cannot use --measure, --intervals"),
        (["--given", "Hair"], "cannot use --given"),
        (["--test", "none"], "cannot use --test"),
        (["Hair", "Eye", "--max-levels", "3"], "--max-levels is for a screen"),
        (["Hair", "Eyes"], "Did you mean 'Eye'"),
    ],
)
def test_what_cannot_apply_is_refused(tmp_path, arguments, message):
    code, _, err = run(*REPORT, *arguments, "--output", tmp_path / "a.html")
    assert (code, message in err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_output_must_be_a_page(tmp_path):
    code, _, err = run(*REPORT, "--output", tmp_path / "a.pdf")
    assert (code, "End its name in .html" in err) == (2, True)
    assert run(*REPORT)[0] == 2
