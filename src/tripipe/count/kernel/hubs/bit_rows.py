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
LINE_WORDS = 8


def lines_for(columns: int) -> int:
    return -(-columns // LINE_BITS)


def shapes_for(hubs: int, columns: int) -> Shapes:
    # An odd number of lines spreads the ends of the rows over all cache sets.
    return {"words": (I64, hubs * LINE_WORDS * (lines_for(columns) | 1)), "stops": (I64, hubs)}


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
        hubs = RowIndex(ranges, n, arrays)
        lines = lines_for(n - first_column)
        row_words = shapes["words"][1] // count
        self.bit_rows = BitRows(
            hubs.lookup._replace(first_hub=first, first_column=first_column),
            arrays["words"],
            row_words,
            lines,
        )
        allotment.fill(
            lambda span: _split_rows(*span, rows.lookup, self.bit_rows),
            spans(first, n, max(256, (n - first) // (8 * allotment.writers))),
        )
        left = np.concatenate((rows.within(0, first), hubs.within(first, first_column)))
        self.lists = RowIndex(left, n, (rows, hubs))
        self.lists.lookup = self.lists.lookup._replace(first_hub=first, first_column=first_column)


@inlined
def bits_of_hub(bit_rows: BitRows, u: int) -> tuple[Pointer[I64], bool]:
    """Its bit row, and whether it is held at all."""
    home = range_of(bit_rows.hubs, u)
    return bit_rows.words + bit_rows.row_words * (home.numbering + u), u >= home.first


@inlined
def write_bits(words: Pointer[I64], bit_rows: BitRows, entries: Pointer[U32], length: int) -> None:
    for word in range(LINE_WORDS * bit_rows.lines):
        words[word] = 0
    for place in range(length):
        column = entries[place] - bit_rows.hubs.first_column
        words[column >> 6] |= 1 << (column & 63)


@Kernel
def _split_rows(first: int, stop: int, rows: RowLookup, bit_rows: BitRows) -> None:
    for u in range(first, stop):
        words, is_held = bits_of_hub(bit_rows, u)
        if is_held:
            row, length = find_row(rows, u)
            split = first_at_least(row, 0, length, bit_rows.hubs.first_column)
            range_of(bit_rows.hubs, u).stops[u] = first_edge(rows, u, row) + split
            write_bits(words, bit_rows, row + split, length - split)
