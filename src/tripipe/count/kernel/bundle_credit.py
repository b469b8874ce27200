"""Count the triangles of each vertex or edge of a bundle, for all its lists at once.

A hit is a w in N_u for which mask[u] & mask[w] is not 0. It stands for a triangle in each list
whose bit is set, and one vector addition raises those lists' counters. These have 16 bits.

    N_u     |  7 |  8 |  9 |  ──▶  hits | 7 | 9 |       counters of u | 1 | 2 | ...  by list
    shared    10   00   11
"""

from tripipe.count.kernel.bundles import (
    COUNTER_BYTES,
    LISTS,
    Bundle,
    Table,
    mask_of,
    read_four,
    read_row,
)
from tripipe.runtime.intrinsics import count_bits, opaque, u16_at, u32_at
from tripipe.runtime.jit import Address, I64s, inlined, signed
from tripipe.runtime.vectors import add_counters, add_widened, counters_of_bits, more_counters


@inlined
def _find_hits(
    table: Table, row: Address, length: int, own: int, to_row: int, credits: bool
) -> int:
    """Write the hits, and give their number.

    If it `credits`, which must be a constant, `to_row` leads from an entry to its counter.
    """
    count = 0
    while length > 4:
        count = _take_four(table, row, 4, own, to_row, credits, count)
        row = opaque(row + 16)
        length -= 4
    return _take_four(table, row, length, own, to_row, credits, count)


@inlined
def _take_four(
    table: Table, start: Address, length: int, own: int, to_row: int, credits: bool, count: int
) -> int:
    entries, masks = read_four(table, start, length)
    for lane in range(4 if credits else 0):
        shared = own & masks[lane] & (lane - length) >> 63
        u32_at(start + to_row)[min(lane, length - 1)] += count_bits(shared)
    for lane in range(4):
        u32_at(table.hits)[count] = entries[lane]
        count += (own & masks[lane] != 0) & (lane < length)
    return count


@inlined
def credit_members(bundle: Bundle, table: Table, of_lists: Address) -> int:
    """Add each member's triangles to its note, and write each list's, in 32 bits."""
    notes = u32_at(table.notes)
    triangles = 0
    for bit in range(LISTS):
        u32_at(of_lists)[bit] = 0
    for k in range(bundle.rows):
        u, row, length = read_row(table, k)
        own = mask_of(table, u)
        hits = _find_hits(table, row, length, own, 0, False)
        found = 0
        by_list = counters_of_bits(0)
        while hits:
            hits = opaque(hits - 1)
            w = signed(u32_at(table.hits)[hits])
            shared = own & mask_of(table, w)
            notes[w] += count_bits(shared)
            found += count_bits(shared)
            by_list = more_counters(by_list, counters_of_bits(shared))
        add_widened(of_lists, by_list)
        notes[u] += found
        triangles += found
    return triangles


@inlined
def _counters_of(table: Table, w: int) -> Address:
    return table.counters + COUNTER_BYTES * signed(u32_at(table.notes)[w & table.last])


@inlined
def credit_rows(bundle: Bundle, table: Table, to_row: int) -> None:
    """Credit the rows' edges, whose counters of 32 bits lie `to_row` from their entries.

    The credits of the lists' edges wait in the members' counters, for `credit_lists`.
    """
    for k in range(bundle.members):
        u32_at(table.notes)[u32_at(table.members)[k]] = k
    for k in range(bundle.rows):
        u, row, length = read_row(table, k)
        own = mask_of(table, u)
        hits = _find_hits(table, row, length, own, to_row, True)
        by_list = counters_of_bits(0)
        while hits:
            hits = opaque(hits - 1)
            w = signed(u32_at(table.hits)[hits])
            shared = counters_of_bits(own & mask_of(table, w))
            add_counters(_counters_of(table, w), shared)
            by_list = more_counters(by_list, shared)
        add_counters(_counters_of(table, u), by_list)


@inlined
def credit_lists(
    bundle: Bundle, table: Table, offsets: I64s, origin: Address, edges: I64s, counters: Address
) -> int:
    """`edges` says which of the counters is that of each list's first entry. Give the triangles."""
    twice = 0
    for bit in range(bundle.lists):
        i = signed(u32_at(table.lists)[bit])
        of_list = u32_at(counters + 4 * (edges[i] - offsets[i]))
        position = offsets[i]
        stop = offsets[i + 1]
        while position < stop:
            of_member = u16_at(_counters_of(table, signed(u32_at(origin)[position])))
            of_list[position] += of_member[bit]
            twice += signed(of_member[bit])
            of_member[bit] = 0
            position = opaque(position + 1)
    return twice >> 1
