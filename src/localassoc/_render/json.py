"""Nested data as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any


def strict(value: Any) -> Any:
    """Nested data as strict JSON holds it: lists, `"inf"` and `"-inf"`, and null for NaN."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if value != value else str(value)
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return value


def json_text(document: Mapping[str, Any]) -> str:
    """The document with one line for each key, and one for each record in a list of them."""

    def dump(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(dump, value)) + "\n ]"
        return json.dumps(value, allow_nan=False)

    return "{\n " + ",\n ".join(f"{dump(k)}: {dump(v)}" for k, v in document.items()) + "\n}\n"
