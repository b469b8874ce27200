"""A random graph of the same degrees, with its count, against NetworKit's GlobalCurveball."""

import math
import statistics
import time

import networkit
import numpy as np

import tripipe
from benchmarks.libraries import networkit_graph
from benchmarks.measure import CORES, in_turns, print_table, ratio, spread

# NetworKit's default, and enough for its one partner a round to mix the hubs too.
_USUAL_ROUNDS, _MANY_ROUNDS = 20, 300
_SAMPLES = 10


def _networkit_sample(graph, rounds):
    sample = networkit.randomization.GlobalCurveball(graph, rounds).run().getGraph()
    local = networkit.centrality.LocalClusteringCoefficient(sample, turbo=True).run().scores()
    return sample, np.array(local)


def _measure(graph, settings):
    upper = graph.upper_triangle()
    degrees = tripipe.open_store(graph.store).degrees()
    theirs = networkit_graph(upper)

    def triangles(rounds):
        return round(_networkit_sample(theirs, rounds)[1] @ (degrees * (degrees - 1)) / 6)

    def timed(name, samples, work):
        start = time.perf_counter()
        found = work()
        return {name: (time.perf_counter() - start) / samples, f"{name} found": found}

    def ours(samples):
        return tripipe.count_triangles(graph.store, null=samples).null["triangles"]

    ours(1)
    figures = in_turns(
        [
            lambda: timed("theirs", 1, lambda: triangles(_USUAL_ROUNDS)),
            lambda: timed("ours", 2 * CORES, lambda: ours(2 * CORES)),
            lambda: timed("one", 1, lambda: ours(1)),
        ],
        max(settings.rounds, 2),
    )
    times = [
        (name, spread(figures[key]), ratio(figures["theirs"], figures[key]))
        for key, name in (
            ("theirs", f"NetworKit, {_USUAL_ROUNDS} rounds"),
            ("ours", f"tripipe, {2 * CORES} samples"),
            ("one", "tripipe, 1 sample"),
        )
    ]
    print_table(f"A sample of {graph.name}, with its count", ["", "s", "NetworKit / this"], times)

    own = ours(10 * _SAMPLES)
    means = [("tripipe", 10 * _SAMPLES, own["mean"], own["sd"])]
    for rounds, found in (
        (_USUAL_ROUNDS, figures["theirs found"]),
        (_MANY_ROUNDS, [triangles(_MANY_ROUNDS) for _ in range(_SAMPLES)]),
    ):
        figure = len(found), statistics.mean(found), statistics.stdev(found)
        means.append((f"NetworKit, {rounds} rounds", *figure))
    rows = [(name, n, f"{mean:,.0f}", f"{sd / math.sqrt(n):,.0f}") for name, n, mean, sd in means]
    print_table("Their triangles", ["", "samples", "mean", "its standard error"], rows)


def measure(graphs, settings):
    for graph in graphs:
        _measure(graph, settings)
