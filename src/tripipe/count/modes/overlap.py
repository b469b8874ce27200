"""The earlier PATRIC scheme: a rank also loads every N_u that its slice refers to.

It then counts alone, as in threads mode, and sends nothing. On skewed graphs the overlap is most
of the graph, which is what the paper set out to avoid.
"""

import numpy as np

from tripipe.count.kernel.directory import FIRST, Directory
from tripipe.count.kernel.lists import Lists
from tripipe.count.modes.mode import Sliced
from tripipe.count.modes.workers import Workers
from tripipe.runtime.crew import spans
from tripipe.runtime.ranges import address_of
from tripipe.store.graph import gather_rows


class Overlap(Sliced):
    gives_only_the_total = True
    usual_cost = "patric"

    @property
    def held_bytes(self) -> int:
        return self.rows.bytes + self._borrowed.offsets.nbytes + self._borrowed.entries.nbytes

    def hold(self) -> None:
        super().hold()
        graph = self.graph
        referred = np.zeros(graph.vertices, np.bool_)
        for _, _, lists in self.rows.ranges:
            for start, stop in spans(0, len(lists.entries), 1 << 20):
                referred[lists.entries[start:stop]] = True
        for first, stop, _ in self.rows.ranges:
            referred[first:stop] = False
        vertices = np.flatnonzero(referred)
        self._borrowed = Lists(*gather_rows(graph.offsets, graph.neighbours, vertices))

        # Each run of borrowed vertices is a range.
        starts = np.flatnonzero(np.diff(vertices, prepend=-2) != 1)
        firsts = vertices[starts]
        stops = firsts + np.diff(starts, append=len(vertices))
        places = address_of(self._borrowed.offsets) + 8 * (starts - firsts)
        fields = np.broadcast_arrays(firsts, stops, places, 8, self._borrowed.origin, 0)
        ranges = np.vstack((self.rows.directory.within(0, graph.vertices), np.column_stack(fields)))
        self._all_needed = Directory(ranges[ranges[:, FIRST].argsort()], graph.vertices)

    def count(self, workers: Workers) -> None:
        workers.expect(self.rows)
        for chunk in self.chunks(self.rows, workers):
            workers.count(chunk, self._all_needed, is_own=True)
