"""Files, as people save them."""

from localassoc._input.files.file import File
from localassoc._input.files.readers import open_file

__all__ = ["File", "open_file"]
