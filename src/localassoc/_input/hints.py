"""Signs that data is not laid out as one case per row under one header."""

from collections.abc import Iterable

import numpy as np

from localassoc._input.source import Source
from localassoc._table import Table

_COUNT_NAMES = {"count", "counts", "freq", "frequency", "n"}


def warn_of_header(source: Source, table: Table) -> None:
    """Warn when the names of a file's columns are also among their values."""
    names = table.columns
    if source.origin.file and len(names) > 1 and all(name in table.levels[name] for name in names):
        source.remarks.warnings.append(
            "Each column's name is also one of its values. If the header is repeated further "
            "down, remove the repeats. If there is no header, use read(..., header_row=0) "
            "(--header-row 0)."
        )


def warn_of_crosstab(source: Source, table: Table) -> None:
    """Warn when what was counted as cases looks like counts already."""
    if source.crosstab_hint and table.origin.weights is None and not table.bins:
        source.remarks.warnings.append(source.crosstab_hint)


def warn_of_unused_counts(source: Source, table: Table) -> None:
    """Rows that list every cell once are not cases, if a column beside them holds counts."""
    if table.origin.weights is None and len(table.values) > 1 and not np.ptp(table.values):
        # With no columns named, the counts are swept in as one more of them.
        swept = len(table.columns) > 2 and table.columns == source.names
        unused = [name for name in source.names if swept or name not in table.columns]
        source.remarks.warnings += map(weights_hint, named_as_counts(unused))


def named_as_counts(names: Iterable[str]) -> list[str]:
    """The columns whose names say that they hold counts."""
    return [name for name in names if name.casefold() in _COUNT_NAMES]


def weights_hint(name: str) -> str:
    """What to do if this column holds counts."""
    return (
        f"Each row was counted as one case. If {name!r} holds the number of cases, say so: "
        f"weights={name!r} (--weights {name})."
    )
