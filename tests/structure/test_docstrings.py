"""Whatever `help()` shows has a plain first line, what it returns, and an example that runs."""

import doctest
import inspect
import re

import pytest

import localassoc as la
from localassoc.zebu._result import Lassie

pytestmark = pytest.mark.filterwarnings("ignore::localassoc.LocalassocWarning")


def public():
    found = {}
    for module in (la, la.datasets, la.zebu):
        named = {name: getattr(module, name) for name in module.__all__}
        for name, value in {**named, "Lassie": Lassie}.items():
            if inspect.isclass(value) and not issubclass(value, Exception):
                methods = inspect.getmembers(value, inspect.isroutine)
                found |= {one: f"{name}.{own}" for own, one in methods if not own.startswith("_")}
            elif inspect.isfunction(value):
                found[value] = name
    return found


@pytest.mark.parametrize("function", public(), ids=public().get)
def test_a_function_is_documented_and_its_example_runs(function, tmp_path, monkeypatch):
    text = inspect.getdoc(function)
    assert re.match(r"[A-Z].*\.\n\n", text)
    assert "\nReturns\n-------\n" in text
    assert "{options}" not in text
    assert "{choices}" not in text
    documented = {
        name
        for line in re.findall(r"^(\w[\w, ]*) :", text, re.MULTILINE)
        for name in line.split(", ")
    }
    parameters = inspect.signature(function).parameters.values()
    assert {p.name for p in parameters if p.kind != p.VAR_KEYWORD} - {"self"} <= documented

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, function.__name__, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert (outcome.failed, outcome.attempted > 1) == (0, True)


@pytest.mark.parametrize(
    "result",
    [
        lambda: la.associate(la.datasets.hair_eye()),
        lambda: la.screen(la.datasets.hair_eye(), rng=1),
        lambda: la.associate_kernel(la.datasets.trial(), ["prebiom", "postbiom"]),
    ],
)
def test_plot_lists_every_option_that_it_takes(result):
    result = result()
    with pytest.raises(la.InputError) as refusal:
        result.plot(nonesuch=1)
    names = re.findall(r"'(\w+)'", str(refusal.value).partition("Choose from")[2])
    assert "title" in names
    for name in names:
        assert re.search(rf"^[\w, ]*\b{name}\b[\w, ]* :", inspect.getdoc(result.plot), re.MULTILINE)
