"""Decide for each batch whether bundles pay, and keep each thread's table for them."""

import itertools
import threading
from typing import Literal

from tripipe.count.kernel.bundles import (
    COUNTER_BYTES,
    LISTS,
    MANY_MEMBERS,
    ROW_BYTES,
    ROWS_AHEAD,
    Table,
    close_bundle,
    mask_of,
    open_bundle,
    read_row,
)
from tripipe.count.kernel.directory import Directory, Held, find_row
from tripipe.count.kernel.hubs import NO_HUBS, Hubs
from tripipe.count.kernel.lists import Lists, longest_list
from tripipe.count.kernel.twins import repeats_next
from tripipe.runtime.intrinsics import count_bits, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, signed
from tripipe.runtime.ranges import address_of, dense_zeros

# With fewer of the rows, the masks would outweigh a rank's slice.
LEAST_SHARE_OF_ROWS = 1 / 6
# Of the cost of marks. Where lists share nothing, those do better by their smaller table.
MOST_COST = 0.9
# A sample of a smaller graph takes longer than the wrong choice.
LEAST_EDGES_TO_SAMPLE = 1 << 12
_SAMPLED_BUNDLES = 4
# In the time of a probe, on an AMD Zen 3. A line is 512 bits of a hub's row.
_ROW_COST, _ENTRY_COST, _SORT_COST, _LINE_COST = 16, 4, 30, 3
Keeping = Literal["masks", "notes", "counters"]


class Bundling(threading.local):
    """`room` is for all threads. A table keeps masks, or also notes, or those and counters."""

    def __init__(self, vertices: int, edges: int, threads: int, room: int, keep: Keeping) -> None:
        self._edges = edges
        self._slots = 1 << vertices.bit_length()
        longest = longest_list(edges)
        members = min(self._slots, MANY_MEMBERS + longest) + ROWS_AHEAD
        arrays = 1 if keep == "masks" else 2
        self._sizes = {
            "counters": COUNTER_BYTES * members * (keep == "counters"),
            "rows": ROW_BYTES * members,
            "members": 4 * members,
            "lists": 4 * LISTS,
            "hits": 4 * (longest + 4),
            "masks": 4 * self._slots,
            "notes": 4 * self._slots * (arrays - 1),
        }
        untouched = 4 * arrays * (self._slots - vertices)
        needed = threads * (sum(self._sizes.values()) - untouched)
        # 16 bits must hold the triangles of an entry.
        fits = needed <= room and (keep == "masks" or longest <= 1 << 16)
        self.bytes = needed if fits else 0
        self._table: Table | None = None

    def table_for(self, lists: Lists, rows: Directory, hubs: Hubs | None = None) -> Table | None:
        """None unless bundles pay for these lists."""
        if not self.bytes or lists.skips_pairs or rows.rows < LEAST_SHARE_OF_ROWS * rows.vertices:
            return None
        table = self._table or self._allocate()
        if self._edges < LEAST_EDGES_TO_SAMPLE:
            return table
        rival = (hubs.lists.held, hubs.first, hubs.lines) if hubs else (rows.held, NO_HUBS, 0)
        bundled, marked = _costs(lists.offsets, lists.origin, rows.held, table, *rival)
        return table if bundled < MOST_COST * marked else None

    def _allocate(self) -> Table:
        self._memory = dense_zeros(sum(self._sizes.values()))
        starts = itertools.accumulate(self._sizes.values(), initial=address_of(self._memory))
        self._table = Table(**dict(zip(self._sizes, starts, strict=False)), last=self._slots - 1)
        return self._table


@Kernel
def _costs(
    offsets: I64s, origin: Address, held: Held, table: Table, left: Held, first_hub: int, lines: int
) -> tuple[int, int]:
    """Of a sample: in bundles, and with marks. `left` has what the hubs leave of the rows."""
    lists = len(offsets) - 1
    bundled = 0
    by_list = 0
    by_row = 0
    step = lists // _SAMPLED_BUNDLES + LISTS
    for first in range(max(0, min(step, lists) - LISTS) // 2, lists, step):
        bundle = open_bundle(offsets, origin, first, held, table)
        entries = offsets[bundle.stop] - offsets[first]
        squares = 0
        twins = 0
        for bit in range(bundle.lists):
            i = signed(u32_at(table.lists)[bit])
            squares += (offsets[i + 1] - offsets[i]) * (offsets[i + 1] - offsets[i])
            if i + 1 < lists:
                twins |= repeats_next(origin, offsets[i], offsets[i + 1], offsets[i + 2]) << bit
        mean_tail = squares // max(1, 2 * entries)
        bundled += _ENTRY_COST * entries
        by_list += _ENTRY_COST * entries
        for k in range(bundle.rows):
            u, _, length = read_row(table, k)
            pairs = count_bits(mask_of(table, u) & ~twins)
            bundled += _ROW_COST + length
            if u >= first_hub:
                length = find_row(left, u)[1] + _LINE_COST * lines // 2
            by_list += pairs * (_ROW_COST + length)
            by_row += pairs * (_ROW_COST + _SORT_COST + mean_tail)
        close_bundle(bundle, table)
    return bundled, by_list if lines else min(by_list, by_row)
