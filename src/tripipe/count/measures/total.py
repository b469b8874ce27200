"""The number of triangles, and nothing else."""

import functools

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.batch.plan import SORT_COST_FOR_THE_TOTAL
from tripipe.count.kernel.bundles.visit import count_triangles, each_bundle
from tripipe.count.kernel.hubs.bit_rows import Hubs
from tripipe.count.kernel.hubs.choice import choose_hubs, most_hub_bytes
from tripipe.count.kernel.hubs.count import count_in_columns
from tripipe.count.kernel.marks.count import count_hits
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.marks.visit import each_group
from tripipe.count.kernel.merge import count_by_merging
from tripipe.count.kernel.records import Bundle, MarkedGroup
from tripipe.count.work import Counting, Found, Work, bundler_for
from tripipe.parallel.node_memory import NodeMemory

# Below this, the whole count takes less time than choosing the hubs.
LEAST_EDGES_FOR_HUBS = 300_000


def count(counting: Counting) -> None:
    is_plain = counting.request.kernel == "merge"
    counting.run("counting", _Merging() if is_plain else Total(counting))


@each_bundle
def _count_bundles(_: None, bundle: Bundle) -> int:
    return count_triangles(bundle)


@each_group(places="never")
def _count_groups(_: None, group: MarkedGroup) -> int:
    return count_hits(group)


class Total(Work):
    name = "total"

    def __init__(self, counting: Counting) -> None:
        self._edges = counting.graph.edges
        self._bundler = bundler_for(counting, counting.budget.shortcuts // 2, "graph")
        self._room = counting.budget.shortcuts - self._bundler.bytes
        self._planner = Planner(counting.graph.vertices, self._edges, SORT_COST_FOR_THE_TOTAL)
        self._hubs: dict[RowIndex, Hubs] = {}
        if self._edges >= LEAST_EDGES_FOR_HUBS:
            self.prepared_bytes = min(counting.budget.shortcuts, most_hub_bytes(self._edges))

    @property
    def hub_bytes(self) -> int:
        return sum(hubs.bytes for hubs in self._hubs.values())

    @property
    def is_bundling(self) -> bool:
        """On this thread, as the next."""
        return self._bundler.is_in_use

    @property
    def has_grouped_by_row(self) -> bool:
        return self._planner.has_grouped_by_row

    def prepare(self, rows: RowIndex, memory: NodeMemory) -> None:
        if not self.prepared_bytes:
            return
        room = self._room - self.hub_bytes
        sharers = memory.sharers
        choose = functools.partial(choose_hubs, rows, self._edges, room, is_shared=sharers.size > 1)
        if split := sharers.from_first(choose):
            self._hubs[rows] = Hubs(rows, *split, memory)

    def forget(self, rows: RowIndex) -> None:
        self._hubs.pop(rows, None)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        hubs = self._hubs.get(rows)
        if bundling := self._bundler.if_it_pays(lists, rows, hubs):
            yield _count_bundles(bundling, None), None
        elif hubs:
            # The two halves of a hub's row share no vertex, so no triangle is counted by both.
            plan = self._planner.plan(lists, hubs.lists, twins=True, by_row="never")
            yield _count_groups(plan, None) + count_in_columns(plan, hubs.bit_rows), None
        else:
            yield _count_groups(self._planner.plan(lists, rows, twins=True), None), None

    def count_by_list(self, lists: Lists, rows: RowIndex) -> int:
        """With no shortcut, so that a plan can time a probe."""
        return _count_groups(self._planner.plan(lists, rows, twins=False, by_row="never"), None)


class _Merging(Work):
    name = Total.name

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        yield count_by_merging(lists, rows), None
