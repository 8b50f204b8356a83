"""A null model in words."""

from collections.abc import Iterable, Sequence

from localassoc._document.words import label, listing
from localassoc._models.model import Model
from localassoc._table import Level
from localassoc._text import plural

_MOST_NAMED = 6


def null_hypothesis(columns: Sequence[str], model: Model) -> str:
    """The model of these columns, with no full stop."""

    def names(axes: Iterable[int]) -> list[str]:
        return [label(columns[axis]) for axis in axes]

    shared = set.intersection(*map(set, model.margins))
    parts = [names(axis for axis in margin if axis not in shared) for margin in model.margins]
    sets = [part[0] if len(part) == 1 else f"({', '.join(part)})" for part in parts]
    if sum(map(len, parts)) + len(shared) == len(columns):
        text = f"{listing(sets)} are {'mutually ' if len(sets) > 2 else ''}independent"
    else:
        text = f"the only associations are those within {listing(sets)}"
    if shared:
        text += f" given {listing(names(sorted(shared)))}"
    if model.structural_zeros:
        text += f", apart from {plural(len(model.structural_zeros), 'structural zero')}"
    return text


def in_bins(name: str, bins: Sequence[Level]) -> str:
    """`age in 2 bins: [20,50] and (50,80]`."""
    labels = list(map(label, bins))
    named = listing(labels) if len(labels) <= _MOST_NAMED else f"{labels[0]} to {labels[-1]}"
    return f"{label(name)} in {plural(len(labels), 'bin')}: {named}"
