"""Setting two columns on the same levels, and measuring their table against symmetry."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localassoc._analyses.associate.hypothesis import too_fine
from localassoc._analyses.associate.intervals.analytic import USUAL_LEVEL
from localassoc._analyses.associate.measuring import counts_cases, measured
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.paired import (
    Agreement,
    Change,
    PairedFindings,
    Pairing,
    Shift,
)
from localassoc._analyses.associate.record.parts import Shares
from localassoc._core.advice import UNTESTED, either, option
from localassoc._core.arrays import Counts
from localassoc._core.errors import InputError, quoted, warn
from localassoc._core.request import Call, without_inference
from localassoc._core.table import Level, Levels, Table
from localassoc._core.table.levels import match_levels, sort_levels
from localassoc._core.table.table import MAX_DENSE_CELLS, annotated, recode, with_codes
from localassoc._data.count.levels import OTHER
from localassoc._data.values.matching import find_level, level_key
from localassoc._data.values.natural_order import natural_order
from localassoc._stats import symmetry
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.model import independence
from localassoc._stats.two_by_two import clopper_pearson

# With fewer cases that disagree, or that agree outside the commonest level, kappa's interval is
# too narrow.
_FEW_CASES = 10
_RATERS = "rater reader observer judge coder annotator reviewer assessor examiner doctor"
_OCCASIONS = (
    "before after pre post baseline follow up followup test retest pretest posttest first second "
    "initial final start end old new left right time t wave w visit round day week month year"
)
# Columns that agree this well on three or more levels are taken for two raters.
_HIGH_KAPPA = 0.6


def measure_paired(table: Table, call: Call) -> PairedFindings:
    """Measure a table as it was counted against symmetry, with the options of this `associate`."""
    options = call.arguments
    measure = MEASURES[options.get("measure", "z")]
    _check_pairable(table, call)
    table, steps = _on_shared_levels(_with_numbers_alike(table))
    fit = symmetry.fit_symmetry(table.counts)
    shares = (Shares(options["percent"]),) if "percent" in options else ()
    findings = PairedFindings(
        **measured(table, independence(2), measure, fit),
        min_count=options.get("min_count", 0),
        fit=fit,
        request=(call, Call("paired", {})),
        others=(pairing_of(table, steps, USUAL_LEVEL), *shares),
    )
    return replace(findings, goodness=replace(findings.goodness, cramers_v=None))


def paired(findings: Findings) -> Findings:
    """Measure a result's table again, against symmetry."""
    if findings.is_paired:
        return findings
    if not _is_plain(findings):
        raise InputError(
            "paired() takes the two columns themselves, and this result was made from others. "
            "Use associate(data, [BEFORE, AFTER]).paired()."
        )
    return measure_paired(findings.counted or findings.table, findings.request[0])


def pairing_of(table: Table, steps: tuple[int, ...] | None, level: float) -> Pairing:
    """Compute a square table's agreement, and its change in share or its shift along a scale."""
    counts, has_limits = table.counts, counts_cases(table)
    credits = [np.eye(len(counts))]
    if steps:
        distance = np.abs(np.subtract.outer(steps, steps))
        credits.append(1 - distance / distance.max())
    figures: list[float | None] = []
    for credit in credits:
        kappa, *limits = symmetry.kappa(counts, credit, level)
        figures += [kappa, *(x if has_limits and not math.isnan(x) else None for x in limits)]
    agreement = Agreement(*figures)  # type: ignore[arg-type]
    agreed, notes = np.diag(counts), []
    fewest = min(counts.sum() - agreed.sum(), agreed.sum() - agreed.max())
    if agreement.low is not None and fewest < _FEW_CASES:
        which = "disagree" if fewest == counts.sum() - agreed.sum() else "agree on the rarer levels"
        notes.append(f"Kappa's interval may be too narrow: under {_FEW_CASES} cases {which}.")
    change = shift = None
    if len(counts) == 2:
        change = _change(counts, table.levels[0][1], level if has_limits else None)
    elif steps:
        later, earlier = np.triu(counts, 1).sum(), np.tril(counts, -1).sum()
        pvalue = float(symmetry.sign_pvalues(later, later + earlier, "two-sided"))
        shift = Shift(float(later), float(earlier), pvalue if has_limits else None)
    return Pairing(
        level=level, steps=steps, agreement=agreement, change=change, shift=shift, notes=(*notes,)
    )


def at_level(findings: Findings, level: float) -> Findings:
    """Give a paired result with the intervals of its change and of kappa at this level."""
    others = (
        pairing_of(findings.table, part.steps, level) if isinstance(part, Pairing) else part
        for part in findings.others
    )
    return replace(findings, others=tuple(others))


