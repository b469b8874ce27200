"""What --directed, --weight, --where and --missing make of formats and of libraries' graphs."""

import json
from collections import Counter
from pathlib import Path

import igraph
import networkit
import networkx as nx
import numpy as np
import pytest
import rustworkx
import scipy.io
import scipy.sparse
from helpers import sizes

import tripipe
from tripipe.ingest.formats.objects import read_object
from tripipe.ingest.formats.parts import read_files
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.reading import Reading
from tripipe.runtime.pool import WorkerPool

VERTICES = range(1, 16)


def weighted(kind):
    graph = kind()
    graph.add_nodes_from(VERTICES)
    edges = nx.gnm_random_graph(14, 50, seed=2, directed=graph.is_directed()).edges
    graph.add_weighted_edges_from((u + 1, v + 1, (u * 3 + v) % 7 + 0.5) for u, v in edges)
    return graph


def written(write):
    def source(graph):
        write(graph, "x.out")
        return "x.out"

    return source


def as_text(spell):
    return written(lambda graph, path: Path(path).write_text(spell(graph)))


def metis(graph):
    rows = (" ".join(f"{v} {edge['weight']}" for v, edge in graph[u].items()) for u in graph)
    return f"{len(graph)} {graph.size()} 1\n" + "".join(f"{row}\n" for row in rows)


def dimacs(graph):
    mark = "a" if graph.is_directed() else "e"
    rows = "".join(f"{mark} {u} {v} {weight}\n" for u, v, weight in graph.edges(data="weight"))
    return f"p sp {len(graph)} {graph.size()}\n{rows}"


def matrix_market(symmetry):
    def write(graph, path):
        with open(path, "wb") as file:
            kind = "general" if graph.is_directed() else symmetry
            scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph), symmetry=kind)

    return written(write)


def pajek_matrix(graph):
    rows = (" ".join(map(str, row)) for row in nx.to_numpy_array(graph))
    return f"*Vertices {len(graph)}\n*Matrix\n" + "\n".join(rows)


def to_igraph(graph):
    return igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")


def to_networkit(graph):
    copy = networkit.Graph(len(graph) + 1, weighted=True, directed=graph.is_directed())
    for u, v, weight in graph.edges(data="weight"):
        copy.addEdge(u, v, weight)
    copy.removeNode(0)
    return copy


def to_rustworkx(payload):
    def convert(graph):
        copy = (rustworkx.PyDiGraph if graph.is_directed() else rustworkx.PyGraph)()
        copy.add_nodes_from(range(len(graph) + 1))
        copy.add_edges_from([(u, v, payload(edge)) for u, v, edge in graph.edges(data=True)])
        copy.remove_node(0)
        return copy

    return convert


def to_sparse(graph):
    padded = graph.copy()
    padded.add_node(0)
    return nx.to_scipy_sparse_array(padded, [0, *graph])


SOURCES = {
    "graphml": written(nx.write_graphml),
    "gexf": written(nx.write_gexf),
    "gml": written(nx.write_gml),
    "pajek": written(nx.write_pajek),
    "node-link": as_text(lambda graph: json.dumps(nx.node_link_data(graph))),
    "cytoscape": as_text(lambda graph: json.dumps(nx.cytoscape_data(graph))),
    "dimacs": as_text(dimacs),
    "mtx": matrix_market("symmetric"),
    "networkx": lambda graph: graph,
    "multigraph": lambda graph: (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph),
    "igraph": to_igraph,
    "networkit": to_networkit,
    "rustworkx": to_rustworkx(lambda edge: edge),
    "rustworkx, bare": to_rustworkx(lambda edge: edge["weight"]),
}
# These list an undirected edge from both its ends.
IN_FULL = {
    "adjacency": as_text(lambda graph: json.dumps(nx.adjacency_data(graph))),
    "pajek matrix": as_text(pajek_matrix),
    "sparse": to_sparse,
    "general mtx": matrix_market("general"),
    "metis": as_text(metis),
}
EVERY = SOURCES | IN_FULL
CASES = [
    (source, kind)
    for source in EVERY
    for kind in (nx.Graph, nx.DiGraph)
    if (source, kind) != ("metis", nx.DiGraph)
]


def read(source, **options):
    """The rows (u, v, weight, mutual), and the Reading."""
    with WorkerPool(1) as pool:
        reading = Reading(ReadOptions(**options), pool, None)
        blocks = (
            read_files([source], reading) if type(source) is str else read_object(source, reading)
        )
        rows = [
            (*pair, None if block.weights is None else block.weights[i], block.mutual)
            for block in blocks
            if block.are_edges
            for i, pair in enumerate(np.reshape(block.labels, (-1, 2)).tolist())
        ]
    return rows, reading


