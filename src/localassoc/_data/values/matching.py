"""Finding the level that a user means by a code, a label or a number."""

import copy
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

from localassoc._core.advice import option
from localassoc._core.errors import InputError, closest, quoted, unknown
from localassoc._core.table import Bins, Level, level_label, to_level
from localassoc._core.table.levels import printed_level
from localassoc._data.notes import Remarks
from localassoc._data.source import Source
from localassoc._data.values.labels import label_column

# What two spellings of one level have in common.
Key = str | Decimal

# With a leading zero, digits are a code: 007 is not 7.
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]\d{1,3})?", re.ASCII)
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d.*)", re.ASCII)
_MOST_COMPARED = 20_000
# More numbers than these suggest a measurement.
_MANY_LEVELS = 20


def level_key(level: Level) -> Key:
    """Make a key that is the same for 1, "1" and "1.0", and for True and "TRUE"."""
    text = str(level)
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    if moment := _MOMENT.fullmatch(text):
        return f"{moment[1]} {moment[2]}".removesuffix(" 00:00:00")
    if text in ("True", "False", "TRUE", "FALSE"):
        return text.lower()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def find_level(written: object, levels: Sequence[Level], bins: Bins | None = None) -> int | None:
    """Find the position of the level that a user means, or None if there is no single one.

    The exact spelling wins. Then comes the same value, such as 1.0 for 1, and then a spelling that
    differs only in letter case or spacing, or 1 and 0 for True and False. A bin is also known by
    the words that it is printed in.
    """
    level = to_level(written)
    for key in (level_label, _value_key, _loose_key):
        wanted = key(level)
        if places := [at for at, candidate in enumerate(levels) if key(candidate) == wanted]:
            return places[0] if len(places) == 1 else None
    return find_level(level, [printed_level(x, bins) for x in levels]) if bins else None


def unknown_level(role: str, name: str, written: object, levels: Sequence[Level]) -> InputError:
    """Make the error for a level that `find_level` did not find, which was given as this role."""
    if not levels:
        return InputError(f"The {role} column {name!r} is empty. Choose another.")
    error = unknown(f"level of the {role} {name!r},", written, map(as_typed, levels))
    numbers = all(isinstance(level_key(level), Decimal) for level in levels if level is not None)
    if numbers and len(levels) > _MANY_LEVELS:
        return InputError(f"{error} If it is a measurement, cut it first with {option('bins')}.")
    return error


def as_typed(level: Level) -> Level:
    """The level as a user would give it."""
    return level_label(level) if level is None else level


def _value_key(level: Level) -> Key:
    return level_key(level_label(level))


def _loose_key(level: Level) -> Key:
    text = " ".join(level_label(level).casefold().replace("≥", ">=").replace("≤", "<=").split())
    return level_key({"true": "1", "false": "0"}.get(text, text))


def stored_key(source: Source, name: str, written: Level, *, exact: bool = False) -> Key:
    """Find the key of the stored level that `where` or `levels` means by a value.

    A labelled level is known by its code too. Unless `exact`, a value that no row has is looked for
    as `find_level` does, and a note says what it was taken for.
    """
    key, labels = level_key(written), source.value_labels.get(name, {})
    texts = list(labels.values())
    if key not in map(level_key, texts):
        for code, label in labels.items():
            if label and level_key(code) == key:
                return level_key(label if texts.count(label) == 1 else f"{label} ({code})")
    if exact or (isinstance(key, Decimal) and key not in (0, 1)) or _occurs(source, name, key):
        return key
    levels = stored_levels(source, name)
    place = find_level(written, levels) if len(levels) < _MOST_COMPARED else None
    if place is None or level_key(levels[place]) == key:
        return key
    source.remarks.note(f"{written!r} was taken for {levels[place]!r}, as {name!r} spells it.")
    return level_key(levels[place])


def _occurs(source: Source, name: str, key: Key) -> bool:
    """Whether the rows read so far, or else the first ones, have a level with this key."""
    if name not in source.seen_keys:
        whole = silent(source.unfiltered)
        first = {} if name in source.all_levels else whole.first_values([name])
        levels = label_column(whole, name, first[name]).levels if first else ()
        source.seen_keys[name] = set(map(level_key, levels))
    return key in source.seen_keys[name]


def silent(source: Source) -> Source:
    """The source, for reading that the user is not to be told about."""
    quiet = copy.copy(source)
    quiet.remarks = Remarks()
    return quiet


def stored_levels(source: Source, name: str) -> tuple[Level, ...]:
    """Find a column's levels before any row is left out. Of a great many, only some."""
    if name not in source.all_levels:
        whole = silent(source.unfiltered)
        values = whole.distinct(name, _MOST_COMPARED + 1)
        source.all_levels[name] = label_column(whole, name, values).levels
    return source.all_levels[name]


def warn_of_unmatched(source: Source, name: str, written: Iterable[Level], option: str) -> None:
    """Warn of those values that match no level, not even in the rows that were left out."""
    if not (written := list(written)):
        return
    recoding = source.recodings.get(name) if option == "levels" else None
    # One entry may serve a whole grid, whose columns need not each have all its values.
    alike = [x for x in source.names if recoding and source.recodings.get(x) == recoding]
    columns = alike if name in alike else [name]
    for value in written:
        if not any(
            stored_key(source, column, value) in map(level_key, stored_levels(source, column))
            for column in dict.fromkeys([name, *columns])
        ):
            nearest = _nearest(value, stored_levels(source, columns[0]))
            source.remarks.warn(
                f"{value!r} in {option} matches no value of {quoted(columns, 4)}.{nearest}",
                column=name,
            )


def _nearest(value: Level, levels: tuple[Level, ...]) -> str:
    """Word a hint at the level nearest to a value that matched none."""
    key, keys = level_key(value), {level: level_key(level) for level in levels}
    numbers = {x: number for x, number in keys.items() if isinstance(number, Decimal)}
    if isinstance(key, Decimal) and numbers:
        return f" The nearest is {min(numbers, key=lambda x: abs(numbers[x] - key))!r}."
    folded = {str(level).casefold(): level for level in levels}
    if close := closest(str(value).casefold(), folded, cutoff=0.5):
        return f" The nearest is {folded[close[0]]!r}."
    return f" It has {quoted(levels, 6) or 'none'}."
