"""The number of triangles, and nothing else."""

from tripipe.count.kernel.bundles import count_bundles
from tripipe.count.kernel.directory import Directory
from tripipe.count.kernel.hubs import Hubs, choose_hubs
from tripipe.count.kernel.lists import Lists
from tripipe.count.kernel.merge import count_by_merging
from tripipe.count.kernel.plan import SORT_COST_FOR_THE_TOTAL
from tripipe.count.kernel.scratch import Scratch
from tripipe.count.kernel.total import count_lists
from tripipe.count.work import Counting, Found, Work, bundling_of

# Below this, the whole count takes less time than choosing the hubs.
LEAST_EDGES_FOR_HUBS = 300_000
# With fewer of the rows, a list has too few pairs here to be worth a bit row of its own.
_LEAST_SHARE_FOR_HUBS = 1 / 6


def count(counting: Counting) -> None:
    is_plain = counting.request.kernel == "merge"
    counting.run("counting", _Merging() if is_plain else Total(counting))


class Total(Work):
    def __init__(self, counting: Counting) -> None:
        self._edges = counting.graph.edges
        self._crew = counting.crew
        self._bundling = bundling_of(counting, counting.budget.shortcuts // 2, "masks")
        self._room = counting.budget.shortcuts - self._bundling.bytes
        self._scratch = Scratch(counting.graph.vertices, self._edges, SORT_COST_FOR_THE_TOTAL)
        self._hubs: dict[Directory, Hubs] = {}

    def meet(self, rows: Directory) -> None:
        if self._edges < LEAST_EDGES_FOR_HUBS or rows.rows < _LEAST_SHARE_FOR_HUBS * rows.vertices:
            return
        if split := choose_hubs(rows, self._edges, self._room):
            self._hubs[rows] = hubs = Hubs(rows, *split, self._crew)
            self._room -= hubs.bytes

    def on(self, lists: Lists, rows: Directory) -> Found:
        hubs = self._hubs.get(rows)
        if table := self._bundling.table_for(lists, rows, hubs):
            yield count_bundles(lists.offsets, lists.origin, rows.held, table), None
        else:
            yield count_lists(lists, rows, hubs, self._scratch), None


class _Merging(Work):
    def on(self, lists: Lists, rows: Directory) -> Found:
        yield count_by_merging(lists, rows), None