def looks_paired(findings: Findings) -> bool:
    """Tell whether two columns with the same levels seem to be before and after, or two raters."""
    table = findings.table
    if table.unit == "design" or table.sparse or not _is_plain(findings):
        return False
    first, second = map(_words, table.columns)
    cues = {*_OCCASIONS.split(), *_RATERS.split(), *map(str, range(1900, 2100))}
    # What is left of the names must be the same, but for a number or a letter.
    differing = {word for word in (first ^ second) - cues if word[1:] and not word.isdigit()}
    if first & second & set(_RATERS.split()) or ((first | second) & cues and not differing):
        return True
    if table.shape[0] < 3 or table.levels[0] != table.levels[1]:
        return False
    return symmetry.kappa(table.counts, np.eye(table.shape[0]), USUAL_LEVEL)[0] >= _HIGH_KAPPA


def _is_plain(findings: Findings) -> bool:
    """Tell whether `associate` made this result, with nothing after it but a test or intervals."""
    return [call.function for call in without_inference(findings.request)] == ["associate"]


def _words(name: str) -> set[str]:
    """Split a column's name into its words and numbers: `painT1` has pain, t and 1."""
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", name)}


def _check_pairable(table: Table, call: Call) -> None:
    """Refuse the columns and the options that have no meaning under symmetry."""
    options = call.arguments
    if "given" in options:
        raise InputError(
            f"Paired columns take no {option('given')}: each case is its own control already. To "
            f"look at one group, keep its rows with {option('where')}."
        )
    if len(table.columns) != 2:
        raise InputError(
            f"Pairing needs two columns, such as before and after, not {quoted(table.columns)}. "
            "Name the two."
        )
    if "structural_zeros" in options:
        raise InputError(
            f"Paired columns take no {either('structural_zeros', '--structural-zero')}: the "
            "test sets the diagonal aside already, and kappa needs it. Leave them out."
        )
    if table.unit == "design":
        raise InputError(
            "The paired tests and intervals assume independent cases, and cannot allow for a "
            "sample design. For the weighted change and kappa alone, give the weights as "
            f"{option('weights')}, with no design, and do not test "
            f"({UNTESTED})."
        )
    if (measure := MEASURES[options.get("measure", "z")]).needs_fourfold:
        raise InputError(
            f"{measure.name} sets a level against the rest, and paired columns set a change "
            f"against its reverse. Leave the {option('measure')} out: two levels come with the "
            "odds ratio of the cases that changed."
        )
    first, second = map(table.bins.get, table.columns)
    if (first and (first.edges, first.labels)) != (second and (second.edges, second.labels)):
        raise InputError(
            f"{quoted(table.columns)} were not cut alike, so their levels do not compare. Give "
            f"both the same edges in {option('bins')}, such as 0,10,20."
        )
    before, after = map(set, table.levels)
    if table.origin.pool_below and OTHER in before | after and before != after:
        raise InputError(
            f"{option('pool_below')} merged different levels in the two columns. Leave it out, or "
            f"merge the same ones in both with {option('levels')}."
        )
    if table.n == 0:
        raise InputError("The table has no cases: every count is 0. Check the counts or weights.")


def _with_numbers_alike(table: Table) -> Table:
    """Spell each number one way in both columns: files often have 1.0 in a column with gaps."""
    numbers = [level for levels in table.levels for level in levels if _is_number(level)]
    numbers.sort(key=lambda level: -len(str(level)))
    shortest = {level_key(level): level for level in numbers}
    spelling = {level: shortest[level_key(level)] for level in numbers}
    both = [[spelling.get(level, level) for level in levels] for levels in table.levels]
    if any(len(set(levels)) < len(levels) for levels in both):
        return table
    return replace(table, levels=Levels(table.columns, both))


def _on_shared_levels(table: Table) -> tuple[Table, tuple[int, ...] | None]:
    """Give both columns the levels that occur in either. For a scale, also give their steps."""
    scale, is_ordinal, notes = _shared_scale(table)
    codes = recode(table, Levels(table.columns, [scale, scale]))
    steps = np.unique(codes)
    used = [scale[step] for step in steps]
    if len(used) == 1:
        raise InputError(
            f"Every case is {used[0]!r} in both columns, so nothing changed and kappa is "
            "undefined. Check that the right rows were kept."
        )
    if len(used) ** 2 > MAX_DENSE_CELLS:
        raise InputError(
            f"The columns have {len(used):,} levels between them, too many to pair. If they are "
            f"measurements, give both the same edges in {option('bins')}."
        )
    if unused := [scale[step] for step in np.setdiff1d(np.arange(len(scale)), steps)]:
        notes.append(f"Levels that occur in neither column are left out: {quoted(unused)}.")
    for name, here, there in zip(table.columns, codes.T, codes.T[::-1], strict=True):
        if alone := [scale[step] for step in np.setdiff1d(here, there)]:
            notes.append(f"Only {name!r} has {quoted(alone)}.")
    both = frozenset(table.columns)
    square = with_codes(
        table,
        steps.searchsorted(codes),
        levels=Levels(table.columns, [used, used]),
        ordered=both if is_ordinal or table.ordered else frozenset(),
        ordinal=both if is_ordinal else frozenset(),
    )
    advice = too_fine(square, table.columns[0], tuple(used))
    square = annotated(square, notes, [warn(advice)] if advice else [])
    return square, tuple(steps.tolist()) if is_ordinal else None


