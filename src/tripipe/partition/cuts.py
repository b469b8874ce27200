"""Cut the vertices where the running cost reaches given parts of the whole.

The running sums are exact integers, so the cuts do not depend on how many ranks find them.
"""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Job
from tripipe.partition.costs import ESTIMATORS, Share
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import Graph
from tripipe.store.partition_file import slice_bytes

# The first of some vertices. Then, before each and after the last: the edges, and the cost.
_Run = tuple[int, NDArray[np.int64], NDArray[np.int64]]


class Cuts(NamedTuple):
    """What lies before each cut. The first is the graph's start and the last is its end."""

    vertices: NDArray[np.int64]
    edges: NDArray[np.int64]
    costs: NDArray[np.int64]


def find_cuts(
    job: Job,
    pool: WorkerPool,
    graph: Graph,
    cost: str,
    parts: NDArray[np.float64],
    *,
    memory: int,
    with_bytes: bool,
) -> Cuts:
    """One cut for each of the ascending `parts`. With bytes, cost and bytes weigh half each."""
    if cost == "edges":
        whole, runs = graph.edges, _running_edges(job, graph)
    else:
        share = Share(job, pool, graph, _equal_shares(job, graph), memory)
        whole, runs = _running_costs(share, cost)
    all_bytes = slice_bytes(graph.vertices, graph.edges)

    found = [np.array([[0, 0, 0], [graph.vertices, graph.edges, whole]])[: 2 * (job.rank == 0)]]
    for first, offsets, costs in runs:
        vertices = np.arange(first, first + len(offsets))
        reached = costs / max(whole, 1)
        if with_bytes:
            reached = (reached + slice_bytes(vertices, offsets) / all_bytes) / 2
        wanted = parts[(parts > reached[0]) & (parts <= reached[-1])]
        after = reached.searchsorted(wanted)
        nearest = after - (wanted - reached[after - 1] < reached[after] - wanted)
        found.append(np.column_stack((vertices[nearest], offsets[nearest], costs[nearest])))
    cuts = np.concatenate(job.allgather(np.concatenate(found)))
    return Cuts(*cuts[np.unique(cuts[:, 0], return_index=True)[1]].T.copy())


def _running_costs(share: Share, cost: str) -> tuple[int, Iterator[_Run]]:
    """The whole cost, and the runs of this rank's share."""
    running = ESTIMATORS[cost](share)
    np.cumsum(running, out=running)
    totals = share.job.allgather(int(running[-1]) if len(running) else 0)
    before = sum(totals[: share.job.rank])

    def runs() -> Iterator[_Run]:
        for first, offsets in share.graph.runs(*share.span, 1 << 62):
            start = first - share.span[0]
            own = running[start : start + len(offsets) - 1]
            costs = np.concatenate((running[start - 1 : start] if start else [0], own))
            yield first, offsets, before + costs

    return sum(totals), runs()


def _running_edges(job: Job, graph: Graph) -> Iterator[_Run]:
    """For f(v) = |N_v|, the running cost is the offsets, and takes no memory.

    The tuned kernel spends about the same time on a pair, however long its lists are.
    """
    start, stop = (graph.vertices * rank // job.size for rank in (job.rank, job.rank + 1))
    return ((first, offsets, offsets) for first, offsets in graph.runs(start, stop, 1 << 62))


def _equal_shares(job: Job, graph: Graph) -> NDArray[np.int64]:
    before = slice_bytes(graph.vertices, graph.edges) * job.rank // job.size
    vertices = range(graph.vertices if job.rank else 0)
    first = bisect.bisect_left(vertices, before, key=lambda v: slice_bytes(v, graph.offsets[v]))
    return np.array([*job.allgather(first), graph.vertices])
