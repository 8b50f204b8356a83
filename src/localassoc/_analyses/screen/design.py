"""A screen under a sample design."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from localassoc._analyses.adjustments import AdjustmentMethod
from localassoc._analyses.associate import design
from localassoc._analyses.associate.measuring import MAX_DESIGN_CELLS, too_few_units
from localassoc._analyses.screen.inference import fit_in_batches, lower_order
from localassoc._analyses.screen.ranking import ranked, table_figures
from localassoc._analyses.screen.record import Combination
from localassoc._core.advice import option
from localassoc._core.arrays import Floats, Ints
from localassoc._core.errors import InputError, quoted
from localassoc._core.table.sample import Sample
from localassoc._data.count.encoding import Encoding
from localassoc._output.words import ALPHA
from localassoc._stats.progress import ProgressBar

# The sums that a screen keeps, for the cells of its first combinations.
_KEPT_ENTRIES = 200_000
# A table's figures that are those of its rows, whatever their weights.
_OF_ROWS = ("n", "determining")


def rank_under_design(
    rows: Mapping[tuple[str, ...], Ints], encoding: Encoding, adjust: AdjustmentMethod
) -> list[Combination]:
    """Test and rank the combinations, given their tables of rows.

    Effects are those of the weighted tables at their effective N.
    """
    combinations, columns = list(rows), encoding.columns
    if large := [names for names in combinations if rows[names].size > MAX_DESIGN_CELLS]:
        raise InputError(
            f"Under a design a table may have {MAX_DESIGN_CELLS:,} cells, and that of "
            f"{quoted(large[0])} has {rows[large[0]].size:,}. Lower {option('max_levels')}."
        )
    n_tables = len(combinations)
    pvalues, effective = np.ones(n_tables), []
    with ProgressBar("Testing", n_tables) as bar:
        for index, sample in enumerate(encoding.samples(combinations)):
            pvalues[index], table = _tested(sample, rows[combinations[index]].shape, n_tables)
            effective.append(table)
            bar.advance()
    unweighted = table_figures(fit_in_batches(list(rows.values())), combinations, columns)
    weighted: dict[int, dict[str, Any]] = table_figures(
        fit_in_batches(effective),  # type: ignore[arg-type]
        combinations,
        columns,
    )
    for index, figures in weighted.items():
        figures.update({name: unweighted[index][name] for name in _OF_ROWS}, handful=None)
        figures["effective_n"] = float(effective[index].sum())
        for side in ("more", "fewer"):
            if cell := figures[side]:
                scale = figures["n"] / figures["effective_n"]
                figures[side] = replace(
                    cell, count=round(cell.count * scale), expected=cell.expected * scale
                )
    methods = ["rao-scott"] * n_tables
    return ranked(combinations, weighted, pvalues, methods, [False] * n_tables, adjust)


def kept_samples(
    combinations: Sequence[Combination], encoding: Encoding
) -> dict[tuple[str, ...], Sample]:
    """The sums of the first combination, and of as many after it as are small enough to save."""
    kept: dict[tuple[str, ...], Sample] = {}
    size, wanted = 0, [combination.columns for combination in combinations]
    for names, sample in zip(wanted, encoding.samples(wanted), strict=True):
        size += len(sample.group) + len(sample.stratum)
        if not sample.n_rows or (kept and size > _KEPT_ENTRIES):
            break
        kept[names] = sample
    return kept


def _tested(sample: Sample, shape: tuple[int, ...], n_tables: int) -> tuple[float, Floats]:
    """Test one of a search's `n_tables`. Return its p-value, and its table of effective cases."""
    if not sample.n_rows:
        return 1.0, np.zeros(shape)
    table, model = design.table_of(sample, shape), lower_order(len(shape))
    shares, residuals = table.counts / table.n, design.residuals_of(table, model)
    if too_few_units(sample) or not (test := design.table_test(residuals, None)):
        return 1.0, shares * sample.kish_n
    pvalue, cells = test.pvalue, design.cells_of(table, residuals)
    # A search is decided far out in the tail, where the F is much too bold in a sparse table. It is
    # with few clusters too, but then stands if a cell would survive the whole search by itself.
    if cells.are_sparse or (pvalue <= ALPHA and design.has_few_clusters(sample)):
        of_cells = design.bonferroni_pvalue(cells, residuals)
        if cells.are_sparse or of_cells > ALPHA / n_tables:
            pvalue = max(pvalue, of_cells)
    return pvalue, shares * (sample.n_rows / design.design_effect(test, residuals, None))
