"""Which calls to leave to networkx. Each function gives True, or the reason why not."""

import inspect
import numbers
from collections.abc import Sized
from typing import Any

import networkx as nx
import numpy as np

from tripipe.networkx_backend import algorithms
from tripipe.networkx_backend.converted import convert_to_nx, weights_of

_SIGNATURES = {
    function.__name__: inspect.signature(function)
    for function in (
        algorithms.average_clustering,
        algorithms.clustering,
        algorithms.k_truss,
        algorithms.transitivity,
        algorithms.triadic_census,
        algorithms.triangles,
    )
}
_REAL = (int, float, np.integer, np.floating, np.bool_)
# Measured on random graphs of average degree 10: below these, networkx's clustering ends first.
_FEWEST_NODES = 50
_LEAST_SHARE_OF_NODES = 1 / 20


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Whether the answer would be networkx's."""
    if (given := _arguments(name, args, kwargs)) is None:
        return "these arguments are not known"
    graph = convert_to_nx(given["G"])
    if given.get("nodelist") is not None and nx.number_of_selfloops(graph):
        return "with a nodelist, networkx counts some self-loops as mutual edges"
    if not isinstance(given.get("k", 0), numbers.Real):
        return "k is not a real number"
    # A multigraph gets networkx's error, whatever its attributes.
    if graph.is_multigraph():
        return True
    is_weighted = given.get("weight") is not None
    if (is_weighted or name == "k_truss") and _has_two_sided_edges(graph):
        return "an edge of this view has the attributes of two arcs"
    if not is_weighted:
        return True
    if graph.is_directed():
        return "an edge has one weight for both of its arcs"
    weights = list(weights_of(graph, given["weight"]))
    return _can_weigh(weights, count_zeros=given.get("count_zeros", True))


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Whether it would be faster. networkx asks only if the caller names no backend."""
    given = _arguments(name, args, kwargs) or {}
    graph, nodes = convert_to_nx(given["G"]), given.get("nodes")
    if len(graph) < _FEWEST_NODES:
        return "the graph is small"
    are_few = isinstance(nodes, Sized) and len(nodes) < _LEAST_SHARE_OF_NODES * len(graph)
    if are_few or nodes in graph:
        return "few nodes are asked for, and the whole graph would be counted"
    return True


def _arguments(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any] | None:
    try:
        return _SIGNATURES[name].bind(*args, **kwargs).arguments
    except (KeyError, TypeError):
        return None


def _has_two_sided_edges(graph: Any) -> bool:
    """An undirected view of a directed graph shows each end of a mutual pair another arc."""
    if graph.is_directed() or not hasattr(graph, "_graph"):
        return False
    return any(
        data is not graph[v][u] and (data or graph[v][u]) for u, v, data in graph.edges.data()
    )


def _can_weigh(listed: list[Any], *, count_zeros: bool) -> bool | str:
    if not all(issubclass(kind, _REAL) for kind in set(map(type, listed))):
        return "a weight is neither an integer nor a float"
    try:
        weights = np.array(listed or [1], np.float64)
    except OverflowError:
        return "a weight is too large for a float"
    if not np.isfinite(weights).all():
        return "a weight is not finite"
    if weights.max() == 0:
        return "the greatest weight is 0, and networkx divides by it"
    may_cancel = weights.min() < 0 < weights.max()
    if may_cancel and not count_zeros and not np.isin(weights, (-1, 0, 1)).all():
        return "where weights of both signs cancel, rounding decides which coefficients are 0"
    return True
