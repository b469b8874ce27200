"""One step of the lists from rank to rank: pack, send, receive and unpack."""

from collections.abc import Callable

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.messages import AMPLE_FOR_ALL_BOXES, Inbox, ListFormat, Outbox
from tripipe.count.modes.mode import Mode
from tripipe.count.modes.routes import Router
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.parallel.channel import Channel, Message

_LEAST_BATCH = 1 << 16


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
        self._unsent = min(mode.budget.unsent, AMPLE_FOR_ALL_BOXES)
        self._outbox = Outbox(list_format, router, mode.budget.boxes, self._post)
        # In a batch as large as the slice, rows are shared about as often as they can be.
        # Smaller ones touch fewer pages, but share fewer rows, and take as long.
        entries = min(mode.budget.chunk_entries, max(mode.own_edges, _LEAST_BATCH))
        self._inbox = Inbox(list_format, queue.value_type, entries)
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
        self._use(self._inbox.add(message))

    def _use(self, lists: Lists | None) -> None:
        if lists:
            for hop in self._later:
                hop.send(lists)
            self._count(lists)
