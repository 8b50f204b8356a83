"""A design's sums as JSON: all that it takes to test again, without the clusters' labels."""

import math

import numpy as np

from localassoc._arrays import Ints
from localassoc._options.design import Design
from localassoc._storage.records import Document, converted, floats, require, to_json
from localassoc._table import Level
from localassoc._table.cells import cell_codes, cell_keys
from localassoc._table.sample import Sample


def sample_to_json(sample: Sample, shape: tuple[int, ...]) -> Document:
    """A cell is its position in the flattened table."""
    arrays = ("stratum", "units", "group", "rows", "weights", "squares")
    return {
        "strata": to_json(sample.strata),
        "cell": cell_keys(sample.codes, shape).tolist(),
        **{name: getattr(sample, name).tolist() for name in arrays},
    }


def saved_sample(saved: Document, design: Design | None, shape: tuple[int, ...]) -> Sample:
    """The inverse of `sample_to_json`, if the sums could have come from rows."""

    def whole(name: str, least: int, below: int) -> Ints:
        values = np.array(converted(saved[name], list[int], name), dtype=np.int64)
        require(
            len(values) and least <= values.min() <= values.max() < below, f"its {name} is wrong"
        )
        return values

    require(design, "it has a design's sums but no design")
    assert design is not None
    strata = converted(saved["strata"], tuple[Level, ...], "strata")
    stratum = whole("stratum", 0, len(strata))
    units = whole("units", 1, 2 if design.clusters else 2**53)
    group, cell = whole("group", 0, len(stratum)), whole("cell", 0, math.prod(shape))
    rows = whole("rows", 1, 2**53)
    weights, squares = (floats(saved[name], name, group.shape) for name in ("weights", "squares"))
    alike = len(units) == len(stratum) and len(group) == len(cell) == len(rows)
    require(
        alike and (np.isfinite(weights) & (weights > 0)).all(), "its design's sums are not whole"
    )
    spread = squares / weights**2
    possible = ((spread * rows > 1 - 1e-9) & (spread < 1 + 1e-9)).all()
    drawn = design.clusters or (np.bincount(group, rows, len(units)) <= units).all()
    require(possible and drawn, "its design's sums contradict each other")
    codes = cell_codes(cell, shape)
    return Sample(design, group, codes, weights, squares, rows, stratum, units, strata)
