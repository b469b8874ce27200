"""The table of vertices, and the averages of its coefficients."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.coefficient import Coefficient
from tripipe.count.measures.directed import directed_clustering
from tripipe.count.measures.outputs import Output, Outputs, own_parts
from tripipe.count.measures.vertex_triangles import vertex_triangles
from tripipe.count.measures.weighted import weigh
from tripipe.count.request import Request
from tripipe.count.work import Counting
from tripipe.errors import TripipeError
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Tally
from tripipe.runtime.jit import I64s, Kernel, OutF64s, OutI64s, U32s
from tripipe.runtime.machine import format_size, total_memory
from tripipe.runtime.texts import Texts, concatenated
from tripipe.store.graph import Graph
from tripipe.tables.cells import Column
from tripipe.tables.files import Columns
from tripipe.wording import option

_STEP = 1 << 18
# Of the whole table, its sorted copy and the sort, with the columns for directions and weights.
_BYTES_TO_SORT_A_ROW = 140


def check(job: Job, graph: Graph, request: Request) -> None:
    if request.order == "label" and job.rank == 0:
        text = len(graph.arrays["label_text"]) if graph.has_text_labels else 0
        if (needed := _BYTES_TO_SORT_A_ROW * graph.vertices + 3 * text) > total_memory():
            raise TripipeError(
                f"sorting the vertices by label needs {format_size(needed)} in one process, more "
                "than there is. Leave out "
                + option("order", "label")
                + ", and sort the table afterwards."
            )


def bytes_for(graph: Graph) -> int:
    """The counters, and the directions, or the weights and their roots."""
    directed = (graph.directions is not None) * (16 * graph.vertices + graph.edges)
    weighted = (graph.weights is not None) * (24 * graph.vertices + 16 * graph.edges)
    return 8 * graph.vertices + directed + weighted


def measure(counting: Counting, outputs: Outputs) -> dict[str, Any]:
    graph = counting.graph
    triangles, others = (
        (vertex_triangles(counting), []) if graph.weights is None else weigh(counting)
    )
    if graph.directions is not None:
        others.insert(0, directed_clustering(counting))
    answers: dict[str, Any] = _average_clustering(counting, triangles)
    answers |= {f"average_{other.name}": _average(counting, other) for other in others}
    if not (output := outputs.get("per_vertex")):
        return answers

    def rows(first: int, values: list[NDArray[Any]]) -> Columns:
        stop = first + len(values[0])
        degrees = graph.degrees.read(first, stop).astype(np.int64)
        clustering = np.empty(len(degrees))
        _local_clustering(degrees, values[0], clustering)
        columns = {"vertex": graph.labels(first, stop), "degree": degrees, "triangles": values[0]}
        columns["clustering"] = clustering
        rest = iter(values[1:])
        for other in others:
            columns[other.name] = other.formula(degrees, *(next(rest) for _ in other.tallies))
        return columns

    tallies = [triangles, *(tally for other in others for tally in other.tallies)]
    if counting.request.order == "label":
        _write_by_label(counting, output, [rows(*part) for part in output.parts(tallies)])
    else:
        output.write_parts(tallies, graph.vertices, rows)
    return answers | {"per_vertex": output.arrays()}


def _average_clustering(counting: Counting, triangles: Tally) -> dict[str, float]:
    """The sums for each degree are exact, so that the result does not depend on the ranks."""
    graph = counting.graph
    by_degree: dict[int, int] = {}
    low = 0
    for first, values in triangles.own_parts(_STEP):
        sums = np.empty(2 * len(values), np.int64)
        runs, below_two = _sum_by_degree(
            graph.degrees.read(first, first + len(values)), values, sums
        )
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


def _average(counting: Counting, coefficient: Coefficient) -> float:
    graph = counting.graph
    sums = []
    for first, values in own_parts(coefficient.tallies, _STEP):
        degrees = graph.degrees.read(first, first + len(values[0])).astype(np.int64)
        sums.append(float(coefficient.formula(degrees, *values).sum()))
    return math.fsum(counting.job.allgather(math.fsum(sums))) / max(graph.vertices, 1)


def _write_by_label(counting: Counting, output: Output, batches: list[Columns]) -> None:
    from tripipe.ingest.labels.order import vertex_order

    def joined(parts: list[Any]) -> Column:
        return concatenated(parts) if isinstance(parts[0], Texts) else np.concatenate(parts)

    table = {name: joined([batch[name] for batch in batches]) for name in batches[0]}
    batches.clear()
    order = vertex_order(table["vertex"], np.zeros_like(table["degree"], np.uint32))
    step = counting.budget.table_rows if output.to_file else len(order) + 1
    for first in range(0, max(len(order), 1), step):
        rows = order[first : first + step]
        output.write({name: column.take(rows) for name, column in table.items()})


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
