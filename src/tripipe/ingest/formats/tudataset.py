"""A TUDataset: its graphs side by side, with the vertices numbered through all of them."""

from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import Attributes, refuse_missing
from tripipe.ingest.formats.characters import lines_of
from tripipe.ingest.formats.declared import all_vertices
from tripipe.ingest.formats.size_lines import speaks_of_a_table
from tripipe.ingest.formats.spool import once_if_symmetric
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.sources.stream import Stream
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.reader import RowReader


def count_vertices(indicator: Stream, reading: Reading) -> int:
    text = Text(indicator, reading.options.encoding)
    return sum(not line.isspace() for _, line in lines_of(text))


def read(stream: Stream, vertices: int, reading: Reading) -> Iterator[Block]:
    if speaks_of_a_table(reading.options) or reading.options.format not in (None, "edges"):
        raise InputError(
            f"{stream.name} is part of a TUDataset, whose layout is fixed. Leave out the options "
            "that describe it, or name that file alone."
        )
    refuse_missing(stream.name, reading)
    Attributes(stream.name, reading).require([])
    reading.describe(stream.name, "tudataset")
    dialect = Dialect(delimiter=",", most_width=2, declared_vertices=vertices, lenient=True)
    reader = RowReader(Text(stream, reading.options.encoding), dialect, reading)
    yield from once_if_symmetric(reader.blocks(), reading)
    yield from all_vertices(stream.name, vertices, vertices)
