"""A Parquet file as a table, with pandas' index and the columns that Hive's folders hold."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError, import_extra
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import BATCH_ROWS
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.table.columnar import Table

# A sample reads this many row groups, and no more than so many rows of each.
_SAMPLED_GROUPS = 8
_SAMPLED_ROWS = 1 << 20


def is_parquet(stream: Stream) -> bool:
    # PAR1 is also a gene. A Parquet file goes on with a page header or its footer.
    return stream.peek(5) == b"PAR1\x15" or (stream.peek(4) == b"PAR1" and b"\0" in stream.peek(64))


@contextlib.contextmanager
def parquet_table(stream: Stream, reading: Reading) -> Iterator[Table]:
    arrow = import_extra("pyarrow", "parquet", f"reading the Parquet file {stream.name}")
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with stream.seekable(reading.temp_dir) as file:
        try:
            # A small buffer, so that a huge row group is not read whole.
            opened = parquet.ParquetFile(
                file, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
            yield _Parquet(opened, stream.name).table()
        except (arrow.ArrowException, OSError, KeyError, UnicodeError) as error:
            raise InputError(
                f"{stream.name}: the Parquet file is cut short or damaged ({str(error).strip()}). "
                "Download or copy it again."
            ) from error


class _Parquet:
    """Its columns are those that are stored, then a counted index, then those of the folders."""

    def __init__(self, file: Any, name: str) -> None:
        self._file, self._name = file, name
        self._stored: list[str] = file.schema_arrow.names
        self._index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        # pandas stores an index of even steps as its start and step alone.
        self._counted = [
            index
            for index in self._index
            if isinstance(index, dict) and (index["name"] is not None or len(self._stored) == 1)
        ]
        folders = dict(re.findall(r"(?:^|(?<=[/\\]))([^/\\=]+)=([^/\\]*)(?=[/\\])", name))
        self._folders = {key: value for key, value in folders.items() if key not in self._stored}

    def table(self) -> Table:
        names = [re.sub(r"^__index_level_\d+__$", "", name) for name in self._stored]
        index = [self._stored.index(name) for name in self._index if name in self._stored]
        names += [str(counted["name"] or "") for counted in self._counted]
        names += map(unquote, self._folders)
        index += range(len(self._stored), len(self._stored) + len(self._counted))
        rows = self._file.metadata.num_rows
        return Table(self._name, "parquet", names, rows, self._rows_at, self._batches, (*index,))

    def _batches(self, places: list[int], step: int) -> Iterator[list[Any]]:
        stored = [self._stored[place] for place in places if place < len(self._stored)]
        first = 0
        for batch in self._file.iter_batches(step, columns=stored or None, use_threads=False):
            implied = self._implied(np.arange(first, first + len(batch)))
            yield [
                batch.column(self._stored[place])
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
        pieces, taken = [], [rows[:0]]
        for group in groups.tolist():
            first = starts[group]
            stop = min(rows[-1] + 1, first + _SAMPLED_ROWS)
            step = min(BATCH_ROWS, stop - first)
            for batch in self._file.iter_batches(step, row_groups=[group], use_threads=False):
                taken.append(rows[(first <= rows) & (rows < first + len(batch))])
                pieces.append(batch.take(taken[-1] - first))
                if (first := first + len(batch)) >= stop:
                    break
        table = arrow.Table.from_batches(pieces, self._file.schema_arrow)
        return [*table.columns, *self._implied(np.concatenate(taken))]

    def _implied(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        counted = [index["start"] + index["step"] * rows for index in self._counted]
        values = map(_folder_value, self._folders.values())
        return counted + [np.broadcast_to(value, len(rows)) for value in values]


def _folder_value(text: str) -> NDArray[Any]:
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return np.array(int(text))
    return np.array(None if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text), object)
