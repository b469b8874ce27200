"""Random graphs with directions and weights, and what networkx and igraph make of them."""

import itertools

import igraph
import networkx as nx
import numpy as np
import pytest
from helpers import skewed_edges

import tripipe

ALL_MEASURES = {"per_vertex": True, "census": True, "signs": True}


def valued_store(seed, vertices, rows, path="valued.tri.h5"):
    """Every third seed has negative and zero weights."""
    arcs = nx.DiGraph(skewed_edges(seed, vertices, rows).tolist())
    arcs.remove_edges_from(list(nx.selfloop_edges(arcs)))
    random = np.random.default_rng(seed)
    weighted = arcs.to_undirected()
    for u, v in weighted.edges:
        weight = float(random.integers(-2, 4)) if seed % 3 == 0 else random.lognormal(0, 3)
        for graph, ends in itertools.product((arcs, weighted), ((u, v), (v, u))):
            if graph.has_edge(*ends):
                graph.edges[ends]["weight"] = weight
    if path:
        tripipe.build_store(arcs, path, force=True, directed=True, weight="weight")
    return arcs, weighted


def check_directed(arcs, count, table):
    assert count.census == nx.triadic_census(arcs)
    assert list(count.census) == list(nx.triadic_census(nx.DiGraph()))
    _check_column("directed_clustering", nx.clustering(arcs), count, table)


def check_weighted(graph, count, table):
    _check_column("onnela_clustering", nx.clustering(graph, weight="weight"), count, table)
    theirs = igraph.Graph.from_networkx(graph)
    weights = theirs.es["weight"] if theirs.ecount() else None
    barrat = theirs.transitivity_local_undirected(weights=weights, mode="zero")
    _check_column("barrat_clustering", dict(zip(graph, barrat, strict=True)), count, table)

    signs = dict.fromkeys(["+++", "++-", "+--", "---"], 0)
    for triangle in nx.all_triangles(graph):
        sides = [graph.edges[ends]["weight"] for ends in itertools.combinations(triangle, 2)]
        if all(sides):
            signs["".join(sorted("+" if side > 0 else "-" for side in sides))] += 1
    assert count.signs == signs
    assert count.balance == (signs["+++"] + signs["+--"]) / max(1, sum(signs.values()))


def _check_column(name, expected, count, table):
    values = [expected[vertex] for vertex in table["vertex"]]
    assert len(values) == len(expected)
    assert list(table[name]) == pytest.approx(values, rel=1e-9, abs=1e-15)
    assert getattr(count, f"average_{name}") == pytest.approx(np.mean(values), rel=1e-9, abs=1e-15)
