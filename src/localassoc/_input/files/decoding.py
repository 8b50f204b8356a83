"""A text file as pieces of UTF-8 that end at line ends, whatever its encoding and compression."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from localassoc._errors import InputError
from localassoc._input.files.code_pages import guess_code_page
from localassoc._input.files.file import File
from localassoc._input.files.formats import DAMAGE, open_bytes
from localassoc._input.source import Remarks

# The first piece is small, since it is also read to find the file's layout.
FIRST_BYTES = 1 << 17
PIECE_BYTES = 1 << 23
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN_WORD = re.compile(r'[^\s,;|"]*[^\x00-\x7f][^\s,;|"]*')
_OPTION = 'read(..., encoding="cp1252") (--encoding)'


class UnreadableLine(Exception):
    """The line after the last piece cannot be decoded. Whoever counts rows says which it is."""


class Text:
    """One text file. A code page that had to be guessed is remembered for later readings."""

    def __init__(self, file: File, remarks: Remarks) -> None:
        self._file, self._remarks = file, remarks
        # The warning about a guessed code page, once it is given.
        self.doubt = ""
        self._encoding = file.options["encoding"] and codecs.lookup(
            file.options["encoding"]
        ).name.removesuffix("-sig")

    def pieces(self) -> Iterator[bytes]:
        """The text from its start, without a byte-order mark."""
        try:
            with open_bytes(self._file.location) as stream:
                start = stream.read(FIRST_BYTES)
                stream.seek(0)
                marked = next(
                    (name for mark, name in _MARKS.items() if start.startswith(mark)), None
                )
                self._encoding = marked or self._encoding or _unmarked_wide(start)
                if (self._encoding or "").startswith(("utf-16", "utf-32")):
                    yield from self._wide(stream, start, marked)
                    return
                if b"\0" in start:
                    row = start.count(b"\n", 0, start.index(0)) + 1
                    raise InputError(
                        f"Row {row} of {self._file.title} holds a zero byte, so the file is "
                        "damaged or is not text. If it is in another format, name it: "
                        "read(..., format=...) (--input-format)."
                    )
                stream.seek(len(codecs.BOM_UTF8) if marked else 0)
                if start.count(b"\r") > 2 * start.count(b"\n"):
                    pieces = _translated(stream, "latin-1", "latin-1")
                else:
                    pieces = _lines(stream)
                yield from self._as_utf8(pieces)
        except DAMAGE as error:
            raise UnreadableLine(
                f"the file is cut off or damaged here or soon after ({error}). Get a whole copy"
            ) from error

    def _wide(self, stream: IO[bytes], start: bytes, marked: str | None) -> Iterator[bytes]:
        encoding = self._encoding or ""
        if not marked and not encoding.endswith("e"):
            encoding += "-be" if start[:1] == b"\0" else "-le"
        try:
            yield from _translated(stream, encoding, "utf-8")
        except UnicodeError as error:
            raise InputError(
                f"{self._file.title} is cut off, or is not {encoding} ({error}). Get a whole copy, "
                f"or give its encoding: {_OPTION}."
            ) from None

    def _as_utf8(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        for piece in pieces:
            if not piece.isascii():
                self._encoding = self._encoding or self._guess(piece)
                try:
                    text = piece.decode(self._encoding)
                except UnicodeDecodeError as error:
                    start = piece.rfind(b"\n", 0, error.start) + 1
                    yield piece[:start].decode(self._encoding).encode()
                    line = piece[start : error.end + 20].splitlines()[0][-80:]
                    raise UnreadableLine(
                        f"{line.decode(self._encoding, 'backslashreplace')!r} is not "
                        f"{self._encoding}. The file is cut off, mixes encodings, or has another "
                        f"one. Save it again as UTF-8, or give its encoding: {_OPTION}"
                    ) from None
                if self._encoding != "utf-8":
                    piece = text.encode()
            yield piece

    def _guess(self, piece: bytes) -> str:
        if _is_utf8(piece):
            return "utf-8"
        lines = list(dict.fromkeys(line for line in piece.split(b"\n") if not line.isascii()))[
            :2000
        ]
        sample = b"\n".join(lines)
        encoding = guess_code_page(sample)
        # Other code pages make valid UTF-8 now and then by chance; Western text does not.
        dotted = not re.search(rb"[\x80-\xff]{5}", sample)
        if sum(map(_is_utf8, lines)) > (0 if dotted else len(lines) // 4):
            return "utf-8"
        if encoding is None:
            return "utf-8"
        words = _FOREIGN_WORD.findall(sample[:2000].decode(encoding, "replace"))
        self.doubt = (
            f"{self._file.title} is not UTF-8, so it was read as {encoding}, which gives "
            f"{', '.join(repr(word[:30]) for word in list(dict.fromkeys(words))[:3])}. To confirm "
            f'or correct that, give the encoding: read(..., encoding="{encoding}") (--encoding).'
        )
        self._remarks.warnings.append(self.doubt)
        return encoding


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    size = FIRST_BYTES
    while True:
        if isinstance(stream, io.BufferedReader):
            # Finding the line end first saves copying the piece to add its last few bytes.
            start = stream.tell()
            stream.seek(start + size)
            rest = len(stream.readline())
            stream.seek(start)
            piece = stream.read(size + rest)
        else:
            piece = stream.read(size) + stream.readline()
        if not piece:
            return
        yield piece
        size = PIECE_BYTES


def _translated(stream: IO[bytes], encoding: str, target: str) -> Iterator[bytes]:
    """Pieces with every line end made a line feed."""
    with io.TextIOWrapper(stream, encoding) as text:
        size = FIRST_BYTES
        while piece := text.read(size) + text.readline():
            yield piece.encode(target)
            size = PIECE_BYTES


def _unmarked_wide(start: bytes) -> str | None:
    """UTF-16 shows by the zero byte in each separator and line end."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if b"\0\0\0" not in start and max(even, odd) > max(len(start) // 50, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
