"""The unit and the grid in which a store's weights are summed, and each vertex's strength."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.grid import Grid, amounts_of, grid_for, split
from tripipe.count.measures.columns import Floats, VertexColumn
from tripipe.count.measures.incident import Edge, EndAmounts, credit_ends, each_edge, own_runs
from tripipe.count.work import Counting
from tripipe.runtime.intrinsics import bits_of, float_of
from tripipe.runtime.jit import F64s, I64s, Kernel, OutF64s, inlined
from tripipe.runtime.pointers import F64, Pointer, pointer_to

# With no grid: a greater unit would let small weights underflow, and with this no sum overflows.
_GREATEST_UNIT = 2.0**64
_WEIGHTS_AT_ONCE = 1 << 19
_ROUNDING = 2.0**-52
_SIZE_BITS = (1 << 63) - 1
# For a float's high 32 bits: 2^33 / 3, and what restores the bias of a third of its exponent.
_A_THIRD = 0xAAAAAAAB
_EXPONENT_BIAS = 0x2A9F7893


class Scale(NamedTuple):
    """Weights count in units of the largest."""

    unit: float
    grid: Grid
    greatest: float
    has_both_signs: bool

    def cube_roots(self, weights: Floats) -> Floats:
        roots = np.empty(len(weights))
        _cube_roots(weights, self.unit, roots)
        return roots


class _Extremes(NamedTuple):
    least: float = np.inf
    greatest: float = -np.inf
    # Of those that are not 0.
    least_size: float = np.inf
    longest_list: int = 0

    def with_those_of(self, other: "_Extremes") -> "_Extremes":
        return _Extremes(
            min(self.least, other.least),
            max(self.greatest, other.greatest),
            min(self.least_size, other.least_size),
            max(self.longest_list, other.longest_list),
        )


def scale_of(counting: Counting, unit_for: Callable[[float], float] = float) -> Scale:
    """`unit_for` the largest weight is no smaller than half of it."""
    graph = counting.graph

    def extremes(run: tuple[int, NDArray[np.int64]]) -> _Extremes:
        assert graph.weights is not None
        offsets = run[1]
        # Unchecked: they are checked when they are summed, and nothing is given out before that.
        weights = graph.weights.load(
            offsets[0], offsets[-1], mapped=graph.mappable and counting.has_room_for_all
        )
        return _Extremes(*_find_extremes(offsets, weights))

    own = _Extremes()
    for found in counting.pool.in_order(extremes, own_runs(counting, _WEIGHTS_AT_ONCE)):
        own = own.with_those_of(found)
        counting.job.poll()
    least, greatest, least_size, longest = functools.reduce(
        _Extremes.with_those_of, counting.job.allgather(own)
    )
    unit = unit_for(max(-least, greatest, 0.0)) or 1.0
    grid = grid_for(graph.edges, longest, least_size / unit)
    unit = min(unit, _GREATEST_UNIT) if grid.is_float else unit
    return Scale(unit, grid, greatest / unit, least < 0 < greatest)


def strengths(counting: Counting, scale: Scale) -> VertexColumn:
    """In the scale's unit. One that is within the rounding of its weights of 0 is 0."""
    weights, grid = counting.graph.weights, scale.grid
    assert weights is not None
    # Sizes are needed only if weights can cancel.
    width, kernel = (3, _credit_with_sizes) if scale.has_both_signs else (2, _credit_weights)
    tally = counting.vertex_tally(width, is_float=grid.is_float)
    credit_ends(counting, tally, kernel, weights, lambda own: _Run(pointer_to(own), scale))

    def formula(degrees: NDArray[np.int64], tallied: NDArray[Any]) -> Floats:
        sums = grid.sums(tallied[:, 0], tallied[:, 1])
        if not scale.has_both_signs:
            return sums
        error = _ROUNDING * grid.sums(tallied[:, 2]) + (0 if grid.is_float else 1 / grid.fine_steps)
        return np.where(np.abs(sums) > degrees * error, sums, 0.0)

    return VertexColumn("strength", [tally], formula)


class _Run(NamedTuple):
    weights: Pointer[F64]
    scale: Scale


def _amounts_of_weight(run: _Run, edge: Edge) -> EndAmounts:
    """The two parts of the weight, and about its size."""
    grid = run.scale.grid
    high, low = split(grid, run.weights[edge.position] / run.scale.unit)
    high_amount, low_amount = amounts_of(grid, high, low)
    amounts = high_amount, low_amount, amounts_of(grid, abs(high), 0.0)[0]
    return amounts, amounts


_credit_weights = each_edge(width=2)(_amounts_of_weight)
_credit_with_sizes = each_edge(width=3)(_amounts_of_weight)


@inlined
def _in_order(bits: int) -> int:
    """From a float's bits to an integer that compares as the float does, and back."""
    return bits ^ (bits >> 63 & _SIZE_BITS)


@Kernel
def _find_extremes(offsets: I64s, weights: F64s) -> tuple[float, float, float, int]:
    """With integers, as those compile to vector instructions."""
    least = least_size = infinity = bits_of(np.inf)
    greatest = _in_order(bits_of(-np.inf))
    for i in range(len(weights)):
        bits = bits_of(weights[i])
        least = min(least, _in_order(bits))
        greatest = max(greatest, _in_order(bits))
        least_size = min(least_size, bits & _SIZE_BITS or infinity)
    longest = 0
    for i in range(len(offsets) - 1):
        longest = max(longest, pointer_to(offsets)[i + 1] - pointer_to(offsets)[i])
    return float_of(_in_order(least)), float_of(_in_order(greatest)), float_of(least_size), longest


@Kernel
def _cube_roots(weights: F64s, unit: float, roots: OutF64s) -> None:
    """Five times as fast as numpy's, as it compiles to vector instructions.

    A third of the exponent is a guess within 4%. Two of Halley's steps and one of Newton's follow.
    """
    for i in range(len(weights)):
        size = abs(weights[i]) / unit
        is_tiny = size < 2.0**-900
        x = size * 2.0**300 if is_tiny else size
        root = float_of(((bits_of(x) >> 32) * _A_THIRD >> 33) + _EXPONENT_BIAS << 32)
        for _ in range(2):
            cube = root * root * root
            root *= (cube + 2 * x) / (2 * cube + x)
        root += (x / (root * root) - root) * (1 / 3)
        root = root * 2.0**-100 if is_tiny else root
        roots[i] = 0.0 if size == 0 else -root if weights[i] < 0 else root
