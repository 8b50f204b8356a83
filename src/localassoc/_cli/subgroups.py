"""`localassoc subgroups`."""

from dataclasses import replace
from typing import Annotated, Any

from localassoc._cli.analyze import Kind, deliver_association
from localassoc._cli.options import (
    ColumnsArgument,
    Counting,
    FileArgument,
    Inference,
    Modelling,
    Reading,
    comma_list,
    listed_columns,
)
from localassoc._cli.output import Output
from localassoc._cli.parser import Option
from localassoc._errors import InputError


def subgroups(
    file: FileArgument,
    columns: ColumnsArgument = None,
    *,
    by: Annotated[
        list[str], Option("--by", "COLUMNS", "What may explain the subgroups. Repeatable.")
    ],
    thresholds: Annotated[
        str | None, Option("--thresholds", "LOW,HIGH", "The range that counts as independent.")
    ] = None,
    alpha: Annotated[
        float | None, Option("--alpha", "P", "Cells with a larger adjusted p are independent.")
    ] = None,
    labels: Annotated[
        str | None, Option("--labels", "FILE", "Save each row's subgroup as .csv.")
    ] = None,
    counting: Counting,
    modelling: Modelling,
    inference: Inference,
    output: Output,
    plot_kind: Kind = None,
    reading: Reading,
) -> None:
    """Find who drives an association, by relating its cases to other columns."""
    from localassoc._input.columns import resolve_columns
    from localassoc._input.opening import column_names

    output.check(file)
    Output(output=labels).check(file, [".csv"])
    data = reading.open(file)
    names, keywords = column_names(data), counting.keywords(data)
    further = resolve_columns(names, listed_columns(data, by))
    bins = {
        resolve_columns(names, name)[0]: spec for name, spec in (keywords["bins"] or {}).items()
    }
    by_bins = {name: bins.pop(name) for name in further if name in bins}
    if not columns:
        weights = () if keywords["weights"] is None else resolve_columns(names, keywords["weights"])
        columns = [name for name in names if name not in (*further, *weights)]
    first = modelling.associate(data, columns, {**keywords, "bins": bins or None})
    if alpha is not None:
        if inference.test.lower() == "none":
            raise InputError("--alpha needs p-values. Leave out --test none.")
        first = inference.tested(first, data)
    rule: dict[str, Any] = {"alpha": alpha}
    if thresholds is not None:
        rule["thresholds"] = comma_list(thresholds)
    result = first.subgroups(data, further, bins=by_bins or None, **rule)
    # Groups name columns of the first analysis.
    deliver_association(replace(inference, group=None).apply(result, data), output, plot_kind)
    if labels is not None:
        _save_labels(first.subgroup_labels(data, **rule), data, labels)


def _save_labels(labels: list[str | None], data: Any, path: str) -> None:
    from localassoc._input.opening import open_source
    from localassoc._render.files import csv_text, write_file
    from localassoc._render.frames import Coded

    write_file(
        path, csv_text({"row": open_source(data).row_numbers(), "subgroup": Coded.of(labels)})
    )
