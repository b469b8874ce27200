"""Cells that differ only in their digits have one shape. A column of dates has few."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.runtime.intrinsics import eight_bytes
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutI64s, inlined
from tripipe.runtime.pointers import U8, Pointer, pointer_to
from tripipe.runtime.texts import GOLDEN, Texts

_ONES, _LOW_BITS = 0x0101010101010101, 0x7F7F7F7F7F7F7F7F
_MIXER = int(GOLDEN.view(np.int64))
_SLOTS = 1 << 12


class Shapes(NamedTuple):
    # With eight more bytes of data, so that a word can be loaded anywhere.
    cells: Texts
    of_cell: NDArray[np.int64]
    # The first cell of each. Among thousands of shapes, one may come twice.
    examples: list[bytes]


def shapes_of(cells: Texts) -> Shapes:
    if len(cells.data) < cells.bounds[-1] + 8:
        cells = Texts(cells.bounds, np.concatenate((cells.data, np.zeros(8, np.uint8))))
    of_cell, firsts = np.empty((2, len(cells.bounds) - 1), np.int64)
    hashes, numbers = np.zeros((2, _SLOTS), np.int64)
    count = _number_shapes(*cells, hashes, numbers, of_cell, firsts)
    return Shapes(cells, of_cell, list(map(cells.at, firsts[:count].tolist())))


@inlined
def _mixed_in(hashed: int, word: int) -> int:
    """The word's digits become zeros, and its other bytes stay distinct."""
    word ^= 0x30 * _ONES
    are_others = ((word & _LOW_BITS) + 0x76 * _ONES | word) >> 7 & _ONES
    hashed = (hashed ^ word & 0xFF * are_others) * _MIXER
    return hashed ^ hashed >> 32 & 0xFFFFFFFF


@inlined
def _hash(start: Pointer[U8], length: int) -> int:
    hashed, at = (length + 1) * _MIXER, 0
    while at + 8 <= length:
        hashed = _mixed_in(hashed, eight_bytes(start + at))
        at += 8
    return _mixed_in(hashed, eight_bytes(start + at) & (1 << 8 * (length - at)) - 1) | 1


@Kernel
def _number_shapes(
    bounds: I64s, data: Bytes, hashes: OutI64s, numbers: OutI64s, of_cell: OutI64s, firsts: OutI64s
) -> int:
    count = 0
    for cell in range(len(of_cell)):
        start = pointer_to(bounds)[cell]
        hashed = _hash(pointer_to(data) + start, pointer_to(bounds)[cell + 1] - start)
        slot = hashed >> 40 & _SLOTS - 1
        while hashes[slot] != hashed:
            if hashes[slot]:
                slot = slot + 1 & _SLOTS - 1
                continue
            if (count + 1) % (_SLOTS // 2) == 0:
                for other in range(_SLOTS):
                    hashes[other] = 0
            hashes[slot], numbers[slot], firsts[count] = hashed, count, cell
            count += 1
        of_cell[cell] = numbers[slot]
    return count
