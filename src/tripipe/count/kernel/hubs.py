"""Bit rows for hubs.

In a skewed graph, most entries of the longest rows are among the highest few thousand vertices.
Those vertices become the columns of a bit matrix, and the part of a hub's N_u that lies in them
becomes its row. Intersecting is then AND and popcount.
"""

import math
from typing import Any

import numpy as np

from tripipe.count.kernel.directory import FIRST, PLACES, STOP, STRIDE, Directory, find_row
from tripipe.count.kernel.pairs import PAIR, first_at_least, pick_pairs
from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.intrinsics import (
    LANES,
    add_to_lanes,
    count_bits,
    count_shared_bits,
    i64_at,
    lanes_set,
    load_block,
    prefetch,
    stack_space,
    u32_at,
)
from tripipe.runtime.jit import I64s, I64Table, Kernel, inlined
from tripipe.runtime.ranges import address_of, locate

# Measured on R-MAT scales 18 to 22, PA, cnr-2000 and ego-Twitter, on an AMD EPYC.
# The best number of columns was near twice the root of the edges.
_LEAST_COLUMNS, _MOST_COLUMNS = 1 << 11, 1 << 15
_LEAST_AT_THE_TOP = 64
_BITS_FOR_AN_ENTRY = 256
_ROWS_AHEAD = 3
_LINE_BITS = 512


# A directory's index and table, and two numbers, as the kernels take them.
Matrix = tuple[int, I64Table, int, int]


