"""A new measure, test or option is declared in one place, and all else follows."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from outputs import one_line, printed, report_of
from reference import EXAMPLES

import localassoc as la
from localassoc._analyses.associate.tests import TESTS
from localassoc._analyses.associate.tests.plan import Test as Method
from localassoc._core.references import cite
from localassoc._output.saving import RESULT_ENDINGS
from localassoc._stats.measures import MEASURES, Measure

HAIR_EYE = EXAMPLES / "hair_eye.csv"


def gap(count, null):
    return null.excess(count) / (null.expected + 1)


def test_a_made_up_measure_works_everywhere(monkeypatch, tmp_path):
    source = cite("Yule GU (1900). On the association of attributes in statistics.")
    made_up = Measure("gap", "relative gap", gap, "global gap", f"the relative gap ({source})")
    monkeypatch.setitem(MEASURES, "gap", made_up)

    result = la.associate(HAIR_EYE, weights="count", measure="gap")
    result = result.test("permutation", n_resamples=999, rng=1).intervals(n_resamples=200, rng=1)
    assert result.local[1, 0] == pytest.approx((94 - 127 * 215 / 592) / (127 * 215 / 592 + 1))
    assert result.low[1, 0] < result.local[1, 0] < result.high[1, 0]
    assert result.global_pvalue < 0.01
    assert "Global gap = " in str(result)
    assert "relative gap" in result._repr_html_()
    for kind in ("heatmap", "cells"):
        assert "Relative gap" in [ax.get_ylabel() for ax in result.plot(kind).axes[0].child_axes]

    for ending in RESULT_ENDINGS:
        result.save(tmp_path / f"gap{ending}")
    assert pl.read_csv(tmp_path / "gap.csv")["local"].to_list() == result.local.ravel().tolist()
    assert "relative gap" in openpyxl.load_workbook(tmp_path / "gap.xlsx")["Summary"]["A1"].value
    page = (tmp_path / "gap.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("(Yule, 1900)", "<li>Yule GU", "<span>gap</span>"))
    assert str(la.load(tmp_path / "gap.json")) == str(result)

    out = printed("analyze", HAIR_EYE, "--weights", "count", "--measure", "gap", "--test", "none")
    assert "relative gap" in out
    assert "or gap" in one_line(printed("analyze", "--help"))


def test_a_made_up_test_works_everywhere(monkeypatch, tmp_path):
    class Halved(Method):
        name, title = "halved", "half the exact ones"

        def run(self, plan):
            test = plan.cells(self, plan.exact(None, plan.fit.count) / 2)
            return replace(test, global_method=self, global_pvalue=0.5)

    monkeypatch.setitem(TESTS, "halved", Halved())
    plain = la.associate(HAIR_EYE, weights="count")
    result = plain.test("halved")
    assert np.array_equal(2 * result.pvalue, plain.test("exact").pvalue)
    assert "Cell p-values are half the exact ones" in str(result)
    result.save(tmp_path / "halved.json")
    report = report_of(la.load(tmp_path / "halved.json"))
    assert "--test halved" in report.repeat.text


def test_a_made_up_reading_option_needs_two_files(tmp_path):
    package = tmp_path / "localassoc"
    shutil.copytree(Path(la.__file__).parent, package, ignore=shutil.ignore_patterns("*.so"))

    def edit(name, old, new):
        text = (package / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (package / name).write_text(text.replace(old, new), encoding="utf-8")

    heading = '    """Overrides for what is detected about a file."""\n'
    entry = '    blank: Annotated[str | None, Option("--blank", "TEXT", "An empty cell.")]\n'
    edit("_core/options/data.py", heading, heading + entry)
    edit(
        "_data/files/file.py", "na_values=codes", 'na_values=(*codes, self.options["blank"] or "")'
    )

    (tmp_path / "a.csv").write_text("a,b\nx,u\ny,v\nnil,v\n")
    script = f"""
        import json, shlex, sys
        # An editable install would otherwise be found first.
        sys.meta_path[:] = [one for one in sys.meta_path if "editable" not in type(one).__module__]
        import localassoc as la
        from localassoc._cli import main
        assert la.__file__.startswith({str(tmp_path)!r}) and "blank :" in la.read.__doc__
        la.associate(la.read("a.csv", blank="nil")).save("a.json")
        repeat = la.load("a.json")._presentation.report(pictures=False).repeat.text
        print(repeat, file=sys.stderr)
        main([*shlex.split(repeat)[1:], "--format", "json"])
    """
    command = [sys.executable, "-c", f"if True:{script}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr.endswith("--blank nil\n"), done.stderr
    assert (json.loads(done.stdout)["n"], json.loads(done.stdout)["n_dropped"]) == (2, 1)
