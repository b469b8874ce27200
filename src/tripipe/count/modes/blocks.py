"""One scheme for the modes that send no list: hold a block of rows, and count tasks against it.

A pair (v, u) is counted in the one block that has N_u, by the one task there that has N_v.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from tripipe.count.modes.chunks import Chunk
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.rows import HeldRows
from tripipe.count.modes.supply import TaskSupply
from tripipe.count.modes.trimming import ListReader
from tripipe.count.modes.work_queue import Sums, WorkQueue
from tripipe.count.tasks.remainder import Finished, Remainder, Span
from tripipe.count.tasks.schedule import RunningCost, Schedule, Task, Timing
from tripipe.count.work import Budget, Values
from tripipe.errors import TripipeError
from tripipe.parallel.node_memory import NodeMemory, node_memory
from tripipe.runtime.caching import cached_property

# The running cost is known at so many vertices.
_COST_STEPS, _COST_STEPS_FOR_A_RANK = 1024, 8
# With a checkpoint. A kill loses up to two tasks of each rank.
TASK_SECONDS = 1.0
FIRST_TASK_ENTRIES = 1 << 18


class InBlocks(Mode):
    """Unless a mode says otherwise, all rows are one block, which it holds throughout."""

    takes_a_checkpoint = True

    def hold(self) -> None:
        graph = self.graph
        everything = [(0, graph.vertices)] * bool(graph.vertices)
        size = 0 if graph.mappable else 8 * (graph.vertices + 1) + 4 * graph.edges
        memory = self.resources.enter_context(node_memory(self.job, self.pool, size))
        self.rows = self.hold_rows(everything, memory, is_for_all=True)

    def cut_blocks(self, values: Values | None) -> tuple[list[Span], int]:
        """On all ranks. Also give the most that `load_block` takes of its memory."""
        return [(0, self.graph.vertices)], self.rows.bytes_to_carry(values)

    def load_block(self, block: Span, values: Values | None, memory: NodeMemory) -> HeldRows:
        return self.rows.carrying(values, memory)

    def count(self, queue: WorkQueue) -> None:
        job = self.job
        blocks, size = self.cut_blocks(queue.values)
        left = Remainder.of_all(self.graph.vertices, len(queue.sums.found))
        if self.checkpoint:
            left = self.checkpoint.begin(queue.name, left)
        left = left.cut_for(blocks)

        def record(task: Finished) -> None:
            nonlocal left
            left = left.without(task)
            if self.checkpoint:
                self.checkpoint.record(queue.name, left)

        self._reader = ListReader(self.graph, queue, Budget(self.budget.total, queue.threads))
        queue.pass_over(left.entries / max(self.graph.edges, 1))
        with node_memory(job, self.pool, size, queue.prepared_bytes) as memory:
            schedule = self.schedule(left, blocks, job.allgather(memory.first_sharer))
            # A store that changed under its maps may have given wrong sums.
            vouch = self.graph.require_unchanged if self.request.checkpoint else None
            supply = TaskSupply(job, queue, schedule, record, vouch)
            for number, tasks in itertools.groupby(supply, lambda task: task.block):
                self._count_block(blocks[number], tasks, supply, queue, memory)
            supply.close()
        if job.rank == 0:
            self._require_all_counted(left)
            queue.sums.found = list(left.sums)

    def schedule(self, left: Remainder, blocks: list[Span], nodes: list[int]) -> Schedule | None:
        """On all ranks, but only rank 0 gets one."""
        cost = self._running_cost
        if self.job.rank:
            return None
        first_share = FIRST_TASK_ENTRIES * self.pool.threads / max(self.graph.edges, 1)
        timing = Timing(TASK_SECONDS, first_share * cost.costs[-1]) if self.checkpoint else None
        is_shrinking = self.request.tasks != "fixed"
        return Schedule(left, blocks, nodes, cost, is_shrinking=is_shrinking, timing=timing)

    def chunks_for(
        self, task: Task, block: Span, rows: HeldRows, queue: WorkQueue, sums: Sums
    ) -> Iterator[Chunk]:
        if task.rows != (0, self.graph.vertices):
            return self._reader.chunks(
                task.lists, task.rows, sums, is_whole_block=task.rows == block
            )
        sums.add_entries(sum(len(held.lists.entries) for held in rows.within(*task.lists)))
        return self.chunks(rows, queue, task.lists)

    def _count_block(
        self,
        block: Span,
        tasks: Iterator[Task],
        supply: TaskSupply,
        queue: WorkQueue,
        memory: NodeMemory,
    ) -> None:
        rows = self.load_block(block, queue.values, memory)
        queue.prepare(rows.index, memory)
        if block == (0, self.graph.vertices):
            queue.expect(rows, sharers=self.job.size)
        for task in tasks:
            sums = queue.new_sums()
            supply.run(task, self.chunks_for(task, block, rows, queue, sums), rows.index, sums)
        queue.settle()
        queue.forget(rows.index)
        memory.clear()

    @cached_property
    def _running_cost(self) -> RunningCost:
        graph = self.graph
        if self.job.size == 1 and self.request.checkpoint is None:
            # No task is cut.
            return RunningCost(np.array([0.0, graph.vertices]), np.array([0.0, graph.edges]))
        from tripipe.partition.cuts import find_cuts

        steps = _COST_STEPS + _COST_STEPS_FOR_A_RANK * self.job.size
        cost, memory = self.request.cost or "edges", self.budget.total
        parts = np.arange(1, steps) / steps
        cuts = find_cuts(self.job, self.pool, graph, cost, parts, memory=memory, with_bytes=False)
        return RunningCost(cuts.vertices.astype(float), cuts.costs.astype(float))

    def _require_all_counted(self, left: Remainder) -> None:
        if left.entries == self.graph.edges and not any(left.bands.values()):
            return
        if self.checkpoint and self.checkpoint.resumed:
            raise self.checkpoint.unsound()
        raise TripipeError(
            f"the tasks covered {left.entries:,} of {self.graph.edges:,} edges. "
            "Check the store with tripipe verify; if it is sound, this is a bug in tripipe."
        )
