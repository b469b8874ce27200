"""The memory in which each thread plans and probes, kept from one batch to the next."""

import threading
from typing import Literal

import numpy as np

from tripipe.count.kernel import plan
from tripipe.count.kernel.credit import MARGIN, PACKED_HITS
from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.lists import Lists, longest_list
from tripipe.count.kernel.marks import PROBES_AHEAD, SLOTS
from tripipe.count.kernel.plan import Space
from tripipe.count.kernel.twins import Batch, choose_pairs
from tripipe.runtime.jit import Address
from tripipe.runtime.ranges import address_of, sparse_memory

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


class Scratch(threading.local):
    def __init__(self, vertices: int, edges: int, sort_cost: int = plan.SORT_COST) -> None:
        self._sort_cost = sort_cost
        self.longest = longest_list(edges)
        self._slots = min(SLOTS, 1 << vertices.bit_length())
        # Not before the first batch: bundles may leave none.
        self._is_allocated = False

    def _allocate(self) -> None:
        slots = self._slots
        pairs = plan.PAIRS_AT_ONCE + self.longest + _MARGIN_PAIRS
        plan_bytes = (plan.GROUP_BYTES + plan.PROBE_BYTES) * pairs
        words = plan_bytes // 4 + 2 * (slots + self.longest) + PACKED_HITS + MARGIN
        self._tables = np.zeros(words, np.uint32)
        groups = address_of(self._tables)
        probes = groups + plan.GROUP_BYTES * pairs
        marks = groups + plan_bytes
        places = marks + 4 * slots
        spare = places + 4 * slots
        hits = spare + 4 * self.longest
        self._by_list = Space(groups, probes, 0, spare, hits, marks, places, slots)
        self._for_lists = _Room()
        self._for_groups = _Room()
        self._for_probes = _Room()
        self._received_to_pass = 0
        self._is_allocated = True

    def prepare(
        self, lists: Lists, rows: Directory, *, twins: bool, by_row: ByRow = "if it pays"
    ) -> tuple[Batch, Space]:
        """Valid until this thread's next call, and while the caller keeps `lists`."""
        if not self._is_allocated:
            self._allocate()
        count = len(lists.offsets) - 1
        reach = self._for_lists.of(8 * count)
        values = address_of(lists.values) if len(lists.values) else 0
        offsets = address_of(lists.offsets)
        batch = Batch(count, offsets, address_of(lists.entries), values, reach, reach + 4 * count)
        pairs = choose_pairs(batch, lists.reach, twins)
        if by_row == "always":
            return batch, self._by_row(batch, rows, pairs, sort_cost=0)
        if by_row == "never" or pairs < _LEAST_PAIRS_BY_ROW:
            return batch, self._by_list
        is_received = len(lists.reach) > 0
        self._received_to_pass -= is_received
        is_passed = is_received and self._received_to_pass >= 0
        if is_passed or not plan.may_pay_by_row(batch, rows.held, self._sort_cost):
            return batch, self._by_list
        space = self._by_row(batch, rows, pairs, self._sort_cost)
        if is_received and not space.planned:
            self._received_to_pass = _PASSED_AFTER_A_LOSS
        return batch, space

    def _by_row(self, batch: Batch, rows: Directory, pairs: int, sort_cost: int) -> Space:
        slots = np.zeros(1 << min(rows.rows, 4 * pairs, _MOST_SORT_SLOTS - 1).bit_length(), "u4")
        pairs += _MARGIN_PAIRS
        is_dense = rows.held.is_whole and pairs >= _PAIRS_FOR_HUGE_PAGES
        # The groups take the place of the picks, which are smaller and by then used up.
        groups = self._for_groups.of(plan.GROUP_BYTES * pairs, is_dense=is_dense)
        probes = self._for_probes.of(plan.PROBE_BYTES * pairs, is_dense=is_dense)
        space = self._by_list._replace(groups=groups, probes=probes)
        planned = plan.plan_by_row(batch, rows.held, space, groups, slots, sort_cost)
        return space._replace(planned=planned) if planned else self._by_list


class _Room:
    """Grows seldom, as fresh pages are slow, and those that are never touched cost nothing."""

    _size = 0
    _start = 0

    def of(self, size: int, *, is_dense: bool = False) -> Address:
        if size > self._size:
            self._size = 2 * size
            self._memory = np.empty(self._size, np.uint8) if is_dense else sparse_memory(self._size)
            self._start = address_of(self._memory)
        return self._start
