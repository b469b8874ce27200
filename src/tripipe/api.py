"""count_triangles: from any kind of graph to the answers, through the stages that it needs."""

import contextlib
import os
import time
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from tripipe.choices import COUNT_MEMORY
from tripipe.count.request import Count, Request
from tripipe.count.run import count_graph
from tripipe.errors import StoreError, UsageError, own_errors
from tripipe.ingest.options import ReadKeywords, ReadOptions
from tripipe.parallel.job import start_job
from tripipe.runtime.files import PathLike, paths_in
from tripipe.runtime.machine import parse_size
from tripipe.store.graph import Graph, looks_like_store, open_graph


@own_errors
def count_triangles(
    graph: Any,
    *,
    per_vertex: bool | PathLike = False,
    per_edge: bool | PathLike = False,
    triangle_list: bool | PathLike = False,
    formula_guard: bool = True,
    threads: int | None = None,
    memory: int | str | None = None,
    comm: Any = None,
    mode: str | None = None,
    kernel: str = "auto",
    partition: PathLike | None = None,
    cost: str | None = None,
    tasks: str | None = None,
    mmap: bool = True,
    temp_dir: PathLike | None = None,
    **reading: Unpack[ReadKeywords],
) -> Count:
    """Count the triangles of a graph, taken as simple and undirected.

    `graph` is a store, one or more raw files, an (m, 2) array, a scipy sparse matrix, a pandas,
    polars or Arrow table, or a networkx or igraph graph.

    `per_vertex`, `per_edge` and `triangle_list` take True, for arrays in the result, or the path
    of a table to write. With an mpi4py communicator as `comm`, all its ranks make this same call
    on a store, and each gets the totals and its own share of the rows of any arrays.
    """
    began, options, paths = time.perf_counter(), ReadOptions(**reading), paths_in(graph) or []
    tables = {"per_vertex": per_vertex, "per_edge": per_edge, "triangle_list": triangle_list}
    request = Request(
        mode=mode or ("threads" if comm is None and partition is None else "surrogate"),
        kernel=kernel,
        threads=threads,
        memory=parse_size(COUNT_MEMORY if memory is None else memory),
        partition=partition,
        cost=cost,
        tasks=tasks,
        tables={name: target for name, target in tables.items() if target},
        guard_formulas=formula_guard,
    )
    with start_job(comm) as job:
        request.check(job, ["/dev/stdin" if path == "-" else path for path in paths])
        opened: contextlib.AbstractContextManager[Graph]
        if is_store := any(map(looks_like_store, paths)):
            _require_plain_store(paths, options)
            opened = open_graph(Path(paths[0]), job, mappable=mmap)
        elif job.size > 1 and paths and not os.path.exists(paths[0]):
            raise StoreError(f"there is no file {paths[0]}. Check the path.")
        elif job.size > 1:
            raise UsageError(
                f"{paths[0] if paths else 'the graph'} is not a store, and several ranks need one. "
                f"First run, without mpirun: tripipe ingest {' '.join(paths[:3]) or 'FILE'}"
            )
        else:
            from tripipe.ingest.run import temporary_store

            opened = temporary_store(graph, options, memory, threads, temp_dir)
        with opened as store:
            result = count_graph(job, store, request, None if is_store else store.describe(), began)
    if not paths:
        _restore_nodes(result, graph)
    return result


def _require_plain_store(paths: list[str], options: ReadOptions) -> None:
    if len(paths) > 1:
        raise UsageError(f"a store is counted alone, but {len(paths)} files are named. Name one.")
    if options != ReadOptions():
        raise UsageError(
            f"{paths[0]} is a store, so options for reading raw files do not apply. Leave them out."
        )


def _restore_nodes(result: Count, graph: Any) -> None:
    from tripipe.ingest.objects import stand_ins

    tables = list(filter(None, (result.per_vertex, result.per_edge, result.triangle_list)))
    if tables and (nodes := stand_ins(graph)):
        for table in tables:
            for name in table.keys() & {"vertex", "u", "v", "w"}:
                table[name] = np.fromiter(map(nodes.get, table[name]), object, len(table[name]))
