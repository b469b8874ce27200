"""The arcs of each vertex, by their kind."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.incident import EndAmounts, credit_ends, each_edge
from tripipe.count.work import Counting
from tripipe.parallel.tally import Tally
from tripipe.runtime.pointers import U8, Pointer, pointer_to
from tripipe.store.graph import DOWN, UP

# A vertex's mutual arcs are counted in the high half of its tally, and the other arcs out of it in
# the low half. These are the credits of an edge's two ends, by its direction.
_FOR_THE_LOWER, _FOR_THE_HIGHER = np.zeros((2, 4), np.int64)
_FOR_THE_LOWER[[UP, UP | DOWN]] = _FOR_THE_HIGHER[[DOWN, UP | DOWN]] = 1, 1 << 32


class Arcs(NamedTuple):
    """For each vertex. An arc that is answered counts only as mutual."""

    outgoing: NDArray[np.int64]
    incoming: NDArray[np.int64]
    mutual: NDArray[np.int64]

    @classmethod
    def of(cls, degrees: NDArray[Any], tallied: NDArray[np.int64]) -> "Arcs":
        outgoing = tallied & 0xFFFFFFFF
        mutual = tallied >> 32 & 0xFFFFFFFF
        return cls(outgoing, degrees - outgoing - mutual, mutual)


def tally_arcs(counting: Counting) -> Tally:
    directions = counting.graph.directions
    assert directions is not None
    return credit_ends(counting, counting.vertex_tally(), _credit_arcs, directions, pointer_to)


@each_edge(width=1)
def _credit_arcs(directions: Pointer[U8], position: int) -> EndAmounts:
    direction = directions[position]
    return (_FOR_THE_LOWER[direction],), (_FOR_THE_HIGHER[direction],)
