"""The function `discover`, and its result `Patterns`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack, get_args

import numpy as np

from localassoc._analyses.discover.counting import (
    Roles,
    conditions_in,
    level_position,
    spelled,
    unexposed_positions,
)
from localassoc._analyses.discover.inference.cases import MOST_CONDITIONS, Data
from localassoc._analyses.discover.inference.exposure import (
    Interactions,
    arm_counts,
    effects_of,
    odds_ratio_of,
    search_interactions,
    unbalanced_columns,
)
from localassoc._analyses.discover.inference.search import Outcome, Settings, engine, search
from localassoc._analyses.discover.inference.selection import Selection, select
from localassoc._analyses.discover.options import SearchSettings
from localassoc._analyses.discover.presentation import PatternsPresentation
from localassoc._analyses.discover.record import (
    Contrast,
    Coverage,
    Effect,
    Group,
    Pattern,
    PatternFindings,
)
from localassoc._analyses.options import WORKERS
from localassoc._analyses.repeat import recorded
from localassoc._analyses.result import SkippingResult
from localassoc._analyses.strata import grouped_given, narrow_strata
from localassoc._core.advice import option
from localassoc._core.arrays import Counts, Ints
from localassoc._core.errors import InputError, quoted, warn
from localassoc._core.options import (
    MOST_DRAWS,
    Alternative,
    Column,
    choose,
    probability,
    resample_count,
    whole_number,
)
from localassoc._core.options.option import takes
from localassoc._core.table import level_label
from localassoc._core.table.levels import printed_level
from localassoc._data.columns import column_and_level
from localassoc._data.count.encoder import Wanted, encode
from localassoc._data.count.encoding import Encoding
from localassoc._data.engines.lazy import EngineSource
from localassoc._data.prepare.prepare import Dataset
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.null import Null
from localassoc._stats.resampling import seed_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A code is one byte, and the last stands for a missing value.
_MOST_LEVELS = 250
# Above a half, a count that is no more than expected could be significant.
_GREATEST_ALPHA = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class Patterns(SkippingResult):
    """The significant patterns of a search, by p-value. It holds no rows."""

    _findings: PatternFindings
    _presenter = PatternsPresentation
    _storage = "localassoc._analyses.discover.storage"

    @property
    def threshold(self) -> float:
        """The greatest p-value that is significant once the whole search is allowed for."""
        return self._findings.threshold

    @property
    def n_searched(self) -> int:
        """The number of patterns that occur in the cases that were searched."""
        return self._findings.n_searched

    def plot(self, *, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the findings, each with its share and the share that it is compared with.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        top : int, default 20
            How many findings to draw.
        title, caption : str, optional
            In place of the plot's own; "" for none.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import localassoc as la
        >>> found = la.discover(la.datasets.admissions(), "Admit=Admitted", rng=1)
        >>> found.plot().savefig("patterns.png")
        """
        from localassoc._analyses.discover.plots import plot_patterns

        return plot_patterns(self._findings, ax=ax, **options)

    def __len__(self) -> int:
        return len(self._findings.patterns)


