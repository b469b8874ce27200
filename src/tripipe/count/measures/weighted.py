"""Onnela's and Barrat's clustering, and the triangles of each vertex, in one pass.

The lists carry the cube roots of their weights. Each entry x of N_v has two sums over the triangles
found with both v and x, where y is the third vertex:

    far    weight(x, y)            means    root(v, x) * root(v, y) * root(x, y)

With the weight of (v, x), they give x's credits. v's follow too, as each of its triangles has two
such entries.
"""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import RowIndex
from tripipe.count.kernel.batch.lists import Lists, span_of
from tripipe.count.kernel.grid import (
    Grid,
    Parts,
    add_parts,
    amounts_of,
    is_empty,
    split,
    split_twice,
    take_sums,
)
from tripipe.count.kernel.marks.visit import each_pair, fetch_values, fold_triangles
from tripipe.count.kernel.records import Batch, MarkedGroup, Pair, SplitSums, Triangle, floats_of
from tripipe.count.measures.columns import Floats, VertexColumn, ratio
from tripipe.count.measures.crediting import Crediting
from tripipe.count.measures.weights import scale_of, strengths
from tripipe.count.work import Counting, Found, Values
from tripipe.parallel.tally_view import TallyView, add_amounts, credit_each, prefetch_entry
from tripipe.runtime.intrinsics import bits_of, stack_words
from tripipe.runtime.jit import Kernel, inlined
from tripipe.runtime.memory import dense_zeros
from tripipe.runtime.pointers import F64, Pointer, pointer_to
from tripipe.runtime.vectors import FourFloats, four_floats, plus, times

# A vertex's counters: its triangles, and the two parts of its sides and of twice its means.
_WIDTH = 5
_AHEAD = 12


def weighted_clustering(counting: Counting) -> tuple[VertexColumn, list[VertexColumn]]:
    """The triangles of each vertex, and both coefficients."""
    assert counting.graph.weights is not None
    scale = scale_of(counting)
    grid = scale.grid
    if grid.is_float:
        counting.note(
            "the weights differ too much in size to be added exactly, so the last digits of the "
            "weighted coefficients can differ from run to run."
        )
    strength = strengths(counting, scale)
    work = _Summing(counting, grid)
    work.values = Values(counting.graph.weights, scale.cube_roots)
    counting.run("counting", work)

    def onnela(degrees: NDArray[np.int64], tallied: NDArray[Any]) -> Floats:
        """A triangle counts as the geometric mean of its weights, over the greatest weight."""
        twice_the_means = grid.sums(*tallied.T[3:])
        return ratio(ratio(twice_the_means, degrees * (degrees - 1.0)), scale.greatest)

    def barrat(degrees: NDArray[np.int64], tallied: NDArray[Any], weights: NDArray[Any]) -> Floats:
        """At a vertex, a triangle counts as the weights of its two edges there, its sides."""
        return ratio(grid.sums(*tallied.T[1:3]), strength.formula(degrees, weights) * (degrees - 1))

    return VertexColumn("triangles", [work.tally], lambda _, own: own[:, 0].astype(np.int64)), [
        VertexColumn("onnela_clustering", [work.tally], onnela),
        VertexColumn("barrat_clustering", [work.tally, *strength.tallies], barrat),
    ]


class _Sums(NamedTuple):
    of_entries: Pointer[SplitSums]
    grid: Grid


@inlined
def _add_triangle(sums: _Sums, of_u: FourFloats, triangle: Triangle) -> FourFloats:
    vu, vw, uw = floats_of(triangle)
    terms = times(four_floats(uw, vu, uw, vu), four_floats(uw, vw, uw, vw))
    parts = split_twice(sums.grid, times(terms, four_floats(uw, uw, uw, uw)))
    add_parts(sums.of_entries[triangle.vw], parts)
    return plus(of_u, parts)


@each_pair
def _add_pairs(sums: _Sums, group: MarkedGroup, pair: Pair) -> int:
    """With u's sums in registers and the weights fetched ahead, it takes a quarter less time."""
    fetch_values(group, pair, sums.of_entries)
    triangles, parts = fold_triangles(
        group, pair, _add_triangle, sums, four_floats(0.0, 0.0, 0.0, 0.0)
    )
    add_parts(sums.of_entries[pair.position], parts)
    return triangles


@inlined
def _amounts(grid: Grid, triangles: float, sides: Parts, means: Parts) -> tuple[int, ...]:
    first = int(triangles) if grid.coarse_steps else bits_of(triangles)
    return (first, *amounts_of(grid, sides[0], sides[1]), *amounts_of(grid, means[0], means[1]))


@Kernel
def _credit_sums(batch: Batch, roots: Pointer[F64], sums: _Sums, tally: TallyView) -> None:
    """It leaves the sums at 0."""
    # Twice, so that no loop tests which it is.
    if tally.is_float or not sums.grid.coarse_steps:
        _credit_lists(batch, roots, sums, tally)
    else:
        _credit_lists(batch, roots, sums, tally)


@inlined
def _credit_lists(batch: Batch, roots: Pointer[F64], sums: _Sums, tally: TallyView) -> None:
    grid = sums.grid
    last = span_of(batch, batch.lists - 1)[1] - 1
    of_v = stack_words()
    for i in range(batch.lists):
        start, stop = span_of(batch, i)
        for k in range(_WIDTH):
            of_v[k] = 0
        twice = 0
        for position in range(start, stop):
            prefetch_entry(tally, batch.entries[min(position + _AHEAD, last)], _WIDTH)
            if is_empty(sums.of_entries[position]):
                continue
            found, far, means = take_sums(grid, sums.of_entries[position])
            high, low = split(grid, roots[position] * roots[position] * roots[position])
            near = high * found, low * found
            sides = near[0] + far[0], near[1] + far[1]
            amounts = _amounts(grid, float(found), sides, (2 * means[0], 2 * means[1]))
            credit_each(tally, batch.entries[position], amounts, _WIDTH)
            add_amounts(tally, of_v, _amounts(grid, 0.0, near, means), _WIDTH)
            twice += found
        if twice:
            of_v[0] = twice >> 1 if grid.coarse_steps else bits_of(twice / 2)
            credit_each(tally, batch.tags[i], of_v, _WIDTH)


class _Summing(Crediting):
    tag = "vertex"

    def __init__(self, counting: Counting, grid: Grid) -> None:
        super().__init__(counting, counting.vertex_tally(_WIDTH, is_float=grid.is_float))
        self._grid = grid
        self._zeros = _Zeros()

    def count(self, lists: Lists, rows: RowIndex) -> Found:
        plan = self.planner.plan(lists, rows, twins=False)
        sums = _Sums(self._zeros.at_least(len(lists.entries)), self._grid)
        if triangles := _add_pairs(plan, sums):
            view = self.tally.view(len(lists.entries) + len(lists.tags))
            _credit_sums(plan.batch, pointer_to(lists.values), sums, view)
            yield triangles, view.settle()


class _Zeros(threading.local):
    """Each thread's sums, which it leaves at 0. Fresh pages would cost more than clearing."""

    _sums = np.zeros(0, SplitSums.dtype)

    def at_least(self, count: int) -> Pointer[SplitSums]:
        if count > len(self._sums):
            self._sums = dense_zeros((count + count // 8) * SplitSums.dtype.itemsize).view(
                SplitSums.dtype
            )
        return pointer_to(self._sums)
