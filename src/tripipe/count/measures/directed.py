"""Fagiolo's clustering: a triangle counts once for each way to choose an arc of each edge."""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.marks.visit import each_triangle
from tripipe.count.kernel.records import Triangle, codes_of
from tripipe.count.measures.arcs import Arcs, tally_arcs
from tripipe.count.measures.columns import Floats, VertexColumn, ratio
from tripipe.count.measures.vertex_sums import Counters, add_to_corners, vertex_sums
from tripipe.count.work import Counting, Values
from tripipe.store.graph import DOWN, UP

_MUTUAL = UP | DOWN


def directed_clustering(counting: Counting) -> VertexColumn:
    assert counting.graph.directions is not None
    ways = vertex_sums(counting, "following arcs", _add_ways, Values(counting.graph.directions))
    return VertexColumn("directed_clustering", [ways, tally_arcs(counting)], _coefficients)


@each_triangle
def _add_ways(found: Counters, triangle: Triangle) -> None:
    vu, vw, uw = codes_of(triangle)
    add_to_corners(found, triangle, 1 << (vu == _MUTUAL) + (vw == _MUTUAL) + (uw == _MUTUAL))


def _coefficients(
    degrees: NDArray[np.int64], ways: NDArray[np.int64], tallied: NDArray[np.int64]
) -> Floats:
    mutual = Arcs.of(degrees, tallied).mutual
    arcs = (degrees + mutual).astype(np.float64)
    return ratio(ways, arcs * (arcs - 1) - 2 * mutual)
