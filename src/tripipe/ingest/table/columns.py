"""Columns of numbers, strings or objects, as labels or as values."""

import decimal as decimals
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.labels import integers
from tripipe.ingest.reading import Labels
from tripipe.runtime.texts import Texts, from_strings
from tripipe.wording import option


class Column(NamedTuple):
    labels: Labels
    # Rows that hold no label, and among them those that hold nothing at all.
    unusable: NDArray[np.bool_]
    nulls: NDArray[np.bool_]


def labels_in(raw: Any) -> Column:
    """Of a numpy or Arrow array, or of what is a column already."""
    if isinstance(raw, Column):
        return raw
    return from_numpy(raw) if isinstance(raw, np.ndarray) else from_arrow(raw)


def values_in(raw: Any) -> NDArray[Any] | Texts:
    """Numbers, truth values and times stay as they are. All else becomes text."""
    if isinstance(raw, Column):
        return raw.labels
    if not isinstance(raw, np.ndarray):
        if _holds_strings(raw):
            return from_arrow(raw).labels
        raw = raw.to_numpy(zero_copy_only=False)
    return raw if raw.dtype.kind in "biufM" else from_strings(map(spelled, raw.tolist()))


def cells_in(raw: Any) -> list[str]:
    """For a sample."""
    if not isinstance(raw, np.ndarray):
        return list(map(spelled, raw.to_pylist()))
    if raw.dtype.kind == "M":
        return ["" if text == "NaT" else text for text in raw.astype(str).tolist()]
    return list(map(str if raw.dtype.kind in "iu" else spelled, raw.tolist()))


def spelled(value: object) -> str:
    """As a text file would have it."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    plain = _plain(value)
    if plain is None and isinstance(value, float | np.floating | decimals.Decimal):
        return "" if value != value else str(value)
    return "" if plain is None else str(plain)


def from_numpy(values: NDArray[Any]) -> Column:
    kind = values.dtype.kind
    if kind in "iu":
        none = np.zeros(len(values), bool)
        return Column(values.astype(np.uint64 if kind == "u" else np.int64), none, none)
    if kind == "f":
        # Beyond this, different integers may have become the same float.
        is_exact = np.abs(values) < 2.0 ** min(53, np.finfo(values.dtype).nmant + 1)
        usable = is_exact & (np.trunc(values) == values)
        return Column(np.where(usable, values, 0).astype(np.int64), ~usable, np.isnan(values))
    if kind not in "OUST":
        raise InputError(
            f"a column of {values.dtype} cannot hold labels. Choose others with "
            + option("columns")
            + "."
        )
    objects = [_plain(value) for value in values.tolist()]
    unusable = np.array([value is None for value in objects], bool)
    nulls = unusable.copy()
    nulls[unusable] = [not spelled(value) for value in values[unusable].tolist()]
    if all(not isinstance(value, str) for value in objects):
        least, most = _bounds(objects)
        for dtype, lowest in (("i8", -(2**63)), ("u8", 0)):
            if lowest <= least and most < lowest + 2**64:
                return Column(np.array([value or 0 for value in objects], dtype), unusable, nulls)
    return Column(from_strings(map(str, objects)), unusable, nulls)


def from_arrow(array: Any) -> Column:
    import pyarrow as arrow

    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    if arrow.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    nulls = array.is_null().to_numpy(zero_copy_only=False)
    if arrow.types.is_integer(array.type):
        return Column(from_numpy(array.fill_null(0).to_numpy()).labels, nulls, nulls)
    if not _holds_strings(array):
        if arrow.types.is_nested(array.type):
            raise InputError(
                f"a column of {array.type} cannot hold labels. Choose others with "
                + option("columns")
                + "."
            )
        return from_numpy(array.to_numpy(zero_copy_only=False))
    array = array.cast(arrow.large_string())
    _, offsets, data = (array.fill_null("") if nulls.any() else array).buffers()
    start = 0 if nulls.any() else array.offset
    bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * start)
    text = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return Column(Texts(bounds - bounds[0], text), nulls, nulls)


def from_cells(cells: Texts, *, text_labels: bool, lenient: bool) -> Column:
    """Of the cells of a text."""
    nulls = np.diff(cells.bounds) == 0
    if text_labels:
        return Column(cells, nulls, nulls)
    values, kinds = integers.read_integers(cells, lenient=lenient)
    unusable = kinds >= (integers.HUGE if lenient else integers.ROUNDED)
    return Column(integers.as_labels(cells, values, kinds * ~unusable), unusable, nulls)


def _holds_strings(array: Any) -> bool:
    return "string" in str(array.type).partition("<")[0]


def _bounds(numbers: list[Any]) -> tuple[int, int]:
    return min(filter(None, numbers), default=0), max(filter(None, numbers), default=0)


def _plain(value: object) -> int | str | None:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, decimals.Decimal):
        return int(value) if value.is_finite() and value == int(value) else None
    if isinstance(value, float | np.floating):
        is_exact = abs(float(value)) <= integers.LARGEST_EXACT_FLOAT
        return int(value) if is_exact and value == int(value) else None
    return None if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)
