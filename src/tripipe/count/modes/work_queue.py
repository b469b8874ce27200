"""The threads of one rank. The main thread feeds them lists, and alone talks to other ranks."""

import operator
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.chunks import Chunk, batches_of
from tripipe.count.modes.rows import HeldRows
from tripipe.count.work import Work
from tripipe.parallel.job import Job
from tripipe.parallel.node_memory import NodeMemory
from tripipe.runtime import progress
from tripipe.runtime.jit import I64s, Kernel
from tripipe.runtime.pool import WorkerPool

_PATIENCE = 0.002
# A smaller graph is counted before a thread has started.
LEAST_EDGES_FOR_THREADS = 1 << 15
# A pair takes about as long as this many probes, and has half its list to probe.
_PROBES_FOR_A_PAIR = 24


class Sums:
    """What some chunks have found: the triangles, and then the work's further sums."""

    def __init__(self, length: int) -> None:
        self.found = [0] * length
        # That threads spent on them.
        self.seconds = 0.0
        self.queued_chunks = 0
        self._entries: list[int] = []

    @property
    def is_complete(self) -> bool:
        return not self.queued_chunks

    @property
    def entries(self) -> int:
        """Of the store, for which these chunks stand."""
        return sum(self._entries)

    def add(self, found: list[int], seconds: float) -> None:
        self.found = list(map(operator.add, self.found, found))
        self.seconds += seconds

    def add_entries(self, entries: int) -> None:
        """From any thread."""
        self._entries.append(entries)


class WorkQueue:
    """`edges` are the graph's, and this rank's progress runs to `own_edges`.

    `narrow` cuts each batch down before it is counted.
    """

    def __init__(
        self,
        job: Job,
        pool: WorkerPool,
        work: Work,
        edges: int,
        own_edges: int,
        advance: progress.Advance,
        narrow: Callable[[Lists], Lists] | None = None,
    ) -> None:
        self.narrow = narrow
        self.threads = pool.threads if edges >= LEAST_EDGES_FOR_THREADS else 1
        self.tag = work.tag
        self.values = work.values
        self.value_type = work.values.dtype if work.values else None
        self.name = work.name
        self.prepared_bytes = work.prepared_bytes
        self.prepare: Callable[[RowIndex, NodeMemory], None] = work.prepare
        self.forget = work.forget
        # Of the chunks that were given none of their own.
        self.sums = Sums(1 + work.further_sums)
        self.active_seconds = 0.0
        self._job = job
        self._pool = pool
        self._work = work
        self._advance = advance
        # Progress is shown in edges, each of the mean work.
        self._is_watched = bool(progress.open_display) and edges >= LEAST_EDGES_FOR_THREADS
        self._edges = own_edges
        self._edges_for_work = 0.0
        self._unfinished = 0
        if self.threads > 1:
            self._results: queue.SimpleQueue[Any] = queue.SimpleQueue()
            self._undelivered = threading.Semaphore(2 * self.threads)

    def expect(self, rows: HeldRows, sharers: int = 1) -> None:
        """The own lists to come are those of these rows, or an equal share of them."""
        if self._is_watched:
            work = sum(_estimated_work(lists.offsets) for _, _, lists in rows.ranges)
            self._edges_for_work = self._edges * sharers / max(work, 1)

    def pass_over(self, share: float) -> None:
        """Show this share of the work as done."""
        self._advance(round(share * self._edges))

    def new_sums(self) -> Sums:
        return Sums(len(self.sums.found))

    def count(
        self, chunk: Chunk, rows: RowIndex, sums: Sums | None = None, *, is_own: bool = False
    ) -> None:
        """Count these lists against these rows, now or soon. Waits if many are queued."""
        sums = sums or self.sums
        if self.threads == 1:
            start = time.perf_counter()

            def advance(lists: Lists) -> None:
                self._advance(self._progress_of(lists) if is_own else 0)
                self._job.poll()

            found = self._count_batches(chunk, rows, self._work.deliver, advance)
            sums.add(found, time.perf_counter() - start)
            return
        self.settle(2 * self.threads)
        self._unfinished += 1
        sums.queued_chunks += 1
        self._pool.start(self._run, chunk, rows, sums, is_own)

    def collect(self, patience: float = 0) -> bool:
        """Take one result from the threads, if there is one."""
        if not self._unfinished:
            return False
        try:
            result = self._results.get(patience > 0, patience)
        except queue.Empty:
            return False
        result()
        return True

    def settle(self, unfinished: int = 0) -> None:
        """Wait for the threads."""
        while self._unfinished > unfinished:
            self.collect(_PATIENCE if self._job.comm else 0.1)
            self._job.poll()

    def finish(self) -> None:
        self.settle()
        self._work.close()

    def _progress_of(self, lists: Lists) -> int:
        if not self._is_watched:
            return 0
        if len(lists.reach):
            return int(lists.reach.sum())
        return round(self._edges_for_work * _estimated_work(lists.offsets))

    def _count_batches(
        self,
        chunk: Chunk,
        rows: RowIndex,
        deliver: Callable[[Any], None],
        advance: Callable[[Lists], None],
    ) -> list[int]:
        """Give their sums."""
        triangles = 0
        further = np.zeros(self._work.further_sums, np.int64)
        for lists in batches_of([chunk]):
            kept = self.narrow(lists) if self.narrow else lists
            for found, parcel in self._work.count(kept, rows) if len(kept.entries) else ():
                triangles += found
                if len(further):
                    further += parcel
                elif parcel is not None:
                    deliver(parcel)
            advance(lists)
        return [triangles, *further.tolist()]

    def _run(self, chunk: Chunk, rows: RowIndex, sums: Sums, is_own: bool) -> None:
        start = time.perf_counter()
        found = []
        done = 0
        failure = None

        def advance(lists: Lists) -> None:
            nonlocal done
            done += self._progress_of(lists) if is_own else 0

        try:
            found = self._count_batches(chunk, rows, self._hand_over, advance)
        except BaseException as error:
            failure = error
        seconds = time.perf_counter() - start

        def finished() -> None:
            if failure:
                raise failure
            self._unfinished -= 1
            sums.add(found, seconds)
            sums.queued_chunks -= 1
            self.active_seconds += seconds
            self._advance(done)

        self._results.put(finished)

    def _hand_over(self, parcel: Any) -> None:
        def deliver() -> None:
            self._work.deliver(parcel)
            self._undelivered.release()

        while not self._pool.dismissed.is_set():
            if self._undelivered.acquire(timeout=0.1):
                self._results.put(deliver)
                return
        raise CancelledError


@Kernel
def _estimated_work(offsets: I64s) -> int:
    work = 0
    for v in range(len(offsets) - 1):
        length = offsets[v + 1] - offsets[v]
        work += length * (_PROBES_FOR_A_PAIR + (length >> 1))
    return work
