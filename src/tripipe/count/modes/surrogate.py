"""The paper's space-efficient algorithm.

A rank holds only its own slice. For a u in N_v that another rank owns, it sends N_v there, once
for each such rank, and that rank counts in its stead. The receiver has no use for the entries
before its first own vertex, so only the rest is sent.
"""

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.chunks import batches_of
from tripipe.count.modes.copies import MOST_COPIED, best_copy, copy_sizes, sample_traffic
from tripipe.count.modes.hop import Hop
from tripipe.count.modes.messages import NARROW_VERTICES, ListFormat, box_bytes
from tripipe.count.modes.mode import Sliced
from tripipe.count.modes.routes import Router, two_hops
from tripipe.count.modes.rows import HeldRows
from tripipe.count.modes.work_queue import WorkQueue
from tripipe.parallel.node_memory import node_memory

# The fixed cost of smaller messages outweighs a second hop: see `python -m benchmarks traffic`.
LEAST_BOX_FOR_ONE_HOP = 1 << 15
LEAST_RANKS_FOR_TWO_HOPS = 100
# Of the memory, for the copy of the top rows.
COPIED_SHARE = 1 / 4


class Surrogate(Sliced):
    # Send the top vertices in 16 bits, copy the top rows, and take two hops, where these pay.
    is_tuned = True

    @property
    def rows_share(self) -> float:  # type: ignore[override]
        return COPIED_SHARE if self._may_copy else 0

    def count(self, queue: WorkQueue) -> None:
        n = self.graph.vertices
        first_narrow = max(0, n - NARROW_VERTICES) if self.is_tuned else n
        list_format = ListFormat.of(first_narrow, queue.tag, queue.value_type)
        own = self.rows.carrying(queue.values, self.own_memory)
        if not self._may_copy:
            return self._count(queue, list_format, own, None)
        job = self.job
        traffic = sample_traffic(job, own, self.pieces, list_format)
        sizes = copy_sizes(self.pieces, list_format.value_bytes)
        for_a_node = int(MOST_COPIED * sizes[0])
        room = min(self.room_for_rows, for_a_node)
        size = int(sizes[best_copy(traffic, sizes, 1, room)])
        with node_memory(job, self.pool, size, size and queue.prepared_bytes) as memory:
            copies_here = 1 if memory.reserve(size) else memory.ranks_on_node
            holders, copies = zip(*job.allgather((memory.first_sharer, copies_here)), strict=True)
            room = min(size, for_a_node // max(copies))
            first = self.vertex_bounds[best_copy(traffic, sizes, len(set(holders)), room)]
            top = None
            if first < n:
                top = self.hold_rows([(first, n)], memory, mapped=False)
                top = top.carrying(queue.values, memory)
                queue.prepare(top.index, memory)
            self._count(queue, list_format, own, top)

    def _count(
        self, queue: WorkQueue, list_format: ListFormat, own: HeldRows, top: HeldRows | None
    ) -> None:
        """The owner of a pair's row counts it. If the row is copied, the owner of its list."""
        job = self.job
        first_copied = top.ranges[0].first if top else self.graph.vertices
        below = own.of(own.within(0, first_copied)) if top else own
        queue.expect(own)
        queue.prepare(below.index, self.own_memory)

        def count_as_surrogate(lists: Lists) -> None:
            queue.count(lists, below.index)

        ways = two_hops(self.pieces, job.rank) if self._takes_two_hops else [self.pieces.owners]
        hops: list[Hop] = []
        for receivers in reversed(ways):
            router = Router(self.pieces, receivers, job.rank, first_copied)
            hops.insert(0, Hop(self, queue, list_format, router, count_as_surrogate, hops[:]))

        for lists in batches_of(self.chunks(own, queue)):
            for hop in hops:
                hop.send(lists)
            queue.count(lists, below.index, is_own=True)
            if top:
                queue.count(lists, top.index)
            while any(hop.serve() for hop in hops):
                pass
        for hop in hops:
            hop.close()
        queue.settle()

    @property
    def _may_copy(self) -> bool:
        return self.is_tuned and self.job.size > 1

    @property
    def _takes_two_hops(self) -> bool:
        ranks = self.job.size
        is_cramped = box_bytes(self.budget.boxes, ranks - 1) < LEAST_BOX_FOR_ONE_HOP
        return self.is_tuned and is_cramped and ranks >= LEAST_RANKS_FOR_TWO_HOPS
