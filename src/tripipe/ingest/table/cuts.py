"""Where a file of rows can be cut, so that each piece reads as it would within the whole."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from tripipe.ingest.sources import stream as streams
from tripipe.ingest.sources import text as texts
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.tokens import tokenize

_LF = ord("\n")
_GLANCE_BYTES = 1 << 10


def line_start(file: BinaryIO, position: int) -> int:
    """The first after `position`, or the end of the file."""
    file.seek(position)
    while piece := file.read(_GLANCE_BYTES):
        ends = [at for at in (piece.find(b"\n"), piece.find(b"\r")) if at >= 0]
        if ends:
            file.seek(position := position + min(ends))
            return position + 1 + (file.read(2) == b"\r\n")
        position += len(piece)
    return position


def row_start(file: BinaryIO, start: int, line: int, dialect: Dialect) -> tuple[int, int]:
    """A row's start, at `line` unless that is inside quotes, and the lines on the way there.

    `start` is where a row starts, and `line` where a line does.
    """
    position, lines, open_row = start, 0, b""
    for piece in _whole_lines(file, start, line):
        data = open_row + piece
        if b'"' in data:
            ended = texts.padded(data, b"" if data.endswith((b"\n", b"\r")) else b"\n")
            found = tokenize(ended, dialect, final=len(open_row) > texts.MAX_LINE_BYTES)
            stop, lines = min(found.stop, len(data)), lines + found.lines
        else:
            stop, lines = len(data), lines + _line_ends(data)
        position, open_row = position + stop, data[stop:]
        if position >= line:
            return position, lines
    # A quote that never closes: one reader takes the rest.
    return position + len(open_row), lines


def lines_per_byte(file: BinaryIO, position: int) -> float:
    """Near `position`. Never 0."""
    file.seek(position)
    piece = file.read(_GLANCE_BYTES)
    return (_line_ends(piece) + 0.5) / (len(piece) + 1)


def _whole_lines(file: BinaryIO, position: int, mark: int) -> Iterator[bytes]:
    """One piece ends at `mark`, and those after it start small."""
    while True:
        wanted = min(streams.PIECE_BYTES, abs(mark - position) or 1)
        stop = line_start(file, position + wanted - 1)
        file.seek(position)
        if not (piece := file.read(stop - position)):
            return
        yield piece
        position += len(piece)


def _line_ends(data: bytes) -> int:
    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == _LF))
    return count + data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else count
