"""Delimited tables: the edge lists of SNAP, KONECT, LDBC, CSV and networkx, and other shapes."""

import re
from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.reading import Reading
from tripipe.ingest.rows import Rows
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.afterwards import Observed, Watch
from tripipe.ingest.table.dialect import Dialect
from tripipe.ingest.table.reader import RowReader
from tripipe.ingest.table.sniff import Sniffed, sniff
from tripipe.wording import option


def read(text: Text, reading: Reading) -> Iterator[Rows]:
    if re.match(rb"(%[^\n]*\n)*%\s*bip\b", text.head) and not reading.options.format:
        raise InputError(
            f"{text.name}: the graph is marked bipartite, so its two columns are different "
            "sets of vertices and it has no triangles. To read them as one set, add "
            + option("format", "edges")
            + "."
        )
    if sniffed := sniff(text, reading):
        reader = _edge_list if sniffed.layout.shape == "edges" else _other_shape
        yield from reader(text, sniffed, reading)


def row_dialect(text: Text, reading: Reading) -> Dialect | None:
    """None unless each row is an edge."""
    sniffed = sniff(text, reading)
    return sniffed.dialect if sniffed and sniffed.layout.shape == "edges" else None


def _edge_list(text: Text, sniffed: Sniffed, reading: Reading) -> Iterator[Rows]:
    reader = RowReader(text, sniffed.dialect, sniffed.schema, reading)
    watch = Watch(text, sniffed, reading)
    yield from map(watch.see_rows, reader.batches(watch.see_text))
    watch.observed.rows = reader.count
    text.stream.at_end(
        watch.observed, lambda observations: watch.check(Observed.sum_of(observations))
    )
    # It keeps its whole block alive, so it waits only where other ranks' checks are yet to come.
    if (
        reading.late_rows
        and not text.stream.span
        and reading.late_rows[-1].schema is sniffed.schema
    ):
        yield reading.late_rows.pop()


def _other_shape(text: Text, sniffed: Sniffed, reading: Reading) -> Iterator[Rows]:
    from tripipe.ingest.formats import adjlist, matrix, transposed

    readers = {"matrix": matrix.read, "adjlist": adjlist.read, "transposed": transposed.read}
    return readers[sniffed.layout.shape](text, sniffed, reading)
