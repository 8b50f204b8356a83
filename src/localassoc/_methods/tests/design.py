"""The tests for weighted, clustered and stratified samples."""

from dataclasses import replace

from localassoc._errors import InputError, warn
from localassoc._methods.tests.plan import Plan, Test
from localassoc._records.cells import Cells
from localassoc._records.design import CELL_TEST, SPARSE, TABLE_TEST
from localassoc._records.significance import Significance


class DesignBased(Test):
    """Each cell on its effective cases, and the table by Rao and Scott's F."""

    name, title, takes_design = "design", "design-based", True

    def run(self, plan: Plan) -> Significance:
        # This loads SciPy, which a test of independent cases does without.
        from localassoc._methods import design

        findings = plan.findings
        if plan.adjust.function is None:
            raise InputError(
                f"The {plan.adjust.name} adjustment assumes independent cases, and cannot allow "
                "for a sample design. Adjust by 'BH' or 'holm'."
            )
        residuals = design.residuals_of(findings.table, plan.model)
        cells = design.effective_cells(findings, plan.fit, residuals)
        test = plan.cells(self, cells.pvalues(plan.alternative))
        doubts = design.few_df_warnings(residuals.shares.df)
        if table := design.table_test(residuals, design.pooling_sums(findings)):
            test = replace(test, global_method=self, global_pvalue=table.pvalue)
            if design.is_doubtful(table, cells, test.pvalue_adjusted):
                doubts.append(SPARSE)
        else:
            note = "The table does not vary between the design's units, so it has no global test."
            test = replace(test, notes=(note,))
        return replace(test, warnings=tuple(map(warn, doubts)))

    def of_cells(self, cells: Cells, test: Significance) -> str:
        return CELL_TEST

    def table_test(self, cells: Cells, test: Significance) -> str:
        return "Rao-Scott test"

    def of_table(self, cells: Cells, test: Significance) -> str:
        if cells.summed_over:
            pooled = TABLE_TEST.replace("Pearson's X²", "the Mantel-Haenszel statistic")
            return f"The table as a whole was tested by {pooled}."
        return f"The table as a whole was tested by {TABLE_TEST}."


DESIGN = DesignBased()
