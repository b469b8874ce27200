"""The steps of ingest for a batch, in which a vertex is another one in each of its groups.

Its label is the group << 32 | the vertex. As the rows come group by group, an array of the number
that each vertex got last does the work of a hash table.
"""

import threading
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.edges.alone import Alone
from tripipe.ingest.edges.edge_set import EdgeSet
from tripipe.ingest.edges.radix import KeyRange
from tripipe.ingest.edges.records import NumberedRows
from tripipe.ingest.edges.row_numbers import RowNumberCheck
from tripipe.ingest.labels.order import Ordered
from tripipe.ingest.reading import Block, Labels
from tripipe.runtime.intrinsics import opaque, prefetch
from tripipe.runtime.jit import Kernel, OutI64s, OutU32s, U32s
from tripipe.runtime.pointers import pointer_to
from tripipe.series.rows import Chunk

_AHEAD = 32


class LastNumbers(threading.local):
    """Each thread's last number for each vertex. One of an earlier group has another label."""

    def __init__(self, vertices: int) -> None:
        self.of_vertices = np.zeros(vertices, np.uint32)


class ByGroup(Alone):
    """Its rows are `chunks`, in place of blocks. They have up to `most` labels."""

    def __init__(
        self, chunks: Iterable[Chunk], last: LastNumbers, most: int, edges: EdgeSet
    ) -> None:
        super().__init__(edges)
        self._chunks = chunks
        self._last = last.of_vertices
        self._most = most

    def take_in(self, phases: Iterable[Iterable[Block]], check: RowNumberCheck) -> Labels:
        labels, count = np.empty(self._most + 1, np.int64), 0
        for groups, ends in self._chunks:
            count = _number(groups, ends, self._last, labels, count)
            self._edges.keys = KeyRange(0, count, count)
            self._edges.add_rows(NumberedRows(ends, None, mutual=False))
        return labels[:count]

    def order(
        self, labels: Labels, degrees: NDArray[np.uint32]
    ) -> tuple[Ordered, NDArray[np.uint32]]:
        """A count needs no order among equal degrees, so one counting sort does."""
        order, places = np.empty((2, len(degrees)), np.uint32)
        _by_degree(degrees, np.zeros(int(degrees.max()) + 1, np.uint32), order, places)
        return Ordered(labels, degrees, order), places


@Kernel
def _by_degree(degrees: U32s, starts: OutU32s, order: OutU32s, places: OutU32s) -> None:
    for v in range(len(degrees)):
        places[v] = starts[degrees[v]]
        starts[degrees[v]] += 1
    total = 0
    for degree in range(len(starts)):
        starts[degree], total = total, total + starts[degree]
    for v in range(len(degrees)):
        places[v] += starts[degrees[v]]
        order[places[v]] = v


@Kernel
def _number(groups: U32s, ends: OutU32s, last_numbers: OutU32s, labels: OutI64s, count: int) -> int:
    """Replace the ends by their numbers. Give the `count` of labels after that."""
    last, known, own = pointer_to(last_numbers), pointer_to(labels), pointer_to(ends)
    # No lower number is of this group, so its label need not be fetched.
    least = 0
    for end in range(len(ends)):
        prefetch(last + own[min(end + _AHEAD, len(ends) - 1)])
        v, group = own[end], pointer_to(groups)[end >> 1]
        if end and group != pointer_to(groups)[end - 1 >> 1]:
            least = count
        number = last[v]
        is_known = opaque((number - least | count - 1 - number) >> 63) == 0
        if not (is_known and known[number] == group << 32 | v):
            number = count
            known[number] = group << 32 | v
            count += 1
        last[v] = own[end] = number
    return count
