"""Arrow's UUIDs as the text that a CSV file would hold."""

from typing import Any

import numpy as np

_LENGTH = 36
_DIGITS = [place for place in range(_LENGTH) if place not in (8, 13, 18, 23)]


def is_uuid(arrow_type: Any) -> bool:
    return getattr(arrow_type, "extension_name", None) == "arrow.uuid"


def uuids_as_text(array: Any) -> Any:
    """Of an Arrow array of UUIDs or of their 16 bytes, which may be chunked. Nulls stay."""
    import pyarrow as arrow

    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    array = getattr(array, "storage", array)
    data = memoryview(array.buffers()[1] or b"")[16 * array.offset :][: 16 * len(array)]
    texts = np.full((len(array), _LENGTH), ord("-"), np.uint8)
    texts[:, _DIGITS] = np.frombuffer(data.hex().encode(), np.uint8).reshape(-1, len(_DIGITS))
    valid = array.is_valid().buffers()[1] if array.null_count else None
    bounds = _LENGTH * np.arange(len(array) + 1, dtype=np.int64)
    buffers = [valid, arrow.py_buffer(bounds), arrow.py_buffer(texts.ravel())]
    return arrow.Array.from_buffers(arrow.large_string(), len(array), buffers)
