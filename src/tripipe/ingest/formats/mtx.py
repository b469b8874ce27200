"""Matrix Market. Every stored entry is an edge, whatever its value."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.compression import cut_short
from tripipe.ingest.formats.declared import all_vertices, require_sane_size, whole_numbers
from tripipe.ingest.options import WHITESPACE, ReadOptions
from tripipe.ingest.part import Block, Reading, shown
from tripipe.ingest.rows.dialect import Dialect
from tripipe.ingest.rows.reader import RowReader
from tripipe.ingest.rows.sample import data_lines
from tripipe.ingest.text import Text
from tripipe.runtime.jit import Bytes, Kernel

_ZERO, _SPACE, _LF, _CR, _PERCENT, _E = b"0 \n\r%e"


def fits(text: Text, options: ReadOptions) -> bool:
    if re.match(rb"\s*%+\s*MatrixMarket", text.head, re.IGNORECASE):
        return True
    first = [whole_numbers(line) or [] for _, line in data_lines(text, "%")[:1]]
    return ".mtx" in text.name.lower()[-9:] and any(len(s) == 3 and s[0] == s[1] for s in first)


def read(text: Text, reading: Reading) -> Iterator[Block]:
    if re.match(rb"[^\r\n]*\barray\b", text.head.lstrip(), re.IGNORECASE):
        raise InputError(f"{text.name} is a dense Matrix Market array. Save it in coordinate form.")
    line, (vertices, columns, entries) = _size_line(text, reading)
    where = f"{text.name}, line {line + 1}"
    if vertices != columns:
        raise InputError(
            f"{where}: the matrix is rectangular, {vertices} by {columns}, so its rows and columns "
            "are different sets: a bipartite graph, which has no triangles. Give a square matrix."
        )
    require_sane_size(where, vertices)
    text.skip(line + 1)
    reading.describe(text.name, "mtx")
    following = (row for number, row in data_lines(text, "%") if number > line)
    width = max(2, len(next(following, "").split()))
    dialect = Dialect(
        delimiter=WHITESPACE,
        comments="%",
        least_width=width,
        most_width=width,
        declared_vertices=vertices,
        lenient=True,
    )
    reader, zeros = RowReader(text, dialect, reading), 0

    def count_zeros(data: NDArray[np.uint8]) -> None:
        nonlocal zeros
        zeros += _zero_entries(data)

    yield from reader.blocks(count_zeros if width > 2 else None)
    if (found := reader.rows + reader.skipped) < entries:
        raise cut_short(text.name, f"it declares {entries:,} entries and has {found:,}")
    if found > entries:
        raise InputError(
            f"{where}: {entries:,} entries are declared, but {found:,} follow. Mend that line."
        )
    if zeros:
        reading.note(f"{text.name}: {zeros:,} stored entries are zero. They count as edges.")
    yield from all_vertices(where, vertices, found)


def _size_line(text: Text, reading: Reading) -> tuple[int, list[int]]:
    for number, line in data_lines(text, "%")[:1]:
        sizes = whole_numbers(line) or []
        above = whole_numbers(text.lines[number - 1].lstrip("%")) or [] if number else []
        if len(above) == 3 and above[0] == above[1] and (len(sizes) != 3 or sizes[0] != sizes[1]):
            reading.note(f"{text.name}, line {number}: this comment is taken for the size line.")
            return number - 1, above
        if len(sizes) == 3:
            return number, sizes
        raise InputError(
            f"{text.name}, line {number + 1}: {shown(line)} is not the size line of a Matrix "
            "Market "
            "file: rows, columns, entries. Add that line, or read the file with --format edges."
        )
    raise cut_short(text.name, "it has no size line")


@Kernel
def _zero_entries(data: Bytes) -> int:
    """The lines that have values, all of them zero."""
    zeros = field = 0
    in_field = in_exponent = is_other = False
    for byte in data:
        if byte in (_LF, _CR):
            zeros += field > 2 and not is_other
            field, is_other = 0, False
        if byte <= _SPACE:
            in_field = in_exponent = False
        else:
            field, in_field = field + (not in_field), True
            in_exponent |= byte | 32 == _E
            is_other |= byte == _PERCENT or (field > 2 and byte > _ZERO and not in_exponent)
    return zeros
