"""Bit rows for hubs.

In a skewed graph, most entries of the longest rows are among the highest few thousand vertices.
Those vertices become the columns of a bit matrix, and the part of a hub's N_u that lies in them
becomes its row. Intersecting is then AND and popcount. A row has only bits above its u, so each
triangle v < u < w with w in the columns is counted here, once.

    vertices  0 ............ first ........ first_column ........ n
    N_u of a hub                  | stays a list | lines of 512 bits |
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel import plan
from tripipe.count.kernel.directory import (
    FIRST,
    ORIGIN,
    PLACES,
    STOP,
    STRIDE,
    Directory,
    Held,
    find_row,
    range_of,
    sift,
)
from tripipe.count.kernel.lists import first_at_least
from tripipe.count.kernel.plan import GROUP_BYTES, PROBE_BYTES, Space, write_group, write_probe
from tripipe.count.kernel.twins import Batch, span_of
from tripipe.runtime.crew import Crew, spans
from tripipe.runtime.intrinsics import i64_at, prefetch, stack_space, u32_at
from tripipe.runtime.jit import Address, Kernel, inlined, signed
from tripipe.runtime.ranges import address_of
from tripipe.runtime.vectors import count_shared_bits

# Measured on R-MAT scales 18 to 22, PA, cnr-2000 and ego-Twitter, on an AMD EPYC.
# The best number of columns was near twice the root of the edges.
_LEAST_COLUMNS, _MOST_COLUMNS = 1 << 11, 1 << 15
_LEAST_AT_THE_TOP = 64
_BITS_FOR_AN_ENTRY = 256
_ROWS_AHEAD = 3
_LINE_BITS = 512
# In place of the first hub.
NO_HUBS = 1 << 32


class _Matrix(NamedTuple):
    # The place of u is its bit row.
    rows: Held
    first: int
    first_column: int
    lines: int


class Hubs:
    """The held rows from `first` on, split in two: bit rows, and `lists` for what is left."""

    def __init__(self, rows: Directory, first: int, first_column: int, crew: Crew) -> None:
        n = rows.vertices
        self.first = first
        self.first_column = first_column
        self.lines = lines = _lines(n - first_column)
        ranges = rows.within(first, n)
        lengths = ranges[:, STOP] - ranges[:, FIRST]
        shifts = np.cumsum(lengths) - ranges[:, STOP]
        self._bounds = np.empty((lengths.sum(), 2), np.int64)
        self._bits = np.empty(lengths.sum() * _row_bytes(lines) + 64, np.uint8)

        def placed(address: Address, stride: int) -> NDArray[np.int64]:
            ranges[:, PLACES] = address + stride * shifts
            ranges[:, STRIDE] = stride
            return ranges

        self.bytes = self._bounds.nbytes + self._bits.nbytes
        aligned = -address_of(self._bits) // 64 * -64
        self._bit_rows = Directory(placed(aligned, _row_bytes(lines)), n)
        self._matrix = _Matrix(self._bit_rows.held, first, first_column, lines)
        left = Directory(placed(address_of(self._bounds), 16), n)
        crew.each(
            lambda span: _split_rows(*span, rows.held, left.held, self._matrix),
            spans(first, n, max(1024, (n - first) // (8 * crew.threads))),
        )
        self.lists = Directory(
            np.vstack((rows.within(0, first), left.within(first, first_column))), n, arrays=rows
        )

    def count(self, batch: Batch, space: Space) -> int:
        return _and_rows(batch, self._matrix, space)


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
        mean = _mean_in_columns(first, stop, rows.held, n - columns)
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
def _mean_in_columns(first: int, stop: int, held: Held, first_column: int) -> int:
    """The entries in the columns, for a sample of the held rows in a range. -1 if there is none."""
    sampled = 0
    total = 0
    u = max(first, i64_at(range_of(held, first))[FIRST])
    while u < stop:
        row, length = find_row(held, u)
        total += length - first_at_least(row, 0, length, first_column)
        sampled += 1
        u = min(u + 1 + (stop - first) // 64, stop)
        u = max(u, i64_at(range_of(held, u))[FIRST])
    return total // sampled if sampled else -1


@inlined
def _place_of(held: Held, u: int) -> Address:
    """0 if u is not held."""
    fields = i64_at(range_of(held, u))
    return fields[PLACES] + fields[STRIDE] * u if u >= fields[FIRST] else 0


@inlined
def _write_row(bits: Address, matrix: _Matrix, start: Address, length: int) -> None:
    words = i64_at(bits)
    for word in range(8 * matrix.lines):
        words[word] = 0
    for position in range(length):
        column = u32_at(start)[position] - matrix.first_column
        words[column >> 6] |= 1 << (column & 63)


@Kernel
def _split_rows(first: int, stop: int, held: Held, left: Held, matrix: _Matrix) -> None:
    for u in range(first, stop):
        bits = _place_of(matrix.rows, u)
        if bits:
            row, length = find_row(held, u)
            split = first_at_least(row, 0, length, matrix.first_column)
            bounds = i64_at(_place_of(left, u))
            bounds[0] = (row - i64_at(range_of(held, u))[ORIGIN]) >> 2
            bounds[1] = bounds[0] + split
            _write_row(bits, matrix, row + 4 * split, length - split)


@inlined
def _plan_tails(batch: Batch, matrix: _Matrix, space: Space, i: int) -> tuple[int, int]:
    """As `plan_by_list`. A probe is a bit row, and the part of N_v after u and in the columns."""
    entries = u32_at(batch.entries)
    groups = 0
    probes = 0
    while i < batch.lists and probes < plan.PAIRS_AT_ONCE:
        start, stop = span_of(batch, i)
        reach = start + u32_at(batch.reach)[i]
        if start < reach and entries[stop - 1] >= matrix.first_column:
            tail = first_at_least(batch.entries, start, stop, matrix.first_column)
            start = first_at_least(batch.entries, start, reach, matrix.first)
            before = probes
            for k in range(sift(matrix.rows, batch.entries, start, reach, space.spare)):
                position = signed(u32_at(space.spare)[k])
                bits = _place_of(matrix.rows, entries[position])
                after = max(tail, position + 1)
                write_probe(space, probes, bits, stop - after, after)
                probes += bits != 0 and after < stop
            copies = u32_at(batch.copies)[i]
            write_group(space, groups, batch.entries + 4 * tail, stop - tail, probes, copies)
            groups += probes > before
        i += 1
    return groups, i


@inlined
def _tail_of(batch: Batch, matrix: _Matrix, probe: Address) -> tuple[Address, int, int]:
    """Its start, its length, and the first line that it reaches."""
    tail = batch.entries + 4 * signed(u32_at(probe)[plan.PAIR])
    first_line = (u32_at(tail)[0] - matrix.first_column) >> 9
    return tail, signed(u32_at(probe)[plan.PROBE_LENGTH]), first_line


@inlined
def _fetch_row(batch: Batch, matrix: _Matrix, probe: Address) -> None:
    bits = i64_at(probe)[plan.START]
    tail, length, first_line = _tail_of(batch, matrix, probe)
    if length < matrix.lines - first_line:
        for position in range(length):
            prefetch(bits + ((u32_at(tail)[position] - matrix.first_column) >> 3))
    else:
        for line in range(first_line, matrix.lines):
            prefetch(bits + 64 * line)


@inlined
def _test_bits(bits: Address, matrix: _Matrix, tail: Address, length: int) -> int:
    shared = 0
    for position in range(length):
        column = u32_at(tail)[position] - matrix.first_column
        shared += (i64_at(bits)[column >> 6] >> (column & 63)) & 1
    return shared


@Kernel
def _and_rows(batch: Batch, matrix: _Matrix, space: Space) -> int:
    own_bits = stack_space()
    triangles = 0
    next_list = 0
    while next_list < batch.lists:
        groups, next_list = _plan_tails(batch, matrix, space, next_list)
        probes = i64_at(space.groups + GROUP_BYTES * (groups - 1))[plan.PROBES] if groups else 0
        k = 0
        for number in range(groups):
            group = i64_at(space.groups + GROUP_BYTES * number)
            is_written = False
            shared = 0
            while k < group[plan.PROBES]:
                coming = space.probes + PROBE_BYTES * min(k + _ROWS_AHEAD, probes - 1)
                _fetch_row(batch, matrix, coming)
                bits = i64_at(space.probes + PROBE_BYTES * k)[plan.START]
                tail, length, first_line = _tail_of(batch, matrix, space.probes + PROBE_BYTES * k)
                lines = matrix.lines - first_line
                if length < lines:
                    shared += _test_bits(bits, matrix, tail, length)
                else:
                    if not is_written:
                        _write_row(own_bits, matrix, group[plan.MARKED], group[plan.LENGTH])
                        is_written = True
                    skipped = 64 * first_line
                    shared += count_shared_bits(bits + skipped, own_bits + skipped, lines)
                k += 1
            triangles += shared * group[plan.COPIES]
    return triangles