@takes(SearchSettings, without=["design"])
def discover(
    data: Any,
    target: str | tuple[Column, Any],
    *,
    columns: Sequence[Column] | None = None,
    **options: Unpack[SearchSettings],
) -> Patterns:
    """Find the combinations of conditions under which an outcome is unusually common.

    A pattern joins conditions on different columns, and is compared with all the other cases. The
    chance of reporting any false pattern is held to `alpha`, however many are searched. Numeric
    columns are cut at their quartiles, unless they have `bins`.

    Parameters
    ----------
    data : path, Table, dict of columns, or data frame
        A row for each case, unless there are `weights`.
    target : str or tuple
        The outcome to explain: "default=yes", or ("default", "yes").
    columns : list, optional
        The columns to search. By default, all that have no other use.
    {options}

    Returns
    -------
    Patterns
        The significant patterns, up to 10,000. Printing it gives at most ten findings, each of
        which adds to those above it.

    References
    ----------
    Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import localassoc as la
    >>> adults = la.datasets.simulate_salt(rng=1)
    >>> found = la.discover(adults, "sensitive=yes", columns=["age", "sex"], rng=1)
    >>> found.to_frame()["conditions"][0]
    'age > 49'
    """
    checked = _checked(options)
    asked, roles = _read(data, target, columns, {**options, **checked})
    encoding = roles.encoding
    names, skipped = _searchable(roles)
    cases = roles.data(names)
    _require_both_outcomes(roles, cases)
    conditions = conditions_in([encoding.columns[name] for name in names])
    settings = Settings(
        conditions=conditions,
        most=min(checked["max_conditions"], len(names)),
        test="interaction" if roles.exposure else checked["alternative"],
        alpha=checked["alpha"],
        n_resamples=checked["n_resamples"],
        seed=checked["rng"],
        workers=checked.pop("workers"),
    )
    interactions = search_interactions(cases, settings) if roles.exposure else None
    outcome = interactions.outcome if interactions else search(cases, settings)
    selection = interactions.selection if interactions else select(outcome, cases, settings)
    texts = _condition_texts(encoding, names, settings, outcome)
    exposure = roles.exposure and roles.named(roles.exposure)
    target = roles.named(roles.target)
    unexposed = roles.levels_compared()
    if options["reference"] is not None:
        checked["reference"] = level_label(unexposed[0])
    call = recorded(
        "discover", asked, target=target, exposure=exposure, given=roles.given, **checked
    )
    narrow = narrow_strata(roles.given, _stratum_sizes(roles, cases))
    doubts = [*grouped_given(encoding, roles.given), *narrow]
    overall = None
    if roles.exposure and (rows := cases.rows):
        everyone = arm_counts(rows, np.ones(len(rows.cases), bool), cases.n_strata)[0]
        overall = _contrast(everyone, with_effects=True)
        unbalanced = [names[at] for at in unbalanced_columns(rows, settings)]
        doubts += _doubts_of_exposure(roles, unbalanced)
    findings = PatternFindings(
        target=target,
        exposure=exposure,
        unexposed=unexposed,
        given=roles.given,
        columns=tuple(names),
        skipped=skipped,
        bins={name: column.bins for name, column in encoding.columns.items() if column.bins},
        n=cases.n,
        n_dropped=encoding.n - cases.n,
        count=cases.n_events,
        max_conditions=settings.most,
        alternative="two-sided" if interactions else checked["alternative"],
        alpha=settings.alpha,
        method="bonferroni"
        if interactions
        else "westfall-young"
        if outcome.n_resamples
        else "tarone",
        n_resamples=outcome.n_resamples,
        seed=settings.seed,
        sampler=engine().name if outcome.n_resamples else None,
        n_searched=outcome.n_searched,
        n_significant=outcome.n_significant,
        threshold=outcome.threshold,
        condition_level=outcome.level,
        thresholds=tuple(interactions.thresholds) if interactions else (),
        n_explored=None,
        n_candidates=interactions.n_tested if interactions else None,
        patterns=_patterns(outcome, selection, interactions, cases.n, texts),
        overall=overall,
        chosen_by="stepwise",
        has_more=selection.has_more,
        coverage=tuple(Coverage(*shares) for shares in selection.coverage),
        narrow_strata=bool(narrow),
        wording=dict(texts.values()),
        notes=(
            *encoding.notes,
            *_arms_left_out(roles),
            *_notes(encoding, names, settings, outcome, selection),
        ),
        warnings=(*encoding.warnings, *map(warn, doubts)),
        origin=encoding.origin,
        request=(call,),
    )
    return Patterns(findings)


