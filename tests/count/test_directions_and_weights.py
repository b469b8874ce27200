"""The census, signs, and directed and weighted clustering, against networkx and igraph."""

import math
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import BIN, ROOT, allow_hubs_on_small_graphs, cli, cli_json, on_ranks, run
from hypothesis import given, settings
from hypothesis import strategies as st
from measure_oracles import ALL_MEASURES, check_directed, check_weighted, valued_store

import tripipe

ATTRIBUTES = ROOT.parent / "shared" / "shapes" / "attributes"
needs_files = pytest.mark.skipif(not ATTRIBUTES.is_dir(), reason="../shared/shapes is not there")


@settings(max_examples=24)
@given(
    st.integers(0, 999),
    st.sampled_from([(5, 12), (40, 900), (300, 1500)]),
    st.sampled_from([("threads", "64M"), ("stream", "16K"), ("surrogate", "100K")]),
    st.integers(1, 3),
)
def test_against_networkx_and_igraph(seed, size, way, threads):
    arcs, weighted = valued_store(seed, *size)
    with pytest.MonkeyPatch.context() as patch:
        allow_hubs_on_small_graphs(patch.setattr)
        count = tripipe.count_triangles(
            "valued.tri.h5", mode=way[0], memory=way[1], threads=threads, **ALL_MEASURES
        )
    check_directed(arcs, count, count.per_vertex)
    check_weighted(weighted, count, count.per_vertex)


def test_on_three_ranks():
    assert "all agree" in on_ranks(3, "valued_graphs.py").stdout


def test_a_census_above_64_bits():
    n = 5_000_000
    Path("g.gr").write_text(f"p sp {n} 4\na 1 2 1\na 2 3 1\na 3 1 1\na 2 1 1\n")
    census = cli_json("count", "g.gr", "--directed", "--census")["census"]
    found = {name: count for name, count in census.items() if count}
    empty = math.comb(n, 3) - 1 - 3 * (n - 3)
    assert found == {"003": empty, "012": 2 * (n - 3), "102": n - 3, "120C": 1}
    assert empty > 2**64


def test_weights_of_any_size():
    graph = nx.complete_graph(4)
    for weight in (1e308, 1e-310):
        nx.set_edge_attributes(graph, weight, "weight")
        count = tripipe.count_triangles(graph, weight="weight", clustering=True)
        assert count.average_onnela_clustering == pytest.approx(1)
        assert count.average_barrat_clustering == pytest.approx(1)


def test_a_light_clique_beside_a_heavy_one():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4))
    for u, _, data in graph.edges(data=True):
        data["weight"] = 1e-200 if u < 4 else 1e200
    table = tripipe.count_triangles(graph, weight="weight", per_vertex=True).per_vertex
    assert table["barrat_clustering"] == pytest.approx([1] * 8)
    assert table["onnela_clustering"] == pytest.approx((table["vertex"] >= 4) * 1.0)


def test_cube_roots():
    from tripipe.count.measures.weights import _cube_roots

    random = np.random.default_rng(1)
    weights = np.ldexp(random.uniform(-1, 1, 100_000), random.integers(-1080, 961, 100_000))
    weights[:4] = 0, 1, -1, 27
    roots = np.empty(len(weights))
    _cube_roots(weights, 1.0, roots)
    assert roots[:4].tolist() == [0, 1, -1, 3]
    assert np.allclose(roots, np.cbrt(weights), rtol=1e-15, atol=0)


@needs_files
@pytest.mark.parametrize(
    ("name", "delimiter", "titles"),
    [
        ("out.ucidata-gama", None, 0),
        ("soc-sign-bitcoinalpha.csv", ",", 0),
        ("lesmis-el.csv", ",", 1),
    ],
)
def test_real_files(name, delimiter, titles):
    lines = [line for line in (ATTRIBUTES / name).read_text().splitlines() if line[0] != "%"]
    rows = np.array(
        [[cell.strip('" ') for cell in line.split(delimiter)] for line in lines[titles:]]
    )
    label = int if rows[0, 0].isdigit() else str
    arcs, weighted = nx.DiGraph(), nx.Graph()
    for u, v, weight in ((label(u), label(v), float(w)) for u, v, w in rows[:, :3].tolist()):
        arcs.add_edge(u, v)
        before = weighted.get_edge_data(u, v, {"weight": weight})["weight"]
        weighted.add_edge(u, v, weight=min(before, weight))
    count = tripipe.count_triangles(
        ATTRIBUTES / name, directed=True, weight=3, repeats="min", **ALL_MEASURES
    )
    check_directed(arcs, count, count.per_vertex)
    check_weighted(weighted, count, count.per_vertex)
    assert "gama" not in name or count.balance == 59 / 68


@pytest.mark.parametrize(("flag", "answer"), [("--census", "030C  "), ("--signs", "++- 1")])
def test_the_command_that_adds_what_a_store_lacks(flag, answer):
    Path("my edges.csv").write_text("w;to;from\n1;a;b\n-2;b;c\n3;c;a\n")
    cli("ingest", "my edges.csv", "--columns", "from,to", "-o", "g.tri.h5")
    (command,) = re.findall("tripipe ingest .*", cli("count", flag, status=1).stderr)
    assert "--columns from,to" in command
    run(["sh", "-c", f"{BIN}/{command.replace('COLUMN', 'w')}"])
    assert answer in cli("count", flag).stdout
    assert re.search("Add --(directed|weight)", cli("count", "my edges.csv", flag, status=2).stderr)
