"""Decide for each batch whether bundles pay, and keep each thread's table for them."""

import threading
from typing import Literal

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.bundles.sample import sampled_costs
from tripipe.count.kernel.bundles.visit import MANY_MEMBERS, ROWS_AHEAD
from tripipe.count.kernel.hubs.bit_rows import Hubs
from tripipe.count.kernel.records import (
    BUNDLED_LISTS,
    BundleTable,
    Bundling,
    ListCounters,
    MemberRow,
)
from tripipe.runtime.memory import Shapes, allocate, bytes_of, dense_zeros
from tripipe.runtime.pointers import U32
from tripipe.store.invariants import longest_list

# With fewer of the rows, the masks would outweigh a rank's slice.
LEAST_SHARE_OF_ROWS = 1 / 6
# Of the cost of marks. Where lists share nothing, those do better by their smaller table.
MOST_COST = 0.9
# By edge, bundles lose more of their speed than marks do. Tried on social and geometric graphs.
_MORE_COST_BY_EDGE = 1.6
# A sample of a smaller graph takes longer than the wrong choice.
LEAST_EDGES_TO_SAMPLE = 1 << 15
# A sample stands for so many lists, as that of a small batch would take as long as its count.
LISTS_FOR_A_SAMPLE = 1 << 11
CountedBy = Literal["graph", "vertex", "edge"]


class Bundler(threading.local):
    """`room` is for the tables of all threads."""

    def __init__(self, vertices: int, edges: int, threads: int, room: int, by: CountedBy) -> None:
        self._edges = edges
        self._cost = _MORE_COST_BY_EDGE if by == "edge" else 1
        longest = longest_list(edges)
        members = min(vertices, MANY_MEMBERS + longest) + ROWS_AHEAD
        self._shapes: Shapes = {
            "counters": (ListCounters, members * (by == "edge")),
            "rows": (MemberRow, members),
            "members": (U32, members),
            "lists": (U32, BUNDLED_LISTS),
            "list_triangles": (U32, BUNDLED_LISTS),
            "hits": (U32, longest + 4),
            "masks": (U32, vertices),
            "vertex_triangles": (U32, vertices * (by == "vertex")),
            "member_places": (U32, vertices * (by == "edge")),
        }
        needed = threads * bytes_of(self._shapes)
        # 16 bits must hold the triangles of an entry.
        fits = needed <= room and (by == "graph" or longest <= 1 << 16)
        self.bytes = needed if fits else 0
        self._table: BundleTable | None = None
        self._pays = True
        self._unsampled_lists = 0

    @property
    def is_in_use(self) -> bool:
        return self._pays and self._table is not None

    def if_it_pays(self, lists: Lists, rows: RowIndex, hubs: Hubs | None = None) -> Bundling | None:
        """Against marks, with these hubs."""
        if not self.bytes or lists.skips_pairs or rows.rows < LEAST_SHARE_OF_ROWS * rows.vertices:
            return None
        if self._edges >= LEAST_EDGES_TO_SAMPLE and self._unsampled_lists <= 0:
            bundled, marked = sampled_costs(lists, rows, hubs)
            self._pays = self._cost * bundled < MOST_COST * marked
            self._unsampled_lists = LISTS_FOR_A_SAMPLE
        self._unsampled_lists -= len(lists.offsets) - 1
        if not self._pays:
            return None
        self._table = self._table or BundleTable(**allocate(self._shapes, dense_zeros))
        return Bundling(lists.batch, rows.lookup, self._table)
