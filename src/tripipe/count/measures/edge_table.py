"""A table with a row for each edge: its ends, and one number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.outputs import Output
from tripipe.count.work import Counting
from tripipe.parallel.tally import Tally
from tripipe.runtime.jit import I64s, Kernel, OutI64s, U32s
from tripipe.runtime.pool import WorkerPool, spans
from tripipe.runtime.texts import Texts
from tripipe.store.graph import Graph, as_array
from tripipe.tables.files import Columns

_EDGES_AT_ONCE = 1 << 18


def write_edges(counting: Counting, output: Output, name: str, tally: Tally) -> None:
    graph = counting.graph
    ends = _Ends(graph) if counting.has_room_for_all else None
    if ends and not output.to_file:
        output.write(ends.of_all(counting.pool) | {name: tally.values})
        return

    def rows(first: int, columns: list[NDArray[Any]]) -> Columns:
        stop = first + len(columns[0])
        if ends:
            return {**ends.within(first, stop), name: columns[0]}
        lower = graph.lower_ends(first, stop) if first < stop else np.empty(0, np.int64)
        higher = graph.neighbours.read(first, stop)
        return {"u": output.labels(lower), "v": output.labels(higher), name: columns[0]}

    output.write_parts([tally], graph.edges, rows)


class _Ends:
    """The labels of the edges' ends, where there is room for all labels."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._labels = labels = graph.labels(0, graph.vertices)
        is_text = isinstance(labels, Texts)
        self._numbers = np.arange(graph.vertices) if is_text else np.asarray(labels).view(np.int64)
        self._offsets = graph.offsets.read(mapped=graph.mappable)

    def within(self, first: int, stop: int) -> Columns:
        lower, higher = np.empty((2, stop - first), np.int64)
        self._fill(first, lower, higher)
        if isinstance(self._labels, Texts):
            return {"u": self._labels.take(lower), "v": self._labels.take(higher)}
        return {"u": lower.view(self._labels.dtype), "v": higher.view(self._labels.dtype)}

    def of_all(self, pool: WorkerPool) -> dict[str, NDArray[Any]]:
        """On all threads, and with no copy."""
        lower, higher = (np.empty(self._graph.edges, np.int64) for _ in range(2))
        pool.each(
            lambda span: self._fill(span[0], lower[slice(*span)], higher[slice(*span)]),
            spans(0, len(lower), _EDGES_AT_ONCE),
        )
        labels = as_array(self._labels)
        if isinstance(self._labels, Texts):
            return {"u": labels[lower], "v": labels[higher]}
        return {"u": lower.view(labels.dtype), "v": higher.view(labels.dtype)}

    def _fill(self, first: int, lower: NDArray[np.int64], higher: NDArray[np.int64]) -> None:
        v = int(self._offsets.searchsorted(first, "right")) - 1
        entries = self._graph.neighbours.read(first, first + len(lower))
        _name_ends(self._offsets, v, first, entries, self._numbers, lower, higher)


@Kernel
def _name_ends(
    offsets: I64s, v: int, first: int, entries: U32s, labels: I64s, lower: OutI64s, higher: OutI64s
) -> None:
    """For the edges from `first` on, which is in N_v."""
    done = 0
    while done < len(entries):
        stop = min(offsets[v + 1] - first, len(entries))
        lower[done:stop] = labels[v]
        done = stop
        v += 1
    for i in range(len(entries)):
        higher[i] = labels[entries[i]]
