"""What the formats that declare their size share. Their vertices are 1 to n, isolated or not."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.formats.attributes import Attributes, one_value
from tripipe.ingest.formats.size_lines import speaks_of_a_table
from tripipe.ingest.needs import BYTES_PER_VERTEX
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block, Reading, Trial
from tripipe.ingest.sources.text import Text
from tripipe.ingest.table.dialect import Field
from tripipe.runtime.machine import format_size, total_memory
from tripipe.runtime.pool import spans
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


def all_vertices(where: str, vertices: int, entries: int) -> Iterator[Block]:
    require_sane_size(where, vertices, entries)
    for first, stop in spans(1, vertices + 1, 1 << 18):
        yield Block(np.arange(first, stop), are_edges=False)


def value_fields(name: str, column: int | None, reading: Reading) -> dict[str, Any]:
    """For a Dialect whose rows have one value, in this column from 0, or none."""
    attributes = Attributes(name, reading, one_value((column or 0) + 1))
    attributes.require([] if column is None else ["weight"])
    field = Field(column or 0)
    return {
        "weight": None if attributes.weight is None else field,
        "conditions": tuple((field, condition) for condition in attributes.conditions),
    }


def own_vertices(text: Text, where: str, vertices: int, rows: int) -> Iterator[Block]:
    """After the rows. Of a file that ranks split, the first gives them all."""
    if not (span := text.stream.span):
        yield from all_vertices(where, vertices, rows)
    elif not span.start:
        yield from all_vertices(where, vertices, (text.stream.size or 0) // _SHORTEST_ROW_BYTES)


def refuse_table_options(name: str, format: str, options: ReadOptions) -> None:
    if speaks_of_a_table(options):
        raise InputError(
            f"{name} is in the {format} format, which has no columns, delimiter or header to "
            "choose. Leave those options out; if it is a table of edges, add "
            + option("format", "edges")
            + "."
        )
