"""Check offsets and lists about as quickly as their checksums, with no branch in a loop."""

import numpy as np

from tripipe.runtime.jit import I64s, Kernel, U32s, inlined
from tripipe.runtime.pointers import pointer_to


@Kernel
def has_bad_step(offsets: I64s, longest: int) -> bool:
    """Whether an offset is negative, below the one before it, or more than `longest` above."""
    starts = pointer_to(offsets)
    signs = starts[0]
    for i in range(len(offsets) - 1):
        step = starts[i + 1] - starts[i]
        signs |= starts[i + 1] | step | longest - step
    return signs < 0


def first_bad_list(
    first_vertex: int, offsets: I64s, first_edge: int, entries: U32s, vertices: int
) -> int:
    """The v of the first N_v whose part in `entries` is not ascending from v to n, or else -1.

    If they start within a list, their first is taken to be above its v.
    """
    low, high = offsets.searchsorted([first_edge, first_edge + len(entries)])
    if _are_sound(first_vertex + low, offsets[low : high + 1], first_edge, entries, vertices):
        return -1
    edges = first_edge + np.arange(len(entries))
    owners = first_vertex + offsets.searchsorted(edges, "right") - 1
    is_wrong = (entries <= owners) | (entries >= vertices)
    is_wrong[1:] |= (owners[1:] == owners[:-1]) & (entries[1:] <= entries[:-1])
    return int(owners[is_wrong][0]) if is_wrong.any() else -1


@inlined
def _falls_and_highest(entries: U32s) -> tuple[int, int]:
    """In 32 bits, so that eight go at once."""
    falls = np.uint32(0)
    highest = entries[0]
    for i in range(len(entries) - 1):
        entry = entries[np.uint64(i + 1)]
        falls = np.uint32(falls + np.uint32(entry <= entries[np.uint64(i)]))
        highest = max(highest, entry)
    return int(falls), int(highest)


@Kernel
def _are_sound(first: int, offsets: I64s, first_edge: int, entries: U32s, vertices: int) -> bool:
    """`offsets` are those of the lists that start in `entries`. Only there may an entry fall."""
    falls, highest = _falls_and_highest(entries)
    starts, entry = pointer_to(offsets), pointer_to(entries)
    too_low = 0
    for i in range(len(offsets) - 1):
        start = starts[i] - first_edge
        is_filled = starts[i + 1] > starts[i]
        too_low += is_filled & (entry[start] <= first + i)
        falls -= is_filled & (start > 0) & (entry[start] <= entry[max(start - 1, 0)])
    return falls == 0 and too_low == 0 and highest < vertices
