"""A batch of sorted lists: the N_v of a local chunk, of a task or of a message."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.records import Batch
from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import U32, Pointer, pointer_to

# What a piece of work must know about each list: nothing, its v, or its first entry's edge number.
Tag = Literal["vertex", "edge"] | None
NO_TAGS = np.empty(0, np.int64)
NO_VALUES = np.empty(0, np.uint8)
ANY_REACH = np.empty(0, np.uint32)
_NO_TAGS, _NO_VALUES = pointer_to(NO_TAGS), pointer_to(NO_VALUES)
# Each list takes scratch memory, and more fresh pages than this cost more than another batch. But
# each batch waits for the GIL, so a range is cut into few: that saves a lattice a quarter.
_LISTS_AT_ONCE, _ENOUGH_PARTS = 1 << 15, 32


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
    def batch(self) -> Batch:
        offsets = self.offsets
        values = pointer_to(self.values.view(np.uint8)) if len(self.values) else _NO_VALUES
        tags = pointer_to(self.tags) if len(self.tags) else _NO_TAGS
        entries = pointer_to(self.entries)
        return Batch(len(offsets) - 1, pointer_to(offsets), offsets[0], entries, values, tags)

    def part(self, first: int, stop: int) -> "Lists":
        offsets = self.offsets[first : stop + 1]
        span = slice(offsets[0] - self.offsets[0], offsets[-1] - self.offsets[0])
        own = slice(first, stop)
        arrays = (self.entries[span], self.tags[own], self.values[span], self.reach[own])
        return Lists(offsets, *arrays, self.skips_pairs)

    def stop_after(self, first: int, size: int) -> int:
        """Where a part from list `first` ends, to have at most `size` entries, or else one list."""
        lists = min(size, max(_LISTS_AT_ONCE, len(self.offsets) // _ENOUGH_PARTS))
        offsets = self.offsets[first : first + lists + 1]
        return first + max(1, int(offsets.searchsorted(offsets[0] + size, "right")) - 1)

    def tagged(self, tag: Tag, first_vertex: int) -> "Lists":
        """For rows that follow each other in the store."""
        offsets, entries, tags, values, reach, skips_pairs = self
        if tag == "vertex":
            tags = np.arange(first_vertex, first_vertex + len(offsets) - 1)
        elif tag == "edge":
            tags = offsets[:-1]
        return Lists(offsets, entries, tags, values, reach, skips_pairs)


def empty_batch(
    entries: int, value_type: np.dtype[Any] | None, *, has_tags: bool, spare_entries: int = 0
) -> Lists:
    """Room for a kernel to append lists with a reach, each of two entries or more."""
    lists = entries // 2
    offsets = np.empty(lists + 1, np.int64)
    offsets[0] = 0
    return Lists(
        offsets,
        np.empty(entries + spare_entries, np.uint32),
        np.empty(lists, np.int64) if has_tags else NO_TAGS,
        np.empty(entries, value_type) if value_type is not None else NO_VALUES,
        np.empty(lists, np.uint32),
    )


@inlined
def span_of(batch: Batch, i: int) -> tuple[int, int]:
    """The positions at which list i starts and stops."""
    return batch.offsets[i] - batch.first_offset, batch.offsets[i + 1] - batch.first_offset


@inlined
def first_at_least(entries: Pointer[U32], start: int, stop: int, bound: int) -> int:
    """The first position in a sorted run of entries whose entry is `bound` or more."""
    length = stop - start
    while length > 1:
        half = length >> 1
        start += half * (entries[start + half - 1] < bound)
        length -= half
    return start + (length > 0 and entries[start] < bound)
