"""A whole count on an open store: the passes that the request needs, and the result."""

import contextlib
import time
from typing import TYPE_CHECKING, Any

import numpy as np

from tripipe.count.clustering import (
    average_clustering,
    count_wedges,
    sum_by_degree,
    vertices_by_degree,
)
from tripipe.count.passes import Passes
from tripipe.count.request import Count, Request
from tripipe.count.setting import Budget
from tripipe.parallel.job import Job
from tripipe.runtime.crew import Crew
from tripipe.runtime.machine import peak_memory
from tripipe.runtime.progress import log
from tripipe.store.graph import SOURCE_KEYS, Graph, Store
from tripipe.store.partition_file import Pieces

if TYPE_CHECKING:
    from collections import Counter

    from tripipe.count.outputs import Output


def count_graph(
    job: Job, graph: Graph, request: Request, ingested: Store | None, began: float
) -> Count:
    """`ingested` describes the store if it was built just for this count."""
    notes = list(ingested.notes) if ingested else []

    def note(text: str) -> None:
        notes.append(text)
        log.warning("%s", text)

    with Crew(job.threads(request.threads)) as crew, contextlib.ExitStack() as files:
        outputs = {}
        for name, target in request.tables.items():
            from tripipe.count.outputs import open_output

            budget = Budget(request.memory, crew.threads)
            opened = open_output(target, job, graph, budget, request.guard_formulas, note)
            outputs[name] = files.enter_context(opened)
        pieces = _pieces(job, crew, graph, request)
        even_share = tuple(_even_bounds(graph.vertices, job)[job.rank : job.rank + 2].tolist())
        by_degree = vertices_by_degree(
            job, graph, pieces.ranges_of(job.rank) if pieces else [even_share]
        )
        job.messages_sent = job.bytes_sent = 0
        passes = Passes(job, crew, graph, request, pieces)
        if request.kernel == "merge" or "per_vertex" not in outputs:
            passes.count()
        details = _details(passes, outputs, by_degree) if outputs else {}
        # Before any table takes its name, all ranks must have got this far.
        per_rank = job.allgather(_figures_of_rank(passes))

    assert passes.triangles is not None
    wedges = count_wedges(by_degree)
    return Count(
        triangles=passes.triangles,
        vertices=graph.vertices,
        edges=graph.edges,
        wedges=wedges,
        transitivity=3 * passes.triangles / wedges if wedges else 0.0,
        mode=request.mode,
        kernel=request.kernel,
        ranks=job.size,
        threads=crew.threads,
        seconds={
            "count": max(job.allgather(float(passes.seconds))),
            "total": time.perf_counter() - began,
        },
        per_rank=per_rank,
        notes=notes,
        ingest={key: getattr(ingested, key) for key in SOURCE_KEYS} if ingested else None,
        **details,
    )


def _pieces(job: Job, crew: Crew, graph: Graph, request: Request) -> Pieces | None:
    if request.mode in ("threads", "dynamic"):
        return None
    from tripipe.partition.fold import fold
    from tripipe.partition.run import saved_pieces

    if pieces := saved_pieces(job, graph, request.partition, request.cost):
        return pieces
    log.info(
        "no partition for %s fits, so one is computed now. To keep one: tripipe partition "
        "--ranks %d",
        "1 rank" if job.size == 1 else f"{job.size} ranks",
        job.size,
    )
    cost = request.cost or ("patric" if request.mode == "overlap" else "paper")
    return fold(job, crew, graph, job.size, cost, request.memory)


def _details(
    passes: Passes, outputs: "dict[str, Output]", by_degree: "Counter[int]"
) -> dict[str, Any]:
    from tripipe.count.details import Listing, PerEdge, PerVertex
    from tripipe.parallel.tally import Tally

    job, graph, budget, pieces = passes.job, passes.graph, passes.budget, passes.pieces
    owners = pieces.owners if pieces else np.arange(job.size)
    details: dict[str, Any] = {}
    if output := outputs.get("per_vertex"):
        bounds = pieces.vertex_bounds if pieces else _even_bounds(graph.vertices, job)
        tally = Tally(job, bounds, owners, budget.unsent)
        passes.run("counting", PerVertex(tally, passes.tuned_kernel))
        averages = average_clustering(by_degree, sum_by_degree(job, graph, tally.own_parts()))
        details["average_clustering"], details["average_clustering_without_low_degree"] = averages
        output.write_vertices(tally)
    if output := outputs.get("per_edge"):
        bounds = pieces.edge_bounds if pieces else _even_bounds(graph.edges, job)
        tally = Tally(job, bounds, owners, budget.unsent)
        passes.run("crediting edges", PerEdge(tally, passes.rows.directory, budget))
        output.write_edges(tally)
    if output := outputs.get("triangle_list"):
        write = output.triangle_writer(passes.triangles or 0)
        passes.run(
            "listing", Listing(job, passes.rows.directory, budget, write, gathered=output.to_file)
        )
    return details | {name: output.arrays() for name, output in outputs.items()}


def _even_bounds(total: int, job: Job) -> np.ndarray:
    return np.array([total * rank // job.size for rank in range(job.size + 1)])


def _figures_of_rank(passes: Passes) -> dict[str, float]:
    return {
        "busy_seconds": float(passes.busy_seconds),
        "idle_seconds": float(passes.idle_seconds),
        "mapped_bytes": passes.rows.bytes,
        "peak_rss_bytes": peak_memory(),
        "messages_sent": passes.job.messages_sent,
        "bytes_sent": passes.job.bytes_sent,
    }
