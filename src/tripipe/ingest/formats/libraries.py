"""Graphs and sparse matrices of other libraries, none of which is imported here."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import InputError
from tripipe.ingest.formats import sparse
from tripipe.ingest.formats.attributes import describe, names_a_weight
from tripipe.ingest.reading import Labels, Reading, count_of
from tripipe.ingest.rows import (
    BATCH_ROWS,
    Cells,
    Ends,
    Rows,
    Schema,
    among_attributes,
    one_value,
    vertex_rows,
)
from tripipe.ingest.table.columns import from_numpy
from tripipe.ingest.values.cells import from_array, from_objects
from tripipe.runtime.pool import spans
from tripipe.runtime.texts import from_strings, is_utf8

_NAME = "the graph"
# One attribute of all edges. None stands where an edge lacks it.
_Values = Sequence[Any] | NDArray[Any]
_chained = itertools.chain.from_iterable


class _Graph(NamedTuple):
    labels: Labels
    # The places among the labels of each edge's two ends, in turn.
    ends: NDArray[np.int64]
    is_directed: bool
    # The names of the edges' attributes, and a function that gives one of them for all edges.
    known: Collection[str]
    cells: Callable[[str], _Values]
    aliases: Mapping[str, str] = {}


def read_library_graph(graph: Any, reading: Reading) -> Iterator[Rows] | None:
    """None if it is no such graph."""
    libraries = libraries_of(graph)
    if "scipy" in libraries and hasattr(graph, "tocoo"):
        return sparse.read("the matrix", "sparse", sparse.from_scipy("the matrix", graph), reading)
    for library, (mark, convert) in _LIBRARIES.items():
        if library in libraries and hasattr(graph, mark):
            return _rows(library, convert(graph, reading), reading)
    return None


def libraries_of(graph: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}


def _is_networkx(graph: Any) -> bool:
    return "networkx" in libraries_of(graph) and hasattr(graph, "adj")


def stand_ins(graph: Any) -> dict[str, Any] | None:
    """For a networkx graph whose nodes are not all integers or all text: each label's node."""
    if not _is_networkx(graph):
        return None
    nodes = list(graph)
    if set(map(type, nodes)) <= {str}:
        return None
    are_integers = all(
        isinstance(node, int | np.integer) and abs(int(node)) < 2**63 for node in nodes
    )
    if are_integers or all(isinstance(node, str) for node in nodes):
        return None
    for spell in (str, repr):
        if len(spelled := {spell(node): node for node in nodes}) == len(nodes):
            return spelled
    raise InputError("two nodes of the graph have the same repr. Relabel the nodes as integers.")


def _rows(library: str, graph: _Graph, reading: Reading) -> Iterator[Rows]:
    has_weights = names_a_weight(graph.known)
    describe(_NAME, library, reading, is_directed=graph.is_directed, has_weights=has_weights)
    schema = Schema(_NAME, among_attributes(_NAME, list(graph.known), graph.aliases))
    column = functools.cache(graph.cells)

    def batch(first: int, stop: int) -> Rows:
        labels = graph.labels.take(graph.ends[2 * first : 2 * stop])

        def cells(name: str) -> Cells:
            values = column(name)[first:stop]
            return from_array(values) if isinstance(values, np.ndarray) else from_objects(values)

        def place(row: int) -> str:
            pair = labels.take(np.arange(2 * row, 2 * row + 2))
            u, v = (pair if isinstance(pair, np.ndarray) else pair.to_strings()).tolist()
            return f"edge ({u!r}, {v!r})"

        return Rows(schema, Ends(labels), cells, place, mutual=not graph.is_directed)

    for first, stop in spans(0, count_of(graph.labels), BATCH_ROWS):
        yield vertex_rows(schema, graph.labels.take(np.arange(first, stop)))
    yield from itertools.starmap(batch, spans(0, len(graph.ends) // 2, BATCH_ROWS))


def _networkx(graph: Any, reading: Reading) -> _Graph:
    """Its dictionaries are walked in C, as its view of the edges takes three times as long."""
    places = {node: place for place, node in enumerate(graph)}
    adjacency = dict(graph.adjacency())
    lists = list(map(adjacency.__getitem__, places))
    u = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64, len(lists)))
    v = np.fromiter(map(places.__getitem__, _chained(lists)), np.int64, len(u))
    values: Iterable[Any] = _chained(others.values() for others in lists)
    if not graph.is_directed():
        is_first = u <= v
        u, v, values = u[is_first], v[is_first], itertools.compress(values, is_first.tolist())
    if graph.is_multigraph():
        parallel = list(values)
        counts = np.fromiter(map(len, parallel), np.int64, len(parallel))
        u, v = u.repeat(counts), v.repeat(counts)
        values = _chained(edges.values() for edges in parallel)
    labels = _labels_of(list(stand_ins(graph) or graph))
    ends = np.column_stack((u, v)).ravel()
    return _Graph(labels, ends, graph.is_directed(), *_from_mappings(values, reading))


