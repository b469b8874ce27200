"""Decide for each batch whether bundles pay, and keep each thread's table for them."""

import threading
from typing import Literal, NamedTuple

from tripipe.count.kernel.batch.index import RowIndex, find_row
from tripipe.count.kernel.batch.lists import Lists, span_of
from tripipe.count.kernel.batch.twins import repeats_next
from tripipe.count.kernel.bundles.visit import MANY_MEMBERS, ROWS_AHEAD, read_row, visit_bundle
from tripipe.count.kernel.hubs.bit_rows import Hubs
from tripipe.count.kernel.records import (
    BUNDLED_LISTS,
    Bundle,
    BundleTable,
    Bundling,
    ListCounters,
    MemberRow,
    RowLookup,
)
from tripipe.runtime.intrinsics import count_bits
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.memory import Shapes, allocate, bytes_of, dense_zeros
from tripipe.runtime.pointers import U32
from tripipe.store.invariants import longest_list

# With fewer of the rows, the masks would outweigh a rank's slice.
LEAST_SHARE_OF_ROWS = 1 / 6
# Of the cost of marks. Where lists share nothing, those do better by their smaller table.
MOST_COST = 0.9
# A sample of a smaller graph takes longer than the wrong choice.
LEAST_EDGES_TO_SAMPLE = 1 << 12
_SAMPLED_BUNDLES = 4
# A sample stands for so many lists, as that of a small batch would take as long as its count.
LISTS_FOR_A_SAMPLE = 1 << 11
# In the time of a probe, on an AMD Zen 3. A line is 512 bits of a hub's row.
_ROW_COST, _ENTRY_COST, _SORT_COST, _LINE_COST = 16, 4, 30, 3
CountedBy = Literal["graph", "vertex", "edge"]


class Bundler(threading.local):
    """`room` is for the tables of all threads."""

    def __init__(self, vertices: int, edges: int, threads: int, room: int, by: CountedBy) -> None:
        self._edges = edges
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
        self._pays = False
        self._unsampled_lists = 0

    def if_it_pays(self, lists: Lists, rows: RowIndex, hubs: Hubs | None = None) -> Bundling | None:
        """Against marks, with these hubs."""
        if not self.bytes or lists.skips_pairs or rows.rows < LEAST_SHARE_OF_ROWS * rows.vertices:
            return None
        self._table = self._table or BundleTable(**allocate(self._shapes, dense_zeros))
        bundling = Bundling(lists.batch, rows.lookup, self._table)
        if self._edges < LEAST_EDGES_TO_SAMPLE:
            return bundling
        if self._unsampled_lists <= 0:
            rival = (
                _Rival(hubs.lists.lookup, hubs.bit_rows.lines) if hubs else _Rival(rows.lookup, 0)
            )
            bundled, marked = _costs(bundling, rival)
            self._pays = bundled < MOST_COST * marked
            self._unsampled_lists = LISTS_FOR_A_SAMPLE
        self._unsampled_lists -= bundling.batch.lists
        return bundling if self._pays else None


class _Rival(NamedTuple):
    """What marks would count against: the rows as lists, and the lines of a hub's bit row."""

    rows: RowLookup
    lines: int


@inlined
def _costs_of_bundle(rival: _Rival, bundle: Bundle) -> tuple[int, int, int]:
    """In a bundle, and with marks by list and by row."""
    entries = 0
    squares = 0
    twins = 0
    for bit in range(bundle.lists):
        i = bundle.table.lists[bit]
        start, stop = span_of(bundle.batch, i)
        entries += stop - start
        squares += (stop - start) * (stop - start)
        if i + 1 < bundle.batch.lists:
            twins |= repeats_next(bundle.batch, i) << bit
    mean_tail = squares // max(1, 2 * entries)
    bundled = by_list = _ENTRY_COST * entries
    by_row = 0
    for k in range(bundle.member_rows):
        u, _, length = read_row(bundle.table, k)
        pairs = count_bits(bundle.table.masks[u] & ~twins)
        bundled += _ROW_COST + length
        if u >= rival.rows.first_hub:
            length = find_row(rival.rows, u)[1] + _LINE_COST * rival.lines // 2
        by_list += pairs * (_ROW_COST + length)
        by_row += pairs * (_ROW_COST + _SORT_COST + mean_tail)
    return bundled, by_list, by_row


@Kernel
def _costs(bundling: Bundling, rival: _Rival) -> tuple[int, int]:
    """Of a sample: in bundles, and with marks."""
    lists = bundling.batch.lists
    bundled = by_list = by_row = 0
    step = lists // _SAMPLED_BUNDLES + BUNDLED_LISTS
    for first in range(max(0, min(step, lists) - BUNDLED_LISTS) // 2, lists, step):
        costs = visit_bundle(bundling, first, _costs_of_bundle, rival)[0]
        bundled += costs[0]
        by_list += costs[1]
        by_row += costs[2]
    return bundled, by_list if rival.lines else min(by_list, by_row)
