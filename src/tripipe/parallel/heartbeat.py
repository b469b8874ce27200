"""Signs of life between ranks, as MPI has no time-out of its own.

The first rank of a node trades them with the node's other ranks, and with the first rank of every
other node. So each process and each link is watched from both ends.

Two threads do this, so that a rank which waits for a disk or a pipe still answers. The messenger
calls MPI, and may be stuck there by a cut link. The judge calls nothing, and only counts silence.
"""

import contextlib
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tripipe.errors import LostRankError
from tripipe.wording import option

_BEAT, _FAREWELL, _LOSS = range(3)
_BEATS_IN_A_TIMEOUT = 8
_LONGEST_PAUSE, _LONGEST_TICK = 2.0, 0.25
# A beat can wait behind the job's own messages, of which each probe moves only a little.
_PROBES_IN_A_TICK = 16
_MOST_NAMED = 3


class Place(NamedTuple):
    node: str
    host: str


class Loss(NamedTuple):
    silent: list[int]
    # The rank that missed them.
    witness: int
    seconds: float

    def error(self, places: list[Place]) -> LostRankError:
        def named(rank: int) -> str:
            return f"rank {rank} on host {places[rank].host}"

        more = len(self.silent) - _MOST_NAMED
        silent = [*map(named, self.silent[:_MOST_NAMED]), *[f"{more:,} more"] * (more > 0)]
        return LostRankError(
            f"no sign of life from {' and '.join(silent)} for {self.seconds:g} seconds, as seen by "
            f"{named(self.witness)}. A process or a host is frozen, or a link is cut. Check them "
            "and run the job again. If it was only slow, raise " + option("rank_timeout") + "."
        )


def ticks(tick: float, stop: threading.Event) -> Iterator[float]:
    """The seconds for which this process has run since the last: none while it was suspended."""
    before = time.monotonic()
    while not stop.wait(tick):
        now = time.monotonic()
        yield min(now - before, 4 * tick)
        before = now


def can_beat() -> bool:
    from mpi4py import MPI

    return MPI.Query_thread() == MPI.THREAD_MULTIPLE


class Heartbeat:
    """On all ranks of a communicator that nothing else uses.

    `on_loss` is called once on each rank that is left, on the judge's thread.
    """

    def __init__(
        self, comm: Any, places: list[Place], timeout: float, on_loss: Callable[[Loss], None]
    ) -> None:
        self._comm = comm
        self._rank: int = comm.rank
        self._timeout = timeout
        self._on_loss = on_loss
        self._pause = min(timeout / _BEATS_IN_A_TIMEOUT, _LONGEST_PAUSE)
        self._tick = min(self._pause, _LONGEST_TICK)
        self._peers = _peers_of(self._rank, places)
        # The judge's clock, and what it showed when each peer was last heard, up to its farewell.
        self._clock = 0.0
        self._heard_at = dict.fromkeys(self._peers, 0.0)
        self._loss: Loss | None = None
        self._sends: list[Any] = []
        self._sending_to: int | None = None
        self._is_loss_passed_on = threading.Event()
        self._stop_messenger, self._stop_judge = threading.Event(), threading.Event()
        self._messenger = threading.Thread(target=self._beat, name="tripipe-beat", daemon=True)
        self._messenger.start()
        threading.Thread(target=self._judge, name="tripipe-judge", daemon=True).start()

    def close(self, wait: Callable[[Callable[[], bool]], None]) -> None:
        """On all ranks, after a barrier. No message is left in flight."""
        self._stop_messenger.set()
        self._messenger.join()
        self._send(self._peers, _FAREWELL)

        def have_all_left() -> bool:
            self._receive()
            return not self._heard_at and not self._sends

        wait(have_all_left)
        self._stop_judge.set()
        self._comm.Free()

    def abandon(self) -> None:
        """After a failure."""
        self._stop_judge.set()
        self._stop_messenger.set()
        self._messenger.join(1)

    def _beat(self) -> None:
        # A broken link may be an error to MPI. The judge then hears nothing, and says so.
        with contextlib.suppress(RuntimeError):
            due = 0.0
            while not self._loss:
                if time.monotonic() >= due:
                    self._send(self._peers, _BEAT)
                    due = time.monotonic() + self._pause
                if self._stop_messenger.wait(self._tick):
                    return
                for _ in range(_PROBES_IN_A_TICK):
                    self._receive()
            hearers = [peer for peer in self._peers if peer not in self._loss.silent]
            self._send(hearers, _LOSS, pickle.dumps(self._loss))
            self._is_loss_passed_on.set()

    def _send(self, ranks: list[int], tag: int, content: bytes = b"") -> None:
        for rank in ranks:
            self._sending_to = rank
            self._sends.append(self._comm.Isend(content, rank, tag))
        self._sending_to = None

    def _receive(self) -> None:
        from mpi4py import MPI

        status = MPI.Status()
        while self._comm.Iprobe(status=status):
            content = bytearray(status.Get_count())
            self._comm.Recv(content, status.source, status.tag)
            if status.tag == _BEAT:
                self._heard_at[status.source] = self._clock
            elif status.tag == _FAREWELL:
                del self._heard_at[status.source]
            else:
                self._loss = self._loss or pickle.loads(content)
        if MPI.Request.Testall(self._sends):
            self._sends = []

    def _judge(self) -> None:
        # The last beat came up to one pause before the silence began.
        allowed = self._timeout + self._pause
        for seconds in ticks(self._tick, self._stop_judge):
            self._clock += seconds
            silences = {peer: self._clock - at for peer, at in self._heard_at.copy().items()}
            if not self._loss and max(silences.values(), default=0) > allowed:
                silent = [peer for peer in silences if silences[peer] > allowed - 3 * self._pause]
                # Stuck in a send, this rank has heard nobody, through one peer's fault.
                silent = [stuck] if (stuck := self._sending_to) in silent else silent
                self._loss = Loss(silent, self._rank, self._timeout)
            if self._loss:
                self._is_loss_passed_on.wait(2 * _LONGEST_TICK)
                return self._on_loss(self._loss)


def _peers_of(rank: int, places: list[Place]) -> list[int]:
    firsts: dict[Place, int] = {}
    for other, place in enumerate(places):
        firsts.setdefault(place, other)
    if firsts[places[rank]] != rank:
        return [firsts[places[rank]]]
    on_this_node = {other for other, place in enumerate(places) if place == places[rank]}
    return sorted({*firsts.values(), *on_this_node} - {rank})
