"""From a column's stored values to its levels. The work is per distinct value, never per row."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from localassoc._core.advice import either, option
from localassoc._core.arrays import Counts, Ints
from localassoc._core.errors import InputError, quoted
from localassoc._core.options.data import NOT_TICKED
from localassoc._core.table import Level, sort_levels, to_level
from localassoc._data.notes import Cases, Note
from localassoc._data.source import Source
from localassoc._data.values.missing_codes import (
    PLAINLY_MISSING,
    is_number,
    matches,
    suspected_codes,
    warn_of_codes,
)
from localassoc._data.values.tick_boxes import is_unticked_when_blank

MAX_LEVELS = 2_000_000
# A column with more levels is words or IDs, among which any sign may be meant.
_MOST_FOR_CODES = 5000
# Spaces of every width, and the invisible marks that copying and joining files leave behind.
SPACES = " \t\r\n\v\f\xa0\u1680\u202f\u205f\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x200C)))
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))(?:\.0+|,00?)?", re.ASCII)
_EMPTY_NOTE = "Empty text in {!r} counts as missing."


class Labels(NamedTuple):
    """A column as levels."""

    levels: tuple[Level, ...]
    # Each row's position in `levels`, or -1 where it is missing.
    codes: Ints
    ordered: bool
    # Whether the order was declared, came from bins, or was recognised as a scale.
    ordinal: bool = False
    # The levels that have no place on the scale that the others make up.
    off_scale: tuple[Level, ...] = ()


def label_column(
    source: Source, name: str, column: pl.Series, cases: Counts | None = None
) -> Labels:
    """Clean, merge and order a column's values. `cases` is how many cases each row stands for."""
    distinct, codes = encode_values(name, column)

    def totals() -> Counts:
        return np.bincount(codes, cases, len(distinct))

    values: list[Level]
    declared = source.declared.get(name)
    if is_text(distinct.dtype):
        values = distinct.cast(pl.String).to_list()
    else:
        values = typed_levels(distinct, declared or ())
    if is_text(distinct.dtype) and declared is None and name not in source.value_labels:
        values = _clean(source, name, values, totals)
    else:
        values = _without_markers(source, name, values, totals)

    def is_kept(value: Level) -> bool:
        return not any(matches(value, marker) for marker in source.text_format.na_values)

    if name in source.value_labels:
        named = {k: v for k, v in source.value_labels[name].items() if is_kept(k)}
        values, declared = _apply_labels([None if v == "" else v for v in values], named)
        values = _without_markers(source, name, values, totals)
    if declared is not None:
        declared = [level for level in declared if level not in ("", None) and is_kept(level)]
        if "" in values:
            source.remarks.note(_EMPTY_NOTE.format(name), column=name)
            values = [None if value == "" else value for value in values]
    known = set(declared or ())
    levels = [*(declared or ()), *sort_levels(set(values) - known - {None})]
    if declared is None and len(levels) <= _MOST_FOR_CODES:
        _hint_at_codes(source, name, levels)
    if len(levels) < 2:
        blank = distinct.cast(pl.String).str.strip_chars(SPACES).fill_null("").is_in(["", "NaN"])
        if totals()[blank.to_numpy()].any() and is_unticked_when_blank(source, name, levels):
            values = [NOT_TICKED if gap else v for v, gap in zip(values, blank, strict=True)]
            levels.append(NOT_TICKED)
    position: dict[Level, int] = dict(zip(levels, range(len(levels)), strict=True))
    lookup = np.array([position.get(value, -1) for value in values], dtype=np.int64)
    # Codes are often in order already, and copying them is much of a wide file's time.
    in_order = (lookup[:-1] == np.arange(len(lookup) - 1)).all() and not column.has_nulls()
    codes = (
        codes.astype(np.int64, copy=False)
        if in_order and distinct.tail(1).has_nulls()
        else lookup.take(codes)
    )
    return Labels(tuple(levels), codes, declared is not None)


def _hint_at_codes(source: Source, name: str, levels: list[Level]) -> None:
    codes = suspected_codes(levels)
    if source.text_format.na_values and (plain := [c for c in codes if c in PLAINLY_MISSING]):
        source.remarks.note(
            f"In {name!r}, {quoted(plain)} counts as a level. If it means missing, list it in "
            f"{option('na_values')}.",
            column=name,
        )
    warn_of_codes(source, name, [c for c in codes if c not in PLAINLY_MISSING], "a level")


def is_text(dtype: Any) -> bool:
    """Whether a Polars type holds text."""
    return isinstance(dtype, pl.String | pl.Categorical | pl.Enum)


def check_scalar(name: str, dtype: Any) -> None:
    """Refuse a column of lists or records."""
    if dtype.is_nested():
        raise InputError(
            f"Column {name!r} holds lists or records, not single values. Give each item a row or "
            "a column of its own (explode or unnest), or leave the column out."
        )


def check_level_count(name: str, count: int) -> None:
    """Refuse a column before its levels fill the memory."""
    if count > MAX_LEVELS:
        raise InputError(
            f"Column {name!r} has more than {MAX_LEVELS:,} different values, the most that a "
            "column may have. If it is an ID, leave it out. If it is a measurement, cut it into "
            f"bins: {option('bins', {name: 4})}."
        )


