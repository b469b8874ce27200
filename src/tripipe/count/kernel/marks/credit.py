"""Count the hits of each entry of a group's lists, with no branch for a hit.

Every hit is one triangle v < u < w. The counters are 32 bits each, and the thread's own. Those of a
probing list lie side by side, and take a block of hits at once. For the marked list, the hits are
first packed together.

    probe    | 9 | 11 | 19 |  ──▶  packed | 9 | 19 | ...  ──▶  places  ──▶  marked | 3 | 9 | 19 |
    counters |+1 |  0 | +1 |                                              counters | 0 |+1 | +1 |
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from tripipe.count.kernel.batch.index import first_edge
from tripipe.count.kernel.batch.lists import span_of
from tripipe.count.kernel.batch.twins import share_with_twins
from tripipe.count.kernel.marks.table import BLOCK, WAITING_HITS, fold_hits, hits_in_list
from tripipe.count.kernel.marks.visit import read_pair
from tripipe.count.kernel.records import MarkedGroup, Plan
from tripipe.runtime.eights import add_to_eight, compress_eight
from tripipe.runtime.intrinsics import count_bits, opaque
from tripipe.runtime.jit import U32s, inlined
from tripipe.runtime.pointers import U32, Pointer

_State = TypeVar("_State")
# A block of counters can reach this far past the last.
_MARGIN = BLOCK


def zero_counters(count: int) -> U32s:
    """With the few more at the end that the kernel needs."""
    return np.zeros(count + _MARGIN, np.uint32)


class _Taking(NamedTuple):
    to_probing: bool
    of_probing: Pointer[U32]
    amount: int
    to_marked: bool
    hits: Pointer[U32]


@inlined
def _take_hits(taking: _Taking, waiting: int, place: int, block: Pointer[U32], hits: int) -> int:
    if taking.to_probing:
        add_to_eight(taking.of_probing + place, hits, taking.amount)
    if taking.to_marked:
        compress_eight(taking.hits + waiting, block, hits)
    return waiting + count_bits(hits)


@inlined
def _credit(
    group: MarkedGroup,
    found: Pointer[U32],
    of_edges: Pointer[U32],
    of_marked: Pointer[U32],
    to_probing: bool,
    to_marked: bool,
) -> int:
    """Credit each pair's u, and each w on the sides that are asked for, which must be constants."""
    plan = group.plan
    table = plan.table
    triangles = 0
    waiting = 0
    for number in range(group.first_probe, group.stop_probe):
        pair = read_pair(group, number, BLOCK)
        if group.by_row:
            of_probing = found + (pair.position + 1)
        else:
            of_probing = of_edges + first_edge(plan.rows, pair.u, pair.probing)
        are_packed = to_marked and group.is_in_table
        taking = _Taking(to_probing, of_probing, group.copies, are_packed, table.hits)
        before = waiting
        waiting = fold_hits(group, pair.probing, pair.length, _take_hits, taking, waiting)
        found[pair.position] += waiting - before
        triangles += waiting - before
        if to_marked and not are_packed and triangles:
            for done in range(0, group.length, BLOCK):
                count = min(BLOCK, group.length - done)
                hits = hits_in_list(group.marked + done, count, pair.probing, pair.length)
                add_to_eight(of_marked + done, hits, 1)
        if are_packed and (number + 1 == group.stop_probe or waiting > WAITING_HITS):
            k = 0
            while k < waiting:
                of_marked[table.places[table.hits[k] & group.mask]] += 1
                k = opaque(k + 1)
            waiting = 0
    return triangles


@inlined
def credit_entries(group: MarkedGroup, found: Pointer[U32]) -> int:
    """For each triangle, raise `found` at the positions of u and w. Give the triangles.

    It needs the places of groups by list. The next two need them always.
    """
    if group.by_row:
        return _credit(group, found, found, found, True, False)
    return _credit(
        group, found, found, found + (group.marked - group.plan.batch.entries), False, True
    )


@inlined
def credit_edges(group: MarkedGroup, found: Pointer[U32], of_edges: Pointer[U32]) -> int:
    """The same, and raise the counter of the edge (u, w), among those of all edges."""
    if group.by_row:
        of_marked = of_edges + first_marked_edge(group)
    else:
        of_marked = found + (group.marked - group.plan.batch.entries)
    return _credit(group, found, of_edges, of_marked, True, True)


@inlined
def credit_row(group: MarkedGroup, found: Pointer[U32], of_row: Pointer[U32]) -> int:
    """The same for a group by row, with counters for the edges of that row alone."""
    return _credit(group, found, of_row, of_row, True, True)


@inlined
def first_marked_edge(group: MarkedGroup) -> int:
    """Of a group by row."""
    return first_edge(group.plan.rows, group.plan.probes[group.first_probe].u, group.marked)


@inlined
def each_list(
    plan: Plan,
    found: Pointer[U32],
    visit: Callable[[_State, int, Pointer[U32], Pointer[U32], int], None],
    state: _State,
) -> None:
    """When all groups are done: `visit(state, tag, entries, their counters, length)`."""
    share_with_twins(plan, found)
    batch = plan.batch
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        visit(state, batch.tags[i], batch.entries + start, found + start, stop - start)
