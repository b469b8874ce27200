"""Truss numbers against networkx, and the counts that are refused."""

import collections
import csv
import itertools
import threading

import networkx as nx
import numpy as np
import pytest
from helpers import GRAPHS, cli, cli_json, needs_graphs, simple, skewed_edges, write_edges

import tripipe
from tripipe.count.kernel.truss import order, phases, regions
from tripipe.count.measures import truss
from tripipe.runtime import machine, progress


def by_networkx(graph):
    numbers = {}
    for k in itertools.count(2):
        graph = nx.k_truss(graph, k)
        if not graph.number_of_edges():
            return numbers
        numbers |= dict.fromkeys(map(frozenset, graph.edges), k)


def by_edge(table):
    rows = list(zip(table["u"], table["v"], table["truss"], strict=True))
    numbers = {frozenset((u, v)): int(k) for u, v, k in rows}
    assert len(numbers) == len(rows)
    return numbers


def casts(seed):
    """Cliques that overlap."""
    random = np.random.default_rng(seed)
    films = (random.choice(200, random.integers(2, 20), replace=False) for _ in range(40))
    return nx.Graph(pair for film in films for pair in itertools.combinations(film.tolist(), 2))


def hub_over(graph):
    graph.add_edges_from([(-1, v) for v in graph])
    return graph


SHAPES = {
    "no triangles": lambda: nx.complete_bipartite_graph(9, 12),
    "one triangle": lambda: nx.cycle_graph(3),
    "cliques in a ring": lambda: nx.ring_of_cliques(5, 12),
    "casts": lambda: casts(1),
    "skewed": lambda: simple(skewed_edges(2, 300, 4000)),
    "dense": lambda: nx.gnp_random_graph(80, 0.5, seed=3),
    "a fan, which goes two edges at a time": lambda: hub_over(nx.path_graph(1500)),
    "a hub over clusters": lambda: hub_over(nx.powerlaw_cluster_graph(900, 3, 0.8, seed=4)),
    "components": lambda: nx.disjoint_union_all(
        [casts(5), nx.path_graph(9), *map(nx.complete_graph, range(2, 14)), nx.wheel_graph(30)]
    ),
}


@pytest.fixture(scope="module", params=SHAPES)
def known(request):
    graph = SHAPES[request.param]()
    return np.array(graph.edges), by_networkx(graph)


def in_tiny_steps(monkeypatch):
    """So that small graphs are shared among threads, and cross every boundary."""
    monkeypatch.setattr(truss, "LEAST_EDGES_FOR_THREADS", 0)
    monkeypatch.setattr(regions, "LEAST_EDGES", 40)
    monkeypatch.setattr(regions, "EDGES_AT_ONCE", 100)
    monkeypatch.setattr(phases, "BLOCKS_IN_A_CHUNK", 2)
    monkeypatch.setattr(phases, "EDGES_IN_A_CHUNK", 3)
    monkeypatch.setattr(phases, "PROBES_IN_A_CHUNK", 50)
    monkeypatch.setattr(phases, "PROBES_IN_A_CALL", 3000)


@pytest.mark.parametrize(("threads", "tiny"), [(1, False), (1, True), (2, True), (3, True)])
def test_agrees_with_networkx(known, threads, tiny, monkeypatch):
    edges, expected = known
    if tiny:
        in_tiny_steps(monkeypatch)
    count = tripipe.count_triangles(edges, truss=True, threads=threads)
    assert list(count.truss) == ["u", "v", "truss"]
    assert by_edge(count.truss) == expected
    assert count.max_truss == max(expected.values())


def test_threads_that_contend_agree_with_one(monkeypatch):
    edges = skewed_edges(6, 3000, 120_000)
    alone = tripipe.count_triangles(edges, truss=True, threads=1).truss["truss"]
    monkeypatch.setattr(phases, "EDGES_IN_A_CHUNK", 3)
    monkeypatch.setattr(phases, "PROBES_IN_A_CHUNK", 50)
    for threads in (2, 3):
        shared = tripipe.count_triangles(edges, truss=True, threads=threads).truss["truss"]
        assert np.array_equal(shared, alone)


@pytest.mark.parametrize("threads", [1, 2])
def test_large_cliques_that_overlap(threads):
    """An edge's number is the size of its largest clique, as the two have no others."""
    pairs = [np.column_stack(np.triu_indices(size, 1)) for size in (700, 600)]
    edges = np.concatenate([pairs[0], pairs[1] + 550])
    table = tripipe.count_triangles(edges, truss=True, threads=threads).truss
    in_the_larger = np.maximum(table["u"], table["v"]) < 700
    assert np.array_equal(table["truss"], np.where(in_the_larger, 700, 600))


