"""Split the edges that have triangles into regions that no triangle joins.

A region is a component, or several small ones. Peeled alone, it stays in the cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutU32s, U32s, inlined, signed

# Smaller components are put together, as a region costs some Python time.
LEAST_EDGES = 1 << 15
# For one call of a kernel that reads each edge once.
EDGES_AT_ONCE = 1 << 20


class Supported(NamedTuple):
    """The store's lists, and a support for each entry, which peeling makes a truss number."""

    offsets: I64s
    neighbours: U32s
    supports: OutI64s


class Members(NamedTuple):
    """The vertices of a region, ascending, and for each the edges with triangles in its N_v."""

    vertices: NDArray[np.uint32]
    lengths: NDArray[np.uint32]
    edges: int


def runs_of(offsets: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Runs of lists with about EDGES_AT_ONCE entries."""
    cuts = offsets.searchsorted(np.arange(EDGES_AT_ONCE, offsets[-1], EDGES_AT_ONCE)).tolist()
    return list(zip([0, *cuts], [*cuts, len(offsets) - 1], strict=True))


def find_regions(graph: Supported) -> list[Members]:
    """The largest first. The edges with no triangle are in none, and keep their support of 0."""
    vertices = len(graph.offsets) - 1
    parents = np.arange(vertices, dtype=np.uint32)
    lengths = np.zeros(vertices, np.uint32)
    for first, stop in runs_of(graph.offsets):
        _join(graph, first, stop, parents, lengths)
    regions = np.zeros(vertices, np.int64)
    count = _number_regions(parents, lengths, LEAST_EDGES, regions)
    stops = np.bincount(regions, minlength=count + 1).cumsum()
    in_order = np.empty(vertices, np.uint32)
    _sort_by_region(regions, stops.copy(), in_order)
    found = []
    for members in np.split(in_order, stops[:-1])[1:]:
        own_lengths = lengths[members]
        found.append(Members(members, own_lengths, int(own_lengths.sum(dtype=np.int64))))
    return sorted(found, key=lambda members: -members.edges)


@inlined
def _root(parents: OutU32s, v: int) -> int:
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = signed(parents[v])
    return v


@Kernel
def _join(graph: Supported, first: int, stop: int, parents: OutU32s, lengths: OutU32s) -> None:
    """A component's root is its highest vertex."""
    for v in range(first, stop):
        root = _root(parents, v)
        length = 0
        for edge in range(graph.offsets[v], graph.offsets[v + 1]):
            if graph.supports[edge]:
                length += 1
                u = signed(graph.neighbours[edge])
                if parents[u] != root:
                    other = _root(parents, u)
                    parents[min(root, other)] = max(root, other)
                    root = max(root, other)
        lengths[v] = length


@Kernel
def _number_regions(parents: OutU32s, lengths: U32s, least_edges: int, regions: OutI64s) -> int:
    """From 1 on, with 0 for a vertex in no triangle. Give their number."""
    edges_of_root = regions
    for v in range(len(parents)):
        edges_of_root[_root(parents, v)] += lengths[v]
    count = 0
    of_small_ones = 0
    room = 0
    for v in range(len(parents) - 1, -1, -1):
        edges = edges_of_root[v]
        if parents[v] != v:
            regions[v] = regions[parents[v]]
        elif edges >= least_edges:
            count += 1
            regions[v] = count
        elif edges:
            if room <= 0:
                count += 1
                of_small_ones = count
                room = least_edges
            room -= edges
            regions[v] = of_small_ones
    return count


@Kernel
def _sort_by_region(regions: I64s, stops: OutI64s, in_order: OutU32s) -> None:
    for v in range(len(regions) - 1, -1, -1):
        stops[regions[v]] -= 1
        in_order[stops[regions[v]]] = v
