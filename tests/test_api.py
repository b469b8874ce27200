import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from helpers import check_tables, run, sizes

import tripipe

KARATE = nx.karate_club_graph()
EDGES = np.array(KARATE.edges)
COLUMNS = {"weight": np.ones(78), "target": EDGES[:, 0], "source": EDGES[:, 1]}
TEXT_COLUMNS = {"a": [f"v{u}" for u in EDGES[:, 0]], "b": [f"v{v}" for v in EDGES[:, 1]]}


@pytest.mark.parametrize(
    "graph",
    [
        EDGES,
        EDGES.astype(np.uint8),
        EDGES.astype(float),
        EDGES.tolist(),
        KARATE.edges,
        KARATE.edges(data=True),
        KARATE.edges(data="weight"),
        list(KARATE.edges(data=True)),
        nx.MultiGraph(KARATE).edges(keys=True, data=True),
        nx.relabel_nodes(KARATE, lambda v: (v, 0)).edges,
        EDGES.T,
        EDGES.T.tolist(),
        pd.DataFrame(EDGES.T),
        (EDGES[:, 0], EDGES[:, 1]),
        (pd.Series(TEXT_COLUMNS["a"]), pd.Series(TEXT_COLUMNS["b"])),
        np.column_stack((EDGES, np.linspace(0.5, 9, 78))),
        np.column_stack((np.arange(78) // 8 * 20 + 1_600_000_000, EDGES)),
        nx.to_numpy_array(KARATE),
        np.triu(nx.to_numpy_array(KARATE) > 0),
        nx.to_numpy_array(KARATE, dtype=int).tolist(),
        nx.to_pandas_adjacency(KARATE),
        nx.to_pandas_adjacency(KARATE).iloc[:, ::-1],
        nx.to_pandas_adjacency(KARATE).iloc[::-1],
        nx.to_pandas_adjacency(nx.relabel_nodes(KARATE, "v{}".format)).sort_index(),
        pd.DataFrame({"when": pd.date_range("2020-01-01", periods=78), **TEXT_COLUMNS}),
        pd.DataFrame(TEXT_COLUMNS).set_index("a"),
        pd.DataFrame(COLUMNS).set_index(["source", "target"]),
        pd.DataFrame(TEXT_COLUMNS).groupby(["a", "b"]).size(),
        pd.DataFrame(EDGES, index=np.arange(78) * 7 % 34),
        pl.DataFrame(COLUMNS).cast(pl.Int128).lazy(),
        KARATE,
        nx.MultiDiGraph(KARATE),
        igraph.Graph.Famous("Zachary"),
        nx.to_scipy_sparse_array(KARATE),
        scipy.sparse.triu(nx.to_scipy_sparse_array(KARATE)).tolil(),
        nx.to_scipy_sparse_array(KARATE).tobsr((2, 2)),
        pd.DataFrame(EDGES),
        pd.DataFrame(TEXT_COLUMNS).astype("category"),
        *(
            kind(columns)
            for kind in (pd.DataFrame, pl.DataFrame, pa.table)
            for columns in (COLUMNS, TEXT_COLUMNS)
        ),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_every_kind_of_graph(graph):
    assert sizes(tripipe.count_triangles(graph)) == (34, 78, 45)


@pytest.mark.parametrize(
    "nodes", [[(0, 1), (1, 1), (2, 0), (3, 3)], [1, "1", 2.5, frozenset()], ["a", "b", "", "d"]]
)
def test_networkx_nodes_come_back_as_they_are(nodes):
    graph = nx.complete_graph(nodes[:3])
    graph.add_node(nodes[3])
    count = tripipe.count_triangles(graph, per_vertex=True, per_edge=True, triangle_list=True)
    check_tables(graph, count.per_vertex, count.per_edge, count.triangle_list)


def test_igraph_names_and_isolated_vertices():
    graph = igraph.Graph(n=4, edges=[(0, 1), (1, 2), (0, 2)], vertex_attrs={"name": list("abcd")})
    table = tripipe.count_triangles(graph, per_vertex=True).per_vertex
    assert dict(zip(table["vertex"], table["triangles"], strict=True)) == {
        "a": 1,
        "b": 1,
        "c": 1,
        "d": 0,
    }
    assert sizes(tripipe.count_triangles(nx.Graph(), per_vertex=True)) == (0, 0, 0)


@pytest.mark.parametrize(
    ("graph", "options", "error", "message"),
    [
        (42, {}, tripipe.UsageError, "not a graph"),
        (np.ones((40, 30)), {}, tripipe.InputError, "matrix of 30 columns that is not square"),
        ([{"source": 1, "target": 2}], {}, tripipe.UsageError, "not a graph"),
        ((EDGES[:, 0], EDGES[1:, 1]), {}, tripipe.InputError, "of one length"),
        (EDGES, {"header": "infer"}, tripipe.UsageError, "header cannot be"),
        ([(0, 1), (1,)], {}, tripipe.InputError, "shape"),
        (scipy.sparse.eye(3, 4), {}, tripipe.InputError, "square"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), {}, tripipe.InputError, "row 2"),
        ("missing.txt", {}, tripipe.InputError, "No such file"),
        ("missing.tri.h5", {}, tripipe.StoreError, "tripipe ingest"),
        (EDGES, {"mode": "fast"}, tripipe.UsageError, "must be one of"),
        (EDGES, {"memory": "lots"}, tripipe.UsageError, "not a size"),
        (EDGES, {"threads": 0}, tripipe.UsageError, "at least 1"),
    ],
)
def test_its_own_exceptions(graph, options, error, message):
    with pytest.raises(error, match=message):
        tripipe.count_triangles(graph, **options)


@pytest.mark.parametrize(
    "frame", [pl.DataFrame, lambda columns: pd.DataFrame(columns, dtype="Int64")]
)
def test_large_integers_beside_a_gap_stay_exact(frame):
    table = frame({"a": [2**62 + 1, None], "b": [2**62 + 2, 1]})
    count = tripipe.count_triangles(table, skip_bad_rows=True, per_vertex=True)
    assert count.per_vertex["vertex"].tolist() == [2**62 + 1, 2**62 + 2]


def test_a_readable_repr():
    assert repr(tripipe.count_triangles(KARATE, per_edge=True)) == (
        "Count(triangles=45, vertices=34, edges=78, transitivity=0.255682, "
        "per_edge=<78 rows: u, v, triangles>)"
    )


def test_it_never_prints_nor_starts_mpi_nor_imports_other_libraries():
    program = """
import sys, tripipe
open("e.txt", "w").write("4 3\\n0 1\\n1 2\\n0 2\\n")
store = tripipe.build_store("e.txt")
tripipe.partition_store(store, 3)
assert store.notes and tripipe.count_triangles(store, mode="surrogate").triangles == 1
assert not {"mpi4py.MPI", "pandas", "networkx", "pyarrow", "click"} & set(sys.modules)
"""
    done = run([sys.executable, "-c", program], env={"PMI_SIZE": "2"})
    assert done.stdout + done.stderr == ""
