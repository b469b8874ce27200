"""The triangles of each vertex.

The kernel counts, for each entry x of a list N_v, the triangles found with both v and x. That is
x's credit. Each triangle of v has two such entries, so v gets half their sum.

    N_v   | u | . | w |
    found | 1 | 0 | 1 |
"""

import numpy as np

from tripipe.count.kernel import plan
from tripipe.count.kernel.credit import MARGIN, Counters, credit_group
from tripipe.count.kernel.directory import Directory, Held
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.plan import GROUP_BYTES, Space, plan_by_list
from tripipe.count.kernel.twins import Batch, share_with_twins, span_of
from tripipe.count.measures.crediting import Crediting, foreign_credits
from tripipe.count.work import Counting, Found
from tripipe.parallel.tally import Ledger, Tally, credit, settle
from tripipe.runtime.intrinsics import i64_at, u32_at
from tripipe.runtime.jit import I64s, Kernel, OutU32s, signed
from tripipe.runtime.ranges import start_of


def vertex_triangles(counting: Counting) -> Tally:
    work = _PerVertex(counting, counting.vertex_tally())
    counting.run("counting", work)
    return work.tally


class _PerVertex(Crediting):
    tag = "vertex"

    def on(self, lists: Lists, rows: Directory) -> Found:
        batch, space = self.scratch.prepare(lists, rows, twins=True)
        found = np.zeros(len(lists.entries) + 2 * MARGIN, np.uint32)
        ledger = self.tally.ledger(len(lists.entries) + batch.lists)
        triangles = _credit_vertices(batch, rows.held, space, lists.tags, found, ledger)
        yield triangles, foreign_credits(ledger)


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
