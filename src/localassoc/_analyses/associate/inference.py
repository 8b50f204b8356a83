"""Checking the options of `test` and `intervals`, and running the method that they name."""

import shlex
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from localassoc._analyses.adjustments import ADJUSTMENTS, FDR
from localassoc._analyses.associate.hypothesis import column_sets
from localassoc._analyses.associate.intervals import INTERVALS
from localassoc._analyses.associate.intervals.plan import Plan as IntervalPlan
from localassoc._analyses.associate.measuring import require_evidence, require_suited
from localassoc._analyses.associate.options import Estimating, Testing
from localassoc._analyses.associate.pooling import can_pool, measure_pooled
from localassoc._analyses.associate.record.findings import Findings
from localassoc._analyses.associate.record.parts import Keyness
from localassoc._analyses.associate.record.pooled import PooledTest
from localassoc._analyses.associate.record.significance import Significance
from localassoc._analyses.associate.tests import TESTS
from localassoc._analyses.associate.tests.plan import Plan as TestPlan
from localassoc._analyses.options import WORKERS
from localassoc._analyses.repeat import recorded
from localassoc._core.advice import UNTESTED, either, option
from localassoc._core.errors import InputError, LocalassocWarning
from localassoc._core.options import (
    MOST_DRAWS,
    Alternative,
    choose,
    probability,
    registered,
    resample_count,
)
from localassoc._core.options.option import joined
from localassoc._core.table import Table
from localassoc._core.text import plural
from localassoc._output.numbers import percent
from localassoc._output.words import ALPHA
from localassoc._stats.fisher import layered_test
from localassoc._stats.measures import MEASURES
from localassoc._stats.models.model import Axes, independence
from localassoc._stats.models.pooled import layered
from localassoc._stats.resampling import seed_from


def tested(
    findings: Findings, options: Testing, run: Callable[[TestPlan], Significance]
) -> Findings:
    """A copy with p-values for the cells and the table, which `run` finds from the checked plan."""
    method = registered("test method", options["method"], TESTS)
    require_suited(findings.table, method.name, method.takes_design, "test")
    require_evidence(
        findings.table,
        "A test",
        f"Report the measures untested ({UNTESTED})",
    )
    groups = _checked_groups(findings, options["groups"])
    plan = TestPlan(
        findings=findings,
        model=findings.model.joined(groups),
        method=method,
        alternative=choose("alternative", options["alternative"], Alternative),
        adjust=registered("adjustment", options["adjust"], ADJUSTMENTS),
        groups=tuple(tuple(findings.table.columns[axis] for axis in group) for group in groups),
        n_resamples=resample_count(option("n_resamples"), options["n_resamples"], 1),
        seed=seed_from(options["rng"]),
        workers=WORKERS.check(options["workers"]),
    )
    if plan.alternative == "less" and findings.part(Keyness):
        raise InputError(
            "Each word is listed with the corpus that uses it more, where a test for 'less' finds "
            "nothing. Use 'greater', which is the same test seen from the other corpus."
        )
    test = run(plan)
    test = replace(test, notes=(*test.notes, *limits_of(findings, test)))
    pooled = _pooled_test(plan) if method.name == "auto" and test.global_method else None
    others = [part for part in findings.others if not isinstance(part, PooledTest)]
    others += filter(None, [pooled])
    call = recorded(
        "test",
        method=method.name,
        alternative=plan.alternative,
        adjust=plan.adjust.name,
        groups=plan.groups,
        # These say something only if tables were drawn.
        n_resamples=test.n_resamples and plan.n_resamples,
        rng=plan.seed if pooled and pooled.is_simulated else test.seed,
    )
    return replace(findings, others=tuple(others)).with_test(test, call)


