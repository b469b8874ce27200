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
from tripipe.count.kernel.marks.table import (
    BLOCK,
    WAITING_BLOCKS,
    WAITING_HITS,
    fold_hits,
    hits_in_list,
)
from tripipe.count.kernel.marks.visit import read_pair
from tripipe.count.kernel.records import MarkedGroup, MarkTable, Plan
from tripipe.runtime.eights import add_to_eight, compress_eight
from tripipe.runtime.intrinsics import count_bits, opaque, prefetch
from tripipe.runtime.jit import U32s, inlined
from tripipe.runtime.pointers import U32, Pointer

_State = TypeVar("_State")
# A block of counters can reach this far past the last.
_MARGIN = BLOCK
# About as many misses as a core can have under way.
_BLOCKS_AHEAD = 24


def zero_counters(count: int) -> U32s:
    """With the few more at the end that the kernel needs."""
    return np.zeros(count + _MARGIN, np.uint32)


class _Taking(NamedTuple):
    """What to do with a block of hits. The three flags must be constants."""

    to_probing: bool
    of_probing: Pointer[U32]
    to_marked: bool
    to_edges: bool
    table: MarkTable
    first_edge: int
    amount: int


@inlined
def _take_hits(taking: _Taking, waiting: int, place: int, block: Pointer[U32], hits: int) -> int:
    if taking.to_probing:
        add_to_eight(taking.of_probing + place, hits, 1)
    if taking.to_marked:
        compress_eight(taking.table.hits + waiting, block, hits)
    if taking.to_edges:
        _put_off(taking.table, taking.first_edge + place, hits, taking.amount)
    return waiting + count_bits(hits)


@inlined
def _put_off(table: MarkTable, first_edge: int, hits: int, amount: int) -> None:
    block = table.edge_blocks[table.waiting_blocks[0]]
    block.first_edge = first_edge
    block.hits = hits
    block.amount = amount
    table.waiting_blocks[0] += hits != 0


@inlined
def settle_edges(table: MarkTable, of_edges: Pointer[U32]) -> None:
    """In a loop of its own, as each block is likely to miss the cache."""
    count = table.waiting_blocks[0]
    for k in range(count):
        prefetch(of_edges + table.edge_blocks[min(k + _BLOCKS_AHEAD, count - 1)].first_edge)
        block = table.edge_blocks[k]
        add_to_eight(of_edges + block.first_edge, block.hits, block.amount)
    table.waiting_blocks[0] = 0


@inlined
def _credit_marked(group: MarkedGroup, of_marked: Pointer[U32], waiting: int) -> None:
    table = group.plan.table
    k = 0
    while k < waiting:
        of_marked[table.places[table.hits[k] & group.mask]] += 1
        k = opaque(k + 1)


@inlined
def _credit(
    group: MarkedGroup,
    found: Pointer[U32],
    of_marked: Pointer[U32],
    to_marked: bool,
    of_edges: Pointer[U32],
    to_edges: bool,
) -> int:
    """Credit each pair's u, and by row the w of N_v. The flags must be constants."""
    plan, table = group.plan, group.plan.table
    triangles = 0
    waiting = 0
    for number in range(group.first_probe, group.stop_probe):
        pair = read_pair(group, number, BLOCK)
        edge = first_edge(plan.rows, pair.u, pair.probing) if to_edges else 0
        of_probing = found + (pair.position + 1)
        taking = _Taking(group.by_row, of_probing, to_marked, to_edges, table, edge, group.copies)
        before = waiting
        waiting = fold_hits(group, pair.probing, pair.length, _take_hits, taking, waiting)
        found[pair.position] += waiting - before
        triangles += waiting - before
        if to_marked and (number + 1 == group.stop_probe or waiting > WAITING_HITS):
            _credit_marked(group, of_marked, waiting)
            waiting = 0
        if to_edges and table.waiting_blocks[0] > WAITING_BLOCKS:
            settle_edges(table, of_edges)
    return triangles


@inlined
def _credit_short_pair(group: MarkedGroup, of_edges: Pointer[U32]) -> None:
    """Raise the counters of the edges (u, w), for which a short pair has no places."""
    pair = read_pair(group, group.first_probe, BLOCK)
    edge, table = first_marked_edge(group), group.plan.table
    for done in range(0, group.length, BLOCK):
        count = min(BLOCK, group.length - done)
        hits = hits_in_list(group.marked + done, count, pair.probing, pair.length)
        _put_off(table, edge + done, hits, 1)
    if table.waiting_blocks[0] > WAITING_BLOCKS:
        settle_edges(table, of_edges)


@inlined
def credit_entries(group: MarkedGroup, found: Pointer[U32]) -> int:
    """For each triangle, raise `found` at the positions of u and w. Give the triangles.

    It needs the places of groups by list. The next two need them always.
    """
    of_marked = found + (group.marked - group.plan.batch.entries)
    return _credit(group, found, of_marked, not group.by_row, found, False)


@inlined
def credit_edges(group: MarkedGroup, found: Pointer[U32], of_edges: Pointer[U32]) -> int:
    """The same, and raise the counter of the edge (u, w), at the latest by `settle_edges`."""
    if not group.by_row:
        of_marked = found + (group.marked - group.plan.batch.entries)
        return _credit(group, found, of_marked, True, of_edges, True)
    of_marked = of_edges + first_marked_edge(group)
    triangles = _credit(group, found, of_marked, group.is_in_table, of_edges, False)
    if triangles and not group.is_in_table:
        _credit_short_pair(group, of_edges)
    return triangles


@inlined
def credit_row(group: MarkedGroup, found: Pointer[U32], of_row: Pointer[U32]) -> int:
    """The same for a plan that is all by row, with counters for the edges of one row alone."""
    return _credit(group, found, of_row, group.is_in_table, found, False)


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
