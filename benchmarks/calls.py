"""Calls on an array in memory, against networkx on a small graph and igraph on a large one."""

import timeit

import igraph
import networkx as nx
import numpy as np

import tripipe
from benchmarks.measure import in_turns, print_table, ratio, spread


def _row(name, ours, theirs, rounds, calls):
    """In each turn, the mean of some calls, or of one that takes seconds."""

    def timed(key, call):
        number = calls if timeit.timeit(call, number=1) < 1 else 1
        return lambda: {key: 1e3 * timeit.timeit(call, number=number) / number}

    figures = in_turns([timed("theirs", theirs), timed("ours", ours)], rounds)
    return name, *map(spread, figures.values()), ratio(*figures.values())


def _small(graph, name, settings):
    edges = np.array(graph.edges)
    table = tripipe.count_triangles(edges, per_vertex=True).per_vertex
    if dict(zip(table["vertex"], table["triangles"], strict=True)) != nx.triangles(graph):
        raise SystemExit(f"the counts of {name} differ")
    return _row(
        f"networkx.triangles, {len(edges)} edges, {name}",
        lambda: tripipe.count_triangles(edges, per_vertex=True),
        lambda: nx.triangles(graph),
        10 * settings.rounds,
        50,
    )


def _large(graph, settings):
    edges = np.loadtxt(graph.text, np.int64)

    def theirs():
        return igraph.Graph(edges=edges).simplify().transitivity_local_undirected(mode="zero")

    table = tripipe.count_triangles(edges, per_vertex=True).per_vertex
    if not np.allclose(table["clustering"], np.array(theirs())[table["vertex"]]):
        raise SystemExit(f"the coefficients of {graph.name} differ")
    return _row(
        f"igraph's build, simplify and local transitivity, {len(edges):,} rows of {graph.name}",
        lambda: tripipe.count_triangles(edges, per_vertex=True),
        theirs,
        settings.rounds,
        10,
    )


def measure(graphs, settings):
    sizes = (100, 500), (200, 1000), (1000, 5000)
    rows = [_small(nx.gnm_random_graph(n, m, seed=1), f"{n} vertices", settings) for n, m in sizes]
    rows += [_large(graph, settings) for graph in graphs]
    print_table("Milliseconds a call", ["", "theirs", "tripipe", "ratio"], rows)
