"""count_triangles: from any kind of graph to the answers, through the stages that it needs."""

import functools
import os
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tripipe.choices import (
    RANK_TIMEOUT,
    TABLES,
    CostName,
    ExtraName,
    FormatName,
    KernelName,
    LabelKind,
    ModeName,
    Repeats,
    TaskSizes,
    VertexOrder,
)
from tripipe.count.checks import (
    agreed_request,
    check_files,
    check_reading,
    check_request,
    require_plain_store,
)
from tripipe.count.request import Request
from tripipe.count.result import Count
from tripipe.count.run import count_graph
from tripipe.errors import StoreError, UsageError, own_errors
from tripipe.first_run import kernels_for_a_count
from tripipe.ingest.options import ReadOptions
from tripipe.parallel.job import Job, start_job
from tripipe.protocols import Communicator, GraphLike, PathLike
from tripipe.runtime.files import paths_in
from tripipe.runtime.machine import parse_size
from tripipe.runtime.native.helpers import Expecting
from tripipe.runtime.progress import give_note
from tripipe.runtime.run_record import Stopwatch
from tripipe.store.graph import Graph, looks_like_store, open_graph
from tripipe.store.origin import note_of_changes, raw_files

_MOST_NAMED_FILES = 10


@own_errors
def count_triangles(
    graph: GraphLike,
    *,
    per_vertex: bool | PathLike = False,
    per_edge: bool | PathLike = False,
    triangle_list: bool | PathLike = False,
    truss: bool | PathLike = False,
    clustering: bool = False,
    census: bool = False,
    signs: bool = False,
    extra: Sequence[ExtraName] | ExtraName = (),
    top: int | None = None,
    only: PathLike | Collection[Any] | None = None,
    null: int | None = None,
    seed: int | None = None,
    order: VertexOrder = "degree",
    formula_guard: bool = True,
    threads: int | None = None,
    memory: int | str | None = None,
    comm: Communicator | None = None,
    rank_timeout: float = RANK_TIMEOUT,
    mode: ModeName | None = None,
    kernel: KernelName = "auto",
    partition: PathLike | None = None,
    cost: CostName | None = None,
    tasks: TaskSizes | None = None,
    mmap: bool = True,
    temp_dir: PathLike | None = None,
    checkpoint: PathLike | None = None,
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
) -> Count:
    """Count the triangles of a graph, taken as simple and undirected.

    `graph` is a store, one or more raw files, pairs, an array, a scipy sparse matrix, a pandas,
    polars or Arrow table, or a networkx, igraph, NetworKit or rustworkx graph.

    `per_vertex`, `per_edge`, `triangle_list` and `truss` take True, for arrays in the result, or
    the path of a table to write. `census` needs directions, and `signs` needs weights.

    `extra` names further columns of the tables. `top` keeps the rows of so many vertices with the
    most triangles, and `only` those of a watch list, for which the whole graph is not counted.

    `null` compares the graph with so many random ones of the same degrees, which `seed` decides.

    `checkpoint` names a file from which a count that was ended goes on. It is for the total,
    `census` and `signs`.

    With an mpi4py communicator as `comm`, all its ranks make this same call on a store, and each
    gets the totals and its own share of the rows of any arrays.
    """
    stopwatch = Stopwatch()
    arguments = dict(locals())
    options = ReadOptions.among(arguments)
    paths = paths_in(graph) or []
    request = Request.among(
        arguments,
        mode=mode or (None if comm is None and partition is None else "surrogate"),
        kernel=kernel,
        threads=threads,
        memory=None if memory is None else parse_size(memory),
        partition=partition,
        cost=cost,
        tasks=tasks,
        checkpoint=checkpoint,
    )
    is_store = any(map(looks_like_store, paths))
    coming = functools.partial(kernels_for_a_count, paths, request.asked, is_raw=not is_store)
    with start_job(comm, rank_timeout) as job, Expecting(coming, 1 if job.size > 1 else threads):
        request = agreed_request(request, job)
        check_request(request, job)
        if job.rank == 0 and (request.files or request.checkpoint or request.watch_files):
            named = ["/dev/stdin" if path == "-" else path for path in paths]
            check_files(request, [*named, *options.vertex_tables])
        if is_store:
            require_plain_store(paths, options)
            with open_graph(Path(paths[0]), job, mappable=job.is_true_on_all(mmap)) as store:
                notes = job.from_first(lambda: _check_raw_files(store, request))
                return count_graph(
                    job, store, request, {"store": store.path, "notes": notes}, stopwatch
                )
        _require_one_process(job, paths, request, options)
        check_reading(request, options)

        from tripipe.ingest.run import temporary_store

        with temporary_store(graph, options, memory, threads, temp_dir) as store:
            stopwatch.lap("ingest")
            account = store.account()
            known = {"ingest": account, "notes": account["notes"]}
            result = count_graph(job, store, request, known, stopwatch)
    if not paths and store.has_text_labels:
        _restore_nodes(result, graph)
    return result


def _check_raw_files(store: Graph, request: Request) -> list[str]:
    """Give the notes on the files that the store was made from."""
    if request.files:
        check_files(request, [*raw_files(store)])
    note = note_of_changes(store)
    return [give_note(note)] if note else []


def _require_one_process(
    job: Job, paths: list[str], request: Request, options: ReadOptions
) -> None:
    if job.size == 1:
        return
    if paths and not os.path.exists(paths[0]) and paths[0] != "-":
        raise StoreError(f"there is no file {paths[0]}. Check the path.")
    if request.peeling:
        raise UsageError(
            request.peeling + " needs the whole graph in one process. Run it without a launcher."
        )
    from tripipe.ingest.edges.source import flags_of

    named = paths if 0 < len(paths) <= _MOST_NAMED_FILES else ["FILES"]
    raise UsageError(
        f"{paths[0] if paths else 'the graph'} is not a store, and several ranks need one. "
        f"First run: tripipe ingest {shlex.join([*named, *flags_of(options)])}"
    )


def _restore_nodes(result: Count, graph: Any) -> None:
    from tripipe.ingest.formats.libraries import stand_ins

    tables = list(filter(None, (getattr(result, name) for name in TABLES)))
    if tables and (nodes := stand_ins(graph)):
        for table in tables:
            for name in table.keys() & {"vertex", "u", "v", "w"}:
                table[name] = np.fromiter(map(nodes.get, table[name]), object, len(table[name]))
