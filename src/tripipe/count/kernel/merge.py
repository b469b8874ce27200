"""The paper's Figure 1, kept plain, for comparison.

A triangle v < u < w is counted once: as the w that N_v and N_u share, for the u in N_v.
"""

from tripipe.count.kernel.directory import Directory, find_row
from tripipe.count.kernel.lists import Lists
from tripipe.runtime.intrinsics import u32_at
from tripipe.runtime.jit import I64s, I64Table, Kernel


def count_by_merging(lists: Lists, rows: Directory) -> int:
    return merge(lists.offsets, lists.origin, lists.heads_only, rows.index, rows.table)


@Kernel
def merge(offsets: I64s, origin: int, heads_only: bool, index: int, table: I64Table) -> int:
    n_v, triangles = u32_at(origin), 0
    for v in range(len(offsets) - 1):
        v_start, v_stop = offsets[v], offsets[v + 1]
        for position in range(v_start, v_start + 1 if heads_only else v_stop):
            u_origin, j, u_stop = find_row(n_v[position], index, table)
            n_u, i = u32_at(u_origin), v_start
            while i < v_stop and j < u_stop:
                if n_v[i] < n_u[j]:
                    i += 1
                elif n_v[i] > n_u[j]:
                    j += 1
                else:
                    triangles, i, j = triangles + 1, i + 1, j + 1
    return triangles
