"""The columns that measures add to the tables, and the average of one over all vertices."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.work import Counting, Values
from tripipe.parallel.in_order import Part
from tripipe.parallel.tally import Tally
from tripipe.runtime.intrinsics import bits_of
from tripipe.runtime.jit import F64s, Kernel, OutI64Table
from tripipe.tables.cells import Column

if TYPE_CHECKING:
    from tripipe.count.kernel.marks.listing import Listing

Floats = NDArray[np.float64]
# So that a formula's arrays stay in the cache.
_STEP = 1 << 16
_EXPONENTS = 1 << 11
# The last bit of a float with the exponent e is worth 2^(e - _LAST_BIT).
_LAST_BIT = 1075
# Of a mantissa. The sums of both halves then hold 2^32 of them.
_LOW_BITS = 26


class VertexColumn(NamedTuple):
    name: str
    tallies: list[Tally]
    # From the degrees and the tallies' values, for some vertices.
    formula: Callable[..., NDArray[Any]]


class TriangleColumn(NamedTuple):
    name: str
    values: Values
    listing: "Listing"
    # From what the listing notes for each triangle.
    formula: Callable[[NDArray[np.int64]], Column]


def ratio(numerators: NDArray[Any], denominators: NDArray[Any] | float) -> Floats:
    """0 where either is 0, and never -0."""
    return numerators / np.where(denominators == 0, np.inf, denominators) + 0.0


def own_parts(tallies: list[Tally], step: int) -> Iterator[Part]:
    """Of tallies that have the same bounds."""
    for parts in zip(*(tally.own_parts(step) for tally in tallies), strict=True):
        yield parts[0][0], [values for _, values in parts]


def average(counting: Counting, column: VertexColumn) -> float:
    """Over all vertices. It is rounded only once, so it does not depend on the ranks."""
    graph = counting.graph

    def sum_of(part: Part) -> _ExactSum:
        first, tallied = part
        degrees = graph.degrees.read(first, first + len(tallied[0])).astype(np.int64)
        return _exact_sum(column.formula(degrees, *tallied).astype(np.float64, copy=False))

    # Parts that wait for a thread would each hold a window of a spilled tally.
    each = counting.pool.in_order if counting.has_room_for_all else map
    own = _together(each(sum_of, own_parts(column.tallies, _STEP)))
    finite, not_finite = _together(counting.job.allgather(own))
    return not_finite or finite / (max(graph.vertices, 1) << _LAST_BIT)


class _ExactSum(NamedTuple):
    # In units of 2^-_LAST_BIT.
    finite: int
    not_finite: float


def _together(sums: Iterable[_ExactSum]) -> _ExactSum:
    finite, not_finite = 0, 0.0
    for part in sums:
        finite += part.finite
        not_finite += part.not_finite
    return _ExactSum(finite, not_finite)


def _exact_sum(values: Floats) -> _ExactSum:
    sums = np.zeros((_EXPONENTS, 2), np.int64)
    not_finite = _add_by_exponent(values, sums)
    words = ((int(sums[e, half]), e + _LOW_BITS * half) for e, half in np.argwhere(sums).tolist())
    return _ExactSum(sum(word << shift for word, shift in words), not_finite)


@Kernel
def _add_by_exponent(values: F64s, sums: OutI64Table) -> float:
    """Add up the mantissas, in their low and high bits. Give the sum of what is not finite."""
    not_finite = 0.0
    for value in values:
        if not math.isfinite(value):
            not_finite += value
            continue
        bits = bits_of(value)
        exponent = bits >> 52 & _EXPONENTS - 1
        mantissa = bits & (1 << 52) - 1 | (exponent > 0) << 52
        mantissa = -mantissa if bits < 0 else mantissa
        sums[max(exponent, 1), 1] += mantissa >> _LOW_BITS
        sums[max(exponent, 1), 0] += mantissa & (1 << _LOW_BITS) - 1
    return not_finite