def test_a_graph_with_no_edges_has_no_truss():
    count = tripipe.count_triangles(nx.empty_graph(3), truss=True)
    assert count.max_truss == 0
    assert by_edge(count.truss) == {}


def test_the_command_writes_labels_and_leaves_other_tables_alone():
    graph = nx.relabel_nodes(casts(7), "actor{}".format)
    write_edges("g.txt", graph.edges)
    summary = cli_json("count", "g.txt", "--truss", "truss.csv", "--per-edge", "edges.csv")
    with open("truss.csv") as trusses, open("edges.csv") as edges:
        rows, supports = list(csv.DictReader(trusses)), list(csv.DictReader(edges))
    expected = by_networkx(graph)
    assert {frozenset((row["u"], row["v"])): int(row["truss"]) for row in rows} == expected
    assert summary["max_truss"] == max(expected.values())
    assert sum(int(row["triangles"]) for row in supports) == 3 * summary["triangles"]


@pytest.mark.parametrize("mode", ["surrogate", "dynamic"])
def test_one_rank_of_any_mode_will_do(graph, mode):
    table = tripipe.count_triangles("g.tri.h5", truss=True, mode=mode).truss
    assert by_edge(table) == by_networkx(graph)


@needs_graphs
@pytest.mark.parametrize(
    ("name", "largest", "edges"),
    [("facebook_combined", 97, 8987), ("soc-Slashdot0902", 36, 3280), ("cnr-2000", 84, 3652)],
)
def test_published_graphs(name, largest, edges):
    count = tripipe.count_triangles(next(GRAPHS.glob(f"*/{name}.*")), truss=True)
    assert count.max_truss == largest
    assert collections.Counter(count.truss["truss"].tolist())[largest] == edges


def test_ranks_are_refused_with_the_size(graph):
    said = cli("count", "g.tri.h5", "--truss", "t.csv", ranks=2, status=None).stderr
    assert "MiB of memory, but there are 2 ranks. Run it without a launcher." in said


def test_what_does_not_fit_is_refused_before_any_work(graph, monkeypatch, tmp_path):
    monkeypatch.setattr(truss, "edge_triangles", None)
    with pytest.raises(tripipe.UsageError, match=r"MiB of memory\. Leave out mode='stream'"):
        tripipe.count_triangles("g.tri.h5", truss="t.csv", mode="stream")
    monkeypatch.setattr(machine, "node_memory_limit", lambda: 50 << 20)
    with pytest.raises(tripipe.TripipeError, match=r"MiB of memory, but there is 50\.0 MiB"):
        tripipe.count_triangles("g.tri.h5", truss="t.csv")
    monkeypatch.setattr(order, "MOST_EDGES", 1000)
    with pytest.raises(tripipe.TripipeError, match="fewer than 1,000 edges"):
        tripipe.count_triangles("g.tri.h5", truss="t.csv")
    assert not list(tmp_path.glob("*t.csv*"))


class Bar:
    def __init__(self, title, total, unit):
        self.title, self.total, self.steps = title, total, []

    def update(self, done):
        self.steps.append(done)

    def close(self):
        pass


def test_progress_rises_in_steps_to_its_total(graph, monkeypatch):
    in_tiny_steps(monkeypatch)
    bars = []
    monkeypatch.setattr(progress, "open_display", lambda *a: bars.append(Bar(*a)) or bars[-1])
    k = tripipe.count_triangles("g.tri.h5", truss=True, threads=1).max_truss
    assert nx.k_truss(graph, k).edges
    assert not nx.k_truss(graph, k + 1).edges
    (bar,) = (bar for bar in bars if bar.title == "peeling")
    assert len(set(bar.steps)) > 10
    assert bar.steps == sorted(bar.steps)
    assert bar.steps[-1] == bar.total


def test_an_interrupt_ends_all_threads(graph, monkeypatch):
    class Interrupted(Bar):
        def update(self, done):
            if self.title == "peeling":
                raise KeyboardInterrupt

    in_tiny_steps(monkeypatch)
    monkeypatch.setattr(progress, "open_display", Interrupted)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        tripipe.count_triangles("g.tri.h5", truss=True, threads=3)
    assert threading.active_count() <= before
