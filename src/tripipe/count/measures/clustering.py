"""Each vertex's triangles and clustering coefficients, and the averages of those."""

# Without this, each call builds the annotations of its inner functions.
from __future__ import annotations

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.columns import Floats, VertexColumn, average
from tripipe.count.measures.directed import directed_clustering
from tripipe.count.measures.measure import Answers, Measure, Summary
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.vertex_sums import vertex_triangles
from tripipe.count.measures.weighted import weighted_clustering
from tripipe.count.result import Count
from tripipe.count.work import Counting
from tripipe.runtime.jit import I64s, Kernel, OutF64s, OutI64s, U32s

_STEP = 1 << 18
# Those that come with directions or weights, and their names in the summary.
_FURTHER_AVERAGES = {
    "average_directed_clustering": "directed clustering",
    "average_onnela_clustering": "Onnela clustering",
    "average_barrat_clustering": "Barrat clustering",
}


def _run(counting: Counting, outputs: Outputs) -> Answers:
    graph = counting.graph
    further: list[VertexColumn] = []
    if graph.weights is None:
        tally = vertex_triangles(counting)
        triangles = VertexColumn("triangles", [tally], lambda _, own: own)
    else:
        triangles, further = weighted_clustering(counting)
    if graph.directions is not None:
        further.insert(0, directed_clustering(counting))

    def coefficients(degrees: NDArray[np.int64], tallied: NDArray[np.int64]) -> Floats:
        clustering = np.empty(len(degrees))
        _local_clustering(degrees, triangles.formula(degrees, tallied), clustering)
        return clustering

    clustering = VertexColumn("clustering", triangles.tallies, coefficients)
    outputs.add_columns(triangles, clustering, *further)
    if counting.watched is not None:
        return {}
    averages = {f"average_{column.name}": average(counting, column) for column in further}
    return _average_clustering(counting, triangles) | averages


def _summary(count: Count) -> Summary:
    if count.average_clustering is None:
        return []
    without = f"{count.average_clustering_without_low_degree:.6g} without degrees 0 and 1"
    return [("average clustering", f"{count.average_clustering:.6g} ({without})")] + [
        (name, f"{mean:.6g} on average")
        for field, name in _FURTHER_AVERAGES.items()
        if (mean := getattr(count, field)) is not None
    ]


MEASURE = Measure(
    _run,
    fields=("average_clustering", "average_clustering_without_low_degree", *_FURTHER_AVERAGES),
    summary=_summary,
    uses_hubs=True,
    counter_bytes=lambda size: (
        (8 + 24 * size.has_directions + 56 * size.has_weights) * size.vertices
    ),
    # The weights and their roots.
    value_bytes=lambda size: (size.has_directions + 16 * size.has_weights) * size.edges,
    effort=lambda size: 1.5 + 3 * size.has_directions + 5 * size.has_weights,
)


def _average_clustering(counting: Counting, triangles: VertexColumn) -> dict[str, float]:
    """The sums for each degree are exact, so that the result does not depend on the ranks."""
    graph = counting.graph
    by_degree: dict[int, int] = {}
    low = 0
    for first, tallied in triangles.tallies[0].own_parts(_STEP):
        degrees = graph.degrees.read(first, first + len(tallied))
        sums = np.empty(2 * len(degrees), np.int64)
        runs, below_two = _sum_by_degree(degrees, triangles.formula(degrees, tallied), sums)
        pairs = iter(sums[: 2 * runs].tolist())
        for degree, found in zip(pairs, pairs, strict=True):
            by_degree[degree] = by_degree.get(degree, 0) + found
        low += below_two
    if counting.job.comm:
        everyone = counting.job.allgather((Counter(by_degree), low))
        by_degree = sum((theirs for theirs, _ in everyone), Counter[int]())
        low = sum(theirs for _, theirs in everyone)
    total = math.fsum([found / (d * (d - 1) // 2) for d, found in by_degree.items()])
    return {
        "average_clustering": total / max(graph.vertices, 1),
        "average_clustering_without_low_degree": total / max(graph.vertices - low, 1),
    }


@Kernel
def _sum_by_degree(degrees: U32s, triangles: I64s, sums: OutI64s) -> tuple[int, int]:
    """Write each degree from 2 on, and its triangles. Give their number, and the other vertices."""
    runs = 0
    below_two = 0
    for v in range(len(degrees)):
        if degrees[v] < 2:
            below_two += 1
        elif runs and degrees[v] == degrees[v - 1]:
            sums[2 * runs - 1] += triangles[v]
        else:
            sums[2 * runs] = degrees[v]
            sums[2 * runs + 1] = triangles[v]
            runs += 1
    return runs, below_two


@Kernel
def _local_clustering(degrees: I64s, triangles: I64s, clustering: OutF64s) -> None:
    for v in range(len(degrees)):
        clustering[v] = 2 * triangles[v] / max(degrees[v] * (degrees[v] - 1.0), 1.0)
