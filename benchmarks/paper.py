"""The paper's experiments. Beyond the machine's cores they use exact bytes and CPU time."""

import statistics

import h5py
import numpy as np

import tripipe
from benchmarks import charts
from benchmarks.graphs import Graph
from benchmarks.measure import CORES, print_table, tripipe_json
from benchmarks.parallel import idle_share
from tripipe.choices import COSTS

_MANY = 16


def _count(graph, ranks, *flags):
    return tripipe_json("count", graph.store, "--threads", 1, *flags, ranks=ranks)


def _busy(count):
    return [rank["busy_seconds"] for rank in count["per_rank"]]


def _largest_megabytes(graph, ranks):
    """A slice alone, and with the N_u that overlap mode adds to it."""
    partition = tripipe.partition_store(graph.store, ranks, output=graph.folder / "any.part.h5")
    upper = graph.upper_triangle()
    with h5py.File(partition) as file:
        owners = file["owners"][:].repeat(np.diff(file["vertex_bounds"][:]))
    sizes, overlaps = 8 + 4 * np.diff(upper.indptr).astype(int), []
    for rank in range(ranks):
        held = owners == rank
        held[upper[np.flatnonzero(held)].indices] = True
        overlaps.append(sizes[held].sum())
    return max(rank["bytes"] for rank in partition.per_rank) / 1e6, max(overlaps) / 1e6


def _memory(settings):
    degrees, rank_counts, panels = (10, 20, 50, 100), (10, 25, 50, 100, 200), []
    by_degree = [_largest_megabytes(Graph(f"pa-1M-{d}", settings.folder), 100) for d in degrees]
    by_ranks = [_largest_megabytes(Graph("pa-1M-50", settings.folder), p) for p in rank_counts]
    for title, name, xs, sizes in (
        ("PA(1M, d), 100 ranks", "d", degrees, by_degree),
        ("PA(1M, 50)", "ranks", rank_counts, by_ranks),
    ):
        lines = dict(zip(("surrogate", "overlap"), zip(*sizes, strict=True), strict=True))
        rows = [[mode, *map(float, values)] for mode, values in lines.items()]
        print_table(f"Largest slice in MB: {title}", [name, *map(str, xs)], rows)
        panels.append((title, name, "largest slice (MB)", xs, lines))
    if settings.chart:
        charts.curves(settings.chart, panels)


def _traffic(graph, ranks):
    counts = [_count(graph, ranks, "--mode", mode) for mode in ("plain", "direct")]
    sent = [sum(rank["bytes_sent"] for rank in count["per_rank"]) / 1e6 for count in counts]
    times = [sum(_busy(count)) for count in counts]
    return graph.name, ranks, *map(round, sent), sent[1] / sent[0], times[1] / times[0]


def _imbalance(graph, cost, rounds):
    jobs = (_count(graph, _MANY, "--mode", "plain", "--cost", cost) for _ in range(rounds))
    return statistics.median(max(busy) / statistics.mean(busy) for busy in map(_busy, jobs))


def _idle(graph, cost, tasks, rounds):
    flags = ("--mode", "dynamic", "--cost", cost, "--tasks", tasks)
    return (
        f"{statistics.median(idle_share(_count(graph, CORES, *flags)) for _ in range(rounds)):.1%}"
    )


def _scaling(graph_for, mode):
    return [
        max(_busy(_count(graph_for(ranks), ranks, "--mode", mode))) for ranks in (1, 2, 4, 8, _MANY)
    ]


def measure(graphs, settings):
    _memory(settings)
    header = ["", "ranks", "plain MB", "direct MB", "bytes ratio", "CPU time ratio"]
    print_table("Traffic", header, (_traffic(g, ranks) for g in graphs for ranks in (2, _MANY)))

    large = [Graph(name, settings.folder) for name in ("rmat-20", "pa-1M-50")]
    rows = (
        [graph.name, *(_imbalance(graph, cost, settings.rounds) for cost in COSTS)]
        for graph in large
    )
    print_table(
        f"Busiest of {_MANY} plain surrogate ranks over the mean, in CPU time", ["", *COSTS], rows
    )

    costs = ("unit", "degree", "edges")
    rows = (
        [graph.name, tasks, *(_idle(graph, cost, tasks, settings.rounds) for cost in costs)]
        for graph in large
        for tasks in ("fixed", "shrinking")
    )
    print_table(f"Idle time of {CORES} ranks in dynamic mode", ["", "tasks", *costs], rows)

    kinds = {
        "strong, PA(2M, 50)": lambda _: Graph("pa-2M-50", settings.folder),
        "weak, PA(125k P, 50)": lambda ranks: Graph(f"pa-{125 * ranks}k-50", settings.folder),
    }
    rows = (
        [kind, mode, *_scaling(graph_for, mode)]
        for kind, graph_for in kinds.items()
        for mode in ("plain", "dynamic")
    )
    title = "CPU seconds of the busiest rank: a projection of the time with a core for each rank"
    print_table(title, ["", "mode", "1", "2", "4", "8", str(_MANY)], rows)
