"""The threads of one rank. The main thread feeds them lists, and alone talks to other ranks."""

import queue
import threading
import time
import weakref
from typing import Any

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.chunks import Chunk, lists_of
from tripipe.count.modes.rows import HeldRows
from tripipe.count.work import Work
from tripipe.parallel.job import Job
from tripipe.runtime import progress
from tripipe.runtime.jit import I64s, Kernel
from tripipe.runtime.pool import WorkerPool

_PATIENCE = 0.002
# A smaller graph is counted before a thread has started.
LEAST_EDGES_FOR_THREADS = 1 << 15
# A pair takes about as long as this many probes, and has half its list to probe.
_PROBES_FOR_A_PAIR = 24


class WorkQueue:
    """`edges` are the graph's, and this rank's progress runs to `own_edges`."""

    def __init__(
        self,
        job: Job,
        pool: WorkerPool,
        work: Work,
        edges: int,
        own_edges: int,
        advance: progress.Advance,
    ) -> None:
        self.threads = pool.threads if edges >= LEAST_EDGES_FOR_THREADS else 1
        self.tag = work.tag
        self.values = work.values
        self.value_type = work.values.dtype if work.values else None
        self.triangles = 0
        self.active_seconds = 0.0
        self._job = job
        self._pool = pool
        self._work = work
        self._advance = advance
        # Progress is shown in edges, each of the mean work.
        self._edges = own_edges
        self._edges_for_work = 0.0
        self._edges_for_entry = 0.0
        self._prepared: list[weakref.ref[RowIndex]] = []
        self._unfinished = 0
        if self.threads > 1:
            self._results: queue.SimpleQueue[Any] = queue.SimpleQueue()
            self._undelivered = threading.Semaphore(2 * self.threads)

    def expect(self, rows: HeldRows, sharers: int = 1) -> None:
        """The own lists to come are those of these rows, or an equal share of them."""
        if progress.open_display:
            work = sum(_estimated_work(lists.offsets) for _, _, lists in rows.ranges)
            self._edges_for_work = self._edges * sharers / max(work, 1)

    def expect_entries(self, entries: int) -> None:
        """The own lists to come have this many entries, and few pairs."""
        self._edges_for_entry = self._edges / max(entries, 1)

    def count(self, chunk: Chunk, rows: RowIndex, *, is_own: bool = False) -> None:
        """Count these lists against these rows, now or soon. Waits if many are queued."""
        if all(prepared() is not rows for prepared in self._prepared):
            self._prepared = [*(old for old in self._prepared if old()), weakref.ref(rows)]
            self._work.prepare(rows)
        if self.threads == 1:
            lists = lists_of(chunk)
            for triangles, parcel in self._work.count(lists, rows):
                self.triangles += triangles
                if parcel is not None:
                    self._work.deliver(parcel)
            self._advance(self._progress_of(lists) if is_own else 0)
            self._job.poll()
            return
        self.settle(2 * self.threads)
        self._unfinished += 1
        self._pool.start(self._run, chunk, rows, is_own)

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
        work = _estimated_work(lists.offsets) if self._edges_for_work else 0
        return round(self._edges_for_work * work + self._edges_for_entry * len(lists.entries))

    def _run(self, chunk: Chunk, rows: RowIndex, is_own: bool) -> None:
        start = time.perf_counter()
        total = 0
        done = 0
        failure = None
        try:
            lists = lists_of(chunk)
            for triangles, parcel in self._work.count(lists, rows):
                total += triangles
                if parcel is not None and not self._hand_over(parcel):
                    return
            done = self._progress_of(lists) if is_own else 0
        except BaseException as error:
            failure = error
        seconds = time.perf_counter() - start

        def finished() -> None:
            if failure:
                raise failure
            self._unfinished -= 1
            self.triangles += total
            self.active_seconds += seconds
            self._advance(done)

        self._results.put(finished)

    def _hand_over(self, parcel: Any) -> bool:
        def deliver() -> None:
            self._work.deliver(parcel)
            self._undelivered.release()

        while not self._pool.dismissed.is_set():
            if self._undelivered.acquire(timeout=0.1):
                self._results.put(deliver)
                return True
        return False


@Kernel
def _estimated_work(offsets: I64s) -> int:
    work = 0
    for v in range(len(offsets) - 1):
        length = offsets[v + 1] - offsets[v]
        work += length * (_PROBES_FOR_A_PAIR + (length >> 1))
    return work