def _checked(options: SearchSettings) -> dict[str, Any]:
    """Check the settings of the search, and return them in their normal forms."""
    most = whole_number(option("max_conditions"), options["max_conditions"], 1)
    if most > MOST_CONDITIONS:
        raise InputError(
            f"{option('max_conditions')} can be at most {MOST_CONDITIONS}, not {most:,}."
        )
    alpha = probability("alpha", options["alpha"], 0.05)
    if alpha > _GREATEST_ALPHA:
        raise InputError(
            f"alpha is the chance of any false pattern, such as 0.05. It can be at most "
            f"{_GREATEST_ALPHA}, not {alpha:g}."
        )
    total = resample_count(option("n_resamples"), options["n_resamples"], 0, MOST_DRAWS)
    if total and 1 / (total + 1) > alpha:
        raise InputError(
            f"With {total:,} shuffles no adjusted p-value can reach {alpha:g}. Raise "
            f"{option('n_resamples')} to at least {math.ceil(1 / alpha) - 1:,}, or give 0 for "
            "Tarone's bound."
        )
    alternative = choose("alternative", options["alternative"], Alternative)
    if alternative == "less" and options["exposure"] is not None:
        raise InputError(
            "With an exposure, the search looks for an odds ratio that differs either way. Leave "
            f"out {option('alternative')}."
        )
    if options["reference"] is not None and options["exposure"] is None:
        raise InputError(
            f"{option('reference')} is the level that an exposure is compared with. Give "
            f"{option('exposure')} too, or leave it out."
        )
    return {
        "max_conditions": most,
        "alternative": alternative,
        "alpha": alpha,
        "max_levels": whole_number(option("max_levels"), options["max_levels"], 2),
        "n_resamples": total,
        "rng": seed_from(options["rng"]),
        "workers": WORKERS.check(options["workers"]),
    }


def _read(
    data: Any, target: Any, columns: Any, options: dict[str, Any]
) -> tuple[tuple[str, ...] | None, Roles]:
    """Encode the data. Return the columns that were asked for, if any, and each column's role."""
    dataset = Dataset(data, options, natural=True)
    names = dataset.names
    written = {"target": column_and_level(names, target, "target")}
    if options["exposure"] is not None:
        written["exposure"] = column_and_level(names, options["exposure"], "exposure")
    given = () if options["given"] is None else dataset.expand(options["given"])
    fixed = [*(name for name, _ in written.values()), *given]
    if repeated := [name for name in fixed if fixed.count(name) > 1]:
        raise InputError(
            f"{repeated[0]!r} can be only one of the target, the exposure and a given column."
        )
    asked = None if columns is None else dataset.expand(columns)
    wanted = None if asked is None else list(dict.fromkeys([*asked, *fixed]))
    encoding = encode(
        dataset,
        Wanted(names=wanted, max_levels=options["max_levels"], as_is=fixed, takes_design=False),
    )
    if encoding.unit != "cases":
        raise InputError(
            "A search for patterns needs independent cases. These are weights of a survey, or "
            "fractions, so its p-values would be wrong. Leave them out, or weight by counts."
        )
    if lacking := [name for name in fixed if name not in encoding.columns]:
        raise InputError(
            f"The search needs {lacking[0]!r}, which is excluded or is the column of weights. Use "
            "it as one or the other."
        )
    at = {
        what: (name, level_position(encoding.columns[name], level, what))
        for what, (name, level) in written.items()
    }
    roles = Roles(encoding, target=at["target"], exposure=at.get("exposure"), given=given)
    if not dataset.is_counted and isinstance(dataset.source, EngineSource):
        roles = replace(roles, streams=dataset.source.implementation.is_duckdb())
    if roles.exposure:
        name, exposed = roles.exposure
        unexposed = unexposed_positions(encoding.columns[name], exposed, options["reference"])
        roles = replace(roles, unexposed=unexposed)
    return asked, roles


