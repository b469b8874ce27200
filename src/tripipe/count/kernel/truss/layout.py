"""The memory of a region while it is peeled. Its vertices and edges are numbered from 0.

A vertex has a list of all its neighbours, ascending, with the edge that leads to each. The edges
that have gone are dropped from it now and then. The queue holds each edge once, for good:

    queue   | gone . . . | this round . . . | waiting . . . |
                         ROUND_START        ROUND_STOP      QUEUED

An edge's cell holds its support until its round, and then a stamp that falls with its place in the
queue. So one comparison says whether an edge goes before another.
"""

from typing import NamedTuple

from tripipe.runtime.atomics import exchange_32, fetch_add_32
from tripipe.runtime.intrinsics import i64_at, u32_at
from tripipe.runtime.jit import Address, inlined, signed

# Supports lie below this, and stamps do not.
MOST_EDGES = 1 << 31
FIRST_STAMP = (1 << 32) - 1
CELLS_IN_A_BLOCK = 64

# A vertex's record, of 32-bit fields at these bytes.
RECORD_BYTES = 32
START = 0
LENGTH = 4
# Its edges that have not gone, and of those the ones that are not queued.
PRESENT = 8
STANDING = 12
# One more than the place in the queue of the first edge of its group, or 0.
GROUP = 16
# The last ROUND_STOP at which a thread undertook to tidy its list.
TIDIED = 20

# The board, of 64-bit fields at these bytes. Those that change within a phase have a cache line.
PHASE, CHUNKS, CHUNK_SIZE, ITEMS, LEVEL, ROUND_START, ROUND_STOP, IS_SHARED = range(0, 64, 8)
UNCLAIMED, UNFINISHED, QUEUED, LEADERS, PROBES, LEAST_SUPPORT = range(128, 896, 128)
BOARD_BYTES = 896


class Region(NamedTuple):
    """The arrays are of 32-bit numbers, but for `spent`."""

    vertices: int
    edges: int
    board: Address
    records: Address
    # The lists.
    neighbours: Address
    leads_along: Address
    # Two for each edge. When it has gone, the first is its truss number.
    ends: Address
    cells: Address
    # A byte for each block of cells: whether all hold stamps.
    spent: Address
    queue: Address
    # For each place in the queue, the next of its group, as in GROUP.
    links: Address
    # The vertices that have a group in this round.
    leaders: Address


@inlined
def item(array: Address, index: int) -> int:
    return signed(u32_at(array)[index])


@inlined
def record_of(region: Region, v: int) -> Address:
    return region.records + RECORD_BYTES * v


@inlined
def field(record: Address, name: int) -> int:
    return signed(u32_at(record + name)[0])


@inlined
def read(region: Region, name: int) -> int:
    return i64_at(region.board + name)[0]


@inlined
def write(region: Region, name: int, value: int) -> None:
    i64_at(region.board + name)[0] = value


@inlined
def take_one(counter: Address, is_shared: int) -> int:
    """Give what is left."""
    if is_shared:
        return fetch_add_32(counter, -1) - 1
    left = item(counter, 0) - 1
    u32_at(counter)[0] = left
    return left


@inlined
def replace(place: Address, number: int, is_shared: int) -> int:
    """Give what was there."""
    if is_shared:
        return exchange_32(place, number)
    old = item(place, 0)
    u32_at(place)[0] = number
    return old
