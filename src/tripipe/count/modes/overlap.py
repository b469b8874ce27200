"""The earlier PATRIC scheme: a rank also loads every N_u that its slice refers to.

It then counts alone, as in threads mode, and sends nothing. On skewed graphs the overlap is most
of the graph, which is what the paper set out to avoid.
"""

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex, scattered_ranges
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.mode import Sliced
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.runtime.pool import spans
from tripipe.store.graph import gather_rows


class Overlap(Sliced):
    gives_only_the_total = True
    usual_cost = "patric"

    @property
    def held_bytes(self) -> int:
        return self.rows.bytes + self._borrowed.offsets.nbytes + self._borrowed.entries.nbytes

    def hold(self) -> None:
        super().hold()
        self.job.barrier()  # The owners of the other rows have then checked them.
        graph = self.graph
        referred = np.zeros(graph.vertices, np.bool_)
        for _, _, lists in self.rows.ranges:
            for start, stop in spans(0, len(lists.entries), 1 << 20):
                referred[lists.entries[start:stop]] = True
        for first, stop, _ in self.rows.ranges:
            referred[first:stop] = False
        vertices = np.flatnonzero(referred)
        self._borrowed = Lists(*gather_rows(graph.offsets, graph.neighbours, vertices))
        own = self.rows.index.within(0, graph.vertices)
        ranges = np.concatenate((own, scattered_ranges(vertices, self._borrowed)))
        arrays = self.rows, self._borrowed
        self._all_needed = RowIndex(ranges[ranges["first"].argsort()], graph.vertices, arrays)

    def count(self, queue: WorkQueue) -> None:
        queue.expect(self.rows)
        queue.prepare(self._all_needed, self.own_memory)
        for chunk in self.chunks(self.rows, queue):
            queue.count(chunk, self._all_needed, is_own=True)
