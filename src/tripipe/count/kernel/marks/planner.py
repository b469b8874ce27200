"""Make the plan for each batch, in memory that each thread keeps from one batch to the next."""

import threading
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.batch.plan import PAIRS_AT_ONCE, SORT_COST, may_pay_by_row, plan_by_row
from tripipe.count.kernel.batch.twins import choose_pairs
from tripipe.count.kernel.marks.table import (
    BLOCK,
    PROBES_AHEAD,
    SLOTS,
    WAITING_BLOCKS,
    WAITING_HITS,
)
from tripipe.count.kernel.records import (
    BitProbe,
    EdgeBlock,
    Group,
    MarkTable,
    Plan,
    Probe,
    ProbingRow,
    UnsortedProbe,
)
from tripipe.runtime.bit_filter import FILTERED_AT_ONCE
from tripipe.runtime.jit import Kernel
from tripipe.runtime.memory import allocate, sparse_memory
from tripipe.runtime.pointers import I64, U32, Item, Pointer, pointer_to
from tripipe.store.invariants import longest_list

# Smaller batches have too few pairs for each row to be worth a sample.
_LEAST_PAIRS_BY_ROW = 1 << 12
# The kernels look this far past the end of a plan.
_MARGIN_PAIRS = PROBES_AHEAD + 1
_MOST_SORT_SLOTS = 1 << 18
_PAIRS_FOR_HUGE_PAGES = 1 << 17
# Finding out that a batch shares too few rows takes a third as long as counting it. Batches from
# other ranks are much alike, so one stands for several.
_PASSED_AFTER_A_LOSS = 7
ByRow = Literal["never", "if it pays", "always"]


class Planner(threading.local):
    def __init__(self, vertices: int, edges: int, sort_cost: int = SORT_COST) -> None:
        self._edges = edges
        self._sort_cost = sort_cost
        self._slots = min(SLOTS, 1 << vertices.bit_length())
        # Not before the first batch: bundles may leave none.
        self._by_list: dict[str, Any] = {}
        self._for_lists = _Growing()
        self._for_groups = _Growing()
        self._for_probes = _Growing()
        self._received_to_pass = 0
        self.has_grouped_by_row = False

    def plan(
        self, lists: Lists, rows: RowIndex, *, twins: bool, by_row: ByRow = "if it pays"
    ) -> Plan:
        """Valid until this thread's next call."""
        batch = lists.batch
        reach = pointer_to(self._for_lists.array(U32, 2 * batch.lists))
        copies = reach + batch.lists
        # A twin could not stand for a list that reaches further.
        short, long = choose_pairs(
            batch, lists.reach, twins and not lists.skips_pairs, reach, copies
        )
        scratch = self._by_list or self._allocate()
        by_list = Plan(batch, rows.lookup, reach, copies, short > 0, long > 0, **scratch)
        pairs = short + long
        if by_row == "always":
            return self._by_row(by_list, rows, pairs, sort_cost=0)
        if by_row == "never" or pairs < _LEAST_PAIRS_BY_ROW:
            return by_list
        is_received = len(lists.reach) > 0
        self._received_to_pass -= is_received
        is_passed = is_received and self._received_to_pass >= 0
        if is_passed or not may_pay_by_row(by_list, self._sort_cost):
            return by_list
        plan = self._by_row(by_list, rows, pairs, self._sort_cost)
        if is_received and not plan.groups_by_row:
            self._received_to_pass = _PASSED_AFTER_A_LOSS
        return plan

    def plan_in_order(self, lists: Lists, rows: RowIndex) -> Plan:
        """All by list, so that triangles come in the order of their lists."""
        plan = self.plan(lists, rows, twins=False, by_row="never")
        return plan._replace(has_short_lists=False, has_long_lists=True)

    def _allocate(self) -> dict[str, Any]:
        longest = longest_list(self._edges)
        pairs = PAIRS_AT_ONCE + longest + _MARGIN_PAIRS
        arrays = allocate(
            {
                "marks": (U32, self._slots),
                "places": (U32, self._slots),
                "losers": (U32, longest),
                "hits": (U32, WAITING_HITS + longest + FILTERED_AT_ONCE),
                "last_block": (U32, BLOCK),
                "edge_blocks": (EdgeBlock, WAITING_BLOCKS + longest // BLOCK + 2),
                "waiting_blocks": (I64, 1),
                "groups": (Group, pairs),
                "probes": (Probe, pairs),
                "probing_rows": (ProbingRow, pairs),
                "bit_probes": (BitProbe, pairs),
                "sifted": (U32, longest),
                "short_positions": (U32, PAIRS_AT_ONCE + BLOCK),
                "short_stops": (U32, PAIRS_AT_ONCE + BLOCK),
            }
        )
        table = MarkTable(self._slots, *map(arrays.pop, MarkTable._fields[1:]))
        self._by_list = {**arrays, "groups_by_row": 0, "table": table}
        return self._by_list

    def _by_row(self, by_list: Plan, rows: RowIndex, pairs: int, sort_cost: int) -> Plan:
        self.has_grouped_by_row = True
        slots = np.zeros(1 << min(rows.rows, 4 * pairs, _MOST_SORT_SLOTS - 1).bit_length(), "u4")
        pairs += _MARGIN_PAIRS
        is_dense = rows.lookup.is_whole and pairs >= _PAIRS_FOR_HUGE_PAGES
        groups = pointer_to(self._for_groups.array(Group, pairs, is_dense=is_dense))
        # In the memory of the groups: they are smaller, and used up before a group is written.
        unsorted = pointer_to(self._for_groups.array(UnsortedProbe, pairs))
        probes = pointer_to(self._for_probes.array(Probe, pairs, is_dense=is_dense))
        plan = by_list._replace(groups=groups, probes=probes)
        count = plan_by_row(plan, unsorted, slots, sort_cost)
        return plan._replace(groups_by_row=count, has_short_lists=False) if count else by_list


class _Growing:
    """Grows seldom, as fresh pages are slow, and those that are never touched cost nothing."""

    _memory: NDArray[np.uint8] = np.empty(0, np.uint8)

    def array(self, item: type[Item], count: int, *, is_dense: bool = False) -> NDArray[Any]:
        size = item.dtype.itemsize * count
        if size > len(self._memory):
            self._memory = np.empty(2 * size, np.uint8) if is_dense else sparse_memory(2 * size)
        return np.frombuffer(self._memory, item.dtype, count)


def in_parts(plan: Plan, most_marked: int) -> Iterator[Plan]:
    """The groups by row alone, in parts that mark at most so many entries, or one list."""
    first = 0
    while first < plan.groups_by_row:
        count = _groups_within(plan.groups + first, plan.groups_by_row - first, most_marked)
        groups = plan.groups + first
        yield plan._replace(groups=groups, groups_by_row=count, has_long_lists=False)
        first += count


@Kernel
def _groups_within(groups: Pointer[Group], count: int, most_marked: int) -> int:
    marked = 0
    for number in range(count):
        marked += groups[number].length
        if number and marked > most_marked:
            return number
    return count
