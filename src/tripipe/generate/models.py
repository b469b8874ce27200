"""Seeded random graphs, as blocks of edges: (rows, 2) arrays with shuffled labels."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.errors import UsageError
from tripipe.runtime.jit import F64s, I64s, Kernel, OutI64Table, OutU32s, OutU64s
from tripipe.runtime.random import random_bits

Blocks = Iterator[NDArray[np.int64]]
_BLOCK_ROWS = 1 << 18
# Graph500's probabilities 0.57, 0.19, 0.19 and 0.05, accumulated, out of 2^32.
_A, _AB, _ABC = (int(share * 2**32) for share in (0.57, 0.76, 0.95))


def preferential_attachment(vertices: int, degree: int, seed: int) -> Blocks:
    """The paper's PA(n, d): each new vertex joins d/2 older ones, chosen by their degree."""
    links = degree // 2
    if degree % 2 or not 0 < links < vertices:
        raise UsageError("--degree must be even, and below twice the number of vertices.")
    labels, state = _shuffled(vertices, seed), _random_state(seed)
    targets = np.empty((vertices - links) * links, np.uint32)
    chosen_by = np.zeros(vertices, np.uint32)
    step = max(1, _BLOCK_ROWS // links)
    for first in range(links, vertices, step):
        stop = min(first + step, vertices)
        _attach(first, stop, links, targets, chosen_by, state)
        older = targets[(first - links) * links : (stop - links) * links]
        yield np.column_stack((labels[first:stop].repeat(links), labels[older]))


def rmat(scale: int, edge_factor: int, seed: int) -> Blocks:
    """Graph500's R-MAT, with its loops and repeated edges."""
    labels, state = _shuffled(1 << scale, seed), _random_state(seed)
    rows = edge_factor << scale
    for first in range(0, rows, _BLOCK_ROWS):
        edges = np.empty((min(_BLOCK_ROWS, rows - first), 2), np.int64)
        _descend(scale, edges, state)
        yield labels[edges]


def geometric(vertices: int, degree: int, seed: int) -> Blocks:
    """Points on a torus, joined within the radius that gives this mean degree."""
    radius = math.sqrt(degree / (math.pi * max(1, vertices - 1)))
    if radius > 1 / 3:
        raise UsageError("--degree must be at most a third of the number of vertices.")
    side = int(1 / radius)
    points = np.random.default_rng([seed, 2]).random((2, vertices))
    cells = (points[0] * side).astype(np.int64) * side + (points[1] * side).astype(np.int64)
    order = np.argsort(cells, kind="stable")
    x, y = points[0][order], points[1][order]
    cell_starts = np.searchsorted(cells[order], np.arange(side * side + 1))
    edges = np.empty((_BLOCK_ROWS + 9 * int(np.diff(cell_starts).max()), 2), np.int64)
    v = 0
    while v < vertices:
        v, rows = _join_near(v, x, y, cell_starts, side, radius, edges)
        yield order[edges[:rows]]


MODELS: dict[str, Callable[..., Blocks]] = {
    "pa": preferential_attachment,
    "rmat": rmat,
    "geometric": geometric,
}


def _shuffled(vertices: int, seed: int) -> NDArray[np.int64]:
    return np.random.default_rng([seed, 0]).permutation(vertices)


def _random_state(seed: int) -> NDArray[np.uint64]:
    return np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64).astype(np.uint64)


@Kernel
def _attach(
    first: int, stop: int, links: int, targets: OutU32s, chosen_by: OutU32s, state: OutU64s
) -> None:
    for v in range(first, stop):
        edges = (v - links) * links
        for link in range(links):
            u = link  # The first new vertex joins all the seeds.
            while edges:
                # A random end of a random edge is a vertex drawn by degree.
                end = random_bits(state) % (2 * edges)
                u = targets[end >> 1] if end & 1 else links + (end >> 1) // links
                if chosen_by[u] != v:
                    break
            chosen_by[u] = v
            targets[edges + link] = u


@Kernel
def _descend(scale: int, edges: OutI64Table, state: OutU64s) -> None:
    for row in range(len(edges)):
        u = v = 0
        for _ in range(scale):
            draw = random_bits(state) >> 31
            u = 2 * u + (draw >= _AB)
            v = 2 * v + ((draw >= _A) ^ (draw >= _AB) ^ (draw >= _ABC))
        edges[row, 0], edges[row, 1] = u, v


@Kernel
def _join_near(
    v: int, x: F64s, y: F64s, cell_starts: I64s, side: int, radius: float, edges: OutI64Table
) -> tuple[int, int]:
    rows = 0
    while v < len(x) and rows < _BLOCK_ROWS:
        for near in range(9):
            across = (int(x[v] * side) + near // 3 - 1) % side
            cell = across * side + (int(y[v] * side) + near % 3 - 1) % side
            for u in range(max(v + 1, cell_starts[cell]), cell_starts[cell + 1]):
                dx, dy = abs(x[u] - x[v]), abs(y[u] - y[v])
                if min(dx, 1 - dx) ** 2 + min(dy, 1 - dy) ** 2 <= radius * radius:
                    edges[rows, 0], edges[rows, 1] = v, u
                    rows += 1
        v += 1
    return v, rows
