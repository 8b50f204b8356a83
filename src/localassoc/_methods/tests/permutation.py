"""The permutation test."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from localassoc._arrays import Floats
from localassoc._document.words import ALPHA
from localassoc._errors import InputError
from localassoc._inference.scores import minp_scores
from localassoc._measures import MEASURES
from localassoc._methods.measuring import fit_findings
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import cite
from localassoc._text import plural

PHIPSON = cite(
    "Phipson B, Smyth GK (2010). Permutation p-values should never be zero: calculating exact "
    "p-values when permutations are randomly drawn. Statistical Applications in Genetics and "
    "Molecular Biology, 9, article 39."
)
# With this many margins over all its cells, a table's exact p-values are worth a thread.
_MANY_TOTALS = 1000


class Permutation(Test):
    """Tables are drawn with the margins of the hypothesis fixed."""

    name, title, simulates = "permutation", "by permutation", True

    def run(self, plan: Plan) -> Significance:
        return self.beside(self, plan)

    def beside(self, cell_method: Test, plan: Plan) -> Significance:
        """Test the table by permutation, and the cells by this or by the exact test."""
        from localassoc._inference.permutation import permutation_test

        plan.require_decomposable()
        findings, of_cells = plan.findings, cell_method is self
        if findings.n_absent:
            raise InputError(
                f"This table has {findings.table.size:,} cells, too many to permute. Use the "
                "exact test with another adjustment than minP, or merge rare levels with "
                "pool_below (--pool-below)."
            )
        fit = plan.fit
        assert fit.chain is not None
        scores = minp_scores(fit.chain, plan.exact, plan.alternative) if plan.by_minp else None
        exact: Callable[[], Floats] = partial(plan.exact, None, fit.count)
        if not of_cells and plan.workers != 1 and fit.chain.margins.size > _MANY_TOTALS:
            from localassoc._inference.background import in_background

            exact = in_background(exact)
        # In a 2x2 table both directions can lie in one tail of a signed value, and doubling that
        # tail would contradict the cells.
        by_pearson = findings.shape == (2, 2) and not (of_cells or findings.measure.upper_tail)
        measure = MEASURES["chisq"] if by_pearson else findings.measure
        permuted = permutation_test(
            findings.table.counts,
            plan.model,
            measure,
            (fit if plan.model == findings.model else fit_findings(findings)).null,
            alternative=plan.alternative,
            n_resamples=plan.n_resamples,
            seed=plan.seed,
            workers=plan.workers,
            cells=of_cells,
            scores=scores,
            summed_over=findings.summed_over,
            chain=None if findings.summed_over else fit.chain,
        )
        pvalue = exact() if permuted.pvalue is None else permuted.pvalue
        test = replace(plan.cells(cell_method, pvalue, permuted.minp), by_pearson=by_pearson)
        test = plan.simulated(test, self, permuted.global_pvalue, permuted.sampler)
        if not measure.upper_tail and permuted.global_pvalue <= 2 * ALPHA:
            statistic, df = plan.chi_squared() or (findings.goodness.pearson, fit.df)
            if statistic <= df:
                note = (
                    "The table is closer to the null than chance usually makes it (X² is below its "
                    "df). That is no evidence against the null, so the global p-value is 1."
                )
                test = replace(test, global_pvalue=1.0, notes=(note,))
        return plan.beside_chi_squared(test)

    def of_table(self, cells: Cells, test: Significance) -> str:
        measure = MEASURES["chisq"] if test.by_pearson else cells.measure
        mean = "" if measure.own_term else ", the mean of the cells' values over the cases"
        tail = "upper tail" if measure.upper_tail else "twice the smaller tail"
        return (
            f"The table as a whole was tested by permutation, using {measure.global_title}{mean} "
            f"({tail}). Permutation drew {plural(test.n_resamples or 0, 'random table')} (seed "
            f"{test.seed}) with the margins of the hypothesis fixed, and counted the observed "
            f"table among them ({PHIPSON})."
        )


PERMUTATION = Permutation()
