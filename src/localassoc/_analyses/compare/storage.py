"""A comparison as JSON."""

from dataclasses import replace
from typing import Any

import numpy as np

from localassoc._analyses.compare.inference import inference_for
from localassoc._analyses.compare.options import MOST_DIGITS
from localassoc._analyses.compare.record import (
    EFFECTS,
    LETTERS,
    STATISTICS,
    SUMMARY_TESTS,
    ComparisonFindings,
    Crosstab,
    DesignFigures,
    Factor,
    Figures,
    Inference,
    Subgroups,
    Summary,
    net_factor,
)
from localassoc._core.arrays import Counts
from localassoc._output.documents import header, request_to_json, saved_origin, saved_request
from localassoc._output.json_records import (
    Document,
    converted,
    floats,
    from_json,
    require,
    saved_bins,
    to_json,
)

_COUNTS = ("counts", "bases", "unanswered", "ungrouped")
_ROUNDING = 1e-9


def to_document(findings: ComparisonFindings) -> Document:
    """Convert a comparison to JSON data: its columns, then each table's counts and figures."""
    factors = [*findings.outcomes, *findings.by]
    design = findings.sample_size is not None
    unit = "cases" if findings.tables[0].counts.dtype.kind == "i" else "weights"
    apart = ["tables", "figures", "subgroups", "inference", "origin", "request"]
    apart += ["sample_size"] * (not design)
    return {
        **header("comparison", design=design),
        "columns": [factor.name for factor in factors],
        **to_json(findings, without=apart),
        "unit": "design" if design else unit,
        "source": to_json(findings.origin.to_saved()),
        "request": request_to_json(findings.request),
        "outcomes": to_json(findings.outcomes),
        "by": to_json(findings.by),
        "tables": [_pair_to_json(*pair) for pair in findings.pairs],
        "subgroups": [
            {
                **to_json(within, without=("tables", "figures")),
                "tables": [_pair_to_json(*pair) for pair in within.pairs],
            }
            for within in findings.subgroups
        ],
    }


def _pair_to_json(table: Crosstab, figures: Figures) -> Document:
    """Convert a table with its figures. Its optional parts are saved only if there."""
    absent = [
        name for name in ("design", "summary", "event_tests") if getattr(figures, name) is None
    ]
    nets = [
        {"name": net.outcome.levels[1], **_pair_to_json(net, of_net)}
        for net, of_net in zip(table.nets, figures.nets, strict=True)
    ]
    return {
        "outcome": table.outcome.name,
        "by": table.by.name,
        **_table_to_json(table),
        **to_json(figures, without=("nets", *absent)),
        **({"nets": nets} if nets else {}),
    }


def _table_to_json(table: Crosstab) -> Document:
    saved: Document = to_json(table, without=("outcome", "by", "weighted", "sample", "nets"))
    return saved | ({"weighted": _table_to_json(table.weighted)} if table.weighted else {})


def from_document(document: Document) -> ComparisonFindings:
    """Restore a comparison, and refuse a document that is incomplete or contradicts itself."""
    outcomes, by = (converted(document[key], list[Factor], key) for key in ("outcomes", "by"))
    names, unit = [factor.name for factor in (*outcomes, *by)], document["unit"]
    require(outcomes and by and len(set(names)) == len(names), "a column is missing or repeated")
    require(document["columns"] == names, "its columns are not those of its tables")
    require(all(len(set(f.levels)) == len(f.levels) for f in outcomes + by), "a level is repeated")
    for factor in outcomes + by:
        steps = len(set(factor.levels) - {None})
        require(len(factor.scores or range(steps)) == steps, "a level has no score")
    findings = from_json(
        ComparisonFindings,
        document,
        tables=(),
        figures=(),
        subgroups=(),
        inference=None,
        n=_counts([document["n"]], "n", (1,), unit).item(),
        bins=saved_bins(document["bins"]),
        origin=saved_origin(document["source"]),
        request=saved_request(document["request"]),
    )
    known = unit in ("cases", "weights", "design") and findings.interval in ("score", "wald")
    require(known and findings.seed >= 0, "its unit, interval or seed is unknown")
    require(0 < findings.level < 1, "its level is not a probability")
    require(0 <= (findings.digits or 0) <= MOST_DIGITS, "its digits are out of range")
    parts = {unit == "design", bool(findings.sample_size), bool(findings.origin.design)}
    require(len(parts) == 1, "its unit and its design disagree")
    inference = inference_for(
        unit,
        interval=findings.interval,
        adjust=findings.adjust,
        stratified=bool(findings.given),
        seed=findings.seed,
        level=findings.level,
    )
    findings = replace(findings, inference=inference)
    wanted = [(outcome, group) for outcome in outcomes for group in by]
    require(len(wanted) == len(document["tables"]), "a table is missing")
    each = zip(document["tables"], wanted, strict=True)
    tables, figures = zip(*(_pair(saved, *of, unit, findings) for saved, of in each), strict=True)
    subgroups = [_subgroups(x, tables[0], unit, findings) for x in document.get("subgroups", ())]
    return replace(findings, tables=tables, figures=figures, subgroups=tuple(subgroups))


