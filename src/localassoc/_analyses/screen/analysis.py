"""The function `screen`, and its result `Screen`."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, islice
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from localassoc._analyses.adjustments import ADJUSTMENTS, AdjustmentMethod
from localassoc._analyses.associate.analysis import Association, associate
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.parts import Search
from localassoc._analyses.repeat import recorded
from localassoc._analyses.result import SkippingResult
from localassoc._analyses.screen.links import find_network
from localassoc._analyses.screen.options import Screening
from localassoc._analyses.screen.presentation import ScreenPresentation, links_frame
from localassoc._analyses.screen.ranking import rank_combinations
from localassoc._analyses.screen.record import (
    Combination,
    ScreenedTables,
    ScreenFindings,
    bins_warning,
)
from localassoc._analyses.screen.sentences import headlines
from localassoc._core.advice import SURVEY_WEIGHTS, option
from localassoc._core.arrays import Ints
from localassoc._core.errors import InputError, LocalassocWarning, quoted, unknown, warn
from localassoc._core.options import Column, is_list, registered, whole_number
from localassoc._core.options.option import takes
from localassoc._core.table import Level, Levels, Table
from localassoc._core.table.cells import cell_codes
from localassoc._core.table.table import with_sample
from localassoc._core.text import plural
from localassoc._data.columns import column_and_level
from localassoc._data.count.encoder import Wanted, encode
from localassoc._data.count.encoding import Encoding
from localassoc._data.count.levels import OTHER
from localassoc._data.prepare.prepare import Dataset
from localassoc._data.values.matching import find_level
from localassoc._output.render.rows import to_frame
from localassoc._output.words import ALPHA, label
from localassoc._stats.resampling import seed_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A screen keeps every table, so that any of them can be looked at closely.
MAX_SCREENED_CELLS = 50_000_000
MAX_COMBINATIONS = 1_000_000
_MAX_LEVELS = {2: 30, 3: 10}
_DETAILED = 5
_MOST_REASONS = 10
_NOT_FOR_SCREENS = {
    "minP": "A screen cannot adjust by minP. For family-wise control, use 'holm'.",
    "discrete": (
        "A screen cannot adjust by 'discrete', which needs every p-value that each test can give, "
        "and those of a whole table are not listed. Use 'BH', or analyse one pair by itself."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Screen(SkippingResult):
    """Pairs or triples of columns, ranked. It holds their tables of counts, and no rows."""

    _findings: ScreenFindings
    _storage = "localassoc._analyses.screen.storage"

    @property
    def links(self) -> Any:
        """The direct links: significant pairs that no other column explains.

        A frame of `first`, `second`, `effect` (the corrected V) and `pvalue_adjusted`, strongest
        first, but with links that rest on few cases last. The figures leave out shared levels, and
        the adjustment counts explained pairs as not significant.
        """
        return to_frame(links_frame(self._findings.required_network().links), self._origin.library)

    @property
    def shared(self) -> list[list[tuple[str, Level]]]:
        """The groups of levels that hold the very same cases, each as `(column, level)` pairs.

        The column that keeps those cases comes first, with one level or several. None is missing.
        """
        return [
            [*((group.column, level) for level in group.levels), *same]
            for group in self._findings.required_network().shared
            if (same := [(f.column, f.level) for f in group.followers if f.is_exact])
        ]

    def detail(self, rank: int = 0, *, measure: str = "z") -> Association:
        """Give the cells of one combination in the ranking.

        Parameters
        ----------
        rank : int, default 0
            Its position, from 0.
        measure : str, default "z"
            As for `associate`.

        Returns
        -------
        Association
            Not yet tested. It says that a search picked it, and gives its p-value in the search,
            whatever is then done with it.

        Examples
        --------
        >>> import localassoc as la
        >>> la.screen(la.datasets.admissions(), rng=1).detail(0).columns
        ('Gender', 'Dept')
        """
        if whole_number("rank", rank, 0) >= len(self):
            raise InputError(f"rank runs from 0 to {len(self) - 1:,}, not to {rank}.")
        findings = self._findings
        names = findings.combinations[int(rank)].columns
        margins = list(combinations(names, 2)) if len(names) == 3 else None
        cells = associate(_table(findings, names), measure=measure, margins=margins)._findings
        request = (
            *(replace(call, origin=findings.origin) for call in findings.request),
            recorded("detail", rank=int(rank), measure=cells.measure.name),
        )
        return Association(
            replace(cells, request=request, others=(_search(findings, int(rank)), *cells.others))
        )

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the top of the ranking, the network of direct links, or a map of all the pairs.

        Parameters
        ----------
        kind : {"ranking", "network", "map"}, default "ranking"
            A map is a matrix of the pairs' effect sizes, with related columns side by side.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        top : int, optional
            How many to draw: by default, 20 combinations, or else 40 columns.
        title, caption : str, optional
            In place of the plot's own; "" for none.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import localassoc as la
        >>> la.screen(la.datasets.admissions(), rng=1).plot(top=2).savefig("screen.png")
        """
        from localassoc._analyses.screen.plots import plot_screen

        return plot_screen(self._findings, kind, ax=ax, **options)

    def __len__(self) -> int:
        return len(self._findings.combinations)

    def _details(self) -> list[Findings]:
        """Test the cells of the leading links or significant combinations, for the report."""
        findings = self._findings
        if (tables := findings.tables) is None:
            return []
        rank_of = {row.columns: at for at, row in enumerate(findings.combinations)}
        chosen = [row.columns for row in findings.ranked if row.significant]
        if findings.network:
            # The whole table of a reduced link would show its shared level once more.
            leading = headlines(findings, _DETAILED)
            chosen = [link.columns for link, _ in leading if not link.left_out]
        ranks = [
            rank_of[names]
            for names in chosen[:_DETAILED]
            if not findings.sample_size or names in tables.samples
        ]
        # The page lists their warnings, and says once what each one's `Search` would.
        with warnings.catch_warnings(action="ignore", category=LocalassocWarning):
            tested = [self.detail(rank).test(rng=findings.seed)._findings for rank in ranks]
        return [
            replace(
                cells, others=tuple(part for part in cells.others if not isinstance(part, Search))
            )
            for cells in tested
        ]

    @property
    def _presentation(self) -> ScreenPresentation:
        return ScreenPresentation(self._findings, self._details)


