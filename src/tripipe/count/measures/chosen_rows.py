"""Some rows of the table of vertices: those of a watch list, or those with the most triangles.

Each rank chooses among its own, and rank 0 then among what one rank after another has chosen.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.measures.columns import own_parts
from tripipe.count.work import Counting
from tripipe.parallel.in_order import in_order_on_first
from tripipe.parallel.tally import Tally
from tripipe.store.graph import Graph
from tripipe.tables.cells import Column

# The numbers of some vertices, their degrees, and their values in each tally.
Candidates = list[NDArray[Any]]


def chosen_rows(
    counting: Counting,
    tallies: list[Tally],
    triangles_of: Callable[[Candidates], NDArray[np.int64]],
) -> Candidates:
    """On rank 0, in the table's order. The other ranks get none."""
    job, graph, top = counting.job, counting.graph, counting.request.top
    dtypes = [np.dtype(np.int64)] * 2 + [tally.entry_type for tally in tallies]

    def choose(parts: Iterable[Candidates]) -> Candidates:
        held, count = [[np.empty(0, dtype) for dtype in dtypes]], 0
        for part in parts:
            held.append(part)
            count += len(part[0])
            if top and count > 2 * top:
                held, count = [_best(_joined(held), top, graph, triangles_of)], top
        return _best(_joined(held), top, graph, triangles_of) if top else _joined(held)

    own = iter([(0, choose(_own_rows(counting, tallies)))])
    turns = ((rank, 0) for rank in range(job.size))
    rows = choose(part for _, part in in_order_on_first(job, turns, own, dtypes))
    if not top and counting.request.order == "degree":
        return _taken(rows, rows[0].argsort())
    rows = _taken(rows, label_order(graph.labels_of(rows[0])))
    if counting.request.order == "label":
        return rows
    return _taken(rows, np.argsort(-triangles_of(rows), kind="stable"))


def label_order(labels: Column) -> NDArray[np.uint32]:
    from tripipe.ingest.labels.order import vertex_order
    from tripipe.ingest.reading import count_of

    return vertex_order(labels, np.zeros(count_of(labels), np.uint32))


def _own_rows(counting: Counting, tallies: list[Tally]) -> Iterator[Candidates]:
    watched = counting.watched
    for first, values in own_parts(tallies, counting.budget.table_rows):
        stop = first + len(values[0])
        if watched is None:
            vertices = np.arange(first, stop)
        else:
            vertices = watched[slice(*watched.searchsorted([first, stop]))]
        if len(vertices):
            degrees = counting.graph.degrees.read(first, stop).astype(np.int64)
            yield [vertices, *_taken([degrees, *values], vertices - first)]
        counting.job.poll()


def _best(
    rows: Candidates,
    most: int,
    graph: Graph,
    triangles_of: Callable[[Candidates], NDArray[np.int64]],
) -> Candidates:
    """In no order. Only the labels of those that tie for the last place are read."""
    triangles = triangles_of(rows)
    if len(triangles) <= most:
        return rows
    least = np.partition(triangles, -most)[-most]
    above, ties = np.flatnonzero(triangles > least), np.flatnonzero(triangles == least)
    if len(above) + len(ties) > most:
        ties = ties[label_order(graph.labels_of(rows[0][ties]))[: most - len(above)]]
    return _taken(rows, np.concatenate((above, ties)))


def _joined(parts: list[Candidates]) -> Candidates:
    return list(map(np.concatenate, zip(*parts, strict=True)))


def _taken(rows: Candidates, places: NDArray[Any]) -> Candidates:
    return [array[places] for array in rows]
