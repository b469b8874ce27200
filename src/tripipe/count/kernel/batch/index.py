"""Where in memory the row of a vertex u is, if it is held here.

ranges[home_of(u)]          starts[u], stops[u]        entries + start
first <= u < stop     ──▶   | start | stop |     ──▶   | w | w | w | ...        N_u
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import NO_VALUES, Lists, span_of
from tripipe.count.kernel.records import NO_HUBS, Batch, IndexedRange, RowLookup
from tripipe.runtime.intrinsics import copy_u8s, copy_u32s, opaque, prefetch
from tripipe.runtime.jit import I64s, Kernel, OutBytes, OutI64s, inlined
from tripipe.runtime.pointers import I64, U8, U32, Pointer, pointer_to
from tripipe.runtime.ranges import ONE_RANGE, index_ranges, locate

# An array of IndexedRange.
Ranges = NDArray[np.void]
_SIEVE_BITS = 16
_ROWS_AHEAD = 8
_NO_SIEVE = pointer_to(np.empty(0, np.uint8))
_PAST_ALL = np.zeros(1, IndexedRange.dtype)
_PAST_ALL["first"] = 1 << 62


def ranges_of(parts: Sequence[tuple[int, Lists]]) -> Ranges:
    """A part is its first vertex and its lists."""
    return np.array([_range_of(*part) for part in parts], IndexedRange.dtype)


def _range_of(first: int, lists: Lists) -> tuple[Any, ...]:
    batch = lists.batch
    starts = batch.offsets - first
    entries = batch.entries - batch.first_offset
    values = batch.values - lists.values.itemsize * batch.first_offset
    pointers = [pointer.stored() for pointer in (starts, starts + 1, entries, values)]
    return first, first + batch.lists, *pointers, -first


def scattered_ranges(vertices: NDArray[np.int64], lists: Lists) -> Ranges:
    """List i is the row of `vertices[i]`, and these ascend. Each run of them is a range."""
    runs = np.flatnonzero(np.diff(vertices, prepend=-2) != 1)
    ranges = ranges_of([(0, lists)]).repeat(len(runs))
    ranges["first"] = vertices[runs]
    ranges["stop"] = vertices[runs] + np.diff(runs, append=len(vertices))
    ranges["starts"] = pointer_to(lists.offsets).stored_with(runs - vertices[runs])
    ranges["stops"] = pointer_to(lists.offsets).stored_with(runs - vertices[runs] + 1)
    return ranges


def number_rows(ranges: Ranges) -> int:
    """Fill in their `numbering`, and give the number of rows."""
    lengths = ranges["stop"] - ranges["first"]
    ranges["numbering"] = np.cumsum(lengths) - ranges["stop"]
    return int(lengths.sum())


class RowIndex:
    """Of ascending ranges. It keeps alive the `arrays` that they point into."""

    def __init__(
        self,
        ranges: Ranges,
        vertices: int,
        arrays: object,
        values: np.dtype[Any] | None = None,
        *,
        first_hub: int = NO_HUBS,
        first_column: int = NO_HUBS,
    ) -> None:
        self.vertices = vertices
        self.values = values
        # Threads may still be at work when a failure lets go of whoever loaded the rows.
        self._arrays = arrays
        bounds = [each[:2] for each in ranges[:3].tolist()]
        middle = bounds[0][1] if bounds else 0
        is_whole = bounds in ([(0, vertices)], [(0, middle), (middle, vertices)])
        if is_whole:
            table = self._ranges = ranges
            self.rows = vertices if len(ranges) == 1 else number_rows(ranges)
            by_vertex, sieve, shift = ONE_RANGE, _NO_SIEVE, 0
        else:
            table = _PAST_ALL.repeat(len(ranges) + 1)
            table[:-1] = ranges
            self._ranges = table[:-1]
            self.rows = number_rows(self._ranges)
            by_vertex = index_ranges(ranges["stop"], vertices)
            shift = max(0, vertices.bit_length() - _SIEVE_BITS)
            sieve = pointer_to(_sieve(self._ranges, shift, vertices))
        size = values.itemsize if values is not None else 0
        # Hubs' rows stop before the next one starts.
        is_one_range = bounds == [(0, vertices)] and first_hub == NO_HUBS
        self.lookup = RowLookup(
            pointer_to(table),
            by_vertex,
            is_whole,
            is_one_range,
            middle,
            sieve,
            shift,
            size,
            first_hub,
            first_column,
        )

    def within(self, first: int, stop: int) -> Ranges:
        """A copy of the ranges, cut down to these vertices."""
        ranges = self._ranges.copy()
        ranges["first"] = np.maximum(ranges["first"], first)
        ranges["stop"] = np.minimum(ranges["stop"], stop)
        return ranges[ranges["first"] < ranges["stop"]]

    def rows_from(self, first: int) -> int:
        """The number of held rows from this vertex on."""
        lengths = self._ranges["stop"] - np.maximum(self._ranges["first"], first)
        return int(np.maximum(lengths, 0).sum())

    def take(self, vertices: NDArray[np.int64], most_entries: int) -> Lists:
        """A copy of the first of these rows, at least one. Their tags are their edge numbers."""
        offsets = np.zeros(len(vertices) + 1, np.int64)
        edges = np.empty(len(vertices), np.int64)
        count = _measure_rows(vertices, self.lookup, most_entries, offsets, edges)
        entries = np.empty(offsets[count], np.uint32)
        values = np.empty(len(entries), self.values) if self.values is not None else NO_VALUES
        copy = Lists(offsets[: count + 1], entries, edges[:count], values)
        _copy_rows(vertices, self.lookup, copy.batch)
        return copy


def _sieve(ranges: Ranges, shift: int, vertices: int) -> NDArray[np.uint8]:
    sieve = np.zeros((vertices >> shift) + 2, np.uint8)
    _open_sieve(pointer_to(ranges), len(ranges), shift, sieve)
    return sieve


@Kernel
def _open_sieve(ranges: Pointer[IndexedRange], count: int, shift: int, sieve: OutBytes) -> None:
    for k in range(count):
        for cell in range(ranges[k].first >> shift, ((ranges[k].stop - 1) >> shift) + 1):
            sieve[cell] = 1


@inlined
def home_of(rows: RowLookup, u: int) -> int:
    """The number of the first range that stops after u. It holds u unless it starts higher."""
    if rows.is_one_range:
        return 0
    return int(u >= rows.first_range_stop) if rows.is_whole else locate(rows.by_vertex, u)


@inlined
def range_of(rows: RowLookup, u: int) -> IndexedRange:
    return rows.ranges[home_of(rows, u)]


@inlined
def row_in(home: IndexedRange, u: int) -> tuple[Pointer[U32], int]:
    """Where N_u starts, and its length, given the range that holds it."""
    start = home.starts[u]
    return home.entries + start, home.stops[u] - start


@inlined
def row_among_all(starts: Pointer[I64], entries: Pointer[U32], u: int) -> tuple[Pointer[U32], int]:
    """As `row_in`, for a loop that has taken these two from the one range of all rows."""
    return entries + starts[u], starts[u + 1] - starts[u]


@inlined
def find_row(rows: RowLookup, u: int) -> tuple[Pointer[U32], int]:
    """Where N_u starts, and its length. If it is not held here, that is 0, and it is nowhere."""
    home = range_of(rows, u)
    if u < home.first:
        return home.entries, 0
    return row_in(home, u)


@inlined
def first_edge(rows: RowLookup, u: int, row: Pointer[U32]) -> int:
    """The number of the first entry of a held N_u, which starts at `row`."""
    return row - range_of(rows, u).entries


@inlined
def find_values(rows: RowLookup, u: int, row: Pointer[U32]) -> Pointer[U8]:
    home = range_of(rows, u)
    return home.values + rows.value_bytes * (row - home.entries)


@inlined
def sift(rows: RowLookup, entries: Pointer[U32], start: int, stop: int, out: Pointer[U32]) -> int:
    """Write the positions whose entry's row may be held, and give their number."""
    count = 0
    position = start
    while position < stop:
        out[count] = position
        count += 1 if rows.is_whole else rows.sieve[entries[position] >> rows.sieve_shift]
        position = opaque(position + 1)
    return count


