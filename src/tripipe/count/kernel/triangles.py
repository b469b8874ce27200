"""Name each triangle, by its three vertices or by the numbers of its three edges."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripipe.count.kernel.directory import Directory, find_row
from tripipe.count.kernel.lists import Lists
from tripipe.runtime.intrinsics import LANES, lanes_found, load_block, lowest_bit, u32_at
from tripipe.runtime.jit import I64s, I64Table, Kernel, OutI64Table


def triangles_in(
    lists: Lists, rows: Directory, batch: int, *, as_edges: bool
) -> Iterator[NDArray[np.int64]]:
    """Arrays of about `batch` triangles. The tags must be of the kind that is asked for."""
    offsets = lists.offsets
    longest = int(np.diff(offsets).max())
    v, position = 0, int(offsets[0])
    while position < offsets[-1]:
        found = np.empty((batch + longest, 3), np.int64)
        v, position, count = name_triangles(
            offsets,
            lists.origin,
            lists.tags,
            rows.index,
            rows.table,
            as_edges,
            v,
            position,
            batch,
            found,
        )
        if count:
            yield found[:count]


@Kernel
def name_triangles(
    offsets: I64s,
    origin: int,
    tags: I64s,
    index: int,
    table: I64Table,
    as_edges: bool,
    v: int,
    position: int,
    enough: int,
    found: OutI64Table,
) -> tuple[int, int, int]:
    n_v, count = u32_at(origin), 0
    while position < offsets[-1] and count < enough:
        while offsets[v + 1] <= position:
            v += 1
        u_origin, j, u_stop = find_row(n_v[position], index, table)
        n_u, i, v_stop, edge_shift = (
            u32_at(u_origin),
            position + 1,
            offsets[v + 1],
            tags[v] - offsets[v],
        )
        while i < v_stop and j < u_stop:
            ours, theirs = min(LANES, v_stop - i), min(LANES, u_stop - j)
            v_block = load_block(origin + 4 * i, ours, 0)
            u_block = load_block(u_origin + 4 * j, theirs, -1)
            in_v = lanes_found(v_block, u_block)
            in_u = lanes_found(u_block, v_block) if as_edges and in_v else 0
            while in_v:
                w_position = i + lowest_bit(in_v)
                found[count, 0] = j + lowest_bit(in_u) if as_edges else tags[v]
                found[count, 1] = edge_shift + position if as_edges else n_v[position]
                found[count, 2] = edge_shift + w_position if as_edges else n_v[w_position]
                in_v, in_u, count = in_v & (in_v - 1), in_u & (in_u - 1), count + 1
            our_last, their_last = n_v[i + ours - 1], n_u[j + theirs - 1]
            i += LANES * (our_last <= their_last)
            j += LANES * (their_last <= our_last)
        position += 1
    return v, position, count
