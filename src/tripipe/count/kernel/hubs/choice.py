"""Choose the hubs and the columns, from a sample of the rows."""

import math

from tripipe.count.kernel.batch.index import RowIndex, find_row, range_of
from tripipe.count.kernel.batch.lists import first_at_least
from tripipe.count.kernel.hubs.bit_rows import LINE_BITS, lines_for, shapes_for
from tripipe.count.kernel.records import RowLookup
from tripipe.runtime.jit import Kernel
from tripipe.runtime.memory import bytes_of

# Measured on R-MAT scales 18 to 22, PA, cnr-2000 and ego-Twitter, on an AMD EPYC.
# The best number of columns was near twice the root of the edges.
_LEAST_COLUMNS, _MOST_COLUMNS = 1 << 11, 1 << 15
_LEAST_AT_THE_TOP = 64
_BITS_FOR_AN_ENTRY = 256
# Shared memory comes in small pages, which make a sparse row cost more than it saves.
_SHARED_BITS_FOR_AN_ENTRY = 64
_SAMPLED_ROWS = 64


def most_hub_bytes(edges: int) -> int:
    """If the samples are right."""
    return edges * _BITS_FOR_AN_ENTRY // 8


def choose_hubs(
    rows: RowIndex, edges: int, memory: int, *, is_shared: bool = False
) -> tuple[int, int] | None:
    """The first hub and the first column, if bit rows pay and fit in `memory`."""
    n = rows.vertices

    def pays(first: int, stop: int, columns: int, least: int, room: int) -> bool:
        size = bytes_of(shapes_for(rows.rows_from(first), columns))
        mean = _mean_in_columns(first, stop, rows.lookup, n - columns)
        # Below the top, a stretch without held rows is passed over: more hubs may follow.
        return size <= room and (mean >= least or (mean < 0 and stop < n))

    columns = min(n, _MOST_COLUMNS, LINE_BITS * lines_for(2 * math.isqrt(edges)))
    while not pays(n - columns, n, columns, max(_LEAST_AT_THE_TOP, columns // 128), memory // 2):
        if (columns := columns // 2) < _LEAST_COLUMNS:
            return None
    first = n - columns
    least = columns // (_SHARED_BITS_FOR_AN_ENTRY if is_shared else _BITS_FOR_AN_ENTRY)
    while first:
        lower = max(0, first - (n - first) // 4 - 1)
        if not pays(lower, first, columns, least, memory):
            break
        first = lower
    return first, n - columns


@Kernel
def _mean_in_columns(first: int, stop: int, rows: RowLookup, first_column: int) -> int:
    """The entries in the columns, for a sample of the held rows in a range. -1 if there is none."""
    sampled = 0
    total = 0
    u = max(first, range_of(rows, first).first)
    while u < stop:
        row, length = find_row(rows, u)
        total += length - first_at_least(row, 0, length, first_column)
        sampled += 1
        u = min(u + 1 + (stop - first) // _SAMPLED_ROWS, stop)
        u = max(u, range_of(rows, u).first)
    return total // sampled if sampled else -1
