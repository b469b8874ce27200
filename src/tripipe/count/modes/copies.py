"""Give every rank a copy of the top rows, so that pairs with those rows need no message.

A copy for each rank costs P times their size. A sample of the lists says how many bytes each
piece of the partition would save, and the best number of pieces is copied: often none.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import Lists, first_at_least, span_of
from tripipe.count.kernel.records import Batch
from tripipe.count.modes.messages import ListFormat, sent_bytes
from tripipe.count.modes.routes import Router, Routes, route
from tripipe.count.modes.rows import HeldRange, HeldRows
from tripipe.parallel.channel import MAX_ELEMENTS
from tripipe.parallel.job import Job
from tripipe.runtime.jit import Kernel, OutI64s, OutU32s, U16s
from tripipe.runtime.pointers import pointer_to
from tripipe.runtime.ranges import locate
from tripipe.runtime.vectors import widen_eight
from tripipe.store.partition_file import Pieces, slice_bytes

# In the whole job, but each range gives at least _LEAST_SAMPLED.
_SAMPLED_LISTS, _LEAST_SAMPLED = 1 << 14, 16
# A smaller part of all bytes is not worth the step in which the ranks wait for each other.
_LEAST_SAVING = 0.05


def copy_top_rows(
    job: Job, own: HeldRows, pieces: Pieces, list_format: ListFormat, memory: int
) -> HeldRange | None:
    router = Router(pieces, pieces.owners, job.rank)
    traffic = np.zeros(len(pieces.owners), np.int64)
    sampled = max(_LEAST_SAMPLED, _SAMPLED_LISTS // max(1, len(traffic)))
    for first, stop, lists in own.ranges:
        step = (stop - first) // sampled + 1
        add_traffic(lists.batch, step, router.routes, list_format, traffic)
    job.sum_in_place(traffic)
    piece = best_copy(pieces, traffic, list_format, memory)
    if piece == len(pieces.owners):
        return None

    return _share(job, own, pieces, piece, list_format)


def _share(
    job: Job, own: HeldRows, pieces: Pieces, first_piece: int, list_format: ListFormat
) -> HeldRange:
    vertex_bounds = pieces.vertex_bounds[first_piece:].tolist()
    edge_bounds = pieces.edge_bounds[first_piece:].tolist()
    first = vertex_bounds[0]
    first_edge = edge_bounds[0]
    offsets = np.full(vertex_bounds[-1] - first + 1, edge_bounds[-1])
    entries = np.empty(edge_bounds[-1] - first_edge, np.uint32)
    # Narrow entries travel in the second half of the array, and are widened where they are.
    base = list_format.first_narrow if first >= list_format.first_narrow else None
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
        _widen(sent, base, entries)
    return HeldRange(first, vertex_bounds[-1], Lists(offsets, entries))


def best_copy(
    pieces: Pieces, traffic: NDArray[np.int64], list_format: ListFormat, memory: int
) -> int:
    """The first piece to copy.

    `traffic` is, for each piece, the bytes of the lists that are sent from an entry in it.
    """
    vertices = pieces.vertex_bounds[-1] - pieces.vertex_bounds
    edges = pieces.edge_bounds[-1] - pieces.edge_bounds
    sizes = slice_bytes(vertices, edges)
    narrow = edges * (pieces.vertex_bounds >= list_format.first_narrow)
    sent = np.append(0, traffic.cumsum()) + (pieces.ranks - 1.0) * (sizes - 2 * narrow)
    sent[sizes > min(memory, MAX_ELEMENTS)] = np.inf
    best = int(sent.argmin())
    return best if sent[best] < (1 - _LEAST_SAVING) * sent[-1] else len(sent) - 1


@Kernel
def add_traffic(
    batch: Batch, step: int, routes: Routes, list_format: ListFormat, traffic: OutI64s
) -> None:
    """By every `step`th list."""
    for i in range(step // 2, batch.lists, step):
        start, stop = span_of(batch, i)
        narrow = first_at_least(batch.entries, start, stop, list_format.first_narrow)
        for k in range(route(routes, batch.entries, start, stop)):
            position = routes.deliveries[k].position
            size = sent_bytes(list_format, stop - position, stop - max(position, narrow))
            traffic[locate(routes.pieces, batch.entries[position])] += step * size


@Kernel
def _widen(narrow: U16s, base: int, entries: OutU32s) -> None:
    """`narrow` may be the second half of `entries`."""
    whole = len(entries) & ~7
    for done in range(0, whole, 8):
        widen_eight(pointer_to(entries) + done, pointer_to(narrow) + done, base)
    for done in range(whole, len(entries)):
        entries[done] = narrow[done] + base
