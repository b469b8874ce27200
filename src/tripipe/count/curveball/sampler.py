"""One random graph after another, each from the given one and a seed of its own."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.curveball.lists import TradedLists, Trader, add_lists, take_lists
from tripipe.count.curveball.rounds import Turns, draw_first_turns, make_rounds
from tripipe.count.curveball.stubs import MOST_MATCHED_VERTICES, matched_anew
from tripipe.count.curveball.trade import PAIRS, Pools
from tripipe.runtime.memory import allocate, dense_zeros
from tripipe.runtime.pointers import I64, U32, pointer_to
from tripipe.runtime.texts import bounds_of
from tripipe.store.graph import Graph

# `python -m benchmarks mixing` has the evidence.
ROUNDS = 20
# A small graph has few ways to move, and its rounds cost next to nothing.
_LEAST_MOVED_EDGES, _MOST_ROUNDS = 10_000, 500
# Between two looks at whether the run goes on.
_MOVED_AT_ONCE = 1 << 20


class Edges(NamedTuple):
    """As a store holds them. Without directions, that array is empty."""

    offsets: NDArray[np.int64]
    neighbours: NDArray[np.uint32]
    directions: NDArray[np.uint8]


def rounds_for(edges: int) -> int:
    return max(ROUNDS, min(_LEAST_MOVED_EDGES // max(edges, 1), _MOST_ROUNDS))


class Sampler:
    """Any number of threads can draw from one. `edges` must have passed their checks."""

    def __init__(self, graph: Graph, edges: Edges) -> None:
        self.degrees = graph.degrees.read()
        self.rounds = rounds_for(graph.edges)
        self._edges = edges
        self._starts = bounds_of(self.degrees)
        self._first = int(self.degrees.searchsorted(1))
        # A trade keeps within the room that the degrees give it only if they are right.
        found = np.diff(edges.offsets)
        np.add.at(found, edges.neighbours, 1)
        if not np.array_equal(found, self.degrees):
            raise graph.faults.damaged("its degrees are not those of its lists")

    def sample(self, seed: int, number: int, check_in: Callable[[], None] = lambda: None) -> Edges:
        """`check_in` is called now and then, and may raise."""
        if not len(self._edges.neighbours):
            return self._edges
        digest = hashlib.blake2b(f"{seed} {number}".encode(), digest_size=8).digest()
        state = np.frombuffer(digest, "<u8").astype(np.uint64)
        lists, turns, pools = self._allocate()
        draw_first_turns(lists, turns, state)
        add_lists(lists, *self._start(state))
        at_once = max(1, _MOVED_AT_ONCE // len(self._edges.neighbours))
        for left in range(self.rounds, 0, -at_once):
            check_in()
            make_rounds(lists, turns, pools, min(left, at_once), left <= at_once, state)
        del turns, pools
        sample = Edges._make(np.zeros(len(array), array.dtype) for array in self._edges)
        take_lists(lists, *sample)
        return sample

    def _allocate(self) -> tuple[TradedLists, Turns, Pools]:
        vertices, greatest = len(self.degrees), int(self.degrees[-1])
        traders = dense_zeros(vertices * Trader.dtype.itemsize).view(Trader.dtype)
        traders["stop"] = self._starts[:-1]
        entries = dense_zeros(4 * int(self._starts[-1])).view(np.uint32)
        turns = allocate(dict.fromkeys(Turns._fields[2:], (U32, vertices)), dense_zeros)
        room = min(2 * greatest, vertices)
        pools = {"neighbours": (U32, 3 * room), "common": (I64, greatest)}
        pools |= {"sizes": (I64, 4), "pair_counts": (I64, PAIRS)}
        return (
            TradedLists(pointer_to(traders), pointer_to(self._starts), pointer_to(entries)),
            Turns(self._first, vertices, **turns),
            Pools(room=room, **allocate(pools)),
        )

    def _start(self, state: NDArray[np.uint64]) -> Edges:
        offsets, neighbours, directions = self._edges
        first, vertices = self._first, len(self.degrees)
        if not len(directions) or vertices - first > MOST_MATCHED_VERTICES:
            return self._edges
        lower = np.arange(vertices - first).repeat(np.diff(offsets[first:]))
        matrix = matched_anew(lower, neighbours.astype(np.int64) - first, directions, state)
        if matrix is None:
            return self._edges
        lower, higher = np.triu(matrix).nonzero()
        return Edges(
            bounds_of(np.bincount(first + lower, minlength=vertices)),
            (first + higher).astype(np.uint32),
            matrix[lower, higher].astype(np.uint8),
        )
