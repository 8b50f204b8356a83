"""What the counts must be for a test or an interval to mean anything."""

from localassoc._errors import InputError
from localassoc._table import Table


def counts_cases(table: Table) -> bool:
    """Whether the table's counts measure how much evidence there is."""
    return table.unit == "cases" and not any(b.supervised for b in table.bins.values())


def require_cases(table: Table, what: str, otherwise: str) -> None:
    """Refuse a table whose counts do not, and say why."""
    if table.unit == "weights":
        fractions = table.values[table.values % 1 != 0]
        example = f" (one cell holds {fractions[0]:g})" if len(fractions) else ""
        raise InputError(
            f"{what} needs whole counts, but the weights are fractional{example}. "
            "Survey weights and shares do not say how many independent cases there "
            f"are, so the uncertainty would be wrong. {otherwise}, or weight by counts of cases."
        )
    for name, bins in table.bins.items():
        if bins.supervised:
            raise InputError(
                f"{what} would be invalid: the bins of {name!r} were chosen by looking at the "
                f"other columns of the same cases. Learn them on a held-out 30% with 'mdl:0.3'. "
                f"{otherwise} to keep them as they are."
            )
