"""Give every rank a copy of the top rows, so that pairs with those rows need no message.

A copy for each rank costs P times their size. A sample of the lists says how many bytes each
piece of the partition would save, and the best number of pieces is copied: often none.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.lists import Lists, first_at_least
from tripipe.count.modes.messages import Layout, record_bytes
from tripipe.count.modes.routes import POSITION, Router, Routes, route
from tripipe.count.modes.rows import Range, Rows
from tripipe.parallel.channel import MAX_ELEMENTS
from tripipe.parallel.job import Job
from tripipe.runtime.intrinsics import u16_at, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutI64s
from tripipe.runtime.ranges import address_of, locate
from tripipe.runtime.vectors import widen_eight
from tripipe.store.partition_file import Pieces, slice_bytes

# In the whole job, but each range gives at least _LEAST_SAMPLED.
_SAMPLED_LISTS, _LEAST_SAMPLED = 1 << 14, 16
# A smaller part of all bytes is not worth the step in which the ranks wait for each other.
_LEAST_SAVING = 0.05


def copy_top_rows(job: Job, own: Rows, pieces: Pieces, layout: Layout, memory: int) -> Range | None:
    router = Router(pieces, pieces.owners, job.rank)
    traffic = np.zeros(len(pieces.owners), np.int64)
    sampled = max(_LEAST_SAMPLED, _SAMPLED_LISTS // max(1, len(traffic)))
    for first, stop, lists in own.ranges:
        step = (stop - first) // sampled + 1
        add_traffic(lists.offsets, lists.origin, step, router.routes, layout, traffic)
    job.sum_in_place(traffic)
    piece = best_copy(pieces, traffic, layout, memory)
    if piece == len(pieces.owners):
        return None

    return _share(job, own, pieces, piece, layout)


def _share(job: Job, own: Rows, pieces: Pieces, first_piece: int, layout: Layout) -> Range:
    vertex_bounds = pieces.vertex_bounds[first_piece:].tolist()
    edge_bounds = pieces.edge_bounds[first_piece:].tolist()
    first = vertex_bounds[0]
    first_edge = edge_bounds[0]
    offsets = np.full(vertex_bounds[-1] - first + 1, edge_bounds[-1])
    entries = np.empty(edge_bounds[-1] - first_edge, np.uint32)
    # Narrow entries travel in the second half of the array, and are widened where they are.
    base = layout.first_narrow if first >= layout.first_narrow else None
    sent = entries if base is None else entries.view(np.uint16)[len(entries) :]
    for start, stop, lists in own.within(first, vertex_bounds[-1]):
        offsets[start - first : stop - first] = lists.offsets[:-1]
        place = slice(lists.offsets[0] - first_edge, lists.offsets[-1] - first_edge)
        sent[place] = lists.entries - (base or 0)
        job.messages_sent += 2 * (job.size - 1)
        job.bytes_sent += (job.size - 1) * (8 * (stop - start) + sent[place].nbytes)

    by_rank: list[list[int]] = [[] for _ in range(job.size)]
    for piece, owner in enumerate(pieces.owners[first_piece:].tolist()):
        by_rank[owner].append(piece)
    # In each turn, every rank gives one of its pieces.
    for turn in itertools.zip_longest(*by_rank):
        for values, bounds in ((offsets, vertex_bounds), (sent, edge_bounds)):
            spans = [
                (0, 0) if i is None else (bounds[i] - bounds[0], bounds[i + 1] - bounds[0])
                for i in turn
            ]
            job.fill_in(values, spans)
    if base is not None:
        _widen(address_of(entries), len(entries), base)
    return Range(first, vertex_bounds[-1], Lists(offsets, entries))


def best_copy(pieces: Pieces, traffic: NDArray[np.int64], layout: Layout, memory: int) -> int:
    """The first piece to copy.

    `traffic` is, for each piece, the bytes of the lists that are sent from an entry in it.
    """
    vertices = pieces.vertex_bounds[-1] - pieces.vertex_bounds
    edges = pieces.edge_bounds[-1] - pieces.edge_bounds
    sizes = slice_bytes(vertices, edges)
    narrow = edges * (pieces.vertex_bounds >= layout.first_narrow)
    sent = np.append(0, traffic.cumsum()) + (pieces.ranks - 1.0) * (sizes - 2 * narrow)
    sent[sizes > min(memory, MAX_ELEMENTS)] = np.inf
    best = int(sent.argmin())
    return best if sent[best] < (1 - _LEAST_SAVING) * sent[-1] else len(sent) - 1


@Kernel
def add_traffic(
    offsets: I64s, origin: Address, step: int, routes: Routes, layout: Layout, traffic: OutI64s
) -> None:
    """By every `step`th list."""
    for v in range(step // 2, len(offsets) - 1, step):
        stop = offsets[v + 1]
        narrow = first_at_least(origin, offsets[v], stop, layout.first_narrow)
        for k in range(route(routes, origin, offsets[v], stop)):
            position = routes.stops[k, POSITION]
            size = record_bytes(layout, stop - position, stop - max(position, narrow))
            traffic[locate(routes.lookup, u32_at(origin)[position])] += step * size


@Kernel
def _widen(entries: Address, count: int, base: int) -> None:
    narrow = entries + 2 * count
    whole = count & ~7
    for done in range(0, whole, 8):
        widen_eight(entries + 4 * done, narrow + 2 * done, base)
    for done in range(whole, count):
        u32_at(entries)[done] = u16_at(narrow)[done] + base