def _shared_scale(table: Table) -> tuple[Sequence[Level], bool, list[str]]:
    """Order the union of the columns' levels. Also say if they are a scale, with any notes."""
    # A declared order leads, and of two the fuller one.
    leader, follower = sorted(
        table.columns,
        key=lambda name: (name in table.ordinal, name in table.ordered, len(table.levels[name])),
        reverse=True,
    )
    leading, following = table.levels[leader], table.levels[follower]
    places = match_levels(following, leading)
    added = [level for level, place in zip(following, places, strict=True) if place < 0]
    _check_spelling(table, leader, follower, added)
    union = [*leading, *added]
    if leader in table.ordinal and not added:
        known = places[[level is not None for level in following]]
        if follower in table.ordinal and (np.diff(known) < 0).any():
            raise InputError(
                f"{quoted(table.columns)} have their levels in different orders. Give both the "
                f"same one in {option('levels')}."
            )
        return union, None not in union, []
    is_fixed = leader in table.ordered and not added
    if all(isinstance(level, int | float) or _is_number(level) for level in union):
        scale = sort_levels(union)
        return (union, union in (scale, scale[::-1]), []) if is_fixed else (scale, True, [])
    natural = None if table.origin.preparing.get("levels") == "none" else natural_order(union)
    if natural and natural.ordinal and len(natural.levels) == len(union):
        scale = list(natural.levels)
        if not is_fixed:
            notes = [f"The levels are in their natural order: {quoted(scale, 7)}."]
            return scale, True, notes * (len(scale) > 2)
        return union, union in (scale, scale[::-1]), []
    if leader in table.ordered:
        return sorted(union, key=lambda level: level is None), False, []
    return sort_levels(union), False, []


def _is_number(level: Level) -> bool:
    """Tell whether a level is text that spells a plain number."""
    return isinstance(level, str) and re.fullmatch(r"[+-]?\d+(\.\d+)?", level) is not None


def _check_spelling(table: Table, leader: str, follower: str, added: Sequence[Level]) -> None:
    """Refuse columns that seem to name their levels differently, which would look like change."""
    leading, following = table.levels[leader], table.levels[follower]
    lacking = [leading[at] for at in np.flatnonzero(match_levels(leading, following) < 0)]
    recode_them = f"Give both columns the same names with {option('levels')}."
    if len(lacking) == len(leading) > 1 and len(following) > 1:
        raise InputError(
            f"Paired columns share their levels, but {leader!r} has {quoted(leading, 4)} and "
            f"{follower!r} has {quoted(following, 4)}. {recode_them}"
        )
    for level in added if len(added) * len(lacking) <= MAX_DENSE_CELLS // 100 else ():
        if (at := find_level(level, lacking)) is not None:
            raise InputError(
                f"{leader!r} has {lacking[at]!r} where {follower!r} has {level!r}, which would "
                f"count as a change. {recode_them}"
            )


def _change(counts: Counts, of_level: Level, level: float | None) -> Change:
    """Compute the change in the second level's share, with limits if there is a `level`."""
    n, gained, lost = float(counts.sum()), float(counts[0, 1]), float(counts[1, 0])
    low, high = symmetry.change_limits(gained, lost, n, level) if level else (None, None)
    shares: list[float | None] = [gained / (gained + lost) if gained + lost else None, None, None]
    if level and gained + lost:
        shares[1:] = clopper_pearson(counts[0, 1], counts[0, 1] + lost, level).tolist()
    odds = [share and (math.inf if share == 1 else share / (1 - share)) for share in shares]
    return Change(
        level=of_level,
        before=float(counts[1].sum()) / n,
        after=float(counts[:, 1].sum()) / n,
        difference=(gained - lost) / n,
        low=low,
        high=high,
        odds_ratio=odds[0],
        odds_ratio_low=odds[1],
        odds_ratio_high=odds[2],
    )
