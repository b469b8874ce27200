"""For each vertex, a sum over its triangles: of ones, or of what a measure makes of each.

With marks, a triangle is added to the counters of its two entries in N_v. Those are the credits of
u and w, and v gets half the sum of its list.

    N_v   | u | . | w |
    found | 1 | 0 | 1 |
"""

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.bundles.credit import credit_vertices
from tripipe.count.kernel.bundles.visit import each_bundle
from tripipe.count.kernel.hubs.credit import credit_tail
from tripipe.count.kernel.hubs.visit import each_tail
from tripipe.count.kernel.marks.credit import credit_entries, each_list, zero_counters
from tripipe.count.kernel.marks.visit import each_group
from tripipe.count.kernel.records import Bundle, MarkedGroup, Plan, Tail, Triangle
from tripipe.count.measures.crediting import Crediting
from tripipe.count.measures.with_hubs import WithHubs
from tripipe.count.work import Counting, Found, Values, bundler_for
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import TallyView, credit
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.pointers import U32, Pointer, pointer_to

# A counter for each entry of a batch.
Counters = Pointer[U32]


def vertex_triangles(counting: Counting) -> Tally:
    work = _Triangles(counting)
    counting.run("counting", work)
    return work.tally


def vertex_sums(
    counting: Counting, title: str, kernel: Kernel[[Plan, Counters], int], values: Values | None
) -> Tally:
    """`kernel` is from `each_triangle`, and calls `add_to_corners`."""
    work = _Summing(counting, kernel)
    work.values = values
    counting.run(title, work)
    return work.tally


@inlined
def add_to_corners(found: Counters, triangle: Triangle, amount: int) -> None:
    """The amount is 0 or more, and times the length of a list it must fit in 32 bits."""
    found[triangle.vu] += amount
    found[triangle.vw] += amount


@each_bundle
def _credit_bundles(tally: TallyView, bundle: Bundle) -> int:
    return credit_vertices(bundle, credit, tally)


@each_group(places="by list")
def _credit_groups(found: Counters, group: MarkedGroup) -> int:
    return credit_entries(group, found)


@each_tail
def _credit_tails(found: Counters, tail: Tail) -> int:
    return credit_tail(tail, found)


@inlined
def _credit_list(tally: TallyView, v: int, n_v: Pointer[U32], found: Counters, length: int) -> None:
    twice = 0
    for place in range(length):
        credit(tally, n_v[place], found[place])
        twice += found[place]
    credit(tally, v, twice >> 1)


@Kernel
def _credit_lists(plan: Plan, found: Counters, tally: TallyView) -> None:
    each_list(plan, found, _credit_list, tally)


class _Summing(Crediting):
    tag = "vertex"

    def __init__(self, counting: Counting, kernel: Kernel[[Plan, Counters], int]) -> None:
        super().__init__(counting, counting.vertex_tally())
        self._kernel = kernel

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        found = pointer_to(zero_counters(len(lists.entries)))
        plan, triangles = self.count_entries(lists, rows, found)
        if triangles:
            tally = self.view_for(lists)
            _credit_lists(plan, found, tally)
            yield triangles, tally.settle()

    def count_entries(self, lists: Lists, rows: RowIndex, found: Counters) -> tuple[Plan, int]:
        plan = self.planner.plan(lists, rows, twins=False)
        return plan, self._kernel(plan, found)

    def view_for(self, lists: Lists) -> TallyView:
        return self.tally.view(len(lists.entries) + len(lists.tags))


class _Triangles(_Summing, WithHubs):
    def __init__(self, counting: Counting) -> None:
        _Summing.__init__(self, counting, _credit_groups)
        room = counting.budget.shortcuts - self.tally.bytes_of_a_copy * (counting.pool.threads - 1)
        self._bundler = bundler_for(counting, room, "vertex")
        WithHubs.__init__(self, counting, room - self._bundler.bytes)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        if bundling := self._bundler.if_it_pays(lists, rows, self.hubs_of.get(rows)):
            tally = self.view_for(lists)
            yield _credit_bundles(bundling, tally), tally.settle()
        else:
            yield from super().count(lists, rows)

    def count_entries(self, lists: Lists, rows: RowIndex, found: Counters) -> tuple[Plan, int]:
        if hubs := self.hubs_of.get(rows):
            plan = self.planner.plan(lists, hubs.lists, twins=True, by_row="never")
            return plan, _credit_groups(plan, found) + _credit_tails(plan, hubs.bit_rows, found)
        plan = self.planner.plan(lists, rows, twins=True)
        return plan, _credit_groups(plan, found)