@inlined
def prefetch_short(start: Pointer[U32], length: int) -> None:
    """All of a list of up to three cache lines, with no branch."""
    prefetch(start)
    prefetch(start + (length >> 1))
    prefetch(start + (length - 1))


@Kernel
def _measure_rows(
    vertices: I64s, rows: RowLookup, most_entries: int, offsets: OutI64s, edges: OutI64s
) -> int:
    for i in range(len(vertices)):
        coming = vertices[min(i + 2 * _ROWS_AHEAD, len(vertices) - 1)]
        prefetch(range_of(rows, coming).starts + coming)
        row, length = find_row(rows, vertices[i])
        offsets[i + 1] = offsets[i] + length
        edges[i] = first_edge(rows, vertices[i], row)
        if i and offsets[i + 1] > most_entries:
            return i
    return len(vertices)


@Kernel
def _copy_rows(vertices: I64s, rows: RowLookup, copy: Batch) -> None:
    size = rows.value_bytes
    for i in range(copy.lists):
        coming, length = find_row(rows, vertices[min(i + _ROWS_AHEAD, copy.lists - 1)])
        prefetch_short(coming, length)
        row, length = find_row(rows, vertices[i])
        start = span_of(copy, i)[0]
        copy_u32s(copy.entries + start, row, length)
        if size:
            copy_u8s(copy.values + size * start, find_values(rows, vertices[i], row), size * length)
