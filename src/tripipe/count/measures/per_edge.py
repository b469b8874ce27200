"""The triangles of each edge.

A triangle v < u < w raises the counters of u and w in N_v, and that of w in N_u. These are the
thread's own. If it has room for those of all edges, they are added up at the end, and lists may go
in bundles. Otherwise pairs are taken by row, and the counters go to the shared tally when the row
or the batch is done.

    N_v      | u | . | w |        N_u       | . | w | . |
    in_batch | 1 | 0 | 1 |        in_marked | 0 | 1 | 0 |
"""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel import plan
from tripipe.count.kernel.bundle_credit import credit_lists, credit_rows
from tripipe.count.kernel.bundles import Table, close_bundle, open_bundle
from tripipe.count.kernel.credit import MARGIN, Counters, credit_group
from tripipe.count.kernel.directory import ORIGIN, Directory, Held, first_edge
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.plan import GROUP_BYTES, PROBE_BYTES, Space, plan_by_list
from tripipe.count.kernel.twins import Batch, share_with_twins, span_of
from tripipe.count.measures.crediting import Crediting, foreign_credits
from tripipe.count.measures.edge_table import write_edges
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting, Found, bundling_of
from tripipe.parallel.tally import Ledger, Tally, credit_run
from tripipe.runtime.crew import spans
from tripipe.runtime.intrinsics import i64_at, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutI64s, U32s, signed
from tripipe.runtime.ranges import address_of
from tripipe.store.graph import Graph

_EDGES_AT_ONCE = 1 << 18


def bytes_for(graph: Graph) -> int:
    return 8 * graph.edges


def measure(counting: Counting, outputs: Outputs) -> dict[str, Any]:
    output = outputs["per_edge"]
    write_edges(counting, output, "triangles", edge_triangles(counting))
    return {"per_edge": output.arrays()}


def _own_bytes(counting: Counting) -> int:
    return 4 * counting.graph.edges * counting.crew.threads


def edge_triangles(counting: Counting) -> Tally:
    has_room = counting.has_room_for_all and _own_bytes(counting) <= counting.budget.shortcuts
    work = (_InOwnCounters if has_room else _InSharedCounters)(counting, counting.edge_tally())
    counting.run("crediting edges", work)
    return work.tally


class _InOwnCounters(Crediting):
    """With no atomics and no sort, and passing over twins: twice as fast on real graphs."""

    tag = "edge"

    def __init__(self, counting: Counting, tally: Tally) -> None:
        super().__init__(counting, tally)
        self._crew = counting.crew
        room = counting.budget.shortcuts - _own_bytes(counting)
        self._bundling = bundling_of(counting, room, "counters")
        self._of_thread: dict[int, NDArray[np.uint32]] = {}

    def on(self, lists: Lists, rows: Directory) -> Found:
        thread = threading.get_ident()
        if thread not in self._of_thread:
            self._of_thread[thread] = _zeros(len(self.tally.values))
        own = address_of(self._of_thread[thread])
        if table := self._bundling.table_for(lists, rows):
            arguments = (lists.offsets, lists.origin, rows.held, table, lists.tags, own)
            yield _credit_bundles(*arguments), None
            return
        batch, space = self.scratch.prepare(lists, rows, twins=True)
        found = _zeros(len(lists.entries))
        yield _credit_edges(batch, rows.held, space, lists.tags, address_of(found), own), None

    def close(self) -> None:
        def add_up(span: tuple[int, int]) -> None:
            for counters in self._of_thread.values():
                _add_to(self.tally.values[slice(*span)], counters[slice(*span)])

        self._crew.each(add_up, spans(0, len(self.tally.values), _EDGES_AT_ONCE))
        self._of_thread.clear()


def _zeros(count: int) -> NDArray[np.uint32]:
    return np.zeros(count + 2 * MARGIN, np.uint32)[MARGIN:-MARGIN]


@Kernel
def _credit_bundles(
    offsets: I64s, origin: Address, held: Held, table: Table, edges: I64s, own: Address
) -> int:
    triangles = 0
    first = 0
    while first < len(offsets) - 1:
        bundle = open_bundle(offsets, origin, first, held, table)
        credit_rows(bundle, table, own - i64_at(held.ranges)[ORIGIN])
        triangles += credit_lists(bundle, table, offsets, origin, edges, own)
        close_bundle(bundle, table)
        first = bundle.stop
    return triangles


@Kernel
def _credit_edges(
    batch: Batch, held: Held, space: Space, edges: I64s, found: Address, own: Address
) -> int:
    to_found = found - batch.entries
    to_own = own - i64_at(held.ranges)[ORIGIN]
    triangles = 0
    groups = space.planned
    next_list = 0
    while groups or next_list < batch.lists:
        for number in range(groups):
            group = i64_at(space.groups + GROUP_BYTES * number)
            copies = max(1, group[plan.COPIES])
            is_by_row = group[plan.COPIES] == plan.BY_ROW
            in_marked = group[plan.MARKED] + (to_own if is_by_row else to_found)
            counters = Counters(found, to_found if is_by_row else to_own, copies, in_marked)
            triangles += copies * credit_group(space, number, counters, True, True)
        groups, next_list = plan_by_list(batch, held, space, next_list)
    share_with_twins(batch, found)
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        for position in range(start, stop):
            u32_at(own)[edges[i] + position - start] += u32_at(found)[position]
    return triangles


@Kernel
def _add_to(sums: OutI64s, counters: U32s) -> None:
    for i in range(len(sums)):
        sums[i] += counters[i]


class _InSharedCounters(Crediting):
    tag = "edge"

    def on(self, lists: Lists, rows: Directory) -> Found:
        batch, space = self.scratch.prepare(lists, rows, twins=False, by_row="always")
        entries = len(lists.entries)
        memory = np.zeros(entries + 2 * MARGIN + self.scratch.longest, np.uint32)
        in_batch = address_of(memory) + 4 * MARGIN
        counters = Counters(
            in_batch, in_batch - batch.entries, 1, in_batch + 4 * (entries + MARGIN)
        )
        group = 0
        while group < space.planned:
            ledger = self.tally.ledger(entries + self.scratch.longest, has_hubs=False)
            triangles, group = _credit_rows(
                batch, rows.held, space, counters, ledger, group, entries
            )
            yield triangles, foreign_credits(ledger)
        ledger = self.tally.ledger(entries, has_hubs=False)
        _credit_lists(batch, lists.tags, counters, ledger)
        yield 0, foreign_credits(ledger)


@Kernel
def _credit_rows(
    batch: Batch,
    held: Held,
    space: Space,
    counters: Counters,
    ledger: Ledger,
    number: int,
    most_foreign: int,
) -> tuple[int, int]:
    """From one group on, until the ledger is full. Give the triangles and the next group."""
    triangles = 0
    while number < space.planned and ledger.foreign[0, 0] < most_foreign:
        found = credit_group(space, number, counters, True, True)
        if found:
            group = i64_at(space.groups + GROUP_BYTES * number)
            last_probe = u32_at(space.probes + PROBE_BYTES * (group[plan.PROBES] - 1))
            u = signed(u32_at(batch.entries)[last_probe[plan.PAIR]])
            credit_run(ledger, first_edge(held, u), counters.in_marked, group[plan.LENGTH])
        triangles += found
        number += 1
    return triangles, number


@Kernel
def _credit_lists(batch: Batch, edges: I64s, counters: Counters, ledger: Ledger) -> None:
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        credit_run(ledger, edges[i], counters.in_batch + 4 * start, stop - start)
