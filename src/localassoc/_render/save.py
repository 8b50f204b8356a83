"""An analysis as a file of any kind."""

from localassoc._records.association import Findings
from localassoc._render import files, summary
from localassoc._render.document import to_document
from localassoc._render.frames import cell_columns


def save_findings(findings: Findings, path: files.PathLike) -> None:
    """Write the kind of file that the path's ending names."""

    def report() -> str:
        from localassoc._render.html import report_page

        return report_page(findings)

    files.save_result(
        path,
        findings.table.origin,
        lambda: cell_columns(findings),
        _about(findings),
        lambda: to_document(findings),
        report,
    )


def _about(findings: Findings) -> list[str]:
    return [
        f"{summary.title(findings)}: {findings.measure.title}",
        *summary.overview(findings),
        *summary.subgroup_lines(findings),
        *([summary.cell_test(findings.test)] if findings.test else []),
        *([summary.interval_method(findings.intervals)] if findings.intervals else []),
        *findings.notes,
        *findings.warnings,
    ]
