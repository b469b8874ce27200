"""Find which of many sorted ranges holds a number, in a load or two."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tripipe.runtime.intrinsics import i64_at
from tripipe.runtime.jit import inlined, signed

_BEYOND = np.iinfo(np.int64).max


def address_of(array: NDArray[Any]) -> int:
    return array.__array_interface__["data"][0]


@inlined
def start_of(array: NDArray[Any]) -> int:
    """`address_of`, for kernels."""
    return signed(array.ctypes.data)


class RangeIndex:
    """Ranges given by their ascending stops, for numbers below `limit`.

    Kernels get `address`, of: a shift, where the stops are, and for each cell of 2^shift numbers
    the first range that reaches into it.
    """

    def __init__(self, stops: ArrayLike, limit: int) -> None:
        self._stops = np.append(np.asarray(stops, np.int64), _BEYOND)
        cells = min(256 * (len(self._stops) - 1), 1 << 14) + len(self._stops)
        shift = (limit // cells).bit_length()
        corners = np.arange((limit >> shift) + 2, dtype=np.int64) << shift
        first_ranges = np.searchsorted(self._stops, corners, side="right")
        self._table = np.concatenate(([shift, address_of(self._stops)], first_ranges))
        self.address = address_of(self._table)


@inlined
def locate(index: int, number: int) -> int:
    """The first range that stops after `number`, or the number of ranges if none does."""
    table = i64_at(index)
    cell = 2 + (number >> table[0])
    low, high = table[cell], table[cell + 1]
    while low < high:
        middle = (low + high) >> 1
        if i64_at(table[1])[middle] > number:
            high = middle
        else:
            low = middle + 1
    return low
