"""What a valid result would still be taken to show, and does not."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from localassoc._document.words import ALPHA, listing, percent
from localassoc._input.rare_levels import OTHER
from localassoc._methods.adjustments import FDR
from localassoc._models.model import Model, independence
from localassoc._options.option import joined
from localassoc._records.association import Findings
from localassoc._records.significance import Significance
from localassoc._table import Level, Table
from localassoc._text import plural

if TYPE_CHECKING:
    from localassoc._input.encoder import Encoding


def residual_confounding(table: Table, model: Model) -> list[str]:
    """A warning for each column that the model allows for, if its values were grouped."""
    names = [table.columns[axis] for axis in model.allowed_for]
    return grouped_strata({name: table.levels[name] for name in names}, table.bins)


def grouped_given(encoding: "Encoding", given: Sequence[str]) -> list[str]:
    """The same for an analysis of many columns."""
    binned = [name for name in given if encoding.columns[name].bins]
    return grouped_strata({name: encoding.columns[name].levels for name in given}, binned)


def grouped_strata(strata: Mapping[str, Sequence[Level]], binned: Collection[str]) -> list[str]:
    """The same for columns of strata, each with its levels."""
    warnings = []
    for name, levels in strata.items():
        if name in binned:
            grouped = f"only as {plural(len(set(levels) - {None}), 'bin')}. Within a bin"
            remedy = "Try narrower bins, and trust only what they leave unchanged."
        elif OTHER in levels:
            grouped = f"with its rare levels merged. Within {OTHER}"
            remedy = "Strata may be small, so try them unmerged."
        else:
            continue
        warnings.append(
            f"{name!r} is allowed for {grouped} it still varies, so an association that it causes "
            f"can remain, and with many cases be significant. {remedy}"
        )
    return warnings


def limits_of(findings: Findings, test: Significance) -> list[str]:
    """Notes on what a test's small p-values do not show."""
    model, columns, notes = test.model(findings), findings.table.columns, []
    if len(model.margins) > 2 and model.margins == independence(len(columns), model.given).margins:
        *others, last = (name for axis, name in enumerate(columns) if axis not in model.given)
        together = shlex.quote(joined(others))
        notes.append(
            "Mutual independence is rejected by any one pair that is associated. To ask whether an "
            f"outcome such as {last!r} depends on {listing(list(map(repr, others)))}, keep those "
            f"together: margins={[others, [last]]!r} (--margin {together} --margin "
            f"{shlex.quote(last)}), or in the test alone, groups (--group {together})."
        )
    if len(model.margins) > 2:
        which = "Cell p-values and minP" if test.adjust.needs_resamples else "Cell p-values"
        notes.append(
            f"{which} hold their level only under the null of the whole table. If some cells are "
            "associated, others can be significant too often."
        )
    if 0 < len(findings.listed) < len(findings.count) and test.adjust.rate == FDR:
        notes.append(
            f"P-values were adjusted over all {plural(findings.n_cells, findings.noun)} before "
            f"min_count hid some, so among the {len(findings.listed):,} listed the false discovery "
            f"rate can pass {percent(ALPHA)}. A family-wise adjustment such as 'holm' holds for "
            "any of them."
        )
    return notes
