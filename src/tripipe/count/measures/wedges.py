"""Paths of two edges, from the degrees alone."""

import numpy as np

from tripipe.count.work import Counting
from tripipe.runtime.jit import Kernel, U32s, signed
from tripipe.runtime.pool import spans

_STEP = 1 << 18


def count_wedges(counting: Counting) -> int:
    def sums_of(span: tuple[int, int]) -> tuple[int, int, int]:
        return _sum_pairs(counting.graph.degrees.read(*span))

    own = 0
    ends = 0
    parts = (span for own_range in counting.own_vertices for span in spans(*own_range, _STEP))
    for high, low, degrees in counting.pool.in_order(sums_of, parts):
        own += (high << 32) + low
        ends += degrees
    wedges, ends = map(sum, zip(*counting.job.allgather((own, ends)), strict=True))
    if ends != 2 * counting.graph.edges:
        raise counting.graph.faults.damaged("its degrees do not add up to twice its edges")
    return wedges


@Kernel
def _sum_pairs(degrees: U32s) -> tuple[int, int, int]:
    """In two halves, as the whole can pass 64 bits. Also give the sum of the degrees."""
    total = 0
    high = 0
    low = 0
    for v in range(len(degrees)):
        degree = degrees[np.uint64(v)]
        pairs = signed(np.uint64(degree) * np.uint64(np.uint32(degree - 1)) >> np.uint64(1))
        high += pairs >> 32
        low += pairs & 0xFFFFFFFF
        total += degree
    return high, low, total
