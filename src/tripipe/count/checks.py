"""Refuse a request that cannot be met, before any work starts."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from tripipe import choices
from tripipe.choices import require_choice
from tripipe.count.measures import measures_for
from tripipe.count.modes import mode_named
from tripipe.count.needs import Layout, Traits, least_bytes, null_bytes, peak_bytes
from tripipe.count.request import STANDARD_OUTPUT, Request
from tripipe.errors import InputError, OutputError, TripipeError, UsageError
from tripipe.ingest.options import ReadOptions
from tripipe.parallel.job import Job
from tripipe.protocols import PathLike
from tripipe.runtime.files import refuse_overwriting, require_folder_for
from tripipe.runtime.machine import format_size_up, interpreter_bytes, require_memory, total_memory
from tripipe.store.graph import Graph
from tripipe.store.origin import lacks
from tripipe.store.size import GraphSize
from tripipe.tables.files import check_table
from tripipe.wording import Keyword, Phrase, joined, option

# For each array that a measure may need: what it holds for an edge, and the option that adds it.
_EDGE_VALUES = {
    "directions": ("direction", option("directed", True)),
    "weights": ("weight", option("weight", placeholder="COLUMN")),
}
_NO_NULL_WEIGHTS = option("null") + " makes random graphs that have no weights or signs. "
_SMALL_BESIDE_THE_INTERPRETER = 1 << 23


def agreed_request(request: Request, job: Job) -> Request:
    """Ranks that differ in what they ask are refused. How it is found, rank 0 says for all."""
    if job.size == 1:
        return request
    tables = dict.fromkeys(request.files, "a file")
    asked = {name: tables.get(name, name in request.asked) for name in choices.MEASURES}
    same = {name: getattr(request, name) for name in ("mode", "order", "extra", "top", "null")}
    job.require_same(**same, seed=request.seed, only=request.only is not None, **asked)
    names = ("kernel", "partition", "cost", "tasks", "checkpoint")
    own = {name: getattr(request, name) for name in names}
    for name in ("partition", "checkpoint"):
        if isinstance(own[name], os.PathLike):
            own[name] = os.fspath(own[name])
    return request._replace(**job.from_first(lambda: own))


def check_request(request: Request, job: Job) -> None:
    require_choice("mode", request.mode, choices.MODES)
    require_choice("kernel", request.kernel, choices.KERNELS)
    require_choice("cost", request.cost, choices.COSTS)
    require_choice("tasks", request.tasks, choices.TASK_SIZES)
    require_choice("order", request.order, choices.ORDERS)
    name = request.mode or "threads"
    mode = mode_named(name)
    if job.size > 1 and not mode.is_for_ranks:
        raise UsageError(
            f"{name} mode is for one process, but there are {job.size} ranks. "
            "Leave out mpirun, or use "
            + option("mode", "dynamic")
            + ", "
            + option("mode", "stream")
            + " or "
            + option("mode", "surrogate")
            + "."
        )
    if request.asked and mode.gives_only_the_total:
        raise UsageError(
            f"{name} mode gives only the total. Use " + option("mode", "surrogate") + "."
        )
    if request.partition is not None and not mode.uses_a_partition:
        raise UsageError(
            f"{name} mode uses no partition. Use " + option("mode", "surrogate") + ", or none."
        )
    if request.cost and not mode.uses_a_cost:
        raise UsageError(
            f"{name} mode has no choice of cost. Leave out "
            + option("cost")
            + ", or use "
            + option("mode", "dynamic")
            + " or "
            + option("mode", "surrogate")
            + "."
        )
    if request.tasks and not mode.has_task_sizes:
        raise UsageError(
            "only dynamic mode has a choice of tasks. Use " + option("mode", "dynamic") + "."
        )
    if request.order != "degree" and "per_vertex" not in request.asked:
        raise UsageError(
            "the order is that of the table of vertices. Add " + option("per_vertex", True) + "."
        )
    _check_further_answers(request)
    if request.checkpoint is not None:
        _check_answers_for_a_checkpoint(request)
        if not mode.takes_a_checkpoint:
            raise UsageError(
                f"{name} mode cannot keep a checkpoint. Use "
                + option("mode", "dynamic")
                + ", or "
                + option("mode", "stream")
                + " if the store does not fit in memory."
            )


def _check_further_answers(request: Request) -> None:
    for name in request.extra:
        if (table := cast(Keyword, choices.EXTRAS[name])) not in request.asked:
            raise UsageError(
                option("extra", name)
                + " adds to a table that is not asked for. Add "
                + option(table, placeholder="FILE")
                + "."
            )
    if request.seed is not None and not request.null:
        raise UsageError(option("seed") + " is for random graphs. Add " + option("null", 100) + ".")
    if request.null and "signs" in request.asked:
        raise UsageError(
            _NO_NULL_WEIGHTS + "Ask for " + option("signs") + " in a count of its own."
        )
    others = [option(cast(Keyword, name)) for name in request.asked if name != "per_vertex"]
    if request.only is not None and (others := others + [option("null")] * bool(request.null)):
        raise UsageError(
            option("only")
            + " gives rows of the table of vertices, and does not count the whole graph. Ask for "
            + joined(" and ", others)
            + " in a count of its own."
        )


def _check_answers_for_a_checkpoint(request: Request) -> None:
    name = request.checkpoint
    if not isinstance(name, str | os.PathLike) or name == "-" or not os.path.basename(name):
        raise UsageError(option("checkpoint") + " takes the name of a file. Name one.")
    measures = measures_for(request.asked)
    others = [keyword for keyword in request.asked if not measures[keyword].is_a_sum]
    if others := others + ["null"] * bool(request.null):
        raise UsageError(
            "a checkpoint holds only sums: the total, the census and the signs. Leave out "
            + option("checkpoint")
            + ", or ask for "
            + joined(" and ", (option(cast(Keyword, keyword)) for keyword in others))
            + " in a count of its own."
        )


def _check_checkpoint(request: Request, inputs: list[PathLike]) -> None:
    """Before a raw file is read in vain."""
    from tripipe.count.tasks.checkpoint_file import read_checkpoint

    assert request.checkpoint is not None
    path = Path(request.checkpoint)
    refuse_overwriting(path, inputs)
    for folder in filter(os.path.isdir, inputs):
        if path.resolve().is_relative_to(os.path.realpath(folder)):
            raise OutputError(f"{path} would be part of the input {folder}. Choose another name.")
    require_folder_for(path)
    read_checkpoint(request)


def require_plain_store(paths: list[str], options: ReadOptions) -> None:
    if len(paths) > 1:
        raise UsageError(f"a store is counted alone, but {len(paths)} files are named. Name one.")
    if options != ReadOptions():
        raise UsageError(
            f"{paths[0]} is a store, so options for reading raw files do not apply. Leave them out."
        )


def check_reading(request: Request, options: ReadOptions) -> None:
    """Before a raw file is read in vain."""
    is_kept = {"directions": options.directed, "weights": options.weight is not None}
    for asking, kinds in _needs(request):
        if not any(map(is_kept.get, kinds)):
            values, adding = zip(*(_EDGE_VALUES[kind] for kind in kinds), strict=True)
            raise UsageError(
                asking
                + f" needs the {' or '.join(values)} of each edge. Add "
                + joined(" or ", adding)
                + "."
            )
    if request.null and is_kept["weights"]:
        raise UsageError(_NO_NULL_WEIGHTS + "Leave out " + option("weight") + ".")


def check_graph(request: Request, graph: Graph) -> None:
    for asking, kinds in _needs(request):
        if graph.arrays.keys().isdisjoint(kinds):
            what = f"{' or '.join(kinds)}, which " + asking + " needs"
            raise lacks(graph, what, _EDGE_VALUES[kinds[0]][1])
    if request.null and graph.weights is not None:
        raise UsageError(
            _NO_NULL_WEIGHTS
            + f"{graph.path} has weights. Make another store without "
            + option("weight")
            + ", and count that."
        )


def _needs(request: Request) -> Iterator[tuple[Phrase, list[str]]]:
    """Each option that needs values on the edges, and the arrays of which any one will do."""
    for name, measure in measures_for(request.measures).items():
        if measure.needs:
            yield request.measures[name], measure.needs.split(" or ")


def check_null(request: Request, job: Job, graph: Graph, layout: Layout) -> None:
    """Each rank needs room for the graph and one sample, whatever the mode."""
    from tripipe.count.curveball.lists import MOST_VERTICES

    if graph.vertices > MOST_VERTICES:
        raise TripipeError(
            option("null") + f" takes up to {MOST_VERTICES:,} vertices, and the graph has "
            f"{graph.vertices:,}. Leave it out."
        )
    size, sharers = GraphSize.of(graph), job.ranks_on_node
    least = null_bytes(size, samples=1, sharers=sharers)
    purpose = option("null") + " holds the whole graph and a random one in each process, and needs"
    if request.mode == "stream" and least > max(layout.memory, _SMALL_BESIDE_THE_INTERPRETER):
        raise UsageError(
            purpose
            + f" {format_size_up(least)}. In stream mode, that must be within "
            + option("memory")
            + ". Raise it, or choose another mode."
        )
    least += interpreter_bytes(job.size)
    where = ", for the ranks of this node," * (sharers > 1)
    remedy = "start fewer ranks on a node" if sharers > 1 else "leave out " + option("null")
    ample = least * 5 // 4 + min(layout.memory, 4 * size.list_bytes)
    if least > total_memory(sharers):
        require_memory(sharers * least, sharers * ample, purpose + where, remedy)


def check_truss(request: Request, job: Job, graph: Graph, layout: Layout) -> None:
    from tripipe.count.measures.truss import require_few_edges

    assert request.peeling
    require_few_edges(graph.edges, request.peeling)
    size = GraphSize.of(graph)
    ample = peak_bytes(size, Traits(), request, layout)
    purpose = request.peeling + " needs the whole graph in one process, with"
    needs = purpose + f" {format_size_up(ample)} of memory"
    if job.size > 1:
        raise UsageError(needs + f", but there are {job.size} ranks. Run it without a launcher.")
    require_memory(least_bytes(size, request, layout), ample, purpose, "use a larger machine")
    if request.mode == "stream":
        raise UsageError(needs + ". Leave out " + option("mode", "stream") + ".")


def check_order(request: Request, graph: Graph, layout: Layout) -> None:
    """On rank 0, for the order by label."""
    size = GraphSize.of(graph)
    # With more memory, a mode that was chosen for lack of it would not be.
    usual = layout._replace(mode=request.mode or "threads", memory=request.budget)
    require_memory(
        least_bytes(size, request, layout),
        peak_bytes(size, Traits(), request, usual),
        "sorting the vertices by label needs one process with",
        "leave out " + option("order", "label") + " and sort the table afterwards",
    )


def check_files(request: Request, inputs: list[PathLike]) -> None:
    """No table or checkpoint may replace an input, or another table."""
    for watch_list in request.watch_files:
        if watch_list in ("-", "/dev/stdin") and "/dev/stdin" in inputs:
            raise UsageError(
                "standard input cannot give both the graph and "
                + option("only")
                + ". Name a file for one."
            )
        if watch_list != "-" and not os.path.exists(watch_list):
            raise InputError(
                f"there is no file {watch_list} for " + option("only") + ". Check the path."
            )
    taken = [*inputs, *filter(None, [request.partition]), *request.watch_files]
    if request.checkpoint is not None:
        _check_checkpoint(request, taken)
    targets = list(request.files.values())
    if targets.count(STANDARD_OUTPUT) > 1:
        raise UsageError("only one table can go to standard output. Name a file for the others.")
    for path in (Path(target) for target in targets if target != STANDARD_OUTPUT):
        check_table(path, taken)
        taken.append(path)
