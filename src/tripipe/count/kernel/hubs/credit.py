"""Count the hits of each entry of N_v, as marks/credit.py does: of its hubs, and of its tail.

Where the tail's entries lie close together, the words of eight bit rows are first laid side by
side. Each entry then takes one load, and not eight.
"""

from tripipe.count.kernel.hubs.bit_rows import LINE_WORDS
from tripipe.count.kernel.hubs.visit import (
    HUBS_AT_ONCE,
    column_at,
    hits_at,
    hubs_from,
    start_of_dense_part,
)
from tripipe.count.kernel.records import HubsAtOnce, Tail
from tripipe.runtime.eights import (
    Eight,
    add_lanes,
    bits_at,
    eight_zeros,
    interleave_four,
    lane_of,
    load_eight,
    odd_lanes,
)
from tripipe.runtime.intrinsics import count_bits, opaque, stack_u32s
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U32, Pointer

# Laying out a line takes as long as it saves on so many entries, on an AMD Zen 3.
_LINE_COST = 7


@inlined
def _lay_side_by_side(words: Pointer[U32], tail: Tail, hubs: HubsAtOnce, first_column: int) -> None:
    a, b, c, d, e, f, g, h = hubs.rows
    word = first_column >> 5 & -8
    while word < LINE_WORDS * tail.bit_rows.lines:
        interleave_four(words + HUBS_AT_ONCE * word, a + word, b + word, c + word, d + word)
        interleave_four(words + HUBS_AT_ONCE * word + 4, e + word, f + word, g + word, h + word)
        word = opaque(word + 8)


@inlined
def _credit(of_entry: Pointer[U32], hubs: HubsAtOnce, hits: Eight, by_hub: Eight) -> Eight:
    of_entry[0] += count_bits(odd_lanes(hits) & (1 << hubs.lanes) - 1)
    return add_lanes(by_hub, hits)


@inlined
def credit_tail(tail: Tail, found: Pointer[U32]) -> int:
    """For each triangle, raise `found` at the positions of u and w. Give the triangles."""
    words = stack_u32s()
    dense = start_of_dense_part(tail, _LINE_COST)
    triangles = 0
    for first in range(0, tail.hubs, HUBS_AT_ONCE):
        hubs = hubs_from(tail, first)
        by_hub = eight_zeros()
        position = hubs.first_position
        while position < dense:
            by_hub = _credit(found + position, hubs, hits_at(tail, hubs, position), by_hub)
            position = opaque(position + 1)
        if position < tail.stop:
            _lay_side_by_side(words, tail, hubs, column_at(tail, position))
        while position < tail.stop:
            column = column_at(tail, position)
            hits = bits_at(load_eight(words + HUBS_AT_ONCE * (column >> 5)), column & 31)
            by_hub = _credit(found + position, hubs, hits, by_hub)
            position = opaque(position + 1)
        for lane in range(hubs.lanes):
            found[hubs.probes[lane].position] += lane_of(by_hub, lane)
            triangles += lane_of(by_hub, lane)
    return triangles
