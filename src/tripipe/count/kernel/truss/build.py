"""Copy a region out of the graph, with lists in both directions, and hand its answers back."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.truss import layout
from tripipe.count.kernel.truss.layout import Region, field, item, record_of
from tripipe.count.kernel.truss.regions import Members, Supported, runs_of
from tripipe.runtime.crew import Crew
from tripipe.runtime.intrinsics import u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, U32s
from tripipe.runtime.platform import HUGE_PAGE
from tripipe.runtime.ranges import address_of

BYTES_FOR_AN_EDGE = 37
_LINE = 64


class Copy:
    """`numbers` has room for every vertex of the graph. Regions can share it."""

    def __init__(
        self, graph: Supported, members: Members, numbers: NDArray[np.uint32], crew: Crew
    ) -> None:
        self._graph = graph
        self._vertices = members.vertices
        self._crew = crew
        self._offsets = np.concatenate(([0], members.lengths.cumsum(dtype=np.int64)))
        self._runs = runs_of(self._offsets)
        vertices = len(members.vertices)
        edges = members.edges
        blocks = -(-edges // layout.CELLS_IN_A_BLOCK)
        sizes = {
            "board": layout.BOARD_BYTES,
            "records": layout.RECORD_BYTES * vertices,
            "neighbours": 8 * edges,
            "leads_along": 8 * edges,
            "ends": 8 * edges,
            "cells": 4 * layout.CELLS_IN_A_BLOCK * blocks,
            "spent": blocks,
            "queue": 4 * edges,
            "links": 4 * edges,
            "leaders": 4 * vertices,
        }
        self._memory, addresses = _allocate(sizes)
        self.region = Region(vertices=vertices, edges=edges, **addresses)
        numbers[members.vertices] = np.arange(vertices, dtype=np.uint32)
        self._make_lists(numbers)

    def hand_back(self) -> None:
        """Put each edge's truss number in the place of its support."""
        self._crew.each(
            lambda run: _hand_back(self._graph, self._vertices, self._offsets, self.region, *run),
            self._runs,
        )

    def _make_lists(self, numbers: NDArray[np.uint32]) -> None:
        """Each thread takes a share of the runs, and has its own places in every list."""
        region = self.region
        offsets = self._offsets
        count = min(self._crew.threads, len(self._runs))
        cuts = [len(self._runs) * share // count for share in range(count + 1)]
        shares = [self._runs[first:stop] for first, stop in itertools.pairwise(cuts)]
        places = np.zeros((count, region.vertices), np.uint32)

        def copy(share: int) -> None:
            for run in self._until_dismissed(shares[share]):
                source = (self._graph, self._vertices, offsets, numbers)
                _copy_edges(*source, region, address_of(places[share]), *run)

        def enter(share: int) -> None:
            for run in self._until_dismissed(shares[share]):
                _enter_edges(region, offsets, address_of(places[share]), *run)

        self._crew.each(copy, range(count))
        _place_lists(region, offsets, address_of(places), count)
        self._crew.each(enter, range(count))

    def _until_dismissed(self, runs: list[tuple[int, int]]) -> Any:
        for run in runs:
            if self._crew.dismissed.is_set():
                raise InterruptedError
            yield run


def _allocate(sizes: dict[str, int]) -> tuple[NDArray[np.uint8], dict[str, Address]]:
    """Zeros, in one block: numpy asks for huge pages for a large one, which random reads need."""
    starts = [0, *itertools.accumulate(size + -size % _LINE for size in sizes.values())]
    unit = HUGE_PAGE if starts[-1] > HUGE_PAGE else _LINE
    memory = np.zeros(starts[-1] + 2 * unit, np.uint8)
    origin = address_of(memory) + -address_of(memory) % unit
    return memory, {name: origin + start for name, start in zip(sizes, starts, strict=False)}


@Kernel
def _copy_edges(
    graph: Supported,
    vertices: U32s,
    offsets: I64s,
    numbers: U32s,
    region: Region,
    lower_neighbours: Address,
    first: int,
    stop: int,
) -> None:
    edge = offsets[first]
    for v in range(first, stop):
        for entry in range(graph.offsets[vertices[v]], graph.offsets[vertices[v] + 1]):
            if graph.supports[entry]:
                u = numbers[graph.neighbours[entry]]
                u32_at(region.ends)[2 * edge] = v
                u32_at(region.ends)[2 * edge + 1] = u
                u32_at(region.cells)[edge] = graph.supports[entry]
                u32_at(lower_neighbours)[u] += 1
                edge += 1


@Kernel
def _place_lists(region: Region, offsets: I64s, places: Address, shares: int) -> None:
    """Turn each share's count of a vertex's lower neighbours into the place for the first."""
    place = 0
    for v in range(region.vertices):
        start = place
        for share in range(shares):
            count = item(places, share * region.vertices + v)
            u32_at(places)[share * region.vertices + v] = place
            place += count
        place += offsets[v + 1] - offsets[v]
        record = record_of(region, v)
        u32_at(record + layout.START)[0] = start
        u32_at(record + layout.LENGTH)[0] = place - start
        u32_at(record + layout.PRESENT)[0] = place - start
        u32_at(record + layout.STANDING)[0] = place - start
    for edge in range(region.edges, region.edges + -region.edges % layout.CELLS_IN_A_BLOCK):
        u32_at(region.cells)[edge] = layout.FIRST_STAMP


@Kernel
def _enter_edges(region: Region, offsets: I64s, places: Address, first: int, stop: int) -> None:
    for v in range(first, stop):
        record = record_of(region, v)
        shift = field(record, layout.START) + field(record, layout.LENGTH) - offsets[v + 1]
        for edge in range(offsets[v], offsets[v + 1]):
            u = item(region.ends, 2 * edge + 1)
            u32_at(region.neighbours)[edge + shift] = u
            u32_at(region.leads_along)[edge + shift] = edge
            place = item(places, u)
            u32_at(places)[u] = place + 1
            u32_at(region.neighbours)[place] = v
            u32_at(region.leads_along)[place] = edge


@Kernel
def _hand_back(
    graph: Supported, vertices: U32s, offsets: I64s, region: Region, first: int, stop: int
) -> None:
    edge = offsets[first]
    for v in range(first, stop):
        for entry in range(graph.offsets[vertices[v]], graph.offsets[vertices[v] + 1]):
            if graph.supports[entry]:
                graph.supports[entry] = item(region.ends, 2 * edge)
                edge += 1
