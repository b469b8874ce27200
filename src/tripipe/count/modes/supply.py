"""Tasks as messages. A rank asks rank 0 for its next, and tells it of those that it has finished.

    request        | whether it wants a task | finished task | finished task | ...
    finished task  | rows | lists | entries | sums | microseconds |
    answer         | block | rows | lists |                  or nothing, when no task is left

Rank 0 counts too, and answers between its chunks.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.modes.chunks import Chunk
from tripipe.count.modes.work_queue import Sums, WorkQueue
from tripipe.count.tasks.remainder import Finished
from tripipe.count.tasks.schedule import Schedule, Task
from tripipe.parallel.channel import Channel, Message
from tripipe.parallel.job import Job
from tripipe.store.graph import Graph


class TaskSupply:
    """On all ranks. Only rank 0 has the `schedule`, and only there is `record` called.

    If the records are `saved_for` a graph, a task is reported as soon as it is finished.
    """

    def __init__(
        self,
        job: Job,
        queue: WorkQueue,
        schedule: Schedule | None,
        record: Callable[[Finished], None],
        saved_for: Graph | None,
    ) -> None:
        self._job = job
        self._queue = queue
        self._schedule = schedule
        self._record = record
        self._saved_for = saved_for
        self._channel = Channel(job, self._answer if schedule else self._take, in_every_wait=True)
        first_tasks = job.from_first(lambda: schedule.first_tasks() if schedule else [])
        self._granted: deque[Task | None] = deque([first_tasks[job.rank]])
        # Tasks whose chunks are all in the queue, or through it.
        self._unreported: list[tuple[Task, Sums]] = []

    def __iter__(self) -> Iterator[Task]:
        """The caller must `run` each."""
        while True:
            self._job.wait(lambda: bool(self._granted), self._queue.collect)
            if not (task := self._granted.pop()):
                return
            yield task

    def run(self, task: Task, chunks: Iterator[Chunk], rows: RowIndex, sums: Sums) -> None:
        chunk = next(chunks, None)
        for following in itertools.chain(chunks, [None]):
            if following is None:
                self._report(wants_a_task=True)  # Now, so that the answer is there in time.
            if chunk:
                self._queue.count(chunk, rows, sums, is_own=True)
            if following is None and task.lists[0] < task.lists[1]:
                self._unreported.append((task, sums))
            if self._saved_for and any(own.is_complete for _, own in self._unreported):
                self._report(wants_a_task=False)
            while self._channel.serve():
                pass
            chunk = following

    def close(self) -> None:
        self._queue.settle()
        if self._unreported:
            self._report(wants_a_task=False)
        self._channel.close()

    def _report(self, *, wants_a_task: bool) -> None:
        if self._saved_for:
            # A store that changed under its maps may have given wrong sums.
            self._saved_for.require_unchanged()
        words = [int(wants_a_task)]
        for task, sums in self._unreported:
            if sums.is_complete:
                words += [*task.rows, *task.lists, sums.entries, *sums.found]
                words.append(round(1e6 * sums.seconds / self._queue.threads))
        self._unreported = [own for own in self._unreported if not own[1].is_complete]
        if self._schedule:
            self._answer_words(0, words)
        else:
            self._send(0, words)

    def _send(self, rank: int, words: list[int]) -> None:
        self._channel.send(rank, np.array(words, np.int64))

    def _answer(self, rank: int, request: Message) -> None:
        self._answer_words(rank, request.tolist())

    def _answer_words(self, rank: int, request: list[int]) -> None:
        assert self._schedule
        width = 6 + len(self._queue.sums.found)
        for at in range(1, len(request), width):
            finished = request[at : at + width]
            first_row, stop_row, first, stop, entries, *found, microseconds = finished
            self._record(Finished((first_row, stop_row), (first, stop), entries, found))
            self._schedule.took(rank, (first, stop), microseconds / 1e6)
        if not request[0]:
            return
        task = self._schedule.next_task(rank)
        if rank == 0:
            self._granted.append(task)
        else:
            self._send(rank, [task.block, *task.rows, *task.lists] if task else [])

    def _take(self, _: int, answer: Message) -> None:
        words = answer.tolist()
        self._granted.append(Task(words[0], tuple(words[1:3]), tuple(words[3:])) if words else None)
