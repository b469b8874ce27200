"""Write a table a batch of rows at a time. It appears whole or not at all."""

import contextlib
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from tripipe.errors import OutputError, import_extra
from tripipe.protocols import PathLike
from tripipe.runtime.files import refuse_overwriting, require_folder_for, whole_file, writing
from tripipe.runtime.machine import format_size
from tripipe.runtime.pipes import bytes_under
from tripipe.runtime.texts import Texts, join_rows
from tripipe.tables.cells import Column, as_cells
from tripipe.tables.kinds import TableKind, kind_of
from tripipe.wording import Phrase, option

Columns = Mapping[str, Column]
_ROWS_TO_JUDGE_BY = 50_000
_ROW_GROUP_BYTES, _BYTES_OF_A_BATCH = 1 << 24, 1 << 11


class TableFile:
    """The first batch names the columns, and may have no rows."""

    def __init__(self, path: Path | None, file: BinaryIO, guard_formulas: bool) -> None:
        self.path = path or "standard output"
        self.guarded = self.rows = 0
        self._file, self._guard = file, guard_formulas
        self._separator, compression = kind_of(path) if path else TableKind(",", None)
        self._stream: Any = compressing(file, compression) if self._separator else None
        self._started = False
        self._group: list[Any] = []
        self._group_bytes = 0
        if not self._separator:
            import_extra("pyarrow.parquet", "parquet", f"writing {path}")

    def write(self, columns: Columns) -> None:
        with writing(self.path):
            if self._separator:
                self._write_text(columns, self._separator)
            else:
                self._write_parquet(columns)
        first = next(iter(columns.values()))
        self.rows += len(first.bounds) - 1 if isinstance(first, Texts) else len(first)
        self._started = True

    def require_room(self, total_rows: int) -> None:
        """Stop early if, going by the rows so far, the rest is far from fitting on the disk."""
        if self.rows >= _ROWS_TO_JUDGE_BY and not self._group and isinstance(self.path, Path):
            needed = self._file.tell() / self.rows * (total_rows - self.rows)
            import shutil

            free = shutil.disk_usage(self.path.resolve().parent).free
            if needed > 1.5 * free:
                raise OutputError(
                    f"the disk cannot hold {self.path}: its {total_rows:,} rows need about "
                    f"{format_size(needed)}, and {format_size(free)} is free. "
                    "Free some space, write elsewhere, or end the name in .csv.zst or .parquet."
                )

    def finish(self) -> None:
        with writing(self.path):
            if self._group:
                self._write_group()
            if self._stream not in (None, self._file):
                self._stream.close()
            self._file.flush()

    def _write_text(self, columns: Columns, separator: str) -> None:
        if not self._started:
            self._stream.write((separator.join(columns) + "\n").encode())
        cells = [as_cells(column, separator, self._guard) for column in columns.values()]
        self.guarded += sum(guarded for _, guarded in cells)
        self._stream.write(join_rows([texts for texts, _ in cells], separator).data)

    def _write_parquet(self, columns: Columns) -> None:
        import pyarrow
        import pyarrow.parquet

        def as_arrow(column: Column) -> Any:
            if not isinstance(column, Texts):
                return pyarrow.array(column)
            buffers = map(pyarrow.py_buffer, column)
            return pyarrow.LargeStringArray.from_buffers(len(column.bounds) - 1, *buffers)

        table = pyarrow.table({name: as_arrow(column) for name, column in columns.items()})
        if not self._started:
            self._stream = pyarrow.parquet.ParquetWriter(
                self._file, table.schema, compression="zstd"
            )
        # The writer remembers each row group, so they must be large however small the batches.
        self._group.append(table)
        self._group_bytes += table.nbytes + _BYTES_OF_A_BATCH
        if self._group_bytes >= _ROW_GROUP_BYTES:
            self._write_group()

    def _write_group(self) -> None:
        import pyarrow

        group, self._group, self._group_bytes = pyarrow.concat_tables(self._group), [], 0
        if len(group):
            self._stream.write_table(group)


def check_table(path: Path, inputs: Iterable[PathLike]) -> None:
    """Before any work for it."""
    refuse_overwriting(path, inputs)
    if not kind_of(path).separator:
        import_extra("pyarrow", "parquet", f"writing {path}")
    require_folder_for(path)


@contextlib.contextmanager
def table_file(
    path: Path | None, guard_formulas: bool, note: Callable[[Phrase], None], *, on_ranks: bool
) -> Iterator[TableFile]:
    """With no path, CSV on standard output."""
    with whole_file(path, on_ranks=on_ranks) if path else _standard_output() as file:
        table = TableFile(path, file, guard_formulas)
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


def compressing(file: BinaryIO, compression: str | None) -> Any:
    if compression == "gzip":
        from isal import igzip

        return igzip.IGzipFile(filename="", mode="wb", fileobj=file, mtime=0)
    if compression == "zstd":
        import zstandard

        return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)
    return file