def _searchable(roles: Roles) -> tuple[list[str], dict[str, str]]:
    """The columns to search, and why the others are not."""
    encoding = roles.encoding
    names = [name for name in encoding.columns if name not in (roles.target[0], *roles.dividing)]
    for name in names:
        if (levels := len(encoding.columns[name].levels)) > _MOST_LEVELS:
            raise InputError(
                f"{name!r} has {levels:,} levels, and a search takes {_MOST_LEVELS}. Give it fewer "
                f"{option('bins')}, or lower {option('max_levels')}."
            )
    why = f"restates {roles.target[0]!r}: one of them gives the other in every case"
    skipped = {**encoding.skipped, **dict.fromkeys(roles.restating(names), why)}
    if names := [name for name in names if name not in skipped]:
        return names, skipped
    reasons = "".join(f" {name!r} {reason}." for name, reason in skipped.items())
    raise InputError(f"There is no column to search.{reasons} Name more columns, or give bins.")


def _require_both_outcomes(roles: Roles, cases: Data) -> None:
    """Refuse data in which nothing can be compared."""
    totals = {roles.target: cases.n_events}
    if roles.exposure:
        if cases.rows is None:
            raise InputError(
                "With an exposure the rows are held in memory, and these are too many. Name fewer "
                f"columns, or keep fewer rows with {option('where')}."
            )
        totals[roles.exposure] = int(cases.rows.cases @ (cases.rows.strata % 2))
    for role, total in totals.items():
        if total in (0, cases.n):
            name, level = roles.named(role)
            raise InputError(
                f"{'All' if total else 'None'} of the {cases.n:,} usable cases have {name!r} = "
                f"{level!r}, so there is nothing to compare. Check the level, and any "
                f"{option('where')}."
            )


def _stratum_sizes(roles: Roles, cases: Data) -> Counts:
    """The cases in each stratum of the `given` columns. With an exposure, strata come in pairs."""
    if cases.rows is None:
        sizes = cases.tables([()])[0].sum(axis=-1)
    else:
        sizes = np.bincount(cases.rows.strata, cases.rows.cases, cases.n_strata)
    return np.asarray(sizes.reshape(-1, 2 if roles.exposure else 1).sum(axis=1))


def _arms(roles: Roles, positions: Sequence[int]) -> str:
    """Quote these levels of the exposure's column."""
    column = roles.encoding.columns[roles.dividing[-1]]
    return quoted([level_label(printed_level(column.levels[at], column.bins)) for at in positions])


def _doubts_of_exposure(roles: Roles, unbalanced: Sequence[str]) -> list[str]:
    """List what may mislead about the exposure's effect, each with what to do about it."""
    assert roles.exposure is not None
    (name, exposed), doubts = roles.exposure, []
    if len(roles.unexposed) > 1:
        doubts.append(
            f"In {name!r}, {_arms(roles, [exposed])} is compared with "
            f"{_arms(roles, roles.unexposed)} pooled. Against any one of them its effect can be "
            f"quite different, or the opposite. Choose one with {option('reference')}."
        )
    if unbalanced:
        doubts.append(
            f"{name!r} is associated with {quoted(unbalanced, 5)}, which the comparison does not "
            "allow for. So its effect, and where that differs, may be confounded. Put what came "
            f"before the exposure in {option('given')}."
        )
    return doubts


def _arms_left_out(roles: Roles) -> list[str]:
    """Name the exposure's levels that are on neither side of the comparison."""
    if roles.exposure is None:
        return []
    name, exposed = roles.exposure
    others = set(range(len(roles.encoding.columns[name].levels))) - {exposed, *roles.unexposed}
    return [f"Cases with {_arms(roles, sorted(others))} in {name!r} are dropped."] * bool(others)


