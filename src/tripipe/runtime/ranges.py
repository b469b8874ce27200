"""Find which of many sorted ranges holds a number, in a load or two."""

import ctypes
import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import i64_at
from tripipe.runtime.jit import Address, inlined, signed

_BEYOND = np.iinfo(np.int64).max
_HUGE_PAGE = 1 << 21
# From this size on, numpy asks for them.
_LEAST_FOR_HUGE_PAGES = 2 * _HUGE_PAGE
_OBJECT_HEADER = object.__basicsize__
_word_at = ctypes.c_size_t.from_address


def address_of(array: NDArray[Any]) -> Address:
    # Five times as quick as asking numpy. A kernel's wrapper relies on the same layout.
    return _word_at(id(array) + _OBJECT_HEADER).value


def sparse_memory(size: int) -> NDArray[np.uint8]:
    """Bytes of which few may be touched. numpy would ask for pages of 2 MiB."""
    if size < _LEAST_FOR_HUGE_PAGES:
        return np.empty(size, np.uint8)
    try:
        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
    except OSError as error:
        raise MemoryError from error


def dense_zeros(size: int) -> NDArray[np.uint8]:
    """Bytes of which many will be touched. One huge page costs less than 64 small ones."""
    if size < _HUGE_PAGE // 8:
        return np.zeros(size, np.uint8)
    memory = np.zeros(size + 2 * _HUGE_PAGE, np.uint8)
    return memory[_HUGE_PAGE - address_of(memory) % _HUGE_PAGE :][:size]


@inlined
def start_of(array: NDArray[Any]) -> Address:
    """`address_of`, for kernels."""
    return signed(array.ctypes.data)


# The index of a single range over all numbers, which small counts cannot afford to build.
_ANY_BITS = 62
_ONE_RANGE = np.array([_ANY_BITS, 0, 0, 0])
_ONE_RANGE_ADDRESS = address_of(_ONE_RANGE)


class RangeIndex:
    """Ranges given by their ascending stops, for numbers below `limit`.

    Kernels get `address`, of: a shift, where the stops are, and for each cell of 2^shift numbers
    the first range that reaches into it.
    """

    def __init__(self, stops: Sequence[int] | NDArray[np.int64], limit: int) -> None:
        if len(stops) == 1 and stops[0] == limit <= 1 << _ANY_BITS:
            self.address = _ONE_RANGE_ADDRESS
            return
        self._stops = np.append(np.asarray(stops, np.int64), _BEYOND)
        cells = min(256 * (len(self._stops) - 1), 1 << 14) + len(self._stops)
        shift = (limit // cells).bit_length()
        corners = np.arange((limit >> shift) + 2, dtype=np.int64) << shift
        first_ranges = np.searchsorted(self._stops, corners, side="right")
        self._table = np.concatenate(([shift, address_of(self._stops)], first_ranges))
        self.address = address_of(self._table)


@inlined
def locate(index: Address, number: int) -> int:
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
