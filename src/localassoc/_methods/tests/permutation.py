"""The permutation test."""

from dataclasses import replace

from localassoc._errors import InputError
from localassoc._inference.scores import minp_scores
from localassoc._measures import MEASURES, Measure
from localassoc._methods.measuring import fit_findings
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import FREEMAN_HALTON, cite
from localassoc._text import plural

PHIPSON = cite(
    "Phipson B, Smyth GK (2010). Permutation p-values should never be zero: calculating exact "
    "p-values when permutations are randomly drawn. Statistical Applications in Genetics and "
    "Molecular Biology, 9, article 39."
)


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
        exact = None if of_cells else plan.started_exact()
        # Cells cancel in a signed global value. Only a user who asks for it gets its test, and
        # then with Fisher's as a floor, or perfect independence would be "extreme".
        signed = not findings.measure.upper_tail
        of_measure = of_cells or not signed
        permuted = permutation_test(
            findings.table.counts,
            plan.model,
            findings.measure if of_measure else None,
            (fit if plan.model == findings.model else fit_findings(findings)).null,
            alternative=plan.alternative,
            n_resamples=plan.n_resamples,
            seed=plan.seed,
            workers=plan.workers,
            cells=of_cells,
            scores=scores,
            summed_over=findings.summed_over,
            chain=None if findings.summed_over else fit.chain,
            with_fisher=signed,
        )
        pvalue = exact() if exact else permuted.pvalue
        assert pvalue is not None
        test = plan.cells(cell_method, pvalue, permuted.minp)
        test = plan.simulated(test, self, permuted.global_pvalue, permuted.sampler)
        if signed:
            test = replace(test, global_statistic="measure_and_fisher" if of_cells else "fisher")
        if not of_measure and (listed := plan.exact_global()) is not None:
            test = replace(test, global_method=cell_method, global_pvalue=listed)
        return plan.beside_chi_squared(test)

    def table_test(self, cells: Cells, test: Significance) -> str:
        if test.global_statistic == "fisher_gamma":
            return "Fisher's test, approximated by a gamma tail fitted to permutations"
        if test.global_statistic == "fisher":
            return f"{fisher_title(cells)}, {self.title}"
        return f"{_measure_tested(cells, test).global_title}, {self.title}"

    def of_table(self, cells: Cells, test: Significance) -> str:
        if test.global_statistic.startswith("fisher"):
            summed = ", applied to the summed counts" if cells.summed_over else ""
            how = f"the generalised Fisher test ({FREEMAN_HALTON}){summed}, {self.title}"
            if test.global_statistic == "fisher_gamma":
                how += ", with its tail approximated by a gamma distribution"
        else:
            measure = _measure_tested(cells, test)
            mean = "" if measure.own_term else ", the mean of the cells' values over the cases"
            tail = "upper tail" if measure.upper_tail else "twice the smaller tail"
            if test.global_statistic == "measure_and_fisher":
                tail += ", or if larger the p-value of Fisher's statistic"
            how = f"permutation, using {measure.global_title}{mean} ({tail})"
        return f"The table as a whole was tested by {how}. {permutations_drawn(test)}"


def fisher_title(cells: Cells) -> str:
    """What the global test is called. Summed over strata, it is not quite Fisher's."""
    return "Fisher's statistic of the summed counts" if cells.summed_over else "Fisher's test"


def permutations_drawn(test: Significance) -> str:
    """For a methods paragraph."""
    return (
        f"Permutation drew {plural(test.n_resamples or 0, 'random table')} (seed {test.seed}) with "
        f"the margins of the hypothesis fixed, and counted the observed table among them "
        f"({PHIPSON})."
    )


def _measure_tested(cells: Cells, test: Significance) -> Measure:
    return MEASURES["chisq"] if test.by_pearson else cells.measure


PERMUTATION = Permutation()
