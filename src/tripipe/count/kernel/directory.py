"""Where in memory the row of a vertex u is, if it is held here.

    ranges[locate(u)]     at PLACES + STRIDE * u      at ORIGIN + 4 * start
    FIRST <= u < STOP ──▶ | start | stop |        ──▶ | w | w | w | ...        N_u

Entries keep the numbers that they have in the store.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.lists import NO_VALUES, Lists
from tripipe.runtime.intrinsics import copy_memory, i64_at, opaque, prefetch, u8_at, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutI64s, inlined
from tripipe.runtime.ranges import RangeIndex, address_of, locate

# VALUES is where the value of entry 0 would lie. NUMBERS + u numbers the held rows from 0.
FIRST, STOP, PLACES, STRIDE, ORIGIN, VALUES, NUMBERS = range(7)
_FIELDS = 7
_SIEVE_BITS = 16
_ROWS_AHEAD = 8


class Held(NamedTuple):
    """A directory, as kernels take it."""

    ranges: Address
    lookup: Address
    # Every row of the graph, in one range. Then there is no sieve.
    is_whole: bool
    # A byte for each 2^shift vertices: whether any of their rows is held.
    sieve: Address
    shift: int
    value_bytes: int


class Directory:
    """Ascending ranges of vertices, each with the fields from FIRST to VALUES."""

    def __init__(
        self,
        ranges: Sequence[Sequence[int]] | NDArray[np.int64],
        vertices: int,
        values: np.dtype[Any] | None = None,
        arrays: object = None,
    ) -> None:
        self.vertices = vertices
        self.values = values
        # Threads may still be at work when a failure lets go of whoever loaded the rows.
        self._arrays = arrays
        self.table = np.zeros((len(ranges) + 1, _FIELDS), np.int64)
        self.table[-1, FIRST] = 1 << 62
        given = self.table[:-1]
        if len(ranges):
            given[:, :NUMBERS] = ranges
        self.rows = vertices
        sieve = shift = 0
        is_whole = len(ranges) == 1 and int(ranges[0][STOP] - ranges[0][FIRST]) == vertices
        self._index = RangeIndex([vertices] if is_whole else given[:, STOP], vertices)
        if not is_whole:
            lengths = given[:, STOP] - given[:, FIRST]
            self.rows = int(lengths.sum())
            given[:, NUMBERS] = np.cumsum(lengths) - given[:, STOP]
            shift = max(0, vertices.bit_length() - _SIEVE_BITS)
            self._sieve = _sieve(given, shift, vertices)
            sieve = address_of(self._sieve)
        value_bytes = values.itemsize if values is not None else 0
        table = address_of(self.table)
        self.held = Held(table, self._index.address, is_whole, sieve, shift, value_bytes)

    def within(self, first: int, stop: int) -> NDArray[np.int64]:
        """A copy of the ranges, cut down to these vertices."""
        ranges = self.table[:-1, :NUMBERS].copy()
        ranges[:, :PLACES] = ranges[:, :PLACES].clip(first, stop)
        return ranges[ranges[:, FIRST] < ranges[:, STOP]]

    def take(self, vertices: NDArray[np.int64], most_entries: int) -> Lists:
        """A copy of the first of these rows, at least one. Their tags are their edge numbers."""
        offsets = np.zeros(len(vertices) + 1, np.int64)
        edges = np.empty(len(vertices), np.int64)
        count = _measure_rows(vertices, self.held, most_entries, offsets, edges)
        entries = np.empty(offsets[count], np.uint32)
        values = np.empty(len(entries), self.values) if self.values is not None else NO_VALUES
        _copy_rows(vertices[:count], self.held, offsets, address_of(entries), address_of(values))
        return Lists(offsets[: count + 1], entries, edges[:count], values)


def _sieve(ranges: NDArray[np.int64], shift: int, vertices: int) -> NDArray[np.bool_]:
    cells = (vertices >> shift) + 2
    opened = np.bincount(ranges[:, FIRST] >> shift, minlength=cells)
    closed = np.bincount(((ranges[:, STOP] - 1) >> shift) + 1, minlength=cells)
    return np.cumsum(opened - closed) > 0


@inlined
def range_of(held: Held, u: int) -> Address:
    """The first range that stops after u. It holds u unless its FIRST is higher."""
    if held.is_whole and u < i64_at(held.ranges)[STOP]:
        return held.ranges
    return held.ranges + 8 * _FIELDS * locate(held.lookup, u)


@inlined
def row_in(home: Address, u: int) -> tuple[Address, int]:
    """Where N_u starts, and its length, given the range that holds it."""
    fields = i64_at(home)
    place = i64_at(fields[PLACES] + fields[STRIDE] * u)
    return fields[ORIGIN] + 4 * place[0], place[1] - place[0]


@inlined
def find_row(held: Held, u: int) -> tuple[Address, int]:
    """Where N_u starts, and its length. An empty list, if it is not held here."""
    home = range_of(held, u)
    if u < i64_at(home)[FIRST]:
        return 0, 0
    return row_in(home, u)


@inlined
def first_edge(held: Held, u: int) -> int:
    """The store's number of the first entry of a held N_u."""
    fields = i64_at(range_of(held, u))
    return i64_at(fields[PLACES] + fields[STRIDE] * u)[0]


@inlined
def find_values(held: Held, u: int) -> Address:
    return i64_at(range_of(held, u))[VALUES] + held.value_bytes * first_edge(held, u)


@inlined
def sift(held: Held, entries: Address, start: int, stop: int, out: Address) -> int:
    """Write the positions whose entry's row may be held, and give their number."""
    positions = u32_at(out)
    count = 0
    position = start
    while position < stop:
        positions[count] = position
        count += 1 if held.is_whole else u8_at(held.sieve)[u32_at(entries)[position] >> held.shift]
        position = opaque(position + 1)
    return count


@Kernel
def _measure_rows(
    vertices: I64s, held: Held, most_entries: int, offsets: OutI64s, edges: OutI64s
) -> int:
    for i in range(len(vertices)):
        coming = vertices[min(i + 2 * _ROWS_AHEAD, len(vertices) - 1)]
        fields = i64_at(range_of(held, coming))
        prefetch(fields[PLACES] + fields[STRIDE] * coming)
        offsets[i + 1] = offsets[i] + find_row(held, vertices[i])[1]
        edges[i] = first_edge(held, vertices[i])
        if i and offsets[i + 1] > most_entries:
            return i
    return len(vertices)


@Kernel
def _copy_rows(
    vertices: I64s, held: Held, offsets: I64s, entries: Address, values: Address
) -> None:
    size = held.value_bytes
    for i in range(len(vertices)):
        coming, length = find_row(held, vertices[min(i + _ROWS_AHEAD, len(vertices) - 1)])
        prefetch(coming)
        prefetch(coming + 2 * length)
        prefetch(coming + 4 * length)
        start, length = find_row(held, vertices[i])
        copy_memory(entries + 4 * offsets[i], start, 4 * length)
        if size:
            copy_memory(values + size * offsets[i], find_values(held, vertices[i]), size * length)
