"""Count the triangles of each vertex or edge of a bundle, for all its lists at once.

A hit is a w in N_u for which mask[u] & mask[w] is not 0. It stands for a triangle in each list
whose bit is set, and one vector addition raises those lists' counters. These have 16 bits.

    N_u     |  7 |  8 |  9 |  ──▶  hits | 7 | 9 |       counters of u | 1 | 2 | ...  by list
    shared    10   00   11
"""

from collections.abc import Callable
from typing import TypeVar

from tripipe.count.kernel.batch.index import first_edge
from tripipe.count.kernel.batch.lists import span_of
from tripipe.count.kernel.bundles.visit import fold_shared, read_row
from tripipe.count.kernel.records import Bundle, BundleTable
from tripipe.runtime.intrinsics import count_bits, opaque
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U16, U32, Pointer
from tripipe.runtime.vectors import add_counters, add_widened, counters_of_bits, more_counters

_State = TypeVar("_State")


@inlined
def _keep_hit(hits: Pointer[U32], count: int, place: int, w: int, shared: int) -> int:
    hits[count] = w
    return count + (shared != 0)


@inlined
def credit_vertices(
    bundle: Bundle, credit: Callable[[_State, int, int], None], state: _State
) -> int:
    """`credit(state, vertex, its triangles)` for the lists' tags and the members. Give the sum."""
    table = bundle.table
    of_vertices = table.vertex_triangles
    triangles = 0
    for k in range(bundle.member_rows):
        u, row, length = read_row(table, k)
        waiting = fold_shared(table.masks, u, row, length, _keep_hit, table.hits, 0)
        own = table.masks[u]
        found = 0
        by_list = counters_of_bits(0)
        while waiting:
            waiting = opaque(waiting - 1)
            w = table.hits[waiting]
            shared = own & table.masks[w]
            of_vertices[w] += count_bits(shared)
            found += count_bits(shared)
            by_list = more_counters(by_list, counters_of_bits(shared))
        add_widened(table.list_triangles, by_list)
        of_vertices[u] += found
        triangles += found
    for bit in range(bundle.lists):
        credit(state, bundle.batch.tags[table.lists[bit]], table.list_triangles[bit])
        table.list_triangles[bit] = 0
    for k in range(bundle.members):
        member = table.members[k]
        credit(state, member, of_vertices[member])
        of_vertices[member] = 0
    return triangles


@inlined
def _credit_and_keep_hit(
    arrays: tuple[Pointer[U32], Pointer[U32]], count: int, place: int, w: int, shared: int
) -> int:
    of_row, hits = arrays
    of_row[place] += count_bits(shared)
    return _keep_hit(hits, count, place, w, shared)


@inlined
def _counters_of(table: BundleTable, member: int) -> Pointer[U16]:
    return table.counters[table.member_places[member]].by_list


@inlined
def credit_edges(bundle: Bundle, of_edges: Pointer[U32]) -> int:
    """Add to the counters of all edges, and give the triangles. The tags must be edges."""
    table = bundle.table
    for k in range(bundle.members):
        table.member_places[table.members[k]] = k
    for k in range(bundle.member_rows):
        u, row, length = read_row(table, k)
        arrays = of_edges + first_edge(bundle.rows, u, row), table.hits
        waiting = fold_shared(table.masks, u, row, length, _credit_and_keep_hit, arrays, 0)
        own = table.masks[u]
        by_list = counters_of_bits(0)
        while waiting:
            waiting = opaque(waiting - 1)
            w = table.hits[waiting]
            shared = counters_of_bits(own & table.masks[w])
            add_counters(_counters_of(table, w), shared)
            by_list = more_counters(by_list, shared)
        add_counters(_counters_of(table, u), by_list)
    return _credit_lists(bundle, of_edges)


@inlined
def _credit_lists(bundle: Bundle, of_edges: Pointer[U32]) -> int:
    """Move the members' counters to the edges of the lists."""
    batch = bundle.batch
    twice = 0
    for bit in range(bundle.lists):
        i = bundle.table.lists[bit]
        position, stop = span_of(batch, i)
        of_positions = of_edges + (batch.tags[i] - position)
        while position < stop:
            of_member = _counters_of(bundle.table, batch.entries[position])
            triangles = of_member[bit]
            of_member[bit] = 0
            of_positions[position] += triangles
            twice += triangles
            position = opaque(position + 1)
    return twice >> 1
