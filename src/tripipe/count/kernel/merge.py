"""The paper's Figure 1, kept plain, for comparison.

Both lists ascend. A triangle v < u < w is counted once: as the w that N_v and N_u share, for the u
in N_v.

    N_v | u | . | w | . |      i ──▶
    N_u | . | w | . | . | . |  j ──▶
"""

from tripipe.count.kernel.batch.index import RowIndex, find_row
from tripipe.count.kernel.batch.lists import Lists, span_of
from tripipe.count.kernel.records import Batch, RowLookup
from tripipe.runtime.jit import Kernel, U32s


def count_by_merging(lists: Lists, rows: RowIndex) -> int:
    return _merge(lists.batch, lists.reach, rows.lookup)


@Kernel
def _merge(batch: Batch, reach: U32s, rows: RowLookup) -> int:
    n_v = batch.entries
    triangles = 0
    for v in range(batch.lists):
        start, stop = span_of(batch, v)
        for position in range(start, start + reach[v] if len(reach) else stop):
            n_u, length = find_row(rows, n_v[position])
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
