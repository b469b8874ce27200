"""The closure coefficient of Yin, Benson and Leskovec: of the wedges that start at a vertex.

The store is ordered by degree, so a short table of where each degree stops gives any degree.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.columns import Floats, VertexColumn, ratio
from tripipe.count.measures.incident import Edge, EndAmounts, credit_ends, each_edge
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.work import Counting
from tripipe.runtime.pointers import I64, Pointer, pointer_to
from tripipe.runtime.pool import spans
from tripipe.runtime.ranges import RangeIndex, index_ranges, locate

_STEP = 1 << 18


class _Degrees(NamedTuple):
    by_vertex: RangeIndex
    distinct: Pointer[I64]


@each_edge(width=1)
def _credit_wedges(degrees: _Degrees, edge: Edge) -> EndAmounts:
    """Each end gets the wedges that go on from the other."""
    lower = degrees.distinct[locate(degrees.by_vertex, edge.lower)]
    higher = degrees.distinct[locate(degrees.by_vertex, edge.higher)]
    return (higher - 1,), (lower - 1,)


def _all_degrees(counting: Counting) -> _Degrees:
    own: dict[int, int] = {}
    for first, stop in (span for piece in counting.own_vertices for span in spans(*piece, _STEP)):
        degrees = counting.graph.degrees.read(first, stop).astype(np.int64)
        lasts = np.flatnonzero(np.diff(degrees, append=-1))
        own.update(zip(degrees[lasts].tolist(), (first + lasts + 1).tolist(), strict=True))
    stops = dict(sorted(item for theirs in counting.job.allgather(own) for item in theirs.items()))
    by_vertex = index_ranges(list(stops.values()), counting.graph.vertices)
    return _Degrees(by_vertex, pointer_to(np.array(list(stops), np.int64)))


def _run(counting: Counting, outputs: Outputs) -> Answers:
    degrees = _all_degrees(counting)
    wedges = credit_ends(counting, counting.vertex_tally(), _credit_wedges, None, lambda _: degrees)
    triangles = outputs.column_named("triangles")

    def closure(d: NDArray[np.int64], tallied: NDArray[Any], starting: NDArray[Any]) -> Floats:
        return ratio(2 * triangles.formula(d, tallied), starting)

    outputs.add_columns(VertexColumn("closure", [*triangles.tallies, wedges], closure))
    return {}


MEASURE = Measure(_run, counter_bytes=lambda size: 8 * size.vertices, effort=lambda _: 0.5)
