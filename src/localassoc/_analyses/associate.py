"""The main entry: from data to the local association of each cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from localassoc._analyses.association import Association
from localassoc._analyses.caveats import residual_confounding
from localassoc._analyses.hypothesis import impossible_cells, null_model, without_cells
from localassoc._analyses.levels import drop_unused_levels
from localassoc._analyses.listing import checked_min_count, checked_sort
from localassoc._errors import warn
from localassoc._input.columns import resolve_columns
from localassoc._input.opening import column_names
from localassoc._input.tabulate import tabulate
from localassoc._measures import MEASURES
from localassoc._methods.intervals.analytic import with_usual_intervals
from localassoc._methods.measuring import measure_table
from localassoc._options import Column, choose, registered
from localassoc._options.data import Counting
from localassoc._options.option import with_defaults
from localassoc._options.signature import takes
from localassoc._records.keyness import Keyness
from localassoc._records.shares import Percent, Shares
from localassoc._request.functions import recorded
from localassoc._request.options import Associating
from localassoc._table.table import annotated


@takes(Associating)
def associate(
    data: Any, columns: Sequence[Column] | None = None, **options: Unpack[Associating]
) -> Association:
    """Measure how much more or less often each combination of levels occurs than expected.

    Parameters
    ----------
    data : path, Table, dict of columns, or data frame
        The cases or their counts. A frame may be local or distributed.
    columns : list, optional
        Two or more names or 0-based positions. By default, all but `weights`.
    {options}

    Returns
    -------
    Association
        The value of each cell, not yet tested.

    Examples
    --------
    >>> import localassoc as la
    >>> result = la.associate(la.datasets.hair_eye(), ["Hair", "Eye"])
    >>> result.levels["Hair"][3], result.levels["Eye"][1], round(float(result.local[3, 1]), 2)
    ('Blond', 'Blue', 0.59)
    """
    measure = registered("measure", options["measure"], MEASURES)
    given, zeros = options["given"], options["structural_zeros"]
    least, sort = checked_min_count(options["min_count"]), checked_sort(options["sort"])
    percent = options["percent"] and choose("percent", options["percent"], Percent)
    strata: tuple[str, ...] = ()
    if given is not None and not (isinstance(given, list | tuple) and not given):
        names = column_names(data)
        strata = resolve_columns(names, given)
        if columns is not None:
            columns = list(dict.fromkeys([*resolve_columns(names, columns), *strata]))
    table = tabulate(data, columns, **with_defaults(Counting, options))
    strata = resolve_columns(table.columns, strata) if strata else ()
    model = null_model(table.columns, strata, options["margins"])
    if zeros is None:
        table, _ = drop_unused_levels(table, model.given)
    else:
        impossible = impossible_cells(table, model, zeros)
        if not isinstance(zeros, str):
            cells = np.argwhere(impossible).tolist()
            zeros = [[axis[at] for axis, at in zip(table.levels, c, strict=True)] for c in cells]
        table, kept = drop_unused_levels(without_cells(table, impossible), model.given)
        cells = np.argwhere(impossible[np.ix_(*kept)]).tolist()
        model = replace(model, structural_zeros=tuple(map(tuple, cells)))
    caveats = [measure.caveat and measure.caveat(model), *residual_confounding(table, model)]
    table = annotated(table, warnings=[warn(caveat) for caveat in caveats if caveat])
    margins = [[table.columns[axis] for axis in margin] for margin in model.margins]
    call = recorded(
        "associate",
        table.columns,
        measure=measure.name,
        given=[table.columns[axis] for axis in model.given],
        margins=None if options["margins"] is None else margins,
        structural_zeros=zeros,
        min_count=least,
        sort=sort,
        percent=percent,
    )
    findings = measure_table(table, model, measure, least)
    shares = (Shares(percent),) if percent else ()
    keyness = (Keyness(),) if Keyness.suits(findings) else ()
    findings = replace(findings, request=(call,), others=(*keyness, *shares))
    if table.unit == "design":
        from localassoc._methods.design import with_design

        findings = with_design(findings, lambda scaled: measure_table(scaled, model, measure))
    return Association(with_usual_intervals(findings))
