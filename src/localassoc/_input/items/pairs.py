"""From the items of some cases to the counts of their pairs, a few million at a time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from localassoc._arrays import Counts, Ints
from localassoc._errors import InputError
from localassoc._input.counting import MAX_OCCUPIED_CELLS
from localassoc._table.items import Tally, run_starts, tally_of

_AT_ONCE = 2**18


class Listed(NamedTuple):
    """Each item that each case lists, once, in the order of the cases and then of the items."""

    case: Ints
    item: Ints

    @classmethod
    def of(cls, case: Ints, item: Ints) -> "Listed":
        """From entries in any order, which may repeat. An item of -1 is left out."""
        keys = (case << 32 | item)[item >= 0]
        keys.sort()
        keys = keys[run_starts(keys)]
        return cls(keys >> 32, keys & (2**32 - 1))


def count_pairs(
    sides: list[Listed], stratum: Ints, weights: Counts | None, n_second: int, n_strata: int
) -> Tally:
    """The pairs of two sides, or of one with itself. `stratum` and `weights` are by case."""
    first, second = sides[0], sides[-1]
    lengths = np.bincount(second.case, minlength=len(stratum))
    ends = lengths.cumsum()
    # Taken in the order of their first items, the parts share no pair, and need no merging.
    order = np.sort(first.item << 32 | np.arange(len(first.item))) & (2**32 - 1)
    begin = order + 1 if len(sides) == 1 else (ends - lengths)[first.case[order]]
    partners = ends[first.case[order]] - begin
    fresh = run_starts(first.item[order])
    done = (partners.cumsum() - partners)[fresh]
    cuts = [*fresh[run_starts(done // _AT_ONCE)].tolist(), len(order)]
    keys, counts, size = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)], 0
    for part in (slice(*cut) for cut in pairwise(cuts)):
        own, entries = partners[part], order[part]
        cases = first.case[entries]
        place = (begin[part] - (own.cumsum() - own)).repeat(own)
        place += np.arange(len(place))
        made = (first.item[entries] * (n_second * n_strata) + stratum[cases]).repeat(own)
        made += second.item[place] * n_strata
        tally = tally_of(made, None if weights is None else weights[cases].repeat(own))
        keys.append(tally.keys)
        counts.append(tally.counts)
        check_pair_count(size := size + len(tally.keys))
    return Tally(_joined(keys), _joined(counts))


def check_pair_count(count: int) -> None:
    """Refuse more different pairs than a result may hold."""
    if count > MAX_OCCUPIED_CELLS:
        raise InputError(
            f"More than {MAX_OCCUPIED_CELLS:,} different pairs occur, counting each stratum apart, "
            "which is the most that a result may hold. Leave out rare items or long cases."
        )


def _joined(parts: list[Counts]) -> Counts:
    whole = np.concatenate(parts)
    parts.clear()
    return whole
