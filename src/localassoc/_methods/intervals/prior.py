"""The `prior` of intervals: a strength, or earlier counts."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from localassoc._errors import InputError, quoted
from localassoc._records.association import Findings
from localassoc._records.intervals import DEFAULT_STRENGTH
from localassoc._table import Table
from localassoc._table.table import keep_columns, recode


def read_prior(findings: Findings, prior: Any) -> tuple[float, Table | None]:
    """The prior's strength, and earlier counts on the levels of the analysed table."""
    if prior is None:
        return DEFAULT_STRENGTH, None
    if isinstance(prior, Real):
        if not 0 < float(prior) < np.inf:
            raise InputError(f"prior must be a positive number of cases, not {prior!r}.")
        return float(prior), None
    if not findings.is_one_table:
        raise InputError(
            "Pairs of items take no earlier counts. Add the earlier cases to the data."
        )
    table = findings.table
    if not isinstance(prior, Table):
        prior = Table.from_counts(prior, None if hasattr(prior, "axes") else table.levels)
    if set(prior.columns) != set(table.columns):
        raise InputError(
            f"The earlier counts have the columns {quoted(prior.columns)}, and this result has "
            f"{quoted(table.columns)}. Tabulate them with the same columns."
        )
    prior = keep_columns(prior, table.columns)
    codes = recode(prior, table.levels)
    if (codes < 0).any():
        cell, axis = np.argwhere(codes < 0)[0]
        raise InputError(
            f"The earlier counts have the level {prior.levels[axis][prior.codes[cell, axis]]!r} of "
            f"{table.columns[axis]!r}, which this result lacks. Use the same levels and bins."
        )
    if findings.model.structural_zeros and not findings.model.allowed(table.shape)[*codes.T].all():
        raise InputError("The earlier counts have cases in structural zeros. Set those to 0.")
    return DEFAULT_STRENGTH, replace(table, codes=codes, values=prior.values)