def _pooled_test(plan: TestPlan) -> PooledTest | None:
    """Test a table of two columns within strata in the way that `compare` does."""
    findings, table = plan.findings, plan.findings.table
    if findings.summed_over or table.sparse or not (findings.is_one_table and can_pool(plan.model)):
        return None
    if table.unit == "design":
        # The test does not depend on the measure, and not every measure can be pooled.
        by_z = replace(findings, measure=MEASURES["z"])
        summed = replace(plan, findings=measure_pooled(by_z, tested=False))
        with warnings.catch_warnings(action="ignore", category=LocalassocWarning):
            pvalue = plan.method.run(summed).global_pvalue
        return None if pvalue is None else PooledTest(pvalue)
    test = layered_test(layered(table.counts, plan.model), plan.seed)
    if test is None:
        return None
    return PooledTest(test[0], is_simulated="permutation" in test[1])


def with_intervals(findings: Findings, options: Estimating) -> Findings:
    """A copy with intervals for the cells and the global value."""
    from localassoc._analyses.associate.storage import recorded_prior

    method = registered("interval method", options["method"], INTERVALS)
    if findings.table.unit == "design" and method.name == "bayes":
        # That is the default, and so also stands for no choice.
        method = INTERVALS["design"]
    elif findings.is_paired:
        if method.name not in ("bayes", "analytic", "paired"):
            raise InputError(
                f"Paired columns have exact intervals, and no {method.name!r} ones. Leave the "
                "method at its default."
            )
        method = INTERVALS["paired"]
    require_suited(findings.table, method.name, method.takes_design, "interval")
    require_evidence(findings.table, "An interval", "Report the measures without intervals")
    intervals = method.run(
        IntervalPlan(
            findings=findings,
            method=method,
            level=probability("level", options["level"], 0.95),
            prior=options["prior"],
            n_resamples=resample_count(
                either("n_resamples", "--draws"), options["n_resamples"], 100, MOST_DRAWS
            ),
            seed=seed_from(options["rng"]),
        )
    )
    earlier = [(cell.levels, cell.count) for cell in intervals.prior_cells]
    call = recorded(
        "intervals",
        method=method.name,
        level=intervals.level,
        prior=recorded_prior(findings.table.columns, earlier) or intervals.prior_strength,
        n_resamples=intervals.n_resamples,
        rng=intervals.seed,
    )
    if isinstance(prior := options["prior"], Table):
        origin = findings.origin.with_files(prior.origin.files)
        findings = replace(findings, table=replace(findings.table, origin=origin))
    if findings.is_paired:
        from localassoc._analyses.associate.pairing import at_level

        findings = at_level(findings, intervals.level)
    return findings.with_intervals(intervals, call)


def limits_of(findings: Findings, test: Significance) -> list[str]:
    """Notes on what a test's small p-values do not show."""
    model, columns, notes = test.model(findings), findings.table.columns, []
    if len(model.margins) > 2 and model.margins == independence(len(columns), model.given).margins:
        *others, last = (name for axis, name in enumerate(columns) if axis not in model.given)
        flags = f"--margin {shlex.quote(joined(others))} --margin {shlex.quote(last)}"
        notes.append(
            f"This null is rejected by any one pair. To ask whether {last!r} depends on the rest, "
            f"use {either(f'margins={[others, [last]]!r}', flags)}."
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
            f"some were left out of the list, so among the {len(findings.listed):,} listed the "
            f"false discovery rate can pass {percent(ALPHA)}. A family-wise adjustment such as "
            "'holm' holds for any of them."
        )
    return notes


def _checked_groups(findings: Findings, groups: Sequence[Any] | None) -> tuple[Axes, ...]:
    """The user's `groups` as axes, if the model can be shuffled with them."""
    if groups is None:
        return ()
    if findings.is_paired:
        raise InputError(
            f"{either('groups', '--group')} has no meaning for paired columns. Leave it out."
        )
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
            f"{either('groups', '--group')} needs a model that is decomposable with and "
            "without them, and this one is not. Put the groups into "
            f"{either('margins', '--margin')} instead."
        )
    return sets
