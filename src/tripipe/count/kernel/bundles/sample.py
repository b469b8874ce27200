"""What some lists would cost in bundles and with marks, from a few of their bundles.

It needs no table of masks, whose pages would take a rank of many longer than its count.
"""

from typing import NamedTuple

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex, find_row
from tripipe.count.kernel.batch.lists import Lists, span_of
from tripipe.count.kernel.batch.plan import SHORT_LIST
from tripipe.count.kernel.batch.twins import repeats_next
from tripipe.count.kernel.bundles.visit import MANY_MEMBERS
from tripipe.count.kernel.hubs.bit_rows import Hubs
from tripipe.count.kernel.records import BUNDLED_LISTS, Batch, RowLookup
from tripipe.runtime.jit import Kernel, OutI64s, inlined

_SAMPLED_BUNDLES = 4
# A bit for each member of a bundle. Two in a hundred are taken for another.
_SEEN_WORDS = 1 << 11
# In the time of a probe, on an AMD Zen 3. A line is 512 bits of a hub's row.
_ROW_COST, _ENTRY_COST, _SORT_COST, _LINE_COST = 16, 4, 30, 3


class _Rival(NamedTuple):
    """What marks would count against: the rows as lists, and the lines of a hub's bit row."""

    rows: RowLookup
    lines: int


def sampled_costs(lists: Lists, rows: RowIndex, hubs: Hubs | None) -> tuple[int, int]:
    """In bundles, and with marks and these hubs."""
    rival = _Rival(hubs.lists.lookup, hubs.bit_rows.lines) if hubs else _Rival(rows.lookup, 0)
    return _costs(lists.batch, rows.lookup, rival, np.empty(_SEEN_WORDS, np.int64))


@inlined
def _costs_of_bundle(
    batch: Batch, i: int, rows: RowLookup, rival: _Rival, seen: OutI64s
) -> tuple[int, int, int]:
    """The one that starts with list i: as a bundle, and with marks by list and by row."""
    for word in range(_SEEN_WORDS):
        seen[word] = 0
    lists = members = entries = squares = pairs = bundled = by_list = 0
    while i < batch.lists and lists < BUNDLED_LISTS and members < MANY_MEMBERS:
        start, stop = span_of(batch, i)
        i += 1
        if stop - start < 2:
            continue
        lists += 1
        entries += stop - start
        squares += (stop - start) * (stop - start)
        # Its pairs take half as long, and it needs no marks.
        is_short = int(stop - start <= SHORT_LIST)
        by_list += (1 - is_short) * _ENTRY_COST * (stop - start)
        is_marked = not (i < batch.lists and repeats_next(batch, i - 1))
        for position in range(start, stop):
            u = batch.entries[position]
            word, bit = (u >> 6) & (_SEEN_WORDS - 1), 1 << (u & 63)
            is_new = (seen[word] & bit) == 0
            seen[word] |= bit
            members += is_new
            length = find_row(rows, u)[1]
            is_paired = is_marked & (length > 0)
            bundled += (is_new & (length > 0)) * (_ROW_COST + length)
            if u >= rival.rows.first_hub:
                length = find_row(rival.rows, u)[1] + _LINE_COST * rival.lines // 2
            pairs += is_paired
            by_list += is_paired * ((_ROW_COST + length) >> is_short)
    by_row = pairs * (_ROW_COST + _SORT_COST + squares // max(1, 2 * entries))
    return bundled + _ENTRY_COST * entries, by_list, by_row


@Kernel
def _costs(batch: Batch, rows: RowLookup, rival: _Rival, seen: OutI64s) -> tuple[int, int]:
    bundled = by_list = by_row = 0
    step = batch.lists // _SAMPLED_BUNDLES + BUNDLED_LISTS
    for first in range(max(0, min(step, batch.lists) - BUNDLED_LISTS) // 2, batch.lists, step):
        costs = _costs_of_bundle(batch, first, rows, rival, seen)
        bundled += costs[0]
        by_list += costs[1]
        by_row += costs[2]
    return bundled, by_list if rival.lines else min(by_list, by_row)
