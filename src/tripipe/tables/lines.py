"""Lines of text, from one cell of each column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import copy_u8s
from tripipe.runtime.jit import Kernel, OutBytes
from tripipe.runtime.pointers import I64, U8, Pointer, Record, pointer_to
from tripipe.runtime.texts import MOST_DIGITS, SPARE_BYTES, Texts, as_64_bits, write_decimal

_NO_TEXT = np.empty(0, np.uint8)
_TEXTS, _SIGNED, _UNSIGNED = range(3)


class _Cells(Record):
    kind: I64
    # The integers, or the bounds of the texts.
    numbers: Pointer[I64]
    text: Pointer[U8]


def join_rows(columns: Sequence[NDArray[Any] | Texts], separator: str) -> NDArray[np.uint8]:
    """A column is integers, or texts as they are to be written."""
    parts = list(map(_parts_of, columns))
    kind, numbers, _ = parts[0]
    rows = len(numbers) - (kind == _TEXTS)
    most = sum(numbers[-1] if kind == _TEXTS else MOST_DIGITS * rows for kind, numbers, _ in parts)
    lines = np.empty(most + len(parts) * rows + SPARE_BYTES, np.uint8)
    cells = [
        (kind, pointer_to(own).stored(), pointer_to(text).stored()) for kind, own, text in parts
    ]
    table = pointer_to(np.array(cells, _Cells.dtype))
    return lines[: _write_lines(table, len(parts), rows, ord(separator), lines)]


def _parts_of(column: NDArray[Any] | Texts) -> tuple[int, NDArray[np.int64], NDArray[np.uint8]]:
    if isinstance(column, Texts):
        return _TEXTS, np.ascontiguousarray(column.bounds, np.int64), column.data
    return _SIGNED if column.dtype.kind == "i" else _UNSIGNED, as_64_bits(column), _NO_TEXT


@Kernel
def _write_lines(
    columns: Pointer[_Cells], width: int, rows: int, separator: int, lines: OutBytes
) -> int:
    start = pointer_to(lines)
    done = 0
    for row in range(rows):
        for k in range(width):
            cells = columns[k]
            if cells.kind == _TEXTS:
                length = cells.numbers[row + 1] - cells.numbers[row]
                copy_u8s(start + done, cells.text + cells.numbers[row], length)
            else:
                length = write_decimal(start + done, cells.numbers[row], cells.kind == _SIGNED)
            start[done + length] = separator
            done += length + 1
        start[done - 1] = ord("\n")
    return done
