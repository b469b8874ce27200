"""Write a table a batch of rows at a time. It appears whole or not at all."""

import contextlib
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from tripipe.errors import OutputError, import_extra
from tripipe.protocols import PathLike
from tripipe.runtime.files import (
    refuse_overwriting,
    require_folder_for,
    syncing_early,
    whole_file,
    writing,
)
from tripipe.runtime.machine import format_size
from tripipe.runtime.pipes import bytes_under
from tripipe.runtime.texts import Texts
from tripipe.tables.cells import Column, as_cells
from tripipe.tables.kinds import TableKind, kind_of
from tripipe.tables.lines import join_rows
from tripipe.tables.streams import stream_to
from tripipe.wording import Phrase, option

Columns = Mapping[str, Column]
_ROWS_TO_JUDGE_BY = 50_000
_ROW_GROUP_BYTES, _BYTES_OF_A_BATCH = 1 << 24, 1 << 11


class Encoded(NamedTuple):
    """A batch of rows, ready to be written."""

    names: list[str]
    rows: int
    # A `Piece` of text, or else pyarrow's table.
    content: Any
    guarded: int = 0


class TableFile:
    """The first batch names the columns, and may have no rows."""

    def __init__(
        self,
        path: Path | None,
        file: BinaryIO,
        guard_formulas: bool,
        threads: int = 0,
        after_writing: Callable[[], None] = lambda: None,
    ) -> None:
        self.path = path or "standard output"
        self.guarded = self.rows = 0
        self._file, self._guard = file, guard_formulas
        self._separator, compression = kind_of(path) if path else TableKind(",", None)
        self._stream = stream_to(file, compression, threads)
        self._after_writing = after_writing
        self._started = False
        self._parquet: Any = None
        self._group: list[Any] = []
        self._group_bytes = 0
        if not self._separator:
            import_extra("pyarrow.parquet", "parquet", f"writing {path}")

    def encode(self, columns: Columns) -> Encoded:
        """On any thread."""
        first = next(iter(columns.values()))
        rows = len(first.bounds) - 1 if isinstance(first, Texts) else len(first)
        if not self._separator:
            return Encoded(list(columns), rows, _as_arrow(columns))
        cells = [as_cells(column, self._separator, self._guard) for column in columns.values()]
        lines = join_rows([own for own, _ in cells], self._separator)
        guarded = sum(count for _, count in cells)
        return Encoded(list(columns), rows, self._stream.pack(lines.data), guarded)

    def write(self, batch: Encoded) -> None:
        with writing(self.path):
            if self._separator:
                self._write_text(batch, self._separator)
            else:
                self._write_parquet(batch.content)
            self._after_writing()
        self.rows += batch.rows
        self.guarded += batch.guarded
        self._started = True

    def require_room(self, total_rows: int) -> None:
        """Stop early if, going by the rows so far, the rest is far from fitting on the disk."""
        if self.rows >= _ROWS_TO_JUDGE_BY and not self._group and isinstance(self.path, Path):
            needed = self._file.tell() / self.rows * (total_rows - self.rows)
            import shutil

            free = shutil.disk_usage(self.path.resolve().parent).free
            if needed > 1.5 * free:
                further = ", write elsewhere, or end the name in .csv.zst or .parquet"
                if kind_of(self.path).compression or not self._separator:
                    further = ", or write elsewhere"
                raise OutputError(
                    f"the disk cannot hold {self.path}: its {total_rows:,} rows need about "
                    f"{format_size(needed)}, and {format_size(free)} is free. "
                    f"Free some space{further}."
                )

    def finish(self) -> None:
        with writing(self.path):
            if self._group:
                self._write_group()
            if self._parquet:
                self._parquet.close()
            self._stream.finish()
            self._file.flush()

    def _write_text(self, batch: Encoded, separator: str) -> None:
        if not self._started:
            self._stream.write(self._stream.pack((separator.join(batch.names) + "\n").encode()))
        self._stream.write(batch.content)

    def _write_parquet(self, table: Any) -> None:
        from pyarrow import parquet

        if not self._started:
            self._parquet = parquet.ParquetWriter(self._file, table.schema, compression="zstd")
        # The writer remembers each row group, so they must be large however small the batches.
        self._group.append(table)
        self._group_bytes += table.nbytes + _BYTES_OF_A_BATCH
        if self._group_bytes >= _ROW_GROUP_BYTES:
            self._write_group()

    def _write_group(self) -> None:
        import pyarrow

        group, self._group, self._group_bytes = pyarrow.concat_tables(self._group), [], 0
        if len(group):
            self._parquet.write_table(group)


def _as_arrow(columns: Columns) -> Any:
    import pyarrow

    def as_array(column: Column) -> Any:
        if not isinstance(column, Texts):
            return pyarrow.array(column)
        buffers = map(pyarrow.py_buffer, column)
        return pyarrow.LargeStringArray.from_buffers(len(column.bounds) - 1, *buffers)

    return pyarrow.table({name: as_array(column) for name, column in columns.items()})


def check_table(path: Path, inputs: Iterable[PathLike]) -> None:
    """Before any work for it."""
    refuse_overwriting(path, inputs)
    if not kind_of(path).separator:
        import_extra("pyarrow", "parquet", f"writing {path}")
    require_folder_for(path)


@contextlib.contextmanager
def table_file(
    path: Path | None,
    guard_formulas: bool,
    note: Callable[[Phrase], None],
    *,
    on_ranks: bool,
    threads: int = 0,
) -> Iterator[TableFile]:
    """With no path, CSV on standard output."""
    opened = whole_file(path, on_ranks=on_ranks) if path else _standard_output()
    with opened as file, syncing_early(path, file) as keep_syncing:
        table = TableFile(path, file, guard_formulas, threads, keep_syncing)
        try:
            yield table
        except BaseException:
            with contextlib.suppress(Exception):
                table.finish()  # Or else it would complain when it is collected.
            raise
        table.finish()
    if table.guarded:
        note(
            f"{table.path}: {table.guarded:,} cells that a spreadsheet would run as formulas "
            "start with an added apostrophe. "
            + option("formula_guard", False)
            + " writes the labels as they are."
        )


@contextlib.contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        yield bytes_under(sys.stdout)
    else:  # In a notebook it takes only text.
        yield (file := io.BytesIO())
        sys.stdout.write(file.getvalue().decode())
