"""Arrays and Python's values as cells, and cells as a text file would have them."""

import contextlib
import decimal as decimals
from collections.abc import Sequence
from typing import Any

import numpy as np

from tripipe.ingest.labels.integers import LARGEST_EXACT_FLOAT
from tripipe.ingest.rows import Cells
from tripipe.ingest.values.uuids import is_uuid, uuids_as_text
from tripipe.runtime.texts import Texts, decimal, from_strings


def from_array(array: Any) -> Cells:
    """Of a numpy or an Arrow array."""
    if isinstance(array, np.ndarray):
        return Cells(array) if array.dtype.kind in "biufM" else from_objects(array.tolist())
    import pyarrow as arrow

    array = decoded(array)
    if holds_strings(array):
        return Cells(strings_in(array), are_strings=True)
    if arrow.types.is_integer(array.type) and array.null_count:
        return Cells(array.fill_null(0).to_numpy(), array.is_null().to_numpy(zero_copy_only=False))
    return from_array(array.to_numpy(zero_copy_only=False))


def from_objects(values: Sequence[Any], *, are_typed: bool = True) -> Cells:
    """Without `are_typed`, a string is only how a file writes any value."""
    kinds = set(map(type, values))
    with contextlib.suppress(OverflowError):
        if kinds <= {float, np.float64, type(None)}:
            return Cells(np.array(values, float))
        if kinds in ({int}, {bool}):
            return Cells(np.array(values, np.int64 if int in kinds else bool))
    return Cells(from_strings(map(spelled, values)), are_strings=are_typed and str in kinds)


def as_texts(cells: Cells) -> Texts:
    """A null may have any text."""
    values = cells.values
    if isinstance(values, Texts):
        return values
    return decimal(values) if values.dtype.kind in "iu" else from_strings(spellings_in(values))


def spellings_in(array: Any) -> list[str]:
    """Of a numpy or an Arrow array."""
    if not isinstance(array, np.ndarray):
        return list(map(spelled, array.to_pylist()))
    if array.dtype.kind == "M":
        return ["" if text == "NaT" else text for text in array.astype(str).tolist()]
    return list(map(str if array.dtype.kind in "iu" else spelled, array.tolist()))


def spelled(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value)
    plain = as_label(value)
    if plain is None and isinstance(value, float | np.floating | decimals.Decimal):
        return "" if value != value else str(value)
    return "" if plain is None else str(plain)


def as_label(value: object) -> int | str | None:
    """None for a null, and for a number that is no exact integer."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, decimals.Decimal):
        return int(value) if value.is_finite() and value == int(value) else None
    if isinstance(value, float | np.floating):
        is_exact = abs(float(value)) <= LARGEST_EXACT_FLOAT
        return int(value) if is_exact and value == int(value) else None
    return None if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def decoded(array: Any) -> Any:
    """An Arrow array in one piece, with no dictionary, and with UUIDs as text."""
    import pyarrow as arrow

    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    array = array.dictionary_decode() if arrow.types.is_dictionary(array.type) else array
    return uuids_as_text(array) if is_uuid(array.type) else array


def holds_strings(array: Any) -> bool:
    return "string" in str(array.type).partition("<")[0]


def strings_in(array: Any) -> Texts:
    """Of an Arrow array. A null is empty."""
    import pyarrow as arrow

    array = array.cast(arrow.large_string())
    array = array.fill_null("") if array.null_count else array
    _, offsets, data = array.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    return Texts(bounds - bounds[0], np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]])
