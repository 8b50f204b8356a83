"""The exact test."""

from dataclasses import replace

from localassoc._methods.tests.permutation import PERMUTATION
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import FISHER


class Exact(Test):
    """Each count's distribution with the margins of the hypothesis fixed."""

    name = title = "exact"
    is_exact = True

    def run(self, plan: Plan) -> Significance:
        plan.require_decomposable()
        if plan.by_minp:
            return PERMUTATION.beside(self, plan)
        findings, fit = plan.findings, plan.fit
        test = plan.cells(self, plan.exact(None, fit.count))
        if fit.df == 0:
            test = replace(test, global_method=self, global_pvalue=1.0)
        elif findings.shape == (2, 2):
            # One count fixes the other three, so its two-sided test is the whole table's.
            two_sided = replace(plan, alternative="two-sided").exact(None, fit.count)
            test = replace(test, global_method=self, global_pvalue=float(two_sided[0]))
        elif findings.n_absent:
            note = (
                "The table is too large to permute, so the global value has no p-value. The "
                f"adjustment counts all {findings.table.size:,} cells, the empty ones as p = 1."
            )
            test = replace(test, notes=(note,))
        else:
            note = "The exact test is for cells. The 'auto' test also gives a global p-value."
            test = replace(test, notes=(note,))
        return plan.beside_chi_squared(test)

    def of_cells(self, cells: Cells, test: Significance) -> str:
        margins = test.model(cells).margins
        if len(margins) != 2 or cells.summed_over:
            return "the exact distribution of each cell's count, given the margins"
        within = " in its stratum" if set.intersection(*map(set, margins)) else ""
        return f"Fisher's exact test ({FISHER}) of each cell against the rest{within}"

    def of_table(self, cells: Cells, test: Significance) -> str:
        if cells.shape == (2, 2) and cells.goodness.df:
            return "The table as a whole had the two-sided exact p-value of its cells."
        return "The table as a whole was fixed by its margins, and so had p = 1."


EXACT = Exact()
