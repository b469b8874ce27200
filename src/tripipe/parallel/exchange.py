"""Rounds in which every rank sends arrays to every other, and may get an answer for each item.

All ranks take the same steps in the same order. A rank that is sent more than `limit` bytes in a
round takes them in from a few ranks at a time.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Job

_Item = TypeVar("_Item")
Columns = list[NDArray[Any]]
# Open MPI refuses counts of 2^31 and more.
_MESSAGE_BYTES = 1 << 30


class Parcel(NamedTuple):
    """Rank r's part of column c is `columns[c][bounds[c, r]:bounds[c, r + 1]]`."""

    columns: Columns
    bounds: NDArray[np.int64]

    def part(self, rank: int) -> Columns:
        return [
            column[bounds[rank] : bounds[rank + 1]]
            for column, bounds in zip(self.columns, self.bounds, strict=True)
        ]


class Exchange:
    def __init__(self, job: Job, limit: int = _MESSAGE_BYTES) -> None:
        from mpi4py import MPI

        self.job = job
        self._mpi = MPI
        self._limit = limit
        self._items_tag = next(job.tags)
        self._answers_tag = next(job.tags)
        self._others = [rank for rank in range(job.size) if rank != job.rank]

    def most(self, *numbers: int) -> list[int]:
        """The greatest of each number over all ranks."""
        own, greatest = np.array(numbers, np.int64), np.empty(len(numbers), np.int64)
        self._finish([self.job.comm.Iallreduce(own, greatest, self._mpi.MAX)], own, greatest)
        result: list[int] = greatest.tolist()
        return result

    def in_rounds(self, items: Iterable[_Item], filler: _Item) -> Iterator[_Item]:
        """The own items, and then `filler` for as long as another rank has items."""
        for item in items:
            self.most(True)
            yield item
        while self.most(False)[0]:
            yield filler

    def send(self, parcel: Parcel, take: Callable[[Columns], None]) -> None:
        for _, received in self._trade(parcel, self._limit):
            take(received.columns)
        take(parcel.part(self.job.rank))

    def ask(
        self, parcel: Parcel, answer: Callable[[Columns], NDArray[np.uint32]]
    ) -> NDArray[np.uint32]:
        """A number for each item of the first column, from the `answer` of the rank it goes to."""
        answers = Parcel([np.empty(len(parcel.columns[0]), np.uint32)], parcel.bounds[:1])
        requests = self._post(self.job.comm.Irecv, answers, self._others, self._answers_tag)
        self.job.in_flight.append(requests)
        for ranks, received in self._trade(parcel, self._limit):
            given = Parcel([answer(received.columns)], received.bounds[:1])
            requests += self._post(self.job.comm.Isend, given, ranks, self._answers_tag)
        answers.part(self.job.rank)[0][:] = answer(parcel.part(self.job.rank))
        self._finish(self.job.in_flight.pop())  # type: ignore[arg-type]
        return answers.columns[0]

    def collect(self, parcel: Parcel) -> Parcel:
        """All that this rank is sent, at once and in the order of the senders."""
        received = _room_for(parcel, self._counts(parcel))
        requests = self._post(self.job.comm.Irecv, received, self._others, self._items_tag)
        requests += self._post(self.job.comm.Isend, parcel, self._others, self._items_tag)
        self._finish(requests)
        for room, own in zip(received.part(self.job.rank), parcel.part(self.job.rank), strict=True):
            room[:] = own
        return received

    def on_first(self, columns: Columns) -> Columns:
        """Each column of all ranks, joined on rank 0. The others get empty ones."""
        bounds = np.array([[0] + [len(column)] * self.job.size for column in columns])
        return self.collect(Parcel(columns, bounds)).columns

    def _trade(self, parcel: Parcel, limit: int) -> Iterator[tuple[list[int], Parcel]]:
        """What the other ranks send, from one group of them after another."""
        counts = self._counts(parcel)
        counts[:, self.job.rank] = 0
        sends = self._post(self.job.comm.Isend, parcel, self._others, self._items_tag)
        self.job.in_flight.append(sends)
        sizes = np.array([_item_bytes(column) for column in parcel.columns]) @ counts
        groups = np.where(sizes > 0, sizes.cumsum() // limit, -1)
        for group in sorted(set(groups.tolist()) - {-1}):
            ranks = np.flatnonzero(groups == group).tolist()
            received = _room_for(parcel, counts * (groups == group))
            self._finish(self._post(self.job.comm.Irecv, received, ranks, self._items_tag))
            if group == groups.max():
                self._finish(sends)  # Large messages move only while both ends call MPI.
            yield ranks, received
        self._finish(sends)
        self.job.in_flight.pop()

    def _counts(self, parcel: Parcel) -> NDArray[np.int64]:
        """How many items of each column come from each rank."""
        outgoing = np.ascontiguousarray((parcel.bounds[:, 1:] - parcel.bounds[:, :-1]).T, np.int64)
        incoming = np.empty_like(outgoing)
        self._finish([self.job.comm.Ialltoall(outgoing, incoming)], outgoing, incoming)
        return incoming.T

    def _post(
        self, start: Callable[..., Any], parcel: Parcel, ranks: list[int], tag: int
    ) -> list[Any]:
        """Start sending or receiving the parts of these ranks. A request holds on to its buffer."""
        requests = []
        for column, bounds in zip(parcel.columns, parcel.bounds, strict=True):
            data = column.reshape(-1).view(np.uint8)
            places = (bounds * _item_bytes(column)).tolist()
            for rank in ranks:
                stop = places[rank + 1]
                for first in range(places[rank], stop, _MESSAGE_BYTES):
                    requests.append(
                        start(data[first : min(first + _MESSAGE_BYTES, stop)], rank, tag)
                    )
        return requests

    def _finish(self, requests: list[Any], *buffers: object) -> None:
        self.job.in_flight.append((requests, buffers))
        self.job.wait(lambda: self._mpi.Request.Testall(requests))
        self.job.in_flight.pop()


def _item_bytes(column: NDArray[Any]) -> int:
    return column.itemsize * (column.shape[1] if column.ndim > 1 else 1)


def _room_for(like: Parcel, counts: NDArray[np.int64]) -> Parcel:
    bounds = np.zeros((len(counts), counts.shape[1] + 1), np.int64)
    np.cumsum(counts, axis=1, out=bounds[:, 1:])
    columns = [
        np.empty((total, *column.shape[1:]), column.dtype)
        for column, total in zip(like.columns, bounds[:, -1].tolist(), strict=True)
    ]
    return Parcel(columns, bounds)
