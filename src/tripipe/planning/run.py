"""plan_job: what to ask the scheduler for, before anything long has run."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tripipe.choices import (
    MAX_RANKS,
    STORE_SUFFIX,
    TABLES,
    ExtraName,
    FormatName,
    LabelKind,
    Repeats,
    VertexOrder,
)
from tripipe.count import needs as count_needs
from tripipe.count.checks import (
    check_files,
    check_graph,
    check_reading,
    check_request,
    require_plain_store,
)
from tripipe.count.measures.truss import require_few_edges
from tripipe.count.modes import mode_named
from tripipe.count.needs import Layout, Traits
from tripipe.count.request import Request
from tripipe.errors import OutOfMemoryError, OutputError, UsageError, own_errors
from tripipe.ingest import needs as ingest_needs
from tripipe.ingest.edges.source import flags_of
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reuse import is_a_store
from tripipe.ingest.run import default_name
from tripipe.parallel.job import Job
from tripipe.planning import assumptions, times
from tripipe.planning.layout import Offer, Workload, choose_layout
from tripipe.planning.raw_estimate import RawEstimate, estimate_from
from tripipe.planning.raw_sample import RawSample
from tripipe.planning.result import JobPlan
from tripipe.planning.script import Script
from tripipe.planning.task_sample import Timings, time_tasks
from tripipe.protocols import PathLike
from tripipe.runtime.files import paths_in, refuse_overwriting, require_folder_for
from tripipe.runtime.machine import parse_size, thread_count, total_memory
from tripipe.store.graph import Graph, looks_like_store, open_graph
from tripipe.store.size import GraphSize
from tripipe.wording import option

_MIB = 1 << 20
_BYTES_TO_COMPILE, _SECONDS_TO_COMPILE = 640 * _MIB, 120
# The script asks for so many times the estimates.
_MARGIN_OF_MEMORY, _MARGIN_OF_TIME = 1.1, 3
_SPARE_SECONDS = 180


@own_errors
def plan_job(
    graph: PathLike | Sequence[PathLike],
    *,
    nodes: int = 1,
    cores: int | None = None,
    node_memory: int | str | None = None,
    output: PathLike | None = None,
    per_vertex: bool | PathLike = False,
    per_edge: bool | PathLike = False,
    triangle_list: bool | PathLike = False,
    truss: bool | PathLike = False,
    clustering: bool = False,
    census: bool = False,
    signs: bool = False,
    extra: Sequence[ExtraName] | ExtraName = (),
    top: int | None = None,
    only: PathLike | None = None,
    null: int | None = None,
    seed: int | None = None,
    order: VertexOrder = "degree",
    formula_guard: bool = True,
    temp_dir: PathLike | None = None,
    format: FormatName | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] | str | None = None,
    labels: LabelKind | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    skip_bad_rows: bool = False,
    vertices: PathLike | None = None,
    missing: Sequence[str] | str = (),
    where: Sequence[str] | str = (),
    directed: bool = False,
    weight: str | int | None = None,
    repeats: Repeats | None = None,
    date_format: str | None = None,
    default_weight: float | None = None,
    allow_empty: bool = False,
) -> JobPlan:
    """Plan the commands that count a store or raw files, in a few seconds. Nothing is written.

    `cores` and `node_memory` are of each node, and by default this machine's. `output` names the
    store of raw files. A table that is asked for with True goes to a CSV file of the store's name.
    """
    arguments = dict(locals())
    options = ReadOptions.among(arguments)
    if not (paths := paths_in(graph)):
        raise UsageError("a plan is for files. Name a store, or the raw files of a graph.")
    if options.vertex_labels is not None:
        raise UsageError(
            "a plan is for files. Save the labels of " + option("vertices") + " as one."
        )
    offer = _offer(nodes, cores, node_memory)
    is_for_a_store = any(map(looks_like_store, paths))
    store = Path(paths[0] if is_for_a_store else output or default_name(paths))
    request = _request(arguments, store)
    check_request(request, Job())
    check_files(request, [*paths, store, *options.vertex_tables])
    try:
        if not is_for_a_store:
            return _plan_raw_files(paths, options, request, offer, store)
        require_plain_store(paths, options)
        if output:
            raise UsageError(f"{store} is a store already. Leave out " + option("output") + ".")
        with open_graph(store) as opened:
            check_graph(request, opened)
            workload = Workload(request, GraphSize.of(opened), Traits(), None, options)
            return _plan(workload, offer, store, opened, None, None)
    except MemoryError as error:
        raise OutOfMemoryError(
            "out of memory for the sample. Plan where a process may have 2 GiB."
        ) from error


def _plan_raw_files(
    paths: list[str], options: ReadOptions, request: Request, offer: Offer, store: Path
) -> JobPlan:
    check_reading(request, options)
    refuse_overwriting(store, (path for path in paths if not os.path.isdir(path)))
    require_folder_for(store)
    if store.exists() and not is_a_store(store):
        raise OutputError(
            f"{store} exists and is no store. Choose another name with " + option("output") + "."
        )
    sample = RawSample(paths, options, Path(request.temp_dir) if request.temp_dir else None)
    raw = estimate_from(sample, ", ".join(paths[:3]))
    workload = Workload(request, raw.size.graph, Traits(), raw.size, options)
    inputs = [os.path.join(".", path) if path.startswith("-") else path for path in paths]
    return _plan(workload, offer, store, raw.graph, raw, [*inputs, *flags_of(options)])


def _offer(nodes: int, cores: int | None, node_memory: int | str | None) -> Offer:
    for name, number in (("nodes", nodes), ("cores", 1 if cores is None else cores)):
        if not hasattr(number, "__index__") or not 1 <= number <= MAX_RANKS:
            raise UsageError(f"{name} must be from 1 to {MAX_RANKS:,}, not {number!r}.")
    memory = total_memory() if node_memory is None else parse_size(node_memory)
    return Offer(int(nodes), int(cores or thread_count(None)), memory)


def _request(arguments: dict[str, Any], store: Path) -> Request:
    request = Request.among(arguments)
    if isinstance(request.only, list) or request.only == "-":
        raise UsageError("a plan is for files. Save the labels of " + option("only") + " as one.")
    for name in TABLES:
        if request.asked.get(name) is True:
            request.asked[name] = f"{store.name.removesuffix(STORE_SUFFIX)}.{name}.csv"
    return request


def _plan(
    workload: Workload,
    offer: Offer,
    store: Path,
    graph: Graph | None,
    raw: RawEstimate | None,
    reading: list[str] | None,
) -> JobPlan:
    if peeling := workload.request.peeling:
        require_few_edges(workload.size.edges, peeling)
    wanted = workload.wanted_memory(offer)
    timings = time_tasks(graph, workload.request, offer.cores, wanted) if graph else None
    if timings:
        workload = workload._replace(traits=timings.traits)
    layout = choose_layout(workload, offer)
    ingest = raw and _ingest_stage(workload, raw, layout)
    partition = _partition_stage(workload, layout)
    count = _count_stage(workload, timings or times.guessed_timings(workload), layout)

    compiles = offer.memory >= _BYTES_TO_COMPILE
    seconds = sum(stage["seconds"] for stage in (ingest, partition, count) if stage)
    minutes = math.ceil((_MARGIN_OF_TIME * seconds + _SECONDS_TO_COMPILE + _SPARE_SECONDS) / 60)
    # Ingest would lower a budget of more than three quarters of the job's memory.
    needs = [_MARGIN_OF_MEMORY * workload.peak(layout), _BYTES_TO_COMPILE]
    needs += [min(layout.memory, ingest["peak_bytes"]) * 4 / 3] if ingest else []
    node_memory = min(math.ceil(max(needs) / _MIB), offer.memory // _MIB) * _MIB
    script = Script(
        layout,
        workload.request,
        store,
        reading,
        node_memory,
        60 * minutes,
        count["seconds"],
        compiles,
    )
    said = assumptions.of_the_input(raw) if raw else []
    said += assumptions.of_the_count(timings) + assumptions.of_the_nodes(layout, compiles=compiles)
    return JobPlan(
        mode=layout.mode,
        ranks=layout.ranks,
        threads=layout.threads,
        memory_bytes=layout.memory,
        node_memory_bytes=node_memory,
        time_limit_seconds=60 * minutes,
        vertices=workload.size.vertices,
        edges=workload.size.edges,
        ingest=ingest,
        partition=partition,
        count=count if timings else count | {"seconds": None},
        assumptions=said,
        script=script.text(),
    )


def _ingest_stage(workload: Workload, raw: RawEstimate, layout: Layout) -> dict[str, Any]:
    scratch = ingest_needs.scratch_bytes(raw.size, workload.options, layout.ranks, layout.memory)
    return {
        "seconds": times.ingest_seconds(raw, layout, scratch),
        "peak_bytes": workload.ingest_peak(layout),
        "scratch_bytes": scratch,
        "store_bytes": workload.size.store_bytes,
    }


def _partition_stage(workload: Workload, layout: Layout) -> dict[str, Any] | None:
    if not mode_named(layout.mode).uses_a_partition:
        return None
    return {
        "seconds": times.partition_seconds(workload.size, layout),
        "peak_bytes": count_needs.partition_peak_bytes(workload.size, layout),
        "scratch_bytes": 0,
    }


def _count_stage(workload: Workload, timings: Timings, layout: Layout) -> dict[str, Any]:
    return {
        "seconds": times.count_seconds(workload, timings, layout),
        "peak_bytes": workload.count_peak(layout),
        "scratch_bytes": count_needs.scratch_bytes(workload.size, workload.request, layout),
    }
