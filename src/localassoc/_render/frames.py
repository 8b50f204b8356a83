"""A result's rows as a data frame in the user's own library."""

from collections.abc import Sequence
from typing import Any

from localassoc._document.columns import Coded, Frame
from localassoc._table import Level


def to_frame(frame: Frame, library: str) -> Any:
    """A pandas or Polars data frame, or a PyArrow table."""
    import narwhals.stable.v2 as nw

    backend: Any = library
    series = {
        name: nw.maybe_reset_index(
            nw.new_series(name, _one_type(values.levels), backend=backend)[values.codes]
        )
        if isinstance(values, Coded)
        else nw.new_series(name, values, backend=backend)
        for name, values in frame.items()
    }
    return nw.from_dict(series, backend=backend).to_native()


def _one_type(levels: Sequence[Level]) -> list[Any]:
    """A frame's column has one type: whole numbers join floats, and other mixtures are text."""
    types = {type(level) for level in levels if level is not None}
    if len(types) <= 1:
        return list(levels)
    common = float if types == {int, float} else str
    return [None if level is None else common(level) for level in levels]
