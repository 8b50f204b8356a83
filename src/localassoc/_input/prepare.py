"""The one step between any data and any analysis: read, bin, and handle missing values.

`prepare` opens the data and settles the options. `Prepared.count` and `Prepared.load` then give
`Rows`, which turns stored values into levels in the same way for every analysis and engine. So an
option that chooses rows belongs in `prepare`, and one that changes levels in `Rows.labels`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from localassoc._errors import InputError, quoted
from localassoc._input.columns import resolve_columns
from localassoc._input.counting import CASES, CountQuery, count_rows
from localassoc._input.engines import EngineSource
from localassoc._input.numbers import NumberReader
from localassoc._input.opening import open_source
from localassoc._input.rows import Rows
from localassoc._input.source import Source
from localassoc._options import Missing
from localassoc._options.data import Preparing
from localassoc._options.option import checked_options
from localassoc._table import Origin


@dataclass(frozen=True)
class Prepared:
    """Data that is open and options that are checked. No row has been counted yet."""

    source: Source
    query: CountQuery
    missing: Missing
    origin: Origin

    def count(self) -> Rows:
        """The rows with their repeats merged: in bounded memory, or inside the data's engine."""
        source, query = self.source, self.query
        counted = (
            source.count(query) if isinstance(source, EngineSource) else count_rows(source, query)
        )
        stored = {name: counted.frame[key] for name, key in query.keys.items()}
        cases = counted.frame.get_column(CASES, default=None)
        return Rows(source, stored, cases, self.missing, counted.bins)

    def load(self) -> Rows:
        """Every row, in order and in memory. Numeric columns are left for `Rows.cut` to bin."""
        source, columns, weights = self.source, self.query.columns, self.query.weights
        stored = source.load([*columns, *([] if weights is None else [weights])])
        cases = (
            None
            if weights is None
            else NumberReader(source, weights, "a column of weights").read_weights(
                stored.pop(weights)
            )
        )
        return Rows(source, stored, cases, self.missing, {})


def prepare(data: Any, columns: Any, options: Mapping[str, Any]) -> Prepared:
    """Open these columns of the data, by default all but the weights.

    `options` holds any of the `Preparing` options, as the user gave them. Other keys are ignored.
    """
    checked: Preparing = checked_options(Preparing, options)
    source = open_source(data)
    names, weights = _choose_columns(source, columns, checked["weights"])
    bins, saved_bins = _choose_bins(source, names, checked["bins"])
    origin = source.origin.with_options(**{**checked, "weights": weights, "bins": saved_bins})
    return Prepared(source, CountQuery(names, weights, bins), checked["missing"], origin)


def _choose_columns(
    source: Source, columns: Any, weights: Any
) -> tuple[tuple[str, ...], str | None]:
    """The names of the columns to analyse, and of the weights."""
    if weights is not None and not isinstance(weights, str | int | np.integer):
        raise InputError(
            f"weights must name a column, not be a {type(weights).__name__}. Add the weights to "
            "the data as a column, and give its name."
        )
    try:
        if weights is not None:
            (weights,) = resolve_columns(source.names, weights, "weights column")
        else:
            weights = source.origin.count_column
        if columns is None:
            columns = [name for name in source.names if name != weights]
        names = resolve_columns(source.names, columns)
    except InputError as error:
        raise InputError(" ".join([str(error), *source.column_hints()])) from None
    if weights in names:
        raise InputError(
            f"{weights!r} is both the weights and a column to analyse. Use it as one or the other."
        )
    if not names:
        raise InputError(
            f"There are no columns to analyse. The data has {quoted(source.names) or 'none'}."
        )
    return names, weights


def _choose_bins(
    source: Source, columns: Sequence[str], bins: Mapping[Any, Any] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each binned column's checked spec, and the same as JSON data."""
    if not bins:
        return {}, {}
    from localassoc._input.binning.spec import check_spec, saved_spec

    names = resolve_columns(source.names, list(bins), "column to bin")
    for name in names:
        if name not in columns:
            raise InputError(
                f"There are bins for {name!r}, which is not among the columns analysed "
                f"({quoted(columns)}). Add it to them, or remove its bins."
            )
    specs = {name: check_spec(name, spec) for name, spec in zip(names, bins.values(), strict=True)}
    return specs, {name: saved_spec(spec) for name, spec in specs.items()}
