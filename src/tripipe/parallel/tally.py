"""An array of counters spread over the ranks. Any rank adds to any entry, in bounded batches."""

import itertools
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.channel import Channel, Message, by_rank
from tripipe.parallel.job import Job
from tripipe.runtime.crew import spans
from tripipe.runtime.intrinsics import (
    atomic_add,
    atomic_add_float,
    bits_of,
    float_of,
    i64_at,
    prefetch,
    u32_at,
)
from tripipe.runtime.jit import Address, I64Table, Kernel, OutI64s, OutI64Table, inlined, signed
from tripipe.runtime.ranges import RangeIndex, address_of, locate

# Rows of (index, amount). The amount of a tally of floats is a float's bits.
Credits = NDArray[np.int64]
_HOT_ENTRIES = 1 << 15
_AHEAD = 16
_IS_HERE, _ORIGIN = range(2)


class Ledger(NamedTuple):
    """A tally, as one call of a kernel takes it."""

    lookup: Address
    # For each piece: whether it is here, and where its entry 0 would lie.
    homes: I64Table
    is_float: bool
    # Hubs come last and get most credits. Summing theirs first spares atomics and messages.
    hot: OutI64s
    first_hot: int
    # The hot counters are the thread's own until the tally closes.
    are_kept: bool
    # The credits for other ranks. Row 0 counts them.
    foreign: OutI64Table