@takes(Screening)
def screen(
    data: Any, columns: Sequence[Column] | None = None, **options: Unpack[Screening]
) -> Screen:
    """Rank every pair of columns by how strongly they are associated, and find the direct links.

    Copies, shared levels and skipped questions are reported once, as the file's structure. Any
    other significant pair is a direct link, unless a third column explains it.

    Numeric columns are cut at their quartiles, unless they have `bins`. IDs, free text, constants
    and columns that cannot be read are skipped. A case is dropped only from the pairs in which it
    has a missing value. Each option of a tick-all-that-apply question is a column, and is not
    paired with the others.

    Parameters
    ----------
    data : path, Table, dict of columns, or data frame
        Rows that are too many to hold are counted batch by batch, or inside their engine.
    columns : list, optional
        The columns to search. By default, all but `weights`.
    adjust : str, default "BH"
        The adjustment for the number of combinations; any of `test`'s but "minP" and "discrete".
    {options}

    Returns
    -------
    Screen
        The ranking, tested.

    Examples
    --------
    >>> import localassoc as la
    >>> found = la.screen(la.datasets.admissions(), target="Admit", rng=1)
    >>> found.to_frame()["second"].to_list()
    ['Dept', 'Gender']
    """
    order, seed, adjust, max_levels = _checked(options)
    dataset = Dataset(data, options)
    named = _named_targets(dataset, options["target"])
    asked = None if columns is None else dataset.expand(columns)
    encoding = _read(dataset, asked, named, max_levels)
    targets = _target_columns(named, encoding)
    of_questions = {question.name: tuple(question.labels) for question in encoding.questions.found}
    if encoding.unit == "weights":
        raise InputError(
            "A screen needs whole counts, but the weights are fractional, so its p-values would be "
            "wrong. If they are survey weights, give them as "
            f"{SURVEY_WEIGHTS}."
        )
    wanted = _combinations(encoding, targets, order, of_questions)
    with_missing = dict(zip(wanted, encoding.tables(wanted, with_missing=True), strict=True))
    tables = _complete_cases(encoding, with_missing)
    if of_questions:
        encoding.notes.append("The options of one question are not screened against each other.")
    encoding.notes += _leakage_notes(encoding, targets, with_missing)
    size, doubts, rank = None, list[str](), partial(_rank, adjust=adjust, seed=seed)
    if encoding.sample is None:
        ranking = rank(tables.counts, encoding)
    else:
        # These load SciPy, which a screen of independent cases does without.
        from localassoc._analyses.associate.design import checked_size
        from localassoc._analyses.screen.design import kept_samples

        size, doubts = checked_size(encoding.sample, "A screen")
        ranking = rank(tables.counts, encoding)
        tables = replace(tables, samples=kept_samples(ranking, encoding))
        if encoding.sample.design.weights:
            encoding.notes.append("Percentages and the counts of cells are weighted.")
    network = None
    if order == 2:
        events = dict.fromkeys(targets) | _events(named, encoding)
        network = find_network(
            encoding, with_missing, ranking, targets=events, rank=rank, adjust=adjust
        )
    bins = {name: column.bins for name, column in encoding.columns.items() if column.bins}
    call = recorded(
        "screen",
        asked,
        target=_single_or_tuple([target.spelled for target in named]),
        order=order,
        adjust=adjust.name,
        max_levels=max_levels,
        tick_boxes=dataset.tick_boxes,
        rng=seed,
    )
    if bins and order == 3:
        doubts.append(warn(bins_warning(bins)))
    findings = ScreenFindings(
        columns=tuple(encoding.columns),
        skipped=encoding.skipped,
        target=_single_or_tuple(targets),
        order=order,
        n=encoding.n,
        adjust=adjust,
        seed=seed,
        max_levels=max_levels,
        bins=bins,
        asked=asked,
        notes=tuple(encoding.notes),
        warnings=(*encoding.warnings, *doubts),
        combinations=tuple(ranking),
        origin=encoding.origin,
        request=(call,),
        tables=tables,
        sample_size=size,
        questions=of_questions,
        tick_base=dataset.tick_boxes if of_questions else None,
        network=network,
    )
    return Screen(findings)


