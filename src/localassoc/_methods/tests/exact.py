"""The exact test."""

from dataclasses import replace

from localassoc._methods.tests.permutation import PERMUTATION, permutations_drawn
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import FISHER, FREEMAN_HALTON


class Exact(Test):
    """Each count's distribution with the margins of the hypothesis fixed."""

    name = title = "exact"
    is_exact = True

    def run(self, plan: Plan) -> Significance:
        plan.require_decomposable()
        if plan.by_minp:
            return PERMUTATION.beside(self, plan)
        findings = plan.findings
        test = plan.cells(self, plan.exact(None, plan.fit.count))
        if (pvalue := plan.exact_global(thorough=True)) is not None:
            test = replace(
                test, global_method=self, global_pvalue=pvalue, global_statistic="fisher"
            )
        elif findings.n_absent:
            note = (
                "The table is too large to permute, so the global value has no p-value. The "
                f"adjustment counts all {findings.table.size:,} cells, the empty ones as p = 1."
            )
            test = replace(test, notes=(note,))
        else:
            note = (
                "There are too many possible tables for an exact p-value of the whole. The 'auto' "
                "test gives one by permutation."
            )
            test = replace(test, notes=(note,))
        return plan.beside_chi_squared(test)

    def of_cells(self, cells: Cells, test: Significance) -> str:
        margins = test.model(cells).margins
        if len(margins) != 2 or cells.summed_over:
            return "the exact distribution of each cell's count, given the margins"
        within = " in its stratum" if set.intersection(*map(set, margins)) else ""
        return f"Fisher's exact test ({FISHER}) of each cell against the rest{within}"

    def table_test(self, cells: Cells, test: Significance) -> str:
        if not cells.goodness.df:
            return "its margins fix every count"
        return "exact Mantel-Haenszel test" if cells.summed_over else "Fisher's exact test"

    def of_table(self, cells: Cells, test: Significance) -> str:
        how = f"was tested by the generalised Fisher exact test ({FREEMAN_HALTON})"
        if not cells.goodness.df:
            how = "was fixed by its margins, and so had p = 1"
        elif cells.shape == (2, 2):
            how = "had the two-sided exact p-value of its cells"
        drawn = f" {permutations_drawn(test)}" if test.n_resamples else ""
        return f"The table as a whole {how}.{drawn}"


EXACT = Exact()