class Tally:
    """The entries from `bounds[i]` up to the next bound live on rank `owners[i]`.

    Threads add atomically, or each to a copy of its own if there is room for that.
    """

    def __init__(
        self,
        job: Job,
        bounds: list[int],
        owners: list[int],
        buffer_bytes: int,
        *,
        is_float: bool = False,
        has_room_for_copies: bool = False,
    ) -> None:
        self._job = job
        self._bounds = bounds
        self._owners = owners
        self._buffer_bytes = buffer_bytes
        self._is_float = is_float
        self._index = RangeIndex(bounds[1:], bounds[-1])
        # For each piece here: where it starts in `values`.
        self._starts: dict[int, int] = {}
        length = 0
        for piece, owner in enumerate(owners):
            if owner == job.rank:
                self._starts[piece] = length
                length += bounds[piece + 1] - bounds[piece]
        self.values: NDArray[Any] = np.zeros(length, np.float64 if is_float else np.int64)
        self.is_all_here = len(self._starts) == len(owners)
        self._homes = np.zeros((len(owners) + 1, 2), np.int64)
        address = address_of(self.values)
        for piece, start in self._starts.items():
            self._homes[piece] = 1, address + 8 * (start - bounds[piece])
        self._of_thread: dict[int, NDArray[Any]] | None = (
            {} if has_room_for_copies and self.is_all_here else None
        )
        self._askers = itertools.count()
        self._outbox: list[Credits] = []
        self._outbox_bytes = 0
        self._channel = Channel(job, self._receive, chore=True) if job.comm else None

    def ledger(self, credits: int, *, has_hubs: bool = True) -> Ledger:
        """For a kernel on any thread, which makes up to this many credits and then `settle`s."""
        are_kept = self._of_thread is not None
        if are_kept:
            hot = self._own_copy().view(np.int64)
        else:
            hot = np.zeros(min(_HOT_ENTRIES, credits // 2, self._bounds[-1]) * has_hubs, np.int64)
        foreign = np.empty((1 if self.is_all_here else 1 + credits, 2), np.int64)
        foreign[0, 0] = 0
        first_hot = self._bounds[-1] - len(hot)
        return Ledger(
            self._index.address, self._homes, self._is_float, hot, first_hot, are_kept, foreign
        )

    def add(self, credits: Credits) -> Credits:
        """From any thread: add the entries that live here. The rest are returned, for `send`."""
        ledger = self.ledger(len(credits))
        return ledger.foreign[1 : 1 + _add(credits, ledger)]

    def send(self, credits: Credits) -> None:
        if len(credits):
            self._outbox.append(credits.copy())
            self._outbox_bytes += credits.nbytes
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

    def _own_copy(self) -> NDArray[Any]:
        """The first thread to ask takes the entries themselves."""
        assert self._of_thread is not None
        thread = threading.get_ident()
        if thread not in self._of_thread:
            is_first = next(self._askers) == 0
            self._of_thread[thread] = (
                self.values if is_first else np.zeros(len(self.values), self.values.dtype)
            )
        return self._of_thread[thread]

    def _receive(self, _: int, message: Message) -> None:
        self.add(message.reshape(-1, 2))

    def _flush(self) -> None:
        if not self._outbox:
            return
        credits = np.concatenate(self._outbox)
        self._outbox = []
        self._outbox_bytes = 0
        pieces = np.empty(len(credits), np.int64)
        _find_pieces(credits, self._index.address, pieces)
        self._pass_on(credits, pieces)

    def _pass_on(self, credits: Credits, pieces: NDArray[np.int64]) -> None:
        assert self._channel
        self._channel.make_room(self._buffer_bytes)
        for rank, message in by_rank(credits, np.array(self._owners)[pieces]):
            self._channel.send(rank, message)


@inlined
def home_of(ledger: Ledger, entry: int) -> Address:
    """0 if it lives elsewhere."""
    piece = locate(ledger.lookup, entry)
    return ledger.homes[piece, _ORIGIN] + 8 * entry if ledger.homes[piece, _IS_HERE] else 0


@inlined
def _deliver(ledger: Ledger, entry: int, amount: int) -> None:
    home = home_of(ledger, entry)
    if not home:
        ledger.foreign[0, 0] += 1
        ledger.foreign[ledger.foreign[0, 0], 0] = entry
        ledger.foreign[ledger.foreign[0, 0], 1] = amount
    elif ledger.is_float:
        atomic_add_float(home, float_of(amount))
    else:
        atomic_add(home, amount)


@inlined
def credit(ledger: Ledger, entry: int, amount: int) -> None:
    if entry >= ledger.first_hot:
        hot = i64_at(ledger.hot.ctypes.data)
        place = entry - ledger.first_hot
        if ledger.is_float:
            hot[place] = bits_of(float_of(hot[place]) + float_of(amount))
        else:
            hot[place] += amount
    elif amount:
        _deliver(ledger, entry, amount)


@inlined
def credit_run(ledger: Ledger, first: int, amounts: Address, count: int) -> None:
    """Move these counters of 32 bits to the entries from `first` on, and leave zeros."""
    counters = u32_at(amounts)
    home = home_of(ledger, first)
    is_here = (
        count > 0 and home != 0 and home_of(ledger, first + count - 1) == home + 8 * (count - 1)
    )
    for i in range(count):
        if counters[i]:
            if is_here:
                atomic_add(home + 8 * i, signed(counters[i]))
            else:
                _deliver(ledger, first + i, signed(counters[i]))
            counters[i] = 0


@inlined
def settle(ledger: Ledger) -> int:
    """After the last credit. Give the number of foreign ones, which follow row 0."""
    for place in range(0 if ledger.are_kept else len(ledger.hot)):
        if ledger.hot[place]:
            _deliver(ledger, ledger.first_hot + place, ledger.hot[place])
    return ledger.foreign[0, 0]


@Kernel
def _add(credits: I64Table, ledger: Ledger) -> int:
    for row in range(len(credits)):
        prefetch(home_of(ledger, credits[min(row + _AHEAD, len(credits) - 1), 0]))
        credit(ledger, credits[row, 0], credits[row, 1])
    return settle(ledger)


@Kernel
def _find_pieces(credits: I64Table, index: Address, pieces: OutI64s) -> None:
    for row in range(len(credits)):
        pieces[row] = locate(index, credits[row, 0])
