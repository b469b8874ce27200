"""The paper's space-efficient algorithm.

A rank holds only its own slice. For a u in N_v that another rank owns, it sends N_v there, once
for each such rank, and that rank counts in its stead. The receiver has no use for the entries
before its first own vertex, so only the rest is sent.
"""

from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.modes.chunks import lists_of
from tripipe.count.modes.copies import copy_top_rows
from tripipe.count.modes.hop import Hop
from tripipe.count.modes.messages import NARROW_VERTICES, ListFormat, box_bytes
from tripipe.count.modes.mode import Sliced
from tripipe.count.modes.routes import Router, two_hops
from tripipe.count.modes.work_queue import WorkQueue

# The fixed cost of smaller messages outweighs a second hop: see `python -m benchmarks traffic`.
LEAST_BOX_FOR_ONE_HOP = 1 << 15
LEAST_RANKS_FOR_TWO_HOPS = 100


class Surrogate(Sliced):
    # Send the top vertices in 16 bits, copy the top rows, and take two hops, where these pay.
    is_tuned = True

    def count(self, queue: WorkQueue) -> None:
        job = self.job
        n = self.graph.vertices
        own = self.rows.carrying(queue.values)
        queue.expect(own)
        first_narrow = max(0, n - NARROW_VERTICES) if self.is_tuned else n
        list_format = ListFormat.of(first_narrow, queue.tag, queue.value_type)

        # A pair is counted by the owner of its row. If that is copied, by the owner of its list.
        first_copied = n
        for_others = for_own = own
        room = self.budget.copied_rows
        may_copy = self.is_tuned and not queue.values and job.size > 1
        if may_copy and (top := copy_top_rows(job, own, self.pieces, list_format, room)):
            first_copied = top.first
            for_others = own.of(own.within(0, top.first))
            for_own = own.of([*for_others.ranges, top])

        def count_as_surrogate(lists: Lists) -> None:
            queue.count(lists, for_others.index)

        ways = two_hops(self.pieces, job.rank) if self._takes_two_hops else [self.pieces.owners]
        hops: list[Hop] = []
        for receivers in reversed(ways):
            router = Router(self.pieces, receivers, job.rank, first_copied)
            hops.insert(0, Hop(self, queue, list_format, router, count_as_surrogate, hops[:]))

        for lists in map(lists_of, self.chunks(own, queue)):
            for hop in hops:
                hop.send(lists)
            queue.count(lists, for_own.index, is_own=True)
            while any(hop.serve() for hop in hops):
                pass
        for hop in hops:
            hop.close()
        queue.settle()

    @property
    def _takes_two_hops(self) -> bool:
        ranks = self.job.size
        is_cramped = box_bytes(self.budget.boxes, ranks - 1) < LEAST_BOX_FOR_ONE_HOP
        return self.is_tuned and is_cramped and ranks >= LEAST_RANKS_FOR_TWO_HOPS
