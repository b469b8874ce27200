"""Sums over the edges of each vertex: its strength, and its arcs of each kind.

Each rank reads the lists of its own vertices, a run at a time, and credits both ends of each edge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.crediting import foreign_credits
from tripipe.count.work import Counting
from tripipe.parallel.tally import Credits, Ledger, Tally, credit, settle
from tripipe.runtime.intrinsics import bits_of, float_of
from tripipe.runtime.jit import I64s, Kernel, U32s, signed
from tripipe.store.array import StoredArray
from tripipe.store.graph import DOWN, UP

# A vertex's mutual arcs are counted in the high half of its tally, and the other arcs out of it in
# the low half. These are the credits of an edge's two ends, by its direction.
_FOR_THE_LOWER, _FOR_THE_HIGHER = np.zeros((2, 4), np.int64)
_FOR_THE_LOWER[[UP, UP | DOWN]] = _FOR_THE_HIGHER[[DOWN, UP | DOWN]] = 1, 1 << 32
_Ends = Callable[[NDArray[Any]], tuple[NDArray[Any], NDArray[Any]]]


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
    tally = counting.vertex_tally()
    _credit(counting, tally, directions, lambda d: (_FOR_THE_LOWER[d], _FOR_THE_HIGHER[d]))
    return tally


def tally_strengths(counting: Counting, scale: float) -> tuple[Tally, float, float]:
    """Times `scale`. Also the least and the greatest weight, or infinities if there is no edge."""
    weights = counting.graph.weights
    assert weights is not None
    extremes = [(np.inf, -np.inf)]

    def for_ends(own: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
        extremes.append((own.min(initial=np.inf), own.max(initial=-np.inf)))
        scaled = own if scale == 1 else own * scale
        return scaled, scaled

    tally = counting.vertex_tally(is_float=True)
    _credit(counting, tally, weights, for_ends)
    lows, highs = zip(*extremes, strict=True)
    lows, highs = zip(*counting.job.allgather((min(lows), max(highs))), strict=True)
    return tally, float(min(lows)), float(max(highs))


def _credit(counting: Counting, tally: Tally, values: StoredArray, for_ends: _Ends) -> None:
    graph = counting.graph

    def work(run: tuple[int, NDArray[np.int64]]) -> Credits | None:
        first, offsets = run
        entries = graph.neighbours.read(offsets[0], offsets[-1])
        lower, higher = for_ends(values.read(offsets[0], offsets[-1]))
        ledger = tally.ledger(len(entries) + len(offsets))
        _credit_ends(first, offsets, entries, lower.view(np.int64), higher.view(np.int64), ledger)
        return foreign_credits(ledger)

    size = min(counting.budget.chunk_entries, 1 << 17)
    runs = (run for span in counting.own_vertices for run in graph.runs(*span, size))
    for foreign in counting.crew.in_order(work, runs):
        if foreign is not None:
            tally.send(foreign)
        counting.job.poll()
    tally.close()


@Kernel
def _credit_ends(
    first: int, offsets: I64s, entries: U32s, lower: I64s, higher: I64s, ledger: Ledger
) -> None:
    for v in range(len(offsets) - 1):
        total = 0
        for i in range(offsets[v] - offsets[0], offsets[v + 1] - offsets[0]):
            credit(ledger, signed(entries[i]), higher[i])
            if ledger.is_float:
                total = bits_of(float_of(total) + float_of(lower[i]))
            else:
                total += lower[i]
        credit(ledger, first + v, total)
    settle(ledger)
