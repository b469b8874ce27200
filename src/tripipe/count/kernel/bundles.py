"""Count 32 lists at once, where they have many entries in common, as neighbours' lists do.

The members of a bundle are the entries of its lists. Each has a mask, with a bit for each list that
holds it. A member's row N_u is then read once for all the lists: for each w in it, the bits of
mask[u] & mask[w] are the lists v of the triangles v < u < w. So each is found once.

    list 0 | 3 | 5 | 9 |      member    3    5    7    9       N_5 | 7 | 8 | 9 |
    list 1     | 5 | 7 | 9 |  mask     01   11   10   11            10  00  11      3 triangles

Every entry whose row is held is paired, whatever the reach of its list.
"""

from typing import NamedTuple

from tripipe.count.kernel.directory import Held, find_row
from tripipe.runtime.intrinsics import count_bits, i64_at, opaque, prefetch, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, inlined, signed
from tripipe.runtime.ranges import start_of

LISTS = 32
COUNTER_BYTES = 2 * LISTS
# A bundle ends early once it has this many members.
MANY_MEMBERS = 1 << 12
# A row's record: its start, and then in words of 32 bits its length and its vertex.
ROW_BYTES = 16
_START, _LENGTH, _VERTEX = 0, 2, 3
ROWS_AHEAD = 8
Four = tuple[int, int, int, int]


class Table(NamedTuple):
    """One thread's memory. The masks are all 0 between bundles."""

    # 32 bits for each vertex, at vertex & last. A note is what a measure keeps of a member.
    masks: Address
    notes: Address
    last: int
    # For each member: its vertex in 32 bits, and room for a row's record.
    members: Address
    rows: Address
    # 32 bits for each bit of a mask: the list that has it.
    lists: Address
    # 32 bits for each entry of the longest list.
    hits: Address
    # 16 bits for each bit of each member's mask, if the measure asked for them.
    counters: Address


class Bundle(NamedTuple):
    # The list after its last.
    stop: int
    lists: int
    members: int
    # Of the members whose rows are held, and not empty.
    rows: int


@inlined
def open_bundle(offsets: I64s, origin: Address, first: int, held: Held, table: Table) -> Bundle:
    """Mark some lists from `first` on, until `close_bundle`."""
    members = 0
    lists = 0
    stop = first
    while stop < len(offsets) - 1 and lists < LISTS and members < MANY_MEMBERS:
        position = i64_at(start_of(offsets))[stop]
        end = i64_at(start_of(offsets))[stop + 1]
        stop += 1
        if end - position < 2:
            continue
        u32_at(table.lists)[lists] = stop - 1
        while position < end:
            members = _mark_four(table, origin + 4 * position, end - position, 1 << lists, members)
            position = opaque(position + 4)
        lists += 1
    return Bundle(stop, lists, members, _find_rows(members, held, table))


@inlined
def read_four(table: Table, start: Address, length: int) -> tuple[Four, Four]:
    """The next entries and their masks. Past the end, the last entry stands in.

    A load may have to wait until the places of all stores before it are known, so these come first.
    """
    entries = u32_at(start)
    a = signed(entries[0]) & table.last
    b = signed(entries[min(1, length - 1)]) & table.last
    c = signed(entries[min(2, length - 1)]) & table.last
    d = signed(entries[min(3, length - 1)]) & table.last
    masks = u32_at(table.masks)
    return (a, b, c, d), (signed(masks[a]), signed(masks[b]), signed(masks[c]), signed(masks[d]))


@inlined
def _mark_four(table: Table, start: Address, length: int, bit: int, members: int) -> int:
    entries, before = read_four(table, start, length)
    for lane in range(4):
        u32_at(table.masks)[entries[lane]] = before[lane] | bit
        u32_at(table.members)[members] = entries[lane]
        members += (before[lane] == 0) & (lane < length)
    return members


@inlined
def _find_rows(members: int, held: Held, table: Table) -> int:
    for k in range(members):
        u = signed(u32_at(table.members)[k])
        start, length = find_row(held, u)
        record = table.rows + ROW_BYTES * k
        i64_at(record)[_START] = start
        u32_at(record)[_LENGTH] = length
        u32_at(record)[_VERTEX] = u
    # In a loop of its own, so that many of the loads above are under way at once.
    rows = 0
    for k in range(members):
        record = table.rows + ROW_BYTES * k
        start = i64_at(record)[_START]
        length_and_vertex = i64_at(record)[1]
        is_empty = u32_at(record)[_LENGTH] == 0
        i64_at(table.rows + ROW_BYTES * rows)[_START] = start
        i64_at(table.rows + ROW_BYTES * rows)[1] = length_and_vertex
        rows += not is_empty
    return rows


@inlined
def close_bundle(bundle: Bundle, table: Table) -> None:
    k = 0
    while k < bundle.members:
        u32_at(table.masks)[u32_at(table.members)[k]] = 0
        k = opaque(k + 1)


@inlined
def read_row(table: Table, k: int) -> tuple[int, Address, int]:
    """Its vertex, its start and its length. Also fetch a later one."""
    record = table.rows + ROW_BYTES * k
    coming = record + ROW_BYTES * ROWS_AHEAD
    start = i64_at(coming)[_START]
    size = 4 * signed(u32_at(coming)[_LENGTH])
    prefetch(start)
    prefetch(start + (size >> 1))
    prefetch(start + size - 4)
    return signed(u32_at(record)[_VERTEX]), i64_at(record)[_START], signed(u32_at(record)[_LENGTH])


@inlined
def mask_of(table: Table, w: int) -> int:
    return signed(u32_at(table.masks)[signed(w) & table.last])


@Kernel
def count_bundles(offsets: I64s, origin: Address, held: Held, table: Table) -> int:
    triangles = 0
    first = 0
    while first < len(offsets) - 1:
        bundle = open_bundle(offsets, origin, first, held, table)
        for k in range(bundle.rows):
            u, row, length = read_row(table, k)
            own = mask_of(table, u)
            while length > 4:
                for mask in read_four(table, row, 4)[1]:
                    triangles += count_bits(own & mask)
                row = opaque(row + 16)
                length -= 4
            masks = read_four(table, row, length)[1]
            for lane in range(4):
                triangles += count_bits(own & masks[lane] & (lane - length) >> 63)
        close_bundle(bundle, table)
        first = bundle.stop
    return triangles