def check_distinct(name: str, column: pl.Series) -> None:
    """`check_level_count` by an estimate that needs no memory, and is within a few percent."""
    if len(column) > MAX_LEVELS and column.gather_every(len(column) // 5000).n_unique() > 2500:
        check_level_count(
            name, int(0.9 * pl.select(pl.lit(column).hash().approx_n_unique()).item())
        )


def _encode_text(column: pl.Series) -> tuple[pl.Series, Any] | None:
    """Encode text by its hashes, which is faster than a categorical. None if two collide."""
    hashes = column.hash().to_numpy()
    few = column.gather_every(len(column) // 500 | 1).n_unique() < 100
    bits = 12 if few else min(len(column).bit_length(), 22)
    examples, codes = _group_hashes(hashes, bits)
    distinct = column.gather(examples)
    # Among a hundred values, two share a 64-bit hash less than once in 1e15.
    if len(distinct) > 100 and not distinct.gather(codes).equals(column):
        return None
    return distinct, codes


def _group_hashes(hashes: NDArray[np.uint64], bits: int) -> tuple[Ints, Ints]:
    """One example row for each distinct hash, and each row's position among the examples.

    Rows are dropped into a table of `2**bits` slots, which should far outnumber the groups.
    """
    slots = (hashes >> (64 - bits)).view(np.int64)
    table = np.full(1 << bits, -1)
    table[slots] = np.arange(len(hashes))
    used = np.flatnonzero(table >= 0)
    examples = table[used]
    table[used] = np.arange(len(used))
    codes = table.take(slots)
    # The few values that lost their slot to another are sorted out apart.
    losers = np.flatnonzero(hashes[examples].take(codes) != hashes)
    _, first, which = np.unique(hashes[losers], return_index=True, return_inverse=True)
    codes[losers] = len(examples) + which
    return np.append(examples, losers[first]), codes


def _encode_small_integers(column: pl.Series) -> tuple[pl.Series, Any] | None:
    """Encode a short run of whole numbers by subtracting the least. None for other columns."""
    if not column.dtype.is_signed_integer() or column.has_nulls() or not len(column):
        return None
    values = column.to_numpy()
    low, high = int(values.min()), int(values.max())
    # Each number between the ends must occur, which the first rows nearly always show.
    if high - low > 100 or len(np.unique(values[:2000])) <= high - low:
        return None
    distinct = pl.Series([*range(low, high + 1), None], dtype=column.dtype)
    return distinct, values - low if low else values


def encode_values(name: str, column: pl.Series) -> tuple[pl.Series, Any]:
    """The distinct values, a null among them if need be, and each row's position among them."""
    check_scalar(name, column.dtype)
    if column.dtype in (pl.Binary, pl.Null):
        try:
            column = column.cast(pl.String)
        except pl.exceptions.ComputeError:  # Bytes that are not UTF-8.
            column = pl.Series([to_level(value) for value in column], dtype=pl.String)
    # A column's totals have each value once already.
    is_plain = column.dtype.is_integer() or column.dtype == pl.String
    if is_plain and 0 < len(column) <= 100 and len(set(column.to_list())) == len(column):
        return column, np.arange(len(column))
    if encoded := _encode_small_integers(column):
        return encoded
    check_distinct(name, column)
    if column.dtype == pl.String and (encoded := _encode_text(column)):
        check_level_count(name, encoded[0].count())
        return encoded
    physical = column.to_physical()
    if physical.dtype == pl.Boolean:
        physical = physical.cast(pl.UInt8)
    low: Any = physical.min()
    high: Any = physical.max()
    if (
        isinstance(low, int)
        and high - low <= 4 * len(column) + 1000
        and -(2**62) < low <= high < 2**62
    ):
        offsets = physical.cast(pl.Int64).fill_null(high + 1).to_numpy()
        offsets = offsets - low if low else offsets
        example = np.full(high - low + 2, -1)
        example[offsets] = np.arange(len(column))
        used = np.flatnonzero(example[:-1] >= 0)
        distinct = column.gather(example[used])
        gapless = len(used) == high - low + 1
        codes = offsets if gapless else np.searchsorted(used, np.arange(len(example))).take(offsets)
    else:
        distinct = column.drop_nulls().unique().sort()
        codes = (column.rank("dense") - 1).fill_null(len(distinct)).cast(pl.Int64).to_numpy()
    check_level_count(name, len(distinct))
    return distinct.extend_constant(None, 1), codes


def typed_levels(distinct: pl.Series, declared: Iterable[Level] = ()) -> list[Level]:
    """The level of each value. If the `declared` levels show the time of day, so do these."""
    if distinct.dtype == pl.Float32:
        # Through text, so that 0.1 is not 0.10000000149.
        distinct = distinct.cast(pl.String).cast(pl.Float64)
    elif (
        distinct.dtype == pl.Datetime
        and (distinct.dt.truncate("1d") == distinct).all()
        and not any("T" in str(level) for level in declared)
    ):
        # pandas and spreadsheets hold a date as its midnight.
        distinct = distinct.dt.date()
    return [to_level(value) for value in distinct.to_list()]


def _apply_labels(values: list[Level], labels: dict[Level, str]) -> tuple[list[Level], list[Level]]:
    """Labels for codes, in the order of the codes. A code without a label stands for itself.

    Labels that are their own codes, as a factor's levels are, keep the order of their list.
    """
    listed = [*labels] if all(code == label for code, label in labels.items()) else []
    codes = [*listed, *sort_levels({*values, *labels} - {None, *listed})]
    texts = {code: labels.get(code) or str(code) for code in codes}
    for group in _alike(codes, texts.__getitem__):
        texts.update({code: f"{texts[code]} ({code})" for code in group})
    return [texts.get(value) for value in values], list(texts.values())


def _without_markers(
    source: Source, name: str, values: list[Any], totals: Callable[[], Counts]
) -> list[Any]:
    """None in place of the values that mean missing."""
    for marker in filter(None, source.text_format.na_values):
        same = matches if is_number(marker) else lambda value, marker: str(value) == marker
        hits = [at for at, value in enumerate(values) if value is not None and same(value, marker)]
        if hits:
            source.remarks.entries.append(na_note(name, marker, totals()[hits].sum()))
            values = values.copy()
            for at in hits:
                values[at] = None
    return values


def _clean(
    source: Source, name: str, stored: list[Any], totals: Callable[[], Counts]
) -> list[Level]:
    """Trim texts, blank those that mean missing, and merge spellings of the same value."""
    text_format, note = source.text_format, partial(source.remarks.note, column=name)
    texts: list[str] = [text or "" for text in stored]
    if text_format.trim:
        texts = [text.strip(SPACES).replace("\r\n", "\n").replace("\xa0", " ") for text in texts]
    elif "" in stored:
        note(_EMPTY_NOTE.format(name))
    texts = [text or "" for text in _without_markers(source, name, texts, totals)]
    if not all(map(str.isascii, texts)):
        composed = [unicodedata.normalize("NFC", text) for text in texts]
        if len(set(composed)) < len(set(texts)):
            note(f"Labels of {name!r} that differ only in Unicode form were merged.")
        texts = composed
    present = set(texts) - {""}
    if text_format.spreadsheet or all(map(_WHOLE.fullmatch, present)):
        for group in _alike(present, _plain_number):
            plain = _plain_number(group[0])
            note(f"In {name!r}, {quoted(group)} are one level, {plain!r}.")
            texts = [plain if text in group else text for text in texts]
            present = present.difference(group) | {plain}
    _warn_of_lookalikes(source, name, present)
    return [text or None for text in texts]


def na_note(name: str, marker: str, cases: float) -> Note:
    """Make the note that a text was read as missing."""
    advice = (f" To keep it as a value, use {either('read(..., na_values=[])', '--keep-na')}.") * (
        marker == "NA"
    )
    parts = (f"{marker!r} in {name!r} was read as missing (", Cases(cases), f").{advice}")
    return Note(parts, column=name, topic="missing code", value=marker)


def _warn_of_lookalikes(source: Source, name: str, texts: set[str]) -> None:
    groups = _alike(texts, _appearance)
    if groups:
        shown = "; ".join(" and ".join(map(repr, group[:4])) for group in groups[:3])
        more = f"; and {len(groups) - 3:,} more" if len(groups) > 3 else ""
        source.remarks.warn(
            f"Column {name!r} has levels that differ only in letter case, spacing or a detail: "
            f"{shown}{more}. They are counted apart; if they mean the same, merge them with "
            f"{option('levels')} or a codebook.",
            column=name,
        )


def spellings_of(texts: Collection[str]) -> list[list[str]]:
    """The groups of texts that may be one level: `no` and `No`, or `F` and `Female`."""
    plain = set(map(_appearance, texts))
    words = {x: [word for word in plain - {x} if word[:1] == x] for x in plain if len(x) == 1}
    # One initial may be chance, but not several that each begin just one word.
    initials = len(words) > 1 and all(x.isalpha() and len(begun) == 1 for x, begun in words.items())
    whole = {x: begun[0] for x, begun in words.items()} if initials else {}
    return _alike(texts, lambda text: whole.get(_appearance(text), _appearance(text)))


def _appearance(text: str) -> str:
    """Reduce a text to what its lookalikes share."""
    if text.isascii() and text.isalnum():
        return text.lower()
    plain = unicodedata.normalize("NFKC", text).casefold().replace("’", "'")
    return _plain_number(re.sub(r"(?<=[^\W\d]{3})\.$", "", " ".join(plain.split())))


def _plain_number(text: str) -> str:
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def _alike(values: Iterable[Any], key: Callable[[Any], str]) -> list[list[Any]]:
    """The groups of two or more values with the same key, in a fixed order."""
    values = list(values)
    keys = list(map(key, values))
    if len(set(keys)) == len(keys):
        return []
    groups = defaultdict(list)
    for shared, value in zip(keys, values, strict=True):
        groups[shared].append(value)
    return [sorted(groups[shared], key=str) for shared in sorted(groups) if len(groups[shared]) > 1]
