"""Pajek, GraphML, GEXF, GML, JSON and SIF."""

import gzip
import json
import sys
from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import pytest
from helpers import cli, expected_sizes, run, sizes

import tripipe
from tripipe.ingest.formats import whole


def as_json(convert):
    return lambda graph, path: Path(path).write_text(json.dumps(convert(graph), indent=1))


def by_igraph(format):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        copy.vs["id"] = copy.vs["name"]
        copy.write(path, format)

    return write


WRITERS = {
    "networkx graphml": nx.write_graphml,
    "networkx gexf": nx.write_gexf,
    "networkx gml": nx.write_gml,
    "networkx pajek": nx.write_pajek,
    "node-link": as_json(nx.node_link_data),
    "adjacency": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
    "dict of lists": as_json(nx.to_dict_of_lists),
    "igraph graphml": by_igraph("graphml"),
    "igraph gml": by_igraph("gml"),
    "igraph pajek": by_igraph("pajek"),
}


def named_graph(kind):
    graph = kind(nx.gnm_random_graph(25, 90, seed=3, directed=kind().is_directed()))
    graph.add_node(99)
    graph.add_edges_from([(0, 0), (1, 2), (1, 2)])
    return nx.relabel_nodes(graph, lambda v: f"Zoë & <{v}>")


def undirected(graph):
    plain = nx.Graph(graph)
    plain.remove_edges_from(list(nx.selfloop_edges(plain)))
    return plain


def count(case, name="x", end="\n", **options):
    Path(name).write_bytes(case.replace("|", end).encode())
    return tripipe.count_triangles(name, **options)


def labels(case, **options):
    count(case, **options)
    return sorted(tripipe.build_store("x", force=True, **options).labels().tolist())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_files_of_other_programs(tiny_blocks, writer, kind):
    graph = named_graph(kind)
    WRITERS[writer](graph, "x")
    Path("packed").write_bytes(gzip.compress(Path("x").read_bytes()))
    result = tripipe.count_triangles("x", per_vertex=True)
    assert not result.notes
    found = dict(zip(result.per_vertex["vertex"], result.per_vertex["triangles"], strict=True))
    if writer == "igraph pajek":  # It writes some characters as entities.
        found = {name.replace("&amp;", "&"): triangles for name, triangles in found.items()}
    assert found == nx.triangles(undirected(graph))
    tiny_blocks(7)
    assert sizes(tripipe.count_triangles("packed")) == expected_sizes(undirected(graph))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("writer", [name for name in WRITERS if "pajek" not in name])
