"""Local clustering coefficients against NetworKit's, both as arrays in memory."""

import time

import numpy as np

import tripipe
from benchmarks.libraries import networkit_clustering, networkit_graph
from benchmarks.measure import in_turns, print_table, ratio, spread


def _row(graph, settings):
    theirs = networkit_graph(graph.upper_triangle())
    tripipe.count_triangles(graph.store, per_vertex=True)

    def both():
        expected, seconds = networkit_clustering(theirs)
        start = time.perf_counter()
        found = tripipe.count_triangles(graph.store, per_vertex=True).per_vertex["clustering"]
        figures = {"theirs": seconds, "ours": time.perf_counter() - start}
        if not np.allclose(found, expected):
            raise SystemExit(f"the coefficients of {graph.name} differ")
        return figures

    figures = in_turns([both], settings.rounds)
    return graph.name, *map(spread, figures.values()), ratio(*figures.values())


def measure(graphs, settings):
    print_table(
        "Seconds", ["", "NetworKit", "tripipe", "ratio"], (_row(g, settings) for g in graphs)
    )
