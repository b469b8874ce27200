"""The census and the directed and weighted coefficients, and the networkx backend.

Each graph is given seeded random directions and weights. tripipe counts from a store. Its peers
get their graphs ready, outside their time, and use one thread.
"""

import time

import igraph
import networkx as nx
import numpy as np

import tripipe
from benchmarks.graphs import random_arcs, with_random_weights
from benchmarks.measure import CORES, in_turns, print_table, ratio, spread

# Graphs of 100,000 edges. On the sparse one, converting is most of the backend's time.
_SMALL = {
    "random, degree 10": lambda: nx.gnm_random_graph(20_000, 100_000, seed=1),
    "random, degree 10, text nodes": lambda: nx.relabel_nodes(
        nx.gnm_random_graph(20_000, 100_000, seed=1), "node {}".format
    ),
    "clustered power law, degree 40": lambda: nx.powerlaw_cluster_graph(5_040, 20, 0.5, seed=1),
}


class _Valued:
    """The edges with weights, and as arcs, and a store of each. Vertices are 0, 1, 2..."""

    def __init__(self, name, ends, folder):
        self.name = name
        self.ends = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
        self.vertices = int(self.ends.max()) + 1
        rows = with_random_weights(self.ends)
        self.weights = rows["weight"]
        self.arcs = random_arcs(self.ends)
        self.directed = folder / f"{name}.directed.tri.h5"
        self.weighted = folder / f"{name}.weighted.tri.h5"
        tripipe.build_store(self.arcs, self.directed, directed=True, force=True)
        tripipe.build_store(rows, self.weighted, weight="weight", force=True)

    def igraph(self, *, directed):
        graph = igraph.Graph(n=self.vertices, directed=directed)
        graph.add_edges(np.ascontiguousarray(self.arcs if directed else self.ends).data)
        return graph


def _race(name, theirs, ours, agree, settings, rounds=None):
    """A row of both times and their ratio. `ours` is warmed first, as it may have to compile."""
    ours()

    def both():
        figures, answers = {}, []
        for side, contender in (("theirs", theirs), ("ours", ours)):
            start = time.perf_counter()
            answers.append(contender())
            figures[side] = time.perf_counter() - start
        if not agree(*answers):
            raise SystemExit(f"the answers for {name} differ")
        return figures

    figures = in_turns([both], rounds or settings.rounds)
    return name, *map(spread, figures.values()), ratio(*figures.values())


def _column(store, name):
    return lambda: (tripipe.count_triangles(store, per_vertex=True).per_vertex, name)


def _same_coefficients(expected, found):
    table, name = found
    if isinstance(expected, dict):
        expected = [expected[vertex] for vertex in range(len(expected))]
    return np.allclose(table[name], np.array(expected)[table["vertex"]], rtol=1e-9, atol=0)


def _census_over_total(graph, settings):
    def closed_triads_are_the_triangles(census, total):
        return sum(n for name, n in census.items() if name[2] == "0") == total

    def census():
        return tripipe.count_triangles(graph.directed, census=True).census

    def total():
        return tripipe.count_triangles(graph.directed).triangles

    census()
    agree = closed_triads_are_the_triangles
    return _race(graph.name, census, total, agree, settings, 3 * settings.rounds)


def _barrat(graph, settings):
    theirs, weights = graph.igraph(directed=False), graph.weights.tolist()
    return _race(
        graph.name,
        lambda: theirs.transitivity_local_undirected(mode="zero", weights=weights),
        _column(graph.weighted, "barrat_clustering"),
        _same_coefficients,
        settings,
    )


def _slow_peers(settings):
    name = "clustered power law, degree 40"
    graph = _Valued("power-law", np.array(_SMALL[name]().edges), settings.folder)
    for_igraph = graph.igraph(directed=True)
    yield _race(
        "igraph's census",
        for_igraph.triad_census,
        lambda: tripipe.count_triangles(graph.directed, census=True).census,
        lambda theirs, ours: all(theirs[name] == n for name, n in ours.items()),
        settings,
    )
    directed, weighted = nx.DiGraph(graph.arcs.tolist()), nx.Graph()
    weighted.add_weighted_edges_from(
        zip(*graph.ends.T.tolist(), graph.weights.tolist(), strict=True)
    )
    yield _race(
        "networkx's directed clustering",
        lambda: nx.clustering(directed),
        _column(graph.directed, "directed_clustering"),
        _same_coefficients,
        settings,
    )
    yield _race(
        "networkx's weighted clustering",
        lambda: nx.clustering(weighted, weight="weight"),
        _column(graph.weighted, "onnela_clustering"),
        _same_coefficients,
        settings,
    )


def _backend(name, settings):
    graph = _SMALL[name]()

    def converting_anew():
        graph.__networkx_cache__.clear()
        return nx.clustering(graph, backend="tripipe")

    return _race(name, lambda: nx.clustering(graph), converting_anew, dict.__eq__, settings)


def measure(graphs, settings):
    valued = [
        _Valued(graph.name, np.column_stack(graph.upper_triangle().nonzero()), settings.folder)
        for graph in graphs
    ]
    print_table(
        f"Seconds from a store, on {CORES} threads",
        ["", "census", "total", "ratio"],
        (_census_over_total(graph, settings) for graph in valued),
    )
    print_table(
        "Seconds for Barrat's clustering. tripipe's table has the plain and Onnela's too",
        ["", "igraph", "tripipe", "ratio"],
        (_barrat(graph, settings) for graph in valued),
    )
    print_table(
        "Seconds on a clustered power-law graph of 100,000 edges",
        ["", "peer", "tripipe", "ratio"],
        _slow_peers(settings),
    )
    print_table(
        "Seconds for nx.clustering on 100,000 edges, with the conversion",
        ["", "networkx", 'backend="tripipe"', "ratio"],
        (_backend(name, settings) for name in _SMALL),
    )
