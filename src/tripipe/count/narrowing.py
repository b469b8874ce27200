"""Count the triangles of a few watched vertices, and few others, by cutting the lists down.

Each watched vertex has one of 64 bits, and gives it to its neighbours. The three vertices of one of
its triangles thus share a bit. N_v keeps only the entries that share a bit with v, and the rows
stay whole. Vertices may share a bit or a slot of the tables: that only keeps more.

    masks    v: 0110     N_v | u: 0010 | x: 0001 | w: 1010 |    ──▶    | u | w |
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.lists import Lists, empty_batch, span_of
from tripipe.count.kernel.records import Batch
from tripipe.count.measures.incident import own_runs
from tripipe.count.work import Counting
from tripipe.runtime.atomics import atomic_or
from tripipe.runtime.intrinsics import copy_u8s
from tripipe.runtime.jit import I64s, Kernel, OutU32s, U32s, inlined
from tripipe.runtime.pointers import I64, Pointer, pointer_to

_SLOTS_FOR_A_NEIGHBOUR = 32
_LEAST_SLOTS = 1 << 10
_ENTRIES_AT_ONCE = 1 << 20


class _Masks(NamedTuple):
    """A vertex's slot is its number, cut to the last bits."""

    of_slots: Pointer[I64]
    last_slot: int


class _Watched(NamedTuple):
    # A bit for each slot.
    words: Pointer[I64]
    last_word: int


class Narrowing:
    """On all ranks. Together they read the lists once, to find the neighbours."""

    def __init__(self, counting: Counting, watched: NDArray[np.int64]) -> None:
        graph, job = counting.graph, counting.job
        neighbours = job.from_first(lambda: int(graph.degrees.gather(watched).sum()) + len(watched))
        room = max(counting.budget.total // 128, _LEAST_SLOTS)
        slots = 1 << min(_SLOTS_FOR_A_NEIGHBOUR * neighbours, graph.vertices, room).bit_length()
        masks = np.zeros(slots, np.int64)
        words = np.zeros(min(slots, 1 << (graph.vertices >> 6).bit_length()), np.int64)
        self._masks = _Masks(pointer_to(masks), slots - 1)
        marks = _Watched(pointer_to(words), len(words) - 1)
        _watch(watched, marks, self._masks)
        mapped = graph.mappable and counting.has_room_for_all

        def spread(run: tuple[int, NDArray[np.int64]]) -> None:
            first, offsets = run
            entries = graph.neighbours.read(offsets[0], offsets[-1], mapped=mapped)
            _spread_bits(Lists(offsets, entries).batch, first, marks, self._masks)

        for _ in counting.pool.in_order(spread, own_runs(counting, _ENTRIES_AT_ONCE)):
            job.poll()
        job.sum_in_place(masks, bitwise=True)

    def __call__(self, lists: Lists) -> Lists:
        """On any thread. The tags must be the lists' vertices."""
        has_values = len(lists.values) > 0
        value_type = lists.values.dtype if has_values else None
        room = empty_batch(len(lists.entries) + 1, value_type, has_tags=True)
        value_bytes = lists.values.itemsize * has_values
        count = _narrow(lists.batch, lists.reach, self._masks, value_bytes, room.batch, room.reach)
        kept = room.part(0, count)
        return kept._replace(reach=kept.reach[: len(lists.reach)], skips_pairs=lists.skips_pairs)


@inlined
def _bit_of(v: int) -> int:
    return 1 << (v * 0x61C88647 >> 26 & 63)


@inlined
def _is_watched(watched: _Watched, v: int) -> bool:
    return watched.words[v >> 6 & watched.last_word] >> (v & 63) & 1 != 0


@Kernel
def _watch(vertices: I64s, watched: _Watched, masks: _Masks) -> None:
    for v in vertices:
        watched.words[v >> 6 & watched.last_word] |= 1 << (v & 63)
        masks.of_slots[v & masks.last_slot] |= _bit_of(v)


@Kernel
def _spread_bits(batch: Batch, first: int, watched: _Watched, masks: _Masks) -> None:
    for i in range(batch.lists):
        v = first + i
        start, stop = span_of(batch, i)
        if _is_watched(watched, v):
            for position in range(start, stop):
                atomic_or(masks.of_slots + (batch.entries[position] & masks.last_slot), _bit_of(v))
        for position in range(start, stop):
            u = batch.entries[position]
            if _is_watched(watched, u):
                atomic_or(masks.of_slots + (v & masks.last_slot), _bit_of(u))


@Kernel
def _narrow(
    batch: Batch, reach: U32s, masks: _Masks, value_bytes: int, kept: Batch, kept_reach: OutU32s
) -> int:
    """Give the number of lists that still have a pair."""
    lists = 0
    for i in range(batch.lists):
        mask = masks.of_slots[batch.tags[i] & masks.last_slot]
        if not mask:
            continue
        start, stop = span_of(batch, i)
        reach_stop = start + reach[i] if len(reach) else stop
        end = kept.offsets[lists]
        within_reach = 0
        for position in range(start, stop):
            u = batch.entries[position]
            is_kept = masks.of_slots[u & masks.last_slot] & mask != 0
            kept.entries[end] = u
            if value_bytes:
                own = batch.values + value_bytes * position
                copy_u8s(kept.values + value_bytes * end, own, value_bytes)
            end += is_kept
            within_reach += is_kept & (position < reach_stop)
        if within_reach and end - kept.offsets[lists] > 1:
            kept.tags[lists] = batch.tags[i]
            kept_reach[lists] = within_reach
            lists += 1
            kept.offsets[lists] = end
    return lists
