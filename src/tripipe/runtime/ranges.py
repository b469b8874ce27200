"""Find which of many sorted ranges holds a number, in a load or two."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.jit import inlined
from tripipe.runtime.pointers import I64, Pointer, pointer_to

_BEYOND = np.iinfo(np.int64).max
_ANY_BITS = 62


class RangeIndex(NamedTuple):
    shift: int
    # For each cell of 2^shift numbers, the first range that reaches into it.
    first_ranges: Pointer[I64]
    stops: Pointer[I64]


# Small counts cannot afford to build an index.
ONE_RANGE = RangeIndex(_ANY_BITS, *[pointer_to(np.zeros(2, np.int64))] * 2)


def index_ranges(stops: Sequence[int] | NDArray[np.integer[Any]], limit: int) -> RangeIndex:
    """Of ranges given by their ascending stops, for numbers up to `limit`."""
    if len(stops) == 1 and stops[0] == limit <= 1 << _ANY_BITS:
        return ONE_RANGE
    ends = np.append(np.asarray(stops, np.int64), _BEYOND)
    cells = min(256 * len(stops), 1 << 14) + len(ends)
    shift = (limit // cells).bit_length()
    corners = np.arange((limit >> shift) + 2, dtype=np.int64) << shift
    first_ranges = np.searchsorted(ends, corners, side="right")
    return RangeIndex(shift, pointer_to(first_ranges), pointer_to(ends))


@inlined
def locate(index: RangeIndex, number: int) -> int:
    """The first range that stops after `number`, or the number of ranges if none does."""
    cell = number >> index.shift
    low, high = index.first_ranges[cell], index.first_ranges[cell + 1]
    while low < high:
        middle = (low + high) >> 1
        if index.stops[middle] > number:
            high = middle
        else:
            low = middle + 1
    return low
