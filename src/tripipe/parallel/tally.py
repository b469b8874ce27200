"""An array of counters spread over the ranks. Any rank adds to any entry, in bounded batches."""

import itertools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.parallel.job import Job
from tripipe.parallel.tally_view import Credits, TallyView, add_credits
from tripipe.runtime.jit import I64Table, Kernel, OutI64s
from tripipe.runtime.memory import dense_zeros
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.pool import spans
from tripipe.runtime.ranges import RangeIndex, index_ranges, locate

_HOT_ENTRIES = 1 << 15
_LEAST_SENT_AT_ONCE = 1 << 13
# Entries past the last, for kernels that add to several at once.
_SPARES = 8
# As a piece's shift: every entry's place is then negative.
_ELSEWHERE = -(1 << 62)


class Tally:
    """The entries from `bounds[i]` up to the next bound live on rank `owners[i]`.

    An entry is a counter, or a row of `width` of them.
    Threads add atomically, or each to a copy of its own if there is room for that.
    """

    def __init__(
        self,
        job: Job,
        bounds: list[int],
        owners: list[int],
        buffer_bytes: int,
        *,
        width: int = 1,
        is_float: bool = False,
        has_room_for_copies: bool = False,
    ) -> None:
        self._job = job
        self._bounds = bounds
        self._owners = owners
        self._buffer_bytes = buffer_bytes
        self._width = width
        self._is_float = is_float
        item = np.float64 if is_float else np.int64
        self.entry_type = np.dtype((item, (width,)) if width > 1 else item)
        self._index = index_ranges(bounds[1:], bounds[-1])
        # For each piece here: where it starts in `values`.
        self._starts: dict[int, int] = {}
        length = 0
        for piece, owner in enumerate(owners):
            if owner == job.rank:
                self._starts[piece] = length
                length += bounds[piece + 1] - bounds[piece]
        length += _SPARES
        self.values_and_spares: NDArray[Any] = (
            self._zeros(length) if has_room_for_copies else np.zeros(length, self.entry_type)
        )
        self.values: NDArray[Any] = self.values_and_spares[:-_SPARES]
        self.is_all_here = len(self._starts) == len(owners)
        shifts = np.full(len(owners) + 1, _ELSEWHERE)
        for piece, start in self._starts.items():
            shifts[piece] = start - bounds[piece]
        self._places = pointer_to(shifts), pointer_to(self.values.view(np.int64))
        self._of_thread: dict[int, NDArray[Any]] | None = (
            {} if has_room_for_copies and self.is_all_here else None
        )
        self.bytes_of_a_copy = self.values.nbytes * (self._of_thread is not None)
        self._askers = itertools.count()
        self._outbox: list[Credits] = []
        self._outbox_bytes = 0
        self._channel = Channel(job, self._receive, in_every_wait=True) if job.comm else None

    def view(self, credits: int, *, has_hot_entries: bool = True) -> TallyView:
        """For kernels on any one thread, which make up to this many credits."""
        if self._of_thread is not None:
            hot, passed_on = self._own_copy().view(np.int64), 0
        else:
            passed_on = min(_HOT_ENTRIES, credits // 2, self._bounds[-1]) * has_hot_entries
            hot = np.zeros((passed_on, self._width), np.int64)
        return TallyView(
            self._index,
            *self._places,
            self._width,
            self._is_float,
            pointer_to(hot),
            self._bounds[-1] - len(hot),
            passed_on,
            np.empty((0 if self.is_all_here else credits, 1 + self._width), np.int64),
            np.zeros(1, np.int64),
        )

    def add(self, credits: Credits) -> Credits:
        """From any thread: add the entries that live here. The rest are returned, for `send`."""
        view = self.view(len(credits))
        add_credits(credits, view)
        foreign = view.settle()
        return credits[:0] if foreign is None else foreign

    def send(self, credits: Credits) -> None:
        """A part at a time, as sorting them by rank takes four times their bytes."""
        step = max(self._buffer_bytes // (16 * (1 + self._width)), _LEAST_SENT_AT_ONCE)
        for first, stop in spans(0, len(credits), step):
            self._outbox.append(credits[first:stop].copy())
            self._outbox_bytes += self._outbox[-1].nbytes
            if 2 * self._outbox_bytes >= self._buffer_bytes:
                self._flush()

    def close(self) -> None:
        """On all ranks, after the last `send`. Then the entries can be read."""
        self._flush()
        if self._channel:
            self._channel.close()
        for copy in self._of_thread.values() if self._of_thread else ():
            if copy is not self.values:
                self.values += copy
        self._of_thread = None

    def own_parts(self, step: int = 1 << 62) -> Iterator[tuple[int, NDArray[Any]]]:
        """This rank's entries, as (first index, values)."""
        for piece, start in self._starts.items():
            first, stop = self._bounds[piece : piece + 2]
            for low, high in spans(0, stop - first, step):
                yield first + low, self.values[start + low : start + high]

    def turns(self, step: int) -> Iterator[tuple[int, int]]:
        """The owner and the first index of every rank's parts."""
        for piece, owner in enumerate(self._owners):
            for first in range(self._bounds[piece], self._bounds[piece + 1], step):
                yield owner, first

    def _zeros(self, length: int) -> NDArray[Any]:
        return np.frombuffer(dense_zeros(length * self.entry_type.itemsize), self.entry_type)

    def _own_copy(self) -> NDArray[Any]:
        """The first thread to ask takes the entries themselves."""
        assert self._of_thread is not None
        thread = threading.get_ident()
        if thread not in self._of_thread:
            is_first = next(self._askers) == 0
            self._of_thread[thread] = self.values if is_first else self._zeros(len(self.values))
        return self._of_thread[thread]

    def _receive(self, _: int, message: Message) -> None:
        self.add(message.reshape(-1, 1 + self._width))

    def _flush(self) -> None:
        if not self._outbox:
            return
        credits = np.concatenate(self._outbox)
        self._outbox = []
        self._outbox_bytes = 0
        self._pass_on(credits, self._pieces_of(credits))

    def _pieces_of(self, credits: Credits) -> NDArray[np.int64]:
        pieces = np.empty(len(credits), np.int64)
        _find_pieces(credits, self._index, pieces)
        return pieces

    def _pass_on(self, credits: Credits, pieces: NDArray[np.int64]) -> None:
        assert self._channel
        self._channel.make_room(self._buffer_bytes)
        for rank, message in by_rank(credits, np.array(self._owners)[pieces]):
            self._channel.send(rank, message)


@Kernel
def _find_pieces(credits: I64Table, index: RangeIndex, pieces: OutI64s) -> None:
    for row in range(len(credits)):
        pieces[row] = locate(index, credits[row, 0])
