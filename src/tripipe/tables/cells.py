"""Columns as the cells of a CSV or TSV file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.texts import Texts, cut_out

Column = NDArray[Any] | Texts
_QUOTE, _GUARD, _SPACE, _PLUS, _MINUS, _POINT, _EQUALS, _AT, _ZERO = b"\"' +-.=@0"


def as_cells(column: Column, separator: str, guard: bool) -> tuple[Column, int]:
    """For `join_rows`, and how many of them got an apostrophe so as not to run as a formula."""
    if isinstance(column, Texts):
        count = len(column.bounds) - 1
        cells = Texts(
            np.zeros(count + 1, np.int64), np.empty(2 * len(column.data) + 3 * count, "u1")
        )
        return cells, _quote(column.bounds, column.data, ord(separator), guard, *cells)
    if column.dtype.kind != "f":
        return column, 0
    # The shortest digits that read back the same are slow to find, and values repeat.
    distinct, places = np.unique(column, return_inverse=True)
    digits = distinct.astype("S32")
    return cut_out(digits.view(np.uint8), 32 * places, np.strings.str_len(digits)[places]), 0


@inlined
def _is_formula(data: Bytes, start: int, stop: int) -> bool:
    if data[start] in (_PLUS, _MINUS):
        # A plain signed number is none.
        for at in range(start + 1, stop):
            if data[at] != _POINT and not _ZERO <= data[at] <= _ZERO + 9:
                return True
    return data[start] in (_EQUALS, _AT, 9, 13)


@Kernel
def _quote(
    bounds: I64s, data: Bytes, separator: int, guard: bool, ends: OutI64s, cells: OutBytes
) -> int:
    guarded = at = 0
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        needs_quotes = start == stop or data[start] == _SPACE or data[stop - 1] == _SPACE
        for place in range(start, stop):
            needs_quotes |= data[place] in (separator, _QUOTE, 10, 13)
        cells[at] = _QUOTE
        at += needs_quotes
        if guard and start < stop and _is_formula(data, start, stop):
            cells[at] = _GUARD
            at, guarded = at + 1, guarded + 1
        for place in range(start, stop):
            cells[at] = cells[at + 1] = data[place]
            at += 1 + (data[place] == _QUOTE)
        cells[at] = _QUOTE
        at += needs_quotes
        ends[i + 1] = at
    return guarded
