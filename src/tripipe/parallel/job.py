"""The ranks of a job: collective steps, waiting without spinning, and failing together.

No call here blocks inside MPI. Every wait is a loop that also hears of other ranks' failures, so
an exception on one rank is raised on all.
"""

import contextlib
import io
import itertools
import pickle
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import RANK_TIMEOUT, require_timeout
from tripipe.errors import LostRankError, UsageError, as_own_error
from tripipe.parallel.heartbeat import Heartbeat, Loss, Place, can_beat
from tripipe.runtime.caching import cached_property
from tripipe.runtime.machine import thread_count
from tripipe.runtime.platform import allowed_cores, host_name, node_identity
from tripipe.runtime.progress import give_note
from tripipe.version import __version__
from tripipe.wording import option

_Value = TypeVar("_Value")
# Does some work that is waiting, and says whether there was any.
Handler = Callable[[], bool]
_FAILURE_TAG = 0
_LONGEST_SLEEP = 0.005
NO_WATCH = (
    option("rank_timeout") + " has no effect, as this MPI does not give MPI_THREAD_MULTIPLE. "
    "Use a build that does, or rely on the scheduler's time limit."
)
# Messages of failed jobs may still be in flight, so their buffers must outlive them.
_failed_jobs: list["Job"] = []


class Job:
    """With no communicator, a job of one process, which needs no MPI library."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        # Called in every wait. They must never wait themselves.
        self.handlers: list[Handler] = []
        self.in_flight: list[object] = []
        self.tags = itertools.count(_FAILURE_TAG + 1)
        self.idle_seconds = self.idle_cpu_seconds = 0.0
        self.messages_sent = self.bytes_sent = 0
        # The most that this rank's node may share now, and the room that it lacked for that.
        self.wanted_shared_bytes = self.lacked_shared_bytes = 0
        self._heard_of_failure = False
        self._heartbeat: Heartbeat | None = None
        self._loss: Loss | None = None

    @cached_property
    def places(self) -> list[Place]:
        """Of each rank, once they have met."""
        return [Place(node_identity(), host_name())]

    @property
    def hosts(self) -> list[str]:
        return [place.host for place in dict.fromkeys(self.places)]

    @property
    def ranks_on_node(self) -> int:
        return [place.node for place in self.places].count(node_identity())

    def poll(self) -> bool:
        """Call the handlers. True if any had something to do."""
        if self.comm and self.comm.Iprobe(tag=_FAILURE_TAG):
            self._heard_of_failure = True
            raise self._receive_failure()
        if self._loss:
            raise self._loss.error(self.places)
        return any([handler() for handler in self.handlers])  # noqa: C419  (all of them must run)

    def wait(self, done: Callable[[], bool], *work: Handler) -> None:
        """Until `done`, poll, and do the first of `work` that has any, or else sleep."""
        waited = 0.0
        while True:
            wall, cpu = time.perf_counter(), time.thread_time()
            if done():
                return
            if self.poll() | any(step() for step in work):
                waited = 0.0
                continue
            time.sleep(min(waited / 8, _LONGEST_SLEEP))
            waited += (elapsed := time.perf_counter() - wall)
            self.idle_seconds += elapsed
            self.idle_cpu_seconds += time.thread_time() - cpu

    def barrier(self, *work: Handler) -> None:
        if self.comm:
            self.wait(self.comm.Ibarrier().Test, *work)

    def allgather(self, value: _Value) -> list[_Value]:
        if not self.comm:
            return [value]
        mine = np.frombuffer(pickle.dumps(value), np.uint8)
        size, sizes = np.array([len(mine)]), np.empty(self.size, np.int64)
        self._complete(self.comm.Iallgather(size, sizes), size, sizes)
        everyone = np.empty(sizes.sum(), np.uint8)
        self._complete(self.comm.Iallgatherv(mine, (everyone, sizes.tolist())), mine, everyone)
        pickles = io.BytesIO(everyone.data)
        return [pickle.load(pickles) for _ in range(self.size)]

    def from_first(self, compute: Callable[[], _Value]) -> _Value:
        """What rank 0 alone computes, on every rank."""
        if not self.comm:
            return compute()
        pickled = bytearray(pickle.dumps(compute()) if self.rank == 0 else 0)
        size = np.array([len(pickled)])
        self.sum_in_place(size)
        pickled = pickled or bytearray(int(size[0]))
        self._complete(self.comm.Ibcast(pickled), pickled)
        value: _Value = pickle.loads(pickled)
        return value

    def is_true_on_all(self, holds: bool) -> bool:
        if not self.comm:
            return holds
        failures = np.array([int(not holds)])
        self.sum_in_place(failures)
        return not failures[0]

    def sum_in_place(self, values: NDArray[Any]) -> None:
        step = 1 << 20
        for start in range(0, len(values) if self.comm else 0, step):
            part = values[start : start + step]
            mine = part.copy()
            self._complete(self.comm.Iallreduce(mine, part), mine, part)

    def threads(self, asked: int | None) -> int:
        """By default, the ranks of a node share its cores."""
        if not self.comm:
            return thread_count(asked)
        node, cores = node_identity(), allowed_cores()
        everyone = self.allgather((node, cores))
        return thread_count(asked, sum(node == at and bool(cores & on) for at, on in everyone))

    def require_same(self, **choices: object) -> None:
        """Of choices that shape a collective step, and that no rank can give way on."""
        for name, first in self.from_first(lambda: choices).items() if self.comm else ():
            if (own := choices.get(name)) != first:
                raise UsageError(
                    f"the ranks differ in {name}: {own!r:.200} here, and {first!r:.200} on rank 0. "
                    "Give every rank the same."
                )

    def meet(self) -> None:
        """Learn where the ranks are."""
        self.places = self.allgather(self.places[0])

    def copy_of_comm(self) -> Any:
        copy, request = self.comm.Idup()
        self.wait(request.Test)
        return copy

    def _watch(self, timeout: float) -> None:
        """With the longest of the ranks' time-outs."""
        timeouts, abilities = zip(*self.allgather((timeout, can_beat())), strict=True)
        if all(timeouts) and all(abilities):
            self._heartbeat = Heartbeat(self.copy_of_comm(), self.places, max(timeouts), self._lose)
        elif timeout not in (0, RANK_TIMEOUT) and not all(abilities):
            give_note(NO_WATCH)

    def _lose(self, loss: Loss) -> None:
        from mpi4py.run import set_abort_status

        # At exit, MPI's usual end would wait for the lost rank.
        set_abort_status(1)
        self._loss = loss

    def _complete(self, request: Any, *buffers: object) -> None:
        self.in_flight.append((request, buffers))
        self.wait(request.Test)
        self.in_flight.pop()

    def _receive_failure(self) -> BaseException:
        """Not through `recv`, whose matched probe fails in Open MPI 4.1 over libfabric."""
        from mpi4py import MPI

        status = MPI.Status()
        self.comm.Probe(tag=_FAILURE_TAG, status=status)
        pickled = bytearray(status.Get_count())
        self.comm.Recv(pickled, status.source, _FAILURE_TAG)
        return pickle.loads(pickled)

    def _tell_of(self, failure: BaseException) -> None:
        """Tell rank 0, which tells the rest: all ranks failing at once cost 2P messages."""
        _failed_jobs.append(self)
        if self._heartbeat:
            self._heartbeat.abandon()
        if isinstance(failure, LostRankError):
            return  # The heartbeat has told those that can hear.
        own = as_own_error(failure)
        error = type(own)(f"rank {self.rank}: " + own.message if self.rank else own.message)
        hearers = range(1, self.size) if self.rank == 0 else [] if self._heard_of_failure else [0]
        requests = [self.comm.isend(error, rank, _FAILURE_TAG) for rank in hearers]
        self.in_flight.append(requests)
        deadline = time.monotonic() + 1
        while not all(request.Test() for request in requests) and time.monotonic() < deadline:
            time.sleep(_LONGEST_SLEEP)


@contextlib.contextmanager
def start_job(comm: Any, rank_timeout: float = 0) -> Iterator[Job]:
    """A job on a copy of the caller's communicator, whose own messages it cannot disturb."""
    if comm is None or comm.size == 1:
        require_timeout(rank_timeout)
        yield Job()
        return
    copy, request = comm.Idup()
    Job().wait(request.Test)
    job = Job(copy)
    try:
        job.meet()
        job._watch(require_timeout(rank_timeout))
        job.require_same(**{"tripipe's version": __version__})
        yield job
        job.barrier()
        if job._heartbeat:
            job._heartbeat.close(job.wait)
    except BaseException as failure:
        job._tell_of(failure)
        raise
    copy.Free()
