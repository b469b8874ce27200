"""What the formats that declare their size share. Their vertices are 1 to n, isolated or not."""

from collections.abc import Iterator

import numpy as np

from tripipe.errors import InputError
from tripipe.ingest.part import Block
from tripipe.runtime.crew import spans
from tripipe.runtime.machine import format_size, total_memory
from tripipe.store.graph import MAX_VERTICES

BYTES_PER_VERTEX = 48


def require_sane_size(where: str, vertices: int, entries: int | None = None) -> None:
    """`entries` is given once they are read: a small file may not claim most of the memory."""
    needed = vertices * BYTES_PER_VERTEX
    if vertices > MAX_VERTICES:
        cause = f"the limit is {MAX_VERTICES:,}"
    elif needed > total_memory():
        cause = f"they need {format_size(needed)}, more memory than there is"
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


def whole_numbers(line: str) -> list[int] | None:
    fields = line.split()
    are_whole = all(field.isascii() and field.isdigit() and len(field) < 100 for field in fields)
    return [int(field) for field in fields] if are_whole else None
