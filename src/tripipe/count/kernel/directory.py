"""Where in memory the row of a vertex u is, if it is held here."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tripipe.runtime.intrinsics import i64_at
from tripipe.runtime.jit import I64Table, inlined
from tripipe.runtime.ranges import RangeIndex, locate

FIRST, STOP, PLACES, STRIDE, ORIGIN = range(5)
_NOTHING = (np.iinfo(np.int64).max, 0, 0, 0, 0)


class Directory:
    """Ascending ranges of vertices, one to a row of `table`.

    The place of u is at the address PLACES + STRIDE * u. For a list, it holds the numbers of the
    first entry and of the one past the last; entry e is at ORIGIN + 4 * e.
    """

    def __init__(self, ranges: ArrayLike, vertices: int) -> None:
        self.vertices = vertices
        self.table = np.vstack((np.asarray(ranges, np.int64).reshape(-1, 5), _NOTHING))
        self._index = RangeIndex(self.table[:-1, STOP], vertices)
        self.index = self._index.address

    def within(self, first: int, stop: int) -> NDArray[Any]:
        """A copy of the ranges, cut down to these vertices."""
        ranges = self.table[:-1].copy()
        ranges[:, [FIRST, STOP]] = ranges[:, [FIRST, STOP]].clip(first, stop)
        return ranges[ranges[:, FIRST] < ranges[:, STOP]]


@inlined
def find_row(u: int, index: int, table: I64Table) -> tuple[int, int, int]:
    """The origin of N_u and the numbers of its entries. An empty list, if it is not held here."""
    row = locate(index, u)
    if u < table[row, FIRST]:
        return 0, 0, 0
    place = i64_at(table[row, PLACES] + table[row, STRIDE] * u)
    return table[row, ORIGIN], place[0], place[1]
