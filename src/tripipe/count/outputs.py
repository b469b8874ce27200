"""Turn tallies and triangles into tables under the original labels, in files or in memory."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.clustering import local_clustering
from tripipe.count.setting import Budget
from tripipe.parallel.job import Job
from tripipe.parallel.tally import Tally
from tripipe.runtime.files import PathLike
from tripipe.runtime.progress import progress
from tripipe.store.graph import Graph, as_array
from tripipe.tables.cells import Column
from tripipe.tables.files import Columns, TableFile, table_file

_NOTHING = np.empty(0, np.int64)


class Output:
    """One table. Rank 0 writes a file; in memory, each rank keeps its own rows."""

    def __init__(
        self, job: Job, graph: Graph, budget: Budget, file: TableFile | None, to_file: bool
    ) -> None:
        self.to_file = to_file
        self._job, self._graph, self._budget, self._file = job, graph, budget, file
        self._batches: list[Columns] = []
        self._all_labels: Column | None = None

    def arrays(self) -> dict[str, NDArray[Any]] | None:
        if self.to_file:
            return None
        return {
            name: np.concatenate([as_array(batch[name]) for batch in self._batches])
            for name in self._batches[0]
        }

    def write_vertices(self, tally: Tally) -> None:
        def rows(first: int, triangles: NDArray[np.int64]) -> Columns:
            stop = first + len(triangles)
            degrees = self._graph.degrees.read(first, stop).astype(np.int64)
            return {
                "vertex": self._graph.labels(first, stop),
                "degree": degrees,
                "triangles": triangles,
                "clustering": local_clustering(degrees, triangles),
            }

        self._write_tally(tally, self._graph.vertices, rows)

    def write_edges(self, tally: Tally) -> None:
        def rows(first: int, triangles: NDArray[np.int64]) -> Columns:
            stop = first + len(triangles)
            lower = self._graph.lower_ends(first, stop) if len(triangles) else _NOTHING
            higher = self._graph.neighbours.read(first, stop)
            return {"u": self._labels(lower), "v": self._labels(higher), "triangles": triangles}

        self._write_tally(tally, self._graph.edges, rows)

    def triangle_writer(self, total: int) -> Callable[[NDArray[np.int64]], None]:
        def write(triangles: NDArray[np.int64]) -> None:
            self._write({name: self._labels(triangles[:, i]) for i, name in enumerate("uvw")})
            if self._file:
                self._file.require_room(total)

        write(_NOTHING.reshape(0, 3))
        return write

    def _write_tally(
        self, tally: Tally, total: int, rows: Callable[[int, NDArray[np.int64]], Columns]
    ) -> None:
        self._write(rows(0, _NOTHING))
        parts = (
            tally.in_order_on_first(self._budget.table_rows) if self.to_file else tally.own_parts()
        )
        with progress("writing", total, "rows") as advance:
            for first, triangles in parts:
                self._write(rows(first, triangles))
                advance(len(triangles))

    def _write(self, columns: Columns) -> None:
        if self._file:
            self._file.write(columns)
        elif not self.to_file:
            self._batches.append(columns)

    def _labels(self, vertices: NDArray[Any]) -> Column:
        """From memory if all labels fit in the budget, else from the store."""
        graph = self._graph
        size = 8 * graph.vertices + (
            len(graph.arrays["label_text"]) if graph.has_text_labels else 0
        )
        if not len(vertices) or (self._job.size > 1 and size > self._budget.total // 8):
            return graph.labels_of(vertices)
        if self._all_labels is None:
            self._all_labels = graph.labels(0, graph.vertices)
        return self._all_labels.take(vertices)


@contextlib.contextmanager
def open_output(
    target: bool | PathLike,
    job: Job,
    graph: Graph,
    budget: Budget,
    guard_formulas: bool,
    note: Callable[[str], None],
) -> Iterator[Output]:
    if isinstance(target, bool) or job.rank:
        yield Output(job, graph, budget, None, to_file=not isinstance(target, bool))
    else:
        with table_file(Path(target), guard_formulas, note) as file:
            yield Output(job, graph, budget, file, to_file=True)
