"""Build a store from files or from a graph in memory."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np

from tripipe.choices import RANK_TIMEOUT, STORE_SUFFIX, FormatName, LabelKind, Repeats
from tripipe.errors import OutputError, UsageError, own_errors
from tripipe.first_run import INGEST, PERHAPS_FOR_INGEST
from tripipe.ingest.edges.build import build
from tripipe.ingest.needs import MOST_THREADS
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Block, Reading
from tripipe.ingest.reuse import can_keep, is_a_store
from tripipe.parallel.job import Job, start_job
from tripipe.protocols import Communicator, GraphLike, PathLike
from tripipe.runtime.files import paths_in, refuse_overwriting, scratch_file
from tripipe.runtime.machine import parse_size, peak_memory, total_memory
from tripipe.runtime.native.helpers import Expecting
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.run_record import Stopwatch, run_record
from tripipe.store.graph import Graph, Store, graph_in, open_store
from tripipe.store.in_memory import TEMPORARY, MemorySink, bytes_of
from tripipe.store.shared_file import shared_file
from tripipe.store.sink import FileSink, Sink, StoreOutline
from tripipe.wording import option

_Sink = TypeVar("_Sink", bound=Sink)
_OpenSink = Callable[[StoreOutline, int], MemorySink | FileSink]
# For so small an array, asking the system about its limits would be a fifth of the time.
_TINY_BYTES = 1 << 18
_AMPLE_FOR_TINY = 1 << 26
_NO_THREADS = WorkerPool(1)
_WRAPPERS = r"(\.(gz|gzip|zst|zstd|bz2|xz|zip|tar|tgz|tbz2|txz))*$"
_FORMATS = (
    r"\.(txt|[ct]sv|dat|edges|edgelist|el?|mtx|m?graph|metis|gr|clq|dimacs|parquet|np[yz]"
    r"|paj|graphml|gexf|gml|json|xlsx|mat)$"
)


@own_errors
def build_store(
    graph: GraphLike,
    output: PathLike | None = None,
    *,
    force: bool = False,
    if_changed: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    comm: Communicator | None = None,
    rank_timeout: float = RANK_TIMEOUT,
    temp_dir: PathLike | None = None,
    format: FormatName | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] | str | None = None,
    labels: LabelKind | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    skip_bad_rows: bool = False,
    vertices: PathLike | Collection[int | str] | None = None,
    missing: Sequence[str] | str = (),
    where: Sequence[str] | str = (),
    directed: bool = False,
    weight: str | int | None = None,
    repeats: Repeats | None = None,
    date_format: str | None = None,
    default_weight: float | None = None,
    allow_empty: bool = False,
) -> Store:
    """Write the store of a file, of several files or of a graph in memory.

    By default it is named after the first file, in the current folder. With an mpi4py
    communicator as `comm`, all its ranks make this same call and share the work. Each then gives
    the same files, or its own rows of a graph in memory.

    `if_changed` keeps a store that was made from the same, unchanged files with the same reading
    options, and replaces any other store.
    """
    began, stopwatch = time.process_time(), Stopwatch()
    options = ReadOptions.among(locals())
    paths = paths_in(graph)
    path = default_name(paths) if output is None else Path(output)
    with start_job(comm, rank_timeout) as job, pool_for(threads, job) as pool:
        job.require_same(
            inputs=paths,
            if_changed=if_changed,
            **vars(options) | {"vertices": options.vertex_tables or options.vertex_labels},
        )
        replace = force or (if_changed and job.from_first(lambda: is_a_store(path)))
        if job.rank == 0:
            _require_free(path, [*(paths or []), *options.vertex_tables], replace)
        budget = budget_for(memory, job)
        folder = Path(temp_dir) if temp_dir else path.resolve().parent
        reading = Reading(options, pool, folder, job, stopwatch)
        reused = if_changed and can_keep(path, paths, reading)
        if if_changed:
            stopwatch.lap("check")
        if not reused:
            expecting = Expecting(
                lambda: INGEST + PERHAPS_FOR_INGEST, 1 if job.size > 1 else threads
            )
            with expecting, shared_file(path, job, pool, stopwatch, replace=replace) as file:
                _ingest(
                    graph, paths, reading, budget, lambda shape, _: FileSink(shape, file, path, job)
                )
        figures = {
            "rows": reading.rows,
            "busy_seconds": (time.process_time() - began - job.idle_cpu_seconds) / pool.threads,
            "peak_rss_bytes": peak_memory(),
        }
        per_rank = job.allgather(figures)
        store = job.from_first(lambda: open_store(path))
    return dataclasses.replace(
        store,
        notes=store.notes + reading.run_notes,
        per_rank=per_rank,
        reused=reused,
        run=run_record(job.hosts, budget),
        seconds=stopwatch.seconds(),
    )


def temporary_store(
    graph: Any,
    options: ReadOptions,
    memory: int | str | None,
    threads: int | None,
    temp_dir: PathLike | None,
) -> contextlib.AbstractContextManager[Graph]:
    folder, job = Path(temp_dir) if temp_dir else None, Job()

    def fill(open_sink: _OpenSink) -> MemorySink | FileSink:
        if memory is None and isinstance(graph, np.ndarray) and graph.nbytes <= _TINY_BYTES:
            reading = Reading(options, _NO_THREADS, folder, job)
            return _ingest(graph, None, reading, _AMPLE_FOR_TINY, open_sink)
        with pool_for(threads, job) as pool:
            reading = Reading(options, pool, folder, job)
            return _ingest(graph, paths_in(graph), reading, budget_for(memory, job), open_sink)

    return temporary_graph(fill, folder)


@contextlib.contextmanager
def temporary_graph(
    fill: Callable[[_OpenSink], MemorySink | FileSink], folder: Path | None
) -> Iterator[Graph]:
    """In memory if the budget holds it, and else in a scratch file."""
    files: list[BinaryIO] = []

    def open_sink(outline: StoreOutline, room: int) -> MemorySink | FileSink:
        if bytes_of(outline) <= room:
            return MemorySink(outline)
        files.append(scratch_file(folder))
        return FileSink(
            outline, files[0], "a temporary store (see " + option("temp_dir") + ")", Job()
        )

    try:
        sink = fill(open_sink)
        yield sink.graph if isinstance(sink, MemorySink) else graph_in(files[0], TEMPORARY)
    finally:
        for file in files:
            file.close()


def _require_free(path: Path, inputs: list[str], force: bool) -> None:
    refuse_overwriting(
        path, ["/dev/stdin" if p == "-" else p for p in inputs if not os.path.isdir(p)]
    )
    if path.exists() and not force and not path.is_dir():
        raise OutputError(
            f"{path} exists. Add "
            + option("force", True)
            + " to replace it, or choose a name with "
            + option("output")
            + "."
        )


def budget_for(memory: int | str | None, job: Job) -> int:
    """Of each rank. They all take the least, as they size their messages by it."""
    share = total_memory(job.ranks_on_node)
    own = share // 4 if memory is None else min(parse_size(memory), share * 3 // 4)
    return min(job.allgather(own))


def pool_for(threads: int | None, job: Job) -> WorkerPool:
    return WorkerPool(min(job.threads(threads), MOST_THREADS))


def _ingest(
    graph: Any,
    paths: list[str] | None,
    reading: Reading,
    budget: int,
    open_sink: Callable[[StoreOutline, int], _Sink],
) -> _Sink:
    return build(blocks_of(graph, paths, reading), reading, budget, open_sink, files_named(paths))


def blocks_of(graph: Any, paths: list[str] | None, reading: Reading) -> Iterator[Block]:
    if reading.temp_dir and not reading.temp_dir.is_dir():
        raise OutputError(
            f"there is no folder {reading.temp_dir}. Create it, or choose another "
            + option("temp_dir")
            + "."
        )
    blocks = _blocks(graph, paths, reading)
    if reading.options.vertices is not None:
        from tripipe.ingest.formats.parts import with_vertices

        blocks = with_vertices(blocks, reading)
    return blocks


def files_named(paths: list[str] | None) -> str | None:
    return "standard input" if paths == ["-"] else ", ".join((paths or [])[:3]) or None


def _blocks(graph: Any, paths: list[str] | None, reading: Reading) -> Iterator[Block]:
    if not paths:
        from tripipe.ingest.formats.objects import read_object

        return read_object(graph, reading)
    from tripipe.ingest.formats.parts import read_files

    return read_files(paths, reading)


def default_name(paths: list[str] | None) -> Path:
    if not paths:
        raise UsageError("a graph in memory has no name. Give the path of the store to write.")
    if paths[0] == "-" or (
        paths[0].startswith(("/dev/", "/proc/")) and not os.path.isfile(paths[0])
    ):
        return Path("graph" + STORE_SUFFIX)
    name = os.path.basename(os.path.abspath(paths[0]))
    for suffixes in (_WRAPPERS, _FORMATS):
        name = re.sub(suffixes, "", name, flags=re.IGNORECASE) or name
    return Path(name + STORE_SUFFIX)
