"""The parametric bootstrap, for models that cannot be shuffled."""

from dataclasses import replace

from localassoc._errors import InputError
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import EFRON
from localassoc._text import plural


class Bootstrap(Test):
    """Tables are drawn from the fitted model, which is fitted again to each."""

    name, title, simulates = "bootstrap", "by parametric bootstrap", True

    def run(self, plan: Plan) -> Significance:
        from localassoc._inference.bootstrap import SAMPLER, bootstrap_test

        if plan.model.steps is not None:
            raise InputError(
                "This model can be shuffled, which is exact where the bootstrap is approximate. "
                "Use 'auto' or 'permutation'."
            )
        drawn = bootstrap_test(
            plan.fit,
            plan.findings.shape,
            plan.model,
            alternative=plan.alternative,
            n_resamples=plan.n_resamples,
            seed=plan.seed,
        )
        test = replace(plan.cells(self, drawn.pvalue, drawn.minp), by_pearson=True)
        return plan.simulated(test, self, drawn.global_pvalue, SAMPLER)

    def of_cells(self, cells: Cells, test: Significance) -> str:
        return "a parametric bootstrap of the Pearson residual"

    def table_test(self, cells: Cells, test: Significance) -> str:
        return f"X², {self.title}"

    def of_table(self, cells: Cells, test: Significance) -> str:
        drawn = plural(test.n_resamples or 0, "random table")
        return (
            "The table as a whole was tested by the bootstrap of Pearson's X², standardised by its "
            f"degrees of freedom. The bootstrap drew {drawn} (seed {test.seed}) from the fitted "
            f"model with its largest margin fixed, and refitted it to each ({EFRON})."
        )


BOOTSTRAP = Bootstrap()
