"""The triangles of each edge.

A triangle v < u < w raises the counters of u and w in N_v, and that of w in N_u. These are the
thread's own. If it has room for those of all edges, they are added up at the end, lists may go in
bundles, and a dense core is counted in bits. Otherwise pairs are taken by row, and the counters go
to the shared tally when the row or the batch is done.

    N_v   | u | . | w |        N_u    | . | w | . |
    found | 1 | 0 | 1 |        of_row | 0 | 1 | 0 |
"""

from typing import NamedTuple

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.batch.plan import SORT_COST_FOR_EDGES
from tripipe.count.kernel.bundles import credit as in_bundles
from tripipe.count.kernel.bundles.visit import each_bundle
from tripipe.count.kernel.hubs.core import Core, choose_core, most_core_bytes
from tripipe.count.kernel.marks.credit import (
    credit_edges,
    credit_row,
    each_list,
    first_marked_edge,
    settle_edges,
    zero_counters,
)
from tripipe.count.kernel.marks.planner import in_parts
from tripipe.count.kernel.marks.visit import each_group
from tripipe.count.kernel.records import Bundle, MarkedGroup, Plan
from tripipe.count.measures import with_hubs
from tripipe.count.measures.crediting import Crediting
from tripipe.count.measures.own_counters import OwnCounters, further_counter_bytes
from tripipe.count.work import Counting, Found, bundler_for
from tripipe.parallel.node_memory import NodeMemory
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import TallyView, credit_run
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.pointers import U32, Pointer, pointer_to
from tripipe.store.invariants import longest_list

_Counters = Pointer[U32]


def edge_triangles(counting: Counting) -> Tally:
    further = further_counter_bytes(counting.graph.edges, counting.pool.threads)
    has_room = counting.has_room_for_all and further <= counting.budget.shortcuts
    work = (_InOwnCounters if has_room else _InTheTally)(counting)
    counting.run("crediting edges", work)
    return work.tally


class _Own(NamedTuple):
    found: _Counters
    of_edges: _Counters


@each_bundle
def _credit_bundles(of_edges: _Counters, bundle: Bundle) -> int:
    return in_bundles.credit_edges(bundle, of_edges)


@each_group(places="always")
def _credit_groups(own: _Own, group: MarkedGroup) -> int:
    return credit_edges(group, own.found, own.of_edges)


@inlined
def _add_list(
    of_edges: _Counters, edge: int, _: Pointer[U32], found: _Counters, length: int
) -> None:
    for place in range(length):
        of_edges[edge + place] += found[place]


@Kernel
def _add_lists(plan: Plan, own: _Own) -> None:
    settle_edges(plan.table, own.of_edges)
    each_list(plan, own.found, _add_list, own.of_edges)


class _InOwnCounters(Crediting):
    """With no atomics, and passing over twins: twice as fast on real graphs."""

    tag = "edge"

    def __init__(self, counting: Counting) -> None:
        super().__init__(counting, counting.edge_tally(), SORT_COST_FOR_EDGES)
        self._pool = counting.pool
        self._graph = graph = counting.graph
        self._counters = OwnCounters(self.tally.values_and_spares)
        room = counting.budget.shortcuts - further_counter_bytes(graph.edges, self._pool.threads)
        self._bundler = bundler_for(counting, room, "edge")
        self._room = min(room - self._bundler.bytes, most_core_bytes(graph.edges))
        self._core_of: dict[RowIndex, Core] = {}

    def prepare(self, rows: RowIndex, memory: NodeMemory) -> None:
        if self._graph.edges < with_hubs.LEAST_EDGES_FOR_HUBS or rows.rows < rows.vertices:
            return
        if (offsets := choose_core(self._graph.offsets, self._room)) is not None:
            self._core_of[rows] = Core(rows, offsets, self._pool)

    def forget(self, rows: RowIndex) -> None:
        self._core_of.pop(rows, None)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        of_edges = pointer_to(self._counters.of_this_thread())
        core = self._core_of.get(rows)
        triangles, left = core.count(lists, of_edges) if core else (0, lists)
        if left and (bundling := self._bundler.if_it_pays(left, rows)):
            triangles += _credit_bundles(bundling, of_edges)
        elif left:
            plan = self.planner.plan(left, rows, twins=True)
            own = _Own(pointer_to(zero_counters(len(left.entries))), of_edges)
            triangles += _credit_groups(plan, own)
            _add_lists(plan, own)
        yield triangles, None

    def close(self) -> None:
        self._counters.add_up(self._pool)


class _Shared(NamedTuple):
    found: _Counters
    of_row: _Counters
    tally: TallyView


@each_group(places="always")
def _credit_rows(shared: _Shared, group: MarkedGroup) -> int:
    triangles = credit_row(group, shared.found, shared.of_row)
    if triangles:
        credit_run(shared.tally, first_marked_edge(group), shared.of_row, group.length)
    return triangles


@inlined
def _credit_list(
    tally: TallyView, edge: int, _: Pointer[U32], found: _Counters, length: int
) -> None:
    credit_run(tally, edge, found, length)


@Kernel
def _credit_lists(plan: Plan, found: _Counters, tally: TallyView) -> None:
    each_list(plan, found, _credit_list, tally)


class _InTheTally(Crediting):
    tag = "edge"

    def __init__(self, counting: Counting) -> None:
        super().__init__(counting, counting.edge_tally())
        self._longest = longest_list(counting.graph.edges)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        plan = self.planner.plan(lists, rows, twins=False, by_row="always")
        found = pointer_to(zero_counters(len(lists.entries)))
        of_row = pointer_to(zero_counters(self._longest))
        # Each marked entry may make a credit for another rank.
        most = len(lists.entries) + self._longest
        for part in [plan] if self.tally.is_all_here else in_parts(plan, most):
            view = self.tally.view(most, has_hot_entries=False)
            yield _credit_rows(part, _Shared(found, of_row, view)), view.settle()
        view = self.tally.view(len(lists.entries), has_hot_entries=False)
        _credit_lists(plan, found, view)
        yield 0, view.settle()
