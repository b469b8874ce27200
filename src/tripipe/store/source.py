"""The store's record of where its graph came from."""

import json
from typing import Any

SOURCE_KEYS = ("rows", "self_loops", "duplicates", "skipped_rows", "inputs", "notes")
# In the source only if the option was used.
OPTION_KEYS = (
    "where",
    "filtered_rows",
    "missing_rows",
    "directed",
    "weight",
    "default_weight",
    "repeats",
)
# A type, a list of one shape, or the keys that an object must have.
_SHAPES: dict[str, Any] = {
    **dict.fromkeys(("rows", "self_loops", "duplicates", "skipped_rows", "filtered_rows"), int),
    **{key: [str] for key in ("notes", "python_notes", "flags", "where")},
    "missing_rows": int,
    "default_weight": float,
    "inputs": [{"name": str, "format": str}],
    "files": [{"path": str, "bytes": int, "modified_ns": int}],
    "files_changed_ns": [int],
}


def parse_source(text: bytes) -> dict[str, Any] | None:
    """None unless it is as formats.md says."""
    try:
        source = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(source, dict):
        return None
    shapes = {key: shape for key, shape in _SHAPES.items() if key in SOURCE_KEYS or key in source}
    return source if _has_shape(source, shapes) else None


def _has_shape(value: object, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_has_shape(item, shape[0]) for item in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_has_shape(value.get(k), shape[k]) for k in shape)
    return isinstance(value, shape)
