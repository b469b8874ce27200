"""The triangles of each vertex.

Bundles credit their lists and members as they go. With marks, the kernel counts for each entry x of
a list N_v the triangles found with both v and x. That is x's credit. Each triangle of v has two
such entries, so v gets half their sum.

    N_v   | u | . | w |
    found | 1 | 0 | 1 |
"""

import numpy as np

from tripipe.count.kernel import plan
from tripipe.count.kernel.bundle_credit import credit_members
from tripipe.count.kernel.bundles import Table, close_bundle, open_bundle
from tripipe.count.kernel.credit import MARGIN, Counters, credit_group
from tripipe.count.kernel.directory import Directory, Held
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.plan import GROUP_BYTES, Space, plan_by_list
from tripipe.count.kernel.twins import Batch, share_with_twins, span_of
from tripipe.count.measures.crediting import Crediting, foreign_credits
from tripipe.count.work import Counting, Found, bundling_of
from tripipe.parallel.tally import Ledger, Tally, credit, settle
from tripipe.runtime.intrinsics import i64_at, stack_space, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutU32s, signed
from tripipe.runtime.ranges import start_of


def vertex_triangles(counting: Counting) -> Tally:
    work = _PerVertex(counting, counting.vertex_tally())
    counting.run("counting", work)
    return work.tally


class _PerVertex(Crediting):
    tag = "vertex"

    def __init__(self, counting: Counting, tally: Tally) -> None:
        super().__init__(counting, tally)
        # The threads' copies of the tally may take a third.
        self._bundling = bundling_of(counting, 2 * counting.budget.shortcuts // 3, "notes")

    def on(self, lists: Lists, rows: Directory) -> Found:
        ledger = self.tally.ledger(len(lists.entries) + len(lists.tags))
        if table := self._bundling.table_for(lists, rows):
            triangles = _credit_bundles(
                lists.offsets, lists.origin, rows.held, table, lists.tags, ledger
            )
        else:
            batch, space = self.scratch.prepare(lists, rows, twins=True)
            found = np.zeros(len(lists.entries) + 2 * MARGIN, np.uint32)
            triangles = _credit_vertices(batch, rows.held, space, lists.tags, found, ledger)
        yield triangles, foreign_credits(ledger)


@Kernel
def _credit_bundles(
    offsets: I64s, origin: Address, held: Held, table: Table, vertices: I64s, ledger: Ledger
) -> int:
    of_lists = stack_space()
    triangles = 0
    first = 0
    while first < len(offsets) - 1:
        bundle = open_bundle(offsets, origin, first, held, table)
        triangles += credit_members(bundle, table, of_lists)
        for bit in range(bundle.lists):
            credit(ledger, vertices[u32_at(table.lists)[bit]], signed(u32_at(of_lists)[bit]))
        for k in range(bundle.members):
            member = signed(u32_at(table.members)[k])
            credit(ledger, member, signed(u32_at(table.notes)[member]))
            u32_at(table.notes)[member] = 0
        close_bundle(bundle, table)
        first = bundle.stop
    settle(ledger)
    return triangles


@Kernel
def _credit_vertices(
    batch: Batch, held: Held, space: Space, vertices: I64s, found: OutU32s, ledger: Ledger
) -> int:
    in_batch = start_of(found) + 4 * MARGIN
    distance = in_batch - batch.entries
    triangles = 0
    for number in range(space.planned):
        triangles += credit_group(space, number, Counters(in_batch, distance, 1, 0), True, False)
    next_list = 0
    while next_list < batch.lists:
        groups, next_list = plan_by_list(batch, held, space, next_list)
        for number in range(groups):
            group = i64_at(space.groups + GROUP_BYTES * number)
            counters = Counters(in_batch, 0, 0, group[plan.MARKED] + distance)
            triangles += group[plan.COPIES] * credit_group(space, number, counters, False, True)
    share_with_twins(batch, in_batch)
    for i in range(batch.lists if triangles else 0):
        start, stop = span_of(batch, i)
        twice = 0
        while start < stop:
            amount = signed(u32_at(in_batch)[start])
            credit(ledger, signed(u32_at(batch.entries)[start]), amount)
            twice += amount
            start += 1
        credit(ledger, vertices[i], twice >> 1)
    settle(ledger)
    return triangles
