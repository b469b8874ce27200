"""Count the triangles by a code of two bits on each of their three edges."""

import itertools

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.marks.visit import each_triangle
from tripipe.count.kernel.records import Triangle, codes_of
from tripipe.count.work import Counting, Found, Values, Work
from tripipe.runtime.jit import I64s
from tripipe.runtime.pointers import I64, Pointer, pointer_to

# The codes of the edges (v, u), (v, w) and (u, w), where v < u < w.
Pattern = tuple[int, ...]
_PATTERNS = list(itertools.product(range(4), repeat=3))


def count_patterns(counting: Counting, codes: Values) -> dict[Pattern, int]:
    """Those that occur, on all ranks. `codes` gives a byte for each edge."""
    work = _Patterns(counting, codes)
    counting.run("counting", work)
    totals = map(sum, zip(*counting.job.allgather(work.counts), strict=True))
    return {pattern: total for pattern, total in zip(_PATTERNS, totals, strict=True) if total}


@each_triangle
def _count_patterns(counts: Pointer[I64], triangle: Triangle) -> None:
    vu, vw, uw = codes_of(triangle)
    counts[16 * vu + 4 * vw + uw] += 1


class _Patterns(Work):
    def __init__(self, counting: Counting, codes: Values) -> None:
        self.values = codes
        self.counts = [0] * len(_PATTERNS)
        self._planner = Planner(counting.graph.vertices, counting.graph.edges)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        counts = np.zeros(len(_PATTERNS), np.int64)
        plan = self._planner.plan(lists, rows, twins=False)
        yield _count_patterns(plan, pointer_to(counts)), counts

    def deliver(self, parcel: I64s) -> None:
        self.counts = [old + new for old, new in zip(self.counts, parcel.tolist(), strict=True)]
