"""The ways for sparse graphs and for dense cores, at their limits."""

import threading

import networkx as nx
import numpy as np
import pytest
from helpers import allow_hubs_on_small_graphs, check_tables, simple

import tripipe
from tripipe.count.kernel.batch.plan import SHORT_LIST
from tripipe.count.kernel.bundles import bundler
from tripipe.count.kernel.hubs import core
from tripipe.count.measures import own_counters
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import open_graph


@pytest.fixture
def no_bundles(monkeypatch):
    monkeypatch.setattr(bundler, "LEAST_EDGES_TO_SAMPLE", 0)
    monkeypatch.setattr(bundler, "MOST_COST", 0)


def check_all(edges, **options):
    graph = simple(edges)
    tables = dict.fromkeys(("per_vertex", "per_edge", "triangle_list"), True)
    count = tripipe.count_triangles(edges, **tables, **options)
    check_tables(graph, count.per_vertex, count.per_edge, count.triangle_list)
    total = tripipe.count_triangles(edges, **options).triangles
    assert total == sum(nx.triangles(graph).values()) // 3


@pytest.mark.parametrize("mode", ["threads", "stream"])
@pytest.mark.parametrize("size", [7, 8, 9, 10, 17, 18, 40])
def test_short_lists_against_rows_of_every_length(no_bundles, size, mode):
    """Lists of each length up to just past a short one lead into a dense part."""
    random = np.random.default_rng(size)
    edges = list(nx.gnp_random_graph(size, 0.9, seed=size).edges)
    for v in range(size, size + 10 * (SHORT_LIST + 2)):
        length = min(size, 1 + v % (SHORT_LIST + 2))
        edges += [(v, u) for u in random.choice(size, length, replace=False).tolist()]
    check_all(np.array(edges), mode=mode, memory="20K" if mode == "stream" else None)


@pytest.mark.parametrize("size", [20, 600, 1100])
def test_hubs_and_a_core_of_several_lines(no_bundles, monkeypatch, size):
    import scipy.sparse

    allow_hubs_on_small_graphs(monkeypatch.setattr)
    monkeypatch.setattr(bundler, "sampled_costs", lambda *_: (1, 0))
    monkeypatch.setattr(core, "_LARGEST_CORE", size)
    monkeypatch.setattr(core, "_LINE_COST", 0)
    made = []
    monkeypatch.setattr(core, "_write_rows", _noting(core._write_rows, made))
    n = 1500
    edges = (n * np.random.default_rng(1).random((150_000, 2)) ** 2).astype(int)
    edges = edges[edges[:, 0] != edges[:, 1]]
    arcs = scipy.sparse.coo_array((np.ones(len(edges)), edges.T), (n, n)).toarray()
    matrix = (arcs + arcs.T > 0).astype(np.float32)
    support = matrix @ matrix * matrix
    count = tripipe.count_triangles(edges, per_vertex=True, per_edge=True, threads=3)
    by_edge, by_vertex = count.per_edge, count.per_vertex
    assert made
    assert np.array_equal(by_edge["triangles"], support[by_edge["u"], by_edge["v"]])
    assert np.array_equal(2 * by_vertex["triangles"], support.sum(1)[by_vertex["vertex"]])
    assert 6 * tripipe.count_triangles(edges).triangles == support.sum(dtype=float)


def _noting(function, calls):
    return lambda *arguments: (calls.append(arguments), function(*arguments))[1]


@pytest.mark.parametrize(("vertices", "has_one"), [(1000, True), (30_000, False)])
def test_only_a_dense_top_is_a_core(vertices, has_one):
    edges = np.random.default_rng(1).integers(0, vertices, (200_000, 2))
    with open_graph(tripipe.build_store(edges, "g.tri.h5").path) as graph:
        assert (core.choose_core(graph.offsets, 1 << 26) is not None) == has_one
        assert core.choose_core(graph.offsets, 1000) is None


@pytest.mark.parametrize("edges", [1, 8, 9, 64, 65, 1001])
@pytest.mark.parametrize("threads", [0, 1, 2, 4])
def test_the_threads_counters_are_added_up_in_place(monkeypatch, edges, threads):
    monkeypatch.setattr(own_counters, "_EDGES_AT_ONCE", 4)
    sums = np.zeros(edges, np.int64)
    counters = own_counters.OwnCounters(sums)
    amounts = np.random.default_rng(edges).integers(0, 2**30, (threads, edges), np.uint32)
    for thread, own in enumerate(amounts):
        with monkeypatch.context() as patch:
            patch.setattr(threading, "get_ident", lambda thread=thread: thread)
            counters.of_this_thread()[:edges] += own
    with WorkerPool(2) as pool:
        counters.add_up(pool)
    assert sums.tolist() == amounts.sum(0).tolist()
