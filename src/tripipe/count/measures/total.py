"""The number of triangles, and nothing else."""

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.batch.plan import SORT_COST_FOR_THE_TOTAL
from tripipe.count.kernel.bundles.visit import count_triangles, each_bundle
from tripipe.count.kernel.hubs.count import count_tail
from tripipe.count.kernel.hubs.visit import each_tail
from tripipe.count.kernel.marks.count import count_hits
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.marks.visit import each_group
from tripipe.count.kernel.merge import count_by_merging
from tripipe.count.kernel.records import Bundle, MarkedGroup, Tail
from tripipe.count.measures.with_hubs import WithHubs
from tripipe.count.work import Counting, Found, Work, bundler_for


def count(counting: Counting) -> None:
    is_plain = counting.request.kernel == "merge"
    counting.run("counting", _Merging() if is_plain else Total(counting))


@each_bundle
def _count_bundles(_: None, bundle: Bundle) -> int:
    return count_triangles(bundle)


@each_group(places="never")
def _count_groups(_: None, group: MarkedGroup) -> int:
    return count_hits(group)


@each_tail
def _count_tails(_: None, tail: Tail) -> int:
    return count_tail(tail)


class Total(WithHubs):
    name = "total"

    def __init__(self, counting: Counting) -> None:
        graph, room = counting.graph, counting.budget.shortcuts
        self._bundler = bundler_for(counting, room // 2, "graph")
        self._planner = Planner(graph.vertices, graph.edges, SORT_COST_FOR_THE_TOTAL)
        super().__init__(counting, room - self._bundler.bytes)

    @property
    def is_bundling(self) -> bool:
        """On this thread, as the next."""
        return self._bundler.is_in_use

    @property
    def has_grouped_by_row(self) -> bool:
        return self._planner.has_grouped_by_row

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        hubs = self.hubs_of.get(rows)
        if bundling := self._bundler.if_it_pays(lists, rows, hubs):
            yield _count_bundles(bundling, None), None
        elif hubs:
            # The two halves of a hub's row share no vertex, so no triangle is counted by both.
            plan = self._planner.plan(lists, hubs.lists, twins=True, by_row="never")
            yield _count_groups(plan, None) + _count_tails(plan, hubs.bit_rows, None), None
        else:
            yield _count_groups(self._planner.plan(lists, rows, twins=True), None), None

    def count_by_list(self, lists: Lists, rows: RowIndex) -> int:
        """With no shortcut, so that a plan can time a probe."""
        return _count_groups(self._planner.plan_in_order(lists, rows), None)


class _Merging(Work):
    name = Total.name

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        yield count_by_merging(lists, rows), None
