"""Paths of two edges, from the degrees alone."""

import numpy as np

from tripipe.count.work import Counting
from tripipe.runtime.crew import spans
from tripipe.runtime.jit import Kernel, U32s, signed

_STEP = 1 << 18


def count_wedges(counting: Counting) -> int:
    own = 0
    for first, stop in counting.own_vertices:
        for span in spans(first, stop, _STEP):
            high, low = _sum_pairs(counting.graph.degrees.read(*span))
            own += (high << 32) + low
    return sum(counting.job.allgather(own))


@Kernel
def _sum_pairs(degrees: U32s) -> tuple[int, int]:
    """In two halves, as the whole can pass 64 bits."""
    high = 0
    low = 0
    for degree in degrees:
        pairs = signed(np.uint64(degree) * np.uint64(signed(degree) - 1) >> np.uint64(1))
        high += pairs >> 32
        low += pairs & 0xFFFFFFFF
    return high, low
