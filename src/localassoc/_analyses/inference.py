"""Checking the options of `test` and `intervals`, and running the method that they name."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from localassoc._analyses.caveats import limits_of
from localassoc._analyses.hypothesis import column_sets
from localassoc._errors import InputError
from localassoc._inference.seeds import seed_from
from localassoc._methods.adjustments import ADJUSTMENTS
from localassoc._methods.intervals import INTERVALS
from localassoc._methods.intervals.plan import Plan as IntervalPlan
from localassoc._methods.requirements import require_evidence, require_suited
from localassoc._methods.tests import TESTS
from localassoc._methods.tests.plan import Plan as TestPlan
from localassoc._models.model import Axes
from localassoc._options import (
    MOST_DRAWS,
    Alternative,
    choose,
    probability,
    registered,
    resample_count,
    whole_number,
)
from localassoc._records.association import Findings
from localassoc._records.cooccurrence import PairFindings
from localassoc._records.keyness import Keyness
from localassoc._request.functions import recorded, recorded_prior
from localassoc._request.options import Estimating, Testing
from localassoc._table import Table


def tested(findings: Findings, options: Testing) -> Findings:
    """A copy with p-values for the cells and the table."""
    method = registered("test method", options["method"], TESTS)
    require_suited(findings.table, method.name, method.takes_design, "test")
    require_evidence(findings.table, "A test", "Report the measures untested (--test none)")
    groups = _checked_groups(findings, options["groups"])
    plan = TestPlan(
        findings,
        findings.model.joined(groups),
        method,
        choose("alternative", options["alternative"], Alternative),
        registered("adjustment", options["adjust"], ADJUSTMENTS),
        tuple(tuple(findings.table.columns[axis] for axis in group) for group in groups),
        resample_count("n_resamples (--resamples)", options["n_resamples"], 1),
        seed_from(options["rng"]),
        None if options["workers"] is None else whole_number("workers", options["workers"], 1),
    )
    if plan.alternative == "less" and findings.part(Keyness):
        raise InputError(
            "Each word is listed with the corpus that uses it more, where a test for 'less' finds "
            "nothing. Use 'greater', which is the same test seen from the other corpus."
        )
    if isinstance(findings, PairFindings):
        from localassoc._methods.cooccur import pair_pvalues

        test = pair_pvalues(findings, plan)
    else:
        test = method.run(plan)
    test = replace(test, notes=(*test.notes, *limits_of(findings, test)))
    call = recorded(
        "test",
        method=method.name,
        alternative=plan.alternative,
        adjust=plan.adjust.name,
        groups=plan.groups,
        # These say something only if tables were drawn.
        n_resamples=test.n_resamples and plan.n_resamples,
        rng=test.seed,
    )
    return findings.with_test(test, call)


def with_intervals(findings: Findings, options: Estimating) -> Findings:
    """A copy with intervals for the cells and the global value."""
    method = registered("interval method", options["method"], INTERVALS)
    if findings.table.unit == "design" and method.name == "bayes":
        # That is the default, and so also stands for no choice.
        method = INTERVALS["design"]
    require_suited(findings.table, method.name, method.takes_design, "interval")
    require_evidence(findings.table, "An interval", "Report the measures without intervals")
    made = method.run(
        IntervalPlan(
            findings,
            method,
            probability("level", options["level"], 0.95),
            options["prior"],
            resample_count("n_resamples (--draws)", options["n_resamples"], 100, MOST_DRAWS),
            seed_from(options["rng"]),
        )
    )
    earlier = [(cell.levels, cell.count) for cell in made.prior_cells]
    call = recorded(
        "intervals",
        method=method.name,
        level=made.level,
        prior=recorded_prior(findings.table.columns, earlier) or made.prior_strength,
        n_resamples=made.n_resamples,
        rng=made.seed,
    )
    if isinstance(prior := options["prior"], Table):
        origin = findings.origin.with_files(prior.origin.files)
        findings = replace(findings, table=replace(findings.table, origin=origin))
    return findings.with_intervals(made, call)


def _checked_groups(findings: Findings, groups: Sequence[Any] | None) -> tuple[Axes, ...]:
    """The user's `groups` as axes, if the model can be shuffled with them."""
    if groups is None:
        return ()
    if not findings.is_one_table:
        raise InputError("groups shuffles columns, and pairs make no one table. Leave it out.")
    columns, model = findings.table.columns, findings.model
    sets = column_sets(columns, groups, "groups")
    named = [axis for group in sets for axis in group]
    if len(named) > len(set(named)):
        twice = next(columns[axis] for axis in named if named.count(axis) > 1)
        raise InputError(f"Column {twice!r} is in two groups. Put each column in one at most.")
    joined = model.joined(sets)
    if joined != model and len(joined.margins) == 1:
        raise InputError(
            "These groups shuffle all the columns together, which changes nothing. Leave at least "
            "one column out of the group."
        )
    if joined != model and (joined.steps is None or model.steps is None):
        raise InputError(
            "groups needs a model that is decomposable with and without them, and this one is "
            "not. Put the groups into margins (--margin) instead."
        )
    return sets
