"""Take lists in the order of their highest entry, where that brings neighbours together.

The degree order scatters a community over the whole store. In a clustered graph, lists that end in
the same hub need mostly the same rows, which then stay in the cache.
"""

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Held, find_row
from tripipe.count.kernel.lists import Lists, first_at_least
from tripipe.runtime.intrinsics import prefetch, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutU64s

_SAMPLED_LISTS = 256
# Geometric and social graphs are above 0.1, and preferential attachment is below 0.001.
_LEAST_CLOSED = 0.03


def is_clustered(parts: list[Lists], held: Held) -> bool:
    """Whether, in a sample of the pairs (v, u), N_u often holds the highest entry of N_v."""
    step = sum(len(lists.offsets) for lists in parts) // _SAMPLED_LISTS + 1
    samples = [_sample_pairs(lists.offsets, lists.origin, step, held) for lists in parts]
    return sum(closed for closed, _ in samples) > _LEAST_CLOSED * sum(n for _, n in samples)


def by_highest_entry(parts: list[tuple[int, Lists]]) -> NDArray[np.int64]:
    """The vertices whose lists have a pair. A part is its first vertex and its lists."""
    keys = np.empty(sum(len(lists.offsets) for _, lists in parts), np.uint64)
    count = 0
    for first, lists in parts:
        count += _write_keys(lists.offsets, lists.origin, first, keys[count:])
    keys = keys[:count]
    keys.sort()
    keys &= np.uint64(0xFFFFFFFF)
    return keys.view(np.int64)


@Kernel
def _sample_pairs(offsets: I64s, origin: Address, step: int, held: Held) -> tuple[int, int]:
    closed = 0
    pairs = 0
    for v in range(step // 2, len(offsets) - 1, step):
        for position in range(offsets[v], offsets[v + 1] - 1):
            highest = u32_at(origin)[offsets[v + 1] - 1]
            row, length = find_row(held, u32_at(origin)[position])
            place = first_at_least(row, 0, length, highest)
            closed += place < length and u32_at(row)[place] == highest
            pairs += length > 0
    return closed, pairs


@Kernel
def _write_keys(offsets: I64s, origin: Address, first: int, keys: OutU64s) -> int:
    count = 0
    for v in range(len(offsets) - 1):
        prefetch(origin + 4 * offsets[min(v + 32, len(offsets) - 1)] - 4)
        if offsets[v + 1] - offsets[v] > 1:
            highest = np.uint64(u32_at(origin)[offsets[v + 1] - 1])
            keys[count] = highest << np.uint64(32) | np.uint64(first + v)
            count += 1
    return count
