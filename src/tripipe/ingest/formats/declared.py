"""What the formats that declare their size share. Their vertices are 1 to n, isolated or not."""

from collections.abc import Iterator

from tripipe.errors import InputError
from tripipe.ingest.formats.size_lines import speaks_of_a_table
from tripipe.ingest.needs import BYTES_PER_VERTEX
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading, Trial
from tripipe.ingest.rows import Rows, Schema, among_attributes, numbered_vertices, one_value
from tripipe.ingest.sources.text import Text
from tripipe.runtime.machine import format_size, total_memory
from tripipe.store.graph import MAX_VERTICES
from tripipe.wording import option

_SHORTEST_ROW_BYTES = 4


def declare_vertices(where: str, vertices: int, reading: Reading) -> None:
    """Before they are read. A trial keeps none of them, and may be on a smaller machine."""
    require_sane_size(where, vertices)
    reading.declared_vertices, job = vertices, reading.job
    memory = total_memory(job.ranks_on_node)
    if vertices * BYTES_PER_VERTEX > memory * job.size and not isinstance(reading, Trial):
        raise InputError(
            f"{where}: {vertices:,} vertices are declared, but there is {format_size(memory)} of "
            f"memory{' for each rank' * (job.size > 1)}, too little for them. Check the size "
            "line. If it is right, tripipe plan says what to ask for."
        )


def require_sane_size(where: str, vertices: int, entries: int | None = None) -> None:
    """`entries` is given once they are read: a small file may not claim most of the memory."""
    if vertices > MAX_VERTICES:
        cause = f"the limit is {MAX_VERTICES:,}"
    elif entries is not None and vertices > 16 * entries + (1 << 24):
        cause = f"only {entries:,} entries follow"
    else:
        return
    raise InputError(
        f"{where}: {vertices:,} vertices are declared, but {cause}. Check the size line."
    )


def numbered_schema(name: str, column: int | None, **declared: bool) -> Schema:
    """For rows that have one value, in this column from 0, or none."""
    known = [] if column is None else ["weight"]
    by_name = among_attributes(name, known, one_value((column or 0) + 1))
    return Schema(name, lambda *asked: by_name(*asked) and column, "nothing", **declared)


def all_vertices(schema: Schema, where: str, vertices: int, entries: int) -> Iterator[Rows]:
    require_sane_size(where, vertices, entries)
    return numbered_vertices(schema, 1, vertices + 1)


def own_vertices(
    text: Text, schema: Schema, where: str, vertices: int, rows: int
) -> Iterator[Rows]:
    """After the rows. Of a file that ranks split, the first gives them all."""
    if span := text.stream.span:
        rows = (text.stream.size or 0) // _SHORTEST_ROW_BYTES
    return iter(()) if span and span.start else all_vertices(schema, where, vertices, rows)


def refuse_table_options(name: str, format: str, options: ReadOptions) -> None:
    if speaks_of_a_table(options):
        raise InputError(
            f"{name} is in the {format} format, which has no columns, delimiter or header to "
            "choose. Leave those options out; if it is a table of edges, add "
            + option("format", "edges")
            + "."
        )