def _rank(
    counts: Mapping[tuple[str, ...], Ints], encoding: Encoding, adjust: AdjustmentMethod, seed: int
) -> list[Combination]:
    """Test these tables and rank them, under the design if there is one."""
    if encoding.sample is None:
        return rank_combinations(counts, encoding.columns, adjust, seed)
    from localassoc._analyses.screen.design import rank_under_design

    return rank_under_design(counts, encoding, adjust)


def _checked(options: Screening) -> tuple[Any, int, AdjustmentMethod, int]:
    """Check the options, and return the order, the seed, the adjustment and `max_levels`."""
    if options["order"] not in _MAX_LEVELS:
        raise InputError(f"order must be 2 (pairs) or 3 (triples), not {options['order']!r}.")
    order, seed, most = int(options["order"]), seed_from(options["rng"]), options["max_levels"]
    adjust = registered("adjustment", options["adjust"], ADJUSTMENTS)
    if adjust.name in _NOT_FOR_SCREENS:
        raise InputError(_NOT_FOR_SCREENS[adjust.name])
    most = _MAX_LEVELS[order] if most is None else whole_number("max_levels", most, 2)
    return order, seed, adjust, most


def _read(
    dataset: Dataset, asked: Sequence[str] | None, targets: Sequence[_Target], max_levels: int
) -> Encoding:
    """Encode the targets and the columns that were asked for, or else every column."""
    owners = list({target.name: target.owner for target in targets}.values())
    names = (
        None
        if asked is None
        else (*dict.fromkeys(name for name in owners if name not in asked), *asked)
    )
    focus = {target.name: target.level for target in targets if target.level is not None}
    wanted = Wanted(names=names, max_levels=max_levels, named=owners, focus=focus, by_box=True)
    encoding = encode(dataset, wanted)
    encoding.skip_constant_options()
    return encoding


