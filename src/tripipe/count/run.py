"""A whole count on an open store: the measures that the request names, and the result."""

import contextlib
from typing import Any, NamedTuple

from tripipe.count.checks import check_graph, check_null, check_order, check_truss
from tripipe.count.measures import measures_for, total
from tripipe.count.measures.outputs import Outputs
from tripipe.count.measures.wedges import count_wedges
from tripipe.count.modes import mode_named
from tripipe.count.modes.mode import Mode
from tripipe.count.needs import Layout, held_bytes
from tripipe.count.passes import Clocks, Passes
from tripipe.count.request import Request
from tripipe.count.result import Count
from tripipe.parallel.job import Job
from tripipe.runtime.machine import (
    allowed_cores,
    format_size,
    interpreter_bytes,
    node_memory_limit,
    total_memory,
)
from tripipe.runtime.platform import peak_memory
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.run_record import Stopwatch, run_record
from tripipe.runtime.shared_pages import SHARED_MEMORY
from tripipe.store.graph import Graph
from tripipe.store.size import GraphSize
from tripipe.wording import Phrase, option

# No machine is too small for a store below this, so the limits need not be read.
_ALWAYS_FITS = 1 << 24
_MARGIN_BYTES = 36 << 20


class _RankReport(NamedTuple):
    taken: Clocks
    figures: dict[str, float]
    lacked_shared_bytes: int
    resumed: float | None
    checkpoint_notes: list[str]


def count_graph(
    job: Job, graph: Graph, request: Request, known: dict[str, Any], stopwatch: Stopwatch
) -> Count:
    """`known` are the fields of the result that say where the graph came from, and its notes."""
    measures = measures_for(request.measures).values()
    check_graph(request, graph)
    threads = job.threads(request.threads)
    layout, remark = _choose_layout(job, graph, request, threads)
    if request.order == "label" and job.rank == 0:
        check_order(request, graph, layout)
    if request.null:
        check_null(request, job, graph, layout)
    name, memory = layout.mode, layout.memory
    request = request._replace(mode=name)
    with WorkerPool(threads) as pool, contextlib.ExitStack() as files:
        stopwatch.lap("open")
        mode = mode_named(name)(job, pool, graph, request, memory, files)
        if mode.uses_a_partition:
            stopwatch.lap("partition")
        if request.checkpoint is not None:
            files.enter_context(_checkpointing(mode))
        passes = Passes(mode, request, files)
        if remark:
            passes.note(remark)
        # First, as it checks the degrees, and a table on standard output cannot be taken back.
        wedges = count_wedges(passes)
        outputs = Outputs(passes, files)
        job.messages_sent = job.bytes_sent = 0
        if request.only is not None:
            _watch(passes)
        elif not measures or request.kernel == "merge":
            total.count(passes)
        answers: dict[str, Any] = {}
        for measure in measures:
            found = measure.run(passes, outputs)
            assert found.keys() <= set(measure.fields)
            answers |= found
        if request.null:
            from tripipe.count.null import compare_with_null

            stopwatch.lap("answers")
            answers["null"] = compare_with_null(passes, layout, wedges, answers)
            stopwatch.lap("null")
        identity = graph.identity
        graph.require_unchanged()
        # Before any table takes its name, all ranks must have got this far.
        ranks = job.allgather(_report_of_rank(passes, mode))
        if lacked := max(rank.lacked_shared_bytes for rank in ranks):
            passes.note(_no_shared_memory(lacked))

    stopwatch.lap("answers")
    assert passes.triangles is not None
    # Ranks wait for the one that compiles.
    seconds = max(rank.taken.wall for rank in ranks) - max(rank.taken.loading for rank in ranks)
    phases = stopwatch.seconds()
    phases["answers"] = max(0.0, phases["answers"] - seconds)
    totals: dict[str, Any] = {"triangles": passes.triangles, "wedges": wedges}
    totals["transitivity"] = 3 * passes.triangles / wedges if wedges else 0.0
    return Count(
        **(totals if request.only is None else dict.fromkeys(totals)),
        vertices=graph.vertices,
        edges=graph.edges,
        mode=name,
        kernel=request.kernel,
        ranks=job.size,
        threads=pool.threads,
        identity=identity,
        partition=mode.partition_file,
        run=run_record(job.hosts, memory),
        seconds={"count": seconds} | phases,
        per_rank=[rank.figures for rank in ranks],
        resumed=ranks[0].resumed,
        **known | {"notes": known["notes"] + passes.notes + ranks[0].checkpoint_notes},
        **answers,
    )


