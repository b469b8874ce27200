"""The threads of one rank. The main thread feeds them lists, and alone talks to other ranks."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from tripipe.count.kernel.lists import Lists, Tag
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew
from tripipe.runtime.progress import Advance

_PATIENCE = 0.002


class Work(Protocol):
    """What to do with the triangles of some lists."""

    tag: Tag

    def on(self, lists: Lists) -> Iterator[tuple[int, Any]]:
        """On any thread: numbers of triangles, each with anything that must be delivered."""

    def deliver(self, parcel: Any) -> None:
        """On the main thread, which may wait for other ranks here."""

    def close(self) -> None:
        """On all ranks, at the end."""


class Total:
    """The plain count, which has nothing to deliver."""

    tag: Tag = None

    def __init__(self, kernel: Callable[[Lists], int]) -> None:
        self._kernel = kernel

    def on(self, lists: Lists) -> Iterator[tuple[int, Any]]:
        yield self._kernel(lists), None

    def deliver(self, parcel: Any) -> None:
        pass

    def close(self) -> None:
        pass


class Workers:
    def __init__(self, job: Job, crew: Crew, work: Work, advance: Advance) -> None:
        self.threads, self.tag = crew.threads, work.tag
        self.triangles = 0
        self.active_seconds = 0.0
        self._job, self._crew, self._work, self._advance = job, crew, work, advance
        self._results: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._undelivered = threading.Semaphore(2 * crew.threads)
        self._unfinished = 0

    def count(self, lists: Lists, progress: int = 0) -> None:
        """Count these lists against the rows held here, now or soon. Waits if many are queued."""
        if self.threads == 1:
            for triangles, parcel in self._work.on(lists):
                self._take(triangles, parcel)
            self._advance(progress)
            self._job.poll()
            return
        self._settle(2 * self.threads)
        self._unfinished += 1
        self._crew.start(lambda: self._run(lists, progress))

    def collect(self, patience: float = 0) -> bool:
        """Take one result from the threads, if there is one."""
        try:
            result = self._results.get(patience > 0, patience)
        except queue.Empty:
            return False
        result()
        return True

    def finish(self) -> None:
        self._settle(0)
        self._work.close()

    def _settle(self, unfinished: int) -> None:
        while self._unfinished > unfinished:
            self.collect(_PATIENCE if self._job.comm else 0.1)
            self._job.poll()

    def _take(self, triangles: int, parcel: Any) -> None:
        self.triangles += triangles
        if parcel is not None:
            self._work.deliver(parcel)

    def _run(self, lists: Lists, progress: int) -> None:
        start, total, failure = time.perf_counter(), 0, None
        try:
            for triangles, parcel in self._work.on(lists):
                total += triangles
                if parcel is not None and not self._hand_over(parcel):
                    return
        except BaseException as error:
            failure = error
        seconds = time.perf_counter() - start

        def finished() -> None:
            if failure:
                raise failure
            self._unfinished -= 1
            self.triangles += total
            self.active_seconds += seconds
            self._advance(progress)

        self._results.put(finished)

    def _hand_over(self, parcel: Any) -> bool:
        def deliver() -> None:
            self._work.deliver(parcel)
            self._undelivered.release()

        while not self._crew.dismissed.is_set():
            if self._undelivered.acquire(timeout=0.1):
                self._results.put(deliver)
                return True
        return False
