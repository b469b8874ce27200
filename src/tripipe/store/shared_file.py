"""A new store that all ranks write, and that appears whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from tripipe.errors import OutputError, StoreError
from tripipe.parallel.job import Job
from tripipe.runtime.files import refresh_folder_of, whole_file, writing
from tripipe.runtime.platform import forget_cached_pages
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.run_record import Stopwatch
from tripipe.store.graph import open_graph
from tripipe.store.read_back import reads_back
from tripipe.wording import option


@contextlib.contextmanager
def shared_file(
    path: Path, job: Job, pool: WorkerPool, stopwatch: Stopwatch, *, replace: bool
) -> Iterator[BinaryIO]:
    """Rank 0 makes it under a hidden name, and renames it once it reads back from the disk."""
    with contextlib.ExitStack() as files:
        if job.rank == 0:
            file = files.enter_context(whole_file(path, replace=replace, on_ranks=job.size > 1))
        hidden = Path(job.from_first(lambda: file.name))
        if job.rank:
            file = files.enter_context(_open_made(hidden, path))
        yield file
        if job.size > 1:
            with writing(path):
                os.fsync(file.fileno())
            job.barrier()
            stopwatch.lap("write")
            if len(job.hosts) > 1:
                # A node would see its own bytes, and not what the server has made of them.
                forget_cached_pages(file.fileno())
            _require_sound(hidden, path, job, pool)
            stopwatch.lap("check")
        if job.rank:
            files.close()
        job.barrier()
    job.barrier()
    stopwatch.lap("write")


def _open_made(hidden: Path, path: Path) -> BinaryIO:
    refresh_folder_of(hidden)
    with writing(path):
        try:
            return open(hidden, "rb+", buffering=0)
        except FileNotFoundError:
            raise OutputError(
                f"the folder of {path} is not the one that rank 0 sees. All ranks write the one "
                "store, so name a path on a shared file system with " + option("output") + "."
            ) from None


def _require_sound(hidden: Path, path: Path, job: Job, pool: WorkerPool) -> None:
    with contextlib.suppress(StoreError), open_graph(hidden, job, mappable=False) as graph:
        if reads_back(graph, job, pool):
            return
    raise OutputError(
        f"{path} did not read back as the ranks wrote it, so it is not kept: its file system has "
        "lost or changed bytes. Any older store is as it was. Name a path on another one with "
        + option("output")
        + ", or ingest without a launcher."
    )
