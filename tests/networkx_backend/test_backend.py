"""Each call gives what networkx gives: values, types, order and errors."""

import copy
import fractions
import importlib.metadata
import logging
import math
import pickle
import random
import re
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import run

pytestmark = [
    pytest.mark.skipif(
        not importlib.metadata.entry_points(group="networkx.backends", name="tripipe"),
        reason="the backend's entry point is not installed: install tripipe again",
    ),
    pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs"),
]
FUNCTIONS = "triangles clustering average_clustering transitivity k_truss triadic_census"
NODES = [
    lambda i: i,
    lambda i: 7 - 3 * i,
    lambda i: 2**70 + i,
    str,
    lambda i: (i, "\0"),
    lambda i: [i, str(i - 1), frozenset([i]), i + 0.5, object()][i % 5],
]
WEIGHTS = [
    lambda draw: draw.random(),
    lambda draw: draw.randrange(4),
    lambda draw: draw.uniform(-2, 3),
    lambda draw: -draw.uniform(1, 2),
    lambda draw: np.float64(draw.uniform(1e100, 1e101)),
]


def random_graph(seed, kind, loops=True):
    draw = random.Random(seed)
    nodes = list(map(NODES[seed % len(NODES)], range(draw.choice([4, 9, 30]))))
    if seed % 4:
        draw.shuffle(nodes)
    graph = kind(name="random")
    graph.add_nodes_from((node, {"size": draw.random()}) for node in nodes)
    for _ in range(draw.choice([1, 3, 7]) * len(nodes)):
        u, v = draw.choices(nodes[1:], k=2)
        data = {"w": WEIGHTS[seed % len(WEIGHTS)](draw)} if seed % 3 or draw.random() < 0.8 else {}
        if loops or u != v:
            graph.add_edge(u, v, **data)
    return graph


def outcome(function, *arguments, **keywords):
    try:
        return function(*arguments, **keywords)
    except (nx.NetworkXException, ArithmeticError, AttributeError, TypeError, ValueError) as error:
        return error


def assert_same(found, expected, tolerance=0):
    assert type(found) is type(expected)
    if isinstance(expected, nx.Graph):
        assert found.graph == expected.graph
        assert list(found.nodes(data=True)) == list(expected.nodes(data=True))
        assert [list(found[v].items()) for v in found] == [
            list(expected[v].items()) for v in expected
        ]
    elif isinstance(expected, dict):
        assert list(found) == list(expected)
        for key in expected:
            assert_same(found[key], expected[key], tolerance)
    elif isinstance(expected, Exception):
        assert str(found) == str(expected)
    else:
        assert math.isclose(found, expected, rel_tol=tolerance, abs_tol=tolerance)


def compare(function, graph, *arguments, **keywords):
    assert_same(
        outcome(function, graph, *arguments, **keywords, backend="tripipe"),
        outcome(function, graph, *arguments, **keywords, backend="networkx"),
        1e-12 if keywords.get("weight") else 0,
    )


def choices_of_nodes(graph):
    nodes = list(graph)
    return [None, *nodes[-1:], nodes[::-2], [*nodes[:2], "absent", *nodes[:1]], [], 0.25, [[]]]


def compare_all(graph):
    compare(nx.transitivity, graph)
    for nodes in choices_of_nodes(graph):
        compare(nx.triangles, graph, nodes)
        compare(nx.clustering, graph, nodes=nodes)
        compare(nx.average_clustering, graph, nodes)
        compare(nx.average_clustering, graph, nodes, count_zeros=False)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_plain_measures(kind, caplog):
    for seed in range(24):
        compare_all(random_graph(seed, kind))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_weights(caplog):
    for seed in range(60):
        graph = random_graph(seed, nx.Graph)
        for nodes in choices_of_nodes(graph):
            compare(nx.clustering, graph, nodes, weight="w")
            compare(nx.average_clustering, graph, nodes, weight="w")
        compare(nx.clustering, graph, weight=("no edge", "has this"))
        if seed % len(WEIGHTS) < 2:
            compare(nx.average_clustering, graph, weight="w", count_zeros=False)
        # An edge with no weight counts as 1, which is too far from 1e100 for exact sums.
        weights = [w for u, v, w in graph.edges(data="w", default=1) if u != v]
        far_apart = 1 in weights and any(w >= 1e100 for w in weights)
        assert ["differ too much in size" in note for note in caplog.messages] == [True] * far_apart
        caplog.clear()


@pytest.mark.parametrize("weights", [(1, 2, 3, 50), (0, -1, -2, 4), (-1, -2, -3, 5), (1, 1, -1, 0)])
def test_a_loop_may_have_the_greatest_weight(weights):
    graph = nx.Graph()
    for (u, v), weight in zip(["ab", "bc", "ca", "aa"], weights, strict=True):
        graph.add_edge(u, v, weight=weight)
    compare(nx.clustering, graph, weight="weight")


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph])
def test_census(kind):
    for seed in range(24):
        compare(nx.triadic_census, random_graph(seed, kind))
        graph = random_graph(seed, kind, loops=False)
        for nodelist in [*choices_of_nodes(graph), list(graph), list(graph)[1:]]:
            compare(nx.triadic_census, graph, nodelist)


def test_k_truss():
    for seed in range(24):
        graph = random_graph(seed, nx.Graph, loops=False)
        for k in (-1, 2, 3, 3.5, 4, 5, 6, 2**70):
            compare(nx.k_truss, graph, k)
    for kind in (nx.Graph, nx.DiGraph, nx.MultiGraph):
        compare(nx.k_truss, kind([(0, 1), (1, 1)]), k=2)


