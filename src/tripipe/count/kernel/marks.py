"""Intersect the lists of a group: mark one in a table, and look up the entries of the others.

Lists ascend, and hold no 0. Vertex w is marked by writing w at slot w & mask, so a lookup is exact
in a table of any size. Where two entries want one slot, the later wins, and the group is probed
again for the losers. Each w is thus marked in one round, and each triangle is found once.

    marked | 3 | 9 | 19 |      marks | 0 | 9 | 0 | 19 | 0 ...      (mask 7: 3 waits for round two)
    probe  | 9 | 11 | 19 |     hits  101 in binary
"""

from typing import NamedTuple

from tripipe.count.kernel import plan
from tripipe.count.kernel.plan import GROUP_BYTES, PROBE_BYTES, Space
from tripipe.runtime.intrinsics import i64_at, opaque, prefetch, u32_at
from tripipe.runtime.jit import Address, inlined, signed
from tripipe.runtime.vectors import PAGE, eight_in_table

# Measured on PA, geometric and social graphs on an AMD Zen 3. A short list seldom clashes in a
# table that fits the first cache.
SLOTS = 1 << 16
_FEW_SLOTS, _SHORT_LIST = 1 << 12, 28
PROBES_AHEAD = 8
_LONG_ROW_BYTES, _MOST_FETCHED_BYTES = 256, 768


class Round(NamedTuple):
    """A group whose list is marked."""

    group: Address
    first_probe: Address
    stop_probe: Address
    marks: Address
    # For each mark, its place in the marked list, if that was asked for.
    places: Address
    mask: int


@inlined
def probes_of(space: Space, number: int) -> tuple[Address, Address]:
    group = space.groups + GROUP_BYTES * number
    first = i64_at(group - GROUP_BYTES)[plan.PROBES] if number else 0
    stop = i64_at(group)[plan.PROBES]
    return space.probes + PROBE_BYTES * first, space.probes + PROBE_BYTES * stop


@inlined
def read_probe(probe: Address) -> tuple[Address, int]:
    """Its start and its length. Also fetch a later one, in three lines unless it is long."""
    coming = probe + PROBE_BYTES * PROBES_AHEAD
    start = i64_at(coming)[plan.START]
    size = 4 * signed(u32_at(coming)[plan.PROBE_LENGTH])
    prefetch(start)
    prefetch(start + (size >> 1))
    prefetch(start + size - 4)
    if size > _LONG_ROW_BYTES:
        done = 64
        while done < min(size, _MOST_FETCHED_BYTES):
            prefetch(start + done)
            done = opaque(done + 64)
    return i64_at(probe)[plan.START], signed(u32_at(probe)[plan.PROBE_LENGTH])


@inlined
def hits_at(marked: Round, start: Address) -> int:
    """A bit for each of 8 entries."""
    return eight_in_table(start, marked.marks, marked.mask)


@inlined
def last_hits(marked: Round, start: Address, count: int) -> tuple[Address, int]:
    """The start and the hits of 8 entries, of which only these 0 to 8 can hit.

    Reading on is harmless, but not into the next page.
    """
    back = 8 - count if start & (PAGE - 1) > PAGE - 32 else 0
    return start - 4 * back, hits_at(marked, start - 4 * back) & ((1 << count) - 1) << back


@inlined
def first_round(space: Space, number: int) -> tuple[Round, int]:
    """A group, and how many of its entries wait to be marked: all. Its use is:

    while waiting:
        clashes = mark(space, marked, waiting, ...)
        ... go through its probes ...
        waiting = unmark(space, marked, waiting if clashes else 0)
    """
    group = space.groups + GROUP_BYTES * number
    length = i64_at(group)[plan.LENGTH]
    mask = min(space.slots, _FEW_SLOTS if length <= _SHORT_LIST else SLOTS) - 1
    first_probe, stop_probe = probes_of(space, number)
    prefetch(i64_at(group + 2 * GROUP_BYTES)[plan.MARKED])
    prefetch(i64_at(group + 2 * GROUP_BYTES)[plan.MARKED] + 64)
    return Round(group, first_probe, stop_probe, space.marks, space.places, mask), length


@inlined
def mark(space: Space, marked: Round, waiting: int, with_places: bool) -> bool:
    """Give whether two entries wanted one slot."""
    entries = u32_at(i64_at(marked.group)[plan.MARKED])
    is_first = waiting == i64_at(marked.group)[plan.LENGTH]
    marks = u32_at(marked.marks)
    clashes = 0
    k = 0
    while k < waiting:
        place = k if is_first else signed(u32_at(space.spare)[k])
        w = signed(entries[place])
        clashes |= marks[w & marked.mask]
        marks[w & marked.mask] = w
        if with_places:
            u32_at(marked.places)[w & marked.mask] = place
        k = opaque(k + 1)
    return clashes != 0


@inlined
def unmark(space: Space, marked: Round, in_doubt: int) -> int:
    """Clear the table. Of the entries `in_doubt`, keep the losers, and give their number."""
    entries = u32_at(i64_at(marked.group)[plan.MARKED])
    length = i64_at(marked.group)[plan.LENGTH]
    marks = u32_at(marked.marks)
    losers = u32_at(space.spare)
    lost = 0
    for k in range(in_doubt):
        place = k if in_doubt == length else signed(losers[k])
        losers[lost] = place
        lost += marks[entries[place] & marked.mask] != entries[place]
    place = 0
    while place < length:
        marks[entries[place] & marked.mask] = 0
        place = opaque(place + 1)
    return lost
