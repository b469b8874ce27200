"""Weighted answers have the same bits however they are counted, and cancelled strengths are 0."""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import allow_hubs_on_small_graphs, cli, simple, skewed_edges
from measure_oracles import check_weighted

import tripipe
from tripipe.count.kernel.grid import grid_for

ROW = np.dtype([("u", np.int64), ("v", np.int64), ("weight", np.float64)])
WEIGHTS = {
    "uniform": lambda random, count: random.random(count),
    "wide": lambda random, count: random.lognormal(0, 2.5, count),
    "signed": lambda random, count: random.normal(0, 1e-7, count).round(9),
    "huge": lambda random, count: random.uniform(1e300, 1e308, count),
}


def weighted_store(kind, vertices=3000, rows=60_000):
    ends = np.array(simple(skewed_edges(4, vertices, rows)).edges)
    weights = WEIGHTS[kind](np.random.default_rng(1), len(ends))
    rows = np.rec.fromarrays([*ends.T, weights], ROW).view(np.ndarray)
    return tripipe.build_store(rows, "w.tri.h5", weight="weight", directed=True)


def bits(count):
    averages = {name: value for name, value in vars(count).items() if name.startswith("average")}
    return averages, {name: column.tobytes() for name, column in count.per_vertex.items()}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_the_same_bits_on_any_threads_in_any_mode(kind, monkeypatch):
    store = weighted_store(kind)
    expected = bits(tripipe.count_triangles(store, per_vertex=True, threads=1))
    allow_hubs_on_small_graphs(monkeypatch.setattr)
    ways = [("threads", "256M"), ("threads", "600K"), ("stream", "300K"), ("dynamic", "2M")]
    for (mode, memory), threads in zip(ways, itertools.cycle([2, 3])):
        count = tripipe.count_triangles(
            store, per_vertex=True, mode=mode, memory=memory, threads=threads
        )
        assert bits(count) == expected


def test_the_same_bytes_on_any_ranks():
    weighted_store("signed")
    outputs = set()
    for ranks, mode in ((None, "threads"), (2, "dynamic"), (3, "surrogate")):
        done = cli("count", "--per-vertex", "v.csv", "--mode", mode, "--json", ranks=ranks)
        averages = [value for key, value in json.loads(done.stdout).items() if "average" in key]
        assert len(averages) == 5
        outputs.add((Path("v.csv").read_bytes(), *averages))
    assert len(outputs) == 1


def barrat_of_the_hub(weights, **options):
    """Its edges have these weights, and its neighbours form a path."""
    graph = nx.path_graph(len(weights))
    nx.set_edge_attributes(graph, weights[0], "weight")
    graph.add_weighted_edges_from((-1, u, weight) for u, weight in enumerate(weights))
    table = tripipe.count_triangles(graph, weight="weight", per_vertex=True, **options).per_vertex
    return table["barrat_clustering"][table["vertex"] == -1].item()


@pytest.mark.parametrize(
    "weights",
    [
        [0.1, 0.2, -0.3],
        [-0.3, 0.1, 0.2],
        [1e-200, 2e-200, -3e-200],
        [0.1] * 1000 + [-100.0],
        [1, 2, -3],
        # Too far apart for a grid.
        [0.1, 1e-40, 0.2, -0.3],
        [1.1e300, 2.2e300, 1e-9, -3.3e300],
    ],
    ids=str,
)
def test_a_strength_that_cancels_is_zero(weights):
    assert barrat_of_the_hub(weights) == 0


@pytest.mark.parametrize("left", [1e-3, 1e-12])
def test_a_small_strength_is_kept(left):
    weights = [0.1, 0.2, left - 0.3]
    sides = sum(map(Fraction, [*weights, weights[1]]))
    expected = sides / (2 * sum(map(Fraction, weights)))
    assert barrat_of_the_hub(weights) == pytest.approx(float(expected), rel=1e-15 / left)


@pytest.mark.parametrize("exponent", [0, 8, 15, 16, 17, 30, 90])
def test_light_weights_keep_their_digits(exponent):
    """On both sides of the widest range that has a grid."""
    graph = nx.disjoint_union(*[nx.gnp_random_graph(30, 0.5, seed=1)] * 2)
    random = np.random.default_rng(1)
    for u, _, data in graph.edges(data=True):
        data["weight"] = random.uniform(1, 2) * (1 if u < 30 else 10.0**-exponent)
    count = tripipe.count_triangles(graph, weight="weight", per_vertex=True, signs=True)
    check_weighted(graph, count, count.per_vertex)
    onnela = nx.clustering(graph, weight="weight")
    expected = [onnela[v] for v in count.per_vertex["vertex"]]
    assert np.allclose(count.per_vertex["onnela_clustering"], expected, rtol=2e-11, atol=0)
    assert ["from run to run" in note for note in count.notes] == [True] * (exponent >= 17)
    mean = sum(map(Fraction, count.per_vertex["barrat_clustering"].tolist())) / len(graph)
    assert count.average_barrat_clustering == float(mean)


def test_the_fullest_sums_are_not_rounded():
    """In a clique of equal weights, every entry has the most triangles, and every term is 1."""
    ends = np.column_stack(np.triu_indices(256, 1))
    rows = np.rec.fromarrays([*ends.T, np.full(len(ends), -0.7)], ROW).view(np.ndarray)
    table = tripipe.count_triangles(rows, weight="weight", per_vertex=True).per_vertex
    assert set(table["triangles"]) == {math.comb(255, 2)}
    assert set(table["barrat_clustering"]) == set(table["onnela_clustering"]) == {1}


@pytest.mark.parametrize(
    ("edges", "longest", "widest"), [(10**6, 200, 1e12), (10**8, 2000, 1e8), (10**9, 8000, 1e6)]
)
def test_the_ranges_that_the_docs_promise(edges, longest, widest):
    assert not grid_for(edges, longest, 1 / widest).is_float
    assert grid_for(edges, longest, 1 / (10 * widest)).is_float
