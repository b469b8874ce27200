"""A stream of messages between all ranks, in bounded memory.

Sends are synchronous and a rank takes in only a few messages at a time. A slow receiver thus
slows its senders, and no queue grows.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Handler, Job

Message = NDArray[np.int64]
MAX_ELEMENTS = 2**31 - 1
_RECEIVES_AT_ONCE = 2
# Kernels may read this many words past the end of a message that was received.
_SLACK = 4


def with_slack(received: Message) -> Message:
    assert isinstance(received.base, np.ndarray)
    return received.base


class _Transfer(NamedTuple):
    request: Any
    rank: int
    message: Message


class Channel:
    """Every rank must open the same channels in the same order.

    `handle(source, message)` gets each message. If it never waits, the job can serve the channel
    `in_every_wait`. Otherwise the owner calls `serve`.
    """

    def __init__(
        self, job: Job, handle: Callable[[int, Message], None], *, in_every_wait: bool
    ) -> None:
        self._job, self._handle, self._tag = job, handle, next(job.tags)
        # Side by side, as MPI tests a list of requests.
        self._sending: list[Message] = []
        self._requests: list[Any] = []
        self._unsent = 0
        self._receiving: deque[_Transfer] = deque()
        if job.comm:
            from mpi4py import MPI

            self._status, self._word = MPI.Status(), MPI.INT64_T
        self._handler = self.serve if in_every_wait else self._take_in
        job.handlers.append(self._handler)
        job.in_flight.append(self)

    def send(self, rank: int, message: Message) -> None:
        """Start sending. The caller keeps the bound, through `has_room` or `make_room`."""
        assert len(message) <= MAX_ELEMENTS
        while self._requests and self._requests[0].Test():
            self._forget(0)
        self._requests.append(self._job.comm.Issend(message, rank, self._tag))
        self._sending.append(message)
        self._unsent += message.nbytes
        self._job.messages_sent += 1
        self._job.bytes_sent += message.nbytes

    def has_room(self, limit: int) -> bool:
        """Whether less than `limit` bytes, in a few messages for each rank, are still unsent."""
        if self._requests and not self._is_within(limit):
            self._forget_delivered()
        return self._is_within(limit)

    def make_room(self, limit: int, *work: Handler) -> None:
        if not self._is_within(limit):
            self._job.wait(lambda: self.has_room(limit), *work)

    def serve(self) -> bool:
        """Handle one message, if one has arrived."""
        self._take_in()
        if not self._receiving or not self._receiving[0].request.Test():
            return False
        _, source, message = self._receiving.popleft()
        self._handle(source, message)
        return True

    def close(self, *work: Handler) -> None:
        """Return when all ranks have closed, and this one has handled all that it was sent.

        A rank joins the barrier once its sends are matched: the paper's completion notifier.
        """
        self.make_room(0, self.serve, *work)
        self._job.barrier(self.serve, *work)
        self._job.wait(lambda: not self._receiving and self.has_room(0), self.serve, *work)
        self._job.handlers.remove(self._handler)
        self._job.in_flight.remove(self)
        # These cycles would keep a whole pass's arrays until the next garbage collection.
        del self._handle, self._handler

    def _forget_delivered(self) -> None:
        # One call for all: each test of a request polls every connection.
        for place in sorted(self._requests[0].Testsome(self._requests) or (), reverse=True):
            self._forget(place)

    def _forget(self, place: int) -> None:
        del self._requests[place]
        self._unsent -= self._sending.pop(place).nbytes

    def _is_within(self, limit: int) -> bool:
        is_few = len(self._sending) < 4 * self._job.size
        return not self._sending or (self._unsent < limit and is_few)

    def _take_in(self) -> bool:
        if not self._job.comm:
            return False
        comm, status = self._job.comm, self._status
        # Not Improbe, which hangs or fails in Open MPI 4.1 over libfabric. One thread calls MPI,
        # so the receive gets the message that was probed.
        while len(self._receiving) < _RECEIVES_AT_ONCE:
            if not comm.Iprobe(tag=self._tag, status=status):
                break
            message = np.empty(status.Get_count(self._word) + _SLACK, np.int64)[:-_SLACK]
            request = comm.Irecv(message, status.source, self._tag)
            self._receiving.append(_Transfer(request, status.source, message))
        return False


def by_rank(rows: Message, ranks: NDArray[np.int64]) -> Iterator[tuple[int, Message]]:
    """One flat message for each rank that any of the rows goes to."""
    counts = np.bincount(ranks)
    order = np.argsort(ranks.astype(np.min_scalar_type(len(counts))), kind="stable")
    grouped, stops = rows.take(order, axis=0), np.cumsum(counts)
    for rank in np.flatnonzero(counts).tolist():
        yield rank, grouped[stops[rank] - counts[rank] : stops[rank]].ravel()
