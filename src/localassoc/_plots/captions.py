"""What a plot says about its result."""

from localassoc._document.words import ALPHA, format_count
from localassoc._records.association import Findings
from localassoc._records.design import n_cases
from localassoc._records.significance import AdjustmentMethod
from localassoc._text import plural


def significant(adjust: AdjustmentMethod) -> str:
    """The rule by which a plot marks something as significant."""
    return f"Significant ({adjust.wording('adjusted p')} ≤ {ALPHA})"


def unlisted(findings: Findings) -> str:
    """The name of the cells under the minimum count."""
    return f"Fewer than {plural(findings.min_count, 'case')}"


def caption(findings: Findings, reading: str) -> str:
    """How to read the marks, then the cases, the null hypothesis and the test."""
    text = f"N = {format_count(n_cases(findings.table))}. "
    if (design := findings.origin.design) and design.weights:
        text += "Counts are weighted totals. "
    if findings.tested_model != findings.model:
        text += f"Expected if {findings.hypothesis()}. "
    text += f"Null hypothesis: {findings.hypothesis(findings.tested_model)}."
    if findings.test:
        text += f" {findings.test.description(of_table=False)}"
        if len(findings.listed) < len(findings.count) and findings.test.adjust.title:
            text += f" The adjustment is over all {plural(findings.n_cells, findings.noun)},"
            text += f" not only the {findings.n_listed}."
    return "\n".join(filter(None, [" ".join(findings.lead), reading, text]))
