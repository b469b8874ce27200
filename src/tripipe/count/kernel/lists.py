"""A batch of sorted lists: the N_v of a local chunk, of a task or of a message."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.ranges import address_of

# What a piece of work must know about each list: nothing, its v, or its first entry's edge number.
Tag = Literal["vertex", "edge"] | None
NO_TAGS = np.empty(0, np.int64)


class Lists(NamedTuple):
    """List i is the entries numbered from `offsets[i]` up to `offsets[i + 1]`.

    Each entry u whose row is held here is paired with the rest of its list. With `heads_only`,
    only the first entry of each list is.
    """

    offsets: NDArray[np.int64]
    entries: NDArray[np.uint32]
    tags: NDArray[np.int64] = NO_TAGS
    heads_only: bool = False

    @property
    def origin(self) -> int:
        """The address that entry number 0 would have."""
        return address_of(self.entries) - 4 * int(self.offsets[0])

    def part(self, first: int, stop: int) -> "Lists":
        offsets, base = self.offsets[first : stop + 1], self.offsets[0]
        entries = self.entries[offsets[0] - base : offsets[-1] - base]
        return Lists(offsets, entries, self.tags[first:stop], self.heads_only)

    def stop_after(self, first: int, size: int) -> int:
        """Where a part from list `first` ends, to have at most `size` entries, or else one list."""
        reach = self.offsets[first : first + size + 1]
        return first + max(1, int(reach.searchsorted(reach[0] + size, "right")) - 1)