def _single_or_tuple(names: Sequence[str]) -> str | tuple[str, ...] | None:
    return names[0] if len(names) == 1 else tuple(names) or None


class _Target(NamedTuple):
    """A target as the user named it."""

    # A column, a question, or a question's option as in `Pets: Cat`.
    name: str
    # The column or question that has to be read for it.
    owner: str
    # The level that is set against all the others, if one was given.
    level: Any = None

    @property
    def spelled(self) -> str:
        """The target as `--target` takes it."""
        return self.name if self.level is None else f"{self.name}={self.level}"


def _named_targets(dataset: Dataset, target: Any) -> list[_Target]:
    """Parse `target`. A tuple of two is two targets if both are columns, else column and level."""
    written = list(target) if is_list(target) else [] if target is None else [target]
    with suppress(InputError):
        written = list(dataset.expand(written))
    try:
        return [_named_target(dataset, entry) for entry in written]
    except InputError:
        if not (isinstance(target, tuple) and len(target) == 2):
            raise
    return [_named_target(dataset, target)]


def _named_target(dataset: Dataset, written: Any) -> _Target:
    if not is_list(written):
        try:
            (name,) = dataset.resolve([written])
        except InputError:
            for colon in re.finditer(": ", str(written)):
                with suppress(InputError):
                    (owner,) = dataset.resolve([written[: colon.start()]])
                    return _Target(owner + written[colon.start() :], owner)
            if "=" not in str(written):
                raise
        else:
            return _Target(name, name)
    name, level = column_and_level(dataset.names, written, "target")
    return _Target(name, name, level)


def _target_columns(targets: Sequence[_Target], encoding: Encoding) -> list[str]:
    """List the encoded columns of the targets. A question stands for all its options."""
    questions, owners = encoding.questions, {target.name: target.owner for target in targets}
    for name, owner in owners.items():
        if name != owner and name not in (*encoding.columns, *encoding.skipped):
            raise unknown("target", name, questions.columns([owner]))
        if not questions.columns([name]):
            raise InputError(f"No option of the target {name!r} varies. Choose another column.")
    return questions.columns(list(owners))


def _events(targets: Sequence[_Target], encoding: Encoding) -> dict[str, int | None]:
    """Give the position of each target's level, where one was named."""
    return {
        target.name: find_level(target.level, column.levels, column.bins) or 0
        for target in targets
        if target.level is not None and (column := encoding.columns.get(target.name))
    }


def _search(findings: ScreenFindings, rank: int) -> Search:
    """Record how the screen picked the combination at this rank."""
    combination = findings.combinations[rank]
    notes = [f"{combination.title} {caution}." for caution in findings.cautions(combination)]
    if combination.relation:
        notes.append(
            f"In these data {combination.relation}, as a copy, a recoding or a coarsening would."
        )
    return Search(
        columns=combination.columns,
        rank=rank,
        n_searched=len(findings.combinations),
        adjust=findings.adjust,
        search_pvalue=combination.pvalue_adjusted,
        is_bound=combination.is_bound,
        notes=tuple(notes),
    )


def _table(findings: ScreenFindings, names: tuple[str, ...]) -> Table:
    """Rebuild the table of one combination from the counts that the screen kept."""
    tables, origin = findings.tables, findings.origin.with_bins_of(names)
    if tables is None:
        raise InputError(
            "This screen was saved without its tables, by an earlier release. Run it again, or "
            f"pass {quoted(names)} to associate()."
        )
    counts = tables.counts[names]
    is_option = any(name in options for options in findings.questions.values() for name in names)
    if is_option or any(OTHER in tables.levels[name] for name in names):
        # No option of `associate` would make these levels from the file, as the screen did.
        origin = origin.without_file()
    if origin.design and names not in tables.samples:
        raise InputError(
            "Under a design, a screen keeps the sums of its first combinations only. Pass "
            f"{quoted(names)} to associate(), with the same design."
        )
    table = Table(
        levels=Levels(names, [tables.levels[name] for name in names]),
        codes=cell_codes(np.arange(counts.size), counts.shape),
        values=counts.ravel(),
        n_dropped=findings.n - int(counts.sum()),
        bins={name: findings.bins[name] for name in names if name in findings.bins},
        ordered=tables.ordered & set(names),
        origin=origin,
        ordinal=tables.ordinal & set(names),
        titles={name: tables.titles[name] for name in names if name in tables.titles},
    )
    return with_sample(table, tables.samples[names]) if origin.design else table


