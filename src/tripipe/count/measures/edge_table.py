"""A table with a row for each edge: its ends, and one number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.outputs import Output
from tripipe.count.work import Counting
from tripipe.parallel.tally import Tally
from tripipe.runtime.jit import I64s, Kernel, OutI64s, U32s
from tripipe.runtime.pool import spans
from tripipe.store.graph import as_array
from tripipe.tables.files import Columns

_EDGES_AT_ONCE = 1 << 18


def write_edges(counting: Counting, output: Output, name: str, tally: Tally) -> None:
    graph = counting.graph
    if counting.has_room_for_all and not output.to_file:
        output.write(_whole_table(counting) | {name: tally.values})
        return

    def rows(first: int, columns: list[NDArray[Any]]) -> Columns:
        stop = first + len(columns[0])
        lower = graph.lower_ends(first, stop) if first < stop else np.empty(0, np.int64)
        higher = graph.neighbours.read(first, stop)
        return {"u": output.labels(lower), "v": output.labels(higher), name: columns[0]}

    output.write_parts([tally], graph.edges, rows)


def _whole_table(counting: Counting) -> dict[str, NDArray[Any]]:
    """On all threads, and with no copy."""
    graph = counting.graph
    labels = as_array(graph.labels(0, graph.vertices))
    numbers = np.arange(graph.vertices) if graph.has_text_labels else labels.view(np.int64)
    offsets = graph.offsets.read()
    lower = np.empty(graph.edges, np.int64)
    higher = np.empty(graph.edges, np.int64)

    def fill(span: tuple[int, int]) -> None:
        v = int(offsets.searchsorted(span[0], "right")) - 1
        part = slice(*span)
        entries = graph.neighbours.read(*span)
        _name_ends(offsets, v, span[0], entries, numbers, lower[part], higher[part])

    counting.pool.each(fill, spans(0, graph.edges, _EDGES_AT_ONCE))
    if graph.has_text_labels:
        return {"u": labels[lower], "v": labels[higher]}
    return {"u": lower.view(labels.dtype), "v": higher.view(labels.dtype)}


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
