"""What every saved result has: its version, its kind, its source and its request."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from localassoc._errors import InputError
from localassoc._input.codebook import checked_codebook
from localassoc._input.files import File
from localassoc._options.data import Counting, Reading
from localassoc._options.option import checked_options
from localassoc._records.request import Call, Request
from localassoc._render.json import strict
from localassoc._storage.files import PathLike
from localassoc._storage.records import Document, converted, require
from localassoc._table import Origin
from localassoc._version import __version__

# Only a result with a design has version 2, since a reader of version 1 would take its weighted
# totals for cases.
FORMAT_VERSION = 2
# Far more than any result has, and far less than Python's stack.
_DEEPEST = 60


def header(kind: str, *, design: bool = False) -> Document:
    """The keys that open every kind of saved result."""
    version = FORMAT_VERSION if design else 1
    return {"format_version": version, "kind": kind, "localassoc_version": __version__}


def read_document(path: PathLike) -> Document:
    """The content of a `.json` file, once it is known to be a result of a version that we read."""
    name = repr(str(path))
    try:
        document = json.loads(Path(path).expanduser().read_bytes(), parse_constant=_not_strict)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    except RecursionError:
        document = None
    except ValueError as error:
        raise InputError(
            f"{name} is not whole JSON ({error}). Only a result saved as .json can be loaded."
        ) from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1 or _is_too_deep(document):
        raise InputError(f"{name} is not a saved result. To analyse data, use associate().")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, which is newer than this localassoc reads "
            f"({FORMAT_VERSION}). Upgrade localassoc to open it."
        )
    return dict(document)


def saved_origin(source: Any) -> Origin:
    """The origin in a result's "source", with its options checked as they were when given."""
    origin = Origin.from_saved(converted(source, dict[str, Any], "source"))
    converted(origin.file, str | None, "source.file")
    require(origin.library in ("polars", "pandas", "pyarrow"), "its library is unknown")
    checked_options(Reading, origin.read_options)
    checked_options(Counting, origin.preparing)
    checked_codebook(origin.preparing.get("codebook"), origin.codebook_entries)
    converted(origin.weights, str | None, "source.weights")
    converted(origin.files, tuple[str, ...], "source.files")
    # The data may have been moved along with the result, and older results have no digests.
    with suppress(InputError):
        return origin.with_files(File(origin.file).files if origin.file else ())
    return origin


def request_to_json(request: Request) -> list[Document]:
    """The calls, each with its source if that is not the result's own."""
    return [
        {"function": call.function, "arguments": strict(call.arguments)}
        | ({"source": strict(call.origin.to_saved())} if call.origin else {})
        for call in request
    ]


def saved_request(calls: Any) -> Request:
    """The inverse of `request_to_json`."""
    return tuple(
        Call(
            converted(call["function"], str, "request"),
            converted(call["arguments"], dict[str, Any], "request"),
            saved_origin(call["source"]) if "source" in call else None,
        )
        for call in calls
    )


def _not_strict(token: str) -> NoReturn:
    raise ValueError(f"it holds {token}")


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(_DEEPEST):
        inner = (one.values() if isinstance(one, dict) else one for one in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    return bool(level)
