"""Put lists in an order that brings neighbours together, where the graph has communities.

The degree order scatters a community over the whole store. But a list is much like that of its
first entry, the neighbour nearest in degree. Taking that as its parent makes a forest, and a walk
of it, depth first, keeps like lists side by side: their rows stay in the cache, and bundles share
them. Roots go by their highest entry, which is all that a rank with few of the rows can go by.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import FIRST, NUMBERS, Held, find_row, range_of
from tripipe.count.kernel.lists import Lists, first_at_least
from tripipe.runtime.intrinsics import i64_at, prefetch, u32_at
from tripipe.runtime.jit import (
    Address,
    I64s,
    Kernel,
    OutI64s,
    OutU32s,
    U32s,
    inlined,
    signed,
)
from tripipe.runtime.ranges import dense_zeros, start_of

# With what it takes to find it.
BYTES_FOR_A_STEP = 16
# A step of a walk is the length of a list, and then these bits of its vertex.
VERTEX_BITS = 0xFFFFFFFF
_SAMPLED_LISTS = 256
# Geometric and social graphs are below 0.8. R-MAT, PA and a web graph in its own order are near 1.
_MOST_NEW = 0.9
_NO_PARENT = 0
_AHEAD = 16


def pays_to_walk(parts: list[Lists], held: Held) -> bool:
    """Whether, in a sample, lists add clearly fewer entries to their parents than to the next."""
    step = sum(len(lists.offsets) for lists in parts) // _SAMPLED_LISTS + 1
    samples = [_sample(lists.offsets, lists.origin, step, held) for lists in parts]
    entries, in_parent, in_next = map(sum, zip(*samples, strict=True))
    # Lists that are half alike as they lie gain less than the copy costs.
    return 2 * in_next < entries and entries - in_parent < _MOST_NEW * (entries - in_next)


def walk(parts: list[tuple[int, Lists]], held: Held) -> NDArray[np.int64]:
    """A step for each list. A part is its first vertex and its lists, and just these are held."""
    counts = [len(lists.offsets) - 1 for _, lists in parts]
    numbers = np.cumsum([0, *counts]).tolist()
    memory = dense_zeros(BYTES_FOR_A_STEP * numbers[-1])
    steps = memory[: 8 * numbers[-1]].view(np.int64)
    parents, sizes = memory[8 * numbers[-1] :].view(np.uint32).reshape(2, -1)
    roots = 0
    for (_, lists), number in zip(parts, numbers, strict=False):
        roots += _find_parents(lists.offsets, lists.origin, number, held, parents, steps[roots:])
    steps[:roots].view(np.uint64).sort()
    _place(parents, steps[:roots], sizes)
    for (first, lists), number in zip(parts, numbers, strict=False):
        _write_steps(lists.offsets, first, parents[number:], steps)
    return steps


@inlined
def _first_held(origin: Address, start: int, stop: int, held: Held) -> int:
    """The position of the first entry whose row is held, or `stop`."""
    while start < stop:
        u = signed(u32_at(origin)[start])
        if u >= i64_at(range_of(held, u))[FIRST]:
            break
        start += 1
    return start


@inlined
def _shared(origin: Address, start: int, stop: int, other: Address, length: int) -> int:
    shared = 0
    for position in range(start, stop):
        place = first_at_least(other, 0, length, u32_at(origin)[position])
        shared += place < length and u32_at(other)[place] == u32_at(origin)[position]
    return shared


@Kernel
def _sample(offsets: I64s, origin: Address, step: int, held: Held) -> tuple[int, int, int]:
    """The entries after a parent, and how many of them are in its list, and in the next one."""
    entries = 0
    in_parent = 0
    in_next = 0
    for v in range(step // 2, len(offsets) - 2, step):
        stop = offsets[v + 1]
        parent = _first_held(origin, offsets[v], stop, held)
        if parent < stop:
            row, length = find_row(held, u32_at(origin)[parent])
            entries += stop - parent - 1
            in_parent += _shared(origin, parent + 1, stop, row, length)
            in_next += _shared(origin, parent + 1, stop, origin + 4 * stop, offsets[v + 2] - stop)
    return entries, in_parent, in_next


@Kernel
def _find_parents(
    offsets: I64s, origin: Address, first: int, held: Held, parents: OutU32s, roots: OutI64s
) -> int:
    """By their numbers among the held rows. A root is written after its highest entry."""
    count = 0
    for i in range(len(offsets) - 1):
        prefetch(origin + 4 * offsets[min(i + 2 * _AHEAD, len(offsets) - 1)])
        stop = offsets[i + 1]
        position = _first_held(origin, offsets[i], stop, held)
        parent = _NO_PARENT
        if position < stop:
            u = signed(u32_at(origin)[position])
            parent = i64_at(range_of(held, u))[NUMBERS] + u
        # Always so in a sound store, and the walk relies on it.
        is_higher = parent > first + i
        parents[first + i] = parent if is_higher else _NO_PARENT
        if not is_higher:
            highest = signed(u32_at(origin)[stop - 1]) if offsets[i] < stop else 0
            roots[count] = highest << 32 | first + i
            count += 1
    return count


@Kernel
def _place(parents: OutU32s, roots: I64s, zeros: OutU32s) -> None:
    """Leave in `parents` each list's place in the walk.

    Places count from the end, so a list follows its children, and twins stay side by side.
    """
    count = len(parents)
    # First the size of each subtree. Once that has its place, where the next child's starts.
    sizes = u32_at(start_of(zeros))
    for i in range(count):
        sizes[i] += 1
        if parents[i] != _NO_PARENT:
            sizes[parents[i]] += sizes[i]
    taken = 0
    for root in roots:
        size = sizes[root & VERTEX_BITS]
        sizes[root & VERTEX_BITS] = taken + 1
        taken += size
    for i in range(count - 1, -1, -1):
        parent = parents[i]
        if parent != _NO_PARENT:
            place = sizes[parent]
            sizes[parent] = place + sizes[i]
            sizes[i] = place + 1
        parents[i] = count - sizes[i]


@Kernel
def _write_steps(offsets: I64s, first: int, places: U32s, steps: OutI64s) -> None:
    for i in range(len(offsets) - 1):
        prefetch(start_of(steps) + 8 * signed(places[min(i + _AHEAD, len(places) - 1)]))
        steps[places[i]] = (offsets[i + 1] - offsets[i]) << 32 | first + i


@Kernel
def steps_within(steps: I64s, most_entries: int) -> tuple[int, int]:
    """How many of the first steps to take, at least one, and their entries."""
    entries = 0
    for i in range(len(steps)):
        length = steps[i] >> 32
        if i and (entries + length > most_entries or 2 * i > most_entries):
            return i, entries
        entries += length
    return len(steps), entries
