"""Which cells of a sheet are merged. The reader of values does not say."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree

_RANGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Merge(NamedTuple):
    """The left column of merged cells, and their first and last rows. All count from 0."""

    column: int
    first: int
    last: int


def merged_rows(workbook: bytes, sheet: str) -> list[Merge]:
    """The merged cells that span several rows, in xlsx and ods files."""
    if not workbook.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            content = archive.read("content.xml")
            found = list(_in_ods(content, sheet)) if b"number-rows-spanned" in content else []
        elif (path := _sheet_path(archive, sheet)) in names:
            with archive.open(path) as stream:
                found = list(set(_in_xlsx(stream)))
        else:
            found = []
    return [merge for merge in found if merge.last > merge.first]


def _sheet_path(archive: zipfile.ZipFile, sheet: str) -> str:
    if "xl/workbook.xml" not in archive.namelist():
        return ""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next((e.attrib for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet), {})
    key = next((value for name, value in entry.items() if name.endswith("}id")), None)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next((link.get("Target", "") for link in links if link.get("Id") == key), "")
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _in_xlsx(stream: IO[bytes]) -> Iterator[Merge]:
    """Searching the bytes is many times as fast as parsing every cell. A range may come twice."""
    rest = b""
    while piece := stream.read(1 << 22):
        for letters, first, last in _RANGE.findall(rest + piece):
            column = sum((letter - 64) * 26**at for at, letter in enumerate(letters[::-1]))
            yield Merge(column - 1, int(first) - 1, int(last) - 1)
        rest = piece[-100:]


def _in_ods(content: bytes, sheet: str) -> Iterator[Merge]:
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    for table in (one for one in tables if one.get(f"{_TABLE}name") == sheet):
        at = 0
        for row in table.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in row:
                if span := cell.get(f"{_TABLE}number-rows-spanned"):
                    yield Merge(column, at, at + int(span) - 1)
                column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            at += int(row.get(f"{_TABLE}number-rows-repeated", 1))