def _notes(
    encoding: Encoding,
    names: Sequence[str],
    settings: Settings,
    outcome: Outcome,
    selection: Selection,
) -> list[str]:
    notes = []
    if merged := [name for name in names if encoding.columns[name].merged]:
        notes.append(f"No pattern names the merged levels of {quoted(merged)}.")
    used = outcome.found["pattern"][list(selection.chosen)]
    named = [names[at] for at in np.unique(settings.conditions[used[used >= 0], 0]).tolist()]
    if gaps := [name for name in named if encoding.columns[name].has_missing]:
        notes.append(
            f"A case that lacks {quoted(gaps)} meets no condition on that, and is among the rest. "
            f"To see whether being missing is what matters, use {option('missing', 'level')}."
        )
    if selection.n_sampled:
        notes.append(
            f"The findings were chosen on a sample of {selection.n_sampled:,} cases, so a weak one "
            "may be missing. Their own figures are those of all the cases."
        )
    if selection.columns:
        notes.append(
            "The findings were chosen among the patterns on as many columns as one table holds: "
            f"{quoted([names[at] for at in selection.columns])}."
        )
    if settings.n_resamples and not outcome.n_resamples and settings.test != "interaction":
        notes.append(
            "Shuffling would take too long here, so the threshold is Tarone's bound, which is as "
            "valid and a little stricter."
        )
    return notes


def _condition_texts(
    encoding: Encoding, names: Sequence[str], settings: Settings, outcome: Outcome
) -> dict[int, tuple[str, str]]:
    """Spell each condition that a significant pattern uses, keyed by its position."""
    used, conditions = np.unique(outcome.found["pattern"]), settings.conditions
    used = used[used >= 0]
    texts: dict[int, tuple[str, str]] = {}
    for column in np.unique(conditions[used, 0]).tolist():
        positions = used[conditions[used, 0] == column]
        spellings = spelled(encoding, names[column], conditions[positions, 1:])
        texts.update(zip(positions.tolist(), spellings, strict=True))
    return texts


def _patterns(
    outcome: Outcome,
    selection: Selection,
    interactions: Interactions | None,
    n: int,
    texts: dict[int, tuple[str, str]],
) -> tuple[Pattern, ...]:
    """Make a record of each significant pattern."""
    rows = outcome.found
    low, high = 1.0 * rows["low"], 1.0 * rows["high"]
    null = Null(n, rows["expected"], correction=np.zeros(len(rows)), low=low, high=high)
    local = np.clip(np.nan_to_num(MEASURES["z"].local(rows["count"], null)), -1, 1)
    numbers = {at: number for number, at in enumerate(selection.chosen, start=1)}
    pvalues, patterns = np.exp(rows["log_pvalue"]), []
    for at, row in enumerate(rows):
        contrasts = depends_on_scale = None
        if interactions:
            inside, outside = (
                _contrast(side, with_effects=at in numbers) for side in interactions.layers[at]
            )
            contrasts = inside, outside
            depends_on_scale = at in interactions.scale_dependent if at in numbers else None
        patterns.append(
            Pattern(
                conditions=tuple(texts[used][0] for used in row["pattern"].tolist() if used >= 0),
                size=int(row["size"]),
                count=int(row["count"]),
                expected=float(row["expected"]),
                local=float(local[at]),
                pvalue=float(min(pvalues[at], outcome.adjusted[at])),
                pvalue_adjusted=float(outcome.adjusted[at]),
                redundant=bool(row["redundant"]),
                folded_into=None if selection.nearest[at] < 0 else int(selection.nearest[at]),
                contrasts=contrasts,
                finding=numbers.get(at),
                depends_on_scale=depends_on_scale,
            )
        )
    return tuple(patterns)


def _contrast(counts: Ints, *, with_effects: bool) -> Contrast:
    """Compare the arms of [strata][unexposed, exposed][cases, events]."""

    def defined(figure: float) -> float | None:
        return None if math.isnan(figure) else figure

    unexposed, exposed = (Group(*arm) for arm in counts.sum(axis=0).tolist())
    intervals = (
        zip(get_args(Effect), effects_of(counts).tolist(), strict=True) if with_effects else ()
    )
    return Contrast(
        exposed=exposed,
        unexposed=unexposed,
        odds_ratio=defined(odds_ratio_of(counts)),
        effects={
            name: (defined(value), defined(low), defined(high))
            for name, (value, low, high) in intervals
        },
    )
