"""Splitting delimited text into rows, and checking that each has the same number of fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from localassoc._core.arrays import Bools, Ints

_LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|\Z)")
Bits = NDArray[np.uint64]
_QUOTE, _FEED, _RETURN, _SPACE = b'"\n\r '
_SLICE = 1 << 20
# Text with these separators often has no quoting.
_OFTEN_UNQUOTED = "\t$"


class OpenQuote(Exception):
    """A quoted field is never closed. `at_end` says that more text might close it."""

    def __init__(self, line: str, at_end: bool) -> None:
        self.line, self.at_end = line, at_end


def split_records(text: str, separator: str) -> Iterator[tuple[list[str], int]]:
    """Each row's fields, and the position where the next row starts.

    Unlike the `csv` module, this allows spaces round quotes and fields of any length, and it
    never joins rows because of a stray quote.
    """
    mark = re.escape(separator)
    pad = "" if separator == " " else " *"
    opening = re.compile(f'{pad}"')
    quoted = re.compile(rf'{pad}"((?:[^"]++|"")*+)("{pad}(?={mark}|[\r\n]|\Z)|\Z)')
    bare = re.compile(rf"[^{mark}\r\n]*")
    position, width = 0, 0
    while position < len(text):
        line = _match(_LINE, text, position)
        fields, end = line[1].split(separator), line.end()
        if '"' in line[1] and not _has_lone_quote(text, line, separator, width):
            fields = []
            while True:
                field = quoted.match(text, position)
                if field and field[2]:
                    fields.append(field[1].replace('""', '"'))
                else:
                    at_end, field = field is not None, _match(bare, text, position)
                    if opening.match(field[0]) and field[0].count('"') % 2:
                        raise OpenQuote(line[1], at_end)
                    fields.append(field[0])
                position = field.end() + 1
                if not text.startswith(separator, field.end()):
                    end = _match(_LINE, text, field.end()).end()
                    break
        yield fields, end
        position, width = end, len(fields) if len(fields) > 1 else width


def _match(pattern: re.Pattern[str], text: str, position: int) -> re.Match[str]:
    """Match a pattern that cannot fail, since it also matches the empty text."""
    match = pattern.match(text, position)
    assert match is not None
    return match


def _has_lone_quote(text: str, line: re.Match[str], separator: str, width: int) -> bool:
    """Whether a line's unpaired quote is an ordinary character.

    A corpus has `"` as a word, and a drug's name may start with one.
    """
    # A price is quoted for its dollar, while no word of a corpus holds a tab.
    if separator not in _OFTEN_UNQUOTED or (separator == "$" and line[1].count('"') % 2 == 0):
        return False
    fields = line[1].split(separator)
    following = _match(_LINE, text, line.end())[1]
    return (
        # The FDA's older files end each row with a separator, but not the header.
        (len(fields) == (width or len(fields)) or separator == "$")
        and any(field.startswith('"') and field.count('"') % 2 for field in fields)
        and line.end() > line.end(1)
        and (not following or following.count(separator) == len(fields) - 1)
    )


@dataclass(frozen=True)
class RowBounds:
    """The complete rows at the start of a block."""

    # The position of each row's line feed.
    ends: Ints
    # Which rows hold nothing but separators and spaces, if any do.
    empty: Bools | None


def regular_rows(block: bytes, separator: str, width: int) -> RowBounds | None:
    """The block's rows, or None if one is ragged or oddly quoted. The block ends in a line feed.

    Polars pads a short row, and overlooks a long one unless every column is read. So each block is
    checked here while it is in the cache, 64 bytes at a time, with one bit for each byte. The
    quoted stretches come from a prefix XOR, as in Langdale and Lemire (2019), "Parsing gigabytes of
    JSON per second".
    """
    data = np.frombuffer(block, np.uint8)
    feeds, separators = _where(data, _FEED), _where(data, ord(separator))
    returns = _where(data, _RETURN) if b"\r" in block else None
    quotes = _where(data, _QUOTE) if b'"' in block else None
    if quotes is not None:
        inside = _between(quotes)
        edges = separators | feeds | quotes
        if returns is not None:
            edges |= returns
        opened_late = quotes & inside & ~_next(edges, first=1)
        if opened_late.any() or (_next(quotes & ~inside) & ~edges).any():
            return None
        # In text without quoting, two lone quotes would swallow the rows between them.
        if separator in _OFTEN_UNQUOTED and (feeds & inside).any() and (separators & inside).any():
            return None
        for bits in (feeds, separators) if returns is None else (feeds, separators, returns):
            bits &= ~inside
    ends = _positions(feeds)
    if not len(ends) or (returns is not None and (_next(returns) & ~feeds).any()):
        return None
    ragged = _per_row(separators, ends) != width - 1
    if not ragged.any() and not _may_be_empty(data, ends, ord(separator)):
        return RowBounds(ends, None)
    content = _where(data, _SPACE, np.greater) & ~separators
    if quotes is not None:
        # Only a doubled quote is part of a value.
        content &= ~quotes | inside & _next(quotes)
    empty = _per_row(content, ends) == 0
    if (ragged & ~empty).any():
        return None
    return RowBounds(ends, empty if empty.any() else None)


def without_empty_rows(block: bytes, bounds: RowBounds) -> bytes:
    """The block's complete rows that hold something."""
    block = block[: bounds.ends[-1] + 1]
    if bounds.empty is None:
        return block
    keep = np.repeat(~bounds.empty, np.diff(bounds.ends, prepend=-1))
    return np.frombuffer(block, np.uint8)[keep].tobytes()


