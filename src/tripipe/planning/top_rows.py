"""The top rows that a sample can hold in its time, and the work that lies in the rows below."""

import bisect

import numpy as np

from tripipe.planning.clock import is_past, working_clock
from tripipe.runtime.machine import total_memory
from tripipe.store.graph import Graph
from tripipe.store.partition_file import slice_bytes

MOST_HELD_BYTES = 1 << 29
# Walking more lists would take too long.
_MOST_HELD_VERTICES = 1 << 22
_SECONDS_TO_FETCH, _SECONDS_TO_LOOK_BELOW = 0.7, 0.3
_FETCHED_AT_ONCE = 1 << 21
_SAMPLED_PAIRS = 512
_GOLDEN_SHARE = 0.618


def fetch_top_rows(graph: Graph) -> int:
    """Bring them into the page cache, until the time or the room is used up. Give the first."""
    room = min(MOST_HELD_BYTES, total_memory() // 4)
    deadline, fetched = working_clock() + _SECONDS_TO_FETCH, graph.edges
    entries = np.empty(_FETCHED_AT_ONCE, np.uint32)
    while fetched and 4 * (graph.edges - fetched) < room:
        stop, fetched = fetched, max(0, fetched - len(entries))
        graph.neighbours.load_into(fetched, entries[: stop - fetched])
        if is_past(deadline):
            break

    def is_held(v: int) -> bool:
        edge = graph.offsets[v]
        return edge >= fetched and slice_bytes(graph.vertices - v, graph.edges - edge) <= room

    lowest = max(0, graph.vertices - _MOST_HELD_VERTICES)
    return bisect.bisect_left(range(graph.vertices), True, lowest, key=is_held)


def pairs_below(graph: Graph, first_row: int) -> tuple[float, float]:
    """The share of all pairs whose row is below that one, and the entries of all their rows."""
    deadline, lengths = working_clock() + _SECONDS_TO_LOOK_BELOW, []
    for spot in scattered(_SAMPLED_PAIRS):
        u = graph.neighbours[graph.edges * spot // _SAMPLED_PAIRS]
        lengths.append(int(np.ptp(graph.offsets.read(u, u + 2))) if u < first_row else 0)
        if is_past(deadline) and any(lengths):
            break
    return np.count_nonzero(lengths) / len(lengths), graph.edges * sum(lengths) / len(lengths)


def scattered(count: int) -> list[int]:
    """All places, so that any first few are spread evenly."""
    shares = (0.5 + _GOLDEN_SHARE * np.arange(count)) % 1
    order: list[int] = shares.argsort().argsort().tolist()
    return order
