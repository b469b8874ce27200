"""Deal ranges of vertices to the ranks, so that each gets its share of both cost and bytes.

In degree order the bytes lie at the low end and the cost at the high end, so one range for each
rank cannot balance both. Here the order is cut into rounds, and each rank gets a piece of each.
Its slice is then a sample of the whole graph, so its real time is even too where f(v) is off.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.parallel.job import Job
from tripipe.partition.cuts import find_cuts
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import Graph
from tripipe.store.partition_file import Pieces, slice_bytes

# With 2 rounds, R-MAT at 200 ranks is at 1.25 times the mean. More only lengthen the tables.
_ROUNDS = 16


def fold(job: Job, pool: WorkerPool, graph: Graph, ranks: int, cost: str, memory: int) -> Pieces:
    count = min(ranks * _ROUNDS, 4 * graph.vertices)
    parts = np.arange(1, count) / count
    cuts = find_cuts(job, pool, graph, cost, parts, memory=memory, with_bytes=True)
    sizes = slice_bytes(np.diff(cuts.vertices), np.diff(cuts.edges))
    owners = _deal(np.stack((np.diff(cuts.costs), sizes)), ranks)
    # Neighbouring pieces of one rank become one.
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    kept = np.append(starts, len(owners))
    costs = np.diff(cuts.costs[kept])
    return Pieces(ranks, cost, cuts.vertices[kept], cuts.edges[kept], owners[starts], costs)


def _deal(amounts: NDArray[np.int64], ranks: int) -> NDArray[np.int64]:
    """An owner for each column of (cost, bytes). Uneven rounds go first, so later ones can mend."""
    shares = amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1)
    owners, held = np.empty(shares.shape[1], np.int64), np.zeros((2, ranks))

    def spread(span: tuple[int, int]) -> NDArray[np.float64]:
        pieces = shares[:, slice(*span)]
        return pieces.max(axis=1) - (pieces.min(axis=1) if pieces.shape[1] == ranks else 0)

    # Counted from the top, so that a short round is of light pieces and not of hubs.
    rounds = [(max(0, stop - ranks), stop) for stop in range(len(owners), 0, -ranks)]
    for first, stop in sorted(rounds, key=lambda span: -spread(span).max()):
        measure = spread((first, stop)).argmax()
        pieces = first + np.argsort(-shares[measure, first:stop], kind="stable")
        takers = np.argsort(held[measure], kind="stable")[: len(pieces)]
        owners[pieces] = takers
        held[:, takers] += shares[:, pieces]
    return owners
