"""Checking the options that say which cells are listed, and in what order."""

import math
from numbers import Real
from typing import Any

from localassoc._errors import InputError
from localassoc._options import choose
from localassoc._records.ranking import Sort


def checked_min_count(least: Any) -> float:
    """A number of cases, as an integer if it is whole."""
    if not (isinstance(least, Real) and 0 <= float(least) < math.inf):
        raise InputError(f"min_count must be a number of cases, 0 or more, not {least!r}.")
    return int(float(least)) if float(least) % 1 == 0 else float(least)


def checked_sort(sort: Any) -> str | None:
    """What to sort by, if that was chosen."""
    return None if sort is None else str(choose("value of sort", sort, Sort))
