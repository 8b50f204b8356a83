"""An analysis as JSON, format version 1. `restore` reads it back."""

from dataclasses import asdict
from typing import Any

import numpy as np

from localassoc._arrays import Ints
from localassoc._records.association import Findings, Intervals, Significance, Subgrouping
from localassoc._render.files import strict
from localassoc._render.frames import Coded, cell_figures
from localassoc._render.summary import null_hypothesis
from localassoc._table import Levels, Table
from localassoc._version import __version__

FORMAT_VERSION = 1


def header(kind: str) -> dict[str, Any]:
    """The keys that open every kind of saved result."""
    return {"format_version": FORMAT_VERSION, "kind": kind, "localassoc_version": __version__}


def to_document(findings: Findings) -> dict[str, Any]:
    """The whole result."""
    unlisted = np.flatnonzero(findings.count < findings.min_count)
    return {
        **settings(findings),
        "cells": _cells(findings, findings.listed),
        "unlisted_cells": _cells(findings, unlisted),
    }


def settings(findings: Findings) -> dict[str, Any]:
    """Everything but the cells."""
    table, model, test, spans = findings.table, findings.model, findings.test, findings.intervals

    def names(axes: tuple[int, ...]) -> list[str]:
        return [table.columns[axis] for axis in axes]

    zeros = np.array(model.structural_zeros, dtype=np.int64).reshape(-1, len(table.columns))
    document = {
        **header("association"),
        "measure": findings.measure.name,
        "columns": findings.columns,
        "n": table.n,
        "n_dropped": table.n_dropped,
        "global": {
            "value": findings.global_value,
            "pvalue": test and test.global_pvalue,
            "low": spans and spans.global_low,
            "high": spans and spans.global_high,
            "estimate": spans and spans.global_estimate,
            **asdict(findings.goodness),
        },
        "levels": dict(zip(table.columns, table.levels, strict=True)),
        "ordered": [name for name in table.columns if name in table.ordered],
        "bins": {name: asdict(bins) for name, bins in table.bins.items()},
        "source": table.origin.to_saved(),
        "model": {
            "null_hypothesis": null_hypothesis(table.columns, model),
            "columns": table.columns,
            "margins": [names(margin) for margin in model.margins],
            "given": names(model.given),
            "structural_zeros": _levels(table.levels, zeros),
        },
        "min_count": findings.min_count,
        "test": test and {**_test(test), "groups": [names(group) for group in test.groups]},
        "intervals": spans and _intervals(spans),
        "pooled": findings.pooling
        and {
            "mantel_haenszel": findings.pooling.statistic,
            "strata_cells": _occupied(table),
        },
        "subgroups": findings.subgrouping and _subgroups(findings.subgrouping),
        "notes": table.notes,
        "warnings": table.warnings,
    }
    return dict(strict(document))


def _pick(record: object, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def _test(test: Significance) -> dict[str, Any]:
    return _pick(
        test,
        "method cell_method global_method alternative adjust n_resamples seed sampler "
        "by_pearson pearson_pvalue notes warnings",
    )


def _intervals(intervals: Intervals) -> dict[str, Any]:
    return {
        **_pick(
            intervals, "method level n_resamples seed whole_strata prior_strength notes warnings"
        ),
        "prior_cells": [{"levels": levels, "count": k} for levels, k in intervals.prior_cells],
    }


def _subgroups(made: Subgrouping) -> dict[str, Any]:
    return {
        **_pick(made, "columns thresholds alpha first"),
        "members": [{"levels": levels, "subgroup": name} for levels, name in made.members],
        "interaction": made.interaction and asdict(made.interaction),
    }


def _levels(levels: Levels, codes: Ints) -> list[list[Any]]:
    columns = [Coded(axis, column).tolist() for axis, column in zip(levels, codes.T, strict=True)]
    return list(map(list, zip(*columns, strict=True)))


def _occupied(table: Table) -> list[dict[str, Any]]:
    cells = zip(_levels(table.levels, table.codes), table.values.tolist(), strict=True)
    return [{"levels": levels, "count": count} for levels, count in cells]


def _cells(findings: Findings, cells: Ints) -> list[dict[str, Any]]:
    columns: dict[str, list[Any]] = {"levels": _levels(findings.levels, findings.codes[cells])}
    for name, values in cell_figures(findings).items():
        column = values[cells].tolist()
        columns[name] = column if np.isfinite(values).all() else strict(column)
    for name in ("pvalue", "pvalue_adjusted"):
        columns.setdefault(name, [None] * len(cells))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
