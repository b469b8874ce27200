"""What many ranks of one thread cost, in CPU time and in bytes."""

import collections
import functools
import json
import resource
import statistics
from pathlib import Path

import tripipe
from benchmarks.measure import (
    MPIRUN,
    TRIPIPE,
    in_turns,
    print_table,
    require_agreement,
    run,
    spread,
)
from tripipe.store.partition_file import slice_bytes

RANKS = (16, 64)
_MEMORY_OF_THE_STORE = 0.6


def memory_for_stream(graph):
    store = tripipe.open_store(graph.store)
    return round(_MEMORY_OF_THE_STORE * slice_bytes(store.vertices, store.edges))


def _children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def count_on_ranks(command, graph, ranks, *flags):
    """Its JSON, with the sums over the ranks, and the CPU time of the whole job as `job`."""
    beside = Path(command).with_name("mpirun")
    launcher = [beside if beside.exists() else MPIRUN, "-n", ranks]
    before = _children_cpu()
    output, _ = run([*launcher, command, "count", graph.store, "--threads", 1, "--json", *flags])
    count = json.loads(output)
    require_agreement({"ranks": [count["triangles"]], "one process": [graph.triangles]}, graph)
    summed = {key: sum(rank[key] for rank in count["per_rank"]) for key in count["per_rank"][0]}
    return count | summed | {"job": _children_cpu() - before}


def flags_of_modes(graph):
    flags = {mode: ["--mode", mode] for mode in ("dynamic", "stream", "surrogate")}
    flags["stream"] += ["--memory", memory_for_stream(graph)]
    return flags


def _rows(graph, settings):
    for ranks in (1, *RANKS):
        tripipe.partition_store(graph.store, ranks)
    flags = flags_of_modes(graph) | {"plain": ["--mode", "plain"]}
    figures = collections.defaultdict(list)

    def timed(mode, ranks):
        count = count_on_ranks(*TRIPIPE, graph, ranks, *flags[mode])
        figures[mode, ranks, "job"].append(count["job"])
        figures[mode, ranks, "bytes"].append(count["bytes_sent"] / count["edges"])
        return count["busy_seconds"]

    alone = [timed("surrogate", 1)]

    def over_one_rank(mode, ranks):
        """Over its runs just before and after, as the machine's pace drifts."""
        busy = timed(mode, ranks)
        alone.append(timed("surrogate", 1))
        return {(mode, ranks): busy / statistics.mean(alone[-2:])}

    def contenders(modes):
        return [functools.partial(over_one_rank, mode, ranks) for mode in modes for ranks in RANKS]

    ratios = in_turns(contenders(flags_of_modes(graph)), settings.rounds)
    ratios |= in_turns(contenders(["plain"]), 1)
    job = statistics.median(figures["surrogate", 1, "job"])
    print(f"{graph.name} on one rank: busy for {spread(alone)} s, of {job:.2f} s for the job")
    for mode in flags:
        times = [spread(ratios[mode, ranks]) for ranks in RANKS]
        jobs, sent = (
            [f"{statistics.median(figures[mode, ranks, what]):.1f}" for ranks in RANKS]
            for what in ("job", "bytes")
        )
        yield graph.name, mode, *times, *jobs, *sent


def measure(graphs, settings):
    columns = ("busy", "job, s", "bytes an edge")
    header = ["", "", *(f"{what}, {ranks} ranks" for what in columns for ranks in RANKS)]
    rows = [row for graph in graphs for row in _rows(graph, settings)]
    title = "The sum of busy_seconds over one rank's, the whole job's CPU time, and all bytes sent"
    print_table(title, header, rows)
