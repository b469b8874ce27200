"""One step of the lists from rank to rank: pack, send, receive and unpack."""

from collections.abc import Callable

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.messages import Inbox, ListFormat, Outbox
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.routes import Router
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.parallel.channel import Channel, Message

# Larger batches share more rows, but a rank of many loses more by their fresh pages. Measured on
# 16 and 64 ranks of an AMD Zen 3.
_LEAST_BATCH, _BATCHES_IN_A_SLICE = 1 << 18, 8
_UNSENT_FOR_AN_ENTRY = 8
_LEAST_ENTRY_BYTES = 2


class Hop:
    """Lists that arrive go to `count`, and into the `later` hops.

    While a hop waits, it serves itself and the later ones, and never an earlier one. The last hop
    sends nothing on, so no wait is circular.
    """

    def __init__(
        self,
        mode: Mode,
        queue: WorkQueue,
        list_format: ListFormat,
        router: Router,
        count: Callable[[Lists], None],
        later: list["Hop"],
    ) -> None:
        self._count = count
        self._later = later
        # A message is counted as one batch, so it may hold no more entries than a batch.
        boxes = min(
            mode.budget.boxes, _LEAST_ENTRY_BYTES * mode.budget.chunk_entries * router.peers
        )
        self._outbox = Outbox(list_format, router, boxes, self._post)
        entries = max(mode.own_edges // _BATCHES_IN_A_SLICE, _LEAST_BATCH)
        entries = min(entries, mode.budget.chunk_entries)
        self._unsent = min(mode.budget.unsent, _UNSENT_FOR_AN_ENTRY * entries)
        self._inbox = Inbox(list_format, queue.value_type, entries, is_reused=queue.threads == 1)
        self._channel = Channel(mode.job, self._receive, in_every_wait=False)
        self.send = self._outbox.add
        self.serve = self._channel.serve
        self._other_work: list[Callable[[], bool]] = [hop.serve for hop in later]
        self._other_work.append(queue.collect)

    def close(self) -> None:
        """On all ranks, after the earlier hops."""
        self._outbox.flush()
        self._channel.close(*self._other_work)
        self._use(self._inbox.take())

    def _post(self, rank: int, message: Message) -> None:
        self._channel.make_room(self._unsent, self.serve, *self._other_work)
        self._channel.send(rank, message)

    def _receive(self, _: int, message: Message) -> None:
        if self._inbox.is_full_for(message):
            self._use(self._inbox.take())
        self._inbox.add(message)

    def _use(self, lists: Lists | None) -> None:
        if lists:
            for hop in self._later:
                hop.send(lists)
            self._count(lists)
