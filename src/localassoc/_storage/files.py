"""Writing a file: never over the data, and never half of one."""

import os
import secrets
import shutil
from collections.abc import Collection
from pathlib import Path

from localassoc._errors import InputError
from localassoc._table import Origin

PathLike = str | os.PathLike[str]


def check_target(path: PathLike, endings: Collection[str]) -> str:
    """The path's ending, once it is known that a result could be written there."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in endings:
        raise InputError(
            f"Cannot tell what to write to {str(path)!r}. End its name in {', '.join(endings)}."
        )
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {str(target.parent)!r} to write to. Create it first.")
    return target.suffix.lower()


def protect_data(path: PathLike, origin: Origin) -> None:
    """Refuse to write a result over the data that it came from."""
    if origin.holds(path):
        raise InputError(f"{str(path)!r} is the data that was analysed. Choose another name.")


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failed write leaves the old one as it was."""
    target = Path(path).expanduser().resolve()
    scratch = target.with_name(f".localassoc-{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Any earlier file of that name is "
            "unchanged. Close it if it is open, or choose another place."
        ) from error
    finally:
        if os.path.exists(scratch):
            scratch.unlink()
