"""The rows of a Qualtrics export that are trials of the survey, and not people's answers."""

from localassoc._input.source import Source

# Each status as an export of labels has it, and as one of values does.
_TRIALS = {"Survey Preview", "1", "Survey Test", "2"}
_SAMPLE_ROWS = 2000


def warn_of_previews(source: Source) -> None:
    """Warn if any is among the first rows that `where` kept. Trials come before the fieldwork."""
    if not {"Status", "ResponseId", "Finished"} <= set(source.names):
        return
    head = source.head(["Status"], _SAMPLE_ROWS)
    if head and (found := sorted(_TRIALS.intersection(map(str, head["Status"].unique())))):
        source.remarks.warnings.append(
            "Some rows are Qualtrics' previews or tests of the survey, and count as cases. Leave "
            f'them out with where (--where "Status not in {",".join(found)}").'
        )
