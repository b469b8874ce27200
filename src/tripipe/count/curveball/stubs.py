"""A uniform start for a very small directed graph, by joining the ends of its arcs at random.

No trade leads from some such graphs to others of their degrees. With five vertices, that is so for
0.7% of the degree sequences. Whether a matching is found does not depend on the edges.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.curveball.lists import MUTUAL, turned
from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutI64Table, OutU64s
from tripipe.runtime.random import random_below
from tripipe.store.graph import DOWN, UP

# With more, a matching without loops and repeats is seldom found, and trades have room to move.
MOST_MATCHED_VERTICES = 16
_MOST_TRIES = 1 << 16


def matched_anew(
    lower: NDArray[np.int64],
    higher: NDArray[np.int64],
    directions: NDArray[np.uint8],
    state: OutU64s,
) -> NDArray[np.int64] | None:
    """The direction from each vertex to each other, or None if no try gave a simple graph."""
    up, down, mutual = (directions == kind for kind in (UP, DOWN, MUTUAL))
    tails = np.concatenate((lower[up], higher[down]))
    heads = np.concatenate((higher[up], lower[down]))
    matrix = np.zeros((higher.max() + 1,) * 2, np.int64)
    found = _match(tails, heads, np.concatenate((lower[mutual], higher[mutual])), matrix, state)
    return matrix if found else None


@Kernel
def _match(
    tails: I64s, heads: OutI64s, mutual_ends: OutI64s, matrix: OutI64Table, state: OutU64s
) -> bool:
    """Each simple graph has equally many matchings. A try ends at its first loop or repeat."""
    arcs = len(tails)
    edges = arcs + len(mutual_ends) // 2
    for _ in range(_MOST_TRIES):
        joined = 0
        while joined < edges:
            is_arc = joined < arcs
            ends, place = (heads, joined) if is_arc else (mutual_ends, 2 * (joined - arcs) + 1)
            other = place + random_below(state, len(ends) - place)
            ends[place], ends[other] = ends[other], ends[place]
            v, u = tails[joined] if is_arc else ends[place - 1], ends[place]
            if v == u or matrix[v, u]:
                break
            matrix[v, u] = UP if is_arc else MUTUAL
            matrix[u, v] = turned(matrix[v, u])
            joined += 1
        if joined == edges:
            return True
        for v in range(len(matrix)):
            for u in range(len(matrix)):
                matrix[v, u] = 0
    return False
