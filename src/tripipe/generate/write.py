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
from tripipe.runtime.texts import decimal, join_rows
from tripipe.tables.files import compressing


def write_edges(blocks: Blocks, output: str | None) -> None:
    def as_text(edges: I64Table) -> tuple[int, memoryview]:
        return len(edges), join_rows([decimal(edges[:, 0]), decimal(edges[:, 1])], " ").data

    path = None if output in (None, "-") else Path(str(output))
    is_replaced = path is not None and path.is_file()
    opened = whole_file(path) if path else contextlib.nullcontext(sys.stdout.buffer)
    with opened as file, WorkerPool(thread_count(None)) as pool, writing(path or "standard output"):
        stream = compressing(file, {".gz": "gzip", ".zst": "zstd"}.get(path.suffix if path else ""))
        with progress("generating", None, "rows") as advance:
            for rows, text in pool.in_order(as_text, blocks):
                stream.write(text)
                advance(rows)
        if stream is not file:
            stream.close()
    if is_replaced:
        log.warning("%s existed, and has been replaced.", path)
