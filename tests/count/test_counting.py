"""The kernels against networkx and against known answers, in one process."""

import filecmp
import math
import platform

import networkx as nx
import numpy as np
import pytest
from helpers import (
    allow_hubs_on_small_graphs,
    check_tables,
    cli_json,
    expected_sizes,
    held_rows,
    simple,
    sizes,
    skewed_edges,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import tripipe
from tripipe.choices import MODES
from tripipe.count.kernel.bundles import bundler
from tripipe.count.kernel.hubs.choice import choose_hubs
from tripipe.count.measures import with_hubs
from tripipe.runtime.pool import WorkerPool
from tripipe.store.graph import open_graph

graphs = st.builds(
    skewed_edges,
    st.integers(0, 999),
    st.sampled_from([2, 9, 70, 1500]),
    st.sampled_from([1, 30, 2500]),
)


@settings(max_examples=60)
@given(
    graphs,
    st.sampled_from(list(MODES)),
    st.sampled_from(["auto", "merge"]),
    st.integers(1, 3),
    st.booleans(),
)
def test_totals_equal_networkx(edges, mode, kernel, threads, hubs):
    with pytest.MonkeyPatch.context() as patch:
        if hubs:
            allow_hubs_on_small_graphs(patch.setattr)
        count = tripipe.count_triangles(edges, mode=mode, kernel=kernel, threads=threads)
    graph = simple(edges)
    assert sizes(count) == expected_sizes(graph)
    assert count.wedges == sum(math.comb(degree, 2) for _, degree in graph.degree)
    assert count.transitivity == nx.transitivity(graph)


@settings(max_examples=30)
@given(graphs, st.integers(1, 3), st.sampled_from(["100K", "64M"]), st.booleans())
def test_tables_equal_networkx(edges, threads, memory, hubs):
    tables = dict.fromkeys(("per_vertex", "per_edge", "triangle_list"), True)
    with pytest.MonkeyPatch.context() as patch:
        if hubs:
            allow_hubs_on_small_graphs(patch.setattr)
        count = tripipe.count_triangles(edges, threads=threads, memory=memory, **tables)
    graph = simple(edges)
    check_tables(graph, count.per_vertex, count.per_edge, count.triangle_list)
    assert count.average_clustering == pytest.approx(nx.average_clustering(graph))
    others = [value for v, value in nx.clustering(graph).items() if graph.degree[v] > 1]
    assert count.average_clustering_without_low_degree == pytest.approx(np.mean(others or [0]))


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    """Large enough for bit rows, and rows that are split."""
    import scipy.sparse

    edges = np.vstack([skewed_edges(1, 30_000, 500_000), skewed_edges(2, 900, 300_000)])
    store = tripipe.build_store(edges, tmp_path_factory.mktemp("skewed") / "s.tri.h5")
    edges = np.sort(edges[edges[:, 0] != edges[:, 1]])
    upper = scipy.sparse.csr_array((np.ones(len(edges), bool), edges.T), (30_000,) * 2).astype(int)
    triangles = sum(
        (upper[i : i + 2000] @ upper * upper[i : i + 2000]).sum() for i in range(0, 30_000, 2000)
    )
    return store, triangles


@pytest.mark.parametrize("memory", ["256M", "6M", "200K"])
def test_any_room_for_bit_rows(skewed, memory):
    store, triangles = skewed
    assert tripipe.count_triangles(store, memory=memory).triangles == triangles
    credited = tripipe.count_triangles(store, memory=memory, per_vertex=True).per_vertex
    assert credited["triangles"].sum() == 3 * triangles


def test_a_slice_without_the_top_rows_builds_no_bit_rows():
    store = tripipe.build_store(np.random.default_rng(1).integers(0, 4000, (200_000, 2)), "s.h5")
    with open_graph(store.path) as graph, WorkerPool(1) as pool:
        rows = held_rows(graph, [(2500, 2900)], pool)
        assert choose_hubs(rows.index, graph.edges, 1 << 27) is None


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instruction sets")
@pytest.mark.parametrize("features", ["", "+avx,+avx2"], ids=["portable", "avx2"])
def test_other_processors(skewed, features):
    from tripipe.runtime.jit import cpu_features

    if features and "avx2" not in cpu_features():
        pytest.skip("this processor has no AVX2")
    store, triangles = skewed
    processor = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    assert cli_json("count", store.path, env=processor)["triangles"] == triangles
    cli_json("count", store.path, "--per-vertex", "v.csv", "--per-edge", "e.csv", env=processor)
    tripipe.count_triangles(store, per_vertex="own-v.csv", per_edge="own-e.csv")
    assert filecmp.cmp("v.csv", "own-v.csv", shallow=False)
    assert filecmp.cmp("e.csv", "own-e.csv", shallow=False)


def test_lists_whose_entries_have_the_same_low_bits():
    # All degrees but the hub's are equal, so the store keeps these labels as its numbers.
    members = list(range(0, 32 * 40, 32))
    graph = nx.circulant_graph(32 * 40, range(32, 32 * 21, 32))
    assert set(graph[0]) == set(members[1:])
    assert sizes(tripipe.count_triangles(graph)) == expected_sizes(graph)


@pytest.mark.parametrize("size", [15, 17, 33, 90, 520])
def test_marks_of_lists_that_no_filter_tells_apart(size, monkeypatch):
    """A part has vertices 1,024 apart, or else lists that are too long for the filter."""
    monkeypatch.setattr(bundler, "LEAST_EDGES_TO_SAMPLE", 0)
    monkeypatch.setattr(bundler, "MOST_COST", 0)
    monkeypatch.setattr(with_hubs, "LEAST_EDGES_FOR_HUBS", math.inf)
    parts = 1024 if size < 100 else 1
    # Equal degrees, so the labels are the store's numbers. A ring has no twins.
    part = nx.complement(nx.cycle_graph(size))
    edges = np.array(part.edges) * parts + np.arange(parts)[:, None, None]
    expected = parts * sum(nx.triangles(part).values()) // 3
    assert tripipe.count_triangles(edges.reshape(-1, 2)).triangles == expected


def test_a_list_that_may_have_more_triangles_than_there_is_room_for():
    """The first lists have 179,000 pairs of entries each, so they are taken in tails."""
    edges = np.column_stack(np.triu_indices(600, 1))
    is_low = edges[:, 0] < 3
    # The others keep their edges to the next two, and get leaves to stay above 0, 1 and 2.
    edges = edges[is_low | (edges[:, 1] - edges[:, 0] < 3)]
    leaves = np.column_stack((np.arange(3, 600).repeat(600), 600 + np.arange(597 * 600)))
    table = tripipe.count_triangles(np.vstack((edges, leaves)), triangle_list=True).triangle_list
    listed = sorted(map(sorted, zip(*(table[end].tolist() for end in "uvw"), strict=True)))
    assert listed == sorted(map(sorted, nx.all_triangles(nx.Graph(edges.tolist()))))


def test_a_count_above_32_bits():
    store = tripipe.build_store(np.column_stack(np.triu_indices(2955, 1)), "k.tri.h5")
    assert tripipe.count_triangles(store).triangles == 4_296_157_285
    assert cli_json("count", ranks=2)["triangles"] == 4_296_157_285


def test_a_star_in_both_directions():
    spokes = np.column_stack((np.zeros(10**6, int), np.arange(1, 10**6 + 1)))
    count = tripipe.count_triangles(np.vstack((spokes, spokes[:, ::-1])))
    assert (*sizes(count), count.wedges) == (10**6 + 1, 10**6, 0, 499_999_500_000)


@pytest.mark.parametrize("mode", MODES)
def test_no_edge_left(mode):
    count = tripipe.count_triangles([(0, 0)], mode=mode)
    assert (*sizes(count), count.wedges, count.transitivity) == (1, 0, 0, 0, 0)
