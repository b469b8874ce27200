"""networkx's functions, with its arguments, errors and types. It gives a zero as an integer."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from tripipe.networkx_backend.converted import Converted, count_in, store_of

# For each type of triad that has any: the ordered pairs of arcs that leave one node, and those of
# them whose heads a third arc joins, from the first to the second.
_FORKS = {
    "021D": (2, 0),
    "111U": (2, 0),
    "201": (2, 0),
    "030T": (2, 1),
    "120C": (2, 1),
    "120D": (2, 2),
    "120U": (4, 2),
    "210": (4, 3),
    "300": (6, 6),
}


def triangles(G: Converted, nodes: Any = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    return _by_node(G, nodes, G.per_vertex("triangles"))


def clustering(G: Converted, nodes: Any = None, weight: Hashable = None) -> Any:
    _refuse_multigraph(G)
    if G.is_directed():
        return _by_node(G, nodes, G.per_vertex("directed_clustering"))
    if weight is None:
        return _by_node(G, nodes, G.per_vertex("clustering"))
    return _by_node(G, nodes, G.per_vertex("onnela_clustering", weight))


def average_clustering(
    G: Converted, nodes: Any = None, weight: Hashable = None, count_zeros: bool = True
) -> float:
    coefficients = clustering(G, nodes, weight).values()
    if not count_zeros:
        coefficients = list(filter(None, coefficients))
    return sum(coefficients) / len(coefficients)


def transitivity(G: Converted) -> float:
    """Of a directed graph, networkx looks only at each node's successors."""
    _refuse_multigraph(G)
    if not G.is_directed():
        return G.count().transitivity or 0
    census = triadic_census(G)
    forks = sum(census[name] * each for name, (each, _) in _FORKS.items())
    closed = sum(census[name] * each for name, (_, each) in _FORKS.items())
    return closed / forks if closed else 0


def triadic_census(G: Converted, nodelist: Any = None) -> dict[str, int]:
    """The triads with a listed node are all triads, less those among the other nodes."""
    listed = set() if nodelist is None else set(G.original.nbunch_iter(nodelist))
    if nodelist is not None and len(nodelist) != len(listed):
        raise ValueError("nodelist includes duplicate nodes or nodes not in G")
    census = G.count("census").census
    assert census is not None
    if nodelist is None:
        return census
    is_other = np.ones(len(G.nodes), bool)
    is_other[[G.places[node] for node in listed]] = False
    ends = G.ends()
    among_others = ends[is_other[ends].all(axis=1)]
    with store_of(among_others, np.flatnonzero(is_other), directed=True) as store:
        without = count_in(store, "census").census
    assert without is not None
    return {name: census[name] - without[name] for name in census}


def k_truss(G: Converted, k: float) -> Any:
    """A copy with all attributes. Nodes and neighbours keep the order that `G.copy()` gives."""
    graph, nodes = G.original, G.nodes
    if nx.number_of_selfloops(graph):
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops which is not permitted; "
            "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        )
    ends = G.ends()
    ends = ends[~(G.trusses(ends) < k)]
    kept = [nodes[place] for place in np.unique(ends).tolist()]
    adjacency = dict(graph.adjacency())
    pairs = ((nodes[u], nodes[v]) for u, v in zip(*ends.T.tolist(), strict=True))
    truss = graph.__class__()
    truss.graph.update(graph.graph)
    truss.add_nodes_from((node, graph.nodes[node]) for node in kept)
    truss.add_edges_from((u, v, adjacency[u][v]) for u, v in pairs)
    return truss


def _refuse_multigraph(G: Converted) -> None:
    if G.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


def _by_node(G: Converted, nodes: Any, values: NDArray[Any]) -> Any:
    """One value for one node. Else a dict, without the nodes that the graph lacks."""
    if nodes is None:
        chosen = G.nodes
    else:
        chosen = list(G.original.nbunch_iter(nodes))
        values = values[[G.places[node] for node in chosen]]
    numbers = values.astype(object)
    numbers[values == 0] = 0
    if nodes in G.original:
        return numbers[0]
    return dict(zip(chosen, numbers.tolist(), strict=True))
