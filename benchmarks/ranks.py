"""What many surrogate ranks of one thread cost, in CPU time and in bytes."""

import collections
import functools
import json
from pathlib import Path

import tripipe
from benchmarks.measure import (
    MPIRUN,
    TRIPIPE,
    in_turns,
    print_table,
    ratio,
    require_agreement,
    run,
    spread,
)

_RANKS = (1, 16, 64)


def _count(command, graph, ranks, *flags):
    beside = Path(command).with_name("mpirun")
    launcher = [beside if beside.exists() else MPIRUN, "-n", ranks]
    output, _ = run([*launcher, command, "count", graph.store, "--threads", 1, "--json", *flags])
    count = json.loads(output)
    summed = {key: sum(rank[key] for rank in count["per_rank"]) for key in count["per_rank"][0]}
    return count["triangles"], summed["busy_seconds"], summed["bytes_sent"] / count["edges"]


def _rows(graph, settings):
    versions = {"surrogate": TRIPIPE}
    for ranks in _RANKS:
        tripipe.partition_store(graph.store, ranks)
    counts = collections.defaultdict(list)

    def timed(name, ranks):
        command, *flags = versions[name]
        triangles, busy, sent = _count(command, graph, ranks, *flags)
        counts[name].append(triangles)
        return {(name, ranks): busy, (name, ranks, "bytes"): sent}

    def every_size(name, rounds):
        return in_turns([functools.partial(timed, name, ranks) for ranks in _RANKS], rounds)

    figures = every_size("surrogate", settings.rounds)
    versions["plain"] = [*TRIPIPE, "--mode", "plain"]
    versions |= {"release": [settings.release]} if settings.release else {}
    for name in list(versions)[1:]:
        figures |= every_size(name, 1)
    require_agreement(counts, graph)
    for name in versions:
        times = [ratio(figures[name, ranks], figures[name, 1]) for ranks in _RANKS[1:]]
        sent = [figures[name, ranks, "bytes"][0] for ranks in _RANKS[1:]]
        yield graph.name, name, spread(figures[name, 1]), *times, *sent


def measure(graphs, settings):
    header = ["", "", "1 rank, s"]
    header += [
        f"{what}, {ranks} ranks" for what in ("CPU", "bytes an edge") for ranks in _RANKS[1:]
    ]
    rows = (row for graph in graphs for row in _rows(graph, settings))
    print_table("The sum of busy_seconds over that of one rank, and all bytes sent", header, rows)
