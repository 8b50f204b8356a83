import os
import subprocess
import sys

import pytest
from reference import ROOT

CHECK = ROOT / "tools" / "check_imports.py"


@pytest.mark.parametrize(
    ("init", "second", "refused"),
    [
        ("import demo.a", "", False),
        ("", "def f():\n    import demo.a", True),
        ("from demo.a import *\nX = 1", "from demo import X", True),
    ],
)
def test_the_linter_refuses_any_circle(tmp_path, init, second, refused):
    pytest.importorskip("grimp")
    (tmp_path / "demo").mkdir()
    for name, text in {"__init__": init, "a": "import demo.b", "b": second}.items():
        (tmp_path / "demo" / f"{name}.py").write_text(text)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, CHECK, "demo"], env=environment, capture_output=True)
    assert (done.returncode, b"A circle of imports" in done.stderr) == (refused, refused)
