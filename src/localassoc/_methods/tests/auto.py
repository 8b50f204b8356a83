"""The default test, which picks the best that the table and its model allow."""

from dataclasses import replace

from localassoc._inference.asymptotic import small_expected
from localassoc._methods.tests.asymptotic import ASYMPTOTIC
from localassoc._methods.tests.bootstrap import BOOTSTRAP
from localassoc._methods.tests.design import DESIGN
from localassoc._methods.tests.exact import EXACT
from localassoc._methods.tests.permutation import PERMUTATION
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.significance import Significance


class Auto(Test):
    """Exact wherever the model can be shuffled."""

    name, takes_design = "auto", True

    def run(self, plan: Plan) -> Significance:
        if plan.findings.table.unit == "design":
            return DESIGN.run(plan)
        if plan.model.steps is None:
            return (BOOTSTRAP if plan.by_minp or small_expected(plan.fit) else ASYMPTOTIC).run(plan)
        if plan.findings.n_absent:
            return EXACT.run(plan)
        # A global value that only grows with dependence is a good statistic, and keeps its test.
        # But a 2x2 table's one ratio has one p-value, which a second could only contradict.
        measure = plan.findings.measure
        one_ratio = measure.needs_fourfold and plan.fit.df == 1
        if plan.by_minp or (measure.upper_tail and not one_ratio):
            return PERMUTATION.beside(EXACT, plan)
        return plan.beside_chi_squared(_with_fisher(plan))


def _with_fisher(plan: Plan) -> Significance:
    """Exact cells, and Fisher's test of the table: exact where that is quick, else simulated."""
    from localassoc._inference.fisher import fisher_test

    exact = plan.started_exact()
    table = fisher_test(
        plan.findings.table.counts,
        plan.model,
        n_resamples=plan.n_resamples,
        seed=plan.seed,
        workers=plan.workers,
        pooled=bool(plan.findings.summed_over),
    )
    test = replace(plan.cells(EXACT, exact()), global_statistic="fisher")
    if table.sampler is None:
        return replace(test, global_method=EXACT, global_pvalue=table.pvalue)
    return replace(
        plan.simulated(test, PERMUTATION, table.pvalue, table.sampler),
        n_resamples=table.n_resamples,
        global_statistic="fisher_gamma" if table.method == "gamma" else "fisher",
    )


AUTO = Auto()
