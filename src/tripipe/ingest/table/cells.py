"""Cells other than the two ends: one field of given rows, or all cells of every row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect, Field
from tripipe.ingest.table.fields import (
    QUOTED,
    SPILLED,
    copy_field,
    ends_line,
    line_end,
    next_field,
    next_line,
    past_blanks,
    past_byte_order_mark,
    past_delimiter,
    starts_remark,
)
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.texts import Texts

_SPACE, _QUOTE, _APOSTROPHE, _COMMA, _COLON, _HASH = b" \"',:#"
_OPEN, _CLOSE, _PARENTHESIS, _CLOSING_PARENTHESIS = b"{}()"


class CellRows(NamedTuple):
    cells: Texts
    # Row i has the cells from bounds[i] up to bounds[i + 1].
    bounds: NDArray[np.int64]
    # Of each row, from 1.
    lines: NDArray[np.int64]

    def line_of(self, cell: int) -> int:
        return int(self.lines[self.bounds.searchsorted(cell, "right") - 1])


class Split(NamedTuple):
    rows: CellRows
    # For each row, whether it ends in a dict or a comment, which is not among its cells.
    have_remarks: NDArray[np.uint8]
    lines: int
    # If not, it stopped after so many lines, at a quote that runs over several.
    is_sound: bool


def split_cells(
    data: NDArray[np.uint8], delimiter: str, comments: str = "", *, as_edges: bool = False
) -> Split:
    """`as_edges`, a row may run over several lines, and have a remark after its second cell."""
    is_comment = np.zeros(256, np.uint8)
    is_comment[list(comments.encode())] = 1
    cells = Texts(np.empty(len(data) + 2, np.int64), np.empty(len(data), np.uint8))
    bounds, lines = np.empty((2, len(data) // 2 + 2), np.int64)
    remarks = np.zeros(len(lines), np.uint8)
    rows, passed, is_sound = _split(
        data, ord(delimiter), is_comment, as_edges, *cells, bounds, lines, remarks
    )
    ends = cells.bounds[: bounds[rows] + 1]
    found = CellRows(Texts(ends, cells.data[: ends[-1]]), bounds[: rows + 1], lines[:rows])
    return Split(found, remarks[:rows], passed, is_sound)


def all_rows(text: Text, dialect: Dialect, reading: Reading) -> Iterator[CellRows]:
    """The rest of the text, split on all threads. No cell may run over several lines."""

    def split(data: NDArray[np.uint8] | None) -> Split | None:
        return None if data is None else split_cells(data, dialect.delimiter, dialect.comments)

    line = text.lines_read + 1
    for result in reading.pool.in_order(split, text.blocks()):
        if result is None:
            raise text.line_too_long(line)
        rows, _, passed, is_sound = result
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
    # With a word to spare, dates are read in place.
    return Texts(cells.bounds, cells.data[: cells.bounds[-1] + 8])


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
        at = past_byte_order_mark(data, starts[row])
        start = stop = written = 0
        if len(key):
            start, stop = _value_in_dict(data, at, key)
        else:
            for place in range(column + 1):
                start, stop, at, written, _ = next_field(data, at, delimiter, True)
                if place < column and ends_line(data[at]):
                    stop = start
                    break
                at = past_delimiter(at, delimiter)
            is_remark = written != QUOTED and data[start] == _HASH and delimiter == _SPACE
            stop = start if is_remark and column > 1 else stop
        ends[row + 1] = copy_field(data, start, stop, written, text, ends[row])


@Kernel
def _split(
    data: Bytes,
    delimiter: int,
    is_comment: Bytes,
    as_edges: bool,
    ends: OutI64s,
    text: OutBytes,
    bounds: OutI64s,
    lines: OutI64s,
    remarks: OutBytes,
) -> tuple[int, int, bool]:
    rows = line = cells = at = 0
    ends[0] = bounds[0] = 0
    while at < len(data):
        at = past_blanks(data, past_byte_order_mark(data, at), delimiter)
        if not (ends_line(data[at]) or is_comment[data[at]]):
            lines[rows] = line
            while True:
                at = past_blanks(data, at, delimiter)
                may_remark = cells > bounds[rows] + 1 if as_edges else is_comment[data[at]] > 0
                remarks[rows] = may_remark and starts_remark(data[at], delimiter)
                if remarks[rows] or (delimiter == _SPACE and ends_line(data[at])):
                    break
                start, stop, at, written, breaks = next_field(data, at, delimiter, True)
                if (breaks or written >= SPILLED) and not as_edges:
                    return rows, line, False
                ends[cells + 1] = copy_field(data, start, stop, written, text, ends[cells])
                cells += 1
                line += breaks
                if ends_line(data[at]):
                    break
                at = past_delimiter(at, delimiter)
            rows += 1
            bounds[rows] = cells
        at = next_line(data, line_end(data, at))
        line += 1
    return rows, line, True
