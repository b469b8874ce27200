"""The store's order of the vertices: by degree, then by label. Text goes by its UTF-8 bytes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.part import Labels
from tripipe.runtime.intrinsics import i64_at, stack_space
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutU32s, OutU64s, U32s, U64s, signed
from tripipe.runtime.texts import Texts, comes_before

_DIGIT_BITS = 11


def vertex_order(labels: Labels, degrees: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The old number of each new vertex."""
    order = np.arange(len(degrees), dtype=np.uint32)
    if not len(order):
        return order
    if isinstance(labels, Texts):
        keys = np.empty(len(order), np.uint64)
        _first_distinct_bytes(*labels, keys)
        keys, order = _sorted_by(keys, order)
        _sort_ties(keys, order, np.empty_like(order), *labels)
        del keys
    else:
        order = _sorted_by(
            labels.view(np.uint64) - labels[[labels.argmin()]].view(np.uint64), order
        )[1]
    return _sorted_by(degrees[order].astype(np.uint64), order)[1]


def _sorted_by(
    keys: NDArray[np.uint64], items: NDArray[np.uint32]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A stable radix sort, which may overwrite both arrays. numpy's is ten times slower."""
    varying = int(np.bitwise_or.reduce(keys) ^ np.bitwise_and.reduce(keys))
    spare = np.empty_like(keys), np.empty_like(items)
    while varying:
        shift = (varying & -varying).bit_length() - 1
        _distribute(keys, items, shift, *spare)
        (keys, items), spare = spare, (keys, items)
        varying = varying >> (shift + _DIGIT_BITS) << (shift + _DIGIT_BITS)
    return keys, items


@Kernel
def _distribute(keys: U64s, items: U32s, shift: int, to_keys: OutU64s, to_items: OutU32s) -> None:
    places, mask, total = i64_at(stack_space()), (1 << _DIGIT_BITS) - 1, 0
    for digit in range(mask + 1):
        places[digit] = 0
    for key in keys:
        places[signed(key >> np.uint64(shift)) & mask] += 1
    for digit in range(mask + 1):
        places[digit], total = total, total + places[digit]
    for i in range(len(keys)):
        digit = signed(keys[i] >> np.uint64(shift)) & mask
        to_keys[places[digit]], to_items[places[digit]] = keys[i], items[i]
        places[digit] += 1


@Kernel
def _first_distinct_bytes(bounds: I64s, data: Bytes, keys: OutU64s) -> None:
    """The eight bytes of each label after the start that all labels share."""
    shared = bounds[1]
    for i in range(len(keys)):
        same = 0
        while (
            same < min(shared, bounds[i + 1] - bounds[i]) and data[bounds[i] + same] == data[same]
        ):
            same += 1
        shared = same
    for i in range(len(keys)):
        key = np.uint64(0)
        for at in range(bounds[i] + shared, bounds[i] + shared + 8):
            key = key << np.uint64(8) | np.uint64(data[at] if at < bounds[i + 1] else np.uint8(0))
        keys[i] = key


@Kernel
def _sort_ties(keys: U64s, order: OutU32s, spare: OutU32s, bounds: I64s, data: Bytes) -> None:
    """Merge sort each run of equal keys by the whole labels."""
    start = 0
    while start < len(keys):
        stop = start + 1
        while stop < len(keys) and keys[stop] == keys[start]:
            stop += 1
        width = 1
        while width < stop - start:
            for low in range(start, stop - width, 2 * width):
                i, j, middle, high = low, low + width, low + width, min(low + 2 * width, stop)
                for place in range(low, high):
                    second = i == middle or (
                        j < high and comes_before(bounds, data, order[j], order[i])
                    )
                    spare[place] = order[j if second else i]
                    i, j = i + (not second), j + second
                for place in range(low, high):
                    order[place] = spare[place]
            width *= 2
        start = stop
