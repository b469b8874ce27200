"""Parquet, through pyarrow."""

from collections.abc import Iterator

from tripipe.errors import InputError, import_extra
from tripipe.ingest.arrays import BATCH_ROWS, ColumnReader, from_arrow, table_ends
from tripipe.ingest.part import Block, Reading
from tripipe.ingest.stream import Stream


def fits(stream: Stream) -> bool:
    # PAR1 is also a gene. A Parquet file goes on with a page header or its footer.
    return stream.peek(5) == b"PAR1\x15" or (stream.peek(4) == b"PAR1" and b"\0" in stream.peek(64))


def read(stream: Stream, reading: Reading) -> Iterator[Block]:
    arrow = import_extra("pyarrow", "parquet", f"reading the Parquet file {stream.name}")
    parquet = import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with stream.seekable(reading.temp_dir) as file:
        try:
            # A small buffer, so that a huge row group is not read whole.
            table = parquet.ParquetFile(
                file, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
            names = table.schema_arrow.names
            ends = [names[end] for end in table_ends(names, stream.name, "parquet", reading)]
            reader = ColumnReader(stream.name, reading)
            for batch in table.iter_batches(BATCH_ROWS, columns=ends, use_threads=False):
                yield reader.block(*(from_arrow(batch.column(end)) for end in ends))
        except (arrow.ArrowException, OSError, KeyError, UnicodeError) as error:
            raise InputError(
                f"{stream.name}: the Parquet file is cut short or damaged ({str(error).strip()}). "
                "Download or copy it again."
            ) from error
