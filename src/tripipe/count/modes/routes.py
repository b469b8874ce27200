"""To which ranks a list goes, and from which of its entries on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.records import Delivery
from tripipe.runtime.jit import inlined
from tripipe.runtime.memory import allocate
from tripipe.runtime.pointers import I64, U32, Pointer, pointer_to
from tripipe.runtime.ranges import RangeIndex, index_ranges, locate
from tripipe.store.partition_file import Pieces


class Routes(NamedTuple):
    pieces: RangeIndex
    receivers: Pointer[I64]
    own_rank: int
    # Every rank has the rows from here on.
    first_copied: int
    # The number of lists so far.
    turn: Pointer[I64]
    # The paper's LastProc, as a turn for each rank, since a rank here owns several ranges.
    last_sent: Pointer[I64]
    # For each rank, the position of its last entry in the list at hand.
    last_position: Pointer[I64]
    # Of the list at hand.
    deliveries: Pointer[Delivery]


class Router:
    """`receivers` has a rank for each piece. Those that are `own_rank` get nothing."""

    def __init__(
        self, pieces: Pieces, receivers: NDArray[np.int64], own_rank: int, first_copied: int = 2**32
    ) -> None:
        self.ranks = pieces.ranks
        self.peers = len(set(receivers.tolist()) - {own_rank})
        index = index_ranges(pieces.vertex_bounds[1:], int(pieces.vertex_bounds[-1]))
        arrays = allocate(
            {
                "turn": (I64, 1),
                "last_sent": (I64, self.ranks),
                "last_position": (I64, self.ranks),
                "deliveries": (Delivery, self.ranks),
            }
        )
        self.routes = Routes(index, pointer_to(receivers), own_rank, first_copied, **arrays)


def two_hops(pieces: Pieces, own_rank: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The receivers of each hop, where the P ranks form √P groups.

    A list goes once to one rank of each other group, which passes it on within that group. A rank
    then has 2√P boxes to fill instead of P, so its messages are fewer and larger.
    """
    groups = math.isqrt(pieces.ranks)
    bounds = np.arange(groups + 1) * pieces.ranks // groups
    group = bounds.searchsorted(pieces.owners, "right") - 1
    own_group = bounds.searchsorted(own_rank, "right") - 1
    # The place in the own group is turned by the group's number, as groups differ in size by one.
    place = (own_rank - bounds[own_group] + own_group) % np.diff(bounds)[group]
    is_near = group == own_group
    return (
        np.where(is_near, own_rank, bounds[group] + place),
        np.where(is_near, pieces.owners, own_rank),
    )


@inlined
def route(routes: Routes, entries: Pointer[U32], position: int, stop: int) -> int:
    """Fill in the `deliveries` of one list, and give their number."""
    routes.turn[0] += 1
    turn = routes.turn[0]
    routes.last_sent[routes.own_rank] = turn
    count = 0
    # The last entry has no third vertex after it.
    while position < stop - 1 and entries[position] < routes.first_copied:
        rank = routes.receivers[locate(routes.pieces, entries[position])]
        routes.deliveries[count].rank = rank
        routes.deliveries[count].position = position
        count += routes.last_sent[rank] != turn
        routes.last_sent[rank] = turn
        routes.last_position[rank] = position
        position += 1
    return count