def test_a_truss_shares_no_attributes_with_its_graph():
    graph = nx.complete_graph(3)
    truss = nx.k_truss(graph, 3, backend="tripipe")
    truss.graph["new"] = truss.nodes[0]["new"] = truss[0][1]["new"] = 1
    assert graph.graph == graph.nodes[0] == graph[0][1] == {}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(("size", "edges"), [(0, []), (1, []), (4, []), (2, [(1, 1)])])
def test_graphs_without_edges(kind, size, edges):
    graph = nx.empty_graph(size, kind)
    graph.add_edges_from(edges)
    compare_all(graph)
    compare(nx.triadic_census, graph)
    compare(nx.k_truss, graph, 2)
    if kind is nx.Graph:
        compare(nx.clustering, graph, weight="w")


def triangle(*weights, kind=nx.Graph):
    return kind([(u, (u + 1) % 3, {"w": weight}) for u, weight in enumerate(weights)])


def view_of_mutual_arcs():
    arcs = triangle(1, 2, 3, kind=nx.DiGraph)
    arcs.add_edge(1, 0, w=4)
    return arcs.to_undirected(as_view=True)


@pytest.mark.parametrize(
    ("name", "graph", "keywords", "reason"),
    [
        ("clustering", triangle(1, 2, 3, kind=nx.DiGraph), {"weight": "w"}, "both of its arcs"),
        ("clustering", view_of_mutual_arcs(), {"weight": "w"}, "two arcs"),
        ("k_truss", view_of_mutual_arcs(), {"k": 3}, "two arcs"),
        ("clustering", triangle(1, 2, math.nan), {"weight": "w"}, "not finite"),
        ("clustering", triangle(1, 2, 10**400), {"weight": "w"}, "too large"),
        ("clustering", triangle(1, 2, "3"), {"weight": "w"}, "neither"),
        ("clustering", triangle(1, 2, fractions.Fraction(3)), {"weight": "w"}, "neither"),
        ("clustering", triangle(0, -1, 0), {"weight": "w"}, "greatest weight is 0"),
        ("average_clustering", triangle(1, 2, -3), {"weight": "w", "count_zeros": False}, "cancel"),
        ("triadic_census", nx.DiGraph([(0, 0), (1, 2)]), {"nodelist": [1]}, "self-loops"),
        ("k_truss", triangle(1, 1, 1), {"k": "3"}, "not a real number"),
    ],
)
def test_what_is_declined(name, graph, keywords, reason):
    from tripipe.networkx_backend import can_run

    assert reason in can_run(name, (graph,), keywords)
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        getattr(nx, name)(graph, **keywords, backend="tripipe")


def test_by_priority_it_takes_only_what_pays(caplog):
    caplog.set_level(logging.DEBUG, "networkx")
    large = nx.gnm_random_graph(300, 900, seed=1)
    with nx.config(backend_priority=["tripipe"]):
        for arguments in [(nx.complete_graph(4),), (large, 0), (large, [0, 1])]:
            nx.clustering(*arguments)
        assert "Using backend 'tripipe'" not in caplog.text
        nx.clustering(large)
        assert "Using backend 'tripipe'" in caplog.text


def test_one_store_serves_until_the_graph_changes(monkeypatch):
    from tripipe.networkx_backend import converted

    stores, make = [], converted.temporary_store
    monkeypatch.setattr(converted, "temporary_store", lambda *a: stores.append(a) or make(*a))
    graph = nx.karate_club_graph()
    compare_all(graph)
    assert len(stores) == 1
    graph.add_edge(0, 33)
    compare_all(graph)
    assert len(stores) == 2
    for twin in (copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        compare_all(twin)


def test_a_view_follows_its_graph():
    graph = nx.karate_club_graph()
    view = graph.subgraph(range(3, 34))
    compare_all(view)
    compare(nx.clustering, view, weight="weight")
    graph.remove_edge(32, 33)
    compare_all(view)
    compare_all(random_graph(1, nx.DiGraph).reverse(copy=False))
    one_way = triangle(1, 2, 3, kind=nx.DiGraph).to_undirected(as_view=True)
    compare(nx.clustering, one_way, weight="w")
    compare(nx.k_truss, one_way, 3)


def test_importing_networkx_leaves_tripipe_alone():
    program = (
        "import sys, networkx as nx; "
        "print('tripipe' in sys.modules, *nx.utils.backends.backend_info['tripipe']['functions'])"
    )
    imported, *functions = run([sys.executable, "-c", program]).stdout.split()
    assert imported == "False"
    assert set(functions) == set(FUNCTIONS.split())


def test_networkx_passes_its_own_tests():
    tests = Path(nx.__file__).parent / "algorithms" / "tests"
    files = [tests / f"test_{name}.py" for name in ("cluster", "core", "triads")]
    logs = ["--log-file", "calls.log", "--log-file-level", "DEBUG"]
    run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-p",
            "no:cacheprovider",
            "-c",
            "/dev/null",
            "--rootdir",
            tests.parents[1],
            "--confcutdir",
            tests.parents[1],
            *logs,
            *files,
        ],
        env={"NETWORKX_TEST_BACKEND": "tripipe", "NETWORKX_FALLBACK_TO_NX": "True"},
    )
    log = Path("calls.log").read_text()
    served = Counter(re.findall(r"Using backend 'tripipe' for call to '(\w+)'", log))
    declined = Counter(re.findall(r"Backend 'tripipe' can't run `(\w+)`", log))
    print(f"served {dict(served)}, declined {dict(declined)}")
    assert set(served) == set(FUNCTIONS.split())
    assert served.total() > 3 * declined.total()
