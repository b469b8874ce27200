"""Parquet, through pyarrow."""

from collections.abc import Iterator

from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.table.columnar import read_table
from tripipe.ingest.table.parquet_file import parquet_table


def read(stream: Stream, reading: Reading) -> Iterator[Rows]:
    with parquet_table(stream, reading) as table:
        yield from read_table(table, reading)
