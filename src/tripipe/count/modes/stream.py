"""One process, and a store of any size: hold a block of rows, and read all lists past it.

A list v pairs only with rows above v, so the lists after a block are not read. Every pair meets
its row in exactly one block. All reads are sequential, and nothing is mapped.
"""

from collections.abc import Iterator

import numpy as np

from tripipe.count.kernel.batch.lists import NO_VALUES, Lists
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.rows import hold_rows
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.count.request import Request
from tripipe.count.work import Budget, Values
from tripipe.parallel.job import Job
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import Graph

# Each block reads most of the store, so one below this would take for ever to no purpose.
_LEAST_BLOCK_BYTES = 1 << 12
_OFFSET_BYTES = 8


class Stream(Mode):
    is_for_ranks = False
    spills = True

    def __init__(
        self, job: Job, pool: WorkerPool, graph: Graph, request: Request, budget: Budget
    ) -> None:
        # The other half is for the block of rows.
        super().__init__(job, pool, graph, request, budget._replace(total=budget.total // 2))
        self._largest_block = 0

    @property
    def own_edges(self) -> int:
        return self.graph.edges

    @property
    def held_bytes(self) -> int:
        return self._largest_block

    def hold(self) -> None:
        pass

    def count(self, queue: WorkQueue) -> None:
        # A converted value is held beside the one that was read, for a while.
        entry_bytes = 4 + (2 * queue.values.array.dtype.itemsize if queue.values else 0)
        blocks = list(self._blocks(entry_bytes))
        queue.expect_entries(sum(self.graph.offsets[stop] for _, stop in blocks))
        for block in blocks:
            self._count_block(block, queue)

    def _count_block(self, block: tuple[int, int], queue: WorkQueue) -> None:
        graph = self.graph
        rows = hold_rows(graph, [block], self.pool, self.job, mapped=False)
        rows = rows.carrying(queue.values)
        self._largest_block = max(self._largest_block, rows.bytes)
        if not rows.edges:
            return
        for first, offsets in graph.runs(0, block[1], self.budget.chunk_entries):
            if offsets[0] < offsets[-1]:
                lists = _read_lists(graph, offsets, queue.values).tagged(queue.tag, first)
                queue.count(lists, rows.index, is_own=True)
        queue.settle()

    def _blocks(self, entry_bytes: int) -> Iterator[tuple[int, int]]:
        """Each takes at most the budget, or else is one row."""
        room = max(self.budget.total, _LEAST_BLOCK_BYTES)
        start = 0
        before = 0
        for first, offsets in self.graph.runs(0, self.graph.vertices, 1 << 62):
            vertices = np.arange(first, first + len(offsets))
            sizes = _OFFSET_BYTES * vertices + entry_bytes * offsets
            while sizes[-1] - before > room and start < vertices[-1]:
                place = max(int(sizes.searchsorted(before + room, "right")) - 1, start + 1 - first)
                yield start, first + place
                start = first + place
                before = int(sizes[place])
        if start < self.graph.vertices:
            yield start, self.graph.vertices


def _read_lists(graph: Graph, offsets: np.ndarray, values: Values | None) -> Lists:
    edges = (offsets[0], offsets[-1])
    own = values.convert(values.array.read(*edges)) if values else NO_VALUES
    return Lists(offsets, graph.neighbours.read(*edges), values=own)
