"""All cores against one, and ranks against threads."""

import collections
import functools
import statistics

import tripipe
from benchmarks.measure import (
    CORES,
    in_turns,
    print_table,
    ratio,
    require_agreement,
    rounds_for,
    spread,
    tripipe_json,
)


def idle_share(count):
    return (
        statistics.mean(rank["idle_seconds"] for rank in count["per_rank"])
        / count["seconds"]["count"]
    )


def _row(graph, settings):
    tripipe.partition_store(graph.store, CORES)
    counts = collections.defaultdict(list)

    def timed(name, *flags, ranks=None):
        count = tripipe_json("count", graph.store, *flags, ranks=ranks)
        counts[name].append(count["triangles"])
        return {name: count["seconds"]["count"], f"{name} idle": idle_share(count)}

    modes = ("dynamic", "surrogate")
    contenders = [lambda: timed("one", "--threads", 1), lambda: timed("all")]
    contenders += [functools.partial(timed, mode, "--mode", mode, ranks=CORES) for mode in modes]
    figures = in_turns(contenders, rounds_for(graph, settings))
    require_agreement(counts, graph)
    ratios = [ratio(figures[name], figures["all"]) for name in ("one", *modes)]
    return [
        graph.name,
        spread(figures["all"]),
        *ratios,
        f"{statistics.median(figures['dynamic idle']):.1%}",
    ]


def measure(graphs, settings):
    header = ["", f"{CORES} threads, s", "1 thread", "dynamic", "surrogate", "dynamic idle"]
    title = f"Time as a multiple of {CORES} threads'. The MPI modes have {CORES} ranks."
    print_table(title, header, (_row(graph, settings) for graph in graphs))
