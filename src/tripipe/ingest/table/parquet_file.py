"""A Parquet file as a table, with pandas' index."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError, import_extra, raise_if_out_of_memory
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.table.columnar import Table
from tripipe.ingest.values.periods import frequency_of
from tripipe.ingest.values.uuids import is_uuid, uuids_as_text

# A sample reads this many row groups, and no more than so many rows of each.
_SAMPLED_GROUPS = 8
_SAMPLED_ROWS = 1 << 20
# Once decoded. The steps that follow hold several copies of a batch.
_BATCH_BYTES = 4 << 20
_SAMPLE_BYTES = 32 << 20
# No metadata tells how long a text is once decoded. So a row group of texts is read in pieces:
# first the fewest rows, and then as many as those show to be safe, up to the most.
_FEWEST_ROWS, _MOST_TEXT_ROWS = 16, 4096


def is_parquet(stream: Stream) -> bool:
    # PAR1 is also a gene. A Parquet file goes on with a page header or its footer.
    return stream.peek(5) == b"PAR1\x15" or (stream.peek(4) == b"PAR1" and b"\0" in stream.peek(64))


@contextlib.contextmanager
def parquet_table(stream: Stream, reading: Reading) -> Iterator[Table]:
    arrow = import_extra("pyarrow", "parquet", f"reading the Parquet file {stream.name}")
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with stream.seekable(reading.temp_dir) as file:
        try:
            yield _Parquet(*_opened(parquet, file), stream.name).table()
        except (arrow.ArrowException, OSError, KeyError, UnicodeError) as error:
            raise_if_out_of_memory(error)
            cause = " ".join(str(error).split())
            raise InputError(
                f"{stream.name}: the Parquet file is cut short or damaged ({cause}). "
                "Download or copy it again."
            ) from error


def _opened(parquet: Any, file: BinaryIO) -> tuple[Any, Any]:
    """A reader that gives no dictionaries, and one that gives the types that the file declares."""
    # A small buffer, so that a huge row group is not read whole.
    options = {"buffer_size": 1 << 20, "pre_buffer": False, "page_checksum_verification": True}
    opened = as_declared = parquet.ParquetFile(file, **options)
    if any("dictionary<" in str(kind) for kind in opened.schema_arrow.types):
        # Arrow would copy a whole dictionary for each batch. It has no option against that, so
        # the schema that asks for dictionaries is hidden from it.
        opened.metadata.write_metadata_file(footer := io.BytesIO())
        hidden = io.BytesIO(footer.getvalue().replace(b"ARROW:schema", b"ARROW:hidden"))
        opened = parquet.ParquetFile(file, metadata=parquet.read_metadata(hidden), **options)
    return opened, as_declared


class _Parquet:
    """Its columns are those that are stored, and then a counted index."""

    def __init__(self, file: Any, as_declared: Any, name: str) -> None:
        self._file, self._declared_file, self._name = file, as_declared, name
        schema = as_declared.schema_arrow
        self._stored: list[str] = schema.names
        self._types = dict(zip(self._stored, schema.types, strict=True))
        # pyarrow gives these as plain bytes before its release 21.
        self._uuids = {column.path for column in file.schema if column.logical_type.type == "UUID"}
        self._frequencies = {place: frequency_of(field) for place, field in enumerate(schema)}
        self._index = (schema.pandas_metadata or {}).get("index_columns", [])
        # pandas stores an index of even steps as its start and step alone.
        self._counted = [
            index
            for index in self._index
            if isinstance(index, dict) and (index["name"] is not None or len(self._stored) == 1)
        ]

    def table(self) -> Table:
        names = [re.sub(r"^__index_level_\d+__$", "", name) for name in self._stored]
        index = [self._stored.index(name) for name in self._index if name in self._stored]
        names += [str(counted["name"] or "") for counted in self._counted]
        index += range(len(self._stored), len(self._stored) + len(self._counted))
        rows = self._file.metadata.num_rows
        return Table(
            self._name,
            "parquet",
            names,
            rows,
            self._rows_at,
            self._batches,
            (*index,),
            self._frequencies,
            self._categories,
        )

    def _categories(self, place: int) -> Any:
        names = self._stored[place : place + 1]
        if not names or not getattr(self._types[names[0]], "ordered", False):
            return None
        first = next(self._declared_file.iter_batches(1, columns=names, use_threads=False), None)
        return first.column(0).dictionary if first else None

    def _batches(self, places: list[int], step: int) -> Iterator[list[Any]]:
        stored = [self._stored[place] for place in places if place < len(self._stored)]
        first = 0
        groups = list(range(self._file.metadata.num_row_groups))
        for batch in _joined(self._pieces(stored or None, groups, step), step):
            implied = self._implied(np.arange(first, first + len(batch)))
            yield [
                self._as_declared(batch.column(self._stored[place]), self._stored[place])
                if place < len(self._stored)
                else implied[place - len(self._stored)]
                for place in places
            ]
            first += len(batch)

    def _rows_at(self, rows: NDArray[Any]) -> list[Any]:
        """Of those that are cheap to reach."""
        import pyarrow as arrow

        meta = self._file.metadata
        starts = np.cumsum([0, *(meta.row_group(i).num_rows for i in range(meta.num_row_groups))])
        groups = np.unique(starts.searchsorted(rows, "right") - 1)
        if starts[-1] > _SAMPLED_GROUPS * BATCH_ROWS and len(groups) > _SAMPLED_GROUPS:
            groups = groups[np.linspace(0, len(groups) - 1, _SAMPLED_GROUPS).astype(int)]
            # As many rows as were asked for, from fewer groups.
            each = len(rows) // _SAMPLED_GROUPS
            spread = (np.linspace(starts[g], starts[g + 1] - 1, each).astype(int) for g in groups)
            rows = np.unique(np.concatenate(list(spread)))
        pieces, taken, size = [], [rows[:0]], 0
        for group in groups.tolist():
            first = starts[group]
            stop = min(rows[-1] + 1, first + _SAMPLED_ROWS)
            for batch in self._pieces(None, [group], min(BATCH_ROWS, stop - first)):
                low, high = rows.searchsorted([first, first + len(batch)])
                if low < high:
                    taken.append(rows[low:high])
                    pieces.append(batch.take(taken[-1] - first))
                    size += pieces[-1].get_total_buffer_size()
                if (first := first + len(batch)) >= stop or size > _SAMPLE_BYTES:
                    break
        table = arrow.Table.from_batches(pieces, self._file.schema_arrow)
        stored = map(self._as_declared, table.columns, self._stored)
        return [*stored, *self._implied(np.concatenate(taken))]

    def _pieces(self, names: list[str] | None, groups: list[int], step: int) -> Iterator[Any]:
        """Of at most `step` rows, and about the bytes of a batch."""
        import pyarrow as arrow

        file, types = self._file, [self._types[name] for name in names or self._stored]
        if all(map(arrow.types.is_primitive, types)):
            step = min(step, _FEWEST_ROWS + _BATCH_BYTES // (8 * len(types) or 1))
            yield from file.iter_batches(step, groups, names, use_threads=False)
            return
        pieces = file.iter_batches(_FEWEST_ROWS, groups, names, use_threads=False)
        for group in groups:
            left, rows = file.metadata.row_group(group).num_rows, _FEWEST_ROWS
            while left > 0:
                file.reader.set_batch_size(min(rows, left, step))
                if (piece := next(pieces, None)) is None:
                    return
                yield piece
                left -= len(piece)
                safe = _BATCH_BYTES * len(piece) // max(piece.get_total_buffer_size(), 1)
                rows = min(1 + safe, _MOST_TEXT_ROWS)
        yield from pieces

    def _as_declared(self, column: Any, name: str) -> Any:
        """One array, with UUIDs as text, and times in the type that a hidden schema gives."""
        import pyarrow as arrow

        array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        declared = self._types[name]
        if is_uuid(declared) or name in self._uuids:
            return uuids_as_text(array)
        is_changed = array.type != declared and arrow.types.is_temporal(declared)
        return array.cast(declared) if is_changed else array

    def _implied(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        return [index["start"] + index["step"] * rows for index in self._counted]


def _joined(pieces: Iterator[Any], step: int) -> Iterator[Any]:
    """Tables of about `step` rows, or of fewer that have the bytes of a batch."""
    import pyarrow as arrow

    held, rows, size = [], 0, 0
    for piece in pieces:
        held.append(piece)
        rows, size = rows + len(piece), size + piece.get_total_buffer_size()
        if rows >= step or (size >= _BATCH_BYTES and rows >= _FEWEST_ROWS):
            table, held, rows, size = arrow.Table.from_batches(held), [], 0, 0
            yield table
    if held:
        yield arrow.Table.from_batches(held)
