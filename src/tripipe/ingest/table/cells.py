"""Cells other than the two ends: one field of given rows, or all cells of every row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect, Field
from tripipe.ingest.table.tokens import bare_field, closing_quote, ends_line, line_end, past_blanks
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.texts import Texts

_LF, _CR, _SPACE, _QUOTE, _APOSTROPHE, _COMMA, _COLON, _HASH = b"\n\r \"',:#"
_OPEN, _CLOSE, _PARENTHESIS, _CLOSING_PARENTHESIS = b"{}()"


class CellRows(NamedTuple):
    cells: Texts
    # Row i has the cells from bounds[i] up to bounds[i + 1].
    bounds: NDArray[np.int64]
    # Of each row, from 1.
    lines: NDArray[np.int64]

    def line_of(self, cell: int) -> int:
        return int(self.lines[self.bounds.searchsorted(cell, "right") - 1])


def all_rows(text: Text, dialect: Dialect, reading: Reading) -> Iterator[CellRows]:
    """The rest of the text, split on all threads. No cell may run over several lines."""
    is_comment = np.zeros(256, np.uint8)
    is_comment[list(dialect.comments.encode())] = 1

    def split(data: NDArray[np.uint8] | None) -> tuple[CellRows, int, bool] | None:
        if data is None:
            return None
        cells = Texts(np.empty(len(data) + 2, np.int64), np.empty(len(data), np.uint8))
        bounds, lines = np.empty((2, len(data) // 2 + 2), np.int64)
        rows, passed, is_sound = _split(
            data, ord(dialect.delimiter), is_comment, *cells, bounds, lines
        )
        ends = cells.bounds[: bounds[rows] + 1]
        found = CellRows(Texts(ends, cells.data[: ends[-1]]), bounds[: rows + 1], lines[:rows])
        return found, passed, is_sound

    line = text.lines_read + 1
    for result in reading.pool.in_order(split, text.blocks()):
        if result is None:
            raise text.line_too_long(line)
        rows, passed, is_sound = result
        if not is_sound:
            raise InputError(
                f"{text.name}, line {line + passed}: a quote is not closed on its line. Mend it."
            )
        if len(rows.lines):
            yield rows._replace(lines=rows.lines + line)
        line += passed


def field_of_rows(
    data: NDArray[np.uint8], starts: NDArray[np.int64], delimiter: str, field: Field
) -> Texts:
    """It is empty in a row that has no such field."""
    cells = Texts(np.empty(len(starts) + 1, np.int64), np.empty(len(data), np.uint8))
    key = np.frombuffer(field.key.encode(), np.uint8)
    _pick(data, starts, ord(delimiter), field.column, key, *cells)
    return Texts(cells.bounds, cells.data[: cells.bounds[-1]])


@inlined
def _field(data: Bytes, at: int, delimiter: int) -> tuple[int, int, int, int]:
    """Where its text starts and stops, where it ends, and 1 if it is quoted, or 2 over lines."""
    at = past_blanks(data, at, delimiter)
    quoting = 0
    if data[at] == _QUOTE:
        close, spanned = closing_quote(data, at)
        quoting = 2 * (spanned > 0)
        if close < len(data):
            after = past_blanks(data, close + 1, delimiter)
            is_parted = after > close + 1 if delimiter == _SPACE else data[after] == delimiter
            if is_parted or ends_line(data[after]):
                return at + 1, close, after, max(quoting, 1)
    stop, end = bare_field(data, at, delimiter)
    return at, stop, end, quoting


@inlined
def _copy(data: Bytes, start: int, stop: int, quoting: int, text: OutBytes, filled: int) -> int:
    while start < stop:
        text[filled] = data[start]
        start += 1 + (quoting > 0 and data[start] == _QUOTE)
        filled += 1
    return filled


@inlined
def _past_mark(data: Bytes, at: int) -> int:
    """Files that were joined have a byte-order mark where each began."""
    return at + 3 * (data[at] == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF)


@inlined
def _is_quote(byte: int) -> bool:
    return byte in (_QUOTE, _APOSTROPHE)


@inlined
def _value_in_dict(data: Bytes, at: int, key: Bytes) -> tuple[int, int]:
    """Where the value of `key` starts and stops, in a row that ends like {'weight': 1.0}."""
    stop = line_end(data, at)
    depth = 0
    while at + len(key) + 2 < stop:
        depth += (data[at] == _OPEN) - (data[at] == _CLOSE)
        same = 0
        while depth == 1 and _is_quote(data[at]) and same < len(key):
            if data[at + 1 + same] != key[same]:
                break
            same += 1
        at += 1
        if same == len(key) and _is_quote(data[at + same]) and data[at + same + 1] == _COLON:
            start = end = past_blanks(data, at + same + 2, _SPACE)
            if _is_quote(data[start]):
                end += 1
                while end < stop and data[end] != data[start]:
                    end += 1
                return start + 1, end
            while end < stop and data[end] not in (_COMMA, _CLOSE, _CLOSING_PARENTHESIS):
                # As in np.float64(1.0).
                start = end + 1 if data[end] == _PARENTHESIS else start
                end += 1
            return start, end
    return 0, 0


@Kernel
def _pick(
    data: Bytes,
    starts: I64s,
    delimiter: int,
    column: int,
    key: Bytes,
    ends: OutI64s,
    text: OutBytes,
) -> None:
    ends[0] = 0
    for row in range(len(starts)):
        at = _past_mark(data, starts[row])
        start = stop = quoting = 0
        if len(key):
            start, stop = _value_in_dict(data, at, key)
        else:
            for place in range(column + 1):
                start, stop, at, quoting = _field(data, at, delimiter)
                if place < column and ends_line(data[at]):
                    stop = start
                    break
                at += delimiter != _SPACE
        ends[row + 1] = _copy(data, start, stop, quoting, text, ends[row])


@Kernel
def _split(
    data: Bytes,
    delimiter: int,
    is_comment: Bytes,
    ends: OutI64s,
    text: OutBytes,
    bounds: OutI64s,
    lines: OutI64s,
) -> tuple[int, int, bool]:
    """The numbers of rows and of lines, and False if it stopped at an open quote."""
    rows = line = cells = at = 0
    ends[0] = bounds[0] = 0
    while at < len(data):
        at = past_blanks(data, _past_mark(data, at), delimiter)
        if not (ends_line(data[at]) or is_comment[data[at]]):
            while True:
                start, stop, at, quoting = _field(data, at, delimiter)
                if quoting > 1:
                    return rows, line, False
                is_remark = start == stop or (data[start] == _HASH and is_comment[_HASH] > 0)
                if delimiter == _SPACE and is_remark and not quoting:
                    break
                ends[cells + 1] = _copy(data, start, stop, quoting, text, ends[cells])
                cells += 1
                if ends_line(data[at]):
                    break
                at += delimiter != _SPACE
            lines[rows] = line
            rows += 1
            bounds[rows] = cells
        at = line_end(data, at)
        at += 1 + (data[at] == _CR and at + 1 < len(data) and data[at + 1] == _LF)
        line += 1
    return rows, line, True
