"""Copy a region out of the graph, with lists in both directions, and hand its answers back."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.truss.order import FIRST_KEY, KEYS_IN_A_BLOCK
from tripipe.count.kernel.truss.records import EdgeEnds, PeeledVertex, PeelingState, Region
from tripipe.count.kernel.truss.regions import Members, Supported, runs_of
from tripipe.runtime.jit import I64s, Kernel, U32s
from tripipe.runtime.memory import Shapes, allocate, bytes_of, dense_zeros, zero_bytes
from tripipe.runtime.platform import HUGE_PAGE
from tripipe.runtime.pointers import U8, U32, Pointer, pointer_to
from tripipe.runtime.pool import WorkerPool
from tripipe.runtime.ranges import RangeIndex, index_ranges, locate

BYTES_FOR_AN_EDGE = 37


class RegionCopy:
    """`numbers` has room for every vertex of the graph. Regions can share it."""

    def __init__(
        self, graph: Supported, members: Members, numbers: NDArray[np.uint32], pool: WorkerPool
    ) -> None:
        self._graph = graph
        self._vertices = members.vertices
        self._pool = pool
        self._offsets = np.concatenate(([0], members.lengths.cumsum(dtype=np.int64)))
        self._runs = runs_of(self._offsets)
        vertices = len(members.vertices)
        edges = members.edges
        blocks = -(-edges // KEYS_IN_A_BLOCK)
        shapes: Shapes = {
            "state": (PeelingState, 1),
            "vertices": (PeeledVertex, vertices),
            "neighbours": (U32, 2 * edges),
            "edges": (U32, 2 * edges),
            "ends": (EdgeEnds, edges),
            "keys": (U32, KEYS_IN_A_BLOCK * blocks),
            "spent": (U8, blocks),
            "queue": (U32, edges),
            "links": (U32, edges),
            "leaders": (U32, vertices),
        }
        # Random reads need huge pages.
        arrays = allocate(shapes, dense_zeros if bytes_of(shapes) > HUGE_PAGE else zero_bytes)
        self._level_stops = np.zeros(vertices, np.uint32)
        self.region = Region(vertices, edges, level_stops=pointer_to(self._level_stops), **arrays)
        numbers[members.vertices] = np.arange(vertices, dtype=np.uint32)
        self._make_lists(numbers)

    def hand_back(self) -> None:
        """Put each edge's truss number in the place of its support."""
        edges = self.region.edge_count
        levels = index_ranges(self._level_stops[: self._level_stops.argmax() + 1], edges)
        self._pool.each(
            lambda run: _hand_back(
                self._graph, self._vertices, self._offsets, self.region, levels, *run
            ),
            self._runs,
        )

    def _make_lists(self, numbers: NDArray[np.uint32]) -> None:
        """Each thread takes a share of the runs, and has its own places in every list."""
        region = self.region
        offsets = self._offsets
        count = min(self._pool.threads, len(self._runs))
        cuts = [len(self._runs) * share // count for share in range(count + 1)]
        shares = [self._runs[first:stop] for first, stop in itertools.pairwise(cuts)]
        places = np.zeros((count, region.vertex_count), np.uint32)

        def copy(share: int) -> None:
            for run in self._until_dismissed(shares[share]):
                source = (self._graph, self._vertices, offsets, numbers)
                _copy_edges(*source, region, pointer_to(places[share]), *run)

        def enter(share: int) -> None:
            for run in self._until_dismissed(shares[share]):
                _enter_edges(region, offsets, pointer_to(places[share]), *run)

        self._pool.each(copy, range(count))
        _place_lists(region, offsets, pointer_to(places), count)
        self._pool.each(enter, range(count))

    def _until_dismissed(self, runs: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        for run in runs:
            if self._pool.dismissed.is_set():
                raise InterruptedError
            yield run


@Kernel
def _copy_edges(
    graph: Supported,
    vertices: U32s,
    offsets: I64s,
    numbers: U32s,
    region: Region,
    lower_neighbours: Pointer[U32],
    first: int,
    stop: int,
) -> None:
    edge = offsets[first]
    for v in range(first, stop):
        for entry in range(graph.offsets[vertices[v]], graph.offsets[vertices[v] + 1]):
            if graph.supports[entry]:
                u = numbers[graph.neighbours[entry]]
                region.ends[edge].lower = v
                region.ends[edge].higher = u
                region.keys[edge] = graph.supports[entry]
                lower_neighbours[u] += 1
                edge += 1


@Kernel
def _place_lists(region: Region, offsets: I64s, places: Pointer[U32], shares: int) -> None:
    """Turn each share's count of a vertex's lower neighbours into the place for the first."""
    place = 0
    for v in range(region.vertex_count):
        start = place
        for share in range(shares):
            count = places[share * region.vertex_count + v]
            places[share * region.vertex_count + v] = place
            place += count
        place += offsets[v + 1] - offsets[v]
        vertex = region.vertices[v]
        vertex.start = start
        vertex.length = vertex.present[0] = vertex.standing[0] = place - start
    edges = region.edge_count
    for edge in range(edges, edges + -edges % KEYS_IN_A_BLOCK):
        region.keys[edge] = FIRST_KEY


@Kernel
def _enter_edges(
    region: Region, offsets: I64s, places: Pointer[U32], first: int, stop: int
) -> None:
    for v in range(first, stop):
        shift = region.vertices[v].start + region.vertices[v].length - offsets[v + 1]
        for edge in range(offsets[v], offsets[v + 1]):
            u = region.ends[edge].higher
            region.neighbours[edge + shift] = u
            region.edges[edge + shift] = edge
            place = places[u]
            places[u] = place + 1
            region.neighbours[place] = v
            region.edges[place] = edge


@Kernel
def _hand_back(
    graph: Supported,
    vertices: U32s,
    offsets: I64s,
    region: Region,
    levels: RangeIndex,
    first: int,
    stop: int,
) -> None:
    """An edge's place in the queue tells the level at which it went."""
    edge = offsets[first]
    for v in range(first, stop):
        for entry in range(graph.offsets[vertices[v]], graph.offsets[vertices[v] + 1]):
            if graph.supports[entry]:
                graph.supports[entry] = locate(levels, FIRST_KEY - region.keys[edge]) + 2
                edge += 1
