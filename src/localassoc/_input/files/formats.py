"""Telling a file's compression and format from its first bytes."""

import importlib
import lzma
import os
import re
import zlib
from typing import IO

from localassoc._errors import InputError

DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError)
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
# Content decides, not the name: many an .xls file is tab-separated text.
_SIGNATURES = {
    rb"PAR1[\x00-\x1f]|PAR1PAR1": "parquet",
    rb"ARROW1\0|\xff\xff\xff\xff": "arrow",
    rb"PK\x03\x04": "xlsx",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"\$FL[23]@": "sav",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "dta",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xpt",
    rb".{40}ASCII SPSS PORT FILE": "por",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "jsonl",
}
_UNREADABLE = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "an archive. Unpack it first",
    rb"%PDF-": "a PDF document. Copy its table into a spreadsheet",
    rb"X\n\0\0\0|RD[XA]\d\n": "an R data file. Export it from R with write.csv()",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "HTML or XML. Save it as CSV",
}
_SUFFIXES = {".jsonl": "jsonl", ".ndjson": "jsonl", ".por": "por"}


def open_bytes(location: str) -> IO[bytes]:
    """A file's bytes, decompressed if its first bytes say so."""
    with open(location, "rb") as stream:
        start = stream.read(16)
    for magic, module in _COMPRESSIONS.items():
        if re.match(magic, start):
            unpacked: IO[bytes] = importlib.import_module(module).open(location, "rb")
            return unpacked
    return open(location, "rb")


def detect_format(location: str, title: str) -> str:
    """The name of a file's format. Messages call the file `title`."""
    try:
        with open_bytes(location) as stream:
            start = stream.read(256)
    except DAMAGE as error:
        raise unreadable(title, error) from None
    for signature, what in _UNREADABLE.items():
        if re.match(signature, start):
            raise InputError(f"{title} is {what}.")
    for signature, format in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return format
    return _SUFFIXES.get(os.path.splitext(location)[1].lower(), "csv")


def unreadable(title: str, error: Exception) -> InputError:
    """The error for a file that is damaged or forbidden."""
    reason = getattr(error, "strerror", None) or error
    return InputError(
        f"Cannot read {title}: {reason}. Check that it is whole and that you may read it."
    )
