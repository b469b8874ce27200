"""Memory that the ranks of a node fill together, and then all read: a window of MPI's.

MPI hands out a window whatever room there is, and a page that cannot be had is SIGBUS when it is
first touched. So no window is larger than the room, and its pages are claimed before their use.
What does not fit, each rank keeps for itself.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from mmap import PAGESIZE
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Handler, Job
from tripipe.runtime import shared_pages
from tripipe.runtime.memory import CACHE_LINE, release_pages, whole_pages
from tripipe.runtime.pool import WorkerPool

_Part = TypeVar("_Part")
# MPI's own buffers lie in the same place, and are touched late. MPICH 5 takes 5 MB for a rank.
_LEFT_FOR_A_RANK = 8 << 20
# For each array's alignment.
_SLACK = 16 * CACHE_LINE


class Allotment(NamedTuple):
    """Bytes that all of its `sharers` see."""

    bytes: NDArray[np.uint8]
    sharers: Job
    pool: WorkerPool

    @property
    def writers(self) -> int:
        """All sharers must reckon alike, though their threads may differ."""
        return self.pool.threads if self.sharers.size == 1 else 2 * self.sharers.size

    def fill(self, write: Callable[[_Part], object], parts: Sequence[_Part]) -> None:
        """On all sharers, with the same parts. Each writes some, and then all see all."""
        for _ in self.pool.in_order(write, parts[self.sharers.rank :: self.sharers.size]):
            self.sharers.poll()
        self.sharers.barrier()


class NodeMemory:
    """All `sharers` make the same calls, in the same order. By default a rank is on its own."""

    def __init__(self, job: Job, pool: WorkerPool) -> None:
        self.sharers: Job = _Sharers(job)
        # The job's number for the first of the sharers.
        self.first_sharer = job.rank
        # With this one, whether they share or not.
        self.ranks_on_node = 1
        # With so much more room on the node, all that may be taken could be shared.
        self.ample_bytes = 0
        self._job = job
        self._pool = pool
        self._bytes: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._claimed = 0
        self._taken = 0

    def share(self, node: Any, first: int, window: Any) -> None:
        self.sharers = _Sharers(self._job, node, window)
        self.first_sharer = first
        self._bytes = whole_pages(np.frombuffer(window.Shared_query(0)[0], np.uint8))

    def take(self, size: int) -> Allotment:
        """Valid until `clear`. Its bytes may hold anything."""
        if not self.reserve(size):
            return Allotment(np.empty(size, np.uint8), _Sharers(self._job), self._pool)
        start = self._taken
        self._taken += size + -size % CACHE_LINE
        return Allotment(self._bytes[start : start + size], self.sharers, self._pool)

    def reserve(self, size: int) -> bool:
        """Whether so many more bytes can be shared."""
        if self.sharers.size > 1 and self._claim(self._taken + size):
            return True
        self._job.lacked_shared_bytes = max(self._job.lacked_shared_bytes, self.ample_bytes)
        return False

    def clear(self) -> None:
        """Wait until no sharer reads what was taken."""
        self.sharers.barrier()
        self._taken = 0

    def _claim(self, size: int) -> bool:
        if self._claimed < size <= len(self._bytes):
            pages = _in_whole_pages(size - self._claimed) // PAGESIZE
            rank, ranks = self.sharers.rank, self.sharers.size
            start, stop = (PAGESIZE * (pages * turn // ranks) for turn in (rank, rank + 1))
            own = self._bytes[self._claimed :][start:stop]
            if self.sharers.is_true_on_all(shared_pages.claim_pages(own)):
                self._claimed += PAGESIZE * pages
            else:
                # Another job took the room meanwhile, and MPI needs some of it back.
                release_pages(own)
                self._bytes = self._bytes[: self._claimed]
        return size <= self._claimed


class _Sharers(Job):
    """Some ranks of a job. While they wait for each other, they serve the whole job."""

    def __init__(self, whole: Job, comm: Any = None, window: Any = None) -> None:
        super().__init__(comm)
        self.in_flight = whole.in_flight
        self._whole = whole
        self._window = window

    def poll(self) -> bool:
        return self._whole.poll()

    def wait(self, done: Callable[[], bool], *work: Handler) -> None:
        self._whole.wait(done, *work)

    def barrier(self, *work: Handler) -> None:
        if self._window:
            self._window.Sync()
            super().barrier(*work)
            self._window.Sync()


@contextlib.contextmanager
def node_memory(job: Job, pool: WorkerPool, needed: int, further: int = 0) -> Iterator[NodeMemory]:
    """On all ranks. Those of a node share if there is room for what is `needed`.

    After a failure the window stays, as freeing it would wait for the ranks that failed.
    """
    memory = NodeMemory(job, pool)
    if not job.comm or not needed + further:
        yield memory
        return
    from mpi4py import MPI

    # MPI's blocking calls hear of no failure. So all ranks meet before them, and again after.
    free = job.allgather(shared_pages.free_shared_memory())
    node = job.comm.Split_type(MPI.COMM_TYPE_SHARED)
    first = _first_rank_of(node, job.comm)
    left_for_mpi = _LEFT_FOR_A_RANK * node.size
    wanted = _in_whole_pages(needed + _SLACK + further)
    size = min(wanted, (free[first] - left_for_mpi) // PAGESIZE * PAGESIZE)
    window = _open_window(node, size) if node.size > 1 and size >= needed + _SLACK else None
    job.barrier()

    memory.ranks_on_node = node.size
    if node.size > 1:
        memory.ample_bytes = job.wanted_shared_bytes + wanted + left_for_mpi
    if window:
        memory.share(node, first, window)
    job.wanted_shared_bytes += wanted
    yield memory
    job.wanted_shared_bytes -= wanted

    job.barrier()
    if window:
        window.Unlock_all()
        window.Free()
    node.Free()
    job.barrier()


def _first_rank_of(node: Any, whole: Any) -> int:
    own, everyone = node.group, whole.group
    first: int = own.Translate_ranks([0], everyone)[0]
    own.Free()
    everyone.Free()
    return first


def _open_window(node: Any, size: int) -> Any:
    from mpi4py import MPI

    # With a page more, as MPI need not start it where one does.
    window = MPI.Win.Allocate_shared((size + PAGESIZE) * (node.rank == 0), comm=node)
    window.Lock_all(MPI.MODE_NOCHECK)
    return window


def _in_whole_pages(size: int) -> int:
    return size + -size % PAGESIZE