def _combinations(
    encoding: Encoding, targets: Sequence[str], order: int, questions: Mapping[str, Sequence[str]]
) -> list[tuple[str, ...]]:
    """List the combinations to screen: with targets, only those that start with one."""
    names = list(encoding.columns)
    for target in targets:
        if target not in names:
            reason = encoding.skipped.get(target, "is the column of weights")
            raise InputError(
                f"The target {target!r} {reason}. Choose another column, or give it bins."
            )
    if len(names) < order:
        skipped = islice(encoding.skipped.items(), _MOST_REASONS)
        reasons = "".join(f" {name!r} {reason}." for name, reason in skipped)
        raise InputError(
            f"A screen of order {order} needs {order} usable columns, and has "
            f"{quoted(names) or 'none'}.{reasons} Name more columns, or give bins."
        )
    names = [*targets, *(name for name in names if name not in targets)]
    total = math.comb(len(names), order)
    if targets:
        total -= math.comb(len(names) - len(targets), order)
    if total <= MAX_COMBINATIONS:
        wanted = list(islice(combinations(names, order), total))
        wanted = _across_questions(wanted, questions) if questions else wanted
        sizes = {name: len(column.levels) for name, column in encoding.columns.items()}
        if (
            sum(math.prod(map(sizes.__getitem__, columns)) for columns in wanted)
            <= MAX_SCREENED_CELLS
        ):
            return wanted
    raise InputError(
        f"These {len(names):,} columns make more than {MAX_COMBINATIONS:,} combinations or "
        f"{MAX_SCREENED_CELLS:,} cells. Name fewer columns, set a {option('target')}, or lower "
        f"{option('max_levels')}."
    )


def _across_questions(
    wanted: Sequence[tuple[str, ...]], questions: Mapping[str, Sequence[str]]
) -> list[tuple[str, ...]]:
    """Drop the combinations with two options of one question, which its design may tie."""
    first = {name: options[0] for options in questions.values() for name in options}
    kept = [
        names for names in wanted if len({first.get(name, name) for name in names}) == len(names)
    ]
    if not kept:
        raise InputError(
            "There is nothing to screen but the options of one question against each other. Name "
            f"more columns, or read them as plain columns with {option('tick_boxes', 'columns')}."
        )
    return kept


def _complete_cases(encoding: Encoding, tables: Mapping[tuple[str, ...], Ints]) -> ScreenedTables:
    """Keep the tables without their missing values, and what describes their columns."""
    columns = encoding.columns.items()
    return ScreenedTables(
        counts={names: table[(slice(-1),) * table.ndim] for names, table in tables.items()},
        levels={name: column.levels for name, column in columns},
        ordered=frozenset(name for name, column in columns if column.ordered),
        ordinal=frozenset(name for name, column in columns if column.ordinal),
        titles=encoding.titles,
    )


def _leakage_notes(
    encoding: Encoding, targets: Sequence[str], counts: Mapping[tuple[str, ...], Ints]
) -> list[str]:
    """Note each column that is filled in for only one level of a target.

    Its pair has no case with the target's other levels, and so ranks last. `counts` include
    missing values.
    """
    notes = []
    for (target, name, *third), table in counts.items() if targets else ():
        if third or table[:-1, :-1].any(axis=1).sum() != 1:
            continue
        filled, totals = table[:-1, :-1].sum(axis=1), table[:-1].sum(axis=1)
        at = int(np.argmax(filled))
        # A few values may all fall in a common level by chance.
        if (totals[at] / totals.sum()) ** filled[at] * len(counts) <= ALPHA:
            level = label(encoding.columns[target].levels[at])
            notes.append(
                f"{name!r} is filled in only where {label(target)} = {level} "
                f"({plural(filled[at], 'case')}), so it may give the target away. To rank it, use "
                f"{option('missing', 'level')}."
            )
    return notes
