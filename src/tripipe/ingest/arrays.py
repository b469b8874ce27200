"""Columns of numbers, strings or objects to blocks of labels."""

import decimal as decimals
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest import integers
from tripipe.ingest.column_names import choose_ends
from tripipe.ingest.part import MAX_LABEL_BYTES, Block, Labels, Reading
from tripipe.runtime.crew import spans
from tripipe.runtime.texts import Texts, concatenated, decimal, from_strings, is_utf8

BATCH_ROWS = 1 << 16


class Column(NamedTuple):
    labels: Labels
    unusable: NDArray[np.bool_]


def from_numpy(values: NDArray[Any]) -> Column:
    kind = values.dtype.kind
    if kind in "iu":
        return Column(
            values.astype(np.uint64 if kind == "u" else np.int64), np.zeros(len(values), bool)
        )
    if kind == "f":
        # Beyond this, different integers may have become the same float.
        is_exact = np.abs(values) < 2.0 ** min(53, np.finfo(values.dtype).nmant + 1)
        usable = is_exact & (np.trunc(values) == values)
        return Column(np.where(usable, values, 0).astype(np.int64), ~usable)
    if kind not in "OUST":
        raise InputError(
            f"a column of {values.dtype} cannot hold labels. Choose others with --columns."
        )
    objects = [_plain(value) for value in values.tolist()]
    unusable = np.array([value is None for value in objects], bool)
    if all(not isinstance(value, str) for value in objects):
        least, most = _bounds(objects)
        for dtype, lowest in (("i8", -(2**63)), ("u8", 0)):
            if lowest <= least and most < lowest + 2**64:
                return Column(np.array([value or 0 for value in objects], dtype), unusable)
    return Column(from_strings(map(str, objects)), unusable)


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


def from_arrow(array: Any) -> Column:
    import pyarrow as arrow

    if isinstance(array, arrow.ChunkedArray):
        array = array.combine_chunks()
    if arrow.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    nulls = array.is_null().to_numpy(zero_copy_only=False)
    if arrow.types.is_integer(array.type):
        return Column(from_numpy(array.fill_null(0).to_numpy()).labels, nulls)
    if "string" not in str(array.type).partition("<")[0]:
        if arrow.types.is_nested(array.type):
            raise InputError(
                f"a column of {array.type} cannot hold labels. Choose others with --columns."
            )
        return from_numpy(array.to_numpy(zero_copy_only=False))
    array = array.cast(arrow.large_string())
    _, offsets, data = array.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    text = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return Column(Texts(bounds - bounds[0], text), nulls)


def table_ends(
    names: Sequence[object], name: str, format: str, reading: Reading
) -> tuple[int, int]:
    texts = [str(column) for column in names]
    # A frame's columns may be named by numbers.
    asked = [str(column) if column in names else column for column in reading.options.columns or ()]
    ends = choose_ends(texts, asked, name)
    reading.describe(
        name, format, columns=[texts[end] or end + 1 for end in ends], width=len(texts)
    )
    return ends


class ColumnReader:
    def __init__(self, name: str, reading: Reading) -> None:
        self._name, self._reading, self._rows = name, reading, 0

    def block(self, *columns: Column) -> Block:
        """The next rows."""
        first, second = map(self._as_asked, columns)
        unusable, rows = first.unusable | second.unusable, len(first.unusable)
        if unusable.any():
            self._reading.bad_rows(
                int(unusable.sum()),
                f"{self._name}, row {self._rows + unusable.argmax() + 1}",
                "a label is missing, empty, too long, or a number that is no exact integer",
            )
        self._rows += rows
        kept = np.flatnonzero(~unusable)
        u, v = first.labels, second.labels
        if isinstance(u, np.ndarray) and isinstance(v, np.ndarray):
            dtype = np.uint64 if max(u.max(initial=0), v.max(initial=0)) >= 2**63 else np.int64
            if dtype is np.int64 or min(u.min(initial=0), v.min(initial=0)) >= 0:
                pairs = np.column_stack((u.astype(dtype, copy=False), v.astype(dtype, copy=False)))
                return Block((pairs if len(kept) == rows else pairs[kept]).ravel())
        both = concatenated([side if isinstance(side, Texts) else decimal(side) for side in (u, v)])
        labels = both.take(np.column_stack((kept, kept + rows)).ravel())
        if not is_utf8(labels):
            raise InputError(
                f"{self._name}: a label is not UTF-8 text, or holds a NUL. Decode the labels first."
            )
        return Block(labels)

    def _as_asked(self, column: Column) -> Column:
        labels, unusable = column
        if not isinstance(labels, Texts):
            return column
        if self._reading.options.labels == "integer":
            values, kinds = integers.read_integers(labels, lenient=True)
            unusable = unusable | (kinds >= integers.HUGE)
            return Column(integers.as_labels(labels, values, kinds * ~unusable), unusable)
        lengths = np.diff(labels.bounds)
        return Column(labels, unusable | (lengths == 0) | (lengths > MAX_LABEL_BYTES))


def array_blocks(
    get: Callable[[], NDArray[Any]], name: str, format: str, reading: Reading
) -> Iterator[Block]:
    """Of an array with a row for each edge, which `get` gives anew for each batch."""
    shape, fields = get().shape, get().dtype.names
    is_table = len(shape) == 1 if fields else len(shape) == 2
    is_unclear = is_table and not fields and shape[1] != 2 and not reading.options.columns
    if not is_table or (is_unclear and (shape[1] < 2 or shape[0] <= shape[1] or format != "npy")):
        raise InputError(
            f"{name} has the shape {shape}, not (m, 2). Transpose an array of shape (2, m), make "
            "an "
            "adjacency matrix a scipy sparse one, or choose two columns with --columns."
        )
    ends = table_ends(fields or [""] * shape[1], name, format, reading)
    reader = ColumnReader(name, reading)
    for first, stop in spans(0, shape[0], BATCH_ROWS):
        rows = np.asarray(get()[first:stop])
        yield reader.block(
            *(from_numpy(rows[fields[end]] if fields else rows[:, end]) for end in ends)
        )