def _pair(
    saved: Document, outcome: Factor, by: Factor, unit: str, findings: ComparisonFindings
) -> tuple[Crosstab, Figures]:
    """Restore one table and its figures, with those of its nets."""
    table = _table(saved, outcome, by, unit, findings)
    figures = _figures(saved, table, findings.inference)
    nets = [
        _pair(net, net_factor(outcome, converted(net["name"], str, "nets")), by, unit, findings)
        for net in saved.get("nets", ())
    ]
    require(all(np.allclose(net.bases, table.bases) for net, _ in nets), "a net has another base")
    return (
        replace(table, nets=tuple(net for net, _ in nets)),
        replace(figures, nets=tuple(of_net for _, of_net in nets)),
    )


def _subgroups(
    saved: Document, whole: Crosstab, unit: str, findings: ComparisonFindings
) -> Subgroups:
    """Restore one column's subgroups, and check that they are parts of the whole table."""
    factor = converted(saved["factor"], Factor, "subgroups")
    pairs = [_pair(table, whole.outcome, whole.by, unit, findings) for table in saved["tables"]]
    require(len(pairs) == len(factor.levels) > 0, "a subgroup is missing")
    tables, figures = zip(*pairs, strict=True)
    alike = all((x.event, x.reference) == (whole.event, whole.reference) for x in tables)
    held = (sum(table.count for table in tables) <= whole.count).all()
    require(alike and held and figures[0].contrasts is not None, "a subgroup is not of its table")
    pvalues = floats(saved["interaction"], "interaction pvalue", (len(EFFECTS), len(whole.base)))
    doubtful = floats(saved["doubtful"], "doubtful", pvalues.shape) > 0
    return Subgroups(
        factor=factor, tables=tables, figures=figures, interaction=pvalues, doubtful=doubtful
    )


def _summary(saved: Document, table: Crosstab) -> Summary:
    """Restore a summary, and check it against its table's counts."""
    n_levels, n_groups = table.count.shape
    statistics = floats(saved["statistics"], "summary", (len(STATISTICS), n_groups + 2))
    summary = from_json(Summary, saved, statistics=statistics)
    scored = [score is not None for score in summary.scores] or [True]
    require(len(scored) == n_levels, "a level has no score")
    n, _, deviation, median, lower, upper = statistics
    require(np.allclose(n[:-2], table.count[scored].sum(axis=0)), "a summary is of other cases")
    impossible = (deviation < 0) | (lower > median) | (median > upper)
    require(not impossible.any(), "a summary contradicts itself")
    lettered = len(summary.letters) == n_groups and {*"".join(summary.letters)} <= {*LETTERS}
    require(lettered, "its letters are not of its groups")
    require(not summary.test or summary.test.method in SUMMARY_TESTS, "a test is unknown")
    return summary


def _counts(saved: Any, name: str, shape: tuple[int, ...], unit: str) -> Counts:
    array = floats(saved, name, shape)
    require(((array >= 0) & (array < 2**63)).all(), f"its {name} is not a count")
    require(unit == "weights" or not (array % 1).any(), f"its {name} is not whole")
    return np.array(saved, np.int64) if unit != "weights" else array


