"""An array of counters spread over the ranks. Any rank adds to any entry, in bounded batches."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.parallel.job import Job
from tripipe.runtime.crew import spans
from tripipe.runtime.intrinsics import atomic_add, prefetch
from tripipe.runtime.jit import I64Table, Kernel, OutI64s, OutI64Table, inlined
from tripipe.runtime.ranges import RangeIndex, address_of, locate

# Rows of (index, amount).
Credits = NDArray[np.int64]
_HOT_ENTRIES = 1 << 15
_AHEAD = 16


class Tally:
    """The entries from `bounds[i]` up to the next bound live on rank `owners[i]`."""

    def __init__(
        self, job: Job, bounds: NDArray[np.int64], owners: NDArray[np.int64], buffer_bytes: int
    ) -> None:
        self._job, self._bounds, self._owners = job, bounds, owners
        self._buffer_bytes = buffer_bytes
        self._index = RangeIndex(bounds[1:], int(bounds[-1]))
        lengths = np.diff(bounds) * (owners == job.rank)
        self.values = np.zeros(lengths.sum(), np.int64)
        self._starts = np.cumsum(lengths) - lengths
        # For each piece: whether it is here, and where its entry 0 would lie.
        origins = address_of(self.values) + 8 * (self._starts - bounds[:-1])
        self._homes = np.column_stack((owners == job.rank, origins))
        self._outbox: list[Credits] = []
        self._outbox_bytes = 0
        self._channel = Channel(job, self._receive, chore=True)

    def add(self, credits: Credits) -> Credits:
        """From any thread: add the entries that live here. The rest are returned, for `send`."""
        # Hubs come last and get most credits. Summing theirs first spares atomics and messages.
        hot = np.zeros(min(_HOT_ENTRIES, len(credits) // 2, self._bounds[-1]), np.int64)
        first_hot = int(self._bounds[-1]) - len(hot)
        return credits[: _add(credits, hot, first_hot, self._index.address, self._homes)]

    def send(self, credits: Credits) -> None:
        if len(credits):
            self._outbox.append(credits.copy())
            self._outbox_bytes += credits.nbytes
        if 2 * self._outbox_bytes >= self._buffer_bytes:
            self._flush()

    def close(self) -> None:
        """On all ranks, after the last `send`. Then `values` holds this rank's entries."""
        self._flush()
        self._channel.close()

    def in_order_on_first(self, step: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """Rank 0 gets all entries as (first index, values). All ranks must exhaust this."""
        job, arrived, asked = self._job, deque[Message](), deque[Message]()
        channel = Channel(
            job, lambda _, got: (asked if job.rank else arrived).append(got), chore=True
        )
        for piece, owner in enumerate(self._owners.tolist()):
            first, stop = self._bounds[piece : piece + 2].tolist()
            shift = self._starts[piece] - first
            for low, high in spans(first, stop, step) if job.rank in (0, owner) else ():
                if job.rank:
                    job.wait(lambda: bool(asked))
                    asked.pop()
                    channel.send(0, self.values[shift + low : shift + high])
                elif owner:
                    channel.send(owner, np.empty(0, np.int64))
                    job.wait(lambda: bool(arrived))
                    yield low, arrived.pop()
                else:
                    yield low, self.values[shift + low : shift + high]
                channel.has_room(0)  # Forgets what was delivered.
        channel.close()

    def own_parts(self) -> Iterator[tuple[int, NDArray[Any]]]:
        for piece in np.flatnonzero(self._owners == self._job.rank):
            first, stop = self._bounds[piece : piece + 2].tolist()
            yield first, self.values[self._starts[piece] :][: stop - first]

    def _receive(self, _: int, message: Message) -> None:
        self.add(message.reshape(-1, 2))

    def _flush(self) -> None:
        if not self._outbox:
            return
        credits = np.concatenate(self._outbox)
        self._outbox, self._outbox_bytes = [], 0
        ranks = np.empty(len(credits), np.int64)
        _find_pieces(credits, self._index.address, ranks)
        self._channel.make_room(self._buffer_bytes)
        for rank, message in by_rank(credits, self._owners[ranks]):
            self._channel.send(rank, message)


@inlined
def _deliver(
    entry: int, amount: int, index: int, homes: I64Table, foreign: OutI64Table, count: int
) -> int:
    piece = locate(index, entry)
    if homes[piece, 0]:
        atomic_add(homes[piece, 1] + 8 * entry, amount)
        return count
    foreign[count, 0], foreign[count, 1] = entry, amount
    return count + 1


@Kernel
def _add(credits: OutI64Table, hot: OutI64s, first_hot: int, index: int, homes: I64Table) -> int:
    foreign = 0
    for row in range(len(credits)):
        coming = credits[min(row + _AHEAD, len(credits) - 1), 0]
        prefetch(homes[locate(index, coming), 1] + 8 * coming)
        entry, amount = credits[row, 0], credits[row, 1]
        if entry >= first_hot:
            hot[entry - first_hot] += amount
        else:
            foreign = _deliver(entry, amount, index, homes, credits, foreign)
    for place in range(len(hot)):
        if hot[place]:
            foreign = _deliver(first_hot + place, hot[place], index, homes, credits, foreign)
    return foreign


@Kernel
def _find_pieces(credits: I64Table, index: int, pieces: OutI64s) -> None:
    for row in range(len(credits)):
        pieces[row] = locate(index, credits[row, 0])
