"""Put lists in an order that brings neighbours together, where the graph has communities.

The degree order scatters a community over the whole store. But a list is much like that of its
first entry, the neighbour nearest in degree. Taking that as its parent makes a forest, and a walk
of it, depth first, keeps like lists side by side: their rows stay in the cache, and bundles share
them. Roots go by their highest entry, which is all that a rank with few of the rows can go by.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.batch.index import find_row, range_of
from tripipe.count.kernel.batch.lists import Lists, first_at_least, span_of
from tripipe.count.kernel.records import Batch, RowLookup, WalkStep
from tripipe.runtime.intrinsics import prefetch
from tripipe.runtime.jit import I64s, Kernel, OutI64s, OutU32s, U32s, inlined
from tripipe.runtime.memory import dense_zeros
from tripipe.runtime.pointers import U32, Pointer, pointer_to

# With what it takes to find it.
BYTES_FOR_A_STEP = 16
# A root is sorted as its highest entry, and then these bits of its number.
_NUMBER_BITS = 0xFFFFFFFF
_SAMPLED_LISTS = 256
# Sampling a long list takes several times as long as counting it.
_LEAST_STRIDE = 64
# Geometric and social graphs are below 0.8. R-MAT, PA and a web graph in its own order are near 1.
_MOST_NEW = 0.9
_NO_PARENT = 0
_AHEAD = 16


def pays_to_walk(parts: list[Lists], rows: RowLookup) -> bool:
    """Whether, in a sample, lists add clearly fewer entries to their parents than to the next."""
    stride = max(sum(len(lists.offsets) for lists in parts) // _SAMPLED_LISTS + 1, _LEAST_STRIDE)
    samples = [_sample(lists.batch, stride, rows) for lists in parts]
    entries, in_parent, in_next = map(sum, zip(*samples, strict=True))
    # Lists that are half alike as they lie gain less than the copy costs.
    return 2 * in_next < entries and entries - in_parent < _MOST_NEW * (entries - in_next)


def walk(parts: list[tuple[int, Lists]], rows: RowLookup) -> NDArray[np.void]:
    """A WalkStep for each list. A part is a first vertex and its lists. Just these are held."""
    counts = [len(lists.offsets) - 1 for _, lists in parts]
    numbers = np.cumsum([0, *counts]).tolist()
    memory = dense_zeros(BYTES_FOR_A_STEP * numbers[-1])
    # The roots are used up before the first step is written.
    steps = memory[: 8 * numbers[-1]].view(WalkStep.dtype)
    roots = memory[: 8 * numbers[-1]].view(np.int64)
    parents, zeros = memory[8 * numbers[-1] :].view(np.uint32).reshape(2, -1)
    count = 0
    for (_, lists), number in zip(parts, numbers, strict=False):
        count += _find_parents(lists.batch, number, rows, parents, roots[count:])
    roots[:count].view(np.uint64).sort()
    places = parents  # Each is used up as its place is written.
    _place(parents, roots[:count], zeros, places)
    for (first, lists), number in zip(parts, numbers, strict=False):
        _write_steps(lists.offsets, first, places[number:], pointer_to(steps))
    return steps


def first_steps(steps: NDArray[np.void], most_entries: int) -> tuple[NDArray[np.int64], int]:
    """The vertices of as many as fit, at least one, and the number of their entries."""
    count, entries = _steps_within(pointer_to(steps), len(steps), most_entries)
    return steps["vertex"][:count].astype(np.int64), entries


@inlined
def _first_held(entries: Pointer[U32], start: int, stop: int, rows: RowLookup) -> int:
    """The position of the first entry whose row is held, or `stop`."""
    while start < stop and entries[start] < range_of(rows, entries[start]).first:
        start += 1
    return start


@inlined
def _shared(entries: Pointer[U32], start: int, stop: int, other: Pointer[U32], length: int) -> int:
    shared = 0
    for position in range(start, stop):
        place = first_at_least(other, 0, length, entries[position])
        shared += place < length and other[place] == entries[position]
    return shared


@Kernel
def _sample(batch: Batch, stride: int, rows: RowLookup) -> tuple[int, int, int]:
    """The entries after a parent, and how many of them are in its list, and in the next one."""
    entries = batch.entries
    sampled = 0
    in_parent = 0
    in_next = 0
    for i in range(stride // 2, batch.lists - 1, stride):
        start, stop = span_of(batch, i)
        parent = _first_held(entries, start, stop, rows)
        if parent < stop:
            row, length = find_row(rows, entries[parent])
            following = span_of(batch, i + 1)[1] - stop
            sampled += stop - parent - 1
            in_parent += _shared(entries, parent + 1, stop, row, length)
            in_next += _shared(entries, parent + 1, stop, entries + stop, following)
    return sampled, in_parent, in_next


@Kernel
def _find_parents(
    batch: Batch, first: int, rows: RowLookup, parents: OutU32s, roots: OutI64s
) -> int:
    """By their numbers among the held rows. Give the number of roots."""
    count = 0
    for i in range(batch.lists):
        prefetch(batch.entries + span_of(batch, min(i + 2 * _AHEAD, batch.lists - 1))[0])
        start, stop = span_of(batch, i)
        position = _first_held(batch.entries, start, stop, rows)
        if position < stop:
            u = batch.entries[position]
            parents[first + i] = range_of(rows, u).numbering + u
        else:
            parents[first + i] = _NO_PARENT
            roots[count] = (batch.entries[stop - 1] if start < stop else 0) << 32 | first + i
            count += 1
    return count


@Kernel
def _place(parents: U32s, roots: I64s, zeros: OutU32s, places: OutU32s) -> None:
    """Find each list's place in the walk. A parent is higher than its children.

    Places count from the end, so a list follows its children, and twins stay side by side.
    """
    count = len(parents)
    # A subtree's size is used up when it gets its cursor: where its next child's subtree starts.
    sizes = cursors = pointer_to(zeros)
    for i in range(count):
        sizes[i] += 1
        if parents[i] != _NO_PARENT:
            sizes[parents[i]] += sizes[i]
    taken = 0
    for root in roots:
        size = sizes[root & _NUMBER_BITS]
        cursors[root & _NUMBER_BITS] = taken + 1
        taken += size
    for i in range(count - 1, -1, -1):
        parent = parents[i]
        if parent != _NO_PARENT:
            place = cursors[parent]
            cursors[parent] = place + sizes[i]
            cursors[i] = place + 1
        places[i] = count - cursors[i]


@Kernel
def _write_steps(offsets: I64s, first: int, places: U32s, steps: Pointer[WalkStep]) -> None:
    for i in range(len(offsets) - 1):
        prefetch(steps + places[min(i + _AHEAD, len(places) - 1)])
        step = steps[places[i]]
        step.vertex = first + i
        step.length = offsets[i + 1] - offsets[i]


@Kernel
def _steps_within(steps: Pointer[WalkStep], count: int, most_entries: int) -> tuple[int, int]:
    entries = 0
    for i in range(count):
        if i and (entries + steps[i].length > most_entries or 2 * i > most_entries):
            return i, entries
        entries += steps[i].length
    return count, entries
