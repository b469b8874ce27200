"""Wedges and clustering. Sums are exact for each degree, so no result depends on the ranks."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Job
from tripipe.runtime.crew import spans
from tripipe.store.graph import Graph

_STEP = 1 << 18


def vertices_by_degree(job: Job, graph: Graph, own: list[tuple[int, int]]) -> Counter[int]:
    parts = ((first, np.broadcast_to(1, stop - first)) for first, stop in own)
    return sum_by_degree(job, graph, parts)


def sum_by_degree(
    job: Job, graph: Graph, parts: Iterable[tuple[int, NDArray[Any]]]
) -> Counter[int]:
    """Over all ranks. A part is its first vertex and a value for each vertex from there."""
    sums = Counter[int]()
    for first, values in parts:
        for low, high in spans(0, len(values), _STEP):
            degrees = graph.degrees.read(first + low, first + high)
            starts = np.append(0, np.flatnonzero(degrees[1:] != degrees[:-1]) + 1)
            totals = np.add.reduceat(values[low:high], starts)
            sums.update(dict(zip(degrees[starts].tolist(), totals.tolist(), strict=True)))
    everyone = Counter[int]()
    for theirs in job.allgather(sums):
        everyone.update(theirs)
    return everyone


def count_wedges(vertices: Counter[int]) -> int:
    return sum(count * math.comb(degree, 2) for degree, count in vertices.items())


def average_clustering(vertices: Counter[int], triangles: Counter[int]) -> tuple[float, float]:
    """Over all vertices, and over those of degree 2 or more."""
    total = math.fsum(found / math.comb(d, 2) for d, found in triangles.items() if d > 1)
    return total / max(vertices.total(), 1), total / max(
        vertices.total() - vertices[0] - vertices[1], 1
    )


def local_clustering(degrees: NDArray[Any], triangles: NDArray[Any]) -> NDArray[np.float64]:
    return 2 * triangles / np.maximum(degrees * (degrees - 1.0), 1)
