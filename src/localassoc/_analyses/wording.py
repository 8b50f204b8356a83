"""Wording that several kinds of result share."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from localassoc._core.references import cite
from localassoc._core.table import Bins, Origin, Table
from localassoc._core.table.table import n_cases
from localassoc._core.text import plural, printable
from localassoc._core.version import __version__
from localassoc._output.numbers import cases, format_count
from localassoc._output.words import label, listing

SOFTWARE = f"The analysis used localassoc {__version__}."
TOO_FEW = "That does not show that there is no association: there may be too few cases to tell."
# A browser sorts and filters this many rows without a pause.
PAGE_ROWS = 2000
NOTEBOOK_ROWS = 20

_FAYYAD = cite(
    "Fayyad UM, Irani KB (1993). Multi-interval discretization of continuous-valued attributes for "
    "classification learning. Proceedings of the 13th International Joint Conference on Artificial "
    "Intelligence, 1022–1027."
)
_BINS = {
    "width": "of equal width",
    "kmeans": "by k-means",
    "edges": "at given edges",
    "from": "at given edges",
    "mdl": f"by minimum description length ({_FAYYAD})",
}
_MOST_BINNED, _MOST_NAMED_BINS = 6, 8


def headed(kind: str, texts: Iterable[str]) -> list[str]:
    """`Note: ...` or `Warning: ...` for each."""
    return [f"{kind}: {printable(text)}" for text in texts]


def remarks(n: float, n_dropped: float, notes: Iterable[str]) -> list[str]:
    """List the cases that were dropped and the notes, which a bare frame does not show."""
    return [*([cases(n, n_dropped)] if n_dropped else []), *headed("Note", notes)]


def skipped_and_notes(skipped: Mapping[str, str], notes: Iterable[str]) -> list[str]:
    """List the columns that a search left out, each with its reason, and then the notes."""
    reasons = (f"{label(name)} {why}." for name, why in skipped.items())
    return [*headed("Skipped", reasons), *headed("Note", notes)]


def counting_methods(table: Table) -> list[str]:
    """For a methods paragraph: how rows became these counts."""
    names = listing(list(map(label, table.columns)))
    sentences = [
        f"We cross-tabulated {names} in {plural(n_cases(table), 'case')}."
        if table.unit != "weights"
        else f"We cross-tabulated {names}, with weights that summed to {format_count(table.n)}."
    ]
    if table.n_dropped:
        sentences.append(
            f"We left out another {format_count(table.n_dropped)} with a missing or excluded value."
        )
    sentences += preparing_methods(table.origin, table.columns)
    if any(None in levels for levels in table.levels):
        sentences.append("Missing values formed a level of their own.")
    if below := table.origin.pool_below:
        sentences.append(f"Levels with fewer than {plural(below, 'case')} were merged.")
    return [*sentences, *binning_methods(table.bins, table.origin)]


def conditions_in_words(conditions: Iterable[str]) -> str:
    """The conditions of `where`, with the signs that are used in print."""
    text = listing(list(map(printable, conditions)))
    return text.replace(" >= ", " ≥ ").replace(" <= ", " ≤ ").replace(" != ", " ≠ ")


def preparing_methods(origin: Origin, columns: Collection[str] | None = None) -> list[str]:
    """For a methods paragraph: which rows were kept, and how these columns were recoded."""
    sentences = []
    if origin.where:
        sentences.append(f"We included only the cases where {conditions_in_words(origin.where)}.")
    if excluded := origin.preparing.get("exclude"):
        sentences.append(f"We did not analyse {listing(list(map(label, excluded)))}.")
    if origin.preparing.get("codebook"):
        sentences.append("Variables were coded by a codebook, which is saved with the result.")
    levels = origin.preparing.get("levels")
    for name, entry in levels.items() if isinstance(levels, dict) else ():
        if not isinstance(entry, str) and (columns is None or name in columns):
            sentences += _recoding_methods(label(name), entry)
    return sentences


def quantiles(origin: Origin | None) -> str:
    """Name the quantiles that bins are cut at, which ignore survey weights."""
    weighted = origin and origin.design and origin.design.weights
    return "unweighted quantiles" if weighted else "quantiles"


def binning_methods(
    binned: Mapping[str, Bins],
    origin: Origin | None = None,
    titles: Mapping[str, str] | None = None,
) -> list[str]:
    """For a methods paragraph: how numbers were cut."""
    how = {**_BINS, "quantile": f"at its {quantiles(origin)}"}
    if len(binned) > _MOST_BINNED:
        ways = " or ".join(sorted({how[bins.method] for bins in binned.values()}))
        return [f"The {len(binned):,} numeric variables were cut into bins {ways}."]
    sentences = []
    for name, bins in binned.items():
        title = label((titles or {}).get(name, name))
        text = f"{title} was cut into {plural(len(bins.labels), 'bin')} {how[bins.method]}"
        if bins.method in ("edges", "from") and len(bins.labels) <= _MOST_NAMED_BINS:
            text = f"{title} was grouped as {listing(list(map(label, bins.printed.values())))}"
        if bins.method == "mdl":
            text += f", learned on {'the same' if bins.supervised else 'separate'} cases"
        sentences.append(f"{text}.")
    return sentences


def _recoding_methods(name: str, entry: Any) -> list[str]:
    """Say how one column's entry in `levels` recoded and ordered it."""
    items, sentences = entry if isinstance(entry, list) else [entry], []
    groups: dict[Any, list[str]] = {}
    for item in items:
        for old, new in item.items() if isinstance(item, dict) else ():
            groups.setdefault(new, []).append(label(old))
    if groups:
        parts = (
            f"{listing(olds)} as {'missing' if new is None else label(new)}"
            for new, olds in groups.items()
        )
        sentences.append(f"In {name}, we recoded {'; '.join(parts)}.")
    if order := [label(item) for item in items if not isinstance(item, dict)]:
        sentences.append(f"{name} was taken as ordinal, in the order {', '.join(order)}.")
    return sentences
