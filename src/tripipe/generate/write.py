"""Blocks of edges as text."""

import contextlib
import sys
from pathlib import Path

from tripipe.generate.models import Blocks
from tripipe.runtime.files import whole_file, writing
from tripipe.runtime.jit import I64Table
from tripipe.runtime.machine import thread_count
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.progress import log, progress
from tripipe.tables.lines import join_rows
from tripipe.tables.streams import Piece, stream_to


def write_edges(blocks: Blocks, output: str | None) -> None:
    path = None if output in (None, "-") else Path(str(output))
    is_replaced = path is not None and path.is_file()
    opened = whole_file(path) if path else contextlib.nullcontext(sys.stdout.buffer)
    with opened as file, WorkerPool(thread_count(None)) as pool, writing(path or "standard output"):
        compression = {".gz": "gzip", ".zst": "zstd"}.get(path.suffix if path else "")
        stream = stream_to(file, compression, pool.threads)

        def as_text(edges: I64Table) -> tuple[int, Piece]:
            return len(edges), stream.pack(join_rows(list(edges.T), " ").data)

        with progress("generating", None, "rows") as advance:
            for rows, piece in pool.in_order(as_text, blocks):
                stream.write(piece)
                advance(rows)
        stream.finish()
    if is_replaced:
        log.warning("%s existed, and has been replaced.", path)