def _watch(passes: Passes) -> None:
    """Rank 0's list holds for all."""
    from tripipe.ingest.watch_list import find_watched

    only, graph, temp_dir = passes.request.only, passes.graph, passes.request.temp_dir
    assert only is not None
    vertices, notes = passes.job.from_first(lambda: find_watched(only, graph, temp_dir))
    for note in notes:
        passes.note(note)
    passes.watch(vertices)


def _choose_layout(
    job: Job, graph: Graph, request: Request, threads: int
) -> tuple[Layout, Phrase | None]:
    """With a note if that is not the usual one, or may not fit."""
    # The budget shapes steps that the ranks take together.
    memory = min(job.allgather(request.budget))
    layout = Layout(request.mode or "threads", job.size, threads, memory)
    if request.peeling:
        # The limit that a refusal names would allow all threads.
        alone = Layout("threads", 1, request.threads or len(allowed_cores()), memory)
        check_truss(request, job, graph, alone)
        return layout, None
    if graph.neighbours.descriptor < 0 or graph.bytes < _ALWAYS_FITS:
        return layout, None
    held = held_bytes(GraphSize.of(graph), request, layout)
    if request.mode:
        return layout, _note_of_a_crowded_node(job, layout, held)
    there_is, interpreter = total_memory(), interpreter_bytes(1) + _MARGIN_BYTES
    if held + interpreter + min(memory, there_is // 8) <= there_is:
        return layout, None
    remark = (
        f"the graph and its counters take {format_size(held)} and there is {format_size(there_is)} "
        "of memory, so the store is counted in stream mode, a part at a time."
    )
    room = max(there_is - interpreter, there_is // 4) // 2
    return layout._replace(mode="stream", memory=min(request.memory or room, room)), remark


def _note_of_a_crowded_node(job: Job, layout: Layout, held: int) -> Phrase | None:
    """Before the system kills a rank without a word. Mapped pages can be dropped, at a cost."""
    ranks = job.ranks_on_node
    holders = ranks if mode_named(layout.mode).uses_a_partition else 1
    least = holders * held + ranks * interpreter_bytes(job.size)
    if least <= (there_is := node_memory_limit()):
        return None
    return (
        f"{layout.mode} mode holds over {format_size(least)} on this node, and there is "
        f"{format_size(there_is)} of memory. If the count crawls or is killed, use "
        + option("mode", "stream")
        + ", more nodes or more memory. tripipe plan says how much."
    )


def _checkpointing(mode: Mode) -> contextlib.AbstractContextManager[None]:
    from tripipe.count.tasks.checkpoint import Checkpoint, outliving_the_last_save

    if mode.job.rank:
        return outliving_the_last_save()
    mode.checkpoint = Checkpoint(mode.request, mode.graph)
    return mode.checkpoint.kept_until_the_end()


def _report_of_rank(passes: Passes, mode: Mode) -> _RankReport:
    figures = {
        "busy_seconds": passes.taken.busy,
        "idle_seconds": passes.taken.idle,
        "mapped_bytes": mode.held_bytes,
        "peak_rss_bytes": peak_memory(),
        "messages_sent": passes.job.messages_sent,
        "bytes_sent": passes.job.bytes_sent,
    }
    checkpoint = mode.checkpoint
    resumed, notes = (checkpoint.resumed, checkpoint.notes) if checkpoint else (None, [])
    return _RankReport(passes.taken, figures, passes.job.lacked_shared_bytes, resumed, notes)


def _no_shared_memory(lacked: int) -> str:
    return (
        f"{SHARED_MEMORY} has no room for what the ranks of a node would share, so each kept its "
        "own copy. The count is the same. To save time and memory, give "
        f"{SHARED_MEMORY} {-(-lacked >> 20)} MiB more, or start one rank with many threads on a "
        "node."
    )
