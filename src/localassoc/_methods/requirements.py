"""What the counts must be for a test or an interval to mean anything."""

from localassoc._errors import InputError
from localassoc._table import Table
from localassoc._table.sample import Sample
from localassoc._table.table import sample_in

# A design's statistics work on square matrices with a side of the number of cells.
MAX_DESIGN_CELLS = 2500
_LEAST_DF = 2


def counts_cases(table: Table) -> bool:
    """Whether the table's counts measure how much evidence there is."""
    return table.unit == "cases" and not any(b.supervised for b in table.bins.values())


def require_cases(table: Table, what: str, otherwise: str) -> None:
    """Refuse a table whose counts do not, and say why."""
    if table.unit == "design":
        raise InputError(
            f"{what} assumes independent cases, and cannot allow for a sample design. {otherwise}."
        )
    if table.unit == "weights":
        fractions = table.values[table.values % 1 != 0]
        example = f" (one cell holds {fractions[0]:g})" if len(fractions) else ""
        raise InputError(
            f"{what} needs whole counts, but the weights are fractional{example}. "
            "Survey weights and shares do not say how many independent cases there "
            f"are, so the uncertainty would be wrong. If they are survey weights, give them as "
            f"design=la.Design(weights=...) (--survey-weights). {otherwise}, or weight by counts "
            "of cases."
        )
    for name, bins in table.bins.items():
        if bins.supervised:
            raise InputError(
                f"{what} would be invalid: the bins of {name!r} were chosen by looking at the "
                f"other columns of the same cases. Learn them on a held-out 30% with 'mdl:0.3'. "
                f"{otherwise} to keep them as they are."
            )


def require_evidence(table: Table, what: str, otherwise: str) -> None:
    """As `require_cases`, for a method that can also allow for a design."""
    sample = sample_in(table)
    if sample is None:
        require_cases(table, what, otherwise)
    elif reason := too_few_units(sample):
        raise InputError(
            f"{what} is not possible: {reason}. Check that the clusters are the units that were "
            f"sampled, and not groups to compare. {otherwise} otherwise."
        )
    elif table.size > MAX_DESIGN_CELLS:
        raise InputError(
            f"{what} under a design takes at most {MAX_DESIGN_CELLS:,} cells, and this table has "
            f"{table.size:,}. Merge rare levels with pool_below (--pool-below). {otherwise} "
            "otherwise."
        )


def require_suited(table: Table, method: str, takes_design: bool, kind: str) -> None:
    """Refuse a method for independent cases under a design, and the reverse."""
    if table.unit == "design" and not takes_design:
        raise InputError(
            f"The {method!r} {kind} assumes independent cases, and cannot allow for a sample "
            "design. Use 'design', which is the default here."
        )
    if table.unit != "design" and method == "design":
        raise InputError(
            f"The 'design' {kind} needs a design: design=la.Design(...) (--survey-weights, "
            "--strata, --clusters). For independent cases, leave the method at its default."
        )


def too_few_units(sample: Sample) -> str | None:
    """Why a design has too few degrees of freedom for a test, if it has."""
    if sample.df >= _LEAST_DF:
        return None
    units = "clusters" if sample.clustered else "rows"
    return (
        f"there are too few {units} ({sample.n_units:,}). Less one for each stratum they leave "
        f"{sample.df} df, and it takes {_LEAST_DF}"
    )