def test_a_cut_anywhere_is_refused(writer):
    WRITERS[writer](named_graph(nx.Graph), "x")
    data = Path("x").read_bytes().rstrip()
    for length in [*range(400, len(data), len(data) // 23), len(data) - 1]:
        Path("cut").write_bytes(data[:length])
        with pytest.raises(tripipe.InputError, match="cut short"):
            tripipe.count_triangles("cut")


NODES = '<node id="a"/><node id="b"/><node id="c"/><node id="d"/>'
EDGES = "|".join(f'<edge source="{u}" target="{v}"/>' for u, v in ("ab", "bc", "ca"))
GML_EDGES = "edge [ source 1 target 2 ] edge [ source 2 target 3 ]|edge[source 3 target 1]"
NAMED = '"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}, {"name": "d"}]'


def links(ends, pattern='{"source": %s, "target": %s}'):
    u, v, w = map(json.dumps, ends)
    return "[" + ",|".join(pattern % pair for pair in ((u, v), (v, w), (w, u))) + "]"


TRIANGLE_AND_VERTEX = {
    "pajek, bare": "*Vertices 4|*Edges|1 2|2 3|3 1|",
    "pajek, by R": '*Vertices 4|1 "a a"|2 "b"|3 "c"|4 "d"|*Arcs|1 2 1|2 3 2|*Edges|1 3 1 c Blue|',
    "pajek, lists": "% c|*Network n|*vertices 4|*Arcslist|1 2 -3|4|*Edgeslist|2 3|",
    "pajek, matrix": "*Vertices 4|*Matrix|0 1 1 0|0 0|2.5 0|0 0 0 0|0 0 0.0 0",
    "pajek, relations": '*Vertices 4|*Arcs :1 "likes"|1 2|*Arcs :2 "hates"|2 3|3: 1 3|',
    "pajek, project": "*Network n|*Vertices 4|*Edges|1 2|2 3|1 3|*Partition p|*Vertices 4|1|1|2|2",
    "pajek, from 0": "*Vertices 4|0 a|1 b|2 c|3 d|*Edges 3|0 1|1 2|a c|",
    "graphml, edges first": f"<graphml><graph>{EDGES}{NODES}</graph></graphml>",
    "graphml, by yEd": '|<?xml version="1.0"?><!-- c --><graphml xmlns:y="y">'
    '<key for="node" id="d6" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
    '<node id="d"><data key="d6"><y:node id="z"><y:edge/></y:node></data><graph>'
    f'<node id="a"/><node id="b"/><node id="c"/></graph></node>{EDGES}</graph></graphml>',
    "graphml, with a DTD": '<!DOCTYPE graphml SYSTEM "graphml.dtd">'
    f"<graphml><graph>{NODES}{EDGES}</graph></graphml>",
    "gexf, by Gephi": '<?xml version="1.0"?><gexf version="1.3"><meta/><graph mode="static">'
    f"<nodes>{NODES}</nodes><edges>{EDGES}</edges></graph></gexf>",
    "gml, by yEd": 'Creator "yFiles"|Version "2.2"|# c|graph|[|node [ id 1 label "" ] node [ id 2 ]'
    f'node [ id 3 label "] two|lines" graphics [ id 9 node [ id 8 ] ] ] node [ id 4 ]|{GML_EDGES}]',
    "d3, by index": f'{{{NAMED}, "links": {links([0, 1, 2])}}}',
    "d3, by name": f'{{{NAMED}, "links": {links("abc")}}}',
    "d3, after a layout": f'{{{NAMED}, "links": {links([{"name": v} for v in "abc"])}}}',
    "ids, and links by index": f'{{{NAMED.replace("name", "id")}, "links": {links([0, 1, 2])}}}',
    "vis.js": '{"nodes": [1, 2, 3, 4], "edges": '
    + links([1, 2, 3], '{"from": %s, "to": %s}')
    + "}",
    "tuples": '{"nodes": [[0, 1], [1, 1], [2, 1], [3, 1]], "edges": '
    + links([[0, 1], [1, 1], [2, 1]])
    + "}",
    "cytoscape, flat": '[{"data": {"id": "d"}}, {"data": {"id": "a"}}, {"data": {"id": "b"}},'
    + '{"data": {"id": "c"}},'
    + links("abc", '{"data": {"id": "e", "source": %s, "target": %s}}')[1:],
    "JSON Graph Format": '{"graph": {"nodes": {"a": {}, "b": {}, "c": {}, "d": {}}, "edges": '
    + links("abc")
    + "}}",
    "neighbours": '{"graph": {"a": {}, "data": {}}, "a": {"data": {}}, "data": {}, "d": {}}',
    "sif": "a pp b c|b pd c|d|",
    "sif, with tabs": "a a\tpp\tb b\tc|b b\tinteracts with\tc|d d",
}


@pytest.mark.parametrize("case", TRIANGLE_AND_VERTEX)
@pytest.mark.parametrize(("end", "piece_bytes"), [("\n", 1000), ("\r\n", 1), ("\r", 3)])
def test_a_triangle_and_an_isolated_vertex(tiny_blocks, case, end, piece_bytes):
    tiny_blocks(piece_bytes)
    result = count(TRIANGLE_AND_VERTEX[case], end=end)
    assert (sizes(result), result.notes) == ((4, 3, 1), [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "case",
    [
        '*Vertices 2\n1 "Zoë"\n2 "é"\n*Edges\n1 2\n',
        'graph [ node [ id 1 label "Zoë" ] node [ id 2 label "é" ] ]',
        '{"nodes": ["Zoë", "é"], "links": []}',
        '<?xml version="1.0" encoding="%s"?><gexf><node id="Zoë"/><node id="é"/></gexf>',
    ],
)
def test_encodings(case, encoding):
    Path("x").write_bytes(case.replace("%s", encoding.removesuffix("-sig")).encode(encoding))
    store = tripipe.build_store("x")
    assert sorted(store.labels()) == ["Zoë", "é"]
    assert bool(store.notes) == (encoding == "cp1252" and "%s" not in case)


def test_an_encoding_that_xml_does_not_declare():
    Path("x").write_bytes('<gexf><node id="Ёж"/></gexf>'.encode("cp1251"))
    with pytest.raises(tripipe.InputError, match="`encoding`"):
        tripipe.count_triangles("x")
    assert list(tripipe.build_store("x", encoding="cp1251").labels()) == ["Ёж"]


@pytest.mark.parametrize("orient", ["records", "columns", "split", "values", "lines", "list"])
def test_tables_in_json(orient):
    frame = pd.DataFrame({"source": ["x", "a", "b", "c"], "target": ["y", "b", "c", "a"]})
    if orient == "list":
        Path("x").write_text(json.dumps(frame.to_dict("list")))
    else:
        frame.to_json("x", orient=orient.replace("lines", "records"), lines=orient == "lines")
    assert sizes(tripipe.count_triangles("x")) == (5, 4, 1)


def test_pairs_in_json():
    assert sizes(count("[[5,6],[6,7],[7,5]]")) == (3, 3, 1)
    assert sizes(count("[[0,1],[1,2],[2,0]]")) == (3, 3, 1)
    assert sizes(count("[[0,1,1,0],[1,0,1,0],[1,1,0,0],[0,0,0,0]]")) == (4, 3, 1)
    assert sizes(count("[[0,1,2,3],[1,2,3,0],[2,3,0,1]]", format="adjlist")) == (4, 6, 4)
    assert sizes(count('[[5,6,{"weight":2}],[6,7,{}],[7,5,{}]]')) == (3, 3, 1)


def test_two_modes_in_pajek():
    assert sizes(count("*Vertices 5 2|*Matrix|1 1 0|1 0 0|")) == (5, 3, 0)


def test_labels_are_names_only_if_these_differ():
    nodes = 'graph [ node [ id 1 label "%s" ] node [ id 2 label "7" ] ]'
    assert labels(nodes % "8") == [7, 8]
    assert labels(nodes % "7") == [1, 2]
    assert labels(nodes % "08") == ["08", "7"]
    assert labels(nodes % "08", labels="integer") == [7, 8]
    assert labels(nodes % "8", labels="text") == ["7", "8"]


def test_names_that_are_no_integers():
    with pytest.raises(tripipe.InputError, match=r"'a' is no integer\. Leave out `labels`"):
        count(TRIANGLE_AND_VERTEX["sif"], labels="integer")


@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "json", "pajek"])
def test_an_edge_list_under_another_format(format):
    with pytest.raises(tripipe.InputError):
        count("1 2|2 3|3 1|", format=format)


def test_an_undeclared_end_is_kept_with_a_note():
    result = count(f'<graphml><graph><node id="a"/>{EDGES}</graph></graphml>')
    assert sizes(result) == (3, 3, 1)
    assert "not declared as vertices, such as 'b' (2 in all)" in result.notes[0]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("*Vertices 3|1 a|2 b", "cut short"),
        ("*Vertices 3|*Matrix|0 1 1|0 0", "cut short"),
        ("*Vertices 3|*Edges 3|1 2|2 3|", "cut short"),
        ("*Vertices 30|*Edges|1 2 1.0|12 2", "cut short"),
        ("*Vertices 3|*Edges|1 2|2 4|", "line 4.*'4' is not among"),
        ("*Vertices 2|*Matrix|0 1|1 0 1|", "line 4.*more than its 4 cells"),
        ("*Vertices 2|*Edges|1 2|*Network b|*Vertices 2|", "line 5.*second network"),
        ("*Vertices 2|*Hyperedges|1 2|", "line 2.*hyperedges"),
        ("*Vertices 90000000|*Edges|1 2|", "90,000,000 vertices are declared"),
        ("<graphml><graph/>|<graph/></graphml>", "line 2.*second graph"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hypergraph"),
        ("<graphml><graph>|<node/></graph></graphml>", "line 2.*no id"),
        ("<gexf><graph>||</gexf>", "line 3.*damaged"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph><node id="&a;"/>', "entity 'a'"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "x">]><gexf>&a;</gexf>', "entity 'a'"),
        ('<?xml version="1.0"?><svg/>', "XML other than"),
        ("graph [ node [ id ] ]", "line 1.*out of place"),
        ("graph [ ]|graph [ ]", "line 2.*second graph"),
        ('{"nodes": [1, "1"], "links": []}', "as text, and another as a number"),
        ('{"nodes": []}', "holds no nodes with links"),
        ('{"name": ["tripipe"], "authors": ["a", "b"]}', "holds no nodes with links"),
        ('{"nodes": [1 2], "links": []}', "line 1.*damaged"),
        ('// made by me|{"links": []}', "line 1.*JSON is damaged"),
        ("[[1, 2], [0, 2, 3], [0, 1]]", "no list of pairs"),
        ("[" * 100_000, "nested deeper"),
        ("/* c */|digraph g {|a -> b", "Graphviz"),
        (">>sparse6<<:a_O;K", "sparse6"),
        ("LEDA.GRAPH|void|void|-2|1", "LEDA"),
        ('{"nodes": [{"id": "a"}, {}], "links": [["a", "b"]]}', "node 2 lacks"),
        ("p htd 4 2|1 1 2 3|2 2 3 4", "hypergraph"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(case, message):
    with pytest.raises(tripipe.InputError, match=message):
        count(case)


@pytest.mark.parametrize(
    ("case", "remedy", "options", "answer"),
    [
        ("*Vertices 3|*Edges|1 2|2 4|", "skip_bad_rows=True", {"skip_bad_rows": True}, (3, 1, 0)),
        ("a pp b|b pp|", "skip_bad_rows=True", {"skip_bad_rows": True}, (2, 1, 0)),
        ('{"links": [[1, 2], [3]]}', "skip_bad_rows=True", {"skip_bad_rows": True}, (2, 1, 0)),
        ('<gexf><edge source="a" target=""/></gexf>', "missing=''", {"missing": [""]}, (1, 0, 0)),
    ],
)
def test_remedies_by_option(case, remedy, options, answer):
    with pytest.raises(tripipe.InputError, match=remedy):
        count(case, "x.sif")
    assert sizes(count(case, "x.sif", **options)) == answer


def test_a_pajek_graph_with_no_edges_must_say_so():
    with pytest.raises(tripipe.InputError, match=r"add a last line: \*Edges"):
        count("*Vertices 2|1 a|2 b|")
    assert sizes(count("*Vertices 2|1 a|2 b|*Edges")) == (2, 0, 0)


@pytest.mark.parametrize(
    "options", [{"columns": "1,2"}, {"header": True}, {"delimiter": ","}, {"comments": "#"}]
)
def test_options_of_tables_are_not_ignored(options):
    with pytest.raises(tripipe.InputError, match=r"is in the gml format.*Leave"):
        count(TRIANGLE_AND_VERTEX["gml, by yEd"], **options)


def test_a_table_that_starts_like_another_format():
    case = "*edges b|b c|c *edges|"
    with pytest.raises(tripipe.InputError, match="format='edges'"):
        count(case, columns="1,2")
    assert sizes(count(case, columns="1,2", format="edges")) == (3, 3, 1)


def test_sif_with_columns_is_a_table():
    assert sizes(count("a pp b 0.5|b pp c 0.1|c pp a 0.2|", "x.sif", columns="1,3")) == (3, 3, 1)


def test_two_whole_graphs_are_no_parts():
    count(TRIANGLE_AND_VERTEX["pajek, bare"])
    with pytest.raises(tripipe.InputError, match="cannot be parts of one graph"):
        tripipe.count_triangles(["x", "x"])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_json_has_a_size_limit(monkeypatch, pack):
    monkeypatch.setattr(whole, "MOST_DOCUMENT_BYTES", 1000)
    Path("x").write_bytes(pack(json.dumps([[1, 2]] * 200).encode()))
    with pytest.raises(tripipe.InputError, match="JSON is read whole, up to"):
        tripipe.count_triangles("x")


def test_from_a_pipe():
    piped = cli("count", "-", "--json", stdin=TRIANGLE_AND_VERTEX["gexf, by Gephi"].encode())
    assert json.loads(piped.stdout)["triangles"] == 1


def test_an_edge_list_loads_no_other_reader():
    Path("e").write_text("1 2\n2 3\n")
    script = "import sys, tripipe; print(tripipe.count_triangles('e').edges, *sys.modules)"
    edges, *modules = run([sys.executable, "-c", script]).stdout.split()
    assert edges == "2"
    loaded = {name.removeprefix("tripipe.ingest.formats.") for name in modules}
    assert "edges" in loaded
    assert not loaded & {"markup", "gml", "json_graph", "pajek", "xlsx", "npz", "mat", "mtx", "npy"}
