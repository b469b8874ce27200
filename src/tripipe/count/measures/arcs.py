"""The arcs of each vertex, by their kind."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.incident import Edge, EndAmounts, credit_ends, each_edge
from tripipe.count.work import Counting
from tripipe.parallel.tally import Tally
from tripipe.runtime.pointers import U8, Pointer, pointer_to
from tripipe.store.graph import DOWN, UP


class Arcs(NamedTuple):
    """For each vertex. An arc that is answered counts only as mutual."""

    outgoing: NDArray[np.int64]
    incoming: NDArray[np.int64]
    mutual: NDArray[np.int64]

    @classmethod
    def of(cls, degrees: NDArray[Any], tallied: NDArray[np.int64]) -> "Arcs":
        outgoing, mutual = tallied.T
        return cls(outgoing, degrees - outgoing - mutual, mutual)


def tally_arcs(counting: Counting) -> Tally:
    directions = counting.graph.directions
    assert directions is not None
    return credit_ends(counting, counting.vertex_tally(2), _credit_arcs, directions, pointer_to)


@each_edge(width=2)
def _credit_arcs(directions: Pointer[U8], edge: Edge) -> EndAmounts:
    """For each end: whether a lone arc leaves it, and whether the edge is mutual."""
    direction = directions[edge.position]
    is_mutual = int(direction == UP | DOWN)
    return (int(direction == UP), is_mutual), (int(direction == DOWN), is_mutual)
