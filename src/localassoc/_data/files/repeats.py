"""Counting a block's rows by the raw bytes of the wanted fields, before any of them is parsed.

Categorical data repeats a few combinations, so Polars then parses one row of each instead of all.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from localassoc._core.arrays import Ints, group_hashes
from localassoc._data.files.records import Bits, RowBounds

# Beyond these, parsing every row is as fast.
_MOST_WORDS = 8
_MOST_GROUPS = 4000
_SLICE_ROWS = 1 << 17
_ODD = np.uint64(0x9E3779B97F4A7C15)


def count_repeats(
    block: bytes, bounds: RowBounds, fields: Iterable[int]
) -> tuple[Ints, Ints] | None:
    """An example row of each combination of these fields, and how many rows have it.

    None if the fields are long, far into their rows, or seldom repeated.
    """
    runs = list(_runs(set(fields)))
    # A row starts after the one before, and words are read past a field's end. So the first row
    # and the last few are left to stand for themselves.
    safe = int(np.searchsorted(bounds.ends, len(block) - 8 * (_MOST_WORDS + 2))) or 1
    examples = [np.append(0, np.arange(safe, len(bounds.ends)))]
    counts = [np.ones_like(examples[0])]
    for first in range(1, safe, _SLICE_ROWS):
        starts = bounds.ends[first - 1 : safe - 1][:_SLICE_ROWS] + 1
        keys = _keys(block, bounds.stops, starts, runs)
        if keys is None:
            return None
        first_word, *words = (word for key in keys for word in key.T)
        hashes = first_word * _ODD
        for word in words:
            hashes ^= hashes >> 32
            hashes += word
            hashes *= _ODD
        rows, codes = group_hashes(hashes, 15)
        # One word has a hash of its own. Several may share theirs by chance.
        collided = words and any((key[rows].take(codes, axis=0) != key).any() for key in keys)
        if collided or len(rows) > _MOST_GROUPS:
            return None
        examples.append(first + rows)
        counts.append(np.bincount(codes))
    example_rows = np.concatenate(examples)
    order = np.argsort(example_rows)
    return example_rows[order], np.concatenate(counts)[order]


def _runs(fields: set[int]) -> Iterator[tuple[int, int]]:
    """The first and last of each run of neighbouring fields."""
    firsts = sorted(field for field in fields if field - 1 not in fields)
    return zip(firsts, sorted(field for field in fields if field + 1 not in fields), strict=True)


def _keys(
    block: bytes, stops: Bits, starts: Ints, runs: list[tuple[int, int]]
) -> list[Bits] | None:
    """For each run, a row of words for each row of text: its bytes, the stop after, and zeros."""
    ahead = _bits_from(stops, starts)
    keys: list[Bits] = []
    field = 0
    for first, last in runs:
        begin = np.zeros(1, np.uint8)
        while field <= last:
            # The lowest bit left is where this field stops.
            below = ahead - 1
            if field == first - 1:
                begin = np.bitwise_count(ahead ^ below)
            if field == last:
                end = np.bitwise_count(ahead ^ below)
                if not ahead.min():
                    return None
            ahead &= below
            field += 1
        keys.append(_words(block, starts + begin, end - begin))
    return keys if sum(key.shape[1] for key in keys) <= _MOST_WORDS else None


def _bits_from(bits: Bits, positions: Ints) -> Bits:
    """The 64 bits that start at each of these positions."""
    index, shift = positions >> 6, (positions & 63).view(np.uint64)
    low, high = bits.take(index), bits[1:].take(index)
    low >>= shift
    high <<= np.subtract(64, shift, out=shift)
    low |= high
    return low


def _words(block: bytes, starts: Ints, lengths: NDArray[np.uint8]) -> Bits:
    """Copy stretches of a block into rows of 8-byte words, padded with zeros."""
    size = -(-int(lengths.max()) // 8) * 8
    # One item starts at every byte, so that a single lookup copies a whole stretch.
    windows = np.ndarray(len(block) - size, f"V{size}", block, strides=(1,))
    masks = (np.tri(size + 1, size, -1, np.uint8) * 255).view(np.uint64)
    words: Bits = masks.take(lengths, axis=0)
    words &= windows[starts].view(np.uint64).reshape(words.shape)
    return words