def _where(data: NDArray[np.uint8], byte: int, compare: np.ufunc = np.equal) -> Bits:
    """Mark the bytes that compare true, one bit each. Slices keep the flags in the cache."""
    bits = np.zeros(-(-len(data) // 64), dtype="<u8")
    for start in range(0, len(data), _SLICE):
        packed = np.packbits(compare(data[start : start + _SLICE], byte), bitorder="little")
        bits.view(np.uint8)[start // 8 :][: len(packed)] = packed
    return bits


def _positions(bits: Bits) -> Ints:
    """List the positions of the marked bytes."""
    octets = bits.view(np.uint8)
    marked = np.flatnonzero(octets != 0)
    flags = octets.take(marked)
    if (flags & (flags - 1)).any():
        return np.flatnonzero(np.unpackbits(octets, bitorder="little").view(np.bool_))
    # With rows of eight bytes or more, each octet has one bit at most.
    marked <<= 3
    marked += np.bitwise_count(flags - 1)
    return marked


def _next(bits: Bits, first: int = 0) -> Bits:
    """The bytes that follow the marked ones."""
    moved: Bits = bits << np.uint64(1)
    moved[1:] |= bits[:-1] >> 63
    moved[0] |= first
    return moved


def _between(quotes: Bits) -> Bits:
    """Each opening quote, and the bytes up to its closing one."""
    inside = quotes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        inside ^= inside << shift
    open_at_end = np.bitwise_xor.accumulate(inside >> 63)
    inside[1:] ^= -open_at_end[:-1]
    return inside


def _per_row(bits: Bits, ends: Ints) -> NDArray[np.int32]:
    """Count the marked bytes in each row."""
    words = ends >> 6
    before = np.cumsum(np.bitwise_count(bits), dtype=np.int32).take(words)
    before -= np.bitwise_count(bits.take(words) >> (ends & 63).view(np.uint64))
    return np.diff(before, prepend=np.int32(0))


def _may_be_empty(data: NDArray[np.uint8], ends: Ints, separator: int) -> bool:
    """Whether some row starts with an empty field or a space."""
    first = np.append(data[1:].take(ends[:-1]), data[0])
    if _QUOTE in first:
        second = np.append(data[2:].take(ends[:-1], mode="clip"), data[1])
        first = np.where(first == _QUOTE, second, first)
    return bool(((first <= _SPACE) | (first == separator) | (first == _QUOTE)).any())
