"""Intersect the lists of a group: mark one in a table, and look up the entries of the others.

Lists ascend, and hold no 0. Vertex w is marked by writing w at slot w & mask, so a lookup is exact
in a table of any size. Where two entries want one slot, the later wins, and the group is probed
again for the losers. Each w is thus marked in one round, and each triangle is found once.

    marked | 3 | 9 | 19 |      marks | 0 | 9 | 0 | 19 | 0 ...      (mask 7: 3 waits for round two)
    probe  | 9 | 11 | 19 |     hits  101 in binary
"""

from collections.abc import Callable
from typing import TypeVar

from tripipe.count.kernel.batch.lists import first_at_least
from tripipe.count.kernel.records import MarkedGroup, Plan
from tripipe.runtime.eights import any_order_eight, eight_among, eight_in_table, first_eight
from tripipe.runtime.intrinsics import PAGE, byte_in_page, opaque, prefetch
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U32, Pointer, is_within

_State = TypeVar("_State")
# Measured on PA, geometric and social graphs on an AMD Zen 3. Few entries seldom clash in a
# table that fits the first cache. Marks of one byte, and a long N_v in registers, gained nothing.
SLOTS = 1 << 16
_FEW_SLOTS, _LONGEST_FOR_FEW_SLOTS = 1 << 12, 28
# The entries that `eight_in_table` looks up at once.
BLOCK = 8
# With 8, PA graphs take a fifth longer on an AMD Zen 5.
PROBES_AHEAD = 16
_GROUPS_AHEAD = 2
# Hits are counted when this many wait, while they are in the first cache.
WAITING_HITS, WAITING_BLOCKS = 1024, 512


@inlined
def open_group(plan: Plan, number: int, by_row: bool) -> MarkedGroup:
    group = plan.groups[number]
    coming = plan.groups[number + _GROUPS_AHEAD].marked
    prefetch(coming)
    prefetch(coming + 16)
    length = group.length
    mask = min(plan.table.slots, _FEW_SLOTS if length <= _LONGEST_FOR_FEW_SLOTS else SLOTS) - 1
    return MarkedGroup(
        plan,
        by_row,
        True,
        group.marked,
        length,
        group.copies,
        group.first_probe,
        group.stop_probe,
        mask,
    )


@inlined
def open_short_pair(plan: Plan, number: int) -> MarkedGroup:
    group = plan.groups[number]
    probe = group.first_probe
    return MarkedGroup(plan, True, False, group.marked, group.length, 1, probe, probe + 1, 0)


@inlined
def hits_in_list(block: Pointer[U32], count: int, others: Pointer[U32], length: int) -> int:
    """A bit for each of up to BLOCK entries that is among the others. It takes no table."""
    entries = first_eight(block, count)
    hits = 0
    done = 0
    while length - done > BLOCK:
        hits |= eight_among(entries, first_eight(others + done, BLOCK))
        done = opaque(done + BLOCK)
    hits |= eight_among(entries, any_order_eight(others + done, length - done))
    return hits & (1 << count) - 1


@inlined
def place_of(group: MarkedGroup, w: int) -> int:
    """In the marked list, which holds w."""
    if group.is_in_table:
        return group.plan.table.places[w & group.mask]
    return first_at_least(group.marked, 0, group.length, w)


@inlined
def mark(group: MarkedGroup, waiting: int, with_places: bool) -> bool:
    """Mark all entries, or so many losers. Give whether two of them wanted one slot."""
    table = group.plan.table
    clashes = 0
    k = 0
    while k < waiting:
        place = k if waiting == group.length else table.losers[k]
        w = group.marked[place]
        clashes |= table.marks[w & group.mask]
        table.marks[w & group.mask] = w
        if with_places:
            table.places[w & group.mask] = place
        k = opaque(k + 1)
    return clashes != 0


@inlined
def unmark(group: MarkedGroup, in_doubt: int) -> int:
    """Clear the table. Of the entries `in_doubt`, keep the losers, and give their number."""
    table = group.plan.table
    lost = 0
    for k in range(in_doubt):
        place = k if in_doubt == group.length else table.losers[k]
        table.losers[lost] = place
        lost += table.marks[group.marked[place] & group.mask] != group.marked[place]
    place = 0
    while place < group.length:
        table.marks[group.marked[place] & group.mask] = 0
        place = opaque(place + 1)
    return lost


@inlined
def fold_hits(
    group: MarkedGroup,
    probing: Pointer[U32],
    length: int,
    visit: Callable[[_State, int, int, Pointer[U32], int], int],
    state: _State,
    folded: int,
) -> int:
    """Look up a list in the marks. For each BLOCK of its entries:

    folded = visit(state, folded, its place in the list, its entries, a bit for each hit)
    """
    if not group.is_in_table:
        hits = hits_in_list(probing, length, group.marked, group.length)
        return visit(state, folded, 0, probing, hits)
    table = group.plan.table
    done = 0
    while length - done > BLOCK:
        hits = eight_in_table(probing + done, table.marks, group.mask)
        folded = visit(state, folded, done, probing + done, hits)
        done += BLOCK
    block = probing + done
    # Reading on is harmless, but not into another page. An empty list may start one.
    if byte_in_page(block - 1) >= PAGE - 4 * BLOCK or not is_within(block, BLOCK):
        place = 0
        while done + place < length:
            table.last_block[place] = block[place]
            place = opaque(place + 1)
        block = table.last_block
    hits = eight_in_table(block, table.marks, group.mask) & (1 << length - done) - 1
    return visit(state, folded, done, block, hits)
