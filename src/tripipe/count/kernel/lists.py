"""A batch of sorted lists: the N_v of a local chunk, of a task or of a message."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import u32_at
from tripipe.runtime.jit import Address, inlined
from tripipe.runtime.ranges import address_of

# What a piece of work must know about each list: nothing, its v, or its first entry's edge number.
Tag = Literal["vertex", "edge"] | None
NO_TAGS = np.empty(0, np.int64)
NO_VALUES = np.empty(0, np.uint8)
ANY_REACH = np.empty(0, np.uint32)
# Each list takes scratch memory, and more fresh pages than this cost more than another batch.
_MOST_LISTS = 1 << 15


class Lists(NamedTuple):
    """List i is the entries numbered from `offsets[i]` up to `offsets[i + 1]`.

    Each entry u whose row is held here is paired with the rest of its list. With a `reach`,
    only so many of the first entries of each list are.
    """

    offsets: NDArray[np.int64]
    entries: NDArray[np.uint32]
    tags: NDArray[np.int64] = NO_TAGS
    # A direction or a weight for each entry, if the work needs one.
    values: NDArray[Any] = NO_VALUES
    reach: NDArray[np.uint32] = ANY_REACH
    # Whether an entry past the reach may have its row here. If not, the reach is only a hint.
    skips_pairs: bool = False

    @property
    def origin(self) -> Address:
        """The address that entry number 0 would have."""
        return address_of(self.entries) - 4 * int(self.offsets[0])

    def part(self, first: int, stop: int) -> "Lists":
        offsets = self.offsets[first : stop + 1]
        span = slice(offsets[0] - self.offsets[0], offsets[-1] - self.offsets[0])
        own = slice(first, stop)
        arrays = (self.entries[span], self.tags[own], self.values[span], self.reach[own])
        return Lists(offsets, *arrays, self.skips_pairs)

    def stop_after(self, first: int, size: int) -> int:
        """Where a part from list `first` ends, to have at most `size` entries, or else one list."""
        reach = self.offsets[first : first + min(size, _MOST_LISTS) + 1]
        return first + max(1, int(reach.searchsorted(reach[0] + size, "right")) - 1)

    def tagged(self, tag: Tag, first_vertex: int) -> "Lists":
        """For rows that follow each other in the store."""
        offsets, entries, tags, values, reach, skips_pairs = self
        if tag == "vertex":
            tags = np.arange(first_vertex, first_vertex + len(offsets) - 1)
        elif tag == "edge":
            tags = offsets[:-1]
        return Lists(offsets, entries, tags, values, reach, skips_pairs)


def longest_list(edges: int) -> int:
    """The degree order bounds every N_v: each of its entries has at least as many neighbours."""
    return math.isqrt(2 * edges) + 2


@inlined
def first_at_least(origin: Address, start: int, stop: int, bound: int) -> int:
    """The first position in a sorted run of entries whose entry is `bound` or more."""
    entries = u32_at(origin)
    length = stop - start
    while length > 1:
        half = length >> 1
        start += half * (entries[start + half - 1] < bound)
        length -= half
    return start + (length > 0 and entries[start] < bound)
