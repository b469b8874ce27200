"""Where a table goes: to a file that rank 0 writes, or to arrays of each rank's own rows."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tripipe.choices import TABLES
from tripipe.count.measures.columns import TriangleColumn, VertexColumn, own_parts
from tripipe.count.request import STANDARD_OUTPUT
from tripipe.count.result import Table
from tripipe.count.work import Counting
from tripipe.parallel.in_order import Part, in_order_on_first
from tripipe.parallel.tally import Tally
from tripipe.runtime.progress import Advance, progress
from tripipe.store.graph import as_array
from tripipe.tables.cells import Column
from tripipe.tables.files import Columns, Encoded, TableFile, table_file

# From the number of the first row and the tallies' values, to those rows of the table.
MakeRows = Callable[[int, list[NDArray[Any]]], Columns]
Ready = Encoded | Columns
_Piece = TypeVar("_Piece")


class Output:
    def __init__(self, counting: Counting, file: TableFile | None, *, to_file: bool) -> None:
        self.to_file = to_file
        self._counting = counting
        self._file = file
        self._batches: list[Columns] = []
        self._all_labels: Column | None = None
        self._loading = threading.Lock()

    def encode(self, columns: Columns) -> Ready:
        """On any thread."""
        return self._file.encode(columns) if self._file else columns

    def write(self, batch: Ready) -> None:
        if isinstance(batch, Encoded):
            assert self._file
            self._counting.graph.require_unchanged()  # Standard output cannot be taken back.
            self._file.write(batch)
        elif not self.to_file:
            self._batches.append(batch)

    def require_room(self, total_rows: int) -> None:
        if self._file:
            self._file.require_room(total_rows)

    def write_parts(self, tallies: list[Tally], total: int, rows: MakeRows) -> None:
        """`rows` is called on any thread."""
        may_be_a_window = not self._counting.has_room_for_all and self.to_file

        def pieces() -> Iterator[Part]:
            for first, columns in self.parts(tallies):
                for piece in self._pieces(len(columns[0])):
                    # A view would keep all that a spilled tally has read.
                    own = [np.array(array[piece], copy=may_be_a_window) for array in columns]
                    yield first + piece.start, own

        with progress("writing", total, "rows") as advance:
            self._write_each(pieces(), lambda part: rows(*part), advance)

    def write_slices(self, total: int, rows: Callable[[slice], Columns]) -> None:
        """Likewise, of a table that is all here."""
        self._write_each(self._pieces(total), rows, lambda _: None)

    def _pieces(self, rows: int) -> list[slice]:
        """At least one, for the header."""
        step = self._counting.budget.piece_rows if self.to_file else rows + 1
        return [slice(first, first + step) for first in range(0, max(rows, 1), step)]

    def _write_each(
        self, pieces: Iterable[_Piece], rows: Callable[[_Piece], Columns], advance: Advance
    ) -> None:
        pool, at_once = self._counting.pool, self._counting.budget.pieces_at_once
        for batch in pool.in_order(lambda piece: self.encode(rows(piece)), pieces, at_once):
            self.write(batch)
            advance(batch.rows if isinstance(batch, Encoded) else 0)

    def parts(self, tallies: list[Tally]) -> Iterator[Part]:
        """The values for the rows that this rank writes, in at least one part."""
        step = self._counting.budget.table_rows if self.to_file else 1 << 62
        parts = own_parts(tallies, step)
        dtypes = [tally.entry_type for tally in tallies]
        if self.to_file:
            parts = in_order_on_first(self._counting.job, tallies[0].turns(step), parts, dtypes)
        yield next(parts, None) or (0, [np.empty(0, dtype) for dtype in dtypes])
        yield from parts

    def arrays(self) -> Table | None:
        if self.to_file:
            return None
        if len(self._batches) == 1:
            return {name: as_array(column) for name, column in self._batches[0].items()}
        return {
            name: np.concatenate([as_array(batch[name]) for batch in self._batches])
            for name in self._batches[0]
        }

    def labels(self, vertices: NDArray[Any]) -> Column:
        """From memory if there is room for all labels, else from the store."""
        counting = self._counting
        graph = counting.graph
        text = len(graph.arrays["label_text"]) if graph.has_text_labels else 0
        fits = counting.has_room_for_all or 8 * graph.vertices + text <= counting.budget.total // 8
        if not len(vertices) or not fits:
            return graph.labels_of(vertices)
        with self._loading:
            if self._all_labels is None:
                self._all_labels = graph.labels(0, graph.vertices)
        return self._all_labels.take(vertices)


class Outputs:
    """Of all measures. The files take their names when `files` closes."""

    def __init__(self, counting: Counting, files: contextlib.ExitStack) -> None:
        request = counting.request
        self.tables: dict[str, Output] = {}
        self.triangle_column: TriangleColumn | None = None
        # By the name of a later measure, which would else work them out again.
        self.kept: dict[str, Tally] = {}
        self._columns: list[VertexColumn] | None = []
        for name in filter(request.asked.get, TABLES):
            target = request.asked[name]
            file = None
            if not isinstance(target, bool) and counting.job.rank == 0:
                path = None if target == STANDARD_OUTPUT else Path(target)
                on_ranks = counting.job.size > 1
                table = table_file(
                    path,
                    request.guard_formulas,
                    counting.note,
                    on_ranks=on_ranks,
                    threads=counting.budget.packing_threads,
                )
                file = files.enter_context(table)
            self.tables[name] = Output(counting, file, to_file=not isinstance(target, bool))

    def add_columns(self, *columns: VertexColumn) -> None:
        """To the table of vertices, if that is asked for."""
        assert self._columns is not None, (
            "in MEASURES, one that adds columns comes before per_vertex"
        )
        if "per_vertex" in self.tables:
            self._columns += columns

    def column_named(self, name: str) -> VertexColumn:
        return next(column for column in self._columns or () if column.name == name)

    def take_columns(self) -> list[VertexColumn]:
        columns, self._columns = self._columns, None
        return columns or []
