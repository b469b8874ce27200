"""Refuse a request that cannot be met, before any work starts."""

import os
from pathlib import Path
from typing import cast

from tripipe import choices
from tripipe.choices import require_choice
from tripipe.count.measures import measures_for
from tripipe.count.modes import mode_named
from tripipe.count.needs import Layout, Traits, least_bytes, peak_bytes
from tripipe.count.request import STANDARD_OUTPUT, Request
from tripipe.errors import OutputError, UsageError, import_extra
from tripipe.ingest.options import ReadOptions
from tripipe.parallel.job import Job
from tripipe.protocols import PathLike
from tripipe.runtime.files import refuse_overwriting, require_folder_for
from tripipe.runtime.machine import format_size_up, require_memory
from tripipe.store.graph import Graph
from tripipe.store.origin import lacks
from tripipe.store.size import GraphSize
from tripipe.tables.kinds import kind_of
from tripipe.wording import Keyword, joined, option

# For each array that a measure may need: what it holds for an edge, and the option that adds it.
_EDGE_VALUES = {
    "directions": ("direction", option("directed", True)),
    "weights": ("weight", option("weight", placeholder="COLUMN")),
}


def agreed_request(request: Request, job: Job) -> Request:
    """Ranks that differ in what they ask are refused. How it is found, rank 0 says for all."""
    if job.size == 1:
        return request
    tables = dict.fromkeys(request.files, "a file")
    asked = {name: tables.get(name, name in request.asked) for name in choices.MEASURES}
    job.require_same(mode=request.mode, order=request.order, **asked)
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


def _check_answers_for_a_checkpoint(request: Request) -> None:
    name = request.checkpoint
    if not isinstance(name, str | os.PathLike) or name == "-" or not os.path.basename(name):
        raise UsageError(option("checkpoint") + " takes the name of a file. Name one.")
    measures = measures_for(request.asked)
    if others := [keyword for keyword in request.asked if not measures[keyword].is_a_sum]:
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
    for keyword, measure in measures_for(request.asked).items():
        if measure.needs and not is_kept[measure.needs]:
            value, adding = _EDGE_VALUES[measure.needs]
            asking = option(cast(Keyword, keyword))
            raise UsageError(asking + f" needs the {value} of each edge. Add " + adding + ".")


def check_graph(request: Request, graph: Graph) -> None:
    for keyword, measure in measures_for(request.asked).items():
        if measure.needs and measure.needs not in graph.arrays:
            what = f"{measure.needs}, which " + option(cast(Keyword, keyword)) + " needs"
            raise lacks(graph, what, _EDGE_VALUES[measure.needs][1])


def check_truss(request: Request, job: Job, graph: Graph, layout: Layout) -> None:
    from tripipe.count.measures.truss import require_few_edges

    require_few_edges(graph.edges)
    size = GraphSize.of(graph)
    ample = peak_bytes(size, Traits(), request, layout)
    purpose = option("truss") + " needs the whole graph in one process, with"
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
    taken = [*inputs, *filter(None, [request.partition])]
    if request.checkpoint is not None:
        _check_checkpoint(request, taken)
    targets = list(request.files.values())
    if targets.count(STANDARD_OUTPUT) > 1:
        raise UsageError("only one table can go to standard output. Name a file for the others.")
    for path in (Path(target) for target in targets if target != STANDARD_OUTPUT):
        refuse_overwriting(path, taken)
        if not kind_of(path).separator:
            import_extra("pyarrow", "parquet", f"writing {path}")
        require_folder_for(path)
        taken.append(path)
