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
from tripipe.errors import TripipeError
from tripipe.parallel.tally import Tally
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import Advance, progress
from tripipe.store.array import StoredArray
from tripipe.store.size import GraphSize
from tripipe.wording import Phrase, option

# The truss number of an edge in no triangle.
_LEAST = 2
_BYTES_FOR_A_VERTEX, _BYTES_FOR_A_VERTEX_IN_A_REGION = 44, 48
_BYTES_FOR_A_VERTEX_ON_A_THREAD = 4
# Three, and as many again because the triangles are known only from a sample.
_EDGES_FOR_A_TRIANGLE = 6
# A smaller region is peeled before a thread has started.
LEAST_EDGES_FOR_THREADS = 1 << 16
# A larger region gains nothing from having a core's cache to itself.
_MOST_EDGES_FOR_ONE_THREAD = 1 << 22


def _bytes_to_peel(size: GraphSize, _: Request, threads: int, triangles: int | None) -> int:
    """A region has only edges that are in triangles, but may have all of those."""
    edges = size.edges if triangles is None else min(size.edges, _EDGES_FOR_A_TRIANGLE * triangles)
    in_regions = _BYTES_FOR_A_VERTEX_IN_A_REGION + _BYTES_FOR_A_VERTEX_ON_A_THREAD * threads
    vertices = _BYTES_FOR_A_VERTEX * size.vertices + in_regions * min(size.vertices, edges)
    return build.BYTES_FOR_AN_EDGE * edges + vertices


def require_few_edges(edges: int, asking: Phrase) -> None:
    if edges >= order.MOST_EDGES:
        raise TripipeError(
            asking + f" takes fewer than {order.MOST_EDGES:,} edges, and the graph has "
            f"{edges:,}. " + option("per_edge") + " has no such limit."
        )


def truss_numbers(counting: Counting, outputs: Outputs) -> Tally:
    """Of the edges. They are kept while the table of edges is still to come."""
    tally = edge_triangles(counting)
    graph = counting.graph
    if counting.triangles:
        supported = Supported(whole(graph.offsets), whole(graph.neighbours), tally.values)
        _peel_regions(supported, counting.pool)
    np.maximum(tally.values, _LEAST, out=tally.values)
    if "truss" in outputs.tables:
        outputs.kept["truss"] = tally
    return tally


def _run(counting: Counting, outputs: Outputs) -> Answers:
    if "truss" not in outputs.kept:
        truss_numbers(counting, outputs)
    tally = outputs.kept.pop("truss")
    output = outputs.tables["truss"]
    write_edges(counting, output, "truss", tally)
    return {"truss": output.arrays(), "max_truss": int(tally.values.max(initial=0))}


MEASURE = Measure(
    _run,
    fields=("truss", "max_truss"),
    summary=lambda count: [("max truss", str(count.max_truss))],
    counter_bytes=lambda size: 8 * size.edges,
    bytes_in_one_process=_bytes_to_peel,
    effort=lambda _: 12,
)


def whole(array: StoredArray) -> NDArray[Any]:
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
