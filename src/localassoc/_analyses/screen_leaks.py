"""Columns that give a target away by being filled in, as a date of death does."""

from collections.abc import Mapping, Sequence

import numpy as np

from localassoc._arrays import Ints
from localassoc._document.words import ALPHA, label
from localassoc._input.encoder import Encoding
from localassoc._text import plural


def filled_in_for_one_level(
    encoding: Encoding, targets: Sequence[str], counts: Mapping[tuple[str, ...], Ints]
) -> list[str]:
    """A note on each. Its pair has no case with the target's other levels, and so ranks last."""
    suspects = [
        names
        for names, table in counts.items()
        if len(names) == 2 and names[0] in targets and table.any(axis=1).sum() == 1
    ]
    notes = []
    whole = encoding.tables(suspects, with_missing=True)
    for (target, name), table in zip(suspects, whole, strict=True):
        filled, totals = table[:-1, :-1].sum(axis=1), table[:-1].sum(axis=1)
        at = int(np.argmax(filled))
        # A few values may all fall in a common level by chance.
        if (totals[at] / totals.sum()) ** filled[at] * len(counts) <= ALPHA:
            level = label(encoding.columns[target].levels[at])
            notes.append(
                f"{name!r} is filled in only where {label(target)} = {level} "
                f"({plural(filled[at], 'case')}), so it may give the target away. To rank it, "
                "use missing='level' (--missing level)."
            )
    return notes
