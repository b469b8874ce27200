"""For each vertex, sums over its triangles of amounts that depend on the arcs and on its corner.

Each entry of N_v has two rows of counters: for its own vertex, and for v where the entry is the u.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists, span_of
from tripipe.count.kernel.marks.visit import each_triangle
from tripipe.count.kernel.records import Batch, Triangle
from tripipe.count.measures.crediting import Crediting
from tripipe.count.measures.patterns import PATTERNS, pattern_number
from tripipe.count.work import Counting, Found, Values
from tripipe.parallel.tally import Tally
from tripipe.parallel.tally_view import TallyView, credit_each
from tripipe.runtime.intrinsics import stack_words
from tripipe.runtime.jit import Kernel
from tripipe.runtime.pointers import U32, Pointer, pointer_to
from tripipe.store.graph import DOWN, UP

# Counters in a row. A constant lets the compiler unroll the loops over them.
_LANES = 4


class Corner(NamedTuple):
    """The vertex x of a triangle, and the other two. They come in both orders."""

    arcs: NDArray[np.int64]
    x: int
    y: int
    z: int


def corner_sums(counting: Counting, title: str, amounts: Callable[[Corner], list[int]]) -> Tally:
    """`amounts` gives up to four, each 0 or 1."""
    assert counting.graph.directions is not None
    work = _Summing(counting, _by_pattern(amounts))
    work.values = Values(counting.graph.directions)
    counting.run(title, work)
    return work.tally


def _by_pattern(amounts: Callable[[Corner], list[int]]) -> NDArray[np.uint32]:
    """For each pattern, and then for v, u and w."""
    table = []
    for pattern in PATTERNS:
        arcs = np.zeros((3, 3), np.int64)
        for (lower, higher), code in zip(itertools.combinations(range(3), 2), pattern, strict=True):
            arcs[lower, higher], arcs[higher, lower] = bool(code & UP), bool(code & DOWN)
        table.append([amounts(Corner(arcs, *order)) for order in itertools.permutations(range(3))])
    return np.array(table, np.uint32).reshape(len(PATTERNS), 3, 2, -1).sum(2, np.uint32)


class _Sums(NamedTuple):
    amounts: Pointer[U32]
    counters: Pointer[U32]


@each_triangle
def _add_corners(sums: _Sums, triangle: Triangle) -> None:
    amounts = sums.amounts + 3 * _LANES * pattern_number(triangle)
    at_u, at_w = sums.counters + 2 * _LANES * triangle.vu, sums.counters + 2 * _LANES * triangle.vw
    for lane in range(2 * _LANES):
        at_u[lane] += amounts[lane]
    for lane in range(_LANES):
        at_w[_LANES + lane] += amounts[2 * _LANES + lane]


@Kernel
def _credit_corners(batch: Batch, counters: Pointer[U32], tally: TallyView) -> None:
    of_v, of_entry = stack_words(), stack_words()
    for i in range(batch.lists):
        for lane in range(_LANES):
            of_v[lane] = 0
        start, stop = span_of(batch, i)
        for position in range(start, stop):
            for lane in range(_LANES):
                of_v[lane] += counters[2 * _LANES * position + lane]
                of_entry[lane] = counters[2 * _LANES * position + _LANES + lane]
            credit_each(tally, batch.entries[position], of_entry, tally.width)
        credit_each(tally, batch.tags[i], of_v, tally.width)


class _Summing(Crediting):
    tag = "vertex"

    def __init__(self, counting: Counting, amounts: NDArray[np.uint32]) -> None:
        width = amounts.shape[-1]
        super().__init__(counting, counting.vertex_tally(width))
        self._amounts = np.pad(amounts, ((0, 0), (0, 0), (0, _LANES - width))).ravel()

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        plan = self.planner.plan(lists, rows, twins=False)
        counters = pointer_to(np.zeros(2 * _LANES * len(lists.entries), np.uint32))
        if triangles := _add_corners(plan, _Sums(pointer_to(self._amounts), counters)):
            view = self.tally.view(len(lists.entries) + len(lists.tags))
            _credit_corners(plan.batch, counters, view)
            yield triangles, view.settle()
