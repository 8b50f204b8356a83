"""Reading a saved analysis back. Its figures are taken as saved, never computed again."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from localassoc._arrays import Counts, Floats, Ints
from localassoc._errors import InputError
from localassoc._measures import MEASURES
from localassoc._models.model import Axes, Model
from localassoc._records.association import (
    Findings,
    Goodness,
    Interaction,
    Intervals,
    Pooling,
    Significance,
    Subgrouping,
)
from localassoc._render.document import FORMAT_VERSION
from localassoc._render.files import PathLike
from localassoc._table import Bins, Levels, Origin, Table
from localassoc._table.cells import cell_keys

Document = dict[str, Any]


def read_findings(path: PathLike) -> Findings:
    """The analysis in a `.json` file."""
    name = repr(str(path))
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise InputError(
            f"{name} is not whole JSON ({error}). Only a result saved as .json can be loaded."
        ) from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{name} is not a saved result. To analyse data, use associate().")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, which is newer than this localassoc reads "
            f"({FORMAT_VERSION}). Upgrade localassoc to open it."
        )
    if document.get("kind", "association") != "association":
        raise InputError(
            f"{name} holds a {document['kind']} result, and load() restores associations. "
            "Read it with json.load()."
        )
    try:
        return _findings(document)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} is damaged or was edited ({type(error).__name__}: {error}). "
            "Save the result again."
        ) from error


def _findings(document: Document) -> Findings:
    model, pooled, overall = document["model"], document["pooled"], document["global"]
    levels, shown = (
        Levels(names, [document["levels"][name] for name in names])
        for names in (model["columns"], document["columns"])
    )
    cells = document["cells"] + document["unlisted_cells"]
    keys = cell_keys(_codes(shown, [cell["levels"] for cell in cells]), list(map(len, shown)))
    cells = [cells[index] for index in np.argsort(keys)]
    table = _table(document, levels, pooled["strata_cells"] if pooled else cells)
    size = len(table.values) if table.sparse else np.prod(list(map(len, shown)))
    if not len(cells) == len(np.unique(keys)) == size or not np.isclose(
        table.n, document["n"], rtol=1e-12, atol=0
    ):
        raise ValueError("its cells do not make up its table")

    def axes(names: list[str]) -> Axes:
        return tuple(map(levels.columns.index, names))

    zeros = tuple(map(tuple, _codes(levels, model["structural_zeros"]).tolist()))
    test = document["test"]
    odds = [_figure(cells, f"odds_ratio{end}") for end in ("", "_low", "_high") if pooled]
    return Findings(
        table,
        Model(tuple(map(axes, model["margins"])), axes(model["given"]), zeros),
        MEASURES[document["measure"]],
        _counts(cells).astype(table.values.dtype),
        _figure(cells, "expected_count"),
        _figure(cells, "local"),
        float(overall["value"]),
        Goodness(*(overall[key] for key in ("pearson", "g2", "df", "cramers_v", "cohens_w"))),
        document["min_count"],
        test
        and Significance(
            **{**_tuples(test), "groups": tuple(map(axes, test["groups"]))},
            pvalue=_figure(cells, "pvalue"),
            pvalue_adjusted=_figure(cells, "pvalue_adjusted"),
            global_pvalue=overall["pvalue"],
            expected=_figure(cells, "tested_count") if "tested_count" in cells[0] else None,
        ),
        document["intervals"] and _intervals(document["intervals"], overall, cells),
        pooled and Pooling(odds[0], odds[1], odds[2], pooled["mantel_haenszel"]),
        document["subgroups"] and _subgrouping(document["subgroups"]),
    )


def _table(document: Document, levels: Levels, cells: list[Document]) -> Table:
    return Table(
        levels,
        _codes(levels, [cell["levels"] for cell in cells]),
        _counts(cells),
        document["n_dropped"],
        {
            name: Bins(**{**_tuples(bins), "edges": tuple(map(float, bins["edges"]))})
            for name, bins in document["bins"].items()
        },
        frozenset(document["ordered"]),
        tuple(document["notes"]),
        tuple(document["warnings"]),
        Origin.from_saved(document["source"]),
    )


def _intervals(saved: Document, overall: Document, cells: list[Document]) -> Intervals:
    figures = ["low", "high"] + (["estimate", "prob_positive"] * (saved["method"] == "bayes"))
    fields = {
        **_tuples(saved),
        **{name: _figure(cells, name) for name in figures},
        **{f"global_{name}": overall[name] for name in ("low", "high", "estimate")},
        "prior_cells": tuple((tuple(c["levels"]), c["count"]) for c in saved["prior_cells"]),
    }
    return Intervals(**fields)


def _subgrouping(saved: Document) -> Subgrouping:
    low, high = map(float, saved["thresholds"])
    return Subgrouping(
        tuple(saved["columns"]),
        (low, high),
        saved["alpha"],
        tuple((tuple(member["levels"]), member["subgroup"]) for member in saved["members"]),
        saved["first"],
        saved["interaction"] and Interaction(**saved["interaction"]),
    )


def _tuples(saved: Document) -> Document:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in saved.items()}


def _codes(levels: Levels, cells: list[list[Any]]) -> Ints:
    positions = [{level: index for index, level in enumerate(axis)} for axis in levels]
    codes = [[at[level] for at, level in zip(positions, cell, strict=True)] for cell in cells]
    return np.array(codes, dtype=np.int64).reshape(-1, len(levels))


def _counts(cells: list[Document]) -> Counts:
    return np.array([cell["count"] for cell in cells])


def _figure(cells: list[Document], name: str) -> Floats:
    return np.array([np.nan if cell[name] is None else float(cell[name]) for cell in cells])
