"""Bit rows for hubs.

In a skewed graph, most entries of the longest rows are among the highest few thousand vertices.
Those vertices become the columns of a bit matrix, and the part of a hub's N_u that lies in them
becomes its row. Intersecting is then AND and popcount. A row has only bits above its u, so each
triangle v < u < w with w in the columns is counted here, once.

    vertices  0 ............ first ........ first_column ........ n
    N_u of a hub                  | stays a list | lines of 512 bits |
"""

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex, find_row, first_edge, number_rows, range_of
from tripipe.count.kernel.batch.lists import first_at_least
from tripipe.count.kernel.records import BitRows, RowLookup
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.memory import Shapes, allocate, bytes_of
from tripipe.runtime.pointers import I64, U32, Pointer
from tripipe.runtime.pool import spans

LINE_BITS = 512
LINE_WORDS = 16


def lines_for(columns: int) -> int:
    return -(-columns // LINE_BITS)


def words_for(columns: int) -> int:
    """Of a bit row. An odd number of lines spreads the ends of the rows over all cache sets."""
    return LINE_WORDS * (lines_for(columns) | 1)


def shapes_for(hubs: int, columns: int) -> Shapes:
    return {"words": (U32, hubs * words_for(columns)), "stops": (I64, hubs)}


class Hubs:
    """The held rows from `first` on, split in two: `bit_rows`, and `lists` for what is left."""

    def __init__(self, rows: RowIndex, first: int, first_column: int, memory: NodeMemory) -> None:
        n = rows.vertices
        ranges = rows.within(first, n)
        count = number_rows(ranges)
        shapes = shapes_for(count, n - first_column)
        self.bytes = bytes_of(shapes)
        allotment = memory.take(self.bytes)
        arrays = allocate(shapes, lambda _: allotment.bytes)
        ranges["stops"] = arrays["stops"].stored_with(ranges["numbering"])
        ranges = np.concatenate((rows.within(0, first), ranges))
        self.lists = RowIndex(ranges, n, (rows, arrays), first_hub=first, first_column=first_column)
        row_words = words_for(n - first_column)
        # Where the bit row of the first held row would lie, so that a row's number finds it.
        words = arrays["words"] - row_words * (rows.rows - count)
        self.bit_rows = BitRows(self.lists.lookup, words, row_words, lines_for(n - first_column))
        allotment.fill(
            lambda span: _split_rows(*span, rows.lookup, self.bit_rows),
            spans(first, n, max(256, (n - first) // (8 * allotment.writers))),
        )


@inlined
def bits_of_hub(bit_rows: BitRows, u: int) -> tuple[Pointer[U32], bool]:
    """Its bit row, and whether it is held at all."""
    if bit_rows.rows.is_whole:
        return bit_rows.words + bit_rows.row_words * u, True
    home = range_of(bit_rows.rows, u)
    return bit_rows.words + bit_rows.row_words * (home.numbering + u), u >= home.first


@inlined
def word_of(bits: Pointer[U32], column: int) -> Pointer[U32]:
    return bits + (column >> 5)


@inlined
def set_bit(bits: Pointer[U32], column: int) -> None:
    word_of(bits, column)[0] |= 1 << (column & 31)


@inlined
def write_bits(
    bits: Pointer[U32], bit_rows: BitRows, first_line: int, entries: Pointer[U32], length: int
) -> None:
    """The entries must lie in the lines from this one on. The others are left as they are."""
    for word in range(LINE_WORDS * first_line, LINE_WORDS * bit_rows.lines):
        bits[word] = 0
    for place in range(length):
        set_bit(bits, entries[place] - bit_rows.rows.first_column)


@Kernel
def _split_rows(first: int, stop: int, rows: RowLookup, bit_rows: BitRows) -> None:
    for u in range(first, stop):
        bits, is_held = bits_of_hub(bit_rows, u)
        if is_held:
            row, length = find_row(rows, u)
            split = first_at_least(row, 0, length, bit_rows.rows.first_column)
            range_of(bit_rows.rows, u).stops[u] = first_edge(rows, u, row) + split
            write_bits(bits, bit_rows, 0, row + split, length - split)