def _from_mappings(
    edges: Iterable[Mapping[Any, Any]], reading: Reading
) -> tuple[Collection[str], Callable[[str], _Values]]:
    """The first edge's attributes will do to say that weights are dropped."""
    listed = list(edges if reading.options.columns_of_values else itertools.islice(edges, 1))
    keys = {str(key): key for key in set(_chained(listed))}

    def cells(name: str) -> _Values:
        key = keys[name]
        return [values.get(key) for values in listed]

    return keys, cells


def _igraph(graph: Any, reading: Reading) -> _Graph:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    if names and (None in names or len(set(map(str, names))) < len(names)):
        reading.note("the vertices' names are not all different, so their indexes are the labels.")
        names = []
    labels = _labels_of(names) if names else np.arange(graph.vcount())
    ends = np.fromiter(_chained(graph.get_edgelist()), np.int64, 2 * graph.ecount())
    return _Graph(labels, ends, graph.is_directed(), graph.es.attributes(), graph.es.__getitem__)


def _networkit(graph: Any, reading: Reading) -> _Graph:
    labels = np.fromiter(graph.iterNodes(), np.int64)
    ends = _places(labels, graph.iterEdges())

    def weights(_: str) -> _Values:
        return np.fromiter((edge[2] for edge in graph.iterEdgesWeights()), np.float64)

    known = ["weight"] if graph.isWeighted() else []
    return _Graph(labels, ends, graph.isDirected(), known, weights, one_value())


def _rustworkx(graph: Any, reading: Reading) -> _Graph:
    """An edge holds any object: a dictionary of attributes, or else its one value."""
    labels = np.array(graph.node_indices(), np.int64)
    ends = _places(labels, graph.edge_list())
    values = (
        held if isinstance(held, Mapping) else {} if held is None else {"weight": held}
        for held in graph.edges()
    )
    known, cells = _from_mappings(values, reading)
    aliases = {} if "value" in known else one_value()
    return _Graph(labels, ends, hasattr(graph, "in_degree"), known, cells, aliases)


def _places(labels: NDArray[np.int64], edges: Iterable[Sequence[int]]) -> NDArray[np.int64]:
    """Vertices that were removed leave gaps among the numbers."""
    places = np.zeros(labels.max(initial=0) + 1, np.int64)
    places[labels] = np.arange(len(labels))
    return places[np.fromiter(_chained(edges), np.int64)]


def _labels_of(nodes: list[Any]) -> Labels:
    if all(isinstance(node, int | np.integer) for node in nodes):
        return from_numpy(np.array(nodes, object)).labels
    if not is_utf8(labels := from_strings(map(str, nodes))):
        raise InputError("a vertex's name holds a NUL or is not Unicode text. Rename it.")
    return labels


# For each: an attribute that only its graphs have, and their reader.
_LIBRARIES = {
    "networkx": ("adj", _networkx),
    "igraph": ("vs", _igraph),
    "networkit": ("iterEdges", _networkit),
    "rustworkx": ("edge_list", _rustworkx),
}