class Hubs:
    """The held rows from `first` on, split in two: `bit_rows`, and `lists` for what is left."""

    def __init__(self, rows: Directory, first: int, first_column: int, crew: Crew) -> None:
        n = rows.vertices
        self.first, self.first_column = first, first_column
        self.lines = _lines(n - first_column)
        ranges = rows.within(first, n)
        lengths = ranges[:, STOP] - ranges[:, FIRST]
        shifts = np.cumsum(lengths) - lengths - ranges[:, FIRST]
        self._bounds = np.empty((lengths.sum(), 2), np.int64)
        self._bits = np.empty(lengths.sum() * _row_bytes(self.lines) + 64, np.uint8)

        def placed(address: int, stride: int) -> np.ndarray:
            ranges[:, PLACES], ranges[:, STRIDE] = address + stride * shifts, stride
            return ranges.copy()

        self.bit_rows = Directory(
            placed(-address_of(self._bits) // 64 * -64, _row_bytes(self.lines)), n
        )
        left = Directory(placed(address_of(self._bounds), 16), n)
        shape: Any = (self.bit_rows.table, left.table, self.first_column, self.lines)
        crew.each(
            lambda span: split_rows(*span, rows.index, rows.table, left.index, *shape),
            spans(first, n, max(1024, (n - first) // (8 * crew.threads))),
        )
        lists = (rows.within(0, first), left.within(first, self.first_column))
        self.lists = Directory(np.vstack(lists), n)
        self.matrix: Matrix = (self.bit_rows.index, self.bit_rows.table, first_column, self.lines)


def _lines(columns: int) -> int:
    return -(-columns // _LINE_BITS)


def _row_bytes(lines: int) -> int:
    # An odd number of lines spreads the ends of the rows over all cache sets.
    return 64 * (lines | 1)


def choose_hubs(rows: Directory, edges: int, memory: int) -> tuple[int, int] | None:
    """The first hub and the first column, if bit rows pay and fit in `memory`."""
    n = rows.vertices

    def pays(first: int, stop: int, columns: int, least: int, room: int) -> bool:
        ranges = rows.within(first, n)
        size = (ranges[:, STOP] - ranges[:, FIRST]).sum() * (16 + _row_bytes(_lines(columns)))
        mean = mean_in_columns(first, stop, rows.index, rows.table, n - columns)
        # Below the top, a stretch without held rows is passed over: more hubs may follow.
        return size <= room and (mean >= least or (mean < 0 and stop < n))

    columns = min(n, _MOST_COLUMNS, _LINE_BITS * _lines(2 * math.isqrt(edges)))
    while not pays(n - columns, n, columns, max(_LEAST_AT_THE_TOP, columns // 128), memory // 2):
        if (columns := columns // 2) < _LEAST_COLUMNS:
            return None
    first = n - columns
    while first:
        lower = max(0, first - (n - first) // 4 - 1)
        if not pays(lower, first, columns, columns // _BITS_FOR_AN_ENTRY, memory):
            break
        first = lower
    return first, n - columns


@Kernel
def mean_in_columns(first: int, stop: int, index: int, table: I64Table, first_column: int) -> int:
    """The entries in the columns, for a sample of the held rows in a range. -1 if there is none."""
    sampled = total = 0
    u = max(first, table[locate(index, first), FIRST])
    while u < stop:
        origin, start, end = find_row(u, index, table)
        sampled, total = sampled + 1, total + end - first_at_least(origin, start, end, first_column)
        u = min(u + 1 + (stop - first) // 64, stop)
        u = max(u, table[locate(index, u), FIRST])
    return total // sampled if sampled else -1


@Kernel
def split_rows(
    first: int,
    stop: int,
    index: int,
    table: I64Table,
    hub_index: int,
    bit_table: I64Table,
    left_table: I64Table,
    first_column: int,
    lines: int,
) -> None:
    for u in range(first, stop):
        row = locate(hub_index, u)
        if u >= bit_table[row, FIRST]:
            origin, start, end = find_row(u, index, table)
            split = first_at_least(origin, start, end, first_column)
            bounds = i64_at(left_table[row, PLACES] + left_table[row, STRIDE] * u)
            bounds[0], bounds[1] = start, split
            bits = bit_table[row, PLACES] + bit_table[row, STRIDE] * u
            _write_row(bits, lines, origin, split, end, first_column)


@inlined
def _write_row(
    bits: int, lines: int, origin: int, start: int, stop: int, first_column: int
) -> None:
    words = i64_at(bits)
    for word in range(8 * lines):
        words[word] = 0
    for position in range(start, stop):
        column = u32_at(origin)[position] - first_column
        words[column >> 6] |= 1 << (column & 63)


@inlined
def _find_tails(
    offsets: I64s, origin: int, v: int, batch: int, count: int, first_column: int
) -> int:
    """For each pair, note the run of N_v that lies after u and in the columns."""
    pairs, start, stop = i64_at(batch), 0, -1
    for pair in range(0, PAIR * count, PAIR):
        if pairs[pair] >= stop:
            while offsets[v + 1] <= pairs[pair]:
                v += 1
            stop = offsets[v + 1]
            start = first_at_least(origin, pairs[pair] + 1, stop, first_column)
        pairs[pair + 2], pairs[pair + 3] = max(start, pairs[pair] + 1), stop
    return v


@inlined
def _fetch_row(batch: int, pair: int, origin: int, first_column: int, lines: int) -> None:
    pairs, entries = i64_at(batch), u32_at(origin)
    row, start, stop = pairs[pair + 1], pairs[pair + 2], pairs[pair + 3]
    if start < stop:
        first_line = (entries[start] - first_column) >> 9
        if stop - start < lines - first_line:
            for position in range(start, stop):
                prefetch(row + ((entries[position] - first_column) >> 3))
        else:
            for line in range(first_line, lines):
                prefetch(row + 64 * line)


@inlined
def _test_bits(
    row: int, origin: int, start: int, stop: int, first_column: int, credits: int
) -> int:
    shared = 0
    if credits:
        for address in range(origin + 4 * start, origin + 4 * stop, 4 * LANES):
            count = min(LANES, (origin + 4 * stop - address) >> 2)
            found = lanes_set(load_block(address, count, first_column), row, first_column)
            found &= (1 << count) - 1
            add_to_lanes(address + credits, found)
            shared += count_bits(found)
    else:
        for position in range(start, stop):
            column = u32_at(origin)[position] - first_column
            shared += (i64_at(row)[column >> 6] >> (column & 63)) & 1
    return shared


@inlined
def _and_rows(
    offsets: I64s,
    origin: int,
    heads_only: bool,
    index: int,
    table: I64Table,
    first_column: int,
    lines: int,
    credits: int,
) -> int:
    own_row, batch = stack_space(), stack_space()
    entries, pairs = u32_at(origin), i64_at(batch)
    triangles = done = v = 0
    own_row_stop = -1
    while done >= 0:
        count, done = pick_pairs(offsets, origin, heads_only, index, table, done, batch)
        if count:
            v = _find_tails(offsets, origin, v, batch, count + _ROWS_AHEAD, first_column)
        for pair in range(0, PAIR * count, PAIR):
            _fetch_row(batch, pair + PAIR * _ROWS_AHEAD, origin, first_column, lines)
            row, start, stop = pairs[pair + 1], pairs[pair + 2], pairs[pair + 3]
            if start == stop:
                continue
            first_line = (entries[start] - first_column) >> 9
            if credits or stop - start < lines - first_line:
                shared = _test_bits(row, origin, start, stop, first_column, credits)
                if credits:
                    u32_at(origin + credits)[pairs[pair]] += shared
            else:
                if own_row_stop != stop:
                    own_row_stop = stop
                    _write_row(own_row, lines, origin, start, stop, first_column)
                skipped = 64 * first_line
                shared = count_shared_bits(row + skipped, own_row + skipped, lines - first_line)
            triangles += shared
    return triangles


@Kernel
def and_rows(
    offsets: I64s,
    origin: int,
    heads_only: bool,
    index: int,
    table: I64Table,
    column: int,
    lines: int,
) -> int:
    return _and_rows(offsets, origin, heads_only, index, table, column, lines, 0)


@Kernel
def test_and_credit(
    offsets: I64s, origin: int, credits: int, index: int, table: I64Table, column: int, lines: int
) -> int:
    return _and_rows(offsets, origin, False, index, table, column, lines, credits)
