"""Bundles and the walk that feeds them, against networkx and against marks."""

import math

import networkx as nx
import numpy as np
import pytest
from helpers import check_tables, cli_json, expected_sizes, held_rows, sizes
from hypothesis import given, settings
from hypothesis import strategies as st

import tripipe
from tripipe.count.kernel.bundles import bundler
from tripipe.count.kernel.bundles.walk import pays_to_walk, walk
from tripipe.count.modes import chunks, work_queue
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import open_graph

TABLES = {"per_vertex": True, "per_edge": True}


def communities(seed, vertices, groups, size, density=0.7):
    """Overlapping groups, each with most of its edges."""
    random = np.random.default_rng(seed)
    pairs = np.column_stack(np.triu_indices(size, 1))
    return np.vstack(
        [
            random.choice(vertices, size, replace=False)[pairs[random.random(len(pairs)) < density]]
            for _ in range(groups)
        ]
    )


def choose(patch, *, bundles, walks):
    patch.setattr(bundler, "LEAST_EDGES_TO_SAMPLE", 0)
    patch.setattr(bundler, "MOST_COST", math.inf if bundles else 0)
    patch.setattr(chunks, "_pays_to_reorder", lambda *_: walks)
    patch.setattr(work_queue, "LEAST_EDGES_FOR_THREADS", 0)


def assert_same_tables(count, expected):
    assert count.triangles == expected.triangles
    for table in TABLES:
        for name, column in getattr(expected, table).items():
            assert np.array_equal(getattr(count, table)[name], column)


@settings(max_examples=40)
@given(
    st.builds(
        communities,
        st.integers(0, 999),
        st.sampled_from([40, 64, 300]),
        st.sampled_from([1, 12]),
        st.sampled_from([4, 7, 36]),
        st.sampled_from([0.9, 1]),
    ),
    st.booleans(),
    st.booleans(),
    st.integers(1, 3),
)
def test_each_way_equals_networkx(edges, bundles, walks, threads):
    with pytest.MonkeyPatch.context() as patch:
        choose(patch, bundles=bundles, walks=walks)
        total = tripipe.count_triangles(edges, threads=threads)
        count = tripipe.count_triangles(edges, threads=threads, triangle_list=True, **TABLES)
    graph = nx.Graph(edges.tolist())
    assert sizes(total) == expected_sizes(graph)
    check_tables(graph, count.per_vertex, count.per_edge, count.triangle_list)


def test_a_bundle_that_ends_early_for_its_many_members(monkeypatch):
    random = np.random.default_rng(1)
    # The lists of the first 40 vertices hold some 200 each of the 9,000 others.
    spokes = np.column_stack((np.arange(40).repeat(200), random.integers(40, 9040, 8000)))
    edges = np.vstack((spokes, random.integers(40, 9040, (1_200_000, 2))))
    counts = []
    for bundles in (True, False):
        choose(monkeypatch, bundles=bundles, walks=False)
        counts.append(tripipe.count_triangles(edges, **TABLES))
    assert_same_tables(*counts)


def test_counters_above_8_bits(monkeypatch):
    choose(monkeypatch, bundles=True, walks=True)
    count = tripipe.count_triangles(np.column_stack(np.triu_indices(600, 1)), **TABLES)
    assert set(count.per_vertex["triangles"]) == {math.comb(599, 2)}
    assert set(count.per_edge["triangles"]) == {598}


@pytest.fixture(scope="module")
def clustered(tmp_path_factory):
    """Large enough to be walked and bundled by choice."""
    edges = communities(1, 60_000, 600, 40)
    store = tripipe.build_store(edges, tmp_path_factory.mktemp("clustered") / "c.tri.h5")
    with pytest.MonkeyPatch.context() as patch:
        choose(patch, bundles=False, walks=False)
        expected = tripipe.count_triangles(store, **TABLES)
    assert sizes(expected)[1:] == expected_sizes(nx.Graph(edges.tolist()))[1:]
    return store, expected


@pytest.mark.parametrize("memory", ["256M", "4M", "300K"])
@pytest.mark.parametrize("mode", ["threads", "dynamic", "stream"])
def test_any_room_for_tables_and_walks(clustered, mode, memory):
    store, expected = clustered
    assert tripipe.count_triangles(store, mode=mode, memory=memory).triangles == expected.triangles
    assert_same_tables(tripipe.count_triangles(store, mode=mode, memory=memory, **TABLES), expected)


@pytest.mark.parametrize("mode", ["surrogate", "direct", "overlap"])
def test_on_two_ranks(clustered, mode):
    store, expected = clustered
    assert cli_json("count", store.path, "--mode", mode, ranks=2)["triangles"] == expected.triangles


@pytest.mark.parametrize("ranges", [[(0, 10_000), (10_000, 19_000)], [(50, 4000), (9000, 12_000)]])
def test_a_walk_takes_each_held_list_once(clustered, ranges):
    with open_graph(clustered[0].path) as graph, WorkerPool(1) as pool:
        rows = held_rows(graph, ranges, pool)
        steps = walk([(part.first, part.lists) for part in rows.ranges], rows.index.lookup)
        lengths = np.diff(graph.offsets.read())
    vertices = steps["vertex"]
    assert sorted(vertices) == [v for bounds in ranges for v in range(*bounds)]
    assert np.array_equal(steps["length"], lengths[vertices])


@pytest.mark.parametrize("has_communities", [True, False])
def test_the_graph_makes_both_choices(clustered, has_communities):
    scattered = np.random.default_rng(1).integers(0, 20_000, (300_000, 2))
    store = clustered[0] if has_communities else tripipe.build_store(scattered, "s.tri.h5")
    with open_graph(store.path) as graph, WorkerPool(1) as pool:
        rows = held_rows(graph, [(0, graph.vertices)], pool)
        lists, held = rows.ranges[0].lists, rows.index.lookup
        assert pays_to_walk([lists], held) == has_communities
        walked = rows.index.take(walk([(0, lists)], held)["vertex"].astype(int), graph.edges)
        tables = bundler.Bundler(graph.vertices, graph.edges, 1, 1 << 26, "graph")
        assert bool(tables.if_it_pays(walked, rows.index)) == has_communities
