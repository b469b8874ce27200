"""To which ranks a list goes, and from which of its entries on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import i64_at, u32_at
from tripipe.runtime.jit import Address, I64s, OutI64s, OutI64Table, inlined
from tripipe.runtime.ranges import RangeIndex, locate
from tripipe.store.partition_file import Pieces

RANK, POSITION = range(2)


class Routes(NamedTuple):
    lookup: Address
    receivers: I64s
    own_rank: int
    # Every rank has the rows from here on.
    first_copied: int
    # The paper's LastProc, for each rank, as a rank here owns several ranges. The last place
    # counts the lists.
    last_sent: OutI64s
    # For each rank, the position of its last entry in the list at hand.
    last_position: OutI64s
    # A RANK and a POSITION for each copy of the list at hand.
    stops: OutI64Table


class Router:
    """`receivers` has a rank for each piece. Those that are `own_rank` get nothing."""

    def __init__(
        self, pieces: Pieces, receivers: NDArray[np.int64], own_rank: int, first_copied: int = 2**32
    ) -> None:
        self.ranks = pieces.ranks
        self.peers = len(set(receivers.tolist()) - {own_rank})
        self._index = RangeIndex(pieces.vertex_bounds[1:], int(pieces.vertex_bounds[-1]))
        self.routes = Routes(
            self._index.address,
            receivers,
            own_rank,
            first_copied,
            np.zeros(self.ranks + 1, np.int64),
            np.zeros(self.ranks, np.int64),
            np.empty((self.ranks, 2), np.int64),
        )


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
def route(routes: Routes, origin: Address, start: int, stop: int) -> int:
    """Fill in `stops` for one list, and give their number."""
    n_v = u32_at(origin)
    last_sent = i64_at(routes.last_sent.ctypes.data)
    ranks = len(routes.stops)
    last_sent[ranks] += 1
    turn = last_sent[ranks]
    last_sent[routes.own_rank] = turn
    found = 0
    position = start
    # The last entry has no third vertex after it.
    while position < stop - 1 and n_v[position] < routes.first_copied:
        owner = i64_at(routes.receivers.ctypes.data)[locate(routes.lookup, n_v[position])]
        routes.stops[np.uint64(found), RANK] = owner
        routes.stops[np.uint64(found), POSITION] = position
        found += last_sent[owner] != turn
        last_sent[owner] = turn
        i64_at(routes.last_position.ctypes.data)[owner] = position
        position += 1
    return found
