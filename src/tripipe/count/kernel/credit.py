"""Count the hits of each entry of a group's lists, with no branch for a hit.

Every hit is one triangle v < u < w. The counters are 32 bits each, and the thread's own. Those of a
probing list lie side by side, and take a block of hits at once. For the marked list, the hits are
first packed together.

    probe    | 9 | 11 | 19 |  ──▶  packed | 9 | 19 | ...  ──▶  places  ──▶  marked | 3 | 9 | 19 |
    counters |+1 |  0 | +1 |                                              counters | 0 |+1 | +1 |
"""

from typing import NamedTuple

from tripipe.count.kernel import plan
from tripipe.count.kernel.marks import (
    Round,
    first_round,
    hits_at,
    last_hits,
    mark,
    read_probe,
    unmark,
)
from tripipe.count.kernel.plan import PROBE_BYTES, Space
from tripipe.runtime.intrinsics import count_bits, opaque, u32_at
from tripipe.runtime.jit import Address, inlined, signed
from tripipe.runtime.vectors import add_to_eight, compress_eight

# A block of counters can reach this far past either end of a batch's.
MARGIN = 8
# Hits are counted when this many wait, while they are in the first cache.
PACKED_HITS = 1024


class Counters(NamedTuple):
    # For each position in the batch.
    in_batch: Address
    # From an entry of a probing list to its counter, and what a hit adds there.
    distance: int
    amount: int
    # For each entry of the marked list.
    in_marked: Address


@inlined
def _take_hits(
    block: Address, hits: int, counters: Counters, packed: Address, to_probes: bool, to_marked: bool
) -> Address:
    """Give where the packed hits end, or would."""
    if to_probes:
        add_to_eight(block + counters.distance, hits, counters.amount)
    if to_marked:
        compress_eight(packed, block, hits)
    return packed + 4 * count_bits(hits)


@inlined
def _count_packed(marked: Round, packed: Address, stop: Address, counters: Address) -> None:
    while packed < stop:
        u32_at(counters)[u32_at(marked.places)[u32_at(packed)[0] & marked.mask]] += 1
        packed = opaque(packed + 4)


@inlined
def credit_group(
    space: Space, number: int, counters: Counters, to_probes: bool, to_marked: bool
) -> int:
    """Credit each pair's u, and each w on the sides that are asked for, which must be constants.

    Give the triangles, without the group's copies.
    """
    triangles = 0
    marked, waiting = first_round(space, number)
    while waiting:
        clashes = mark(space, marked, waiting, to_marked)
        packed = space.hits
        probe = marked.first_probe
        while probe < marked.stop_probe:
            start, length = read_probe(probe)
            before = packed
            while length > 8:
                hits = hits_at(marked, start)
                packed = _take_hits(start, hits, counters, packed, to_probes, to_marked)
                start += 32
                length -= 8
            # An empty row has no counters, and its start can be anywhere.
            distance = counters.distance if length else counters.in_batch - start
            start, hits = last_hits(marked, start, length)
            last = Counters(0, distance, counters.amount, 0)
            packed = _take_hits(start, hits, last, packed, to_probes, to_marked)
            u32_at(counters.in_batch)[signed(u32_at(probe)[plan.PAIR])] += (packed - before) >> 2
            triangles += (packed - before) >> 2
            probe += PROBE_BYTES
            if to_marked and (probe == marked.stop_probe or packed > space.hits + 4 * PACKED_HITS):
                _count_packed(marked, space.hits, packed, counters.in_marked)
                packed = space.hits
        waiting = unmark(space, marked, waiting if clashes else 0)
    return triangles
