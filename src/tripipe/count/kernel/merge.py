"""The paper's Figure 1, kept plain, for comparison.

Both lists ascend. A triangle v < u < w is counted once: as the w that N_v and N_u share, for the u
in N_v.

    N_v | u | . | w | . |      i ──▶
    N_u | . | w | . | . | . |  j ──▶
"""

from tripipe.count.kernel.directory import Directory, Held, find_row
from tripipe.count.kernel.lists import Lists
from tripipe.runtime.intrinsics import u32_at
from tripipe.runtime.jit import Address, I64s, Kernel, U32s


def count_by_merging(lists: Lists, rows: Directory) -> int:
    return _merge(lists.offsets, lists.origin, lists.reach, rows.held)


@Kernel
def _merge(offsets: I64s, origin: Address, reach: U32s, held: Held) -> int:
    n_v = u32_at(origin)
    triangles = 0
    for v in range(len(offsets) - 1):
        start = offsets[v]
        stop = offsets[v + 1]
        for position in range(start, start + reach[v] if len(reach) else stop):
            row, length = find_row(held, n_v[position])
            n_u = u32_at(row)
            i = start
            j = 0
            while i < stop and j < length:
                if n_v[i] < n_u[j]:
                    i += 1
                elif n_v[i] > n_u[j]:
                    j += 1
                else:
                    triangles += 1
                    i += 1
                    j += 1
    return triangles
