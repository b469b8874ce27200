"""The further columns, from dense matrices and from networkx."""

import networkx as nx
import numpy as np
import pandas as pd

VERTEX_EXTRAS = ["degrees", "roles", "ldbc", "closure"]


def expected_extras(arcs, weighted):
    """By vertex."""
    nodes = list(arcs)
    a = nx.to_numpy_array(arcs, nodes, dtype=int, weight=None)
    plain = a | a.T
    degrees = plain.sum(axis=1)
    trusses = dict.fromkeys(nodes, 0)
    k, core = 2, nx.Graph(weighted.edges)
    while len(core := nx.k_truss(core, k)):
        trusses |= dict.fromkeys(core, k)
        k += 1
    columns = {
        "in_degree": [arcs.in_degree[v] for v in nodes],
        "out_degree": [arcs.out_degree[v] for v in nodes],
        "strength": [weighted.degree(v, "weight") for v in nodes],
        "cycle_triangles": np.diag(a @ a @ a),
        "middleman_triangles": np.diag(a @ a.T @ a),
        "in_triangles": np.diag(a.T @ a @ a),
        "out_triangles": np.diag(a @ a @ a.T),
        "ldbc_clustering": np.diag(plain @ a @ plain) / np.maximum(degrees * (degrees - 1), 1),
        "closure": np.diag(plain @ plain @ plain) / np.maximum(plain @ (degrees - 1), 1),
        "truss": list(trusses.values()),
    }
    return pd.DataFrame(columns, nodes)


def check_extras(arcs, weighted, table):
    table = pd.DataFrame(table).set_index("vertex").rename_axis(None)
    expected = expected_extras(arcs, weighted).drop(columns=[] if "truss" in table else "truss")
    assert list(table)[6:] == list(expected)
    pd.testing.assert_frame_equal(
        table.loc[expected.index, list(expected)], expected, check_dtype=False, rtol=1e-12
    )


def check_types(arcs, table):
    rows = list(zip(*(table[name] for name in ("u", "v", "w", "type")), strict=True))
    assert len(rows) == sum(nx.triangles(arcs.to_undirected()).values()) // 3
    for *corners, name in rows[:: len(rows) // 150 + 1]:
        assert nx.triad_type(arcs.subgraph(corners)) == name
    names, counts = np.unique(np.array(table["type"], str), return_counts=True)
    census = nx.triadic_census(arcs)
    assert counts.tolist() == [census[name] for name in names]


def top_rows(table, count):
    rows = pd.DataFrame(table).sort_values(["triangles", "vertex"], ascending=[False, True])
    return rows.head(count).reset_index(drop=True)


def rows_of(table, labels):
    rows = pd.DataFrame(table)
    return rows[rows["vertex"].isin(labels)].reset_index(drop=True)


def same_rows(found, expected):
    pd.testing.assert_frame_equal(pd.DataFrame(found), expected, check_exact=True)
