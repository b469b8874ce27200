"""Name each triangle by its three vertices, in the order of v, u and w.

The tags of the lists must be their v. A triangle is found once, as in `merge`, but a block of
entries at a time. Vertex 0 is in no list and 2^32 - 1 is no vertex, so these two pad the blocks.

    N_v | u | . w . . | . . 0 0 |      Of the two blocks, the one
    N_u     | . . w . | . -1 -1 |      that ends lower moves on.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory, Held, find_row
from tripipe.count.kernel.lists import Lists
from tripipe.runtime.intrinsics import lowest_bit, u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, OutI64Table
from tripipe.runtime.vectors import LANES, lanes_found, load_block


def triangles_in(lists: Lists, rows: Directory, batch: int) -> Iterator[NDArray[np.int64]]:
    """Arrays of about `batch` triangles."""
    offsets = lists.offsets
    longest = int(np.diff(offsets).max())
    v = 0
    position = int(offsets[0])
    while position < offsets[-1]:
        found = np.empty((batch + longest, 3), np.int64)
        v, position, count = _name_triangles(
            offsets, lists.origin, lists.tags, rows.held, v, position, batch, found
        )
        if count:
            yield found[:count]


@Kernel
def _name_triangles(
    offsets: I64s,
    origin: Address,
    tags: I64s,
    held: Held,
    v: int,
    position: int,
    enough: int,
    found: OutI64Table,
) -> tuple[int, int, int]:
    n_v = u32_at(origin)
    count = 0
    while position < offsets[-1] and count < enough:
        while offsets[v + 1] <= position:
            v += 1
        row, length = find_row(held, n_v[position])
        i = position + 1
        j = 0
        while i < offsets[v + 1] and j < length:
            ours = min(LANES, offsets[v + 1] - i)
            theirs = min(LANES, length - j)
            shared = lanes_found(
                load_block(origin + 4 * i, ours, 0), load_block(row + 4 * j, theirs, -1)
            )
            while shared:
                found[count, 0] = tags[v]
                found[count, 1] = n_v[position]
                found[count, 2] = n_v[i + lowest_bit(shared)]
                shared &= shared - 1
                count += 1
            our_last = n_v[i + ours - 1]
            their_last = u32_at(row)[j + theirs - 1]
            i += LANES * (our_last <= their_last)
            j += LANES * (their_last <= our_last)
        position += 1
    return v, position, count
