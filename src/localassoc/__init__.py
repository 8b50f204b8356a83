"""Local association in contingency tables: which values go together, how strongly, how surely."""

from importlib import import_module
from typing import TYPE_CHECKING

from localassoc._errors import InputError, LocalassocWarning
from localassoc._version import __version__

if TYPE_CHECKING:
    from localassoc import datasets, zebu
    from localassoc._analyses.associate import associate
    from localassoc._analyses.association import Association
    from localassoc._analyses.compare import Comparison, compare
    from localassoc._analyses.cooccur import cooccur
    from localassoc._analyses.discover import Patterns, discover
    from localassoc._analyses.kernel import KernelAssociation, associate_kernel
    from localassoc._analyses.load import load
    from localassoc._analyses.screen import Screen, screen
    from localassoc._input.read import read
    from localassoc._input.tabulate import tabulate
    from localassoc._options.design import Design
    from localassoc._table import Table

__all__ = [
    "Association",
    "Comparison",
    "Design",
    "InputError",
    "KernelAssociation",
    "LocalassocWarning",
    "Patterns",
    "Screen",
    "Table",
    "__version__",
    "associate",
    "associate_kernel",
    "compare",
    "cooccur",
    "datasets",
    "discover",
    "load",
    "read",
    "screen",
    "tabulate",
    "zebu",
]

# Names are imported on first use, so that `localassoc --help` loads no numerical library.
_HOMES = {
    "Association": "_analyses.association",
    "Comparison": "_analyses.compare",
    "Design": "_options.design",
    "KernelAssociation": "_analyses.kernel",
    "Patterns": "_analyses.discover",
    "Screen": "_analyses.screen",
    "Table": "_table",
    "associate": "_analyses.associate",
    "associate_kernel": "_analyses.kernel",
    "compare": "_analyses.compare",
    "cooccur": "_analyses.cooccur",
    "discover": "_analyses.discover",
    "load": "_analyses.load",
    "read": "_input.read",
    "screen": "_analyses.screen",
    "tabulate": "_input.tabulate",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f"localassoc.{_HOMES[name]}"), name)
        if name in ("datasets", "zebu"):
            return import_module(f"localassoc.{name}")
        raise AttributeError(f"module 'localassoc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
