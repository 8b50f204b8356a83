"""A search for associations across all the columns of a data set."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from localassoc._analyses.associate import associate
from localassoc._analyses.association import Association
from localassoc._analyses.screening.testing import rank_combinations
from localassoc._errors import InputError, quoted
from localassoc._inference.progress import ProgressBar
from localassoc._inference.seeds import Rng, seed_from
from localassoc._input.columns import resolve_columns
from localassoc._input.encoder import Encoding, Tables, encode_columns
from localassoc._input.opening import column_names
from localassoc._options import Adjustment, Column, Missing, choose, whole_number
from localassoc._records.screen import ScreenFindings
from localassoc._render import frames
from localassoc._render import screen as render
from localassoc._render.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A screen keeps every table, so that any of them can be looked at closely.
MAX_SCREENED_CELLS = 50_000_000
MAX_COMBINATIONS = 1_000_000
_MAX_LEVELS = {2: 30, 3: 10}
_DETAILED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Screen:
    """Pairs or triples of columns, ranked. It holds their tables of counts, and no rows."""

    _findings: ScreenFindings
    _tables: Tables

    def detail(self, rank: int = 0, *, measure: str = "z") -> Association:
        """The cells of the combination at this position in the ranking, ready for `test`."""
        found = self._findings
        if whole_number("rank", rank, 0) >= len(self):
            raise InputError(f"rank runs from 0 to {len(self) - 1:,}, not to {rank}.")
        names = found.combinations[int(rank)].columns
        table = self._tables.table(names, found.n, found.bins, found.origin)
        return associate(table, measure=measure, margins=list(combinations(names, len(names) - 1)))

    @property
    def skipped(self) -> dict[str, str]:
        """The columns that were left out, each with the reason."""
        return dict(self._findings.skipped)

    def plot(self, *, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw an overview of the ranking."""
        from localassoc._render.plots import plot_screen

        return plot_screen(self._findings, ax=ax, **options)

    def to_frame(self) -> Any:
        """One row per combination, in the frame library that the data came in, or else Polars."""
        return frames.to_frame(render.columns(self._findings), self._findings.origin.library)

    def to_dict(self) -> dict[str, Any]:
        """The whole result as strict JSON data."""
        return render.document(self._findings)

    def save(self, path: PathLike) -> None:
        """Write a .csv, .xlsx, .json or .html file. The last also details the strongest."""

        def report() -> str:
            from localassoc._render.html import screen_page

            found = self._findings
            ranks = range(min(_DETAILED, sum(one.significant for one in found.combinations)))
            details = [self.detail(rank).test(rng=found.seed)._findings for rank in ranks]
            return screen_page(found, details)

        render.save(self._findings, path, report)

    def __len__(self) -> int:
        return len(self._findings.combinations)

    def __repr__(self) -> str:
        return render.text(self._findings)

    def _repr_html_(self) -> str:
        from localassoc._render.html import notebook_screen

        return notebook_screen(self._findings)


def screen(
    data: Any,
    columns: Sequence[Column] | None = None,
    *,
    target: Column | None = None,
    order: int = 2,
    weights: Column | None = None,
    bins: Mapping[Any, Any] | None = None,
    missing: Missing = "drop",
    adjust: Adjustment = "BH",
    max_levels: int | None = None,
    rng: Rng = None,
) -> Screen:
    """Rank every pair of columns by how strongly they are associated.

    Numeric columns are cut at their quartiles. IDs, free text and constants are skipped.

    Args:
        data: As for `associate`. It is read into memory, once.
        columns: The columns to search. By default, all but `weights`.
        target: Search only the combinations that include this column.
        order: 2 for pairs; 3 for triples, each tested for what its three pairs do not explain.
        weights: A column that gives each row's number of cases.
        bins: Other bins for numeric columns, as for `associate`.
        missing: "drop" a case from the combinations in which it has a missing value, make that
            a "level", or raise an "error".
        adjust: The adjustment for the number of combinations; any of `test`'s but "minP".
        max_levels: A column with more levels has its rarest merged. 30 for pairs, 10 for triples.
        rng: A seed or a NumPy generator, for the tables that need simulating.
    """
    if order not in _MAX_LEVELS:
        raise InputError(f"order must be 2 (pairs) or 3 (triples), not {order!r}.")
    order, missing, seed = int(order), choose("missing", missing, Missing), seed_from(rng)
    adjust = choose("adjustment", adjust, Adjustment)
    if adjust == "minP":
        raise InputError("A screen cannot adjust by minP. For family-wise control, use 'holm'.")
    most = _MAX_LEVELS[order] if max_levels is None else whole_number("max_levels", max_levels, 2)
    asked = focus = None
    if columns is not None or target is not None:
        names = column_names(data)
        focus = None if target is None else resolve_columns(names, [target])[0]
        asked = None if columns is None else resolve_columns(names, columns)
    wanted = asked if asked is None or focus in (None, *asked) else (str(focus), *asked)
    encoding = _encode(data, wanted, {"weights": weights, "bins": bins, "missing": missing}, most)
    tables = _count(encoding, _combinations(encoding, focus, order))
    findings = ScreenFindings(
        tuple(rank_combinations(tables, adjust, seed)),
        tuple(encoding.columns),
        encoding.skipped,
        focus,
        order,
        encoding.n,
        adjust,
        seed,
        most,
        {name: column.bins for name, column in encoding.columns.items() if column.bins},
        encoding.origin,
        asked,
        tuple(encoding.notes),
        encoding.warnings,
    )
    return Screen(findings, tables)


def _encode(data: Any, columns: Any, options: Mapping[str, Any], max_levels: int) -> Encoding:
    encoding = encode_columns(data, columns, options, max_levels)
    if encoding.unit != "cases":
        raise InputError(
            "A screen needs whole counts, but the weights are fractional, so its p-values would "
            "be wrong. Leave the weights out, or weight by counts of cases."
        )
    return encoding


def _combinations(encoding: Encoding, target: str | None, order: int) -> list[tuple[str, ...]]:
    names = list(encoding.columns)
    if target is not None and target not in names:
        reason = encoding.skipped.get(target, "is the column of weights")
        raise InputError(f"The target {target!r} {reason}. Choose another column, or give it bins.")
    if len(names) < order:
        reasons = "".join(f" {name!r} {reason}." for name, reason in encoding.skipped.items())
        raise InputError(
            f"A screen of order {order} needs {order} usable columns, and has "
            f"{quoted(names) or 'none'}.{reasons} Name more columns, or give bins."
        )
    first = () if target is None else (target,)
    others = [name for name in names if name != target]
    if math.comb(len(others), order - len(first)) <= MAX_COMBINATIONS:
        wanted = [(*first, *rest) for rest in combinations(others, order - len(first))]
        sizes = {name: len(column.levels) for name, column in encoding.columns.items()}
        if sum(math.prod(map(sizes.__getitem__, one)) for one in wanted) <= MAX_SCREENED_CELLS:
            return wanted
    raise InputError(
        f"These {len(names):,} columns make more than {MAX_COMBINATIONS:,} combinations or "
        f"{MAX_SCREENED_CELLS:,} cells. Name fewer columns, set a target (--target), or lower "
        "max_levels (--max-levels)."
    )


def _count(encoding: Encoding, wanted: list[tuple[str, ...]]) -> Tables:
    counts = {}
    with ProgressBar("Counting", len(wanted)) as bar:
        for names in wanted:
            counts[names] = encoding.count(names)
            bar.advance()
    columns = encoding.columns.items()
    return Tables(
        counts,
        {name: column.levels for name, column in columns},
        frozenset(name for name, column in columns if column.ordered),
    )
