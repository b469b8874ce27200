"""The store's order of the vertices: by degree, then by label. Text goes by its UTF-8 bytes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripipe.ingest.reading import Labels
from tripipe.runtime.intrinsics import lowest_bit, stack_words
from tripipe.runtime.jit import Bytes, I64s, Kernel, OutU32s, OutU64s, U32s, U64s, inlined, signed
from tripipe.runtime.pointers import U32, U64, Pointer, pointer_to
from tripipe.runtime.texts import Texts, comes_before

_DIGIT_BITS = 11


class Ordered(NamedTuple):
    """A range of the store's vertices: the i-th has `labels[order[i]]` and `degrees[order[i]]`."""

    labels: Labels
    degrees: NDArray[np.uint32]
    order: NDArray[np.uint32]


def vertex_order(labels: Labels, degrees: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The old number of each new vertex."""
    count = len(degrees)
    order, spare = np.empty(count, np.uint32), np.empty(count, np.uint32)
    if not count:
        return order
    keys = np.empty(2 * count, np.uint64)
    if isinstance(labels, Texts):
        _first_distinct_bytes(*labels, keys[:count])
        _sort_stably(keys, order, spare, True)
        _sort_ties(keys[:count], order, spare, *labels)
    else:
        _above_the_least(labels.view(np.int64), labels.dtype.kind == "u", keys)
        _sort_stably(keys, order, spare, True)
    _degrees_in_order(degrees, order, keys)
    _sort_stably(keys, order, spare, False)
    return order


def places_in(order: NDArray[np.uint32], first: int = 0) -> NDArray[np.uint32]:
    """The new number of each old vertex, counted from `first`."""
    places = np.empty(len(order), np.uint32)
    _invert(order, first, places)
    return places


@Kernel
def _invert(order: U32s, first: int, places: OutU32s) -> None:
    for place in range(len(order)):
        places[order[place]] = first + place


@Kernel
def _above_the_least(labels: I64s, are_unsigned: bool, keys: OutU64s) -> None:
    flip = signed(are_unsigned) << 63
    least = labels[0] ^ flip
    for i in range(len(labels)):
        least = min(least, labels[i] ^ flip)
    for i in range(len(labels)):
        keys[i] = np.uint64(labels[i] ^ flip) - np.uint64(least)


@Kernel
def _degrees_in_order(degrees: U32s, order: U32s, keys: OutU64s) -> None:
    for i in range(len(order)):
        keys[i] = degrees[order[i]]


@inlined
def _distribute(
    keys: Pointer[U64],
    items: Pointer[U32],
    count: int,
    shift: int,
    mask: int,
    to_keys: Pointer[U64],
    to_items: Pointer[U32],
) -> None:
    places, total = stack_words(), 0
    for digit in range(mask + 1):
        places[digit] = 0
    for i in range(count):
        places[keys[i] >> shift & mask] += 1
    for digit in range(mask + 1):
        places[digit], total = total, total + places[digit]
    for i in range(count):
        key = keys[i]
        place = places[key >> shift & mask]
        places[key >> shift & mask] = place + 1
        to_keys[place] = key
        to_items[place] = items[i]


@Kernel
def _sort_stably(keys: OutU64s, items: OutU32s, spare: OutU32s, from_zero: bool) -> None:
    """A radix sort of the first half of `keys`, with their items. numpy's is ten times slower."""
    count, varying = len(items), 0
    for i in range(count):
        varying |= signed(keys[i] ^ keys[0])
        items[i] = i if from_zero else items[i]
    source, target = pointer_to(keys), pointer_to(keys) + count
    source_items, target_items = pointer_to(items), pointer_to(spare)
    while varying:
        shift = lowest_bit(varying)
        mask = (1 << min(_DIGIT_BITS if count > 1024 else 8, 64 - shift)) - 1
        _distribute(source, source_items, count, shift, mask, target, target_items)
        source, target = target, source
        source_items, target_items = target_items, source_items
        varying &= ~(mask << shift)
    if source != pointer_to(keys):
        for i in range(count):
            keys[i] = keys[count + i]
            items[i] = spare[i]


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
