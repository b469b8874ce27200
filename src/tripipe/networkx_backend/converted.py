"""A networkx graph as networkx keeps it in its cache: its stores, each made on first use.

A vertex's label in a store is its node's place in the graph, so a node may be anything hashable.
"""

import contextlib
import itertools
import weakref
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.request import Request
from tripipe.count.result import Count, Table
from tripipe.count.run import count_graph
from tripipe.errors import own_errors
from tripipe.ingest.options import ReadOptions
from tripipe.ingest.run import temporary_store
from tripipe.parallel.job import Job
from tripipe.runtime.caching import cached_property
from tripipe.runtime.run_record import Stopwatch
from tripipe.store.graph import Graph

_WEIGHTED_ROW = np.dtype([("u", np.int64), ("v", np.int64), ("weight", np.float64)])


class Converted:
    __networkx_backend__ = "tripipe"

    def __init__(self, original: Any) -> None:
        self.original = original
        # Both by the name of the weight, or None.
        self._stores: dict[Hashable, Graph] = {}
        self._per_vertex: dict[Hashable, Table] = {}
        self._open = contextlib.ExitStack()
        weakref.finalize(self, self._open.close)

    def __reduce__(self) -> tuple[Any, ...]:
        """A graph is pickled and copied with its cache. A store may be an open file."""
        return Converted, (self.original,)

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    @cached_property
    def nodes(self) -> list[Hashable]:
        return list(self.original)

    @cached_property
    def places(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes, itertools.count()))

    def ends(self) -> NDArray[np.int64]:
        """Two places for each edge, in the graph's order."""
        u, v = self._entries()
        ends = np.column_stack((u, v))
        return ends if self.is_directed() else ends.compress(u <= v, axis=0)

    def count(self, answer: str | None = None, weight: Hashable = None) -> Count:
        """`answer` is a keyword of `count_triangles`, or None for the totals alone."""
        if weight not in self._stores:
            self._stores[weight] = self._open.enter_context(self._store(weight))
        return count_in(self._stores[weight], answer)

    def per_vertex(self, column: str, weight: Hashable = None) -> NDArray[Any]:
        """By place. The table is kept, as programs often ask about one node after another."""
        if weight not in self._per_vertex:
            table = self.count("per_vertex", weight).per_vertex
            assert table is not None
            rows = np.empty_like(table["vertex"])
            rows[table["vertex"]] = np.arange(len(rows))
            rows = rows[: len(self.nodes)]
            self._per_vertex[weight] = {name: values[rows] for name, values in table.items()}
        return self._per_vertex[weight][column]

    def trusses(self, ends: NDArray[np.int64]) -> NDArray[Any]:
        """For each of these edges, the largest k whose k-truss holds it."""
        keys, trusses = self._trusses
        return trusses[keys.searchsorted(_keys_of(ends[:, 0], ends[:, 1]))]

    @cached_property
    def _trusses(self) -> tuple[NDArray[np.int64], NDArray[Any]]:
        table = self.count("truss").truss
        assert table is not None
        keys = _keys_of(table["u"], table["v"])
        order = keys.argsort()
        return keys[order], table["truss"][order]

    def _entries(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Of the adjacency, in which an undirected edge appears from both ends."""
        lists = _lists_of(self.original)
        u = np.arange(len(lists)).repeat(np.fromiter(map(len, lists), np.int64, len(lists)))
        others: Iterator[Any] = itertools.chain.from_iterable(lists)
        # These lookups are a third of the time on a sparse graph.
        if set(map(type, self.nodes)) != {int} or self.nodes != list(range(len(lists))):
            others = map(self.places.__getitem__, others)
        return u, np.fromiter(others, np.int64, len(u))

    def _store(self, weight: Hashable) -> contextlib.AbstractContextManager[Graph]:
        n = len(self.nodes)
        if weight is None:
            return store_of(self.ends(), np.arange(n), directed=self.is_directed())
        u, v = self._entries()
        weights = np.fromiter(weights_of(self.original, weight), np.float64, len(u))
        kept = u < v
        # networkx divides by the greatest weight, even if that is a loop's. A store has no loops,
        # so an edge between two further vertices bears it.
        greatest = weights.max() if len(weights) else 1.0
        rows = np.zeros(int(kept.sum()) + n + 1, _WEIGHTED_ROW)
        rows["u"] = np.concatenate((u[kept], np.arange(n), [n]))
        rows["v"] = np.concatenate((v[kept], np.arange(n), [n + 1]))
        rows["weight"] = np.concatenate((weights[kept], np.full(n + 1, greatest)))
        options = ReadOptions(columns=["u", "v"], weight="weight")
        return temporary_store(rows, options, None, None, None)


def convert_from_nx(graph: Any, **_: object) -> Converted:
    """Attributes are read from the original when they are needed, so all are preserved."""
    if hasattr(graph, "_graph"):
        # A view's cache is not cleared when the graph beneath it changes, so stay out of it.
        (graph.__networkx_cache__ or {}).get("backends", {}).pop("tripipe", None)
    return Converted(graph)


def convert_to_nx(result: Any, **_: object) -> Any:
    return result.original if isinstance(result, Converted) else result


def weights_of(graph: Any, weight: Hashable) -> Iterator[Any]:
    """For each entry of the adjacency. A missing weight is 1."""
    return (data.get(weight, 1) for others in _lists_of(graph) for data in others.values())


def store_of(
    ends: NDArray[np.int64], vertices: NDArray[np.int64], *, directed: bool
) -> contextlib.AbstractContextManager[Graph]:
    """A loop at each vertex keeps those that have no edge."""
    rows = np.concatenate((vertices.repeat(2).reshape(-1, 2), ends))
    return temporary_store(rows, ReadOptions(directed=directed), None, None, None)


@own_errors
def count_in(store: Graph, answer: str | None) -> Count:
    request = Request(asked={answer: True} if answer else {})
    return count_graph(Job(), store, request, {"notes": []}, Stopwatch())


def _lists_of(graph: Any) -> list[Any]:
    """Each node's neighbours, in the order of the nodes. `graph.adj` would wrap each in a view."""
    return list(map(dict(graph.adjacency()).__getitem__, graph))


def _keys_of(u: NDArray[np.int64], v: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.minimum(u, v) << 32 | np.maximum(u, v)