def _table(
    saved: Document, outcome: Factor, by: Factor, unit: str, findings: ComparisonFindings
) -> Crosstab:
    """Restore one table's counts, and check that they add up."""
    require((saved["outcome"], saved["by"]) == (outcome.name, by.name), "a table is out of place")
    strata, levels, groups = len(saved["counts"]), len(outcome.levels), len(by.levels)
    shapes = [(strata, levels, groups), (strata, groups), (groups,), (levels,)]
    arrays = {
        k: _counts(saved[k], k, shape, unit) for k, shape in zip(_COUNTS, shapes, strict=True)
    }
    lacking = _counts([saved["n_ungrouped"]], "n_ungrouped", (1,), unit).item()
    weighted = None
    if unit == "design":
        assert findings.sample_size is not None
        weights = replace(findings, n=findings.sample_size.weighted_total)
        weighted = _table(saved | saved["weighted"], outcome, by, "weights", weights)
        require(np.array_equal(weighted.counts > 0, arrays["counts"] > 0), "a weight has no rows")
    known = {"outcome": outcome, "by": by, "n_ungrouped": lacking, "weighted": weighted}
    table = from_json(Crosstab, saved, **known, **arrays, sample=None, nets=())
    if outcome.has_options:
        most = np.append(table.counts.max(axis=1), table.ungrouped.max())
        held = bool((most <= np.append(table.bases, lacking) * (1 + _ROUNDING)).all())
    else:
        sums = np.append(table.counts.sum(axis=1), table.ungrouped.sum())
        held = np.allclose(sums, np.append(table.bases, lacking), _ROUNDING, 0)
    require(
        held
        and table.n + table.unanswered.sum() + lacking <= findings.n * (1 + _ROUNDING)
        and (findings.given or strata == 1),
        f"the table of {outcome.name!r} by {by.name!r} does not hold its cases",
    )
    placed = table.event in (None, *range(levels)) and table.reference in range(groups)
    require(placed, "an event or a reference is not a level")
    return table


def _figures(saved: Document, table: Crosstab, inference: Inference) -> Figures:
    """Restore one table's figures, and check them against its counts and each other."""
    shape, wording = table.count.shape, inference.wording
    shapes = {"share": (3, *shape), **dict.fromkeys(("local", "pvalue", "pvalue_adjusted"), shape)}
    if wording is not None and table.event is not None:
        shapes |= {"contrasts": (len(EFFECTS), 3, shape[1]), "reference_pvalue": shape[1:]}
    else:
        require(saved["contrasts"] is saved["reference_pvalue"] is None, "it has stray ratios")
    known: dict[str, Any] = {k: floats(saved[k], k, size) for k, size in shapes.items()}
    known |= {"design": None, "nets": (), "summary": None}
    if saved.get("summary") or table.outcome.is_number:
        known["summary"] = _summary(saved["summary"], table)
    if table.weighted:
        errors = floats(saved["design"]["share_se"], "share_se", shape)
        known["design"] = from_json(DesignFigures, saved["design"], share_se=errors)
    figures, weighted = from_json(Figures, saved, **known), table.for_shares
    shares = np.divide(
        weighted.count, weighted.base, out=np.full(shape, np.nan), where=weighted.base > 0
    )
    same = np.allclose(figures.share[0], shares, _ROUNDING, 0, equal_nan=True)
    require(same and not (np.abs(figures.share - 0.5) > 0.5).any(), "a share is not of its counts")
    require((np.abs(figures.local) <= 1 + _ROUNDING).all(), "a local value is out of range")
    require(
        not (figures.pvalue_adjusted < figures.pvalue).any(), "an adjusted p-value is too small"
    )
    letters = set("".join(cell for row in figures.letters for cell in row))
    lettered = np.shape(figures.letters) == shape and letters <= set(LETTERS[: shape[1]])
    require(lettered, "its letters are not of its groups")
    intervals = [figures.share]
    if (contrasts := figures.contrasts) is not None:
        intervals += list(contrasts)
        require(not (contrasts[:2] < 0).any(), "a ratio is negative")
        require(not (np.abs(contrasts[2]) > 1 + _ROUNDING).any(), "a difference is out of range")
    for estimate, low, high in intervals:
        outside = (estimate + _ROUNDING < low) | (estimate - _ROUNDING > high)
        require(not outside.any(), "an estimate is outside its interval")
    require(len(figures.options) == shape[0] * table.outcome.has_options, "an option has no tests")
    for option in figures.options:
        adjusted = option.test and option.test.pvalue <= (option.pvalue_adjusted or 0) <= 1
        require(
            adjusted or (option.test, option.pvalue_adjusted) == (None, None),
            "an option's p-values disagree",
        )
    of_options = (test for option in figures.options for test in (option.test, option.trend))
    tests = [y for x in (figures, figures.of_event) for y in (x.test, x.trend, x.homogeneity)]
    require(not figures.event_tests or table.event is not None, "it has stray tests of an event")
    for test in filter(
        None, [*tests, *of_options, figures.summary.test if figures.summary else None]
    ):
        require(wording and 0 <= test.pvalue <= 1, "a table's p-value is not a probability")
    return figures
