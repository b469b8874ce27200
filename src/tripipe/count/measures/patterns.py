"""Count the triangles by a code of two bits on each of their three edges."""

import itertools

import numpy as np

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists
from tripipe.count.kernel.marks.planner import Planner
from tripipe.count.kernel.marks.visit import each_triangle
from tripipe.count.kernel.records import Triangle, codes_of
from tripipe.count.work import Counting, Found, Values, Work
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import I64, Pointer, pointer_to

# The codes of the edges (v, u), (v, w) and (u, w), where v < u < w.
Pattern = tuple[int, ...]
PATTERNS = list(itertools.product(range(4), repeat=3))


def count_patterns(counting: Counting, name: str, codes: Values) -> dict[Pattern, int]:
    """Those that occur, on all ranks. `codes` gives a byte for each edge."""
    totals = counting.run("counting", _Patterns(counting, name, codes))
    return {pattern: total for pattern, total in zip(PATTERNS, totals, strict=True) if total}


@inlined
def pattern_number(triangle: Triangle) -> int:
    """Among PATTERNS."""
    vu, vw, uw = codes_of(triangle)
    return 16 * vu + 4 * vw + uw


@each_triangle
def _count_patterns(counts: Pointer[I64], triangle: Triangle) -> None:
    counts[pattern_number(triangle)] += 1


class _Patterns(Work):
    further_sums = len(PATTERNS)

    def __init__(self, counting: Counting, name: str, codes: Values) -> None:
        self.name = name
        self.values = codes
        self._planner = Planner(counting.graph.vertices, counting.graph.edges)

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        counts = np.zeros(len(PATTERNS), np.int64)
        plan = self._planner.plan(lists, rows, twins=False)
        yield _count_patterns(plan, pointer_to(counts)), counts
