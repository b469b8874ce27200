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
from tripipe.store.partition_file import slice_bytes

# The running cost is known at so many vertices.
_COST_STEPS, _COST_STEPS_FOR_A_RANK = 1024, 8
# For each thread. A smaller task takes longer to ask for and to set up than to count.
LEAST_TASK_ENTRIES = 1 << 15
# With a checkpoint. A kill loses up to two tasks of each rank.
TASK_SECONDS = 1.0
FIRST_TASK_ENTRIES = 1 << 18


class InBlocks(Mode):
    """Unless a mode says otherwise, all rows are one block, which it holds throughout."""

    takes_a_checkpoint = True
    _known_cost: RunningCost | None = None

    def hold(self) -> None:
        graph = self.graph
        everything = [(0, graph.vertices)] * bool(graph.vertices)
        size = 0 if graph.mappable else slice_bytes(graph.vertices + 1, graph.edges)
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

        reader = ListReader(self.graph, queue, Budget(self.budget.total, queue.threads))
        queue.pass_over(left.entries / max(self.graph.edges, 1))
        with node_memory(job, self.pool, size, queue.prepared_bytes) as memory:
            schedule = self.schedule(left, blocks, job.allgather(memory.first_sharer))
            saved_for = self.graph if self.request.checkpoint else None
            supply = TaskSupply(job, queue, schedule, record, saved_for)
            for number, tasks in itertools.groupby(supply, lambda task: task.block):
                rows = self.load_block(blocks[number], queue.values, memory)
                self._count_block(rows, tasks, supply, reader, queue, memory)
                del rows  # Before the next is loaded.
            supply.close()
        if job.rank == 0:
            self._require_all_counted(left)
            queue.sums.found = list(left.sums)

    def schedule(self, left: Remainder, blocks: list[Span], nodes: list[int]) -> Schedule | None:
        """On all ranks, but only rank 0 gets one."""
        cost = self._running_cost(len(nodes))
        if self.job.rank:
            return None
        for_an_entry = cost.costs[-1] / max(self.graph.edges, 1) * self.pool.threads
        timing = Timing(TASK_SECONDS, FIRST_TASK_ENTRIES * for_an_entry)
        return Schedule(
            left,
            blocks,
            nodes,
            cost,
            smallest=LEAST_TASK_ENTRIES * for_an_entry,
            is_shrinking=self.request.tasks != "fixed",
            timing=timing if self.checkpoint else None,
        )

    def chunks_for(
        self, task: Task, rows: HeldRows, reader: ListReader, queue: WorkQueue, sums: Sums
    ) -> Iterator[Chunk]:
        if task.rows != (0, self.graph.vertices):
            is_whole_block = task.rows == rows.ranges[0][:2]
            return reader.chunks(task.lists, task.rows, sums, is_whole_block=is_whole_block)
        sums.add_entries(sum(len(held.lists.entries) for held in rows.within(*task.lists)))
        return self.chunks(rows, queue, task.lists)

    def _count_block(
        self,
        rows: HeldRows,
        tasks: Iterator[Task],
        supply: TaskSupply,
        reader: ListReader,
        queue: WorkQueue,
        memory: NodeMemory,
    ) -> None:
        queue.prepare(rows.index, memory)
        if rows.index.rows == self.graph.vertices:
            queue.expect(rows, sharers=self.job.size)
        for task in tasks:
            sums = queue.new_sums()
            supply.run(task, self.chunks_for(task, rows, reader, queue, sums), rows.index, sums)
        queue.settle()
        queue.forget(rows.index)
        memory.clear()

    def _running_cost(self, ranks: int) -> RunningCost:
        graph = self.graph
        if ranks == 1 and self.request.checkpoint is None:
            # No task is cut.
            return RunningCost((0, graph.vertices), (0, graph.edges))
        if not self._known_cost:
            from tripipe.partition.cuts import find_cuts

            steps = _COST_STEPS + _COST_STEPS_FOR_A_RANK * ranks
            cost, memory = self.request.cost or "edges", self.budget.total
            parts = np.arange(1, steps) / steps
            cuts = find_cuts(
                self.job, self.pool, graph, cost, parts, memory=memory, with_bytes=False
            )
            self._known_cost = RunningCost(cuts.vertices.tolist(), cuts.costs.tolist())
        return self._known_cost

    def _require_all_counted(self, left: Remainder) -> None:
        if left.entries == self.graph.edges and not any(left.bands.values()):
            return
        if self.checkpoint and self.checkpoint.resumed:
            raise self.checkpoint.unsound()
        raise TripipeError(
            f"the tasks covered {left.entries:,} of {self.graph.edges:,} edges. "
            "Check the store with tripipe verify; if it is sound, this is a bug in tripipe."
        )