def arcs_of(rows):
    forward = [(u, v, weight) for u, v, weight, _ in rows]
    return Counter(forward + [(v, u, weight) for u, v, weight, mutual in rows if mutual])


def text(case):
    Path("x").write_text(case.replace("|", "\n"))
    return "x"


@pytest.mark.parametrize(("source", "kind"), CASES)
def test_directions_weights_and_filters(tiny_blocks, source, kind):
    tiny_blocks(11)
    graph = weighted(kind)
    arcs = list(graph.to_directed().edges(data="weight"))
    rows, reading = read(EVERY[source](graph), directed=True, weight="weight")
    listings = 2 if source in IN_FULL and kind is nx.Graph else 1
    # Only this one calls its edges undirected, and still lists them twice.
    times = listings if source == "adjacency" else 1
    assert arcs_of(rows) == Counter(arcs * times)
    assert "dropped" not in reading.inputs[0]
    kept, reading = read(EVERY[source](graph), directed=True, weight="weight", where="weight > 3")
    assert arcs_of(kept) == Counter(arc for arc in arcs * times if arc[2] > 3)
    assert reading.filtered_rows == listings * sum(e[2] <= 3 for e in graph.edges(data="weight"))


@pytest.mark.parametrize(("source", "kind"), CASES)
@pytest.mark.parametrize("options", [{"weight": "count"}, {"weight": "weight", "repeats": "sum"}])
def test_no_edge_is_added_twice(source, kind, options):
    graph = weighted(kind)
    assert len(read(EVERY[source](graph), **options)[0]) == graph.size()


@pytest.mark.parametrize("source", sorted(EVERY.keys() - {"metis", "cytoscape"}))
def test_what_is_dropped_is_described(source):
    _, reading = read(EVERY[source](weighted(nx.DiGraph)))
    assert (reading.inputs[0]["dropped"], reading.notes) == (["direction", "weights"], [])


@pytest.mark.parametrize(
    "source",
    sorted(
        EVERY.keys() - {"metis", "networkit", "rustworkx, bare", "dimacs", "mtx", "general mtx"}
    ),
)
def test_a_plain_graph_drops_nothing(source):
    graph = weighted(nx.Graph)
    for _, _, edge in graph.edges(data=True):
        edge.clear()
    assert "dropped" not in read(EVERY[source](graph))[1].inputs[0]


@pytest.mark.parametrize("source", EVERY)
@pytest.mark.parametrize("options", [{"weight": "cost"}, {"where": "cost > 1"}])
def test_an_unknown_attribute_lists_the_known(source, options):
    with pytest.raises(tripipe.InputError, match=r"no attribute 'cost'.*Choose from: .*'weight'"):
        read(EVERY[source](weighted(nx.Graph)), **options)


GRAPHML = (
    '<graphml><key id="w" for="edge" attr.name="weight">%s</key><graph edgedefault="directed">|'
    '<edge source="1" target="2"><data key="w">5</data></edge>|'
    '<edge source="2" target="3" directed="false">%s</edge></graph></graphml>'
)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (GRAPHML % ("", ""), "line 3: the weight is empty"),
        (GRAPHML % ("", '<data key="w">INF</data>'), "line 3: the weight 'INF' is no finite"),
        (
            'graph [|edge [ source 1 target 2 weight 5 ]|edge [ source 2 target 3 weight "x" ] ]',
            "line 3",
        ),
        ("*Vertices 3|*Arcs|1 2 5|2 3 NA", "line 4: the weight 'NA'"),
        ("p sp 3 2|a 1 2 5|a 2 3 x", "line 3"),
        ("%%MatrixMarket matrix coordinate real general|3 3 2|1 2 5|2 3 nan", "line 4"),
        ('{"links": [[1, 2, 5], [2, 3, null]]}', "edge 2: the weight is empty"),
    ],
)
def test_bad_weights(case, message):
    with pytest.raises(tripipe.InputError, match=f"{message}.*skip_bad_rows=True"):
        read(text(case), weight="weight")
    rows, reading = read("x", weight="weight", skip_bad_rows=True)
    assert ([row[:3] for row in rows], reading.skipped_rows) == ([(1, 2, 5)], 1)


