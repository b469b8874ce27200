"""The truss number of each edge: the largest k whose k-truss holds it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.truss import build, order
from tripipe.count.kernel.truss.phases import peel
from tripipe.count.kernel.truss.regions import Members, Supported, find_regions
from tripipe.count.measures.edge_table import write_edges
from tripipe.count.measures.edge_triangles import edge_triangles
from tripipe.count.measures.measure import Answers, Measure
from tripipe.count.measures.outputs import Outputs
from tripipe.count.request import Request
from tripipe.count.work import Counting
from tripipe.errors import TripipeError, UsageError
from tripipe.parallel.job import Job
from tripipe.runtime.machine import format_size, thread_count, total_memory
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import Advance, progress
from tripipe.store.array import StoredArray
from tripipe.store.graph import Graph
from tripipe.wording import option

# The truss number of an edge in no triangle.
_LEAST = 2
# The store and the supports, besides a region as large as the graph.
_BYTES_FOR_AN_EDGE = 4 + 8 + build.BYTES_FOR_AN_EDGE
_BYTES_FOR_A_VERTEX = 100
_BYTES_FOR_A_VERTEX_ON_A_THREAD = 4
_INTERPRETER_BYTES = 100 << 20
# A smaller region is peeled before a thread has started.
LEAST_EDGES_FOR_THREADS = 1 << 16
# A larger region gains nothing from having a core's cache to itself.
_MOST_EDGES_FOR_ONE_THREAD = 1 << 22


def _check(job: Job, graph: Graph, request: Request) -> None:
    for_a_vertex = _BYTES_FOR_A_VERTEX
    for_a_vertex += _BYTES_FOR_A_VERTEX_ON_A_THREAD * thread_count(request.threads)
    needed = _BYTES_FOR_AN_EDGE * graph.edges + for_a_vertex * graph.vertices + _INTERPRETER_BYTES
    needs = (
        option("truss")
        + f" needs the whole graph in one process, with {format_size(needed)} of memory"
    )
    if graph.edges >= order.MOST_EDGES:
        raise TripipeError(
            option("truss") + f" takes fewer than {order.MOST_EDGES:,} edges, and the graph has "
            f"{graph.edges:,}. " + option("per_edge") + " has no such limit."
        )
    if job.size > 1:
        raise UsageError(needs + f", but there are {job.size} ranks. Run it without a launcher.")
    if needed > total_memory():
        raise TripipeError(
            needs + f", but there is {format_size(total_memory())}. "
            "Use a larger machine, or raise the limit on memory."
        )
    if request.mode == "stream":
        raise UsageError(needs + ". Leave out " + option("mode", "stream") + ".")


def _run(counting: Counting, outputs: Outputs) -> Answers:
    tally = edge_triangles(counting)
    graph = counting.graph
    if counting.triangles:
        supported = Supported(_whole(graph.offsets), _whole(graph.neighbours), tally.values)
        _peel_regions(supported, counting.pool)
    np.maximum(tally.values, _LEAST, out=tally.values)
    output = outputs.tables["truss"]
    write_edges(counting, output, "truss", tally)
    return {"truss": output.arrays(), "max_truss": int(tally.values.max(initial=0))}


MEASURE = Measure(
    _run,
    fields=("truss", "max_truss"),
    summary=lambda count: [("max truss", str(count.max_truss))],
    check=_check,
)


def _whole(array: StoredArray) -> NDArray[Any]:
    return array.read(mapped=array.mappable)


def _peel_regions(graph: Supported, pool: WorkerPool) -> None:
    """The large ones on all threads together, and then the others on a thread each."""
    regions = find_regions(graph)
    numbers = np.empty(len(graph.offsets) - 1, np.uint32)
    one_thread = WorkerPool(1)
    one_thread.dismissed = pool.dismissed

    def peel_on(threads: WorkerPool, members: Members, advance: Advance = lambda _: None) -> int:
        copy = build.RegionCopy(graph, members, numbers, threads)
        peel(copy.region, threads, advance)
        copy.hand_back()
        return members.edges

    left = sum(members.edges for members in regions)
    with progress("peeling", left, "edges") as advance:
        while regions and _is_large(regions[0].edges, left, pool.threads):
            left -= peel_on(pool, regions.pop(0), advance)
        for edges in pool.in_order(lambda members: peel_on(one_thread, members), regions):
            advance(edges)


def _is_large(edges: int, left: int, threads: int) -> bool:
    """Whether the other threads would wait for the one that took this region."""
    fair_share = min(left // threads, _MOST_EDGES_FOR_ONE_THREAD)
    return edges >= max(fair_share, LEAST_EDGES_FOR_THREADS)
