"""Large-sample p-values."""

from dataclasses import replace

from localassoc._errors import InputError, warn
from localassoc._inference import asymptotic
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.significance import Significance
from localassoc._references import HABERMAN


class Asymptotic(Test):
    """Normal for each cell's adjusted residual, and chi-squared for the table."""

    name = title = "asymptotic"
    needs_variance = True

    def run(self, plan: Plan) -> Significance:
        if plan.by_minp:
            raise InputError("minP needs resamples. Use it with 'auto', or adjust by 'holm'.")
        test = plan.cells(self, asymptotic.normal_pvalues(plan.fit, plan.alternative))
        if small := asymptotic.small_expected(plan.fit):
            message = (
                f"{small:,} of the {len(plan.fit.count):,} cells are expected to hold fewer than "
                f"{asymptotic.SMALL_EXPECTED} cases, so asymptotic p-values may be far too small. "
                "Use the 'auto' test."
            )
            test = replace(test, warnings=(warn(message),))
        if (statistic := plan.chi_squared()) is None:
            return replace(test, notes=("There are too many cells for a global asymptotic test.",))
        pvalue = asymptotic.chi_squared_pvalue(*statistic)
        return replace(test, global_method=self, global_pvalue=pvalue, by_pearson=True)

    def of_cells(self, cells: Cells, test: Significance) -> str:
        return f"the normal approximation to the adjusted residual ({HABERMAN})"

    def table_test(self, cells: Cells, test: Significance) -> str:
        return f"asymptotic, from {cells.chi_squared_titles[0]}"

    def of_table(self, cells: Cells, test: Significance) -> str:
        return (
            f"The table as a whole was tested by {cells.chi_squared_titles[1]} and the chi-squared "
            "distribution, with no correction."
        )


ASYMPTOTIC = Asymptotic()
