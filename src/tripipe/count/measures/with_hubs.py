"""Work that keeps the hubs among its rows as bits, where that pays."""

import functools

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.hubs.bit_rows import Hubs
from tripipe.count.kernel.hubs.choice import choose_hubs, most_hub_bytes
from tripipe.count.work import Counting, Work
from tripipe.parallel.node_memory import NodeMemory

# Below this, the whole count takes less time than choosing the hubs.
LEAST_EDGES_FOR_HUBS = 300_000


class WithHubs(Work):
    def __init__(self, counting: Counting, room: int) -> None:
        self.hubs_of: dict[RowIndex, Hubs] = {}
        self._edges = counting.graph.edges
        self._room = room
        # A watch list leaves too few pairs to repay the bit rows.
        if self._edges >= LEAST_EDGES_FOR_HUBS and counting.watched is None:
            self.prepared_bytes = min(counting.budget.shortcuts, most_hub_bytes(self._edges))

    @property
    def hub_bytes(self) -> int:
        return sum(hubs.bytes for hubs in self.hubs_of.values())

    def prepare(self, rows: RowIndex, memory: NodeMemory) -> None:
        if not self.prepared_bytes:
            return
        room = self._room - self.hub_bytes
        sharers = memory.sharers
        choose = functools.partial(choose_hubs, rows, self._edges, room, is_shared=sharers.size > 1)
        if split := sharers.from_first(choose):
            self.hubs_of[rows] = Hubs(rows, *split, memory)

    def forget(self, rows: RowIndex) -> None:
        self.hubs_of.pop(rows, None)