def test_bad_weights_in_metis_and_in_memory():
    with pytest.raises(tripipe.InputError, match="line 3: the weight is empty"):
        read(text("3 2 1|2 5|1 5 3|2 4|"), weight=3, format="metis")
    with pytest.raises(tripipe.InputError, match=r"edge \('b', 'c'\): the weight is empty"):
        tripipe.count_triangles(
            nx.Graph([("a", "b", {"w": 1}), ("b", "c", {"w": np.nan})]), weight="w"
        )
    with pytest.raises(tripipe.InputError, match=r"entry \(0, 1\): the weight '1j'"):
        read(scipy.sparse.csr_array([[0, 1j], [0, 0]]), weight="value")


@pytest.mark.parametrize(
    "case",
    [
        GRAPHML % ("<default>1</default>", ""),
        '<gexf><graph><edge source="1" target="2" type="directed" weight="5"/>'
        '<edge source="2" target="3" type="mutual"/></graph></gexf>',
        "*Vertices 3|*Arcs|1 2 5|*Edges|2 3|",
        '{"options": {"type": "mixed"}, "edges": [{"source": 1, "target": 2, "weight": 5},'
        '{"source": 2, "target": 3, "undirected": true, "attributes": {"weight": 1}}]}',
    ],
)
def test_default_weights_and_mixed_directions(case):
    rows, _ = read(text(case), weight="weight", directed=True)
    assert sorted(rows) == [(1, 2, 5, False), (2, 3, 1, True)]


@pytest.mark.parametrize(
    ("case", "where"),
    [
        ("1 pp 2|2 pd 3|", "interaction = pp"),
        ("*Vertices 3|*Arcs :1|1 2|*Arcs :2|2 3|", "relation = 1"),
        ('{"links": [[1, 2, {"ok": true}], [2, 3, {"ok": false}]]}', "ok = true"),
        (
            '<gexf><graph><attributes class="edge"><attribute id="0" title="day"><default>'
            '2020-01-01</default></attribute></attributes><edge source="1" target="2"/>'
            '<edge source="2" target="3"><attvalue for="0" value="2021-05-01"/></edge>'
            "</graph></gexf>",
            "day < 2021-01-01",
        ),
    ],
)
def test_filters_on_words(case, where):
    assert [row[:2] for row in read(text(case), where=where)[0]] == [(1, 2)]


@pytest.mark.parametrize(
    "case",
    [
        "%%MatrixMarket matrix coordinate pattern general|2 2 1|1 2",
        "%%MatrixMarket matrix coordinate real skew-symmetric|2 2 1|2 1 5",
        "p edge 2 1|e 1 2",
        "2 1|2|1|",
    ],
)
def test_formats_without_a_weight(case):
    with pytest.raises(tripipe.InputError, match=r"They have none|Leave out `weight`"):
        tripipe.count_triangles(text(case), weight="weight")
    assert tripipe.count_triangles("x", weight="count").edges == 1


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_every_source_gives_one_store(kind):
    graph = weighted(kind)
    sources = [source for source, its_kind in CASES if its_kind is kind and source != "sparse"]
    options = {"directed": True, "weight": "weight", "repeats": "sum", "force": True}
    stores = {s: tripipe.build_store(EVERY[s](graph), "s.tri.h5", **options) for s in sources}
    identities = {source: store.identity for source, store in stores.items()}
    assert identities == dict.fromkeys(sources, identities["networkx"])


def test_missing_vertices():
    graph = nx.Graph([("a", "b"), ("NA", "a"), ("NA", "b"), ("NA", "c")])
    for source in (graph, SOURCES["gml"](graph), text("a pp b|NA pp a b c|")):
        assert sizes(tripipe.count_triangles(source, missing="NA")) == (3, 1, 0)
    for source in (text("p edge 2 1|e 1 2"), to_sparse(weighted(nx.Graph))):
        with pytest.raises(tripipe.InputError, match="Leave out `missing`"):
            tripipe.count_triangles(source, missing="1")


def test_stored_zeros_can_be_left_out():
    matrix = scipy.sparse.coo_array(([1, 1, 0], ([0, 1, 2], [1, 2, 0])))
    assert "where='value != 0'" in tripipe.count_triangles(matrix).notes[0]
    result = tripipe.count_triangles(matrix, where="value != 0")
    assert (sizes(result), result.notes) == ((3, 2, 0), [])


@pytest.mark.parametrize("source", ["networkit", "rustworkx"])
def test_labels_of_graphs_with_removed_vertices(source):
    graph = weighted(nx.Graph)
    table = tripipe.count_triangles(SOURCES[source](graph), per_vertex=True).per_vertex
    assert dict(zip(table["vertex"], table["triangles"], strict=True)) == nx.triangles(graph)
