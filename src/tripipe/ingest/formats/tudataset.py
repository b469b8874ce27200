"""A TUDataset: its graphs side by side, with the vertices numbered through all of them."""

from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.formats.characters import lines_of
from tripipe.ingest.formats.declared import all_vertices, numbered_schema
from tripipe.ingest.formats.size_lines import speaks_of_a_table
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.reader import RowReader


def count_vertices(indicator: Stream, reading: Reading) -> int:
    text = Text(indicator, reading.options.encoding)
    return sum(not line.isspace() for _, line in lines_of(text))


def read(stream: Stream, vertices: int, reading: Reading) -> Iterator[Rows]:
    if speaks_of_a_table(reading.options) or reading.options.format not in (None, "edges"):
        raise InputError(
            f"{stream.name} is part of a TUDataset, whose layout is fixed. Leave out the options "
            "that describe it, or name that file alone."
        )
    schema = numbered_schema(stream.name, None, lists_both_ways=True)
    reading.describe(stream.name, "tudataset")
    dialect = Dialect(delimiter=",", most_width=2, declared_vertices=vertices, lenient=True)
    text = Text(stream, reading.options.encoding)
    yield from RowReader(text, dialect, schema, reading).batches()
    yield from all_vertices(schema, stream.name, vertices, vertices)
