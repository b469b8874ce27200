"""The paper's algorithm with dynamic load balancing. Every rank holds all rows.

Each rank starts on a task of its own, and then asks rank 0 for more. Rank 0 counts too, and
answers between its chunks.
"""

import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.modes.mode import Mode
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.parallel.channel import Channel, Message

# Tasks stop shrinking at this part of a rank's share: smaller ones save less than asking costs.
_SMALLEST_TASK = 1 / 128
_FIXED_TASKS_PER_RANK = 4


class Dynamic(Mode):
    has_tasks = True

    def hold(self) -> None:
        from tripipe.partition.cuts import find_cuts

        ends = task_ends(self.job.size, shrinking=self.request.tasks != "fixed")
        cost = self.request.cost or "edges"
        cuts = find_cuts(
            self.job, self.pool, self.graph, cost, ends, memory=self.budget.total, with_bytes=False
        )
        # Ranges of vertices, in the order in which they are handed out.
        self._tasks = list(itertools.pairwise(cuts.vertices.tolist()))
        super().hold()

    def count(self, queue: WorkQueue) -> None:
        job = self.job
        tasks = self._tasks
        rows = self.rows.carrying(queue.values)
        queue.expect(rows, sharers=job.size)
        unassigned = itertools.count(job.size)
        granted = deque[int]()

        def coordinate(source: int, message: Message) -> None:
            if job.rank == 0:
                channel.send(source, np.array([next(unassigned)]))
            else:
                granted.append(int(message[0]))

        def ask() -> None:
            if job.rank == 0:
                granted.append(next(unassigned))
            else:
                channel.send(0, np.empty(0, np.int64))

        def own_tasks() -> Iterator[tuple[int, int]]:
            task = job.rank
            while task < len(tasks):
                yield tasks[task]
                job.wait(lambda: bool(granted), queue.collect)
                task = granted.pop()

        channel = Channel(job, coordinate, in_every_wait=True)
        for task in own_tasks():
            chunks = self.chunks(rows, queue, task)
            chunk = next(chunks, None)
            for following in itertools.chain(chunks, [None]):
                if following is None:
                    ask()  # Before the last chunk, so that the answer is there in time.
                if chunk:
                    queue.count(chunk, rows.index, is_own=True)
                while channel.serve():
                    pass
                chunk = following
        channel.close(queue.collect)
        queue.settle()


def task_ends(ranks: int, shrinking: bool) -> NDArray[np.float64]:
    """Where each task ends, as a part of the whole cost."""
    # Equation 1: half of the work, in equal parts.
    ends = [(rank + 1) / (2 * ranks) for rank in range(ranks)]
    while (remaining := 1 - ends[-1]) > 1e-9:
        # Equation 2, halved: with a full share of what remains, a task that takes longer than
        # its cost says is the last to end.
        share = max(remaining / 2, _SMALLEST_TASK) if shrinking else 0.5 / _FIXED_TASKS_PER_RANK
        ends.append(min(1, ends[-1] + share / ranks))
    return np.array(ends)
